"""Which parts of a model can affect its top event. The others are passed over unchecked."""

from collections import Counter
from collections.abc import Collection, Sequence

from relopt.design.notes import note
from relopt.model_files.open_psa.document import DEFINITIONS, REFERENCES, Document
from relopt.model_files.open_psa.elements import Element
from relopt.model_files.open_psa.undeclared import declare_events

_SETTERS = {f"set-{kind}": kind for kind in DEFINITIONS.values()}
# A hypothesis made only of these cannot hold unless one of its own events has occurred.
_MONOTONE = ("and", "or", "atleast", "basic-event", "event")


def under(document: Document, gates: Sequence[Element]) -> dict[Element, None]:
    """Every element that `gates` depend on, with the common-cause groups of their events."""
    reached: dict[Element, None] = {}
    for gate in gates:
        document.fold(gate, reached, lambda element, args: None)
    for group, members in document.members.items():
        if any(member in reached for member in members):
            reached[group] = None
            for part in group.children:
                if part.tag != "members":
                    document.fold(part, reached, lambda element, args: None)
    for definition, clash in document.clashes.items():
        if definition in reached:
            raise clash
    # A reference that has a target is never reached itself.
    if unknown := [element for element in reached if element.tag in REFERENCES]:
        reached |= dict.fromkeys(declare_events(document, gates[0], unknown))
    return reached


def pass_over_the_rest(document: Document, top: Element, reached: Collection[Element]) -> None:
    """Note what was left out, or refuse it if it could change the probability of `top`."""
    name, caveat = document.name[top], ""
    for part in document.others:
        if part.tag == "define-substitution" and _substitutes(document, part, reached):
            raise part.error(
                f"relopt does not support <define-substitution>, and this one can affect {name!r}. "
                "Write its effect into the gates."
            )
        for setter in part.descendants():
            if setter.tag in _SETTERS and _sets(document, setter, part, reached):
                if part.tag == "define-alignment":
                    raise setter.error(
                        f"relopt does not support <define-alignment>, and this one sets "
                        f"{setter.get('name')!r} under {name!r}. Remove it, and give that the "
                        "value that it has in the phase of interest."
                    )
                caveat = " Events keep the values they are defined with, whatever a sequence sets."
    parts = (*document.others, *document.members, *document.name)
    counts = Counter(part.tag.removeprefix("define-") for part in parts if part not in reached)
    if counts:
        listed = ", ".join(
            f"{count:,} {kind.replace('-', ' ')}{'s' * (count > 1)}"
            for kind, count in counts.items()
        )
        note(f"passed over, as no part of the fault tree of {name!r}: {listed}.{caveat}")


def _substitutes(document: Document, part: Element, reached: Collection[Element]) -> bool:
    scope = document.scope[part]
    hypothesis = [
        e for each in part.children if each.tag == "hypothesis" for e in each.descendants()
    ]
    if any(e.tag not in _MONOTONE or e.attributes.get("min") == "0" for e in hypothesis):
        return True
    named = [document.resolve(e, scope) for e in part.descendants() if e.tag in REFERENCES]
    return any(event in reached or event.tag == "define-gate" for event in named if event)


def _sets(document: Document, setter: Element, part: Element, reached: Collection[Element]) -> bool:
    reference = Element(_SETTERS[setter.tag], setter.attributes, setter.file, setter.line, [])
    return document.resolve(reference, document.scope[part]) in reached
