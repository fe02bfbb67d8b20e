"""Reliability-redundancy allocation, by branch and bound with adaptive piecewise-linear cells.

See "Reliabilities chosen in a range" in docs/methods/redundancy.md.
"""

import numpy as np

from relopt.solvers.control import STALLED, Stopped
from relopt.solvers.incumbent import GOAL_TOLERANCE
from relopt.solvers.redundancy.blocks import Block
from relopt.solvers.redundancy.branching import DesignSearch, Node
from relopt.solvers.redundancy.configuration_table import USE, X, Y
from relopt.solvers.redundancy.incumbent import Design, RedundancyIncumbent
from relopt.solvers.redundancy.node_kernels import add_up
from relopt.solvers.redundancy.problem import LIMIT_TOLERANCE
from relopt.solvers.redundancy.relaxation import MULTIPLIER
from relopt.structures.arrays import Bools, Floats, Ints

_PIECES, _NARROWEST = 6, 1e-11  # a cell is cut in so many, until it is lost in rounding
_SHIFTS = np.sinh(np.linspace(-14, 14, 57)) / 1000  # in v: fine near 0, and out past every range
_FINER, _ZOOMS = np.linspace(0, 1, 65), 4  # these narrow a shift to well inside any usual gap
_MAX_ZOOMS = 9  # and these to rounding, for a target and a limit that leave almost no room
# The cells' error, as a share of the slack, below which it is not worth refining before a branch
# on counts, a real design, a branch on cells that lie apart, and a branch on any cells.
_BRANCH_ERROR, _DESIGN_ERROR, _APART_ERROR, _NO_ERROR = 0.2, 2, 0.1, 1e-3
_SPREAD_ERROR = 0.3  # the first of those again, as a share of what the branch may gain
_RESERVE = 0.2  # the share of the target's tolerance kept for designs that rounding cannot rule out
_WORTH_REFINING = 10  # cells whose error is within this factor of the largest


class JointSearch(DesignSearch):
    """Curves enter as cells, which are cut finer where the bound needs it.

    For the end of a cell, `curve` is its number in the slot, `place` its v, and `error` how far the
    cell is below the curve. For any other point `curve` is -1.
    """

    rounds = 100  # continuous variables converge slowly, and branching does not help them

    def __init__(self, block: Block, incumbent: RedundancyIncumbent) -> None:
        super().__init__(block, incumbent)
        self.loosest_goal = float(incumbent.caps[0])
        if self.objective:
            incumbent.caps[0] -= _RESERVE * GOAL_TOLERANCE * min(1.0, -self.loosest_goal)
        self.size = len(self.points)
        self.curve, self.place = np.full(self.size, -1), np.zeros(self.size)
        self.error = np.zeros_like(self.points)
        self.finer: dict[int, Ints] = {}
        self.dive_credit = 0
        self.tried: set[bytes] = set()
        self.start_node = super().root()
        for i, options in enumerate(block.inputs):
            node = self.start_node
            cells = [
                self._add(i, j, curve.first_breakpoints()) for j, curve in enumerate(options.curves)
            ]
            live = np.concatenate([node.live[node.start[i] : node.start[i + 1]], *cells])
            self.start_node = node.replaced(i, live, np.zeros(len(live)))

    def root(self) -> Node:
        node = self.start_node
        return Node(node.live.copy(), node.start.copy(), node.weight.copy(), node.duals.copy())

    def dives(self, depth: int) -> bool:
        """A dive ends in refining that is mostly wasted, so dives get only a share of the nodes."""
        self.dive_credit += -2 if depth else 1
        return (depth > 0 or self.dive_credit > 0) and super().dives(depth)

    def _add(self, i: int, curve: int, breakpoints: Floats) -> Ints:
        """Make the cells between `breakpoints` on a curve of input i. Returns their ends."""
        ends, error = self.block.inputs[i].curves[curve].cells(breakpoints)
        new = np.arange(self.size, self.size + 2 * len(ends))
        self.size += len(new)
        if self.size > len(self.points):
            self.points, self.error, self.other_end, self.curve, self.place = (
                np.resize(each, (2 * self.size, *each.shape[1:]))
                for each in (self.points, self.error, self.other_end, self.curve, self.place)
            )
        self.points[new], self.error[new] = ends.reshape(len(new), -1), np.repeat(error, 2, axis=0)
        self.other_end[new], self.curve[new] = np.tile([1, -1], len(ends)), curve
        self.place[new] = np.repeat(breakpoints, 2)[1:-1]
        return new

    def offer(self, chosen: Ints, totals: Floats) -> None:
        best = chosen[self.incumbent.sloped(totals)[:, self.objective].argmin()]
        counts = np.where(self.curve[best] < 0, best, -1 - self.curve[best]).tobytes()
        if counts not in self.tried or not self.other_end[best].any():
            self.tried.add(counts)
            self._offer_real_design(best, self.place[best])

    def _offer_real_design(self, chosen: Ints, places: Floats) -> None:
        """The caps' tolerance is used only if the design needs it, or gains more than the gap."""
        if tolerated := self._shifted(chosen, places, 0.0):
            if outright := self._shifted(chosen, places, LIMIT_TOLERANCE):
                self.incumbent.offer(*outright)
            self.incumbent.offer(*tolerated)

    def _shifted(self, chosen: Ints, places: Floats, margin: float) -> tuple[Floats, Design] | None:
        """Shift all curves together until the caps are just met, with a relative `margin`."""
        inputs, caps, shifts = self.block.inputs, self.incumbent.caps, _SHIFTS
        curves = {
            i: inputs[i].curves[j] for i, j in enumerate(self.curve[chosen].tolist()) if j >= 0
        }
        for zoom in range(1, _MAX_ZOOMS + 1):
            v = places + shifts[:, None]
            rows = np.repeat(self.points[chosen][None], len(shifts), axis=0)
            for i, curve in curves.items():
                v[:, i] = np.clip(v[:, i], curve.best, curve.worst)
                rows[:, i] = curve.points(v[:, i])
            totals = np.empty((len(shifts), len(caps)))
            every = np.arange(len(chosen))
            for row, total in zip(rows, totals, strict=True):
                add_up(self.graph, self.work, row, every, total)
            if zoom == 1:  # a total that no shift changes can be given no margin
                caps = caps * (1 - np.where(totals[0] == totals[-1], 0.0, margin * np.sign(caps)))
            within = totals <= caps
            if self.incumbent.slope:  # the best shift may then lie short of every cap
                within[:, self.objective] = True
                values = self.incumbent.sloped(totals)[:, self.objective]
                best = int(np.where(within.all(axis=1), values, np.inf).argmin())
                if within[best].all():
                    near = slice(max(best - 1, 0), best + 2)
                    if values[best] - np.ptp(values[near]) > self.incumbent.caps[self.objective]:
                        break
                    if zoom >= _ZOOMS:
                        return totals[best], self._design(chosen, v[best])
                    first, last = shifts[near][[0, -1]]
                    shifts = np.unique([shifts[best], *(first + _FINER * (last - first))])
                    continue
            fits, meets = np.asarray(within[:, 1:].all(axis=1)), within[:, 0]
            edge = int((meets if self.objective else ~fits).sum())
            around = slice(max(edge - 1, 0), edge + 1)
            if not (fits[around].any() and meets[around].any()):
                break
            best = around.start if self.objective else min(edge, len(totals) - 1)
            if edge in (0, len(shifts)) or (zoom >= _ZOOMS and within[best].all()):
                return totals[best], self._design(chosen, v[best])
            shifts = shifts[edge - 1] + _FINER * (shifts[edge] - shifts[edge - 1])
        return None

    def _design(self, chosen: Ints, places: Floats) -> Design:
        picks, positions = [], []
        for i, (options, point) in enumerate(zip(self.block.inputs, chosen, strict=True)):
            if self.curve[point] >= 0:
                picks.append(np.array([-1 - self.curve[point]]))
                positions.append(places[i : i + 1])
            else:
                picks.append(options.picks[point - self.first[i]])
                positions.append(np.full(len(options.slots), np.inf))
        return Design(np.concatenate(picks)[self.by_slot], np.concatenate(positions)[self.by_slot])

    def branch(self, node: Node, slack: float) -> list[Node]:
        inputs = range(len(self.cut))
        held = [
            np.flatnonzero(node.weight[node.start[i] : node.start[i + 1]]) + node.start[i]
            for i in inputs
        ]
        if not all(map(len, held)):  # the relaxed design was ruled out, so there is a new one
            return [node]
        errors, fractional = np.zeros(len(held)), np.zeros(len(held), np.bool_)
        for i, at in enumerate(held):
            points = node.live[at]
            error = node.weight[at] @ self.error[points]
            errors[i] = error[[X, Y]] @ self.plane[:, i] + error[USE:] @ self.state[MULTIPLIER, 1:]
            curves = self.curve[points]
            fractional[i] = curves[0] != curves[-1] or (curves[0] < 0 and len(at) > 1)
        total = errors.sum()
        gain = self.spread[fractional].max(initial=0.0)
        if fractional.any() and total < max(_BRANCH_ERROR * slack, _SPREAD_ERROR * gain):
            i = int(np.where(fractional, self.spread, -1.0).argmax())
            return node.split(i, self._between_curves(node, held[i]))
        if not fractional.any() and total < _DESIGN_ERROR * slack:
            chosen = np.array([node.live[at[0]] for at in held])
            places = [np.average(self.place[node.live[at]], weights=node.weight[at]) for at in held]
            self._offer_real_design(chosen, np.array(places))
        apart = np.array([at[-1] - at[0] > 3 for at in held]) & (self.spread > 0)
        can_branch = total <= _APART_ERROR * slack and (apart.any() or total < _NO_ERROR * slack)
        if fractional.any() or not can_branch:
            coarse = np.flatnonzero(errors >= errors.max() / _WORTH_REFINING).tolist()
            if refined := self._refined(node, {i: held[i] for i in coarse}):
                return [refined]
        return self._split(node, held, apart)

    def _between_curves(self, node: Node, held: Ints) -> int:
        """A cut inside `held`, at the start of a curve or a configuration."""
        at = np.arange(held[0] + 1, held[-1] + 1)
        curves = self.curve[node.live[held[0] : held[-1] + 1]]
        cuts = at[(curves[1:] != curves[:-1]) | (curves[1:] < 0)]
        return int(cuts[np.abs(cuts - np.average(held, weights=node.weight[held])).argmin()])

    def _split(self, node: Node, held: list[Ints], apart: Bools) -> list[Node]:
        """Part one input's cells, or if each input is down to one, cut them all finer."""
        sizes = np.diff(node.start) - (self.other_end[node.live[node.start[:-1]]] != 0)
        if sizes.max() > 1:
            i = int(np.where(apart, self.spread, -1.0).argmax() if apart.any() else sizes.argmax())
            at = np.arange(node.start[i] + 1, node.start[i + 1])
            cuts = at[self.other_end[node.live[at]] >= 0]
            middle = (held[i][0] + held[i][-1] + 1) / 2
            return node.split(i, int(cuts[np.abs(cuts - middle).argmin()]))
        if not self.other_end[node.live[: node.start[-1]]].any():
            return [node]
        if refined := self._refined(node, dict(enumerate(held))):
            return [refined]
        self._accept_within_rounding(node.live[node.start[:-1]])
        return [node]

    def _accept_within_rounding(self, chosen: Ints) -> None:
        """Cells that are too narrow to cut are one design, which may miss the cap by rounding."""
        rows, totals = self.points[chosen], np.empty(len(self.caps))
        for i, j in enumerate(self.curve[chosen].tolist()):
            if j >= 0:
                rows[i] = self.block.inputs[i].curves[j].points(self.place[chosen[i : i + 1]])[0]
        add_up(self.graph, self.work, rows, np.arange(len(chosen)), totals)
        totals = self.incumbent.sloped(totals)
        if not (self.objective and (totals <= [self.loosest_goal, *self.caps[1:]]).all()):
            raise Stopped(STALLED)
        self.incumbent.accept(totals, self._design(chosen, self.place[chosen]))

    def _refined(self, node: Node, held: dict[int, Ints]) -> Node | None:
        """The node with the cells at `held` cut finer, or None if none of them can be."""
        result = node
        for i, at in held.items():
            span = slice(node.start[i], node.start[i + 1])
            live, weight = node.live[span], node.weight[span]
            lefts = np.unique(at + np.minimum(self.other_end[node.live[at]], 0)) - span.start
            for k in lefts[::-1].tolist():
                left = int(live[k])
                if not self.other_end[left] or self.place[left + 1] - self.place[left] < _NARROWEST:
                    continue
                if left not in self.finer:
                    breakpoints = np.linspace(self.place[left], self.place[left + 1], _PIECES + 1)
                    self.finer[left] = self._add(i, int(self.curve[left]), breakpoints)
                shares, total = np.zeros(2 * _PIECES), weight[k] + weight[k + 1]
                shares[round(weight[k + 1] / total * (len(shares) - 1))] = total
                live = np.concatenate([live[:k], self.finer[left], live[k + 2 :]])
                weight = np.concatenate([weight[:k], shares, weight[k + 2 :]])
            if len(live) > span.stop - span.start:
                result = result.replaced(i, live, weight)
        return None if result is node else result
