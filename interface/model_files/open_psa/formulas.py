"""Open-PSA gates as formulas. An event that occurs is a component or a group that has failed."""

from collections.abc import Mapping

from relopt.model_files.open_psa.document import EVENTS, Document
from relopt.model_files.open_psa.elements import Element
from relopt.structures.gates import Formula
from relopt.structures.logic.negation import ALWAYS, NEVER, Negation, at_least

# The least and the most elements that each may hold.
_COUNTS: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(("and", "or", "nand", "nor", "atleast", "cardinality"), (1, None)),
    **dict.fromkeys(("not", "define-gate"), (1, 1)),
    "xor": (2, None),
    "iff": (2, None),
    "imply": (2, 2),
    "constant": (0, 0),
    "define-house-event": (0, 1),
}


def formula_of(document: Document, top: Element, events: Mapping[Element, Formula]) -> Formula:
    """The formula that works as long as `top` has not occurred, given those of its `events`."""
    negation = Negation()
    return document.fold(top, dict(events), lambda element, args: _formula(element, args, negation))


def _formula(element: Element, args: list[Formula], negation: Negation) -> Formula:
    tag = element.tag
    if tag not in _COUNTS:
        raise element.unsupported([*EVENTS, *(t for t in _COUNTS if not t.startswith("define"))])
    element.check_count(*_COUNTS[tag])

    def occurring(k: int) -> Formula:
        return at_least(len(args) - k + 1, args)

    match tag:
        case "define-gate":
            return args[0]
        case "or":
            return occurring(1)
        case "and":
            return occurring(len(args))
        case "not" | "nor":
            return negation(occurring(1))
        case "nand":
            return negation(occurring(len(args)))
        case "atleast":
            return occurring(whole_number(element, "min", 0, len(args)))
        case "cardinality":
            least = whole_number(element, "min", 0, len(args))
            most = whole_number(element, "max", least, None)
            return at_least(1, [occurring(least), negation(occurring(most + 1))])
        case "imply":
            return at_least(2, [negation(args[0]), args[1]])
        case "xor" | "iff":
            result = args[0]
            for arg in args[1:]:
                result = negation.same(result, arg if tag == "xor" else negation(arg))
            return result
        case "constant":
            return NEVER if element.truth() else ALWAYS
        case _:
            if args and element.children[0].tag != "constant":
                raise element.children[0].unsupported(["constant"])
            return args[0] if args else ALWAYS


def whole_number(element: Element, key: str, least: int, most: int | None) -> int:
    text = element.get(key)
    number = int(text) if text.isdecimal() and len(text) < 10 else -1
    if number < least or (most is not None and number > most):
        wanted = f"{least} or more" if most is None else f"from {least} to {most}"
        raise element.error(f"{key} of <{element.tag}> must be a whole number {wanted}: {text!r}.")
    return number
