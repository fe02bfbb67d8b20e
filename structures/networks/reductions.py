"""From a network to gates, by series-parallel reductions and biconnected components.

See docs/methods/structures.md, "From input to tree". Each of these steps is a Boolean identity, so
it holds even where edges share a component.
"""

from collections.abc import Iterable, Mapping

from relopt.structures.gates import Formula, Gate
from relopt.structures.logic.negation import ALWAYS, NEVER, at_least
from relopt.structures.networks.frontier_method import NetworkCore
from relopt.structures.networks.node_order import Step, sweep_order
from relopt.structures.tree import PRIME

# links[u][v] is what it takes to go from u to v. A two-way edge has one object in both places.
Links = dict[int, dict[int, Formula]]


def add_link(links: Links, u: int, v: int, forth: Formula, back: Formula) -> None:
    """Add an edge in parallel with any that is already there."""
    if u == v or (forth is NEVER and back is NEVER):
        return
    old_forth, old_back = links[u].get(v, NEVER), links[v].get(u, NEVER)
    links[u][v] = at_least(1, [old_forth, forth])
    two_way = forth == back and old_forth == old_back
    links[v][u] = links[u][v] if two_way else at_least(1, [old_back, back])


def reachable(links: Links, starts: Iterable[int], backwards: bool = False) -> set[int]:
    found = set(starts)
    pending = list(found)
    for u in pending:
        for v in links[u]:
            if v not in found and (links[v][u] if backwards else links[u][v]) is not NEVER:
                found.add(v)
                pending.append(v)
    return found


def connection(links: Links, terminals: list[int], failing: Mapping[int, str]) -> Formula:
    """The formula of "the first terminal reaches the others", which must be possible."""
    needed: list[Formula] = [failing[node] for node in terminals if node in failing]
    pieces = [(links, terminals)]
    while pieces:
        links, terminals = pieces.pop()
        links = _useful(links, terminals)
        _merge_chains(links, set(terminals), failing)
        blocks = _blocks(links, terminals)
        if len(blocks) > 1 or len(blocks[0][0]) < len(links):
            joints = {node for _, ends in blocks for node in ends}.difference(terminals)
            needed += [failing[node] for node in sorted(joints) if node in failing]
            pieces += blocks
        elif len(links) == 2:
            needed.append(links[terminals[0]][terminals[1]])
        elif not _never_fails(links, terminals, failing):
            needed.append(_core(links, terminals, failing))
    return at_least(len(needed), needed)


def _is_two_way(links: Links) -> bool:
    return all(link == links[v][u] for u in links for v, link in links[u].items())


def _never_fails(links: Links, terminals: list[int], failing: Mapping[int, str]) -> bool:
    sound = {*terminals, *(node for node in links if node not in failing)}
    sure: Links = {
        u: {v: link for v, link in links[u].items() if link is ALWAYS and v in sound} for u in links
    }
    return reachable(sure, terminals[:1]).issuperset(terminals)


def _useful(links: Links, terminals: list[int]) -> Links:
    """Without the nodes that lie on no way from the first terminal to another."""
    source, *targets = terminals
    if not _is_two_way(links):
        for other in links[source]:
            links[other][source] = NEVER
        if len(targets) == 1:
            links[targets[0]] = dict.fromkeys(links[targets[0]], NEVER)
    kept = reachable(links, [source]) & reachable(links, targets, backwards=True)
    return {
        u: {
            v: link
            for v, link in links[u].items()
            if v in kept and not (link is NEVER and links[v][u] is NEVER)
        }
        for u in links
        if u in kept
    }


def _merge_chains(links: Links, terminals: set[int], failing: Mapping[int, str]) -> None:
    """Bypass every node, terminals apart, that has at most two neighbours."""
    pending = list(links)
    while pending:
        node = pending.pop()
        if node in terminals or node not in links or len(links[node]) > 2:
            continue
        leaving = links.pop(node)
        arriving = {other: links[other].pop(node) for other in leaving}
        pending += leaving
        if len(leaving) == 2:
            u, v = leaving
            itself = failing.get(node, ALWAYS)
            forth = at_least(3, [arriving[u], itself, leaving[v]])
            two_way = arriving == leaving
            back = forth if two_way else at_least(3, [arriving[v], itself, leaving[u]])
            add_link(links, u, v, forth, back)


def _blocks(links: Links, terminals: list[int]) -> list[tuple[Links, list[int]]]:
    """The biconnected components between the terminals (Hopcroft and Tarjan), each with its own
    terminals: first the node by which it is entered, then those that it must reach."""
    source, wanted = terminals[0], set(terminals)
    depth, lowest = {source: 0}, {source: 0}
    unassigned: list[int] = []
    blocks: list[tuple[Links, list[int]]] = []
    stack = [(source, iter(links[source]), 0)]
    while True:
        node, others, mark = stack[-1]
        for other in others:
            if other not in depth:
                depth[other] = lowest[other] = len(stack)
                stack.append((other, iter(links[other]), len(unassigned)))
                unassigned.append(other)
                break
            lowest[node] = min(lowest[node], depth[other])
        else:
            stack.pop()
            if not stack:
                return blocks
            parent = stack[-1][0]
            lowest[parent] = min(lowest[parent], lowest[node])
            if lowest[node] >= depth[parent]:
                members = unassigned[mark:]
                del unassigned[mark:]
                if targets := [member for member in members if member in wanted]:
                    wanted.add(parent)
                    blocks.append((_between(links, parent, members), [parent, *targets]))


def _between(links: Links, entry: int, members: list[int]) -> Links:
    # The entry's own links are not scanned: it may be the hub of thousands of blocks.
    inside = {entry, *members}
    part = {u: {v: link for v, link in links[u].items() if v in inside} for u in members}
    part[entry] = {v: links[entry][v] for v in members if v in links[entry]}
    return part


def _core(links: Links, terminals: list[int], failing: Mapping[int, str]) -> Formula:
    """A gate for a network that cannot be simplified. Its BDD is built when it is needed."""
    nodes, ends, two_way = list(links), set(terminals), _is_two_way(links)
    index = {node: i for i, node in enumerate(nodes)}
    neighbours = [[index[v] for v in links[u]] for u in nodes]
    starts = range(len(nodes)) if two_way else [index[terminals[0]]]
    order = [nodes[i] for i in sweep_order(neighbours, starts)]
    rank = {node: i for i, node in enumerate(order)}

    args: list[Formula] = []
    steps: list[Step] = []
    for node in order:
        if node in failing and node not in ends:
            steps.append(Step(node, node, can_fail=True))
            args.append(failing[node])
        for other in sorted((v for v in links[node] if rank[v] < rank[node]), key=rank.__getitem__):
            same = links[other][node] == links[node][other]
            for u, v in ((other, node), (node, other))[: 2 - same]:
                if (link := links[u][v]) is not NEVER:
                    steps.append(Step(u, v, can_fail=link is not ALWAYS, two_way=same))
                    if link is not ALWAYS:
                        args.append(link)
    return Gate(PRIME, tuple(args), NetworkCore(steps, terminals))
