# The public names. Type checkers read this file, and so does `__init__.py`.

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
from relopt.design.fitting.fit import fit_life as fit_life
from relopt.design.fitting.result import LifeFit as LifeFit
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
from relopt.structures.lifetimes.mixture import Mixture as Mixture
from relopt.structures.lifetimes.normal import Normal as Normal
from relopt.structures.lifetimes.survival_signature import (
    SurvivalSignature as SurvivalSignature,
)
from relopt.structures.limits import diagram_limit as diagram_limit
from relopt.structures.system import System as System
from relopt.sweeps.result import Sweep as Sweep
from relopt.sweeps.run import sweep as sweep

__version__: str
