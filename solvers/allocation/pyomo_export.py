"""The allocation problem as a nonlinear program in Pyomo, for users to add constraints to."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from relopt.solvers.allocation.problem import AllocationProblem, Offer
from relopt.solvers.allocation.quantity import UnitsCost
from relopt.solvers.allocation.spend_grid import SpendGrid
from relopt.solvers.allocation.variables import ComponentRange, Variables
from relopt.solvers.costs.mean_times import MeanTimesCost
from relopt.solvers.costs.models import TableCost
from relopt.solvers.log_probability import TINY, X_BEST, log_odds
from relopt.solvers.pyomo_structure import structure_model
from relopt.structures.evaluate import evaluate
from relopt.structures.probability import Probability

# Where a cost is infinite at `max`, the range ends at this multiple of the starting total cost.
_MAX_COST_RATIO = 1e4


def allocation_model(
    problem: AllocationProblem,
    start: Sequence[float] | None,
    slices: Mapping[int, tuple[int, float]] | None = None,
    taken: Mapping[int, int] | None = None,
) -> Any:
    """The exact problem, with each component's unreliability starting at `start`, or its worst.

    A tie shares the reliability of one slice. With (n, s) = `slices[i]`, component i is n pieces in
    series that each have s times a slice's odds. It starts at the offer `taken[i]`.
    """
    names, ranges = problem.tree.names, problem.ranges
    q_start = np.array([component.worst.q for component in ranges] if start is None else start)
    index = {name: i for i, name in enumerate(names)}
    lowest = _lowest_unreliabilities(ranges, q_start)

    highest = [component.worst.q for component in ranges]
    for i, offers in problem.offers.items():
        lowest[i], highest[i] = (end(each.value.q for each in offers) for end in (min, max))

    model = pyo.ConcreteModel(name="allocation")
    model.names = pyo.Set(initialize=names)
    model.unreliability = pyo.Var(
        model.names,
        bounds=lambda _, name: (lowest[index[name]], highest[index[name]]),
        initialize=lambda _, name: max(float(q_start[index[name]]), lowest[index[name]]),
    )
    model.reliability = pyo.Expression(model.names, rule=lambda m, name: 1 - m.unreliability[name])
    model.table = pyo.Block(model.names)

    def cost(_: Any, name: str) -> Any:
        i, block, q = index[name], model.table[name], model.unreliability[name]
        if i in problem.offers:
            return _offer_cost(block, problem.offers[i], q, (taken or {}).get(i))
        return _cost(block, ranges[i], q)

    model.cost = pyo.Expression(model.names, rule=cost)
    model.total_cost = pyo.Expression(expr=sum(model.cost[name] for name in names))
    model.structure = pyo.Block()
    system = structure_model(model.structure, problem.tree, [model.unreliability[n] for n in names])
    model.system_unreliability = pyo.Expression(expr=system)
    _add_ties_and_sides(
        model, problem, [(slices or {}).get(i, (1, 1.0)) for i in range(len(names))]
    )
    if problem.target:
        relative = model.system_unreliability / (problem.target.q or 1.0)
        model.goal = pyo.Constraint(expr=relative <= float(problem.target.q > 0))
        model.objective = pyo.Objective(expr=model.total_cost)
    else:
        present = float(evaluate(problem.tree, 1 - q_start, q_start)[1])
        model.goal = pyo.Constraint(expr=model.total_cost <= problem.budget)
        model.objective = pyo.Objective(expr=model.system_unreliability / (present or 1.0))
    return model


def _lowest_unreliabilities(ranges: Sequence[ComponentRange], q_start: Any) -> list[float]:
    variables = Variables(ranges)
    indices = np.arange(len(ranges))
    x_start = np.clip(np.log(np.maximum(q_start, 1e-300)), variables.x_best, variables.x_worst)
    total = float(np.abs(variables.cost(indices, x_start)).sum())
    x_limit = SpendGrid(variables).within(_MAX_COST_RATIO * (total or 1.0))
    affordable = np.exp(np.minimum(x_limit, x_start))
    unbounded = np.isinf(variables.cost(indices, variables.x_best))
    return [float(affordable[i]) if unbounded[i] else ranges[i].best.q for i in indices.tolist()]


def _add_ties_and_sides(
    model: Any, problem: AllocationProblem, slices: Sequence[tuple[int, float]]
) -> None:
    names = problem.tree.names
    q, blocks = ([each[name] for name in names] for each in (model.unreliability, model.table))
    model.ties = pyo.ConstraintList()
    for tie in problem.ties:
        for i, j in pairwise(sorted(tie, key=slices.__getitem__)):
            for k in range(len(problem.offers.get(i, ()))):
                model.ties.add(blocks[i].chosen[k] == blocks[j].chosen[k])
            if i not in problem.offers:
                (count, odds), (other_count, other_odds) = slices[i], slices[j]
                tied, power, ratio = q[i], other_count / count, other_odds / odds
                if ratio != 1:
                    piece, power = _in_series(tied, 1 / count), other_count
                    tied = ratio * piece / (1 + (ratio - 1) * piece)
                model.ties.add(q[j] == _in_series(tied, power))
    model.side_constraints = pyo.ConstraintList()
    for side in problem.side_constraints:
        counted = {i: model.cost[names[i]] for i in side.weights}
        for i, numbers in side.only.items():
            counted[i] = sum(problem.offers[i][k].cost * blocks[i].chosen[k] for k in numbers)
        used = sum(weight * counted[i] for i, weight in side.weights.items())
        low, high = (end if math.isfinite(end) else None for end in (side.low, side.high))
        model.side_constraints.add((low, used, high))


def _in_series(q: Any, count: float) -> Any:
    return q if count == 1 else 1 - (1 - q) ** count


def _cost(block: Any, component: ComponentRange, q: Any) -> Any:
    if component.cost is None:
        return 0.0
    if isinstance(units := component.cost, UnitsCost):
        return units.count * _cost(block, units.unit, _in_series(q, 1 / units.count))
    if isinstance(component.cost, TableCost):
        return _table_cost(block, component.cost.points, q)
    if isinstance(component.cost, MeanTimesCost):
        return _mean_times_cost(block, component.cost, q)
    return component.cost._symbolic(q, component.worst, component.best, pyo)


def _mean_times_cost(block: Any, cost: MeanTimesCost, q: Any) -> Any:
    """The logs of the gains in MTBF and in MTTR are variables, and the solver finds their split."""
    levers, start = cost.levers, cost.gains(Probability.of_failing(max(pyo.value(q), TINY)))
    block.gain = pyo.Var(
        range(len(levers)),
        bounds=lambda _, k: (levers[k].low, levers[k].high),
        initialize=lambda _, k: min(start[k], -X_BEST),
    )
    odds = log_odds(cost.present) - sum(block.gain.values())
    block.position = pyo.Constraint(expr=pyo.log(q) - pyo.log(1 - q) == odds)
    return sum(x.price * pyo.exp(x.power * block.gain[k]) for k, x in enumerate(levers))


def _offer_cost(block: Any, offers: Sequence[Offer], q: Any, start: int | None) -> Any:
    """One binary picks an offer."""
    numbers = range(len(offers))
    if start is None:
        start = min(numbers, key=lambda k: abs(offers[k].value.q - pyo.value(q)))
    block.chosen = pyo.Var(numbers, domain=pyo.Binary, initialize=lambda _, k: int(k == start))
    block.one_piece = pyo.Constraint(expr=sum(block.chosen.values()) == 1)
    block.position = pyo.Constraint(
        expr=q == sum(offers[k].value.q * block.chosen[k] for k in numbers)
    )
    return sum(offers[k].cost * block.chosen[k] for k in numbers)


def _table_cost(block: Any, points: Sequence[Sequence[float]], q: Any) -> Any:
    """One binary picks a piece of the table, and one share goes along it."""
    pieces = list(pairwise(points))
    p = min(max(1 - pyo.value(q), points[0][0]), points[-1][0])
    present = next(
        k for k, (_, (p1, _)) in enumerate(pieces) if p <= p1 + 1e-15 or k + 1 == len(pieces)
    )
    (p0, _), (p1, _) = pieces[present]
    share = min(max((p - p0) / (p1 - p0), 0.0), 1.0) if p1 > p0 else 0.0
    numbers = range(len(pieces))
    block.chosen = pyo.Var(numbers, domain=pyo.Binary, initialize=lambda _, k: int(k == present))
    block.along = pyo.Var(numbers, bounds=(0, 1), initialize=lambda _, k: share * (k == present))
    block.one_piece = pyo.Constraint(expr=sum(block.chosen.values()) == 1)
    block.only_chosen = pyo.Constraint(numbers, rule=lambda b, k: b.along[k] <= b.chosen[k])

    def coordinate(column: int) -> Any:
        return sum(
            a[column] * block.chosen[k] + (b[column] - a[column]) * block.along[k]
            for k, (a, b) in enumerate(pieces)
        )

    block.position = pyo.Constraint(expr=1 - q == coordinate(0))
    return coordinate(1)
