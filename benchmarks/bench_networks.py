"""Square grids between opposite corners, and network files; model building included."""

import sys
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
from graphillion import GraphSet
from harness import Report, peak_gib, timed
from repyability import Network

import relopt as ro

RELIABILITY = 0.9
Edges = list[tuple[int, int, str]]


def grid(side: int) -> tuple[Edges, list[int]]:
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side), first_label=1)
    return [(u, v, f"{u}-{v}") for u, v in graph.edges], [1, side * side]


def value(edges: Edges, ends: list[int]) -> float:
    return float(ro.network(edges, ends).reliability(RELIABILITY))


def with_importances(edges: Edges, ends: list[int]) -> list[float]:
    system = ro.network(edges, ends)
    return [
        float(x) for x in (system.reliability(RELIABILITY), *system.birnbaum(RELIABILITY).values())
    ]


def with_repyability(edges: Edges, ends: list[int]) -> list[float]:
    network = Network({name: (u, v, 1 - RELIABILITY) for u, v, name in edges}, *ends)
    slopes = network.birnbaum_importance()
    return [np.asarray(x).item() for x in (network.sf(), *(slopes[name] for *_, name in edges))]


def with_graphillion(edges: Edges, ends: list[int]) -> float:
    pairs = [(u, v) for u, v, _ in edges]
    GraphSet.set_universe(pairs, traversal="bfs")  # its fastest order on a grid
    return float(GraphSet.reliability(dict.fromkeys(pairs, RELIABILITY), ends))


def of_file(path: Path, terminals: list[str] | None) -> ro.Analysis:
    model = ro.read_model(path, terminals=terminals or "all")
    return ro.analyze(model.system, model.components, defaults=0.99, include=[])


def far_apart(path: Path) -> list[str]:
    graph = ro.read_model(path, terminals="all").system.to_networkx()
    start = nx.periphery(graph)[0]
    return [start, list(nx.single_source_shortest_path_length(graph, start))[-1]]


def files(report: Report, folder: Path) -> None:
    paths = sorted([*folder.glob("*.gml"), *folder.glob("*.graphml")])
    report.figure(f"files in {folder.name}", len(paths), at_least=1)
    if paths:
        of_file(paths[0], None)
    for path in paths:
        slower = max(timed(partial(of_file, path, ends))[0] for ends in (None, far_apart(path)))
        report.figure(f"  {path.name}, two terminals or all", slower, "s", at_most=0.5)


def main() -> None:
    report = Report(__doc__, "repyability", "graphillion")
    with_importances(*grid(7))
    seconds, _ = timed(partial(with_importances, *grid(11)), repeats=1)
    report.figure("11 by 11 with all Birnbaum importances", seconds, "s", at_most=15)
    report.figure("  peak memory", peak_gib(), "GiB", at_most=8)
    contests = [
        ("with all Birnbaum importances", with_importances, "RePyability", with_repyability, 3),
        ("the value alone", value, "Graphillion", with_graphillion, 10),
    ]
    for label, our_call, peer, their_call, wanted in contests:
        seconds, ours = timed(partial(our_call, *grid(10)))
        peer_seconds, theirs = timed(partial(their_call, *grid(10)), repeats=2)
        report.figure(f"10 by 10, {label}", seconds, "s")
        report.figure(peer, peer_seconds, "s")
        difference = float(np.max(np.abs(np.subtract(ours, theirs))))
        report.figure("  largest difference from relopt", difference, at_most=1e-9)
        report.figure("  time over relopt's", peer_seconds / seconds, "x", at_least=wanted)
    if len(sys.argv) > 1:
        files(report, Path(sys.argv[1]))
    else:
        print("  Files skipped: give a folder of GML and GraphML files as the argument.")
    report.finish()


if __name__ == "__main__":
    main()
