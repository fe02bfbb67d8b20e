"""Which problems go to the stage programs. See "When it is used" in docs/methods/stages.md."""

import numpy as np

from relopt.solvers.allocation.incumbent import AllocationIncumbent
from relopt.solvers.allocation.stages.plant import Plant
from relopt.solvers.allocation.stages.relaxation import Relaxation

_FEW_COMPONENTS = 12  # the other searches branch on so many more quickly
_FEW_STAGES = 3


def relaxation_if_suited(incumbent: AllocationIncumbent, method: str) -> Relaxation | None:
    """None if `method`, the search of the whole system, is likely to do better."""
    plant, problem = Plant(incumbent), incumbent.problem
    if (stages := plant.stages) is None:
        return None
    if not problem.ties and not (np.diff(plant.quote_start) > 1).any():
        return None  # a multiplier on each constraint only rescales the curves
    is_tied = np.array([len(group) > 1 for group in plant.variables.groups])
    is_shared = np.bincount(np.concatenate([s.variables for s in stages]), None, len(is_tied)) > 1
    tied, coupled = (
        sum(len(stage.tested) for stage in stages if chosen[stage.variables].any())
        for chosen in (is_tied, is_shared)
    )
    if method == "global" and tied <= _FEW_COMPONENTS:
        return None
    relaxation = Relaxation(plant, stages)
    if relaxation.is_exact:
        return relaxation
    if len(problem.ranges) <= _FEW_COMPONENTS:
        return None
    if all(stage.is_convex for stage in relaxation.cuts):
        return relaxation
    decomposes = method == "global" and coupled <= _FEW_COMPONENTS
    return None if decomposes or len(stages) <= _FEW_STAGES else relaxation
