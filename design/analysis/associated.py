"""What still holds when components are known only to be associated."""

from collections.abc import Mapping
from dataclasses import replace

from relopt.design.analysis.result import Analysis
from relopt.design.components.component import (
    Component,
    as_arrays,
    present_probabilities,
    unit_probability,
)
from relopt.structures.analysis.bounds import min_max
from relopt.structures.errors import InputError
from relopt.structures.system import System


def with_associated_bounds(
    by_structure: Analysis, system: System, parts: Mapping[str, Component], time: float | None
) -> Analysis:
    """Add the one pair of bounds that needs only the marginals to an analysis made without them."""
    if not system.coherent:
        raise InputError(
            "no bounds hold for associated components in a system that is not coherent. "
            "Describe their dependence as shocks."
        )
    bounds = min_max(system.tree, *as_arrays(present_probabilities(parts, time)))
    if any((part.quantity or 1) > 1 for part in parts.values()):
        # A component's own units are associated too, and at best they all fail together.
        units = as_arrays([unit_probability(part, time) for part in parts.values()])
        best = min_max(system.tree, *units)
        bounds = replace(bounds, upper=best.upper, min_unreliability=best.min_unreliability)
    why_no_value = by_structure.skipped.get("reliability")
    reason = "it depends on how the associated components fail together, which is not known"
    skipped = {
        item: reason if why == why_no_value or item == "mttf" else why
        for item, why in by_structure.skipped.items()
        if item != "bounds"
    }
    return replace(by_structure, method="bounds", bounds={"min_max": bounds}, skipped=skipped)
