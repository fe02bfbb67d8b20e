from fractions import Fraction
from math import comb

import networkx as nx
import numpy as np
import pytest
from enumeration import Case
from randomness import fresh

from relopt import from_cuts, k_of_n, network, parallel, series
from relopt.structures.evaluate import evaluate, gradient


@pytest.mark.parametrize("q", [1e-2, 1e-3, 1e-6, 1e-9, 1e-17, 1e-40])
def test_derivatives_that_cancel_in_the_diagram(q):
    # The early components matter only through long cuts, while the last two dominate Q.
    cuts = [["a", "b", "c", "d"], ["b", "c", "e", "y"], ["a", "e", "d", "z"], ["y", "z"]]
    case = Case(from_cuts(cuts), lambda up: not any(map(up.isdisjoint, cuts)), "")
    exact = dict.fromkeys(case.system.components, 1 - Fraction(q))
    for name, value in case.system.birnbaum(unreliabilities=q).items():
        assert value == pytest.approx(float(case.birnbaum(exact, name)), rel=1e-12, abs=0)


@pytest.mark.parametrize("q", [0.1, 1e-3, 1e-9])
def test_grid_importances_keep_the_grid_s_symmetry(q):
    # The sweep starts in one corner, so mirror images cancel very differently.
    grid = nx.grid_2d_graph(6, 6)
    birnbaum = network(grid, [(0, 0), (5, 5)]).birnbaum(unreliabilities=q)
    for u, v in grid.edges:
        mirror = f"{(5 - v[0], 5 - v[1])}-{(5 - u[0], 5 - u[1])}"
        assert 0 < birnbaum[f"{u}-{v}"] == pytest.approx(birnbaum[mirror], rel=1e-11, abs=0)


@pytest.mark.parametrize("q", [1e-6, 0.5, 0.999])
def test_k_of_n_is_binomial(q):
    system, x = k_of_n(30, *(f"c{i}" for i in range(50))), Fraction(str(q))
    fails = sum(comb(50, up) * (1 - x) ** up * x ** (50 - up) for up in range(30))
    assert system.unreliability(unreliabilities=q) == pytest.approx(fails, rel=1e-13, abs=0)
    assert system.reliability(unreliabilities=q) == pytest.approx(1 - fails, rel=1e-13, abs=0)
    slope = comb(49, 29) * (1 - x) ** 29 * x**20
    np.testing.assert_allclose(
        list(system.birnbaum(unreliabilities=q).values()), float(slope), 1e-12
    )


def test_batches_of_any_shape_and_layout():
    tree = series("a", parallel("b", "c")).tree
    p = np.random.default_rng(fresh(0)).random((3, 4, 2)).T
    a, b, c = np.moveaxis(p, -1, 0)
    works, fails, birnbaum = gradient(tree, p, 1 - p)
    np.testing.assert_allclose([works, 1 - fails], [a * (b + c - b * c)] * 2)
    np.testing.assert_allclose(birnbaum[..., 1], a * (1 - c))
    np.testing.assert_array_equal(evaluate(tree, p, 1 - p)[0], works)
    with pytest.raises(ValueError, match="shape"):
        evaluate(tree, p[..., :2], p[..., :2])
