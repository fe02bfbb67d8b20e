"""A linear program's optimum, read as a design, and how far it is from being one."""

import numpy as np

from relopt.solvers.cutting_planes.pricing import Prices
from relopt.solvers.cutting_planes.program import OBJECTIVE_SIZE, Program
from relopt.solvers.cutting_planes.space import Box
from relopt.solvers.logs import log_complement
from relopt.structures.arrays import Floats, Ints


class Mixture:
    """Variable `owner[k]` takes the point `x[k]` with some share. `span` holds its points."""

    def __init__(self, program: Program, owner: Ints, x: Floats, share: Floats) -> None:
        used = share > 1e-12
        self.owner, self.x = owner[used], x[used]
        self._share = share[used] / np.bincount(self.owner, share[used])[self.owner]
        self._program = program
        self.span = Box(np.zeros(len(program.cap)), np.full(len(program.cap), -np.inf))
        np.minimum.at(self.span.low, self.owner, self.x)
        np.maximum.at(self.span.high, self.owner, self.x)
        features = program.features_at(self.owner, self.x) @ self._share
        mean_x, mean_y, mean_w, self._costs = program.split_features(features)
        self.inputs = mean_x, mean_y
        design = self.mean(self.x)
        design[program.top_variables] = log_complement(-mean_w[program.top_variables])
        self.design = self.span.clip(design)

    def mean(self, values: Floats) -> Floats:
        """The mean over each variable's points."""
        return np.asarray(np.bincount(self.owner, self._share * values), dtype=float)

    def errors(self, prices: Prices) -> Floats:
        """What each variable gains over `design` by being a mixture, or by its cap."""
        space, cap, design = self._program.space, self._program.cap, self.design
        gain = prices.term(np.arange(len(cap)), design) - self.mean(prices.term(self.owner, self.x))
        past_cap = prices.on_x * (self.span.high - cap) * (design > cap)
        # A limit with no price on it can still be met by the mixture and broken by the design.
        costs = space.incumbent.component_costs(design)
        broken = space.weights @ costs > space.limits
        weights = (space.weights / space.row_sizes(costs)[:, None])[broken]
        breach = np.maximum(weights * (costs - self._costs), 0.0).sum(axis=0)
        breach = 0.1 * OBJECTIVE_SIZE * space.incumbent.variables.by_variable(breach)
        return np.asarray(np.nan_to_num(np.maximum(gain, breach) + past_cap))
