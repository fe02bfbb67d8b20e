"""Gates with negation and constants, and bounds past the limit, against enumeration."""

import pickle
import random
from fractions import Fraction
from itertools import product
from math import prod

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, strategies as st
from randomness import examples, seeds

import relopt as ro
from relopt.structures.analysis.truncated_bounds import enclose
from relopt.structures.bdd import variable_order
from relopt.structures.bdd.truncation import TruncatedBDDBuilder
from relopt.structures.diagram import FAILS, WORKS
from relopt.structures.errors import LimitError
from relopt.structures.gates import Gate, flatten
from relopt.structures.logic.negation import ALWAYS, NEVER, Negation, at_least
from relopt.structures.system import System
from relopt.structures.tree import SERIES

SEEDS = st.integers(0, 10**6)
quick = examples(120)


def random_logic(seed, n=6, gates=12):
    """A system, its truth table over the rows of `states`, and those."""
    rng, negation = random.Random(seed), Negation()
    states = np.array(list(product((False, True), repeat=n)))
    names = tuple(f"c{i}" for i in range(n))
    pool = [(name, states[:, i]) for i, name in enumerate(names)]
    odd = rng.choice((0, 0.15, 0.4))
    for _ in range(rng.randint(1, gates)):
        picked = rng.sample(pool, 1 + rng.randint(0, 2)) + pool[-1:]
        args, tables = map(list, zip(*picked, strict=True))
        if rng.random() >= odd:
            k = rng.choice((1, len(args), rng.randint(1, len(args))))
            pool.append((at_least(k, args), np.sum(tables, axis=0) >= k))
        elif rng.random() < 0.6:
            pool.append((negation(args[0]), ~tables[0]))
        elif rng.random() < 0.8:
            pool.append((negation.same(*args[:2]), tables[0] == tables[1]))
        else:
            state = rng.random() < 0.5
            pool.append((ALWAYS if state else NEVER, np.full(len(states), state)))
    formula, table = pool[-1]
    return System(Gate(SERIES, (formula,), mentions=names)), table, states


def exact_failure(table, states, q):
    probabilities = [(Fraction(x), 1 - Fraction(x)) for x in q]
    rows = states[~table].tolist()
    return sum(prod(pair[up] for pair, up in zip(probabilities, row, strict=True)) for row in rows)


def probabilities_for(seed, n=6):
    rng = random.Random(seed)
    return [rng.choice((0.5, 2.0**-30, 1 - 2.0**-20, rng.randint(0, 64) / 64)) for _ in range(n)]


@quick
@given(SEEDS, st.booleans())
def test_values_slopes_and_coherence_match_enumeration(seed, put_off_search):
    system, table, states = random_logic(seed)
    with pytest.MonkeyPatch.context() as patch:
        if put_off_search:
            patch.setattr("relopt.structures.modules.compile.LARGE_DIAGRAM", 3)
        _ = system.tree
    q = probabilities_for(seed)
    failing = dict(zip(system.components, q, strict=True))
    expected = pytest.approx(float(exact_failure(table, states, q)), rel=1e-13, abs=0)
    assert system.unreliability(unreliabilities=failing) == expected
    slopes, harmful, idle = system.birnbaum(unreliabilities=failing), [], []
    for i, name in enumerate(system.components):
        off, on = (exact_failure(table, states, [*q[:i], x, *q[i + 1 :]]) for x in (1, 0))
        assert slopes[name] == pytest.approx(float(off - on), rel=1e-9, abs=1e-25)
        down, up = table[~states[:, i]], table[states[:, i]]
        harmful += [name] * bool((down & ~up).any())
        idle += [name] * bool((down == up).all())
    assert system.irrelevant == tuple(idle)
    assert system.coherent == (not harmful and len(idle) < len(q))
    assert not harmful or any(repr(name) in system._incoherence for name in harmful)
    assert pickle.loads(pickle.dumps(system)).decomposition.count("c") == len(q) - len(idle)
    if system.coherent:
        paths = [[f"c{i}" for i in np.flatnonzero(row)] for row in states[table]]
        assert system.series_parallel == ro.from_paths(paths).series_parallel


@quick
@given(SEEDS)
def test_an_enclosure_holds_the_value_and_closes_in_on_it(seed):
    system, table, states = random_logic(seed)
    q = np.array(probabilities_for(seed))
    least, most = enclose(system, 1 - q, q)
    value = exact_failure(table, states, q.tolist())
    assert least <= value <= most
    assert most - least <= 1e-8 * value + 1e-300


def whole_module(system):
    circuit = flatten(system._formula)
    gates = range(len(circuit.names), len(circuit.kind))
    return variable_order.SharedGateModule(
        circuit, circuit.root, {gate: circuit.args[gate] for gate in gates}
    )


def test_cutting_branches_errs_only_to_the_side_asked_for():
    erred = 0
    for seed in seeds(60):
        system, table, states = random_logic(seed, n=8, gates=25)
        module, q = whole_module(system), np.random.default_rng(seed).uniform(0.05, 0.6, 8)
        if module.top not in module.args:
            continue
        value = np.where(states, 1 - q, q).prod(axis=1)[~table].sum()
        for end, cutoff in product((FAILS, WORKS), (0.1, 0.01, 0.001)):
            builder = TruncatedBDDBuilder(8, end)
            result = module.write(builder, range(8))
            found = builder.evaluate(result, np.column_stack([q, 1 - q]), cutoff, 1 << 12)[FAILS]
            error = found - value if end == FAILS else value - found
            assert error > -1e-14
            erred += error > 1e-6
    assert erred > 50


def tangle(n, seed=0):
    rng, names = random.Random(seed), [f"c{i}" for i in range(n)]
    return ro.from_cuts(rng.sample(names, 3) for _ in range(2 * n))


def test_every_order_gives_the_same_value(monkeypatch):
    expected, winners = tangle(40).unreliability(0.9), []
    advance = variable_order._Attempt.advance
    monkeypatch.setattr(
        variable_order._Attempt, "advance", lambda a: winners.append(a) or advance(a)
    )
    monkeypatch.setattr(variable_order, "_EASY_NODES", 1)
    monkeypatch.setattr(variable_order, "_EASY_NODES_PER_STEP", 1)
    assert tangle(40).unreliability(0.9) == pytest.approx(expected, rel=1e-13, abs=0)
    assert len(set(winners)) == 4


def test_past_the_limit_the_answer_is_an_enclosure():
    value = tangle(30).unreliability(0.99)
    with ro.diagram_limit(500):
        with pytest.raises(LimitError, match="more than 500 nodes"):
            tangle(30).unreliability(0.99)
        result = ro.analyze(tangle(30), defaults=0.99)
    assert (result.method, result.unreliability) == ("bounds", None)
    bounds = result.bounds["enclosure"]
    assert 1 - value - 1e-9 < bounds.lower <= 1 - value <= bounds.upper < 1 - value + 1e-9


def test_a_network_and_a_large_vote_are_enclosed():
    def make():
        grid = ro.network(nx.grid_2d_graph(4, 4), terminals=[(0, 0), (3, 3)])
        return ro.series(grid, ro.k_of_n(25, *(f"u{i}" for i in range(40))))

    value, q = make().unreliability(0.75), np.full(64, 0.25)
    with ro.diagram_limit(20):
        least, most = enclose(make(), 1 - q, q)
    assert value * (1 - 1e-6) < least <= value <= most < value * (1 + 1e-6)


def test_a_constant_system_can_be_part_of_another():
    always = System(at_least(1, ["a", Negation()("a")]))
    assert always.decomposition == "always_works()"
    assert ro.k_of_n(2, always, "b", "c").decomposition == "parallel(b, c)"
    assert ro.series(System(ALWAYS), "b", ro.parallel("b", System(NEVER))).decomposition == "b"
