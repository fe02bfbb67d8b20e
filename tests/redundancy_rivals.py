"""Redundancy problems at random, and their answers by listing every design or by a search."""

import itertools
import math
from fractions import Fraction
from functools import cache

import numpy as np

import relopt as ro

RESOURCES = ("cost", "weight", "volume")
BRIDGE = ro.from_paths([list(path) for path in ("ab", "cd", "aed", "ceb")])
SYSTEMS = (
    ro.series(*"abcd"),
    ro.series(ro.parallel("a", ro.series("b", "c")), "d", ro.parallel("e", "f")),
    ro.series(ro.k_of_n(2, *"abc"), ro.parallel("d", "e"), ro.parallel("f", "g"), "h"),
    ro.series(BRIDGE, "f"),
    BRIDGE,
    ro.parallel(ro.series(*"abc"), ro.series(*"def")),
    ro.from_paths([["a", "b"], ["a", "b", "c"], ["d"]]),
)


def slot_unreliability(chances, k):
    """The chance that fewer than k of these units work, over every state of the units."""
    states = itertools.product((False, True), repeat=len(chances))
    return sum(
        math.prod(1 - q if up else q for up, q in zip(state, chances, strict=True))
        for state in states
        if sum(state) < k
    )


def fillings(rows, k, max_units, mixing, optional=False):
    """A row for each way to fill one slot: its unreliability, then its resources."""
    return np.array(
        [
            [
                slot_unreliability([row["unreliability"] for row in units], k),
                *(sum(row[key] for row in units) for key in RESOURCES),
            ]
            for count in [0] * optional + list(range(k, max_units + 1))
            for units in itertools.combinations_with_replacement(rows, count)
            if mixing or all(row is units[0] for row in units)
        ]
    )


def every_design(system, ways):
    """The unreliability and the resources of every combination of the slots' `ways`."""
    grids = np.meshgrid(*(np.arange(len(each)) for each in ways), indexing="ij", sparse=True)
    chosen = [each[grid] for each, grid in zip(ways, grids, strict=True)]
    chances = {name: each[..., 0] for name, each in zip(system.components, chosen, strict=True)}
    fails = np.ravel(system.unreliability(unreliabilities=chances))
    return fails, sum(each[..., 1:] for each in chosen).reshape(len(fails), -1)


def random_problem(rng, system, most_designs=40_000):
    """The catalogue, the options other than the goal, and the ways to fill each slot."""
    share = most_designs ** (1 / len(system.components))
    scale, digits = rng.choice([1, 1, 1, 1e-3, 1e-12]), rng.choice([0, 2, 9])
    catalogue, slots, ways = [], {}, []
    for slot in system.components:
        while True:
            k = rng.choice([1, 1, 1, 2])
            rules = {"k": k, "max_units": k + rng.randint(0, 3), "mixing": rng.random() < 0.7}
            rules["optional"] = rng.random() < 0.3
            rows = [
                {"slot": slot, "name": f"t{kind}"}
                | {"unreliability": rng.choice([scale * rng.uniform(0.01, 0.7)] * 30 + [0, 1])}
                | {key: round(rng.uniform(0.3, 6), digits) for key in RESOURCES}
                for kind in range(rng.randint(1, 3))
            ]
            if len(options := fillings(rows, **rules)) <= share:
                break
        catalogue += rows
        slots[slot] = rules
        ways.append(options)
    return catalogue, slots, ways


def absorbed(start, moves):
    """The chance that a chain is in the state None at time 1. `moves` gives rates and states.

    It is a series of positive terms in the steps of a faster clock.
    """
    states, rates = [None, start], {}
    for state in states:
        for rate, to in moves(state) if state is not None else ():
            states += [to] * (to not in states)
            rates[state, to] = rates.get((state, to), 0) + rate
    step = np.array([[rates.get((a, b), 0.0) for b in states] for a in states])
    clock = step.sum(axis=1).max() + 1
    step += np.diag(clock - step.sum(axis=1))
    term, total = np.eye(len(states))[1] * math.exp(-clock), 0.0
    for count in range(1, int(3 * clock) + 50):
        term = term @ step / count
        total += term[0]
    return total


@cache
def standby_unreliability(hazards, k, dormancy, start_failure):
    """Units of these `hazards` start in turn. A state is the running units and the idle ones."""

    def moves(state):
        running, idle = state
        for i, hazard in enumerate(idle):
            yield dormancy * hazard, (running, idle[:i] + idle[i + 1 :])
        for i, hazard in enumerate(running):
            for tried, spare in enumerate(idle):
                after = ((*running[:i], spare, *running[i + 1 :]), idle[tried + 1 :])
                yield hazard * start_failure**tried * (1 - start_failure), after
            yield hazard * start_failure ** len(idle), None

    return absorbed((hazards[:k], hazards[k:]), moves)


def ruled_unreliability(units, rules, standby):
    """Of a slot that holds these rows, from the definitions. None if they are too few."""
    units = sorted(units, key=lambda row: row["unreliability"])
    sizes = [Fraction(str(row["capacity"])) if "demand" in rules else 1 for row in units]
    demand = Fraction(str(rules.get("demand", rules.get("k", 1))))
    if sum(sizes) < demand:
        return None
    hazards = [-math.log1p(-row["unreliability"]) for row in units]
    shock = rules.get("beta", 0) * hazards[0]
    own = tuple(hazard - shock for hazard in hazards)
    if standby == "active":
        working = {0: 1.0}
        for size, hazard in zip(sizes, own, strict=True):
            before, working = working, dict.fromkeys([*working, *(x + size for x in working)], 0.0)
            for total, chance in before.items():
                working[total] -= chance * math.expm1(-hazard)
                working[total + size] += chance * math.exp(-hazard)
        fails = sum(chance for total, chance in working.items() if total < demand)
    else:
        k, switch = math.ceil(demand / sizes[0]), rules.get("switch", 1)
        dormancy = 0 if standby == "cold" else standby
        fails = switch * standby_unreliability(own, k, dormancy, rules.get("start_failure", 0))
        fails -= (1 - switch) * math.expm1(-sum(own[:k]))
    return min(fails - (1 - fails) * math.expm1(-shock), 1.0)


def ruled_fillings(rows, rules):
    """As `fillings`, under any rules."""
    found = [[1.0] + [0.0] * len(RESOURCES)] * rules["optional"]
    for count in range(1, rules["max_units"] + 1):
        for units in itertools.combinations_with_replacement(rows, count):
            for standby in rules["standby"] if rules["mixing"] or units[0] is units[-1] else ():
                if (fails := ruled_unreliability(units, rules, standby)) is not None:
                    found.append([fails, *(sum(row[key] for row in units) for key in RESOURCES)])
    return np.array(found)


def random_rules(rng, most_spares):
    """Any combination that is not refused, and the capacities to go with it."""
    standby = rng.choice([["active"]] * 3 + [["cold"], ["cold", "active"], [0.3], ["active", 1, 0]])
    rules = {"standby": standby, "optional": rng.random() < 0.2, "mixing": rng.random() < 0.8}
    sizes = rng.choice([(35, 50, 100), (0.1, 0.2, 0.7), (33.3, 66.7, 120), (50, 60, 70)])
    if rng.random() < 0.4:
        rules["demand"] = rng.choice([0.3, 0.8]) if sizes[0] < 1 else 100
    else:
        rules["k"] = rng.choice([1, 1, 1, 2, 3])
    if rng.random() < 0.5:
        rules["beta"] = rng.choice([0.01, 0.1, 0.6, 1])
    if standby != ["active"]:
        rules["switch"] = rng.choice([1, 0.99, 0.7, 0])
        rules["start_failure"] = rng.choice([0, 0.03, 0.5])
        rules["mixing"] &= rules.get("k") == 1 and "cold" in standby
    rules["max_units"] = rules.get("k", 2) + rng.randint(0, most_spares)
    return rules, sizes


def random_ruled_problem(rng, system, most_designs=40_000, most_spares=4):
    """As `random_problem`, with demands, common causes and every kind of standby."""
    share = max(most_designs ** (1 / len(system.components)), 3)
    scale, digits = rng.choice([1, 1, 1, 1e-3, 1e-9]), rng.choice([0, 1, 9])
    catalogue, slots, ways = [], {}, []
    for slot in system.components:
        options = ()
        while not 0 < len(options) <= share:
            rules, sizes = random_rules(rng, most_spares)
            rows = [
                {"slot": slot, "name": f"t{kind}", "capacity": rng.choice(sizes)}
                | {"unreliability": rng.choice([scale * rng.uniform(0.01, 0.7)] * 30 + [0])}
                | {key: round(rng.uniform(0.6, 6), digits) for key in RESOURCES}
                for kind in range(rng.randint(1, 3))
            ]
            options = ruled_fillings(rows, rules)
            options = options if len(options) > rules["optional"] else ()
        catalogue += rows
        slots[slot] = rules
        ways.append(options)
    return catalogue, slots, ways


def random_joint_problem(rng, system):
    """Slots that take a stock part, or one made to any unreliability from 0.01 to 0.4.

    Returns the catalogue, the slots' rules, and a function that gives the unreliability, cost and
    weight of designs. In a design, each slot has a `way` from 0 to 3 (made or stock, without or
    with a spare) and the unreliability `q` of its made part.
    """
    catalogue, slots, parts = [], {}, []
    for slot in system.components:
        k, a, b = rng.choice([1, 1, 2]), rng.uniform(0.5, 3), rng.uniform(0.2, 1)
        text, cost = rng.choice(
            [
                (f"{a} * n / q**{b}", lambda q, a=a, b=b: a / q**b),
                (f"{a} * n * sqrt(p)", lambda q, a=a: a * (1 - q) ** 0.5),
                (f"n * (1 - {a} * log(1 - p))", lambda q, a=a: 1 - a * np.log(q)),
            ]
        )
        catalogue += [
            {"slot": slot, "name": "made", "min": 0.6, "max": 0.99, "cost": text, "weight": b},
            {"slot": slot, "name": "stock", "unreliability": 0.1, "cost": 4, "weight": 1},
        ]
        slots[slot] = {"k": k, "max_units": k + 1}
        parts.append((slot, k, cost, b))

    def figures(way, q):
        chances, costs, weights = {}, 0, 0
        for i, (slot, k, cost, weight) in enumerate(parts):
            made, spare = way[:, i] < 2, way[:, i] % 2
            each = np.where(made, q[:, i], 0.1)
            chances[slot] = np.choose(
                spare, [slot_unreliability([each] * n, k) for n in (k, k + 1)]
            )
            costs += (k + spare) * np.where(made, cost(each), 4)
            weights += (k + spare) * np.where(made, weight, 1)
        return system.unreliability(unreliabilities=chances), np.column_stack([costs, weights])

    return catalogue, slots, figures


def joint_designs(size, members):
    """`members` designs with random unreliabilities for each choice of the slots' ways."""
    way = np.repeat(list(itertools.product(range(4), repeat=size)), members, axis=0)
    q = 0.01 * 40 ** np.random.default_rng(0).uniform(-0.2, 1.2, way.shape)
    return way, q.clip(0.01, 0.4)


def best_joint_rival(figures, size, goal, members=24):
    """The best that differential evolution reaches, run apart for each choice of ways."""
    rng = np.random.default_rng(0)
    limits = [goal["limits"].get(key, np.inf) for key in RESOURCES[:2]]

    def judge(way, q):
        fails, uses = figures(way, q)
        shares = np.column_stack([uses / limits, fails / goal.get("max_unreliability", 1)])
        value = uses[:, 0] if "max_unreliability" in goal else fails
        excess = np.maximum(shares - 1, 0).sum(axis=1)
        return np.where(excess > 0, 1e9 * (1 + excess), value)

    way, q = joint_designs(size, members)
    for generations, survivors in ((25, 16), (150, 1)):
        score, first = judge(way, q), np.arange(len(q)) // members * members
        for _ in range(generations):
            leader = q[first + score.reshape(-1, members).argmin(axis=1).repeat(members)]
            a, b = q[first + rng.integers(members, size=(2, len(q)))]
            trial = (q * (leader / q * a / b) ** rng.uniform(0.4, 1, (len(q), 1))).clip(0.01, 0.4)
            its_score = judge(way, trial)
            q, score = (
                np.where((its_score < score)[:, None], trial, q),
                np.minimum(score, its_score),
            )
        kept = np.isin(
            first // members, score.reshape(-1, members).min(axis=1).argsort()[:survivors]
        )
        way, q = way[kept], q[kept]
    return score.min() if score.min() < 1e9 else np.inf


def _tied_ways(rows, members):
    """For each way to fill all `members` alike: each one's unreliability, and their total use."""
    found = [([1.0] * len(members), np.zeros(3))] * all(rules["optional"] for rules, _ in members)
    places = sum(component["quantity"] for _, component in members)
    for count in range(1, min(rules["max_units"] for rules, _ in members) + 1):
        for units in itertools.combinations_with_replacement(rows, count):
            if units[0] is not units[-1] and not all(rules["mixing"] for rules, _ in members):
                continue
            fails = []
            for rules, component in members:
                aged = [
                    row | {"unreliability": -math.expm1(-component["duty"] / row["mtbf"])}
                    for row in units
                ]
                each = [ruled_unreliability(aged, rules, standby) for standby in rules["standby"]]
                if None not in each:
                    fails.append(
                        -math.expm1(component["quantity"] * math.log1p(-min(*each, 1 - 1e-16)))
                    )
            if len(fails) == len(members):
                found.append(
                    (fails, places * np.sum([[row[k] for k in RESOURCES] for row in units], 0))
                )
    return found


def random_tied_problem(rng, system, most_designs=20_000):
    """Arguments with rows by part number, and every design's unreliability and resources.

    Components of one part number may differ in their quantity, their duty and their rules.
    """
    names = list(system.components)
    numbers = {name: f"P{rng.randrange(len(names) // 2 + 2)}" for name in names}
    share = max(most_designs ** (1 / len(set(numbers.values()))), 3)
    scale, digits = rng.choice([1, 1, 1e3, 1e7]), rng.choice([0, 1, 9])
    catalogue, slots, components, chances, uses = [], {}, {}, {}, 0
    for axis, number in enumerate(dict.fromkeys(numbers.values())):
        holders, ways = [name for name in names if numbers[name] == number], ()
        while not 1 < len(ways) <= share:
            rules, sizes = random_rules(rng, 3)
            rows = [
                {"slot": number, "name": f"t{kind}", "capacity": rng.choice(sizes)}
                | {"mtbf": scale * rng.uniform(1, 30)}
                | {key: round(rng.uniform(0.6, 6), digits) for key in RESOURCES}
                for kind in range(rng.randint(1, 3))
            ]
            own = rng.choice([{}, {}, {}, {"beta": 0.05}, {"optional": True}, {"max_units": 3}])
            members = [
                (
                    rules | own if name == holders[0] else rules,
                    {"part_number": number, "quantity": rng.choice([1, 1, 1, 3])}
                    | {"duty": rng.choice([1] * 7 + [0.3])},
                )
                for name in holders
            ]
            ways = _tied_ways(rows, members)
        catalogue += rows
        slots |= {number: rules, holders[0]: own}
        components |= {name: each for name, (_, each) in zip(holders, members, strict=True)}
        shape = [-1 if i == axis else 1 for i in range(len(set(numbers.values())))]
        for name, fails in zip(holders, np.array([way[0] for way in ways]).T, strict=True):
            chances[name] = fails.reshape(shape)
        uses = uses + np.array([way[1] for way in ways]).reshape(*shape, 3)
    fails = np.ravel(system.unreliability(unreliabilities=chances))
    arguments = {"catalogue": catalogue, "slots": slots, "components": components, "time": 1}
    return arguments, fails, uses.reshape(len(fails), 3)


def random_network(rng):
    sites = rng.randint(4, 6)
    pairs = list(itertools.combinations(range(sites), 2))
    ends = [(rng.randrange(v), v) for v in range(1, sites)]
    ends += rng.sample(sorted(set(pairs) - set(ends)), min(len(pairs) - len(ends), 7))
    if rng.random() < 0.3:  # a parallel link and a loop
        ends[-2:] = ends[0], (1, 1)
    terminals = rng.sample(range(sites), rng.choice([2, 3, sites, sites]))
    return ro.network([(u, v, f"l{i}") for i, (u, v) in enumerate(ends)], terminals)


def random_layout_problem(rng):
    """The system, the options but for the goal, and the ways to fill each slot."""
    system, scale = random_network(rng), rng.choice([0.6, 0.2, 0.2, 1e-5])
    alike, flat, digits = rng.random() < 0.4, rng.random() < 0.3, rng.choice([0, 6])
    catalogue, slots, components, ways = [], {}, {}, []

    def row(slot, grade):
        q = scale / (1 + grade) * (1 if alike else rng.choice([rng.random()] * 40 + [0]))
        uses = {key: 1 + grade if flat else round(rng.uniform(0, 9), digits) for key in RESOURCES}
        return {"slot": slot, "name": f"grade{grade}", "unreliability": q} | uses

    for slot in system.components:
        is_plain = (alike and flat) or math.prod(map(len, ways)) > 300
        if not is_plain and ways and rng.random() < 0.15:
            components[slot] = {"unreliability": scale}
            ways.append(np.array([[scale, 0, 0, 0]]))
            continue
        grades, most = (1, 1) if is_plain else rng.choice([(1, 1), (2, 1), (1, 2)])
        rows = [row(slot, grade) for grade in range(grades)]
        slots[slot] = {"max_units": most, "optional": is_plain or not ways or rng.random() < 0.9}
        catalogue += rows
        ways.append(fillings(rows, 1, most, True, slots[slot]["optional"]))
    return system, {"catalogue": catalogue, "slots": slots, "components": components}, ways


def random_goal(rng, fails, uses):
    limited = rng.sample(range(uses.shape[1]), rng.randint(0, uses.shape[1]))
    limits = {RESOURCES[j]: float(np.quantile(uses[:, j], rng.random() ** 2)) for j in limited}
    if rng.random() < 0.5:
        return {"limits": limits}
    goal = float(np.quantile(fails, rng.random() ** 2)) * rng.choice([0.7, 1.001])
    return {"limits": limits, "max_unreliability": min(max(goal, 1e-200), 0.999)}


def best_by_enumeration(goal, fails, uses):
    limits = np.array([goal["limits"].get(key, np.inf) for key in RESOURCES[: uses.shape[1]]])
    fits = (uses <= limits * (1 + 1e-12)).all(axis=1) & (fails <= goal.get("max_unreliability", 1))
    return (uses[:, 0] if "max_unreliability" in goal else fails)[fits].min(initial=np.inf)


def check_optimal(result, goal, best, gap):
    assert result.status == "optimal"
    value = result.used["cost"] if "max_unreliability" in goal else result.unreliability
    assert result.lower_bound <= best * (1 + 1e-12), "a rival beats the bound"
    assert value <= best * (1 + 1.01 * gap) + 1e-250
    assert result.unreliability <= goal.get("max_unreliability", 1) * (1 + 1e-9)
    assert all(result.used[key] <= limit * (1 + 1e-9) for key, limit in goal["limits"].items())
    return value
