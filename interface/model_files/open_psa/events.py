"""Basic events as components: with a lifetime distribution where exact, or else a probability."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

from relopt.design.components.component import Component
from relopt.design.components.marks import without_long_run
from relopt.design.notes import note, some_of
from relopt.model_files.open_psa.document import Document
from relopt.model_files.open_psa.elements import Element
from relopt.model_files.open_psa.expressions import OPERATIONS, histogram_means, last_test
from relopt.model_files.open_psa.long_run import Renewal
from relopt.model_files.open_psa.units import AS_WRITTEN, Frame, Units
from relopt.structures.errors import at
from relopt.structures.lifetimes.saw_tooth import WHOLE, Shares
from relopt.structures.probability import any_of

_JUST_AFTER = 1e-3  # of a test interval: so close that the test was probably meant to come later
_ON_DEMAND = (
    "a GLM's probability on demand is its value at time 0, which repair removes in the long run. "
    "To count it at each demand, make it an event of its own"
)
_RENEWED = "Write it as a <GLM> with a failure and a repair rate, or as a <periodic-test>."
_ASK_FOR_LONG_RUN = (
    'For the long run, give measure = "availability" in the study or to read_model, or '
    "--measure availability."
)
_LITERALS = ("float", "int", "constant")
_COUNTS: dict[str, tuple[int, int | None]] = {
    **{tag: (each.least, each.most) for tag, each in OPERATIONS.items()},
    **dict.fromkeys((*_LITERALS, "system-mission-time"), (0, 0)),
    "bin": (2, 2),
    **dict.fromkeys(("define-parameter", "define-basic-event", "distribution", "factor"), (1, 1)),
}


class _Value(NamedTuple):
    """An expression's `number` at the mission time, or None if that is needed and not given.

    One that is `timed` may be known for every time t: as `per_time` * t, or as a `life`'s cdf, or
    as a `renewal`'s probability.
    """

    number: float | None
    timed: bool = False
    per_time: float | None = None
    life: dict[str, Any] | None = None
    renewal: Renewal | None = None


class Events:
    """The values of `expressions`: basic events, and the distributions and factors of groups."""

    def __init__(
        self, document: Document, expressions: Iterable[Element], time: float | None, long_run: bool
    ) -> None:
        self._document, self._time, self._is_long_run = document, time, long_run
        self._values: dict[Frame, dict[Element, _Value]] = defaultdict(dict)
        # For each assumption, the elements that it concerns, in words.
        self._remarks: dict[str, dict[str, None]] = defaultdict(dict)
        self._units = Units(document, lambda part: self._fold(part, AS_WRITTEN).number or 0.0)
        # Every unit is stated before any distribution is made, so that each knows the final one.
        self._found = {each: self._fold(each, self._units.frame(each)) for each in expressions}

    def component(self, event: Element) -> Component:
        if life := self._found[event].life:
            with at(event.place):
                return Component(life=life)  # type: ignore[arg-type]
        return self.share_of(event, f"the probability of {self._document.name[event]!r}", WHOLE)

    def share_of(self, expression: Element, what: str, shares: Shares) -> Component:
        """The event that any of these shares of a probability occurs."""
        value = self._found[expression]
        if self._is_long_run and value.renewal:
            renewal = value.renewal.split(shares)
            if renewal.constant is not None:
                return Component(unreliability=renewal.constant)
            if renewal.is_renewed:
                if renewal.fails_on_demand:
                    self._remarks[_ON_DEMAND][expression.short_place] = None
                with at(expression.place):
                    return renewal.component()
        why = None
        if value.timed and self._is_long_run:
            why = f"{what} changes with time, and has no long run that relopt can find. {_RENEWED}"
            if value.number is None:
                raise expression.error(why)
        elif value.timed:
            why = f"{what} was read at the mission time. {_ASK_FOR_LONG_RUN}"
        total = self.probability(expression, what)
        q = any_of(share * total for share, count in shares for _ in range(count))
        return without_long_run(Component(unreliability=q), why)

    def factor(self, expression: Element, what: str) -> float:
        if self._is_long_run and self._found[expression].timed:
            raise expression.error(
                f"{what} changes with time, so it has no long run. Fix its value."
            )
        return self.probability(expression, what)

    def probability(self, expression: Element, what: str) -> float:
        number = self._found[expression].number
        if number is None:
            raise expression.error(
                f"{what} depends on the mission time. Give one, as in time = 8760 in a study, "
                "or --time 8760." + f" {_ASK_FOR_LONG_RUN}" * bool(self._found[expression].renewal)
            )
        if not 0 <= number <= 1:
            raise expression.error(f"{what} must be from 0 to 1: {number}.")
        return number

    def note_assumptions(self) -> None:
        self._units.note_assumptions()
        for remark, places in self._remarks.items():
            note(f"{remark}: {some_of(places)}.")

    def _fold(self, root: Element, frame: Frame) -> _Value:
        return self._document.fold(root, self._values[frame], partial(self._value, frame))

    def _value(self, frame: Frame, element: Element, args: list[_Value]) -> _Value:
        tag = element.tag
        if tag not in _COUNTS:
            raise element.unsupported([*_LITERALS, "parameter", "system-mission-time", *OPERATIONS])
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
            if "value" in element.attributes:
                raise element.error("the mission time is the study's time. Remove its value here.")
            span = self._units.span_of_time(element, frame)
            time = None if self._time is None else self._time / span
            return _Value(time, timed=True, per_time=1 / span)
        if unit := self._units.of_number.get(element):
            written = self._fold(element.children[0], AS_WRITTEN).number
            return _Value(frame.number(written or 0.0, unit))
        if tag not in OPERATIONS:
            return args[0]
        if tag == "histogram":
            target = self._document.target
            parts = [part for bin_ in element.children[1:] for part in bin_.children]
            args = [args[0], *(self._values[frame][target.get(part, part)] for part in parts)]
        value = _apply(element, args)
        if value.number is not None and (remark := _remark(tag, [x.number or 0.0 for x in args])):
            self._remarks[remark[0]][element.short_place + remark[1]] = None
        return value


def _remark(tag: str, args: list[float]) -> tuple[str, str] | None:
    """What a reader might not expect of an operation's value, and any figures that go with it."""
    if tag == "histogram":
        (source, mean), *others = histogram_means(*args).items()
        for other, its_mean in others:
            if not math.isclose(mean, its_mean):
                remark = (
                    f"a histogram's mean follows {source}, which reads each bin's second number as "
                    f"a weight. If it is a value, as in {other}, write that mean as a <float>"
                )
                return remark, f": {mean:.4g}, not {its_mean:.4g}"
    elif tag == "periodic-test":
        interval, first, time = args[-3:]
        tests, since = last_test(interval, first, time)
        if since == interval and tests >= -1 and time:
            return "a periodic test that falls on the mission time has not yet been made", ""
        if since < _JUST_AFTER * interval and tests >= 0:
            return "the mission ends just after a periodic test, when a failure is least likely", ""
    elif tag == "lognormal-deviate" and len(args) == 2:
        return "a lognormal deviate's two numbers are mu and sigma, not mean and error factor", ""
    elif tag.endswith("-deviate"):
        return "an uncertain number is taken at its mean", ""
    return None


def _literal(element: Element) -> float:
    if element.tag == "constant":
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
    if len(timed) == 1 and timed[0].renewal and tag == "mul":
        share = math.prod(arg.number or 0.0 for arg in args if not arg.timed)
        renewal = timed[0].renewal.split([(share, 1)]) if 0 <= share <= 1 else None
        return _Value(number, timed=True, renewal=renewal)
    if not timed or any(arg.per_time is None for arg in timed):
        return _Value(number, timed=bool(timed))
    at_one = [arg.per_time if arg.timed else arg.number for arg in args]
    alone = len(timed) == 1
    if (alone and (tag == "mul" or (tag == "div" and args[0].timed))) or (
        tag in ("add", "sub") and len(timed) == len(args)
    ):
        return _Value(number, timed=True, per_time=_compute(element, at_one))
    if alone and args[-1].timed and tag in ("exponential", "GLM", "Weibull", "periodic-test"):
        _compute(element, at_one)  # checks the arguments
        *given, per_time = (x or 0.0 for x in at_one)
        is_test = tag == "periodic-test"
        if tag == "Weibull" and given[2] and math.isclose(numbers[-1] or 0.0, given[2]):
            return _Value(number, timed=True)  # at its shift, rounding would start a life early
        value = _Value(number, timed=True) if is_test else _life(tag, number, *given, per_time)
        if value.timed and not value.life and tag != "Weibull" and per_time > 0:
            return value._replace(renewal=Renewal(tag, tuple(given), per_time))
        return value
    return _Value(number, timed=True)


def _life(tag: str, number: float | None, *args: float) -> _Value:
    """A failure distribution whose last argument is a multiple of the mission time."""
    *given, per_time = args
    if tag == "Weibull":
        scale, shape, shift = given
        if not per_time:
            return _Value(number, timed=True)
        life = {"dist": "weibull", "shape": shape, "scale": scale / per_time}
        location = {"location": shift / per_time} if shift else {}
        return _Value(number, timed=True, life=life | location)
    on_demand, rate, repair_rate = given if tag == "GLM" else (0.0, given[0], 0.0)
    if on_demand or repair_rate:
        return _Value(number, timed=True)
    if not rate * per_time:
        return _Value(0.0)
    return _Value(number, timed=True, life={"dist": "exponential", "rate": rate * per_time})


def _compute(element: Element, numbers: list[float | None]) -> float:
    try:
        number = float(OPERATIONS[element.tag].compute(*numbers))
        if not math.isfinite(number):
            raise OverflowError
    except (ValueError, ArithmeticError) as error:
        reason = "the result is too large" if isinstance(error, OverflowError) else error
        shown = ", ".join(f"{x:g}" for x in numbers[:6])
        raise element.error(f"<{element.tag}> of {shown} has no value: {reason}.") from None
    return number
