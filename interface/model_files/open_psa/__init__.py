"""Fault trees in the Open-PSA Model Exchange Format."""

from collections.abc import Mapping, Sequence
from typing import Any

from relopt.design.components.component import Component
from relopt.design.components.marks import as_stated
from relopt.design.notes import some_of
from relopt.model_files.formats import Loaded
from relopt.model_files.model_file import ModelFile
from relopt.model_files.open_psa.common_cause import CommonCauses
from relopt.model_files.open_psa.document import Document
from relopt.model_files.open_psa.elements import Element
from relopt.model_files.open_psa.events import Events
from relopt.model_files.open_psa.formulas import formula_of
from relopt.model_files.open_psa.relevance import pass_over_the_rest, under
from relopt.structures.errors import InputError, at
from relopt.structures.gates import Formula, Gate
from relopt.structures.system import System
from relopt.structures.tree import SERIES

_MAX_LISTED = 30


def read_open_psa(
    files: Sequence[Loaded], top: str | None, time: float | None, long_run: bool = False
) -> ModelFile:
    """The system that fails when gate `top` occurs, with the basic events under that gate."""
    document = Document(files)
    with at(", ".join(str(file.path) for file in files)):
        gate = _top_gate(document, top)
    # With no top named, a gate that is not under this one is in a cycle, and may be the true top.
    reached = under(document, [gate, *(document.defined("gate") if top is None else ())])
    names = {e: document.name[e] for e in document.defined("basic-event") if e in reached}
    causes = CommonCauses(document, reached)
    valued = [event for event in names if event.children and event not in causes.group_of]
    events = Events(document, [*valued, *causes.expressions], time, long_run)
    components = {names[event]: events.component(event) for event in valued}
    leaves: dict[Element, Formula] = dict(names)
    causes.expand(events, leaves, components)
    formula = formula_of(document, gate, leaves)
    if not names:
        raise gate.error(f"{document.name[gate]!r} has no basic event under it. Add one.")
    pass_over_the_rest(document, gate, reached)
    events.note_assumptions()
    stated = {name: _stated(part) for name, part in components.items()}
    mentions = tuple(dict.fromkeys((*names.values(), *components)))
    return ModelFile(System(Gate(SERIES, (formula,), mentions=mentions), stated=stated), components)


def _stated(part: Component) -> Mapping[str, Any]:
    keys = ("unreliability", "life", "repair", "test_interval", "first_test")
    return as_stated(part, {key: own for key in keys if (own := getattr(part, key)) is not None})


def _top_gate(document: Document, top: str | None) -> Element:
    gates = document.defined("gate")
    if not gates:
        raise InputError("no gate is defined. Add the file that holds the fault tree.")
    found = document.find_event(top) if isinstance(top, str) else None
    if found and found.tag == "define-gate":
        return found
    used = set(document.target.values())
    tops = [gate for gate in gates if gate not in used]
    if top is not None:
        # The gate with the nearest name may be some small part of the tree that was meant.
        meant = [g for g in gates if document.name[g].casefold() == str(top).casefold()]
        meant += [g for g in tops if top in (g.get("name"), document.scope[g][:-1])]
        listed = some_of(document.name[gate] for gate in meant or tops or gates)
        raise InputError(f"top: there is no gate {top!r}. Choose from: {listed}.")
    tops = [gate for gate in tops if gate in document.clashes][:1] or tops  # to be refused as such
    if len(tops) > 1:
        shown = ", ".join(repr(document.name[gate]) for gate in tops[:_MAX_LISTED])
        more = ", ..." if len(tops) > _MAX_LISTED else ""
        raise InputError(f"there are {len(tops)} top gates: {shown}{more}. Choose one with top.")
    return next(iter(tops), gates[0])
