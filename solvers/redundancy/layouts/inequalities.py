"""Cut and partition inequalities, which every layout that meets the goal satisfies.

See (2) and (3) in docs/methods/layouts.md. Each is linear in the options. Sets of sites are masks.
"""

import math
from itertools import combinations

import numpy as np

from relopt.solvers.log_probability import log_complement
from relopt.solvers.redundancy.layouts.links import Links
from relopt.structures.arrays import Floats, Ints

_CUTS_AT_ONCE = 10
_BROKEN = 1e-3  # relative
_FINE = 16  # parts of a usual link, for the unit in which rounding loses little
_LEAST_UNIT = 0.01
_PADDING = 1 + 1e-13  # so that two units in parallel count as two, whatever the rounding


class Inequalities:
    """For a goal of ln Q <= -`needed`. Strengths are rounded up to `units` of several sizes."""

    def __init__(self, links: Links, link_of: Ints, needed: float, usual: float) -> None:
        self.links, self.link_of, self.needed = links, link_of, needed
        self.hazard = -float(log_complement(-needed))
        inside = (np.arange(1 << links.sites)[:, None] >> np.arange(links.sites)) & 1 > 0
        self.crosses = inside[:, links.ends[:, 0]] ^ inside[:, links.ends[:, 1]]
        self.terminals = (1 << links.terminals) - 1
        without_first = np.arange(0, 1 << links.sites, 2)
        self.cuts = 1.0 * self.crosses[without_first[without_first & self.terminals > 0]]
        sizes = usual / _FINE, usual, links.strength[links.strength < needed].max(initial=0.0)
        self.units = sorted({max(float(size), _LEAST_UNIT) * _PADDING for size in sizes})

    def broken_by(self, mixture: Floats) -> tuple[Floats, Floats]:
        """Some rows that `mixture` breaks: their terms by option, and their least totals."""
        rows = []
        for unit in self.units:
            counts = np.ceil(self.links.strength / unit)
            shares = np.minimum(counts / math.ceil(self.needed / unit), 1.0)
            across = self.cuts @ np.add.reduceat(mixture * shares, self.links.start[:-1])
            weakest = np.argsort(across, kind="stable")[:_CUTS_AT_ONCE]
            rows += [(self.cuts[cut, self.link_of] * shares, 1.0) for cut in weakest]
            by_link = np.add.reduceat(mixture * counts, self.links.start[:-1])
            rows.append(
                self._partition_row(self._weak_groups(by_link * unit), counts, by_link, unit)
            )
        table, least = map(np.array, zip(*rows, strict=True))
        broken = table @ mixture < least - _BROKEN
        return table[broken], least[broken]

    def _weak_groups(self, strength: Floats) -> list[int]:
        """Disjoint sets with terminals, all but one of a partition, whose hazards add up to much.

        The two sets with the strongest tie are merged, again and again, and the best stage is kept.
        """
        best: tuple[float, list[int]] = 0.0, []
        groups = [1 << site for site in range(self.links.sites)]
        while len(groups) > 2:
            across = self.crosses[groups] @ strength
            hazards = -log_complement(-np.maximum(across, self.needed))
            counted = [i for i in np.argsort(hazards) if groups[i] & self.terminals][1:]
            best = max(best, (float(hazards[counted].sum()), [groups[i] for i in counted]))
            a, b = np.array(list(combinations(range(len(groups)), 2))).T
            merged = np.array(groups)[a] | np.array(groups)[b]
            pair = int(
                (self.crosses[merged] @ strength - np.minimum(across[a], across[b])).argmin()
            )
            groups = [g for g in groups if not g & merged[pair]] + [int(merged[pair])]
        return best[1]

    def _partition_row(
        self, groups: list[int], counts: Floats, by_link: Floats, unit: float
    ) -> tuple[Floats, float]:
        """Each group's share of the goal's hazard is above its secant at the present count."""
        crosses = self.crosses[groups]
        at = np.maximum(np.floor(crosses @ by_link + 1e-9), math.ceil(self.needed / unit))
        here, beyond = -log_complement(-unit * np.array([at, at + 1])) / self.hazard
        slopes = here - beyond
        at_zero = here + slopes * at
        # One option that takes a secant below 0 need take it no further.
        terms = np.minimum(np.outer(slopes, counts), at_zero[:, None]) * crosses[:, self.link_of]
        return terms.sum(axis=0), float(at_zero.sum()) * (1 - 1e-12) - 1
