"""A module tree as Pyomo constraints: the Shannon expansion at each node of its BDDs."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from relopt.structures.bdd.compose import series_parallel_bdd
from relopt.structures.errors import LimitError
from relopt.structures.tree import SERIES, ModuleTree

MAX_EXPORTED_NODES = 200_000


def structure_model(block: Any, tree: ModuleTree, q_expressions: Sequence[Any]) -> Any:
    """Add the structure to `block`, and return the system's unreliability as an expression.

    Each node of each module's decision diagram gets a variable: its probability of failure,
    over that probability at the present values of `q_expressions`. So scaled, a solver's
    absolute tolerance acts as a relative one near the present design.
    """
    size = len(tree.child_nodes) + sum(len(diagram.level) for diagram in tree.diagrams.values())
    if size > MAX_EXPORTED_NODES:
        raise LimitError(
            f"the structure needs {size:,} Pyomo variables, and the limit is "
            f"{MAX_EXPORTED_NODES:,}. Export a smaller part of it."
        )
    block.node = pyo.VarList(domain=pyo.NonNegativeReals)
    block.node_balance = pyo.ConstraintList()
    fails = list(q_expressions)
    for node in range(len(tree.names), len(tree.kind)):
        children = tree.children(node).tolist()
        in_series = tree.kind[node] == SERIES
        diagram = tree.diagrams.get(node) or series_parallel_bdd(len(children), in_series=in_series)
        ends: list[Any] = [1.0, 0.0]
        for level, low, high in zip(
            diagram.level[2:], diagram.low[2:], diagram.high[2:], strict=True
        ):
            q = fails[children[level]]
            ends.append(_held_in_variable(block, q * ends[low] + (1 - q) * ends[high]))
        fails.append(ends[diagram.root])
    return fails[tree.root]


def _held_in_variable(block: Any, probability: Any) -> Any:
    if not pyo.is_potentially_variable(probability):
        return probability
    present = pyo.value(probability, exception=False)
    scale = max(present, 1e-12) if present else 1.0
    variable = block.node.add()
    variable.setub(1 / scale)
    variable.set_value(None if present is None else present / scale, skip_validation=True)
    block.node_balance.add(variable == probability / scale)
    return scale * variable
