"""Every design that no other beats in both one resource and reliability.

See "The frontier" in docs/methods/redundancy.md.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relopt.solvers.control import INTERRUPTED, TIME_LIMIT, Control, Stopped
from relopt.solvers.redundancy.blocks import Alternatives, Block, group, series_blocks
from relopt.solvers.redundancy.choices import block_points, choice_numbers, combinations
from relopt.solvers.redundancy.configuration_table import USE, efficient, sums
from relopt.solvers.redundancy.incumbent import NEGLIGIBLE, Design
from relopt.solvers.redundancy.listings import Listings, least_use
from relopt.solvers.redundancy.pareto import undominated
from relopt.solvers.redundancy.problem import LIMIT_TOLERANCE, Configuration, RedundancyProblem
from relopt.solvers.redundancy.solve import IterativeDeepening
from relopt.structures.arrays import Floats, Ints

POINT_LIMIT = "point limit"
_NO_LIMIT = 1e80  # keeps the resource among those that are counted
_MAX_CELLS, _MAX_PAIRS, _MAX_STATES = 2_000_000, 2_000_000, 30_000_000  # for memory
_PER_LIMIT = 8  # each other limit multiplies the states, so that budgets soon are quicker
_EVEN_SPANS = 64  # the range of budgets is halved down to this share, so an early stop is even
_SHARES = 8  # of the time left, for the first attempt at a budget


class _TooLarge(Exception):
    """The designs cannot all be listed."""


def trace_frontier(
    problem: RedundancyProblem, control: Control, most_points: int
) -> tuple[list[tuple[list[Configuration], bool]], str | None]:
    """The designs by rising use, each with whether it is proved, and why any are missing."""
    search = _FrontierSearch(problem, control, most_points)
    try:
        search.run()
    except Stopped as reason:
        search.stopped = str(reason)
    except KeyboardInterrupt:
        search.stopped = INTERRUPTED
    designs = list(search.found.values())
    kept = _staircase(np.array(list(search.found)).reshape(-1, 2), control.gap)
    if len(kept) > most_points:
        kept, search.stopped = _spread(kept, most_points), search.stopped or POINT_LIMIT
    made = [(designs[i][0].configurations(designs[i][1]), designs[i][2]) for i in kept]
    return made, search.stopped


def _spread(rows: Ints, count: int) -> Ints:
    return np.asarray(rows[np.linspace(0, len(rows) - 1, count).round().astype(np.int64)])


def _staircase(points: Floats, gap: float) -> Ints:
    """The Pareto rows of (use, unreliability), where figures within the tolerances are equal."""
    kept: list[int] = []
    use, q = points.T.tolist()
    for i in undominated(points).tolist():
        if kept and (q[i] >= q[kept[-1]] * (1 - gap) or q[kept[-1]] <= NEGLIGIBLE):
            continue
        if kept and use[i] <= use[kept[-1]] * (1 + LIMIT_TOLERANCE):
            kept.pop()
        kept.append(i)
    return np.array(kept, dtype=np.int64)


class _FrontierSearch:
    """`found` has, by use and unreliability, listings, a design and whether it is proved."""

    def __init__(self, problem: RedundancyProblem, control: Control, most_points: int) -> None:
        self.question, self.control, self.most_points = problem, control, most_points
        self.resource = problem.minimize or 0
        self.problem = self._within(min(problem.limits[self.resource], _NO_LIMIT))
        self.column = self.problem.counted.tolist().index(self.resource)
        self.listings = Listings(self.problem, least_use(self.problem))
        self.found: dict[tuple[float, float], tuple[Listings, Design, bool]] = {}
        self.stopped: str | None = None

    def _within(self, budget: float) -> RedundancyProblem:
        limits = list(self.question.limits)
        limits[self.resource] = budget
        return replace(self.question, limits=tuple(limits), minimize=None)

    def _poll(self) -> None:
        self.control.report(math.inf)
        self.control.check_time()

    def run(self) -> None:
        self.listings = self.listings.deepened(range(len(self.problem.slots)), self._poll)
        try:
            self._list_all(Control(time_limit=self.control.seconds_left / 2))
        except (_TooLarge, Stopped):
            self._try_budgets()

    def _list_all(self, share: Control) -> None:
        """Kettelle's dynamic program, with deeper lists while its frontier has an ideal point."""
        listings = self.listings
        while True:
            inputs = listings.inputs(ideal_points=True)
            if not all(len(each.points) for each in inputs):
                return
            if (network := self.problem.network) and network.is_open and not self.problem.tied:
                # Known before the diagram of all the candidate links is built, which budgets avoid.
                ways = math.prod(len(each.points) for each in inputs)
                if ways * len(inputs) > _MAX_CELLS:
                    raise _TooLarge
            spare = self.problem.caps - sum(each.points[:, USE:].min(axis=0) for each in inputs)
            blocks = series_blocks(self.problem.tree, inputs, spare)
            tied = [b for b in blocks if any(each.tie is not None for each in b.inputs)]
            blocks = [b for b in blocks if all(each.tie is None for each in b.inputs)]
            blocks += [group(tied, spare, in_series=True)] if tied else []
            points, picks = self._merge([_listed(block) for block in blocks], share)
            too_shallow = listings.at_ideal_points(picks.max(axis=0, initial=-1))
            if not too_shallow:
                for point, row in zip(points.tolist(), picks, strict=True):
                    self.found[point[0], point[1]] = listings, Design(row), True
                return
            listings = listings.deepened(too_shallow, self._poll)

    def _merge(self, lists: Sequence[Alternatives], share: Control) -> tuple[Floats, Ints]:
        """The frontier of blocks in series: each design's use and unreliability, and its picks."""
        tables = [sums(each.points) for each in lists]
        caps = np.array([math.inf, *self.problem.caps])
        matters = np.sum([each.max(axis=0) for each in tables], axis=0) > caps
        matters[[0, 1 + self.column]] = True
        most_pairs = _MAX_PAIRS // _PER_LIMIT ** (matters.sum() - 2)
        room = caps - np.sum([each.min(axis=0) for each in tables], axis=0)
        states, trail = np.zeros((1, len(caps))), list[Ints]()
        for table in tables:
            self._poll()
            share.check_time()
            if len(states) * len(table) > most_pairs or sum(map(len, trail)) > _MAX_STATES:
                raise _TooLarge
            room += table.min(axis=0)
            pairs = (states[:, None] + table).reshape(-1, len(caps))
            fits = np.flatnonzero((pairs <= room).all(axis=1))
            trail.append(fits[undominated(pairs[fits][:, matters])])
            states = pairs[trail[-1]]
        points = np.column_stack([states[:, 1 + self.column], -np.expm1(-states[:, 0])])
        state = kept = _staircase(points, self.control.gap)
        if len(kept) > self.most_points:
            state = kept = _spread(kept, self.most_points + 1)  # one over, so that it is reported
        picks = np.zeros((len(kept), len(self.problem.slots)), np.int64)
        for options, pair in zip(lists[::-1], trail[::-1], strict=True):
            state, row = np.divmod(pair[state], len(options.points))
            picks[:, options.slots] = options.picks[row]
        return points[kept], picks

    def _try_budgets(self) -> None:
        """The best design within a budget leaves no other on the frontier from its use up to there.

        Each range of uses that is still open is (whether it was slow, minus its width, low, high).
        """
        ranges, even = [(False, 0.0, -math.inf, self.problem.limits[self.resource])], math.inf
        least = self.listings.least[:, self.resource].sum() * (1 - 2 * LIMIT_TOLERANCE)

        def reopen(low: float, high: float, slow: bool = False) -> None:
            if high > low and high >= least:
                heapq.heappush(ranges, (slow, max(low, least) - high, low, high))

        while ranges:
            if len(self.found) > self.most_points and (
                len(_staircase(np.array(list(self.found)), self.control.gap)) > self.most_points
            ):
                raise Stopped(POINT_LIMIT)
            slow, width, low, high = heapq.heappop(ranges)
            budget = high + width / 2 if -width > even and not slow else high
            seconds = self.control.check_time() / (len(ranges) + 1 if slow else _SHARES)
            use, stopped = self._best_within(budget, seconds, slow)
            if stopped == INTERRUPTED:
                raise KeyboardInterrupt
            if even == math.inf and use is not None:
                even = (use - least) / _EVEN_SPANS
            reopen(budget, high)
            if use:
                reopen(low, use / (1 + 2 * LIMIT_TOLERANCE))
            if stopped == TIME_LIMIT and not slow:
                reopen(
                    low if use is None else max(low, math.nextafter(use, -1)),
                    max(budget, use or 0),
                    slow=True,
                )
            else:
                self.stopped = self.stopped or stopped

    def _best_within(
        self, budget: float, seconds: float, slow: bool
    ) -> tuple[float | None, str | None]:
        """Keep the most reliable design. Returns what it uses, and why it is not proved."""
        share = Control(self.control.gap, seconds, lambda _: self.control.report(math.inf))
        search = IterativeDeepening(self._within(budget), share, self.listings)
        stopped = search.best.improve(lambda: search.run(may_be_slow=slow or not self.found))
        self.listings = search.listings
        if search.best.design is None:
            return None, stopped
        design, listings = search.best.design
        use = math.fsum(each.use[self.resource] for each in listings.configurations(design))
        if not stopped or (use, search.best.value) not in self.found:
            self.found[use, search.best.value] = listings, design, not stopped
        return use, stopped


def _listed(block: Block) -> Alternatives:
    """The Pareto ways to build a block, from all of them."""
    if len(block.inputs) == 1:
        return block.inputs[0]
    choice = choice_numbers(block.inputs)
    sizes = [len(block.inputs[i].points) for i in np.unique(choice, return_index=True)[1]]
    if math.prod(sizes) * max(len(choice), len(block.diagram.level) // 100) > _MAX_CELLS:
        raise _TooLarge
    pairs = list(zip(block.inputs, combinations(sizes)[choice], strict=True))
    points = block_points(block, np.stack([each.points[rows] for each, rows in pairs], axis=1))
    kept = efficient(points)
    picks = np.hstack([each.picks[rows[kept]] for each, rows in pairs])
    return Alternatives(block.slots, picks, points[kept])
