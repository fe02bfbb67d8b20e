"""A redundancy problem as a mixed-integer program in Pyomo, with a binary for each configuration.

No configuration is dropped for being dominated, since a user's own constraints may need it.

See docs/redundancy.md.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from relopt.solvers.pyomo_structure import structure_model
from relopt.solvers.redundancy.banks import running_cost
from relopt.solvers.redundancy.configurations import least_use
from relopt.solvers.redundancy.every_configuration import fillings
from relopt.solvers.redundancy.listings import from_counts
from relopt.solvers.redundancy.problem import (
    Configuration,
    RedundancyProblem,
    Slot,
    slot_formula,
)
from relopt.solvers.redundancy.standby import slot_probabilities
from relopt.structures.arrays import Ints
from relopt.structures.errors import at


def redundancy_model(problem: RedundancyProblem, start: Sequence[Configuration] | None) -> Any:
    """Without a design to start at, each slot starts at its first configuration."""
    names = problem.tree.names
    model = pyo.ConcreteModel("redundancy")
    pairs = [
        (name, part) for name, slot in zip(names, problem.slots, strict=True) for part in slot.parts
    ]
    model.units = pyo.Var(
        [(name, part.name) for name, part in pairs], domain=pyo.NonNegativeIntegers
    )
    ranges = {(name, p.name): (p.best.q, p.worst.q) for name, p in pairs if p.best != p.worst}
    model.unit_unreliability = pyo.Var(list(ranges), bounds=lambda _, *key: ranges[key])
    model.slot = pyo.Block(names)
    least = np.array([least_use(problem, slot)[problem.counted] for slot in problem.slots])
    spare = np.maximum(problem.caps - least.sum(axis=0), 0.0)
    fails, uses = {}, []
    for i, (name, slot) in enumerate(zip(names, problem.slots, strict=True)):
        if slot.fixed:
            fails[name] = slot.fixed.q
            continue
        begin = start[i] if start else None
        with at(f"slot {name!r}"):
            ways = fillings(problem, slot, least[i] + spare, sum(begin.units) if begin else 0)
        fails[name], use = _add_slot(model, problem, i, *ways, begin)
        if quantity := problem.quantities.get(i):
            fails[name], use = 1 - (1 - fails[name]) ** quantity, [quantity * each for each in use]
        uses.append(use)
    model.same_units = pyo.ConstraintList()
    for first, *others in problem.ties.values():
        for i, part in product(others, problem.slots[first].parts):
            model.same_units.add(
                model.units[names[i], part.name] == model.units[names[first], part.name]
            )
    for tie in problem.ties.values():
        leaders: dict[Slot, Any] = {}
        for i in (i for i in tie if problem.slots[i].is_bank):  # alike banks are run alike
            own = model.slot[names[i]].filling
            if (leader := leaders.setdefault(problem.slots[i], own)) is not own:
                for f in own:
                    model.same_units.add(own[f] == leader[f])
    model.slot_unreliability = pyo.Expression(names, initialize=fails)
    totals = dict(zip(problem.resources, map(sum, zip(*uses, strict=True)), strict=True))
    model.used = pyo.Expression(problem.resources, initialize=totals)
    limits = {k: v for k, v in zip(problem.resources, problem.limits, strict=True) if v < math.inf}
    model.limit = pyo.Constraint(list(limits), rule=lambda m, name: m.used[name] <= limits[name])
    model.structure = pyo.Block()
    system = structure_model(model.structure, problem.tree, list(fails.values()))
    model.system_unreliability = pyo.Expression(expr=system)
    if problem.target:
        model.goal = pyo.Constraint(expr=model.system_unreliability / problem.target.q <= 1)
    if problem.minimize is not None:
        spent = model.used[problem.resources[problem.minimize]]
        lost = problem.failure_cost * model.system_unreliability if problem.failure_cost else 0
        model.objective = pyo.Objective(expr=spent + lost)
    else:
        scale = max(pyo.value(system), 1e-12)
        model.objective = pyo.Objective(expr=model.system_unreliability / scale)
    return model


def _add_slot(
    model: Any,
    problem: RedundancyProblem,
    i: int,
    counts: Ints,
    strategies: Ints,
    begin: Configuration | None,
) -> tuple[Any, list[Any]]:
    """A binary for each configuration. Returns the slot's unreliability and resource use."""
    name, slot = problem.tree.names[i], problem.slots[i]
    block, ways = model.slot[name], counts.tolist()
    runs = [slot.run_by(strategy) for strategy in range(len(slot.strategies))]
    listed = list(zip(map(tuple, ways), strategies.tolist(), strict=True))
    first = listed.index((begin.units, begin.strategy)) if begin else 0
    block.filling = pyo.Var(
        range(len(ways)), domain=pyo.Binary, initialize=lambda _, f: int(f == first)
    )
    block.one_filling = pyo.Constraint(expr=sum(block.filling.values()) == 1)
    block.count = pyo.ConstraintList()
    fails = np.empty(len(counts))
    for strategy, run in enumerate(() if slot.is_bank else runs):
        fails[strategies == strategy] = slot_probabilities(run, counts[strategies == strategy])[1]
    probabilities = fails.tolist()
    uses: list[Any] = [0.0] * len(problem.resources)
    for f, (held, strategy) in enumerate(listed if slot.is_bank else ()):
        probabilities[f] = from_counts(problem, slot, list(held), strategy).probability.q
        if problem.horizon:
            uses[-1] += problem.horizon * running_cost(slot, held, strategy) * block.filling[f]
    for row, part in enumerate(slot.parts):
        units = model.units[name, part.name]
        units.setub(int(counts[:, row].max()))
        units.set_value(ways[first][row])
        holding = [(f, way[row]) for f, way in enumerate(ways) if way[row]]
        block.count.add(units == sum(n * block.filling[f] for f, n in holding))
        q: Any = part.worst.q
        if part.worst != part.best:
            q = model.unit_unreliability[name, part.name]
            unit = begin.unit if begin and begin.unit and ways[first][row] else part.worst
            q.set_value(unit.q, skip_validation=True)
            for f, n in holding:
                probabilities[f] = _identical_units_fail(runs[strategies[f]].with_only(row), n, q)
        for j, use in enumerate(part.use):
            if isinstance(use, str):
                terms = (
                    slot_formula(use, n).run({"p": 1 - q, "q": q}, pyo) * block.filling[f]
                    for f, n in holding
                )
                uses[j] += sum(terms)
            else:
                uses[j] += use * units
    return sum(probability * block.filling[f] for f, probability in enumerate(probabilities)), uses


def _identical_units_fail(slot: Slot, n: int, q: Any) -> Any:
    fatal, dormancy = n - slot.k + 1, slot.strategy.dormancy
    if 0 < dormancy < 1:
        idle = (1 - (1 - q) ** dormancy) / dormancy
        ways = np.cumprod([1, *((slot.k + j * dormancy) / (j + 1) for j in range(fatal - 1))])
        return 1 - (1 - q) ** slot.k * sum(way * idle**j for j, way in enumerate(ways.tolist()))
    if not dormancy:
        failures = -slot.k * pyo.log(1 - q)
        return 1 - (1 - q) ** slot.k * sum(failures**j / math.factorial(j) for j in range(fatal))
    return sum(math.comb(n, j) * q**j * (1 - q) ** (n - j) for j in range(fatal, n + 1))
