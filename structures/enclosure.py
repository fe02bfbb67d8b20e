"""Rigorous bounds on the unreliability of a system whose diagram is past the limit."""

from relopt.structures.arrays import Floats
from relopt.structures.system import System
from relopt.structures.tree import PARALLEL, SERIES


def enclose(system: System, p: Floats, q: Floats) -> tuple[float, float]:
    """The least and the greatest that the unreliability can be."""
    circuit = system._circuit
    least, most = q.tolist(), q.tolist()
    for gate in range(len(least), len(circuit.kind)):
        lows, highs = ([side[arg] for arg in circuit.args[gate]] for side in (least, most))
        if circuit.kind[gate] == SERIES:
            low, high = max(lows, default=0.0), min(1.0, sum(highs))
        elif circuit.kind[gate] == PARALLEL:
            low, high = 0.0, min(highs, default=1.0)
        else:
            low, high = 0.0, 1.0
        least.append(low)
        most.append(high)
    return least[circuit.root], most[circuit.root]
