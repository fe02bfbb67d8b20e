"""What a model file holds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from relopt.design.components.component import Component
from relopt.structures.system import System


@dataclass(frozen=True)
class ModelFile:
    """A network or a fault tree, as `read_model` gives it.

    Attributes
    ----------
    system : System
        Its structure.
    components : mapping of str to Component
        What its files say of each component. One that they do not describe is absent.

    Examples
    --------
    >>> import relopt as ro
    >>> from importlib.resources import files
    >>> ring = ro.read_model(files("relopt.cases") / "fibre-ring.graphml", terminals="all")
    >>> ro.analyze(ring.system, ring.components, defaults=0.99, include=[]).method
    'exact'
    """

    system: System
    components: Mapping[str, Component]
