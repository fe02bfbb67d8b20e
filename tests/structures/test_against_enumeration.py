"""Random small structures of every form, against brute force in exact fractions."""

import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
from enumeration import EVERY_FORM, cases, random_blocks, random_network, subsets
from hypothesis import given, strategies as st
from randomness import examples, seeds

from relopt import block_diagram, network
from relopt.structures.evaluate import gradient
from relopt.structures.inputs import constructors
from relopt.structures.networks import frontier_method
from relopt.structures.tree import K_OF_N, PRIME

SMALL = [Fraction(x) for x in (0, 1e-30, 1e-12, 1e-5, 0.01, 0.25, 0.5)]
PROBABILITIES = SMALL + [1 - x for x in SMALL]


def truth_table(system, names):
    states = subsets(names)
    values = {name: [float(name in up) for up in states] for name in system.components}
    return dict(zip(states, system.reliability(values).tolist(), strict=True))


def check_modules(case):
    """The tree's nodes are exactly the modules that overlap no other module."""
    tree = case.system.modules
    under = [frozenset([name]) for name in tree.names]
    for node in range(len(under), len(tree.kind)):
        under.append(frozenset().union(*(under[child] for child in tree.children(node))))
    modules = case.modules()
    strong = {a for a in modules if all(a <= b or b <= a or not a & b for b in modules)}
    assert set(under[len(tree.names) :]) == {module for module in strong if len(module) > 1}
    assert case.system.series_parallel == case.series_parallel()
    assert set(case.system.irrelevant) == set(tree.names) - set(case.relevant())
    outside = [node for node, kind in enumerate(tree.kind) if kind in (K_OF_N, PRIME)]
    assert set(map(frozenset, case.system.prime_parts)) == {under[node] for node in outside}


@pytest.mark.parametrize("make", EVERY_FORM)
def test_function_and_modules(make):
    for seed in seeds(60):
        case = make(random.Random(seed))
        assert truth_table(case.system, case.system.components) == case.table, case
        check_modules(case)


@examples(60)
@given(cases(), st.integers(0, 2**32))
def test_values_and_derivatives_keep_relative_accuracy(case, seed):
    rng, names = random.Random(seed), case.system.components
    exact = {name: rng.choice(PROBABILITIES) for name in names}
    p, q = [float(x) for x in exact.values()], [float(1 - x) for x in exact.values()]
    works, fails, birnbaum = gradient(case.system.tree, p, q)
    reliability = case.reliability(exact)
    np.testing.assert_allclose([works, fails], [float(reliability), float(1 - reliability)], 1e-13)
    np.testing.assert_allclose(birnbaum, [float(case.birnbaum(exact, n)) for n in names], 1e-11)


@examples(60)
@given(cases())
def test_graphs_and_pickles_round_trip(case):
    graph = case.system.to_networkx()
    read = network if "terminals=" in case.source else block_diagram
    for copy in (read(graph), pickle.loads(pickle.dumps(case.system))):
        assert set(copy.components) == set(case.system.components)
        assert truth_table(copy, case.system.components) == case.table


@examples(40)
@given(cases(size=5), cases(size=5), cases(size=5))
def test_systems_that_share_components_combine(a, b, c):
    system = constructors.k_of_n(2, a.system, b.system, constructors.series(c.system, "c0"))
    for up, works in truth_table(system, system.components).items():
        assert works == (a.works(up) + b.works(up) + (c.works(up) and "c0" in up) >= 2)


@pytest.mark.parametrize("make", EVERY_FORM)
def test_a_search_that_was_put_off_finds_the_same_modules(make, monkeypatch):
    monkeypatch.setattr("relopt.structures.modules.compile.LARGE_DIAGRAM", 3)
    for seed in seeds(12, first=100):
        case = make(random.Random(seed))
        assert truth_table(case.system, case.system.components) == case.table, case
        check_modules(case)


@pytest.mark.parametrize("make", [random_network, random_blocks])
def test_the_method_for_wide_networks(make, monkeypatch):
    monkeypatch.setattr(frontier_method, "_MAX_GROUPS", 0)
    monkeypatch.setattr(frontier_method, "_MAX_REACH", 0)
    for seed in seeds(60):
        case = make(random.Random(seed))
        assert truth_table(case.system, case.system.components) == case.table, case
