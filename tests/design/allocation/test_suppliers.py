"""Caps and floors on suppliers, at the ends of every range, against every possible order."""

import functools
import itertools
import math
import random

import pytest
from randomness import seeds

import relopt as ro
from relopt.solvers.allocation.routes import Routes

pytestmark = pytest.mark.filterwarnings("ignore::relopt.InputWarning")
SYSTEMS = [
    ro.structure("series(a, parallel(series(b, c), d), e)"),
    ro.structure("series(a, k_of_n(2, b, c, d), e)"),
    ro.structure("series(parallel(a, b), parallel(c, d, e))"),
    ro.structure("parallel(series(a, b), series(c, d, e))"),
    ro.from_paths([["a", "b"], ["c", "d"], ["a", "e", "d"], ["c", "e", "b"]]),
]


def random_quotes(rng, numbers):
    """Some are free, and some have another's reliability or price."""
    worst, decades = rng.choice([(0.1, 1.5), (0.7, 0.5), (1e-10, 2), (0.5, 12)])
    dearest, span = rng.choice([(100, 1), (1e-5, 1), (1e9, 1), (1e9, 15)])
    quotes = []
    for number in numbers:
        q, price = worst, dearest
        for k, supplier in enumerate(["Acme", *rng.choices(["Acme", "Bolt", "Crux"], k=2)]):
            q = q if rng.random() < 0.25 else worst * 10 ** -rng.uniform(0, decades)
            price = price if rng.random() < 0.15 else dearest * 10 ** -rng.uniform(0, span)
            quote = {"part_number": number, "name": f"{number}{k}", "supplier": supplier}
            paid = 0.0 if k and rng.random() < 0.1 else price
            quotes.append(quote | {"unreliability": q, "price": paid})
    return quotes


def terms(constraint, parts, order):
    costs = {name: parts[name]["quantity"] * quote["price"] for name, quote in order.items()}
    if "weights" in constraint:
        return [weight * costs[name] for name, weight in constraint["weights"].items()]
    return [costs[name] for name in order if order[name]["supplier"] == constraint["group"]]


@functools.cache
def failed_states(system):
    """The components that work in each."""
    states = (up for size in range(6) for up in itertools.combinations("abcde", size))
    return [up for up in states if not system.reliability({n: float(n in up) for n in "abcde"})]


def figures(system, parts, order):
    """The unreliability and the cost."""
    log_p = {n: parts[n]["quantity"] * math.log1p(-x["unreliability"]) for n, x in order.items()}
    fails = math.fsum(
        math.prod(math.exp(y) if name in up else -math.expm1(y) for name, y in log_p.items())
        for up in failed_states(system)
    )
    cost = math.fsum(parts[name]["quantity"] * quote["price"] for name, quote in order.items())
    return fails, cost


def meets(constraint, parts, order, tolerance):
    used = terms(constraint, parts, order)
    slack = tolerance * sum(map(abs, used))
    low, high = constraint.get("min", -math.inf), constraint.get("max", math.inf)
    return low - slack <= sum(used) <= high + slack


def check_against_every_order(seed, **options):
    rng = random.Random(seed)
    system, is_tied = rng.choice(SYSTEMS), rng.random() < 0.6
    parts = {
        n: {"part_number": rng.choice("WXYZ"), "quantity": rng.choice([1, 1, 2, 3])}
        for n in "abcde"
    }
    quotes = random_quotes(rng, sorted({part["part_number"] for part in parts.values()}))
    key = {name: part["part_number"] if is_tied else name for name, part in parts.items()}
    offers = {
        key[n]: [x for x in quotes if x["part_number"] == parts[n]["part_number"]] for n in key
    }
    picks = (dict(zip(offers, x, strict=True)) for x in itertools.product(*offers.values()))
    orders = [{name: pick[key[name]] for name in parts} for pick in picks]
    sellers, constraints = sorted({x["supplier"] for x in quotes if x["price"]}), []
    for name in "12"[: rng.randint(1, 2)]:
        weights = {"a": 1, rng.choice("bcde"): rng.choice([1, -1, 2.5])}
        side = rng.choice([{"group": "Acme"}, {"group": rng.choice(sellers)}, {"weights": weights}])
        limit = sum(terms(side, parts, rng.choice(orders)))
        constraints.append(side | {"name": name, rng.choice(["max", "max", "min"]): limit})
    rows = [figures(system, parts, order) for order in orders]
    q, cost = min(rows) if rng.random() < 0.2 else rng.choice(rows)
    goal, value, limit = (
        ({"max_unreliability": q}, 1, q) if seed % 2 else ({"budget": cost}, 0, cost)
    )

    def is_allowed(order, row, tolerance):
        # A goal that is likelier to fail than not is held on its reliability.
        size = min(limit, 1 - limit + 1e-5) if value else limit
        return row[1 - value] <= limit + tolerance * size and all(
            meets(each, parts, order, tolerance) for each in constraints
        )

    pairs = zip(orders, rows, strict=True)
    best = min((row[value] for x, row in pairs if is_allowed(x, row, 1e-14)), default=math.inf)
    tied = "part_number" if is_tied else ()
    result = ro.allocate(
        system, parts, quotes=quotes, tied=tied, constraints=constraints, **goal, **options
    )
    if result.status == "infeasible":
        assert best == math.inf
        return result
    named = {quote["name"]: quote for quote in quotes}
    order = {name: named[part.quote] for name, part in result.components.items()}
    row = figures(system, parts, order)
    assert order in orders
    assert is_allowed(order, row, 2e-10)
    assert (result.unreliability, result.cost) == pytest.approx(row, rel=1e-9, abs=0)
    assert result.lower_bound <= best * (1 + 1e-9)
    assert result.status != "optimal" or row[value] <= best * (1 + 1.001e-4)
    for each in constraints:
        used = math.fsum(terms(each, parts, order))
        assert result.constraints[each["name"]].used == pytest.approx(used, rel=1e-12, abs=0)
    return result


@pytest.mark.parametrize("seed", [*seeds(14), 340])  # 340 bars a supplier of parts that cost 1e9
def test_the_best_order_is_proved(seed):
    assert check_against_every_order(seed).status != "feasible"


@pytest.mark.parametrize("seed", [1002, 1004, 1007])
def test_the_search_of_the_whole_system_follows_suppliers_too(seed, monkeypatch):
    monkeypatch.setattr(Routes, "_by_stages", lambda *_: False)
    check_against_every_order(seed)


QUOTES = [
    {"part_number": "a", "name": name, "supplier": name[:4], "reliability": p, "price": price}
    for name, p, price in [("Acme 1", 0.9, 10), ("Acme 2", 0.99, 30), ("Bolt 1", 0.98, 45)]
]


@pytest.mark.parametrize(
    ("cap", "quote", "p", "price"), [(30, "Acme 2", 0.99, 30), (29, "Bolt 1", 0.98, 45)]
)
def test_a_dearer_and_worse_quote_is_bought_beside_a_curve(cap, quote, p, price):
    parts = {"b": ro.Component(min=0.5, cost=ro.PowerCost(1, 1))}
    caps = [{"name": "cap", "group": "Acme", "max": cap}]
    result = ro.allocate(ro.series("a", "b"), parts, target=0.95, quotes=QUOTES, constraints=caps)
    assert (result.status, result.components["a"].quote) == ("optimal", quote)
    assert result.cost == pytest.approx(price + p / (p - 0.95), rel=1e-4)
    assert result.marginal_cost == pytest.approx(p / (p - 0.95) ** 2, rel=1e-2)
    model = result.to_pyomo()
    assert model.total_cost() == pytest.approx(result.cost)
    assert model.side_constraints[1].body() == result.constraints["cap"].used == 30 * (cap == 30)


def test_a_present_part_of_no_known_supplier_is_noted():
    parts, caps = (
        {"a": {"reliability": 0.95, "price": 20}},
        [{"name": "c", "group": "Acme", "max": 0}],
    )
    with pytest.warns(ro.InputWarning, match="does not count as 'Acme': 'a'"):
        result = ro.allocate(ro.series("a"), parts, target=0.9, quotes=QUOTES, constraints=caps)
    assert result.components["a"].quote == "as today"


def test_two_perfect_quotes_are_refused():
    quotes, caps = (
        [x | {"reliability": 1} for x in QUOTES],
        [{"name": "c", "group": "Acme", "max": 0}],
    )
    with pytest.raises(ro.InputError, match="cannot tell them apart"):
        ro.allocate(ro.series("a"), target=0.9, quotes=quotes, constraints=caps)


def test_a_frontier_moves_a_part_in_two_duties_to_the_other_supplier():
    parts = {"a": {"part_number": "P", "duty": 0.5}, "b": {"part_number": "P", "quantity": 2}}
    quotes = [
        {"part_number": "P", "mtbf": mtbf, "price": price, "supplier": supplier}
        for mtbf, price, supplier in [(1e3, 1, "Acme"), (1e4, 2, "Acme"), (1e4, 5, "Bolt")]
    ]
    caps, best = [{"name": "c", "group": "Acme", "max": 5}], math.exp(-2.5 * 100 / 1e4)
    options = {"quotes": quotes, "tied": "part_number", "time": 100, "constraints": caps}
    curve = ro.frontier(ro.series("a", "b"), parts, targets=[0.7, best, 0.99], **options)
    assert [point.cost for point in curve.frontier] == [3, 15, None]
