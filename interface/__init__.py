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
    `Exponential`, `Weibull`, `Gamma`, `Lognormal`, `Normal`, `Uniform`, `Deterministic` and
    `Mixture`, each a `Distribution`.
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
What life do these records show          `fit_life`               `LifeFit`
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

import ast as _ast
from importlib import import_module as _import_module
from pathlib import Path as _Path

# Each name in the stub is imported when it is first used, so that the command starts quickly.
_HOMES = {
    alias.name: statement.module
    for statement in _ast.parse(_Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(statement, _ast.ImportFrom)
    for alias in statement.names
}
__all__ = sorted(_HOMES)


def __getattr__(name):
    if name == "__version__":
        return _import_module("importlib.metadata").version("relopt")
    if name not in _HOMES:
        raise AttributeError(f"module 'relopt' has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(_HOMES[name]), name)
    return value


def __dir__():
    return __all__
