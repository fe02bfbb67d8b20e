"""Design reliable systems at least cost, with proof.

>>> import relopt as ro
>>> system = ro.series("intake", ro.parallel("pump_a", "pump_b"))
>>> ro.allocate(system, defaults={"min": 0.8, "cost": ro.PowerCost(1, 1)}, target=0.99).status
'optimal'
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

# Each public name is imported when it is first used, so that the command starts quickly.
_PUBLIC = {
    "answers": "StudyResult",
    "design.allocate": "allocate frontier",
    "design.allocation": "Allocation",
    "design.analyze": "Analysis analyze",
    "design.components": "Component",
    "design.constraints": "CostConstraint",
    "design.frontier": "Frontier",
    "design.redundancy.allocate": "allocate_redundancy",
    "design.redundancy.result": "Redundancy",
    "solvers.control": "Progress",
    "solvers.costs": "FormulaCost LinearCost LogCost MettasCost PowerCost TableCost",
    "structures.errors": "InputError LimitError",
    "structures.forms": (
        "block_diagram from_cuts from_paths k_of_n network parallel series structure"
    ),
    "structures.limits": "diagram_limit",
    "structures.lives": "Deterministic Distribution Exponential Gamma Lognormal Uniform Weibull",
    "structures.system": "System",
    "study": "run",
}

if TYPE_CHECKING:
    from relopt.answers import StudyResult as StudyResult
    from relopt.design.allocate import allocate as allocate, frontier as frontier
    from relopt.design.allocation import Allocation as Allocation
    from relopt.design.analyze import Analysis as Analysis, analyze as analyze
    from relopt.design.components import Component as Component
    from relopt.design.constraints import CostConstraint as CostConstraint
    from relopt.design.frontier import Frontier as Frontier
    from relopt.design.redundancy.allocate import allocate_redundancy as allocate_redundancy
    from relopt.design.redundancy.result import Redundancy as Redundancy
    from relopt.solvers.control import Progress as Progress
    from relopt.solvers.costs import (
        FormulaCost as FormulaCost,
        LinearCost as LinearCost,
        LogCost as LogCost,
        MettasCost as MettasCost,
        PowerCost as PowerCost,
        TableCost as TableCost,
    )
    from relopt.structures.errors import InputError as InputError, LimitError as LimitError
    from relopt.structures.forms import (
        block_diagram as block_diagram,
        from_cuts as from_cuts,
        from_paths as from_paths,
        k_of_n as k_of_n,
        network as network,
        parallel as parallel,
        series as series,
        structure as structure,
    )
    from relopt.structures.limits import diagram_limit as diagram_limit
    from relopt.structures.lives import (
        Deterministic as Deterministic,
        Distribution as Distribution,
        Exponential as Exponential,
        Gamma as Gamma,
        Lognormal as Lognormal,
        Uniform as Uniform,
        Weibull as Weibull,
    )
    from relopt.structures.system import System as System
    from relopt.study import run as run
else:
    _HOMES = {name: module for module, names in _PUBLIC.items() for name in names.split()}
    __all__ = sorted(_HOMES)

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'relopt' has no attribute {name!r}")
        value = globals()[name] = getattr(_import_module(f"relopt.{_HOMES[name]}"), name)
        return value

    def __dir__():
        return __all__
