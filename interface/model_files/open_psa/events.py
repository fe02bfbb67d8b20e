"""Basic events as components: with a life where that is exact, and otherwise a probability."""

import math
from typing import Any, NamedTuple

from relopt.design.components import Component
from relopt.model_files.open_psa.document import Document, Element
from relopt.model_files.open_psa.laws import LAWS
from relopt.structures.errors import at

_LITERALS = ("float", "int", "bool")
_COUNTS: dict[str, tuple[int, int | None]] = {
    **{tag: (law.least, law.most) for tag, law in LAWS.items()},
    **dict.fromkeys((*_LITERALS, "system-mission-time"), (0, 0)),
    "bin": (2, 2),
    "define-parameter": (1, 1),
    "define-basic-event": (0, 1),
}


class _Value(NamedTuple):
    """An expression's `number` at the mission time, or None if that is needed and not given.

    One that is `timed` may be known for every time t: as `per_time` * t, or as a `life`'s cdf.
    """

    number: float | None
    timed: bool = False
    per_time: float | None = None
    life: dict[str, Any] | None = None


class Events:
    """Checks every expression in `document`, and makes components of the events asked for."""

    def __init__(self, document: Document, time: float | None) -> None:
        self._document, self._time = document, time
        self._values: dict[Element, _Value] = {}
        for definition in document.defined("basic-event", "parameter"):
            document.fold(definition, self._values, self._value)

    def component(self, event: Element) -> Component | None:
        """None if the file gives the event no probability."""
        if not event.children:
            return None
        value, name = self._values[event], self._document.name[event]
        if value.life:
            with at(event.place):
                return Component(life=value.life)  # type: ignore[arg-type]
        if value.number is None:
            raise event.error(
                f"the probability of {name!r} depends on the mission time. Give one, as in "
                "time = 8760 in a study, or --time 8760."
            )
        if not 0 <= value.number <= 1:
            raise event.error(f"the probability of {name!r} must be from 0 to 1: {value.number}.")
        return Component(unreliability=value.number)

    def _value(self, element: Element, args: list[_Value]) -> _Value:
        tag = element.tag
        if tag not in _COUNTS:
            raise element.unsupported([*_LITERALS, "parameter", "system-mission-time", *LAWS])
        if tag == "periodic-test" and len(args) == 11:
            raise element.error(
                "relopt does not support <periodic-test> with 11 arguments. Use the form with 4 "
                "or 5, or give the probability."
            )
        element.check_count(*_COUNTS[tag])
        for place, child in enumerate(element.children):
            if (child.tag == "bin") != (tag == "histogram" and place > 0):
                raise child.error("a <histogram> holds its lower end, and then every <bin>.")
        if tag in _LITERALS:
            return _Value(_literal(element))
        if tag == "system-mission-time":
            if element.attributes.get("unit", "hours") != "hours":
                raise element.error("relopt converts no units. Remove unit, and scale with <mul>.")
            return _Value(self._time, timed=True, per_time=1.0)
        if tag not in LAWS:
            return args[0] if args else _Value(None)
        if tag == "histogram":
            target = self._document.target
            parts = [part for bin_ in element.children[1:] for part in bin_.children]
            args = [args[0], *(self._values[target.get(part, part)] for part in parts)]
        return _apply(element, args)


def _literal(element: Element) -> float:
    if element.tag == "bool":
        return float(element.truth())
    text = element.get("value")
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or (element.tag == "int" and number % 1):
        kind = "whole" if element.tag == "int" else "finite"
        raise element.error(f"<{element.tag}> needs a {kind} number, not {text[:40]!r}.")
    return number


def _apply(element: Element, args: list[_Value]) -> _Value:
    tag, numbers = element.tag, [arg.number for arg in args]
    number = None if None in numbers else _compute(element, numbers)
    timed = [arg for arg in args if arg.timed]
    if not timed or any(arg.per_time is None for arg in timed):
        return _Value(number, timed=bool(timed))
    at_one = [arg.per_time if arg.timed else arg.number for arg in args]
    alone = len(timed) == 1
    if (alone and (tag == "mul" or (tag == "div" and args[0].timed))) or (
        tag in ("add", "sub") and len(timed) == len(args)
    ):
        return _Value(number, timed=True, per_time=_compute(element, at_one))
    if alone and args[-1].timed and tag in ("exponential", "GLM", "Weibull"):
        _compute(element, at_one)  # checks the arguments
        return _life(tag, number, *(x or 0.0 for x in at_one))
    return _Value(number, timed=True)


def _life(tag: str, number: float | None, *args: float) -> _Value:
    """A failure law whose last argument is a multiple of the mission time."""
    *given, pace = args
    if tag == "Weibull":
        scale, shape, shift = given
        life = None if shift or not pace else {"dist": tag.lower(), "shape": shape}
        return _Value(number, timed=True, life=life and life | {"scale": scale / pace})
    on_demand, rate, repair_rate = given if tag == "GLM" else (0.0, given[0], 0.0)
    if on_demand or repair_rate:
        return _Value(number, timed=True)
    if not rate * pace:
        return _Value(0.0)
    return _Value(number, timed=True, life={"dist": "exponential", "rate": rate * pace})


def _compute(element: Element, numbers: list[float | None]) -> float:
    try:
        number = float(LAWS[element.tag].compute(*numbers))
        if not math.isfinite(number):
            raise OverflowError
    except (ValueError, ArithmeticError) as error:
        reason = "the result is too large" if isinstance(error, OverflowError) else error
        shown = ", ".join(f"{x:g}" for x in numbers[:6])
        raise element.error(f"<{element.tag}> of {shown} has no value: {reason}.") from None
    return number
