"""Random allocation problems, and a search for rival designs that uses none of the solvers."""

from dataclasses import replace

import numpy as np

from relopt.solvers.allocation.problem import AllocationProblem
from relopt.solvers.allocation.quantity import UnitsCost, in_series
from relopt.solvers.allocation.variables import ComponentRange, make_range
from relopt.solvers.costs import models as costs
from relopt.solvers.costs.mean_times import Lever, MeanTimesCost
from relopt.structures.evaluate import evaluate, gradient
from relopt.structures.inputs import constructors as forms
from relopt.structures.probability import Probability

MODELS = (
    "power",
    "log",
    "linear",
    "mettas",
    "table",
    "steps",
    "catalogue",
    "formula",
    "doubling",
    "mean_times",
    "units",
)
FORMULAS = {
    "3 * tan(pi / 2 * p * 0.999) + 1": lambda p, q: 3 * np.tan(np.pi / 2 * p * 0.999) + 1,
    "20 * sqrt(p)": lambda p, q: 20 * np.sqrt(p),
    "0.5 * (-1 / log(p)) ** 0.7": lambda p, q: 0.5 * (-1 / np.log1p(-q)) ** 0.7,
    "30 / (1 + exp(-60 * (p - 0.9))) + 2": lambda p, q: 30 / (1 + np.exp(-60 * (p - 0.9))) + 2,
}


def random_choice(rng, model):
    if model == "units":
        return in_series(random_choice(rng, rng.choice(MODELS[:-1])), int(rng.integers(2, 5)))
    low = round(rng.choice([rng.uniform(0.6, 0.9), rng.uniform(0.05, 0.6)], p=[0.85, 0.15]), 2)
    high = rng.choice([0.99, 0.999, 0.99999, 1.0])
    grid = [low, *(p for p in (0.92, 0.95, 0.98) if rng.random() < 0.8), min(high, 0.9999)]
    if model in ("table", "steps", "catalogue"):
        places = grid if model == "table" else np.repeat(grid, 2)[1:]
        rises = rng.uniform(0.5, 9, len(places)).round(2)
        if model == "catalogue":
            rises[1::2] = 0
        cost = costs.TableCost(list(zip(places, np.cumsum(rises), strict=True)))
    elif model == "doubling":
        present = Probability.of_working(rng.choice([low, 0.91]))
        cost = costs.DoublingCost(factor=rng.uniform(1.02, 2.5))._priced(
            rng.uniform(3, 20), present
        )
    elif model == "mean_times":
        present = rng.choice([low, 0.91])
        below = np.log((1 - present) / present * low / (1 - low))
        levers = [
            Lever(rng.uniform(1, 20), rng.choice([0, *rng.uniform(0.03, 1.3, 6)]), start, room)
            for start, room in ((below, rng.choice([3, 4, np.inf])), (0, rng.choice([0, 1, 2])))
        ]
        cost = MeanTimesCost(Probability.of_working(present), levers)
        high = min(high, cost.best.p - 1e-12 * (cost.best.q > 0))
    else:
        cost = {
            "power": costs.PowerCost(rng.uniform(1, 5), rng.uniform(0.2, 1.3)),
            "log": costs.LogCost(rng.uniform(2, 9)),
            "linear": costs.LinearCost(rng.uniform(50, 120)),
            "mettas": costs.MettasCost(rng.uniform(0.3, 0.95)),
            "formula": costs.FormulaCost(str(rng.choice(list(FORMULAS)))),
        }[model]
    return make_range(Probability.of_working(low), Probability.of_working(high), cost)


def random_system(rng, size, *, series_parallel):
    parts = [f"c{i}" for i in range(size)]
    while len(parts) > 1:
        count = min(len(parts), int(rng.integers(2, 4 if series_parallel else 6)))
        group = [parts.pop(int(rng.integers(len(parts)))) for _ in range(count)]
        if series_parallel or count == 2 or rng.random() < 0.3:
            parts.append((forms.series, forms.parallel)[rng.integers(2)](*group))
        elif count == 5:
            a, b, c, d, e = group
            paths = [(a, b), (c, d), (a, e, d), (c, e, b)]
            parts.append(forms.parallel(*(forms.series(*path) for path in paths)))
        else:
            parts.append(forms.k_of_n(int(rng.integers(2, count)), *group))
    return forms.series(parts[0])


def random_problem(seed, size, *, series_parallel=False, models=MODELS, tied=False, budget=False):
    """A problem whose goal is that of a random design, so that it can be met."""
    rng = np.random.default_rng(seed)
    tree = random_system(rng, size, series_parallel=series_parallel).modules
    models = [rng.choice(models)] if rng.random() < 0.5 else models
    choices = [random_choice(rng, rng.choice(models)) for _ in tree.names]
    if size > 2 and rng.random() < 0.3:
        choices[0] = ComponentRange(*[Probability.of_working(0.995)] * 2)
    ties = ()
    if tied and size > 1:
        ties = (
            tuple(sorted(rng.choice(size, min(size, rng.integers(2, 4)), replace=False).tolist())),
        )
        for i in ties[0]:
            choices[i] = choices[ties[0][0]]
    problem = AllocationProblem(tree, tuple(choices), ties=ties)
    q = _tie(problem, _random_designs(problem, rng, 1, inside=True))
    if budget:
        return replace(problem, budget=float(total_cost(problem, q)[0]))
    return replace(problem, target=Probability.of_failing(float(unreliability(problem, q)[0])))


def _limits(problem):
    return np.array([[max(c.best.q, 1e-18), c.worst.q] for c in problem.ranges]).T


def _random_designs(problem, rng, count, inside=False):
    best, worst = _limits(problem)
    share = (
        rng.uniform(0.1, 0.8, (count, len(best)))
        if inside
        else rng.uniform(-0.3, 1.2, (count, len(best)))
    )
    return best + (worst - best) * 10 ** (-(1.5 if inside else 4) * share)


def _tie(problem, q):
    q = np.clip(q, *_limits(problem))
    for tie in problem.ties:
        q[:, list(tie)] = q[:, [tie[0]]]
    return q


def unreliability(problem, q):
    return evaluate(problem.tree, 1 - q, q)[1]


def component_cost(choice, q):
    cost, p = choice.cost, 1 - q
    with np.errstate(all="ignore"):
        match cost:
            case None:
                return 0 * q
            case costs.PowerCost():
                return cost.scale * q**-cost.exponent
            case costs.LogCost():
                return -cost.scale * np.log(q)
            case costs.LinearCost():
                return cost.scale * p
            case costs.MettasCost():
                ratio = (choice.worst.q - q) / (q - choice.best.q)
                return cost.scale * np.exp((1 - cost.feasibility) * ratio)
            case costs.DoublingCost():
                return cost.price * cost.factor ** np.log2(cost._present_w / -np.log1p(-q))
            case MeanTimesCost():
                return _cheapest_split(cost, np.log(cost.present.q / cost.present.p * p / q))
            case UnitsCost():
                unit = np.maximum(-np.expm1(np.log1p(-q) / cost.count), cost.unit.best.q)
                return cost.count * component_cost(cost.unit, unit)
            case costs.TableCost():
                return np.interp(p - 1e-15, *np.array(cost.points).T)
            case _:
                return FORMULAS[cost.formula](p, q)


def _cheapest_split(cost, gain):
    """The sum is convex in the MTTR's gain, so its least is where it is flat, or else at an end."""
    up, down = cost.levers
    if up.power and down.power:
        flat = np.log(up.price * up.power / (down.price * down.power)) + up.power * gain
        flat = flat / (up.power + down.power)
    else:
        flat = np.inf if up.power else -np.inf
    shorter = np.clip(np.clip(flat, gain - up.high, gain - up.low), down.low, down.high)
    shorter = np.where(np.isfinite(gain), shorter, down.high * bool(up.power))
    longer = up.power * (gain - shorter) if up.power else 0
    return up.price * np.exp(longer) + down.price * np.exp(down.power * shorter)


def total_cost(problem, q):
    with np.errstate(over="ignore"):
        return sum(component_cost(choice, q[:, i]) for i, choice in enumerate(problem.ranges))


def _corners(choice):
    """The unreliabilities where an optimum tends to rest: the limits, and a table's points."""
    if isinstance(choice.cost, UnitsCost):
        return -np.expm1(choice.cost.count * np.log1p(-_corners(choice.cost.unit))) * (1 + 1e-14)
    points = choice.cost.points if isinstance(choice.cost, costs.TableCost) else ()
    return np.array([choice.best.q, choice.worst.q, *(1 - p for p, _ in points)])


def _goal_seeker(problem, corners):
    """A function that moves one random variable of each design until the goal is just met."""
    size = len(problem.ranges)
    best, worst = _limits(problem)
    together = np.eye(size, dtype=bool)
    for tie in problem.ties:
        together[np.ix_(tie, tie)] = True
    grid = np.vstack([np.geomspace(worst, best, 8000), corners])
    grid = _tie(problem, np.sort(grid, axis=0)[::-1])
    prices = np.array([component_cost(c, grid[:, i]) for i, c in enumerate(problem.ranges)])
    prices = together @ np.minimum(prices, 1e300)

    def onto_goal(q, chosen):
        moving = together[chosen]
        if problem.target:
            # Unreliability is linear in one component, so this step of Newton's is exact.
            _, fails, slopes = gradient(problem.tree, 1 - q, q)
            slope = (slopes * moving).sum(axis=1) + 1e-300
            step = (problem.target.q * (1 - 1e-14) - fails) / slope
            return _tie(problem, q + moving * step[:, None])
        budget = problem.budget * (1 + 1e-14)
        left = budget - total_cost(problem, np.where(moving, worst, q))
        reach = np.empty(len(q))
        for _ in range(2):
            for i, price in enumerate(prices):
                reach[chosen == i] = np.interp(left[chosen == i], price - price[0], grid[:, i])
            q = np.where(moving, reach[:, None], q)
            # Interpolating a concave cost overspends a little, which the second pass takes back.
            left -= 2 * np.clip(total_cost(problem, q) - budget, 0, 1e-3 * budget)
        return q

    return onto_goal


def best_rival(problem, seed=0, islands=16, members=16, generations=180):
    """The least cost, or unreliability under a budget, that differential evolution can reach.

    The islands evolve apart, so that they settle in different local optima. Two thirds of the way
    through, half of them give way to copies of the best.
    """
    count, size = islands * members, len(problem.ranges)
    corners = np.array([np.resize(_corners(c), 60) for c in problem.ranges]).T
    rng, onto_goal = np.random.default_rng(seed), _goal_seeker(problem, corners)
    free = [i for i, choice in enumerate(problem.ranges) if choice.cost] or [0]
    first = np.arange(count) // members * members

    def judge(q):
        fails, cost = unreliability(problem, q), total_cost(problem, q)
        if problem.target:
            return np.maximum(fails - problem.target.q, 0), cost
        # A budget may be exactly the price of some catalogue parts, up to rounding.
        return np.maximum(cost - problem.budget * (1 + 1e-13), 0), fails

    q = _tie(problem, _random_designs(problem, rng, count))
    excess, value = judge(q)
    for generation in range(generations):
        order = np.lexsort((value, excess, first))
        if generation == 2 * generations // 3:
            leaders = order[::members]
            winner = np.lexsort((value[leaders], excess[leaders]))[0]
            order[: count // 2] = np.resize(order.reshape(islands, -1)[winner], count // 2)
        q, excess, value = q[order], excess[order], value[order]
        # A step towards one of the island's leaders, plus the difference of two of its members.
        leader, a, b = (
            q[first + rng.integers(n, size=count)] for n in (members // 8, members, members)
        )
        trial = q * (leader / q * a / b) ** rng.uniform(0.3, 0.9, (count, 1))
        trial = np.where(rng.random(q.shape) < rng.uniform(0.3, 1.5, (count, 1)), trial, q)
        # Some variables jump, since no small step crosses a step in a cost.
        corner = corners[rng.integers(len(corners), size=q.shape), np.arange(size)]
        jump = np.where(rng.random(q.shape) < 0.6, corner, _random_designs(problem, rng, count))
        odds = rng.choice([0, 0, 1, 2], (count, 1)) / size
        trial = _tie(problem, np.where(rng.random(q.shape) < odds, jump, trial))
        trial = onto_goal(trial, rng.choice(free, count))
        its_excess, its_value = judge(trial)
        better = (its_excess < excess) | (its_excess == excess) & (its_value <= value)
        q[better], excess[better], value[better] = (
            trial[better],
            its_excess[better],
            its_value[better],
        )
    return value[excess == 0].min(initial=np.inf)
