"""From links as they are described to edges: none if out of service, and one for each circuit."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

from relopt.design.checks import LocatedMapping
from relopt.design.notes import note, some_of
from relopt.design.tables.links import Properties
from relopt.structures.errors import at
from relopt.structures.networks.topology import Edge, FreshNames
from relopt.structures.stated import Stated, record


def in_service(
    links: Sequence[tuple[Edge, Properties]],
    nodes: Mapping[Hashable, Properties],
    failing: Mapping[Hashable, str],
    place: str,
) -> tuple[tuple[Edge, ...], Stated]:
    """The edges, and what is stated of their components and those of the `failing` nodes."""
    stated: Stated = {}
    for node, name in failing.items():
        _record(stated, name, nodes[node].state)
    fresh = FreshNames([*(edge.name for edge, _ in links), *failing.values()])
    edges, left_out, several = [], [], []
    for edge, (state, circuits, _) in links:
        name = edge.name or f"{edge.u}-{edge.v}"
        if not (circuits and nodes[edge.u].circuits and nodes[edge.v].circuits):
            left_out.append(name)
            continue
        edges.append(edge)
        if edge.name:
            _record(stated, name, state)
            several += [name] * (circuits > 1)
            for _ in range(circuits - 1):
                edges.append(edge._replace(name=(other := fresh.make(name))))
                stated[other] = LocatedMapping(state.place, state, state.doubt, template=name)
    _note(place, "left out as not in service:", (n for n in nodes if not nodes[n].circuits))
    _note(place, "links left out as not in service:", left_out)
    _note(place, "links whose parallel circuits fail independently, as NAME, NAME#2:", several)
    return tuple(edges), stated


def _record(stated: Stated, name: str, state: LocatedMapping) -> None:
    with at(state.place):
        record(stated, name, state)
    if state.doubt:
        stated.setdefault(name, state)


def _note(place: str, what: str, names: Iterable[object]) -> None:
    if listed := some_of(names):
        note(f"{place}: {what} {listed}.")
