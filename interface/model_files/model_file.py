"""What a model file holds."""

from collections.abc import Mapping
from dataclasses import dataclass

from relopt.design.components.component import Component
from relopt.structures.system import System


@dataclass(frozen=True)
class ModelFile:
    """A `system`, and what its files say of its `components`, which may be nothing."""

    system: System
    components: Mapping[str, Component]
