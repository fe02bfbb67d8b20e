"""Random allocation problems, and a search for rival designs that uses none of the solvers."""

from dataclasses import replace

import numpy as np

from relopt.solvers.allocation.problem import AllocationProblem
from relopt.solvers.allocation.quantity import UnitsCost, in_series
from relopt.solvers.allocation.variables import ComponentRange, make_range
from relopt.solvers.costs import models as costs
from relopt.structures.evaluate import evaluate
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
            case UnitsCost():
                unit = np.maximum(-np.expm1(np.log1p(-q) / cost.count), cost.unit.best.q)
                return cost.count * component_cost(cost.unit, unit)
            case costs.TableCost():
                return np.interp(p - 1e-15, *np.array(cost.points).T)
            case _:
                return FORMULAS[cost.formula](p, q)


def total_cost(problem, q):
    with np.errstate(over="ignore"):
        return sum(component_cost(choice, q[:, i]) for i, choice in enumerate(problem.ranges))


def best_rival(problem, seed=0, population=300, generations=8):
    """The best cost, or unreliability under a budget, that an evolutionary search can reach."""
    rng = np.random.default_rng(seed)
    best, worst = _limits(problem)
    corners = np.array([0.08, 0.05, 0.02, 1e-4, 1e-30, 1.0])

    def allowed(q):
        if problem.target:
            return unreliability(problem, q) <= problem.target.q
        return total_cost(problem, q) <= problem.budget

    def onto_goal(q):
        """Move one random variable as far as the goal lets it go."""
        moving = _tie(problem, np.zeros_like(q)) < 0
        moving[np.arange(len(q)), rng.integers(len(best), size=len(q))] = True
        for tie in problem.ties:
            moving[:, list(tie)] = moving[:, list(tie)].any(axis=1, keepdims=True)
        safe, bold = (best, worst) if problem.target else (worst, best)
        safe, bold = np.where(moving, safe, q), np.where(moving, bold, q)
        for _ in range(26):
            middle = np.where(moving, np.sqrt(safe * bold), q)
            fine = allowed(middle)[:, None]
            safe, bold = np.where(fine, middle, safe), np.where(fine, bold, middle)
        return safe

    elite = _random_designs(problem, rng, population)
    for generation in range(generations):
        q = elite[rng.integers(len(elite), size=population)]
        q = q * np.exp(rng.normal(size=q.shape) * 0.6**generation * (rng.random(q.shape) < 0.5))
        q = np.where(rng.random(q.shape) < 0.15, rng.choice(corners, q.shape), q)
        q = _tie(problem, np.vstack([elite, onto_goal(_tie(problem, q))]))
        value = total_cost(problem, q) if problem.target else unreliability(problem, q)
        value = np.where(allowed(q), value, np.inf)
        elite = q[np.argsort(value)[: population // 10]]
    return value.min()
