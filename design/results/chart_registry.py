"""Pictures of results. A module here has `charts(result, seconds)` for one kind of question."""

from importlib import import_module

from relopt.design.results.base import Result
from relopt.design.results.plotting import Chart

EXTRA_SECONDS = 3.0

# By name, so that drawing one result does not import the solvers of the others.
_DRAWN_IN = {
    "Allocation": "allocation",
    "Frontier": "allocation",
    "Apportionment": "apportionment",
    "Analysis": "analysis",
    "CellReliability": "lattices",
    "Redundancy": "redundancy",
    "RepairComparison": "repair",
    "Sizing": "sizing",
    "Replacement": "replacement",
    "FleetReplacement": "replacement",
}


def charts_of(result: Result, seconds: float) -> list[Chart]:
    """`seconds` is for curves that the result does not hold. With none, they are left out."""
    home = _DRAWN_IN.get(type(result).__name__)
    if home is None:
        return []
    module = import_module(f"relopt.design.{home}.charts")
    return list(module.charts(result, seconds))
