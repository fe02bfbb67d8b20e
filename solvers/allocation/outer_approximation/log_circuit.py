"""The system's unreliability as an arithmetic circuit in logarithms, with log-sum-exp gates.

With x = ln q and y = ln p as separate inputs, every gate is convex and rises with each input.

See equation (1) in docs/methods/pyomo.md.
"""

import math

import numpy as np

from relopt.solvers.log_probability import log_complement
from relopt.structures.arrays import Floats, Ints
from relopt.structures.diagram import BDD
from relopt.structures.tree import COMPONENT, PARALLEL, SERIES, ModuleTree

# Wires that carry ln 1 and ln 0. The second never reaches a gate's first product.
ONE, NEVER = 0, -1

_Product = tuple[int, int]
_Wires = tuple[int, int]  # a module's x and y


class Circuit:
    """Wire 0 is `ONE`; then come x and y of each variable, and then one wire for each gate.

    Gate (a, b, c, d) gives ln(exp(a + b) + exp(c + d)), or a + b if c is `NEVER`. If `in_series`,
    the system is the variables `top_variables` in series with the modules whose x are `outputs`.
    Otherwise its x is the one output. Siblings are ordered to suit designs near `design`.
    """

    def __init__(self, tree: ModuleTree, variable_of: Ints, design: Floats) -> None:
        count = len(design)
        self.inputs = 1 + 2 * count
        self._values: list[float] = [0.0, *design.tolist(), *log_complement(design).tolist()]
        self._gates: list[tuple[int, int, int, int]] = []
        wires = [(1 + v, 1 + count + v) for v in variable_of.tolist()]
        for node in range(len(wires), len(tree.kind)):
            children = [wires[child] for child in tree.children(node)]
            if tree.kind[node] == SERIES:
                wires.append(self._series(children))
            elif tree.kind[node] == PARALLEL:
                wires.append(self._series([(y, x) for x, y in children])[::-1])
            else:
                wires.append(self._diagram(tree.diagrams[node], children))
        self.in_series = tree.kind[tree.root] in (SERIES, COMPONENT)
        top = tree.children(tree.root) if tree.kind[tree.root] == SERIES else np.array([tree.root])
        self.top_variables = variable_of[top[top < len(variable_of)]]
        self._keep_only([wires[node][0] for node in top[top >= len(variable_of)]])

    def _gate(self, *products: _Product) -> int:
        possible = [product for product in products if NEVER not in product]
        if not possible:
            return NEVER
        if len(possible) == 1 and ONE in possible[0]:
            return max(possible[0])
        (a, b), (c, d), *_ = *possible, (NEVER, NEVER)
        self._gates.append((a, b, c, d))
        self._values.append(_gate_value(self._values, a, b, c, d))
        return len(self._values) - 1

    def _series(self, children: list[_Wires]) -> _Wires:
        # The likeliest failure is tested first, which gives the concave y the least weight.
        x, y = NEVER, ONE
        for child_x, child_y in sorted(children, key=lambda wires: self._values[wires[0]]):
            x, y = self._gate((child_x, ONE), (child_y, x)), self._gate((child_y, y))
        return x, y

    def _diagram(self, diagram: BDD, children: list[_Wires]) -> _Wires:
        xs, ys = [ONE, NEVER], [NEVER, ONE]
        for level, low, high in np.c_[diagram.level, diagram.low, diagram.high][2:].tolist():
            x, y = children[level]
            xs.append(self._gate((x, xs[low]), (y, xs[high])))
            ys.append(self._gate((x, ys[low]), (y, ys[high])))
        return xs[diagram.root], ys[diagram.root]

    def _keep_only(self, outputs: list[int]) -> None:
        needed = {*range(self.inputs), *outputs}
        for number in reversed(range(len(self._gates))):
            if self.inputs + number in needed:
                needed.update(self._gates[number])
        kept = np.array(sorted(needed - {NEVER}))
        renumbered = np.full(len(self._values) + 1, NEVER)
        renumbered[kept] = np.arange(len(kept))
        gates = np.array(self._gates, dtype=np.int64).reshape(-1, 4)
        self.gates: Ints = renumbered[gates[kept[self.inputs :] - self.inputs]]
        self.outputs: Ints = renumbered[np.array(outputs, dtype=np.int64)]
        self._values = [self._values[wire] for wire in kept]

    def run(self, x: Floats, y: Floats) -> Floats:
        """The value on every wire."""
        values = [0.0, *x.tolist(), *y.tolist()]
        for gate in self.gates.tolist():
            values.append(_gate_value(values, *gate))
        return np.array(values)

    def turning_points(self) -> Floats:
        """For each variable, the x past which the tangent plane at `design` falls again."""
        values, weight = self._values, [0.0] * len(self._values)
        for wire in self.outputs:
            weight[wire] = 1.0
        for wire, (a, b, c, d) in reversed(list(enumerate(self.gates.tolist(), self.inputs))):
            for left, right in ((a, b), (c, d)):
                if left != NEVER:
                    share = weight[wire] * math.exp(values[left] + values[right] - values[wire])
                    weight[left] += share
                    weight[right] += share
        on_x, on_y = np.reshape(weight[1 : self.inputs], (2, -1))
        return np.asarray(-np.log1p(on_y / np.maximum(on_x, 1e-300)))


def _gate_value(values: list[float], a: int, b: int, c: int, d: int) -> float:
    first = values[a] + values[b]
    if c == NEVER:
        return first
    second = values[c] + values[d]
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))
