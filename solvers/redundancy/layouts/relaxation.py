"""Lagrangian bounds that split by site, with multipliers from linear programs on HiGHS.

See "The bound" in docs/methods/layouts.md. Any multipliers that are not negative give a valid
bound, so nothing rests on the accuracy of the programs.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relopt.solvers.log_probability import log_complement
from relopt.solvers.redundancy.layouts.inequalities import Inequalities
from relopt.solvers.redundancy.layouts.links import Links, weakest_built
from relopt.structures.arrays import Floats, Ints

_CELLS = 1024  # of the grid on which a site's strength is rounded up
_FADED = 7.0  # a site this much stronger than the goal takes under 0.1% of the goal
# Larger cuts take a part of the hazard, which is not known until the search has met them.
_HAZARD_SHARES = (1.0, 0.7, 0.5, 0.3, 0.15, 0.05)
_CUT_ROUNDS = 12
_PENALTY = 100.0  # for missing a row, so that each program has a solution
_ROUNDING = 1e-12


class Bounds(NamedTuple):
    """The last axis of each array of reals runs over the sets of multipliers.

    Each option adds `cells` to the strength of both its sites. It has a `price`, and no stronger
    one is below its `least_price`. Row 2 e + i of `table` is for end i of link e: by the site's
    strength so far, the least that it can add from that link on. `after[e, i]` is the site's next
    row. `isolation` is each site's term of the hazard.
    """

    cells: Ints
    price: Floats
    least_price: Floats
    table: Floats
    after: Ints
    isolation: Floats
    at_root: Floats
    on_hazard: Floats
    on_use: Floats


class _Multipliers(NamedTuple):
    on_hazard: float
    on_use: Floats
    on_strength: Floats  # by site
    credit: Floats  # by option, from the cuts that it crosses
    demand: float  # of those cuts


def make_bounds(
    links: Links, log_q: float, fewest: int, caps: Floats, poll: Callable[[], None]
) -> Bounds:
    """Bounds for the layouts with ln Q up to `log_q`, which have `fewest` links or more.

    The `caps` on resources only guide the choice of multipliers.
    """
    needed = -log_q * (1 - _ROUNDING)
    step = (needed + _FADED) / (_CELLS - 1)
    cells = np.minimum(np.ceil(links.strength / step), _CELLS - 1).astype(np.int64)
    strength = np.append(np.arange(_CELLS - 1) * step, np.inf)
    hazard = np.where(strength > 0, -log_complement(-strength), 0.0) * (needed > 0)
    isolation = np.outer(_site_weights(links), hazard)
    found = _multipliers(links, needed, fewest, caps, poll)
    on_hazard, on_use, on_strength, credit, demand = (
        np.ascontiguousarray(np.array(each).T) for each in zip(*found, strict=True)
    )
    price = links.use @ on_use - credit
    count = len(links.ends)
    table = np.empty((2 * count + links.sites, _CELLS, len(found)))
    table[2 * count :] = isolation[:, :, None] * on_hazard
    table[2 * count : 2 * count + links.terminals, strength < needed] = np.inf
    row, after = 2 * count + np.arange(links.sites), np.zeros((count, 2), np.int64)
    useful = np.minimum(links.strength, needed + _FADED)
    for link in range(count)[::-1]:
        after[link], row[links.ends[link]] = row[links.ends[link]], (2 * link, 2 * link + 1)
        table[2 * link : 2 * link + 2] = np.inf
        worth = on_strength[links.ends[link]]
        for option in range(*links.start[link : link + 2]):
            # The ends share the price, and the one that values the strength more pays more.
            share = (price[option] + (worth - worth[::-1]) * useful[option]) / 2
            reached = np.minimum(np.arange(_CELLS) + cells[option], _CELLS - 1)
            for end in range(2):
                least = table[2 * link + end]
                np.minimum(least, table[after[link, end], reached] + share[end], out=least)
    size = 1 + demand + on_strength.sum(axis=0) * (needed + _FADED)
    at_root = table[row, 0].sum(axis=0) + demand - _ROUNDING * size
    by_link = np.split(price, links.start[1:-1])
    least_price = np.vstack([np.minimum.accumulate(each[::-1])[::-1] for each in by_link])
    return Bounds(cells, price, least_price, table, after, isolation, at_root, on_hazard, on_use)


def _site_weights(links: Links) -> Floats:
    """The hazards of isolation add up over all terminals but any one: take the mean of two ways."""
    weights = np.zeros(links.sites)
    weights[: links.terminals] = 1.0
    weights[links.terminals - 2 : links.terminals] = 0.5
    return weights


def _multipliers(
    links: Links, needed: float, fewest: int, caps: Floats, poll: Callable[[], None]
) -> list[_Multipliers]:
    """Sets with the inequalities, which prune most, then without, then each resource alone."""
    nothing = np.zeros(links.sites), np.zeros(len(links.p)), 0.0
    scale = 1 / np.where(caps > 0, caps, 1.0)
    found = [_Multipliers(0.0, on_use, *nothing) for on_use in np.diag(scale)]
    if needed > 0:
        program = _Program(links, needed, fewest, scale)
        for with_cuts in (False, True):
            sets = []
            for share in _HAZARD_SHARES:
                poll()
                sets += program.solve(share, with_cuts)
            found = sets + found
    return found


class _Program:
    """Least greatest share of any cap, over mixtures of each link's options.

    The columns are the options, each terminal's hazard as a share of the goal's, that greatest
    share, and the amount by which rows are missed. Every row after those of the links is a `>=`.
    """

    def __init__(self, links: Links, needed: float, fewest: int, scale: Floats) -> None:
        import highspy

        self.links, self.needed, self.scale = links, needed, scale
        self.hazard = -float(log_complement(-needed))
        self.solver = highspy.Highs()
        self.solver.setOptionValue("output_flag", False)
        self.solver.setOptionValue("presolve", "off")
        options, terminals = len(links.p), links.terminals
        self.width = options + terminals + 2
        self.solver.addVars(self.width, np.zeros(self.width), np.full(self.width, np.inf))
        self.solver.changeColCost(self.width - 2, 1.0)
        self.solver.changeColCost(self.width - 1, _PENALTY)
        for link in range(len(links.ends)):
            own = np.arange(*links.start[link : link + 2], dtype=np.int32)
            self.solver.addRow(1.0, 1.0, len(own), own, np.ones(len(own)))
        self.link_of = np.repeat(np.arange(len(links.ends)), np.diff(links.start))
        self._add(np.zeros((1, options)), [-1.0], -_site_weights(links)[:terminals], missed=1.0)
        self._add(-np.minimum(links.use * scale, 1e6).T, np.zeros(len(scale)), share=1.0)
        useful = np.minimum(links.strength, needed + _FADED)
        weakest = useful[weakest_built(links)]
        usual = float(np.quantile(weakest[weakest > 0].tolist() or [1.0], 0.5, method="lower"))
        self.slopes = self._add_secants(useful, usual)
        self.inequalities = Inequalities(links, self.link_of, needed, usual)
        self.cuts, self.demands = np.zeros((0, options)), np.zeros(0)
        self._add_cuts((links.p > 0)[None] / fewest, np.ones(1))

    def _add(
        self,
        on_options: Floats,
        least: Floats | list[float],
        on_hazards: Floats | float = 0.0,
        share: float = 0.0,
        missed: float = 0.0,
    ) -> None:
        rows = np.zeros((len(least), self.width))
        options = on_options.shape[1]
        rows[:, :options], rows[:, options:-2], rows[:, -2:] = (
            on_options,
            on_hazards,
            (share, missed),
        )
        row, column = np.nonzero(rows)
        start = np.searchsorted(row, np.arange(len(rows)))
        most = np.full(len(rows), np.inf)
        self.solver.addRows(len(rows), least, most, len(row), start, column, rows[row, column])

    def _add_secants(self, useful: Floats, usual: float) -> Floats:
        """A terminal's hazard lies above its secants between whole numbers of usual links."""
        spacing = usual * math.ceil(0.5 / usual)
        first = max(math.floor(self.needed / spacing), 1)
        at = spacing * (first + np.arange(math.ceil(_FADED / spacing) + 2))
        hazard = np.minimum(-log_complement(-at) / self.hazard, 1e4)
        slopes: Floats = -np.diff(hazard) / spacing
        for site, own in enumerate(np.eye(self.links.terminals)):
            touches = (self.links.ends == site).any(axis=1)[self.link_of]
            self._add(np.outer(slopes, useful * touches), hazard[:-1] + slopes * at[:-1], own)
        return slopes

    def _add_cuts(self, cuts: Floats, demands: Floats) -> None:
        self._add(cuts, demands, missed=1.0)
        self.cuts, self.demands = np.vstack([self.cuts, cuts]), np.append(self.demands, demands)

    def _separate(self) -> bool:
        """Add inequalities that the solution breaks. Returns whether there were any."""
        mixture = np.array(self.solver.getSolution().col_value[: len(self.link_of)])
        cuts, demands = self.inequalities.broken_by(mixture)
        self._add_cuts(cuts, demands)
        return len(cuts) > 0

    def solve(self, share: float, with_cuts: bool) -> list[_Multipliers]:
        """The multipliers, if any are found, when isolation may take `share` of the hazard."""
        links, solver = self.links, self.solver
        solver.changeRowBounds(len(links.ends), -share, np.inf)
        solver.run()
        for _ in range(_CUT_ROUNDS if with_cuts else 0):
            if not solver.getSolution().value_valid or not self._separate():
                break
            solver.run()
        solution = solver.getSolution()
        duals = np.maximum(solution.row_dual[len(links.ends) :], 0.0)
        if not solution.dual_valid or not np.isfinite(duals).all():
            return []
        sizes = np.cumsum([1, len(self.scale), links.terminals * len(self.slopes)])
        on_hazard, on_use, on_secants, on_cuts = np.split(duals, sizes)
        on_strength = np.zeros(links.sites)
        on_strength[: links.terminals] = on_secants.reshape(links.terminals, -1) @ self.slopes
        cuts = on_cuts @ self.cuts, float(on_cuts @ self.demands)
        return [_Multipliers(on_hazard[0] / self.hazard, on_use * self.scale, on_strength, *cuts)]
