"""Allocation under availability, against searches over MTBFs, MTTRs and quotes themselves."""

import itertools
import math

import numpy as np
import pytest
from allocation_rivals import random_system
from randomness import seeds
from scipy.optimize import minimize

import relopt as ro
from relopt.structures.evaluate import evaluate

pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")


def column(parts, key):
    return np.array([part[key] for part in parts.values()], dtype=float)


def unavailability(system, parts, mtbf, mttr):
    down = np.multiply(mttr, column(parts, "duty"))
    log_p = -column(parts, "quantity") * np.log1p(down / mtbf)
    return evaluate(system.modules, np.exp(log_p), -np.expm1(log_p))[1]


def random_plant(rng):
    system = random_system(rng, int(rng.integers(2, 7)), series_parallel=False)
    parts = {
        name: {
            "mtbf": 10 ** rng.uniform(2.7, 5),
            "mttr": rng.uniform(2, 60),
            "duty": rng.choice([1, 1, 0.3]),
            "quantity": int(rng.choice([1, 1, 2, 3])),
            "price": rng.uniform(50, 500),
        }
        for name in system.components
    }
    return system, parts


def check_figures(result, system, parts):
    """The MTBFs and MTTRs that are reported give the availability and the outages that are."""
    mtbf, mttr = ([getattr(result.components[n], key) for n in parts] for key in ("mtbf", "mttr"))
    assert unavailability(system, parts, mtbf, mttr) == pytest.approx(result.unavailability, 1e-9)
    built = {
        n: parts[n] | {"mtbf": u, "mttr": d} for n, u, d in zip(parts, mtbf, mttr, strict=True)
    }
    keys = ("mtbf", "mttr", "duty", "quantity")
    analysis = ro.analyze(system, {n: {k: part[k] for k in keys} for n, part in built.items()})
    assert result.failure_frequency == pytest.approx(analysis.failure_frequency, 1e-9)
    return np.array(mtbf), np.array(mttr)


@pytest.mark.parametrize("seed", seeds(16))
def test_no_local_search_in_mtbf_and_mttr_beats_the_bound(seed):
    rng = np.random.default_rng(seed)
    system, parts = random_plant(rng)
    names, count = list(parts), len(parts)
    is_tied, is_capped, has_budget = seed % 4 == 1, seed % 8 == 2, seed % 4 == 3
    if is_tied:
        parts[names[1]]["mtbf"] = parts[names[0]]["mtbf"]
    u0, d0, units = (column(parts, key) for key in ("mtbf", "mttr", "quantity"))
    factors = rng.uniform(1.1, 2.6, (2, count))
    room = rng.choice([0, 0.5, 2, 4, np.inf], (2, count), p=[0.15, 0.2, 0.25, 0.2, 0.2])
    room[0, :2] += 1
    prices = np.array([column(parts, "price"), rng.uniform(10, 200, count)])
    prices[1, : 2 * is_tied] = room[1, : 2 * is_tied] = 0
    low = np.zeros((2, count))
    low[0, -1] = -rng.choice([0, 1])
    for i, part in enumerate(parts.values()):
        part["cost"] = {"model": "doubling", "factor": factors[0, i]}
        part["max_mtbf"] = u0[i] * math.exp(room[0, i]) if room[0, i] < np.inf else None
        part["min_mttr"] = d0[i] / math.exp(room[1, i]) if room[1, i] < np.inf else None
        if prices[1, i]:
            part["mttr_cost"] = {"price": prices[1, i], "factor": factors[1, i]}
        if low[0, i]:
            part["min"] = 1 / (1 + math.e * d0[i] * part["duty"] / u0[i])

    def costs(gains):
        return units * (prices * factors ** (gains.reshape(2, -1) / math.log(2))).sum(axis=0)

    def log_down(gains):
        longer, shorter = np.exp(gains.reshape(2, -1))
        return math.log(unavailability(system, parts, u0 * longer, d0 / shorter))

    some = np.minimum(room, 1).ravel() * rng.uniform(0.3, 0.95)
    some[1] = some[0]
    options, rules = {"max_unavailability": math.exp(log_down(some))}, []
    objective, goal = (lambda gains: math.log(costs(gains).sum())), log_down
    if has_budget:
        options, objective, goal = {"budget": costs(some).sum()}, goal, objective
    rules.append({"type": "ineq", "fun": lambda gains: goal(some) - goal(gains)})
    if is_tied:
        options["tied"] = [names[:2]]
        rules.append({"type": "eq", "fun": lambda gains: gains[0] - gains[1]})
    if is_capped:
        cap = costs(some)[:2].sum()
        options["constraints"] = [{"name": "cap", "components": names[:2], "max": cap}]
        rules.append({"type": "ineq", "fun": lambda gains: 1 - costs(gains)[:2].sum() / cap})
    result = ro.allocate(system, parts, measure="availability", **options)

    mtbf, mttr = check_figures(result, system, parts)
    gains = np.log([mtbf / u0, d0 / mttr])
    assert (low - 1e-8 <= gains).all()
    assert (gains <= room + 1e-9).all()
    assert costs(gains) == pytest.approx([result.components[n].cost for n in names], 1e-9)
    assert result.added_cost == pytest.approx(result.cost - costs(0 * some).sum(), abs=1e-7)
    bounds = list(zip(low.ravel(), np.minimum(room, 12).ravel(), strict=True))
    starts = some * rng.uniform(0, 1, (3, len(some)))
    found = [minimize(objective, x, bounds=bounds, constraints=rules, tol=1e-10) for x in starts]

    def is_allowed(x, slack):
        misses = (abs(r["fun"](x)) if r["type"] == "eq" else -r["fun"](x) for r in rules)
        return max(misses) <= slack

    rival = math.exp(min(each.fun for each in found if is_allowed(each.x, 1e-8)))
    assert result.status == "optimal"
    assert is_allowed(gains.ravel(), 1e-9)
    assert result.lower_bound <= rival * (1 + 1e-7)
    assert math.exp(objective(gains.ravel())) <= rival * (1 + 1.01e-4)


@pytest.mark.parametrize("seed", seeds(16))
def test_quotes_give_the_best_of_every_way_to_buy(seed):
    rng = np.random.default_rng(seed)
    system, parts = random_plant(rng)
    names, is_tied = list(parts), seed % 2
    groups = [names[i::2] for i in range(2)] if is_tied else [[name] for name in names[:4]]
    quotes, ways = [], []
    for number, group in enumerate(groups):
        today = {key: parts[group[0]][key] for key in ("mtbf", "price")}
        # In a tie, a quote has an MTTR of its own only if all its places have one MTTR today.
        has_mttr = not is_tied or rng.random() < 0.4
        shared = today | ({"mttr": parts[group[0]]["mttr"]} if has_mttr else {})
        for name in group:
            parts[name] |= shared | {"part_number": f"P{number}"}
        offers = [{key: x * rng.uniform(1.1, 4) for key, x in today.items()} for _ in range(3)]
        for offer in offers[: 2 * has_mttr]:
            offer["mttr"] = shared["mttr"] * rng.uniform(0.2, 1)
        sellers = rng.choice(["Acme", "Bolt"], 3, replace=True).tolist()
        offers = [x | {"supplier": y} for x, y in zip(offers, sellers, strict=True)]
        offers[0]["supplier"] = "Acme"
        quotes += [offer | {"part_number": f"P{number}"} for offer in offers]
        ways.append([dict.fromkeys(group, offer) for offer in (today, *offers)])
    designs = []
    for way in itertools.product(*ways):
        taken = {name: parts[name] | offer for each in way for name, offer in each.items()}
        spent = {name: part["price"] * part["quantity"] for name, part in taken.items()}
        down = unavailability(system, parts, *(column(parts | taken, k) for k in ("mtbf", "mttr")))
        acme = sum(spent[name] for name in taken if taken[name].get("supplier") == "Acme")
        designs.append((sum(spent.values()), float(down), acme))
    _, limit, cap = designs[rng.integers(len(designs))]
    cap = cap + 1 if seed % 4 > 1 else math.inf
    result = ro.allocate(
        system,
        parts,
        quotes=quotes,
        max_unavailability=limit,
        tied="part_number" if is_tied else (),
        constraints=[{"name": "cap", "group": "Acme", "max": cap}] * (cap < math.inf),
        gap=1e-7,
    )
    least = min(cost for cost, down, acme in designs if down <= limit * (1 + 1e-10) and acme <= cap)
    assert (result.status, result.cost) == ("optimal", pytest.approx(least, 1e-7))
    check_figures(result, system, parts)
