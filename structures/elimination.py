"""The diagram of a network with one-way edges, by eliminating one node after another."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from relopt.structures.bdd import Program
from relopt.structures.diagram import FAILS, WORKS, Diagram


def elimination_diagram(
    inputs: int,
    order: Sequence[int],
    arcs: Mapping[tuple[int, int], int | None],
    failing: Mapping[int, int],
    targets: Collection[int],
) -> Diagram:
    """The diagram of "`order[0]` reaches every target".

    `arcs` and `failing` give the input that each arc and node depends on; None is a perfect arc.
    This is Gaussian elimination in Boolean algebra: a node goes once each way through it has been
    added to the arc that bypasses it.
    """
    program = Program(inputs)
    into: defaultdict[int, dict[int, int]] = defaultdict(dict)
    out_of: defaultdict[int, set[int]] = defaultdict(set)
    for (u, v), level in arcs.items():
        into[v][u] = WORKS if level is None else program.input(level)
        out_of[u].add(v)

    source = order[0]
    removal = sorted(reversed(order[1:]), key=lambda node: len(targets) == 1 and node in targets)
    for node in removal:
        alive = program.input(failing[node]) if node in failing else WORKS
        for before, arc in into[node].items():
            into[node][before] = program.both(arc, alive)
            out_of[before].remove(node)
        for after in sorted(out_of[node]):
            onward = into[after].pop(node)
            for before, arc in into[node].items():
                if before != after:
                    bypass = program.both(arc, onward)
                    into[after][before] = program.either(bypass, into[after].get(before, FAILS))
                    out_of[before].add(after)

    reached, result, left = {source: WORKS}, WORKS, len(targets)
    while left:
        node = removal.pop()
        reached[node] = FAILS
        for before, arc in into[node].items():
            reached[node] = program.either(program.both(reached[before], arc), reached[node])
        if node in targets:
            result, left = program.both(result, reached[node]), left - 1
    return program.run(result)
