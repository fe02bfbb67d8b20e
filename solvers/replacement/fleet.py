"""Age replacement of many single units at once, by safeguarded Newton steps on closed forms.

In each family, the hazard h rises up to some age and never after it. The one local minimum of the
cost rate is then the root of equation (2) in docs/methods/replacement.md before that age. Ages are
in units of scale.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from relopt.solvers.replacement.problem import Costs, Optimum, Problem
from relopt.solvers.replacement.search import NEAR, cycles_of, near_best
from relopt.structures.arrays import Floats, Ints
from relopt.structures.lifetimes.distributions import Distribution, Gamma, Lognormal, Weibull
from relopt.structures.lifetimes.hazards import normal_hazard
from relopt.structures.lifetimes.quadrature import NEVER
from relopt.structures.lifetimes.system_lifetime import Lifetime
from relopt.structures.quadrature import gauss_legendre

_BISECTIONS = 40  # the hazard's peak only brackets the root, so about 1e-10 will do
_NEWTON_STEPS, _TOLERANCE = 100, 1e-7  # a last step of this size leaves an error of its square
_ORDERS, _AGREEMENT = (12, 16, 24, 40, 48, 72, 108, 162, 243), 1e-10  # Gauss rules, tried in turn
_ROUGH_ORDER = 8
_SPENT = 1e-18  # a survival, or a present worth, that adds nothing more to an integral
_CELLS = 16_384  # nodes at a time, to stay in the processor's cache
_YOUNGEST = -700.0  # as a logarithm


class _Family(NamedTuple):
    life: Callable[[float, float], Distribution]
    mean: Callable[[Floats], Any]
    # The logarithm of the age up to which the hazard rises; NaN if it never does.
    peak: Callable[[Floats], Any]
    # The logarithm of the age that is reached with a given probability.
    end: Callable[[Floats, float], Any]
    # At a logarithm of age: F; the mean time in service L; the hazard and its elasticity.
    cdf: Callable[[Floats, Floats], Any]
    in_service: Callable[[Floats, Floats], Any]
    hazard: Callable[[Floats, Floats], tuple[Any, Any]]


def _gamma_hazard(shape: Floats, log_age: Floats) -> tuple[Any, Any]:
    age = np.exp(log_age)
    density = np.exp((shape - 1) * log_age - age - special.gammaln(shape))
    hazard = density / special.gammaincc(shape, age)
    return hazard, shape - 1 - age + age * hazard


def _gamma_in_service(shape: Floats, log_age: Floats) -> Any:
    age = np.exp(log_age)
    return age * special.gammaincc(shape, age) + shape * special.gammainc(shape + 1, age)


def _lognormal_hazard(sigma: Floats, log_age: Floats) -> tuple[Any, Any]:
    normal = normal_hazard(score := log_age / sigma)
    return normal / (sigma * np.exp(log_age)), (normal - score) / sigma - 1


def _lognormal_in_service(sigma: Floats, log_age: Floats) -> Any:
    age, score = np.exp(log_age), log_age / sigma
    return age * special.ndtr(-score) + np.exp(sigma**2 / 2) * special.ndtr(score - sigma)


def _lognormal_peak(sigma: Floats) -> Any:
    low, high = -sigma - 1, np.full_like(sigma, -special.ndtri(NEVER))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        rising = normal_hazard(middle) > middle + sigma
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    return sigma * low


FAMILIES = {
    "weibull": _Family(
        Weibull,
        lambda shape: special.gamma(1 + 1 / shape),
        lambda shape: np.where(shape > 1, np.log(-np.log(NEVER)) / shape, np.nan),
        lambda shape, chance: np.log(-np.log(chance)) / shape,
        lambda shape, x: -np.expm1(-np.exp(shape * x)),
        lambda k, x: special.gamma(1 + 1 / k) * special.gammainc(1 / k, np.exp(k * x)),
        lambda shape, x: (shape * np.exp((shape - 1) * x), shape - 1),
    ),
    "gamma": _Family(
        Gamma,
        lambda shape: shape,
        lambda shape: np.where(shape > 1, np.log(special.gammainccinv(shape, NEVER)), np.nan),
        lambda shape, chance: np.log(special.gammainccinv(shape, chance)),
        lambda shape, x: special.gammainc(shape, np.exp(x)),
        _gamma_in_service,
        _gamma_hazard,
    ),
    "lognormal": _Family(
        lambda sigma, scale: Lognormal(float(np.log(scale)), sigma),
        lambda sigma: np.exp(sigma**2 / 2),
        _lognormal_peak,
        lambda sigma, chance: sigma * (sigma - special.ndtri(chance)),
        lambda sigma, x: special.ndtr(x / sigma),
        _lognormal_in_service,
        _lognormal_hazard,
    ),
}


class _Units:
    """Assets of one family. Methods take the `rows` to work on, and logarithms of their ages."""

    def __init__(self, kind: str, shape: Floats, scale: Floats, costs: Costs) -> None:
        self.family, self.shape, self.scale = FAMILIES[kind], shape, scale
        self.discounts, self.rate = bool(costs.discount_rate), costs.discount_rate * scale
        self.preventive, self.failure, _ = costs.prices()
        self.preventive_time, self.failure_time = (span / scale for span in costs.spans())
        if self.discounts:
            self.end = np.minimum(
                self.family.end(shape, _SPENT), np.log(-np.log(_SPENT) / self.rate)
            )
        # Equation (2), as gain * (h L - F) + lag * h = the price of a planned replacement.
        self.lag = self.failure * self.preventive_time - self.preventive * self.failure_time
        self.gain = self.failure - self.preventive - self.rate * self.lag

    def served(self, rows: Ints, log_age: Floats, rough: bool = False) -> tuple[Floats, Floats]:
        """The present worths of F and L, or NaN where no two rules agree on them."""
        shape = self.shape[rows]
        cdf = self.family.cdf(shape, log_age)
        if not self.discounts:
            return cdf, self.family.in_service(shape, log_age)
        rate, end = self.rate[rows], np.minimum(log_age, self.end[rows])
        orders = _ORDERS[3:] if (log_age >= self.end[rows]).all() else _ORDERS  # a whole life
        failed = self._failed(shape, rate, end, _ROUGH_ORDER if rough else orders[0])
        span, last = -np.expm1(-rate * np.exp(end)) / rate, cdf * np.exp(-rate * np.exp(end))
        left = np.arange(0 if rough else rows.size)
        for order in orders[1:]:
            if not left.size:
                break
            finer = self._failed(shape[left], rate[left], end[left], order)
            size = np.minimum(span[left] - finer, last[left] / rate[left] + finer)
            unsure = ~(np.abs(finer - failed[left]) <= _AGREEMENT * size)
            failed[left], left = finer, left[unsure]
        failed[left] = np.nan
        return last + rate * failed, span - failed

    def _failed(self, shape: Floats, rate: Floats, end: Floats, order: int) -> Floats:
        """The integral of F e^(-rt). Squaring the variable smooths F's power of t at 0."""
        total, step = np.empty_like(end), _CELLS // order
        nodes, weights = (x[0] for x in gauss_legendre(np.zeros(1), np.ones(1), order))
        shares, weights, age = nodes[:, None] ** 2, 2 * nodes * weights, np.exp(end)
        for start in range(0, end.size, step):
            part = slice(start, start + step)
            terms = self.family.cdf(shape[part], end[part] + np.log(shares))
            terms *= np.exp(shares * -(rate[part] * age[part]))
            total[part] = np.einsum("i,ij->j", weights, terms) * age[part]
        return total

    def cost_rate(self, rows: Ints, cdf: Floats, in_service: Floats, planned: Any) -> Any:
        cost = self.preventive[rows] * planned + self.failure[rows] * cdf
        return cost / (in_service + self.down(rows, cdf, planned))

    def down(self, rows: Ints, cdf: Floats, planned: Any) -> Any:
        return self.preventive_time[rows] * planned + self.failure_time[rows] * cdf

    def priced(self, rows: Ints, log_age: Floats, rough: bool = False) -> tuple[Any, Any]:
        """The cost rate, and its elasticity."""
        cdf, in_service = self.served(rows, log_age, rough)
        age, planned = np.exp(log_age), self._planned(rows, log_age)
        rate = self.cost_rate(rows, cdf, in_service, planned)
        hazard = self.family.hazard(self.shape[rows], log_age)[0]
        slope = self.gain[rows] * (hazard * in_service - cdf) + self.lag[rows] * hazard
        length = in_service + self.down(rows, cdf, planned)
        return rate, age * planned * (slope - self.preventive[rows]) / (rate * length**2)

    def best(self, rows: Ints, high: Floats, start: Floats) -> tuple[Floats, Floats]:
        """The root of equation (2), by steps on the logarithms of both sides, and its cost rate."""
        rates = np.full_like(self.shape, np.nan)

        def step(rows: Ints, log_age: Floats, rough: bool) -> tuple[Any, Any]:
            cdf, in_service = self.served(rows, log_age, rough)
            if not rough:  # at a minimum, the last step changes the cost rate only by its square
                rates[rows] = self.cost_rate(rows, cdf, in_service, self._planned(rows, log_age))
            hazard, elasticity = self.family.hazard(self.shape[rows], log_age)
            product = hazard * (in_service + self.lag[rows] / self.gain[rows])
            excess, ratio = product - cdf, self.preventive[rows] / self.gain[rows]
            return excess - ratio, np.log(ratio / excess) * excess / (elasticity * product)

        low = np.full_like(high, _YOUNGEST)
        return self._root(step, rows, low, high, start, _TOLERANCE), rates[rows]

    def _planned(self, rows: Ints, log_age: Floats) -> Any:
        worth = np.exp(-self.rate[rows] * np.exp(log_age)) if self.discounts else 1.0
        return (1 - self.family.cdf(self.shape[rows], log_age)) * worth

    def crossing(
        self, rows: Ints, cost: Floats, good: Floats, dear: Floats, start: Floats
    ) -> Floats:
        """Where the cost rate passes `cost`, between a `good` age and a `dear` one."""
        side = np.zeros_like(cost)
        side[rows] = np.sign(dear - good)

        def step(rows: Ints, log_age: Floats, rough: bool) -> tuple[Any, Any]:
            rate, elasticity = self.priced(rows, log_age, rough)
            excess = np.log(rate / cost[rows])
            return side[rows] * excess, -excess / elasticity

        low, high = np.minimum(good, dear), np.maximum(good, dear)
        return self._root(step, rows, low, high, start, _TOLERANCE)

    def _root(
        self, step: "_Step", rows: Ints, low: Floats, high: Floats, start: Floats, tolerance: float
    ) -> Floats:
        if self.discounts:  # a cheap rule does most of the way
            near = _newton(step, True, rows, low, high, start, 1e-3)
            start = np.where((low < near) & (near < high), near, start)
        return _newton(step, False, rows, low, high, start, tolerance)


# For some rows at their ages, roughly or not: a value that is positive past the root, and the step.
_Step = Callable[[Ints, Floats, bool], tuple[Any, Any]]


def _newton(
    step: _Step, rough: bool, rows: Ints, low: Floats, high: Floats, guess: Floats, tolerance: float
) -> Floats:
    """Newton's method within a shrinking bracket. NaN where it does not settle."""
    root, left = np.full_like(guess, np.nan), np.arange(rows.size)
    for _ in range(_NEWTON_STEPS // 10 if rough else _NEWTON_STEPS):
        if not left.size:
            break
        guess = np.where((low < guess) & (guess < high), guess, (low + high) / 2)
        value, change = step(rows[left], guess, rough)
        low, high = np.where(value > 0, low, guess), np.where(value > 0, guess, high)
        settled, guess = np.abs(change) < tolerance, guess + change
        root[left[settled]] = guess[settled]
        going = ~settled & ~np.isnan(value)
        left, guess, low, high = left[going], guess[going], low[going], high[going]
    return root


def best_ages(kind: str, shape: Floats, scale: Floats, costs: Costs) -> Floats:
    """Rows of an `Optimum`'s five figures, and then the cost rate with no age limit.

    A planned replacement has a price above 0. An asset that the general method must take has NaN.
    """
    with np.errstate(all="ignore"):
        units, every = _Units(kind, shape, scale, costs), np.arange(shape.size)
        mean, peak = units.family.mean(shape), units.family.peak(shape)
        cdf, in_service = whole = _whole_life(units, every)
        unlimited = units.cost_rate(every, *whole, 0.0)
        if kind == "lognormal":
            cdf, in_service = units.served(every, peak)
        hazard = units.family.hazard(shape, peak)[0]
        slope = units.gain * (hazard * in_service - cdf) + units.lag * hazard - units.preventive
        rows = np.flatnonzero((units.gain > 0) & (slope > 0))
        start = np.minimum(np.log(mean), peak - 1e-3 * np.abs(peak))
        log_age, rate = np.full_like(mean, np.inf), unlimited.copy()
        log_age[rows], rate[rows] = units.best(rows, peak[rows], start[rows])
        # Only the lognormal's hazard falls again, so that its minimum can lose to no limit.
        loses = (rate >= unlimited) & (kind == "lognormal")
        log_age[loses], rate[loses] = np.inf, unlimited[loses]
        # Where being down costs less than running, or the equation changes its sense.
        odd = (units.preventive <= (1 + NEAR) * rate * units.preventive_time) | np.isnan(in_service)
        rate[odd | ((units.gain <= 0) & (units.lag > 0))] = np.nan
        cdf = units.family.cdf(shape, log_age)
        alive = scale * np.where(log_age == np.inf, mean, units.family.in_service(shape, log_age))
        down = costs.preventive_time * (1 - cdf) + costs.failure_time * cdf
        cycle = cdf, alive + down, down / (alive + down)
        return np.array([np.exp(log_age) * scale, rate / scale, *cycle, unlimited / scale])


def _whole_life(units: _Units, rows: Ints) -> tuple[Floats, Floats]:
    if units.discounts:
        return units.served(rows, np.full(rows.size, np.inf))
    return np.ones(rows.size), units.family.mean(units.shape[rows])


def cost_rates(kind: str, shape: Floats, scale: Floats, costs: Costs, ages: Floats) -> Floats:
    with np.errstate(all="ignore"):
        units = _Units(kind, shape, scale, costs)
        rates: Floats = units.priced(np.arange(shape.size), np.log(ages / scale))[0] / scale
        return rates


def near_best_ages(kind: str, shape: Floats, scale: Floats, costs: Costs, best: Floats) -> Floats:
    """Rows of the ends of the range within `NEAR` of the `best`, which `best_ages` gave."""
    with np.errstate(all="ignore"):
        units, every = _Units(kind, shape, scale, costs), np.arange(shape.size)
        log_age, most = np.log(best[0] / scale), (1 + NEAR) * best[1] * scale
        last = units.family.end(shape, _SPENT)
        good, youngest = np.minimum(log_age, last), np.full_like(last, _YOUNGEST)
        start = np.where(log_age == np.inf, np.log(units.family.mean(shape)), good - 0.1)
        low, high = units.crossing(every, most, good, youngest, start), np.full_like(last, np.inf)
        rows = np.flatnonzero(best[5] * scale > most)
        high[rows] = units.crossing(rows, most, good[rows], last[rows], good[rows] + 0.1)
        if kind == "lognormal":  # its cost rate may pass the mark and come back
            reach = np.linspace(0, 1, 65)[:, None] ** 2
            for rows, far, end in (
                (log_age < np.inf, last, high),
                (log_age == np.inf, -6 * shape, low),
            ):
                ages = (good + (far - good) * reach)[:, rows]
                index = np.flatnonzero(rows)
                dear = np.array([units.priced(index, row)[0] > most[index] for row in ages])
                first, hit = dear.argmax(axis=0), np.flatnonzero(dear.any(axis=0))
                pair = ages[first[hit] - 1, hit], ages[first[hit], hit]
                end[index[hit]] = units.crossing(index[hit], most, *pair, pair[1])
        ends: Floats = np.exp([low, high]) * scale
    for row in np.flatnonzero(np.isnan(ends).any(axis=0)).tolist():
        life = Lifetime([FAMILIES[kind].life(float(shape[row]), float(scale[row]))])
        own = Costs._make([*(float(term[row]) for term in costs[:-1]), costs.discount_rate])
        cycles = cycles_of(Problem(life, own), "age")
        ends[:, row] = near_best(cycles, False, Optimum(*best[:5, row].tolist()))
    return ends
