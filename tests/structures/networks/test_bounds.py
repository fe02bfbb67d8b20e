"""The frontier's three kinds of state, and the bounds, against enumeration."""

import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, strategies as st
from randomness import examples

import relopt as ro
from relopt.structures.analysis.truncated_bounds import enclose
from relopt.structures.networks import frontier_method
from relopt.structures.networks.bounds import beam_sweep, network_bounds
from relopt.structures.networks.disjoint_path_cut_bounds import (
    lower_by_cuts,
    upper_by_paths,
)
from relopt.structures.networks.frontier_method import Frontier, NetworkCore
from relopt.structures.networks.node_order import Step


@st.composite
def cores(draw):
    size = draw(st.integers(3, 5))
    terminals = [0, *draw(st.lists(st.integers(1, size - 1), min_size=1, unique=True))]
    two_way = st.booleans() if draw(st.booleans()) else st.just(True)
    steps = []
    for node in range(1, size):
        if node not in terminals and draw(st.booleans()):
            steps.append(Step(node, node, True))
        first, *more = draw(st.lists(st.integers(0, node - 1), min_size=1, max_size=2, unique=True))
        steps.append(Step(first, node, True, draw(two_way)))
        steps += [Step(node, other, draw(st.booleans()), draw(two_way)) for other in more]
    probabilities = st.sampled_from([0.0, 1e-9, 0.01, 0.1, 0.5, 0.9, 1.0])
    return NetworkCore(steps, terminals), [draw(probabilities) * step.can_fail for step in steps]


def enumerated(core, q):
    total, q = 0, [Fraction(x) for x in q]
    for up in itertools.product(*([True, False][: 1 + (probability > 0)] for probability in q)):
        dead = {s.u for s, works in zip(core.steps, up, strict=True) if s.u == s.v and not works}
        live = [s for s in itertools.compress(core.steps, up) if dead.isdisjoint(s[:2])]
        arcs = [s[:2] for s in live] + [(s.v, s.u) for s in live if s.two_way]
        reached = {0}
        for _ in range(5):
            reached |= {v for u, v in arcs if u in reached}
        if not reached.issuperset(core.terminals):
            total += math.prod(1 - x if works else x for x, works in zip(q, up, strict=True))
    return float(total)


@examples(120)
@given(cores(), st.integers(1, 4))
def test_every_bound_holds(case, kept):
    core, probabilities = case
    exact, q = enumerated(core, probabilities), np.array(probabilities)
    low, high = exact * (1 - 1e-12), exact * (1 + 1e-12)
    assert lower_by_cuts(core, probabilities) <= high
    assert upper_by_paths(core, probabilities) >= low
    failed, dropped = beam_sweep(Frontier(core), 1 - q, q, kept)
    assert failed <= high
    assert failed + dropped >= low
    fallible = q[[step.can_fail for step in core.steps]]
    least, most = network_bounds(core, 1 - fallible, fallible)
    assert least <= exact <= most
    assert most == pytest.approx(least, rel=1e-9, abs=1e-300)


@pytest.mark.parametrize("terminals", [[0, 35], [3, 14, 20, 33], "all"])
def test_packed_and_general_states_agree(terminals, monkeypatch):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6))

    def slopes():
        return ro.network(graph, terminals, failing_nodes=[7, 14, 22]).birnbaum(0.8)

    packed = slopes()
    monkeypatch.setattr(frontier_method, "MAX_PACKED", 0)
    assert packed == pytest.approx(slopes(), rel=1e-12, abs=0)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_a_complete_graph_is_refused_after_a_small_part_of_the_limit(kind, monkeypatch):
    advance, made = Frontier.advance, [0]

    def counted(self, states, index, first_number):
        made.append(first_number)
        return advance(self, states, index, first_number)

    monkeypatch.setattr(Frontier, "advance", counted)
    with pytest.raises(ro.LimitError):
        ro.network(nx.complete_graph(30, kind), [0, 29]).reliability(0.9)
    assert max(made) < 2_000_000


def test_a_grid_past_the_limit_is_enclosed():
    def grid():
        return ro.network(nx.grid_2d_graph(5, 5), [(0, 0), (4, 4)])

    with ro.diagram_limit(50):
        least, most = enclose(grid(), np.full(40, 0.9), np.full(40, 0.1))
    assert least <= grid().unreliability(0.9) <= most < least * 1.000001
