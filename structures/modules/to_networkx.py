"""A tree of modules as networkx graphs."""

from collections.abc import Hashable
from itertools import count, pairwise

import networkx as nx

from relopt.structures.diagram import FAILS, WORKS
from relopt.structures.errors import LimitError
from relopt.structures.limits import MAX_DRAWN_BLOCKS
from relopt.structures.logic.expression import KIND_NAMES
from relopt.structures.tree import K_OF_N, PARALLEL, SERIES, ModuleTree

_BYPASS_EDGES = 16  # a junction that so few edges can replace only clutters the drawing


def graph_of_tree(tree: ModuleTree) -> nx.DiGraph:
    """The tree itself, with edges from each group to its parts."""
    n = len(tree.names)
    keys = [*tree.names, *range(n, len(tree.kind))]
    graph = nx.DiGraph(root=keys[tree.root])
    graph.add_node(keys[tree.root])
    for node in range(len(tree.kind) - 1, n - 1, -1):
        children, kind = tree.children(node), KIND_NAMES[int(tree.kind[node])]
        graph.add_node(node, kind=kind, label=kind)
        if tree.kind[node] == K_OF_N:
            k = int(tree.k[node])
            graph.add_node(node, k=k, label=f"{k} of {len(children)}")
        graph.add_edges_from((node, keys[child]) for child in children)
    for name in tree.names:
        if name in graph:
            graph.add_node(name, kind="component", label=name)
    return graph


def blocks_of_tree(tree: ModuleTree) -> nx.DiGraph:
    """A block diagram of the tree. Under a k-of-n or prime node a component has several blocks."""
    _check_size(tree)
    graph, taken = nx.DiGraph(), set(tree.names)
    numbers: dict[str, count[int]] = {}

    def new_node(base: str, component: str | None = None) -> str:
        key = base
        while key in graph or (key in taken and key != component):
            key = f"{base}#{next(numbers.setdefault(base, count(2)))}"
        graph.add_node(key, component=component)
        return key

    source, sink = graph.graph["terminals"] = new_node("source"), new_node("sink")
    blocks = {name: [new_node(name, name)] for name in tree.names}
    junctions: list[str] = []

    def junction() -> str:
        junctions.append(new_node("junction"))
        return junctions[-1]

    jobs = [(tree.root, source, sink)]
    while jobs:
        node, start, end = jobs.pop()
        children = tree.children(node).tolist()
        if node < len(tree.names):
            name = tree.names[node]
            nx.add_path(graph, [start, (blocks[name] or [new_node(name, name)]).pop(), end])
        elif tree.kind[node] == PARALLEL:
            jobs += [(child, start, end) for child in reversed(children)]
        elif tree.kind[node] == SERIES:
            stops = pairwise([start, *(junction() for _ in children[1:]), end])
            jobs += [(child, *stop) for child, stop in zip(children, stops, strict=True)]
        else:
            # In a monotone BDD the low branch is open whatever the state of the input.
            diagram = tree.diagrams[node]
            stop = [end, end, *(junction() for _ in diagram.level[2:])]
            graph.add_edge(start, stop[diagram.root])
            for test in range(WORKS + 1, len(stop)):
                jobs.append((children[diagram.level[test]], stop[test], stop[diagram.high[test]]))
                if diagram.low[test] != FAILS:
                    graph.add_edge(stop[test], stop[diagram.low[test]])
    for node_key in junctions:
        _bypass(graph, node_key)
    return graph


def _bypass(graph: nx.DiGraph, junction: Hashable) -> None:
    """Join a junction's neighbours directly, unless that takes many more edges."""
    before, after = list(graph.pred[junction]), list(graph.succ[junction])
    if len(before) * len(after) <= max(_BYPASS_EDGES, len(before) + len(after)):
        graph.remove_node(junction)
        graph.add_edges_from((u, v) for u in before for v in after)


def _check_size(tree: ModuleTree) -> None:
    blocks = [1] * len(tree.kind)
    for node in range(len(tree.names), len(tree.kind)):
        children = tree.children(node)
        if node in tree.diagrams:
            children = children[tree.diagrams[node].level[2:]]
        blocks[node] = sum(blocks[child] for child in children.tolist())
        if blocks[node] > MAX_DRAWN_BLOCKS:
            raise LimitError(
                f"a block diagram of this system needs more than {MAX_DRAWN_BLOCKS:,} blocks, "
                "which is the limit. Use decomposition_tree() instead."
            )
