"""Common-cause shocks, after Marshall and Olkin (1967).

A shock is one more independent component, in series with each of those that it hits.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

from relopt.structures.gates import Formula, Gate
from relopt.structures.system import System
from relopt.structures.tree import SERIES


def with_shocks(system: System, hits: Mapping[str, Collection[str]]) -> System:
    """`system` with a new last component for each shock in `hits`."""
    shocks_on: dict[str, list[str]] = {}
    for shock, names in hits.items():
        for name in names:
            shocks_on.setdefault(name, []).append(shock)
    circuit = system._circuit
    leaves: list[Formula] = [
        Gate(SERIES, (name, *shocks_on[name])) if name in shocks_on else name
        for name in circuit.names
    ]
    return System(replace(circuit.formula(leaves), mentions=(*circuit.names, *hits)))
