"""Fault trees in the Open-PSA Model Exchange Format."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from relopt.model_files import ModelFile
from relopt.model_files.open_psa.document import Document, Element
from relopt.model_files.open_psa.events import Events
from relopt.model_files.open_psa.formulas import formulas
from relopt.structures.errors import InputError, at, suggestion
from relopt.structures.gates import Gate
from relopt.structures.system import System
from relopt.structures.tree import SERIES

_MAX_LISTED = 30


def read_open_psa(paths: Sequence[Path], top: str | None, time: float | None) -> ModelFile:
    """The system that fails when gate `top` occurs, with the basic events under that gate."""
    document = Document(paths)
    formula, events = formulas(document), Events(document, time)
    with at(", ".join(map(str, paths))):
        gate = _top_gate(document, top)
    reached: dict[Element, None] = {}
    document.fold(gate, reached, lambda element, args: None)
    under = {document.name[e]: e for e in document.defined("basic-event") if e in reached}
    if not under:
        raise gate.error(f"{document.name[gate]!r} has no basic event under it. Add one.")
    components = {name: part for name, event in under.items() if (part := events.component(event))}
    stated: dict[str, dict[str, Any]] = {
        name: {"life": part.life} if part.life else {"unreliability": part.unreliability}
        for name, part in components.items()
    }
    system = System(Gate(SERIES, (formula[gate],), mentions=tuple(under)), stated=stated)
    return ModelFile(system, components)


def _top_gate(document: Document, top: str | None) -> Element:
    gates = document.defined("gate")
    if not gates:
        raise InputError("no gate is defined. Add the file that holds the fault tree.")
    if top is not None:
        found = document.find_event(top) if isinstance(top, str) else None
        if found is None or found not in gates:
            hint = suggestion(top, (document.name[gate] for gate in gates))
            raise InputError(f"top: there is no gate {top!r}. {hint}")
        return found
    used = set(document.target.values())
    tops = [gate for gate in gates if gate not in used]
    if len(tops) > 1:
        shown = ", ".join(repr(document.name[gate]) for gate in tops[:_MAX_LISTED])
        more = ", ..." if len(tops) > _MAX_LISTED else ""
        raise InputError(f"there are {len(tops)} top gates: {shown}{more}. Choose one with top.")
    return tops[0]
