"""Designs for availability against a list of them all, each bank by its own Markov chain."""

import math
import random
from collections import defaultdict
from itertools import product

import numpy as np
import pytest
from randomness import seeds

import relopt as ro
from relopt.solvers.redundancy.bank_bounds import larger_banks
from relopt.structures.repairable.evaluation import Evaluator
from relopt.structures.repairable.systems import Bank, Part

pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")
HORIZON = 1000
STRUCTURES = {
    "series(a, b, c)": lambda a, b, c: a + (1 - a) * (b + (1 - b) * c),
    "series(a, parallel(b, c))": lambda a, b, c: a + (1 - a) * b * c,
    "k_of_n(2, a, b, c)": lambda a, b, c: a * b + (1 - a) * b * c + a * (1 - b) * c,
}


def stationary(moves, start):
    """By state reduction, which subtracts nothing."""
    states, rates = [start], defaultdict(float)
    for i, state in enumerate(states):
        for after, rate in moves(state):
            if rate and after not in states:
                states.append(after)
            if rate:
                rates[i, states.index(after)] += rate
    matrix = np.zeros((len(states), len(states)))
    matrix[tuple(zip(*rates, strict=True))] = list(rates.values())
    for i in range(len(states) - 1, 0, -1):
        matrix[:i, i] /= matrix[i, :i].sum()
        matrix[:i, :i] += np.outer(matrix[:i, i], matrix[i, :i])
    shares = np.ones(len(states))
    for i in range(1, len(states)):
        shares[i] = shares[:i] @ matrix[:i, i]
    return dict(zip(states, shares / shares.sum(), strict=True))


def bank(row, n, k, rules, idle, crews, level):
    """Unavailability, frequency and running cost. With a `level`, it is repaired only when down.

    A state is the units working, the crews on their way, and the phase of a lone crew's repair.
    """
    rate, mttr, phases = 1 / row["mtbf"], row["repair"].mean, int(row["repair"].shape)
    travel, setup = (rules[key].mean if key in rules else 0 for key in ("travel", "setup"))
    dud = rules.get("start_failure", 0) * (idle != "active")
    idle = {"active": 1, "cold": 0}.get(idle, idle)
    job = level and travel + setup + (level - k + 1) * mttr

    def busy(working):
        return working < k if level else min(n - working, crews)

    def failures(working):
        spares = working - k
        for duds in range(spares + 1):
            yield working - 1 - duds, k * rate * dud**duds * (1 - dud * (duds < spares))
        if spares > 0:
            yield working - 1, spares * idle * rate

    def moves(state):
        working, away, phase = state
        for left, each in failures(working):
            called = (busy(left) - busy(working)) * bool(travel and not level)
            yield (left, away + called, phase), each
        if level:
            yield (level, 0, 0), (working < k) / job
            return
        done = (working + 1, away, 0) if phase == phases - 1 else (working, away, phase + 1)
        yield done, (busy(working) - away) * phases / mttr
        yield (working, away - 1, phase), away and away / travel

    down = frequency = repairs = labour = callouts = 0
    for (working, _, _), share in stationary(moves, (level or n, 0, 0)).items():
        down, labour = down + share * (working < k), labour + share * busy(working)
        for left, each in failures(working):
            frequency += share * each * (left < k)
            repairs += share * each * (working - left)
            callouts += share * each * (busy(left) - busy(working))
    paid = rules["crew_cost"] * crews if "crew_cost" in rules else 0
    return down, frequency, paid + priced(rules, repairs, labour, callouts)


def priced(rules, *work):
    return np.dot([rules.get(f"{x}_cost", 0) for x in ("repair", "labour", "callout")], work)


def independent(rows, counts, rules):
    """The same from every state of the units and of their common cause."""
    units = [row for row, n in zip(rows, counts, strict=True) for _ in range(n)]
    p = [row["mtbf"] / (row["mtbf"] + row["repair"].mean) for row in units]
    beta, leader = rules.get("beta", 0), units[np.argmax(p)]
    shock = max(p) ** beta
    own = [x / shock for x in p]
    rates = [
        math.log(y) / math.log(x) / row["mtbf"] for x, y, row in zip(p, own, units, strict=True)
    ]
    sizes = [row["capacity"] if "demand" in rules else 1 for row in units]
    down, frequency = 1 - shock, 0
    for state in product((0, 1), repeat=len(units)):
        share = shock * math.prod(x if up else 1 - x for x, up in zip(own, state, strict=True))
        spare = np.dot(sizes, state) - rules.get("demand", rules.get("k"))
        fatal = sum(
            r for r, up, size in zip(rates, state, sizes, strict=True) if up and size > spare
        )
        down += share * (spare < 0)
        frequency += share * (spare >= 0) * (fatal + beta / leader["mtbf"])
    failing = sum(x / row["mtbf"] for x, row in zip(p, units, strict=True))
    return down, frequency, priced(rules, failing, len(p) - sum(p), failing)


def ways(rows, rules, most):
    """By counts, each way's unavailability, frequency, running cost, price and weight."""
    found = defaultdict(list)
    for counts in product(range(most + 1), repeat=len(rows)):
        held = [(row, n) for row, n in zip(rows, counts, strict=True) if n]
        size = sum(n * (row["capacity"] if "demand" in rules else 1) for row, n in held)
        if sum(counts) > most or size < rules.get("demand", rules.get("k")):
            continue
        price = sum(row.get("prices", {}).get(n) or n * row["cost"] for row, n in held)
        use = price, sum(n * row["weight"] for row, n in held)
        if "crews" not in rules:
            if len(held) == 1 or not any("prices" in row for row, _ in held):
                found[counts].append((*independent(rows, counts, rules), *use))
        elif len(held) == 1:
            row, n = held[0]
            k = rules.get("k") or math.ceil(rules["demand"] / row["capacity"])
            levels = {"restore_one": [k], "restore_all": [n], "restore_to": range(k, n + 1)}
            for idle, crews, policy in product(rules["standby"], rules["crews"], rules["policies"]):
                for level in (
                    levels.get(policy, [None]) if crews == 1 or policy not in levels else ()
                ):
                    run = bank(row, n, k, rules, idle, n if crews == "unlimited" else crews, level)
                    found[counts].append((*run, *use))
    if rules.get("optional"):
        found[(0,) * len(rows)].append((1, 0, 0, 0, 0))
    return found


def random_slot(rng):
    rules = rng.choice([{"k": 1}, {"k": 2}, {"demand": 2}]) | {"optional": rng.random() < 0.2}
    rules |= {f"{x}_cost": rng.uniform(0, 1) for x in ("repair", "callout") if rng.random() < 0.6}
    rules |= {"labour_cost": rng.uniform(0, 0.05)} if rng.random() < 0.5 else {}
    if rng.random() < 0.25:
        return rules | {"beta": rng.choice([0, 0.1])}, rng.choice([1, 2])
    rules["crews"] = rng.choice([[1], [1, 2], [1, 3], [1, "unlimited"]])
    rules |= {} if "unlimited" in rules["crews"] else {"crew_cost": rng.uniform(0, 0.01)}
    rules["standby"] = rng.choice([["active"], ["cold"], ["active", 0.3]])
    rules |= {"start_failure": rng.choice([0, 0.1])} if rules["standby"] != ["active"] else {}
    batch = rng.choice([None, "restore_to", "restore_to", "restore_all", "restore_one"])
    rules["policies"] = ["preempt_resume", batch] if batch else ["head_of_line"]
    rules |= {"setup": ro.Deterministic(rng.uniform(1, 9))} if batch and rng.random() < 0.5 else {}
    rules |= {"travel": ro.Exponential(mean=rng.uniform(1, 9))} if rng.random() < 0.3 else {}
    return rules, rng.choice([1, 2]) if rules["crews"] == [1] else 1


def random_rows(rng, slot, phases):
    return [
        {
            "slot": slot,
            "name": f"size {size}",
            "capacity": size,
            "mtbf": rng.uniform(20, 200),
            "repair": ro.Gamma(phases, rng.uniform(1, 12) / phases),
            "cost": rng.uniform(1, 4) * size,
            "weight": rng.randint(1, 4),
        }
        for size in (1, 2)
    ]


def random_study(seed, most):
    """Its arguments, and for every design: unavailability, frequency, running, price and weight."""
    rng = random.Random(seed)
    structure, tied, quantity = (
        rng.choice(list(STRUCTURES)),
        rng.random() < 0.3,
        rng.choice([1, 1, 3]),
    )
    rules, phases = zip(*(random_slot(rng) for _ in "abc"), strict=True)
    rules, alike = list(rules), tied and rng.random() < 0.4
    rows = [random_rows(rng, slot, each) for slot, each in zip("abc", phases, strict=True)]
    components = {"a": {"quantity": quantity}}
    if tied:
        rows[1] = rows[2] = random_rows(rng, "X", 1)
        rules[2] = rules[1] if alike else rules[2]
        components |= {name: {"part_number": "X"} for name in "bc"}
    catalogue = [dict(row) for each in rows[: 3 - tied] for row in each]
    if rng.random() < 0.3:  # three cost less than two
        price = rows[0][0]["cost"]
        rows[0][0]["prices"] = {n: price * (0.5 + (n - 3) ** 2) for n in range(1, most + 1)}
        catalogue[0]["cost"] = f"{price} * (0.5 + (n - 3) * (n - 3))"
    a, b, c = (ways(*each, most) for each in zip(rows, rules, strict=True))
    pairs = [
        pair
        for one, other in product(b, c)
        if one == other or not tied
        for pair in (zip(b[one], c[one], strict=True) if alike else product(b[one], c[other]))
    ]
    a = np.array([way for each in a.values() for way in each], float).T[:, :, None]
    b, c = np.array(pairs, float).transpose(1, 2, 0)[:, :, None]
    a[1:] *= quantity
    a[1], a[0] = a[1] * (1 - a[0]) ** (quantity - 1), 1 - (1 - a[0]) ** quantity
    fails, q = STRUCTURES[structure], [a[0], b[0], c[0]]
    frequency = sum(
        x[1] * (fails(*q[:i], 1, *q[i + 1 :]) - fails(*q[:i], 0, *q[i + 1 :]))
        for i, x in enumerate((a, b, c))
    )
    designs = np.array([fails(*q), frequency, *(a + b + c)[2:]]).reshape(5, -1)
    slots = dict(zip("abc", rules, strict=True))
    study = {"system": ro.structure(structure), "catalogue": catalogue, "slots": slots}
    return study | {"components": components, "max_units": most}, designs, rng


@pytest.mark.parametrize("seed", seeds(14))
def test_each_goal_gets_the_best_of_all_designs(seed):
    study, (down, frequency, running, price, weight), rng = random_study(seed, 4)
    spent, heaviest = price + HORIZON * running, rng.choice(weight)
    fits, goal = weight <= heaviest, math.sqrt(down.min() * np.median(down)) * 1.001
    study |= {"limits": {"weight": heaviest}, "horizon": HORIZON}

    def check(result, values, allowed):
        if not allowed.any():
            assert result.status == "infeasible"
            assert result.best_unavailability == pytest.approx(down[fits].min(), rel=1e-7)
            return
        assert result.status == "optimal"
        same = np.isclose(down, result.unavailability, rtol=1e-7, atol=0) & allowed
        same &= np.isclose(HORIZON * running, result.cost_by_item["running"], rtol=1e-7)
        same &= np.isclose(price, result.cost_by_item["purchase"])
        assert (result.failure_frequency is None) == (not result.used["cost"])  # nothing is built
        same &= np.isclose(frequency, result.failure_frequency or 0, rtol=1e-6, atol=1e-15)
        assert values[same].min() == pytest.approx(values[allowed].min(), rel=1e-7)

    check(ro.allocate_redundancy(**study), down, fits)
    check(ro.allocate_redundancy(**study, max_unavailability=goal), spent, fits & (down <= goal))
    lost = rng.choice([0, 0.1, 1, 30])
    check(ro.allocate_redundancy(**study, downtime_cost=lost), spent + HORIZON * lost * down, fits)
    both = ro.allocate_redundancy(
        **study, downtime_cost=lost, max_unavailability=goal, frontier=True
    )
    check(both, spent + HORIZON * lost * down, fits & (down <= goal))
    order = np.flatnonzero(fits)[np.argsort(spent[fits])]
    points = np.array([(x.used[both.minimize], x.unavailability) for x in both.frontier])
    reached = points[np.searchsorted(points[:, 0], spent[order] * (1 + 1e-7)) - 1, 1]
    assert (reached <= down[order] * (1 + 1e-7)).all()


@pytest.mark.parametrize("seed", seeds(5))
def test_with_no_max_units_no_larger_bank_is_missed(seed):
    rng = random.Random(seed)
    rules = {"crews": [1], "standby": [rng.choice(["active", "cold", 0.2])], "k": rng.randint(1, 9)}
    rules |= {"policies": [rng.choice(["preempt_resume", "restore_all"])], "callout_cost": 5}
    row = random_rows(rng, "a", 1)[0] | {"mtbf": 60, "cost": rng.choice([0.5, 2])}
    down, _, running, price, _ = np.array([x for (x,) in ways([row], rules, 60).values()]).T
    total = price + HORIZON * (running + 0.2 * down)
    result = ro.allocate_redundancy(
        ro.series("a"), [row], slots={"a": rules}, downtime_cost=0.2, horizon=HORIZON
    )
    assert result.status == "optimal"
    assert result.life_cycle_cost <= total.min() * (1 + 1e-9)
    if (n := sum(result.slots["a"].units.values())) <= 60:
        assert result.life_cycle_cost == pytest.approx(total[n - rules["k"]], rel=1e-9)


@pytest.mark.parametrize("seed", seeds(30))
def test_no_larger_bank_beats_the_bounds(seed):
    rng, evaluator = random.Random(seed), Evaluator()
    policy = rng.choice(["restore_all", "preempt_resume", "preempt_resume"])
    crews = 1 if policy == "restore_all" else rng.choice([1, 1, 2, 7, None])
    repair = rng.choice([ro.Exponential(mean=1), ro.Deterministic(1.0)][: 1 + (crews == 1)])
    k, unit = rng.randint(1, 6), Part("bank", 10 ** rng.uniform(-2, 0.3), repair)
    rules = {
        "standby": rng.choice([0, 0.2, 1]),
        "start_failure": rng.choice([0, 0, 0.3]),
        "travel": rng.choice([None, None, ro.Exponential(mean=2)]),
        "setup": rng.choice([None, ro.Deterministic(3.0)]),
        "crews": crews,
    }
    n = k + rng.randint(0, 4)
    listed, edges = Bank(n, k, unit, **rules), n + np.array([1.0, 2, 5, 9])
    most = np.append(edges[1:] - 1, math.inf)
    bounds = larger_banks(listed, policy, evaluator.long_run(listed, policy), edges, most)
    for more in (1, 2, 4, 5, 8, 9, 16):
        run = evaluator.long_run(Bank(n + more, k, unit, **rules), policy)
        figures = run.unavailability / run.availability, run.repairs, run.busy, run.callouts
        assert (bounds[:, np.searchsorted(most, n + more)] <= np.multiply(figures, 1 + 1e-9)).all()
