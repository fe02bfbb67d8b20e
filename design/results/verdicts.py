"""What a search proved, in the words that allocation and redundancy share."""

import math
from typing import Literal

from relopt.design.results.tables import show, show_gap

Status = Literal["optimal", "feasible", "infeasible"]


def gap_verdict(status: Status, gap: float | None, design: str, better: str) -> str:
    """`design` says what was found, and `better` what a rival would be, such as "cheaper"."""
    if status == "optimal":
        margin = f"more than {show_gap(gap)} " if gap else ""
        return f"Optimal: {design}, and no design is {margin}{better}."
    lead = f"Feasible, not proved optimal: {design}"
    if gap is None or not math.isfinite(gap):
        return f"{lead}, with no bound on how good that is."
    return f"{lead}, but a design may be up to {show_gap(gap)} {better}."


def stop_notes(stopped: str | None) -> tuple[str, ...]:
    return (f"The search stopped early ({stopped}).",) if stopped else ()


def proof_of_gap(status: Status, gap: float | None, lower_bound: float | None, bounded: str) -> str:
    if status == "infeasible":
        return "No design meets the goal."
    lead = "Optimal." if status == "optimal" else "Not proved optimal."
    if gap is None or not math.isfinite(gap):
        return f"{lead} There is no bound on how far from the best the design is."
    size = f"at most {show_gap(gap)}" if gap else "0"
    return f"{lead} The lower bound on {bounded} is {show(lower_bound)}; the gap is {size}."
