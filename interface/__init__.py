"""Design reliable systems at least cost, with proof.

Describe a system and its components, and ask it a question. Everything public is listed here, and
has help of its own.

Systems
    `series`, `parallel`, `k_of_n`, `structure`, `from_paths`, `from_cuts`, `network`,
    `block_diagram` and `lattice` each make a `System`. `read_model` reads a network or a fault
    tree as a `ModelFile`. `add_shocks` adds common causes of failure, each a `Shock`. A
    `SurvivalSignature` describes identical units with no stated structure. `Repairable` and
    `Standby` are systems with a repairer.
Components
    A `Component` has a reliability or a lifetime distribution, and perhaps a cost model.
Lifetime distributions
    `Exponential`, `Weibull`, `Gamma`, `Lognormal`, `Uniform` and `Deterministic`, each a
    `Distribution`.
Cost models
    `PowerCost`, `LogCost`, `LinearCost`, `MettasCost`, `DoublingCost`, `TableCost` and
    `FormulaCost`. A `CostConstraint` limits what some components cost together.
Errors and control
    Bad input raises `InputError` or its subclass `LimitError`, and input that had to be
    interpreted gives an `InputWarning`. A search reports its `Progress`. `diagram_limit` bounds
    the size of binary decision diagrams (BDDs).

======================================== ======================== ==================
Question                                 Function                 Result
======================================== ======================== ==================
How reliable is it, and where is it weak `analyze`                `Analysis`
How reliable must each component be      `allocate`               `Allocation`
What does each level of reliability cost `frontier`               `Frontier`
What MTBF to require, with no costs      `apportion`              `Apportionment`
How much redundancy, of which parts      `allocate_redundancy`    `Redundancy`
How large a K-out-of-N bank              `size`                   `Sizing`
Which repair policy                      `compare_repair`         `RepairComparison`
When to replace it                       `plan_replacement`       `Replacement`
When to replace each asset of a fleet    `plan_fleet`             `FleetReplacement`
How reliable must a lattice's cells be   `least_cell_reliability` `CellReliability`
All that a study file asks               `run`                    `StudyResult`
When does the best choice change         `sweep`                  `Sweep`
======================================== ======================== ==================

Examples
--------
>>> import relopt as ro
>>> system = ro.series("intake", ro.parallel("pump_a", "pump_b"))
>>> ro.allocate(system, defaults={"min": 0.8, "cost": ro.PowerCost(1, 1)}, target=0.99).status
'optimal'
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

# Each public name is imported when it is first used, so that the command starts quickly.
_PUBLIC = {
    "design.allocation.allocate": "allocate frontier",
    "design.allocation.result": "Allocation",
    "design.analysis.analyze": "analyze",
    "design.analysis.result": "Analysis",
    "design.apportionment.apportion": "apportion",
    "design.apportionment.result": "Apportionment",
    "design.components.component": "Component",
    "design.allocation.constraints": "CostConstraint",
    "design.common_cause": "Shock add_shocks",
    "design.allocation.cost_frontier": "Frontier",
    "design.lattices.cell_reliability": "CellReliability least_cell_reliability",
    "design.networks.graphs": "block_diagram network",
    "design.notes": "InputWarning",
    "design.redundancy.allocate": "allocate_redundancy",
    "design.redundancy.result": "Redundancy",
    "design.repair.compare": "compare_repair",
    "design.repair.result": "RepairComparison",
    "design.repair.systems": "Repairable Standby",
    "design.replacement.fleet": "plan_fleet",
    "design.replacement.fleet_result": "FleetReplacement",
    "design.replacement.plan": "plan_replacement",
    "design.replacement.result": "Replacement",
    "design.sizing.result": "Sizing",
    "design.sizing.size": "size",
    "model_files.model_file": "ModelFile",
    "model_files.reader": "read_model",
    "solvers.control": "Progress",
    "solvers.costs.models": (
        "DoublingCost FormulaCost LinearCost LogCost MettasCost PowerCost TableCost"
    ),
    "structures.errors": "InputError LimitError",
    "structures.inputs.constructors": "from_cuts from_paths k_of_n parallel series structure",
    "structures.lattices.system": "lattice",
    "structures.limits": "diagram_limit",
    "structures.lifetimes.distributions": (
        "Deterministic Distribution Exponential Gamma Lognormal Uniform Weibull"
    ),
    "structures.lifetimes.survival_signature": "SurvivalSignature",
    "structures.system": "System",
    "running": "StudyResult run",
    "sweeps.result": "Sweep",
    "sweeps.run": "sweep",
}

if TYPE_CHECKING:
    __version__: str

    from relopt.design.allocation.allocate import allocate as allocate, frontier as frontier
    from relopt.design.allocation.constraints import CostConstraint as CostConstraint
    from relopt.design.allocation.cost_frontier import Frontier as Frontier
    from relopt.design.allocation.result import Allocation as Allocation
    from relopt.design.analysis.analyze import analyze as analyze
    from relopt.design.analysis.result import Analysis as Analysis
    from relopt.design.apportionment.apportion import apportion as apportion
    from relopt.design.apportionment.result import Apportionment as Apportionment
    from relopt.design.common_cause import Shock as Shock, add_shocks as add_shocks
    from relopt.design.components.component import Component as Component
    from relopt.design.lattices.cell_reliability import (
        CellReliability as CellReliability,
        least_cell_reliability as least_cell_reliability,
    )
    from relopt.design.networks.graphs import block_diagram as block_diagram, network as network
    from relopt.design.notes import InputWarning as InputWarning
    from relopt.design.redundancy.allocate import allocate_redundancy as allocate_redundancy
    from relopt.design.redundancy.result import Redundancy as Redundancy
    from relopt.design.repair.compare import compare_repair as compare_repair
    from relopt.design.repair.result import RepairComparison as RepairComparison
    from relopt.design.repair.systems import Repairable as Repairable, Standby as Standby
    from relopt.design.replacement.fleet import plan_fleet as plan_fleet
    from relopt.design.replacement.fleet_result import FleetReplacement as FleetReplacement
    from relopt.design.replacement.plan import plan_replacement as plan_replacement
    from relopt.design.replacement.result import Replacement as Replacement
    from relopt.design.sizing.result import Sizing as Sizing
    from relopt.design.sizing.size import size as size
    from relopt.model_files.model_file import ModelFile as ModelFile
    from relopt.model_files.reader import read_model as read_model
    from relopt.running import StudyResult as StudyResult, run as run
    from relopt.solvers.control import Progress as Progress
    from relopt.solvers.costs.models import (
        DoublingCost as DoublingCost,
        FormulaCost as FormulaCost,
        LinearCost as LinearCost,
        LogCost as LogCost,
        MettasCost as MettasCost,
        PowerCost as PowerCost,
        TableCost as TableCost,
    )
    from relopt.structures.errors import InputError as InputError, LimitError as LimitError
    from relopt.structures.inputs.constructors import (
        from_cuts as from_cuts,
        from_paths as from_paths,
        k_of_n as k_of_n,
        parallel as parallel,
        series as series,
        structure as structure,
    )
    from relopt.structures.lattices.system import lattice as lattice
    from relopt.structures.lifetimes.distributions import (
        Deterministic as Deterministic,
        Distribution as Distribution,
        Exponential as Exponential,
        Gamma as Gamma,
        Lognormal as Lognormal,
        Uniform as Uniform,
        Weibull as Weibull,
    )
    from relopt.structures.lifetimes.survival_signature import (
        SurvivalSignature as SurvivalSignature,
    )
    from relopt.structures.limits import diagram_limit as diagram_limit
    from relopt.structures.system import System as System
    from relopt.sweeps.result import Sweep as Sweep
    from relopt.sweeps.run import sweep as sweep
else:
    _HOMES = {name: module for module, names in _PUBLIC.items() for name in names.split()}
    __all__ = sorted(_HOMES)

    def __getattr__(name):
        if name == "__version__":
            return _import_module("importlib.metadata").version("relopt")
        if name not in _HOMES:
            raise AttributeError(f"module 'relopt' has no attribute {name!r}")
        value = globals()[name] = getattr(_import_module(f"relopt.{_HOMES[name]}"), name)
        return value

    def __dir__():
        return __all__
