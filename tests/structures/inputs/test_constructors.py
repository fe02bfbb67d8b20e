import pickle
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from relopt import (
    block_diagram,
    from_cuts,
    from_paths,
    k_of_n,
    network,
    parallel,
    series,
    structure,
)
from relopt.structures.errors import InputError, LimitError
from relopt.structures.limits import diagram_limit
from relopt.structures.logic import expression

BRIDGE = [("s", 1, "a"), ("s", 2, "b"), (1, 2, "c"), (1, "t", "d"), (2, "t", "e")]


@pytest.mark.parametrize(
    ("text", "decomposition"),
    [
        ("parallel(series(s, a), series(s, b))", "series(s, parallel(a, b))"),
        ("series(a, series(b, k_of_n(2, c, d)),)", "series(a, b, c, d)"),
        ("parallel(series(a, b), series(b, c), series(a, c))", "k_of_n(2, a, b, c)"),
        ("k_of_n(2, a, a, b)", "a"),
        ('series(\'pump a\', "x, ""y""", P-1.2)', 'series("pump a", "x, ""y""", P-1.2)'),
        ("series(series, 2)", "series(series, 2)"),
    ],
)
def test_decomposition_follows_the_function(text, decomposition):
    assert structure(text).decomposition == decomposition
    assert structure(decomposition).decomposition == decomposition


def test_the_prime_part_is_shown():
    system = series("inlet", network([*BRIDGE, (1, 2, "c2"), (2, 9, "spur")], ["s", "t"]))
    assert system.components == ("inlet", "a", "b", "c", "d", "e", "c2", "spur")
    assert system.prime_parts == (("a", "b", "c", "d", "e", "c2"),)
    assert system.irrelevant == ("spur",)
    assert "parallel(c, c2)" in repr(system)
    tree = system.decomposition_tree()
    assert nx.is_arborescence(tree)
    kinds = [tree.nodes[n]["kind"] for n in nx.shortest_path(tree, tree.graph["root"], "c2")]
    assert kinds == ["series", "prime", "parallel", "component"]


def test_modules_hidden_in_a_large_grid_are_found():
    grid = nx.grid_2d_graph(5, 5)
    grid.remove_edge((2, 2), (2, 3))
    ends = {"s": (2, 2), "t": (2, 3)}
    grid.add_edges_from((ends.get(u, u), ends.get(v, v), {"name": name}) for u, v, name in BRIDGE)
    outer, inner = network(grid, [(0, 0), (4, 4)]).prime_parts
    assert (len(outer), sorted(inner)) == (44, list("abcde"))


def test_all_terminal_grid_counts_its_spanning_trees():
    grid, p = nx.grid_2d_graph(4, 4), 1e-14
    assert network(grid, "all").reliability(p) / p**15 == pytest.approx(100352, rel=1e-11)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_graphs_come_in_and_go_out(kind):
    graph = kind([("s", "m"), ("s", "m"), ("m", "t")])
    system = network(graph, ["s", "t"], failing_nodes=["m"])
    doubled = ("s-m#2",) * graph.is_multigraph()
    assert system.components == ("s-m", *doubled, "m-t", "m")
    graph.clear()
    assert type(system.to_networkx()) is kind
    assert network(system.to_networkx()).reliability(0.5) == (0.1875 if doubled else 0.125)


def test_a_formula_goes_out_as_a_plain_block_diagram():
    graph = series("source", parallel("a", "b")).to_networkx()
    start, end = graph.graph["terminals"]
    edges = {(start, "source"), ("source", "a"), ("source", "b"), ("a", end), ("b", end)}
    assert set(graph.edges) == edges


def test_junctions_that_bypass_a_mesh():
    graph = nx.DiGraph([("in", "a"), ("a", 1), (1, 2), (2, 3), (1, "x"), (2, "x"), ("x", 3)])
    graph.add_edge(3, "out")
    graph.add_nodes_from([1, 2, 3], component=None)
    assert block_diagram(graph, ["in", "out"]).decomposition == "a"


def test_wide_layers_of_blocks():
    layers = [["in"], *([f"{row}{i}" for i in range(20)] for row in "abc"), ["out"]]
    pairs = [(u, v) for i in range(4) for u in layers[i] for v in layers[i + 1]]
    expected = series(*(parallel(*layer) for layer in layers[1:4]))
    assert block_diagram(pairs, ["in", "out"]).decomposition == expected.decomposition


def test_many_paths_through_one_component_need_few_nodes():
    with diagram_limit(20_000):
        assert from_paths(["s", f"c{i}"] for i in range(2000)).series_parallel


def test_deep_nesting():
    system, expected = series("c"), 0.5
    for i in range(10_000):
        system = (series, parallel)[i % 2](system, f"c{i}")
        expected = (expected + i % 2) / 2
    for copy in (system, structure(system.decomposition), pickle.loads(pickle.dumps(system))):
        assert copy.reliability(0.5) == pytest.approx(expected)
    assert repr(system).startswith("<System of 10,001 components: c, c0")


def test_values_broadcast_and_may_be_unreliabilities():
    system = parallel("a", "b")
    a, b = np.array([[0.5], [1.0]]), [0, 0.25, 0.75]
    np.testing.assert_allclose(system.unreliability({"a": a, "b": b}), (1 - a) * (1 - np.array(b)))
    np.testing.assert_allclose(system.birnbaum({"a": a, "b": b})["b"], [[0.5] * 3, [0] * 3])
    assert system.unreliability({"a": 0.5}, unreliabilities={"b": 1e-40}) == 5e-41
    assert system.unreliability(0.999999999999) == 1e-12 * 1e-12
    with pytest.raises(AttributeError):
        system.tree = None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: structure(" "), "is empty"),
        (lambda: structure("series(a, paralel(b, c))"), "column 11: .*Did you mean 'parallel'"),
        (lambda: structure("series(a,\n  pump b)"), "line 2, column 8: .*Quote"),
        (lambda: structure("series(a, parallel(b, c)"), "column 1: .*never closed"),
        (lambda: structure("series(a))"), "column 10: .*after the end"),
        (lambda: structure("series(a,, b)"), "column 10: expected a component"),
        (lambda: structure("series(a, 'b)"), "column 11: this quotation mark"),
        (lambda: structure("series(a, parallel())"), "column 11: a group is empty"),
        (lambda: structure("k_of_n(3, a, b)"), "column 1: k_of_n has k = 3 but n = 2"),
        (lambda: structure("k_of_n(a, b)"), "column 8: k_of_n starts with k"),
        (lambda: k_of_n(0, "a"), "k = 0"),
        (lambda: k_of_n(1.5, "a", "b"), "whole number"),
        (lambda: series(["a", "b"]), "Unpack"),
        (lambda: from_paths(["ab"]), "path set 1: expected a list"),
        (lambda: from_cuts([["a"], []]), "cut set 2: a group is empty"),
        (lambda: from_cuts([]), "no cut sets"),
        (lambda: network(BRIDGE, ["s", "1"]), "terminal '1' is not a node.*mean 1"),
        (lambda: network(BRIDGE, ["s", "s"]), "two or more"),
        (lambda: network(BRIDGE, "st"), "list of nodes"),
        (lambda: network(BRIDGE, ["t", "s"], directed=True), "not connected.*directions"),
        (lambda: network(BRIDGE, "all", failing_nodes=["x"]), "failing node 'x'"),
        (lambda: network([("s",)], "all"), "edge 1: expected"),
        (lambda: block_diagram([("s", "a"), ("a", "t"), ("s", "t")], ["s", "t"]), "never fail"),
        (lambda: series("pump").reliability({"pmup": 1}), "Did you mean 'pump'"),
        (lambda: series("a", "b").reliability({"a": 1}), "'b' has no reliability"),
        (lambda: series("a", "b").reliability({"a": 1, "b": [0, np.nan]}), "'b': .*not nan"),
        (lambda: series("a").reliability(1.5), "from 0 to 1"),
        (lambda: series("a").reliability("0.5"), "must be a number"),
        (lambda: series("a").reliability(1, unreliabilities=0), "both"),
        (lambda: series("a", "b").reliability({"a": [0, 1], "b": [0, 1, 1]}), "broadcast"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    "system",
    [
        k_of_n(20, *(f"c{i}" for i in range(40))),
        network(nx.grid_2d_graph(4, 4), "all"),
        from_cuts([f"c{u}", f"c{v}"] for u, v in nx.grid_2d_graph(4, 4).edges),
    ],
    ids=["k of n", "network", "cuts"],
)
def test_diagram_limit_is_reported_and_can_be_raised(system):
    with diagram_limit(100), pytest.raises(LimitError, match="100 nodes"):
        system.reliability(0.5)
    assert 0 < system.reliability(0.5) < 1


def test_text_limit(monkeypatch):
    monkeypatch.setattr(expression, "MAX_TEXT", 5)
    with pytest.raises(LimitError, match="limit is 5"):
        structure("series(a)")


def test_describing_a_system_imports_nothing_heavy():
    code = (
        "import sys; import relopt as ro; ro.Weibull;"
        "ro.network([(1, 2), (2, 3)], [1, 3]).decomposition;"
        "print(sorted({'networkx', 'numba', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_edges_of_a_graph_that_share_a_component_fail_as_one():
    graph = nx.MultiGraph()
    graph.add_edge("s", "t", name="fibre_1", component="duct")
    graph.add_edge("s", "t", name="fibre_2", component="duct")
    graph.add_edge("s", "t", name="radio", component=float("nan"))
    system = network(graph, ["s", "t"])
    assert (set(system.components), system.reliability(0.5)) == ({"duct", "radio"}, 0.75)
