"""Simulation as a check on an exact figure: its options, and how it is reported."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral

from relopt.design.results.tables import Table
from relopt.structures.confidence_intervals import CONFIDENCE
from relopt.structures.errors import InputError, LimitError


@dataclass(frozen=True)
class Simulation:
    """A simulated figure, its confidence interval, and whether that holds the exact one.

    `cycles` counts the replacements or the system failures that it rests on.
    """

    estimate: float
    low: float
    high: float
    agrees: bool
    cycles: int


def check_simulation(simulate: object, seed: object, usual: int, most: int, unit: str) -> int:
    """How many of `unit` to simulate: 0 for none."""
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {reprlib.repr(seed)}.")
    if isinstance(simulate, bool):
        return min(usual, most) if simulate else 0
    if not isinstance(simulate, Integral) or int(simulate) < 100:
        raise InputError(
            f"simulate must be true, or 100 or more {unit}, not {reprlib.repr(simulate)}."
        )
    if int(simulate) > most:
        raise LimitError(f"simulate may be at most {most:,} {unit} for this system.")
    return int(simulate)


def simulation_table(figure: str, checks: Mapping[str, Simulation | None]) -> Table:
    return Table(
        f"Simulated {figure}, with {CONFIDENCE:.1%} confidence intervals",
        ("Policy", "Estimate", "Low", "High", "Agrees"),
        tuple(
            (name, found.estimate, found.low, found.high, "yes" if found.agrees else "NO")
            for name, found in checks.items()
            if found
        ),
    )
