"""The `unit` of parameters and of the mission time.

Each probability is worked out in the unit that its own parameters state, and the mission time is
converted to that. Its numbers then mean what their author meant, whatever the study's unit is.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from relopt.design.notes import note, some_of
from relopt.design.unit_names import HOURS, HOURS_A_YEAR, Quantity, Unit, converted, parse_unit
from relopt.design.units import convert, time_unit_in_force
from relopt.model_files.open_psa.document import Document
from relopt.model_files.open_psa.elements import Element

_DIMENSIONLESS = ("", "bool", "int", "float", "demands", "demands-1", "probability")
# The arguments of each failure distribution that are times or rates.
_TIMES = {"exponential": (0, 1), "GLM": (1, 2, 3), "Weibull": (0, 2, 3), "periodic-test": range(5)}
# Operations whose arguments are all of one kind, as is the result of the first lot.
_SUMS = ("add", "sub", "min", "max", "mean", "mod", "neg", "abs", "uniform-deviate")
_COMPARISONS = ("eq", "df", "lt", "gt", "leq", "geq")
_CLOSED = (*_TIMES, *_COMPARISONS, "exp")
_PLAIN_FACTOR = 30  # a factor up to this, or down to 1 over it, may be a count or a duty


class Frame(NamedTuple):
    """How to read one probability: in the unit `base`, or else in the study's.

    The file may itself convert between units (`own_base`), or from multiples like FIT (`own_size`).
    """

    base: str | None
    own_base: bool = False
    own_size: bool = False

    def unit(self, stated: Unit) -> Unit:
        return replace(stated, size=Fraction(1)) if self.own_size else stated

    def number(self, value: float, stated: Unit) -> float:
        base = stated.base if self.own_base or not self.base else self.base
        return converted(Quantity(value, self.unit(stated)), base)


AS_WRITTEN = Frame(None, own_base=True, own_size=True)


class _Facts(NamedTuple):
    """What an expression holds that bears on its units."""

    units: frozenset[Unit] = frozenset()
    timed: bool = False
    study_time: bool = False  # the mission time with no unit
    power: int | None = None  # of time; None once that is past mattering, as in a probability
    factor: float = 1.0  # the product of the bare numbers that scale a time or a rate
    own_base: bool = False
    own_size: bool = False
    to_hours: bool = False  # the file's own conversion shows that the mission time is in hours
    bare: Element | None = None  # a time or a rate with no unit

    @property
    def is_plain(self) -> bool:
        return not self.units and not self.timed


class Units:
    """Chooses each probability's `Frame`. `number` evaluates an expression as it is written."""

    def __init__(self, document: Document, number: Callable[[Element], float]) -> None:
        self._document, self._number = document, number
        self.of_number: dict[Element, Unit] = {}  # the parameters whose numbers are converted
        self._facts: dict[Element, _Facts] = {}
        self._remarks: dict[str, dict[str, None]] = defaultdict(dict)
        self._bases: set[str] = set()
        self._unitless: list[str] = []
        self._uses: dict[Element, list[Element]] = defaultdict(list)
        for reference, target in document.target.items() if document.has_units else ():
            if "unit" in reference.attributes:
                self._uses[target].append(reference)

    def frame(self, root: Element) -> Frame:
        if not self._document.has_units:
            return AS_WRITTEN
        facts = self._document.fold(root, self._facts, self._combine)
        name = self._document.name.get(root) or root.short_place
        bases = {unit.base for unit in facts.units}
        if not bases:
            self._unitless += [name] * facts.timed
            return AS_WRITTEN
        has_multiple = any(unit.size != 1 for unit in facts.units)
        own_size = facts.own_size and has_multiple
        scale = 1.0 if own_size else max(facts.factor, 1 / facts.factor)
        is_exact = facts.own_base or (scale > 2 and _is_near(scale, _ratio(facts)))
        if not is_exact and _may_convert(facts, scale):
            frame = Frame(None, own_base=True, own_size=own_size)
            remark = (
                f"a factor is taken to convert to {time_unit_in_force()}s, though it is not the "
                "usual one. If it is only a share, work it into the parameter, in"
            )
            self._remarks[remark][name] = None
            return frame
        if is_exact:
            # A year's 8,760 hours show that the mission time is meant in hours.
            in_hours = facts.to_hours or (facts.own_base and bases == {"year"})
            frame = Frame("hour" if in_hours else None, own_base=True, own_size=own_size)
            is_open = facts.own_base and facts.study_time and not in_hours
            if is_open and time_unit_in_force() not in (None, "year"):
                raise root.error(
                    "a factor of 8,760 here may mean that the mission time is wanted in years, but "
                    f"the study is in {time_unit_in_force()}s. Say which, as in "
                    '<system-mission-time unit="hours"/>.'
                )
        else:
            frame = Frame(min(bases) if len(bases) == 1 else "hour", own_size=own_size)
            if facts.timed or has_multiple or len(bases) > 1:
                for unit in sorted(facts.units, key=str):
                    convert(Quantity(1.0, frame.unit(unit)))  # tells the study of it
            self._check_clear(root, facts, scale)
        if own_size or (frame.own_base and (facts.timed or len(bases) > 1)):
            self._remarks["the file's own factors are taken to convert the units of"][name] = None
        elif not facts.timed and (facts.bare or facts.power) and bases != {"hour"}:
            remark = (
                "bare numbers are in the unit of the parameters beside them, not the study's, in"
            )
            self._remarks[remark][name] = None
        self._bases |= bases if facts.timed and not frame.own_base else set()
        return frame

    def span_of_time(self, element: Element, frame: Frame) -> float:
        """The unit in which this mention of the mission time is wanted, in the study's unit."""
        own = self._unit(element) if frame.own_base else None
        unit = own or (Unit(frame.base) if frame.base else None)
        return convert(Quantity(1.0, unit)) if unit else 1.0

    def note_assumptions(self) -> None:
        if self._unitless and self._bases - {time_unit_in_force()}:
            note(
                f"no unit is stated for {some_of(self._unitless)}, so their times are in the "
                "study's unit, although other events in the model state another."
            )
        for remark, names in self._remarks.items():
            note(f"{remark} {some_of(names)}.")

    def _check_clear(self, root: Element, facts: _Facts, scale: float) -> None:
        ratio = _ratio(facts)
        stated = some_of(sorted(map(str, facts.units)))
        if ratio > 1 and facts.bare:
            raise facts.bare.error(
                f"this time or rate has no unit, and several would fit: the file has {stated} "
                f"beside it, and the study is in {time_unit_in_force()}s. Make it a parameter "
                "with a unit."
            )
        if _is_unclear(facts, scale):
            raise root.error(
                f"a time or a rate here is scaled by {facts.factor:.4g}, which may or may not be "
                f"meant to convert {stated}. Work the factor into the parameter, and state the "
                "unit of the result."
            )

    def _unit(self, element: Element) -> Unit | None:
        """The unit of time or rate that an element states, or that the references to it do."""
        found: Unit | None = None
        for each in (element, *self._uses.get(element, ())):
            text = each.attributes.get("unit", "").strip()
            unit = parse_unit(text)
            is_stated = text.casefold() not in _DIMENSIONLESS
            if each.tag == "system-mission-time" and is_stated and (not unit or unit.is_rate):
                raise each.error(f"the mission time's unit must be a time, not {text!r}.")
            if found and unit and not unit.same_as(found):
                raise each.error(
                    f"{each.get('name')!r} is in {text} here, but {str(found)!r} elsewhere. "
                    "Make the two agree."
                )
            if is_stated and not unit:
                self._remarks["numbers stay as they are written in the unknown units"][text] = None
            found = found or unit
        return found

    def _combine(self, element: Element, args: list[_Facts]) -> _Facts:
        tag = element.tag
        unit = self._unit(element) if tag in ("define-parameter", "system-mission-time") else None
        stated = frozenset([unit] if unit else [])
        if tag == "system-mission-time":
            return _Facts(stated, timed=True, study_time=not unit, power=1)
        facts = _merged(args)
        if unit:
            power = -1 if unit.is_rate else 1
            if not facts.timed and (facts.is_plain or facts.own_base or facts.own_size):
                self.of_number[element] = unit
                return _Facts(stated, power=power)
            return facts._replace(units=facts.units | stated, power=power)
        if facts.is_plain:
            return facts
        target = self._document.target
        parts = [(target.get(e, e), arg) for e, arg in zip(element.children, args, strict=True)]
        if tag in ("mul", "div") and facts.power is not None:
            return self._product(facts, parts, is_quotient=tag == "div")
        places = range(len(args)) if facts.power and tag in _SUMS + _COMPARISONS else ()
        for place, (part, arg) in enumerate(parts):
            if arg.is_plain and place in _TIMES.get(tag, places) and self._number(part):
                facts = facts._replace(bare=facts.bare or part)
        return facts._replace(power=None) if tag in _CLOSED else facts

    def _product(
        self, facts: _Facts, parts: list[tuple[Element, _Facts]], *, is_quotient: bool
    ) -> _Facts:
        """Looks for the factors by which the file converts units itself."""
        power, factors = 0, []
        for place, (part, arg) in enumerate(parts):
            sign = -1 if is_quotient and place else 1
            power += sign * (arg.power or 0)
            size = abs(self._number(part)) if arg.is_plain else arg.factor
            factors.append(_bounded(size) ** sign)
        factor = _bounded(math.prod(factors))
        sizes = [max(each, 1 / each) for each in (factor, *factors)]
        multiples = [float(unit.size) for unit in facts.units if unit.size != 1]
        to_years = any(_is_near(x * HOURS_A_YEAR, each) for x in sizes for each in multiples)
        # Nothing but a conversion comes within a hundredfold of cancelling FIT's billion.
        own_size = any(x > max(each / 101, 999) for x in sizes for each in multiples) or (
            not facts.units and any(_is_near(x, 1e9) for x in sizes)
        )
        own_base = any(_is_near(x, HOURS_A_YEAR) for x in sizes)
        from_years = {unit.base for unit in facts.units} == {"year"}
        shrinks_mission = facts.study_time and not facts.units and factor < 1
        return facts._replace(
            power=power,
            factor=factor,
            own_base=facts.own_base or own_base or to_years,
            own_size=facts.own_size or own_size or to_years,
            to_hours=facts.to_hours or (own_base and (from_years or shrinks_mission)),
        )


def _merged(args: list[_Facts]) -> _Facts:
    return _Facts(
        frozenset().union(*(arg.units for arg in args)),
        any(arg.timed for arg in args),
        any(arg.study_time for arg in args),
        next((arg.power for arg in args if arg.power is not None), None),
        max((arg.factor for arg in args), key=lambda x: abs(math.log(x)), default=1.0),
        any(arg.own_base for arg in args),
        any(arg.own_size for arg in args),
        any(arg.to_hours for arg in args),
        next((arg.bare for arg in args if arg.bare), None),
    )


def _ratio(facts: _Facts) -> float:
    """The longest of the units that meet in an expression, over the shortest."""
    study = time_unit_in_force() if facts.study_time else None
    spans = [HOURS[base] for base in (study, *(unit.base for unit in facts.units)) if base]
    return float(max(spans) / min(spans))


def _is_unclear(facts: _Facts, scale: float) -> bool:
    """Whether a factor is large enough to be a conversion with something else worked into it."""
    ratio = _ratio(facts)
    return ratio > 1 and scale > max(ratio / _PLAIN_FACTOR, _PLAIN_FACTOR)


def _may_convert(facts: _Facts, scale: float) -> bool:
    """Whether such a factor leads from the one unit that is stated towards the study's."""
    study, (unit, *others) = time_unit_in_force(), facts.units
    if others or unit.size != 1 or not study or not _is_unclear(facts, scale):
        return False
    return (facts.factor < 1) == (HOURS[unit.base] > HOURS[study])


def _bounded(factor: float) -> float:
    return min(max(factor, 1e-100), 1e100) if factor else 1.0


def _is_near(a: float, b: float) -> bool:
    """Allows for a year of 365.25 days, and for a factor rounded to three digits."""
    return math.isclose(a, b, rel_tol=0.003)
