"""Simulation as a check on an exact figure: its options, and how it is reported."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from relopt.design.results.tables import Table
from relopt.structures.confidence_intervals import CONFIDENCE
from relopt.structures.validation import check_count

_FEWEST_CYCLES = 100  # for a confidence interval to mean anything


@dataclass(frozen=True)
class Simulation:
    """A check on an exact figure by simulation.

    Attributes
    ----------
    estimate : float
        The simulated figure.
    low : float
        The lower end of its 99.9% confidence interval.
    high : float
        The upper end.
    agrees : bool
        Whether the interval holds the exact figure.
    cycles : int
        The replacements or the system failures that it rests on.
    """

    estimate: float
    low: float
    high: float
    agrees: bool
    cycles: int


def check_simulation(simulate: object, seed: object, usual: int, most: int, unit: str) -> int:
    """How many of `unit` to simulate: 0 for none."""
    check_count("seed", seed, 0)
    if isinstance(simulate, bool):
        return min(usual, most) if simulate else 0
    return check_count(f"simulate, as a number of {unit},", simulate, _FEWEST_CYCLES, most)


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


def agreement(checks: Iterable[Simulation | None]) -> str:
    """A sentence to add to what was proved, if anything was simulated."""
    made = [each.agrees for each in checks if each]
    return f" Simulation agrees for {sum(made)} of {len(made)} policies." if made else ""
