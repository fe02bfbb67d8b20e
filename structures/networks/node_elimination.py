"""The BDD of a network too wide for the frontier method, by Boolean node elimination.

See docs/methods/structures.md, "From input to tree".
"""

from collections import defaultdict
from collections.abc import Sequence

from relopt.structures.bdd.builder import BDDBuilder
from relopt.structures.diagram import BDD, FAILS, WORKS
from relopt.structures.networks.node_order import Step


def elimination_bdd(steps: Sequence[Step], terminals: Sequence[int]) -> BDD:
    """The BDD of "the first terminal reaches the others".

    This is Gaussian elimination in Boolean algebra: a node goes once each way through it has been
    added to the arc that bypasses it.
    """
    builder = BDDBuilder(sum(step.can_fail for step in steps))
    inputs = map(builder.input, range(builder.inputs))
    into: defaultdict[int, dict[int, int]] = defaultdict(dict)
    out_of: defaultdict[int, set[int]] = defaultdict(set)
    failing: dict[int, int] = {}
    for u, v, can_fail, two_way in steps:
        value = next(inputs) if can_fail else WORKS
        if u == v:
            failing[u] = value
            continue
        for start, end in ((u, v), (v, u))[: 1 + two_way]:
            into[end][start] = value
            out_of[start].add(end)

    source, targets = terminals[0], set(terminals[1:])
    order = dict.fromkeys(node for step in steps for node in (step.u, step.v) if node != source)
    removal = list(reversed(order))
    if len(targets) == 1:  # removed last, a lone target needs no substituting back
        removal.sort(key=targets.__contains__)
    for node in removal:
        alive = failing.get(node, WORKS)
        for before, arc in into[node].items():
            into[node][before] = builder.and_(arc, alive)
            out_of[before].remove(node)
        for after in sorted(out_of[node]):
            onward = into[after].pop(node)
            for before, arc in into[node].items():
                if before != after:
                    bypass = builder.and_(arc, onward)
                    into[after][before] = builder.or_(bypass, into[after].get(before, FAILS))
                    out_of[before].add(after)

    reached, result, left = {source: WORKS}, WORKS, len(targets)
    while left:
        node = removal.pop()
        reached[node] = FAILS
        for before, arc in into[node].items():
            reached[node] = builder.or_(builder.and_(reached[before], arc), reached[node])
        if node in targets:
            result, left = builder.and_(result, reached[node]), left - 1
    return builder.to_bdd(result)
