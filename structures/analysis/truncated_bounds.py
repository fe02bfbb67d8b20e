"""Rigorous bounds from truncated BDDs, for a system whose exact BDD is past the limit.

See docs/methods/structures.md, "Bounds past the limit". A module acts monotonically on what is
above it, so each is enclosed in turn, from the bottom up.
"""

import sys
from collections.abc import Sequence

import numpy as np

from relopt.structures.arrays import Floats
from relopt.structures.bdd.probability import bdd_probabilities
from relopt.structures.bdd.truncation import TruncatedBDDBuilder
from relopt.structures.bdd.variable_order import SharedGateModule
from relopt.structures.diagram import FAILS, WORKS
from relopt.structures.errors import LimitError
from relopt.structures.gates import Circuit, Detail
from relopt.structures.logic.negation import needed
from relopt.structures.modules.from_gates import ModuleWalk
from relopt.structures.networks.bounds import network_bounds
from relopt.structures.networks.frontier_method import NetworkCore
from relopt.structures.system import System

# Nodes for each order on trial, and for the best of them: about 300 MB and some seconds.
_TRIAL_NODES, _MAX_NODES = 1 << 18, 1 << 22
_ROUNDS_WITH_MOST = 3  # at the largest capacity, where each takes seconds
_RELATIVE_GAP = 1e-10  # past the digits that any result shows
_FIRST_CUTOFF, _FIRST_CAPACITY = 1e-3, 1 << 10  # a first round that costs next to nothing


def enclose(system: System, p: Floats, q: Floats) -> tuple[float, float]:
    """The least and the greatest that the unreliability can be."""
    walk = _Enclosure(system._circuit, p, q)
    top = walk.run()
    upper, lower = walk.bounds[top][:, FAILS].tolist()
    # Each is a sum of products, which rounds a few times for each argument of a gate.
    rounding = 8 * sys.float_info.epsilon * (1 + sum(map(len, walk.circuit.args)))
    tiny = sys.float_info.min
    return max(0.0, lower * (1 - rounding) - tiny), min(1.0, upper * (1 + rounding) + tiny)


class _Enclosure(ModuleWalk):
    """`bounds[module][end, state]` is the probability of `state`, erring towards `end`."""

    def __init__(self, circuit: Circuit, p: Floats, q: Floats) -> None:
        super().__init__(circuit)
        self.bounds: list[Floats] = list(np.array([[q, p], [q, p]]).transpose(2, 0, 1))

    def _add(self, bounds: Floats | Sequence[Sequence[float] | Floats]) -> int:
        self.bounds.append(np.array(bounds))
        return len(self.bounds) - 1

    def _sides(self, modules: Sequence[int]) -> Floats:
        return (
            np.array([self.bounds[module] for module in modules]).reshape(-1, 2, 2).swapaxes(0, 1)
        )

    def independent(self, kind: int, children: Sequence[int], detail: Detail) -> int:
        sides = self._sides(children)
        if isinstance(detail, int):
            k = needed(kind, len(children), detail)
            return self._add([_poisson_binomial(k, side) for side in sides])
        worst, best = (side.T[::-1].copy() for side in sides)
        if isinstance(detail, NetworkCore):
            lower, upper = network_bounds(detail, *worst)
            if not np.array_equal(worst, best):
                lower = network_bounds(detail, *best)[0]
            return self._add([[upper, 1 - upper], [lower, 1 - lower]])
        try:
            diagram = detail()
        except LimitError:
            return self._add(np.eye(2))
        values = np.empty((2, 2, len(diagram.level)))
        for (p, q), (node_q, node_p) in zip((worst, best), values, strict=True):
            bdd_probabilities(diagram.level, diagram.low, diagram.high, p, q, node_p, node_q)
        return self._add(values[:, :, diagram.root])

    def shared(self, module: SharedGateModule) -> int:
        trials = []
        for order in module.orders():
            trial = _Truncation(module, order, self._sides([self.module[node] for node in order]))
            trials.append(trial)
            if trial.tighten(_TRIAL_NODES):
                break
        else:
            min(trials, key=_Truncation.gap).tighten(_MAX_NODES)
        worst = min((trial.bounds[FAILS] for trial in trials), key=lambda row: row[FAILS])
        best = max((trial.bounds[WORKS] for trial in trials), key=lambda row: row[FAILS])
        return self._add([worst, best])


def _poisson_binomial(k: int, inputs: Floats) -> tuple[float, float]:
    """The probabilities that fewer than `k` independent inputs work, and that `k` or more do."""
    if 2 * k > len(inputs) + 1:
        return _poisson_binomial(len(inputs) - k + 1, inputs[:, ::-1])[::-1]
    count = np.zeros(k + 1)
    count[0] = 1.0
    for q, p in inputs.tolist():
        moved = count[:-1] * p
        count[:-1] *= q
        count[1:] += moved
    return float(count[:-1].sum()), float(count[-1])


class _Truncation:
    """Bounds on a module from one variable order, with ever fewer branches cut off."""

    def __init__(self, module: SharedGateModule, order: list[int], inputs: Floats) -> None:
        self._builders = [TruncatedBDDBuilder(len(order), end) for end in (FAILS, WORKS)]
        self._results = [module.write(builder, order) for builder in self._builders]
        self._inputs, self._cutoff, self._capacity = inputs, _FIRST_CUTOFF, _FIRST_CAPACITY
        self.bounds = np.eye(2)

    def gap(self) -> float:
        return float(self.bounds[FAILS, FAILS] - self.bounds[WORKS, FAILS])

    def tighten(self, max_nodes: int) -> bool:
        """Go on as far as `max_nodes` allow. True if there is no more to gain."""
        rounds = 0
        while self._capacity <= max_nodes and rounds < _ROUNDS_WITH_MOST:
            for end, builder in enumerate(self._builders):
                found = builder.evaluate(
                    self._results[end], self._inputs[end], self._cutoff, self._capacity
                )
                if found is None:
                    self._capacity *= 4
                    break
                if (found[FAILS] > self.bounds[end, FAILS]) == (end == WORKS):
                    self.bounds[end] = found
            else:
                if not self._cutoff or self.gap() <= _RELATIVE_GAP * self.bounds[WORKS, FAILS]:
                    return True
                rounds += self._capacity == _MAX_NODES
                # The cutoff reaches 0, where nothing is cut, in a few dozen rounds.
                self._cutoff *= 0.1 if self._cutoff > 1e-20 else 1e-10
        return False
