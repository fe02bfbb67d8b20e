"""The result of a redundancy allocation, and how it explains itself."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

from relopt.design.notes import some_of
from relopt.design.redundancy.frontier import FrontierDesign, frontier_notes, frontier_table
from relopt.design.redundancy.purchases import Purchase, purchase_table
from relopt.design.results.base import Result, Summary
from relopt.design.results.tables import Cell, Table, probability_cell, show, show_probability
from relopt.design.results.verdicts import Status, gap_verdict, proof_of_gap, stop_notes
from relopt.design.results.views import Basis, Headline, Markup, Tone, Values, pick
from relopt.solvers.control import LEAST_GAP
from relopt.solvers.redundancy.problem import ACTIVE, Configuration, RedundancyProblem
from relopt.structures.probability import Probability

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

# A search in a range ends near a limit, and not on it. With this share left, it is used up.
_USED_UP = 1e-6
_UNBUILT = "not built"
_SLOTS_SHOWN = 40  # beside what to buy, which already says what each holds
_ON_OFFER = "Only the catalogue's parts are on offer, and units in a slot fail independently"


@dataclass(frozen=True, kw_only=True)
class FilledSlot:
    """One slot in the design.

    Attributes
    ----------
    units : mapping of str to int
        How many of each part it holds. Empty if the slot stays as it is, or is not built.
    part_number : str or None
        The part number whose rows fill it, if any do.
    quantity : int or None
        How many such slots it stands for in series, if several. `units` are then those of one, and
        its reliability and `used` those of all.
    built : bool or None
        For an optional slot, whether it holds any units.
    suppliers : mapping of str to str or None
        The supplier of each of those parts that has one.
    capacities : mapping of str to float or None
        The capacity of one unit of each of those parts that has one.
    k : int
        How many units must work. With a `demand`, the fewest that can meet it.
    demand : float or None
        The capacity that must work.
    standby : {"active", "cold"} or float
        The strategy chosen: spares run, wait without ageing, or fail at this share of their rate.
    switch : float or None
        The reliability of the switch that starts its spares, if that can fail.
    start_failure : float or None
        The chance that a spare does not start.
    beta : float or None
        The share of its most reliable part's failure rate that fails all units at once.
    reliability : float
        Of the whole slot.
    unreliability : float
        1 - `reliability`, with all its digits.
    unit_reliability : float or None
        What was chosen for a row with `min` and `max`.
    unit_unreliability : float or None
        1 - `unit_reliability`.
    used : mapping of str to float
        Its use of each resource.
    """

    units: Mapping[str, int]
    part_number: str | None = None
    quantity: int | None = None
    built: bool | None = None
    suppliers: Mapping[str, str] | None = None
    capacities: Mapping[str, float] | None = None
    k: int
    demand: float | None = None
    standby: Literal["active", "cold"] | float
    switch: float | None = None
    start_failure: float | None = None
    beta: float | None = None
    reliability: float
    unreliability: float
    unit_reliability: float | None = None
    unit_unreliability: float | None = None
    used: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class Redundancy(Result):
    """What `allocate_redundancy` found.

    Fields that do not apply are None. `print` it for the verdict and the tables.

    Attributes
    ----------
    status : {"optimal", "feasible", "infeasible"}
        "optimal" is proved to within the gap that was asked for, and "feasible" meets the goal with
        a larger gap. If "infeasible", no design meets it.
    target : float or None
        The system reliability that was asked for.
    max_unreliability : float or None
        1 - `target`.
    minimize : str or None
        With a target or a frontier, the resource that was minimised.
    limits : mapping of str to float
        The limit on each resource.
    reliability : float or None
        Of the system as designed.
    unreliability : float or None
        1 - `reliability`, with all its digits.
    error : float or None
        The estimated relative error in `unreliability`, if cold standby took a numerical
        convolution.
    used : mapping of str to float or None
        The design's use of each resource.
    unbuilt : tuple of str or None
        If any slots are optional, those that are left empty.
    lower_bound : float or None
        What no design can beat: an unreliability or, with a target, a use of `minimize`.
    gap : float or None
        The relative distance from the design to `lower_bound`.
    stopped : str or None
        What ended the search early, such as "time limit" or "interrupted".
    conflict : tuple of str or None
        If infeasible, the resources whose limits leave no design. Empty if they are not to blame.
    least_used : mapping of str to float or None
        If infeasible, the least of each resource that any design uses.
    best_reliability : float or None
        The best that the limits allow, if the target is out of reach.
    best_unreliability : float or None
        1 - `best_reliability`.
    slots : mapping of str to FilledSlot
        The design, by slot.
    purchases : tuple of Purchase or None
        What to buy in all, if any slot is filled by part number or has a quantity.
    frontier : tuple of FrontierDesign or None
        If asked for, the designs that no other beats, from the least of `minimize` up.
    frontier_complete : bool or None
        Whether those are proved to be all. If not, `stopped` says why.
    """

    status: Status
    target: float | None = None
    max_unreliability: float | None = None
    minimize: str | None = None
    limits: Mapping[str, float]
    # The design and its proof.
    reliability: float | None = None
    unreliability: float | None = None
    error: float | None = None
    used: Mapping[str, float] | None = None
    unbuilt: tuple[str, ...] | None = None
    lower_bound: float | None = None
    gap: float | None = None
    stopped: str | None = None
    # Why there is no design.
    conflict: tuple[str, ...] | None = None
    least_used: Mapping[str, float] | None = None
    best_reliability: float | None = None
    best_unreliability: float | None = None
    slots: Mapping[str, FilledSlot] = field(default_factory=dict, repr=False)
    purchases: tuple[Purchase, ...] | None = field(default=None, repr=False)
    frontier: tuple[FrontierDesign, ...] | None = field(default=None, repr=False)
    frontier_complete: bool | None = None
    _problem: RedundancyProblem = field(repr=False, compare=False)
    _start: tuple[Configuration, ...] | None = field(default=None, repr=False, compare=False)

    def to_pyomo(self) -> ConcreteModel:
        """The problem as a Pyomo model that starts at this design, to add constraints to.

        It is not convex, so it needs a global solver such as SCIP.

        Returns
        -------
        pyomo.environ.ConcreteModel
            It has the integer variables `units[slot, part]`; the expressions `used[resource]`,
            `slot_unreliability[slot]` and `system_unreliability`; the constraints
            `limit[resource]`, `same_units` and `goal`; and `objective`.

        Examples
        --------
        >>> import relopt as ro
        >>> rows = [{"slot": "fan", "name": "basic", "reliability": 0.9, "cost": 2}]
        >>> model = ro.allocate_redundancy(ro.series("fan"), rows, limits={"cost": 7}).to_pyomo()
        >>> model.units["fan", "basic"].value, model.used["cost"]()
        (3, 6.0)
        """
        from relopt.solvers.redundancy.pyomo_export import redundancy_model

        return redundancy_model(self._problem, self._start)

    _heading = "Redundancy"

    def summary(self) -> Summary:
        cut_short = self.frontier_complete is False
        notes = [] if cut_short else [*stop_notes(self.stopped)]
        if self.status == "infeasible":
            verdict, tables = f"Infeasible: {_why_infeasible(self)}.", [_least_table(self)]
        else:
            verdict, tables = _verdict(self), [_slot_table(self), _resource_table(self)]
            notes += _notes(self)
        if self.purchases:
            tables[:1] = purchase_table(self.purchases), replace(tables[0], shown=_SLOTS_SHOWN)
        if self.frontier or cut_short:
            reason = self.stopped if cut_short else None
            notes += frontier_notes(self.frontier or (), str(self.minimize), reason)
            tables += [frontier_table(self.frontier)] if self.frontier else []
        return Summary(verdict, tuple(notes), tuple(tables))

    @property
    def _objective(self) -> str | None:
        """What the design has least of. With no target, `minimize` is only the frontier's."""
        return None if self.target is None else self.minimize

    def _basis(self) -> Basis:
        method = "A search over the configurations of each slot, cut down by dominance and bounds."
        bounded = self._objective or "unreliability"
        proof = proof_of_gap(self.status, self.gap, self.lower_bound, bounded)
        if self.error:
            proof += (
                f" Cold standby is convolved numerically, to about a relative {self.error:.0e}."
            )
        if self.frontier is not None:
            proof += f" The frontier is {'proved' if self.frontier_complete else 'not'} complete."
        return Basis(method, proof, list(_assumptions(self._problem)))

    def _headline(self) -> Headline:
        used = self.used or {}
        units = {
            name: " + ".join(f"{count} {part}" for part, count in slot.units.items()) or _UNBUILT
            for name, slot in self.slots.items()
            if slot.units or slot.built is False
        }
        full = [key for key in used if _left(self, key) == 0]
        figures = pick(self, "reliability unreliability") | {f"used.{k}": used[k] for k in used}
        figures["used_up"] = ", ".join(full) or None
        figures["units"] = "; ".join(f"{name}: {text}" for name, text in units.items()) or None
        choice: Values = {f"slots.{name}.units": text for name, text in units.items()}
        for (name, filled), slot in zip(self.slots.items(), self._problem.slots, strict=False):
            if len(slot.strategies) > 1:
                choice[f"slots.{name}.standby"] = filled.standby
        choice["used_up"] = figures["used_up"]
        return Headline(figures, choice, ("used.cost", "unreliability"))

    def _markup(self) -> Markup | None:
        caption = "Each slot has its units and its reliability. Orange slots hold spares."
        return Markup(caption, lambda name: _block(self.slots[name])) if self.slots else None


def _assumptions(problem: RedundancyProblem) -> Iterator[str]:
    slots = problem.slots
    strategies = {each for slot in slots for each in slot.strategies} - {ACTIVE}
    shocks = ", but for a common cause sized from the most reliable part chosen"
    yield f"{_ON_OFFER}{shocks * any(slot.beta for slot in slots)}."
    if any(slot.demand for slot in slots):
        yield "Capacities add up, and a unit fails no sooner when it carries more of the demand."
    perfect = all(each.switch == 1 and not each.start_failure for each in strategies)
    if any(not each.dormancy for each in strategies):
        yield f"Cold spares do not fail while they wait{', and switching never fails' * perfect}."
    if not perfect:
        yield "A slot's most reliable unit runs first, and no spare starts if its switch fails."


def _rules(slot: FilledSlot, needed: str) -> list[str]:
    """How the slot is run. `needed` follows its k."""
    rules = [f"{slot.k} {needed}"] * (slot.k > 1)
    if slot.demand:
        installed = sum(n * (slot.capacities or {})[part] for part, n in slot.units.items())
        rules = [f"{show(slot.demand)} of {show(installed)} {needed}"]
    if slot.standby == "cold":
        rules.append("cold spares")
    elif slot.standby != "active":
        rules.append(f"warm spares at {show(slot.standby)}")
    return rules


def _block(slot: FilledSlot) -> tuple[list[str], Tone]:
    if slot.built is False:
        return [_UNBUILT], "absent"
    lines = [f"{count} \u00d7 {part}" for part, count in slot.units.items()]
    if unit := probability_cell(slot.unit_reliability, slot.unit_unreliability):
        lines.append(f"each {show(unit)}")
    lines += _rules(slot, "must work") + [f"in each of {slot.quantity}"] * bool(slot.quantity)
    lines.append(show(Probability(slot.reliability, slot.unreliability)))
    return lines, "changed" if sum(slot.units.values()) > slot.k else "plain"


def _has_gap(result: Redundancy) -> bool:
    return (result.gap or 0.0) > LEAST_GAP


def _verdict(result: Redundancy) -> str:
    reached = show_probability(result.reliability, result.unreliability)
    design, better = f"the limits allow reliability {reached}", "less likely to fail"
    if (resource := result._objective) and result.used:
        design = f"reliability {reached} takes {resource} {show(result.used[resource])}"
        better = "cheaper" if resource == "cost" else f"lower in {resource}"
    return gap_verdict(result.status, result.gap if _has_gap(result) else 0.0, design, better)


def _notes(result: Redundancy) -> Iterator[str]:
    if result.unbuilt:
        yield f"Left unbuilt: {some_of(result.unbuilt)}."
    if result.error:
        yield (
            "Cold standby was convolved numerically: the unreliability's relative error is about "
            f"{result.error:.0e}."
        )
    if _has_gap(result):
        yield f"Lower bound on {result._objective or 'unreliability'}: {show(result.lower_bound)}."


def _why_infeasible(result: Redundancy) -> str:
    names, least = result.conflict or (), result.least_used or {}
    if over := [name for name in names if least[name] > result.limits[name]]:
        return "; ".join(
            f"every design uses at least {show(least[name])} of {name}, and its limit is "
            f"{show(result.limits[name])}"
            for name in over
        )
    limits = f"the limit{'s' * (len(names) > 1)} on {' and '.join(names)}"
    target = show_probability(result.target, result.max_unreliability)
    best = show_probability(result.best_reliability, result.best_unreliability)
    if not best:
        goal = f"that reaches {target} " if target else ""
        return f"no design {goal}keeps within {limits if names else 'max_units'}"
    slots = result._problem.slots
    floors = "beta, " * any(slot.beta for slot in slots)
    floors += "the switches, " * any(s.switch < 1 for slot in slots for s in slot.strategies)
    cause = limits if names else f"{floors}the parts on offer, max_units and the fixed components"
    return f"the target is {target}, but the best design has {best}, held back by {cause}"


def _contents(slot: FilledSlot, has_choice: bool = False) -> str:
    if slot.built is False:
        return _UNBUILT
    text = " + ".join(f"{count} x {name}" for name, count in slot.units.items()) or "as it is"
    if unit := probability_cell(slot.unit_reliability, slot.unit_unreliability):
        text += f" at {show(unit)}"
    text += f", in each of {slot.quantity}" * bool(slot.quantity)
    chose_active = has_choice and slot.standby == "active" and sum(slot.units.values()) > slot.k
    rules = _rules(slot, "needed") + ["active spares"] * chose_active
    return f"{text} ({', '.join(rules)})" if rules else text


def _slot_table(result: Redundancy) -> Table:
    given = zip(result._problem.tree.names, result._problem.slots, strict=True)
    choosing = {name for name, slot in given if len(slot.strategies) > 1}
    supplied = ("Supplier",) * any(slot.suppliers for slot in result.slots.values())
    rows: tuple[tuple[Cell, ...], ...] = tuple(
        (
            name,
            _contents(s, name in choosing),
            *[" + ".join(dict.fromkeys((s.suppliers or {}).values()))] * len(supplied),
            Probability(s.reliability, s.unreliability),
            *s.used.values(),
        )
        for name, s in result.slots.items()
    )
    return Table("Design", ("Slot", "Units", *supplied, "Reliability", *(result.used or ())), rows)


def _left(result: Redundancy, resource: str) -> float | None:
    if not result.used or (limit := result.limits.get(resource)) is None:
        return None
    left = limit - result.used[resource]
    return left if left > _USED_UP * limit else 0.0


def _resource_table(result: Redundancy) -> Table:
    used = result.used or {}
    rows = tuple((key, used[key], result.limits.get(key), _left(result, key)) for key in used)
    return Table("Resources", ("Resource", "Used", "Limit", "Left"), rows)


def _least_table(result: Redundancy) -> Table:
    least = result.least_used or {}
    rows = tuple((name, least[name], limit) for name, limit in result.limits.items())
    return Table("Resources", ("Resource", "Least possible", "Limit"), rows)
