"""A system: which sets of working components keep it working."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from relopt.structures.arrays import Floats
from relopt.structures.bdd.monotonicity import non_monotone_component
from relopt.structures.diagram import WORKS
from relopt.structures.errors import InputError, suggestion
from relopt.structures.evaluate import evaluate, gradient
from relopt.structures.gates import Circuit, Formula, flatten
from relopt.structures.logic.expression import write
from relopt.structures.logic.negation import has_logic
from relopt.structures.modules.compile import compile_circuit, complete
from relopt.structures.networks.topology import component_name
from relopt.structures.probability import complements
from relopt.structures.stated import Stated, StudyKeys
from relopt.structures.tree import K_OF_N, PRIME, ModuleTree

if TYPE_CHECKING:
    import networkx as nx

Probabilities: TypeAlias = Mapping[str, ArrayLike] | ArrayLike


class System:
    """The structure function of a system of named components. It never changes once made.

    Make one with `series`, `parallel`, `k_of_n`, `structure`, `network`, `block_diagram`,
    `from_paths`, `from_cuts` or `lattice`. The constructor's arguments are for those functions.

    Parameters
    ----------
    formula : str or Gate
        The logic gates over the components.
    graph : callable, optional
        Makes the graph that `to_networkx` returns.
    stated : mapping, optional
        For each component, the values that its graph or file gave it.

    Examples
    --------
    >>> from relopt import parallel, series
    >>> system = parallel(series("s", "a"), series("s", "b"))
    >>> system.decomposition
    'series(s, parallel(a, b))'
    >>> system.reliability({"s": 0.5, "a": 0.5, "b": 0.75})
    0.4375
    """

    _formula: Formula
    _graph: Callable[[], nx.Graph] | None
    _stated: Stated  # what its graph or file said of its components

    def __init__(
        self,
        formula: Formula,
        graph: Callable[[], nx.Graph] | None = None,
        stated: Mapping[str, StudyKeys] | None = None,
    ) -> None:
        vars(self).update(_formula=formula, _graph=graph, _stated=stated or {})

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a System cannot be changed; make a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a System cannot be changed; make a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickled flat, because pickle recurses on nested gates.
        return _restore, (self._circuit, self._graph, self._stated)

    def __repr__(self) -> str:
        count = len(self.components)
        shown = ", ".join(self.components[:8]) + (", ..." if count > 8 else "")
        # Showing a large system must not set off a long computation.
        if count <= 30 and sum(map(len, self._circuit.args)) <= 1000:
            shown = self.decomposition
        return f"<System of {count:,} component{'s' * (count != 1)}: {shown}>"

    @cached_property
    def _circuit(self) -> Circuit:
        return flatten(self._formula)

    @cached_property
    def _compiled(self) -> tuple[ModuleTree, list[int]]:
        return compile_circuit(self._circuit)

    @property
    def components(self) -> tuple[str, ...]:
        """The components' names, in order of first appearance."""
        return self._circuit.names

    @property
    def tree(self) -> ModuleTree:
        """The tree of modules that is evaluated. A large prime module in it may hide others."""
        return self._compiled[0]

    @cached_property
    def modules(self) -> ModuleTree:
        """The full modular decomposition. It depends on the function, not on how it was written."""
        tree, unsearched = self._compiled
        return complete(tree, unsearched, has_logic(self._circuit)) if unsearched else tree

    @property
    def series_parallel(self) -> bool:
        """Whether series and parallel groups can express the system with no name repeated."""
        return not self.modules.diagrams

    @property
    def coherent(self) -> bool:
        """Whether the system can both work and fail, and no repair ever stops it.

        Only a fault tree can be otherwise. Components that never matter are allowed: see
        `irrelevant`.
        """
        return self._incoherence is None

    @cached_property
    def _incoherence(self) -> str | None:
        """Why the system is not coherent."""
        if not has_logic(self._circuit):
            return None
        tree = self.tree
        if len(self.irrelevant) == len(self.components):
            outcome = "never" if tree.diagrams[tree.root].root == WORKS else "always"
            return f"it {outcome} fails, whatever its components do"
        name = non_monotone_component(tree)
        return name and f"in some states, repairing {name!r} makes it fail"

    @cached_property
    def decomposition(self) -> str:
        """The modules as text, with ``prime(...)`` around parts that cannot be split further."""
        return write(self.modules)

    @cached_property
    def prime_parts(self) -> tuple[tuple[str, ...], ...]:
        """The components under each k-of-n or prime module, outer modules first."""
        tree, parts = self.modules, []
        for top in np.flatnonzero(np.isin(tree.kind, (K_OF_N, PRIME)))[::-1]:
            below = [int(top)]
            for node in below:
                below += tree.children(node).tolist()
            parts.append(tuple(tree.names[i] for i in sorted(below) if i < len(tree.names)))
        return tuple(parts)

    @cached_property
    def irrelevant(self) -> tuple[str, ...]:
        """The components whose state never affects the system."""
        used = {self.tree.root, *self.tree.child_nodes.tolist()}
        return tuple(name for node, name in enumerate(self.components) if node not in used)

    def reliability(
        self, values: Probabilities | None = None, *, unreliabilities: Probabilities | None = None
    ) -> float | Floats:
        """The probability that the system works, for independent components.

        Parameters
        ----------
        values : mapping of str to array_like, or array_like, optional
            Each component's reliability by name, or one reliability for all. Arrays broadcast.
        unreliabilities : mapping of str to array_like, or array_like, optional
            Failure probabilities instead, for all components or for those not in `values`. Use it
            where a reliability is too near 1 to write down.

        Returns
        -------
        float or numpy.ndarray
            The reliability, with the broadcast shape of the arguments.

        Raises
        ------
        InputError
            If a component is unknown, missing or given twice, or a value is not from 0 to 1.
        LimitError
            If the system needs a larger decision diagram than `diagram_limit` allows.

        Examples
        --------
        >>> from relopt import parallel
        >>> parallel("a", "b").reliability([0.5, 0.75]).tolist()
        [0.75, 0.9375]
        """
        return number_or_array(self._evaluate(values, unreliabilities)[0])

    def unreliability(
        self, values: Probabilities | None = None, *, unreliabilities: Probabilities | None = None
    ) -> float | Floats:
        """The probability that the system fails, to full relative accuracy however small.

        Parameters
        ----------
        values : mapping of str to array_like, or array_like, optional
            Each component's reliability by name, or one reliability for all. Arrays broadcast.
        unreliabilities : mapping of str to array_like, or array_like, optional
            Failure probabilities instead, for all components or for those not in `values`. Use it
            where a reliability is too near 1 to write down.

        Returns
        -------
        float or numpy.ndarray
            The unreliability, with the broadcast shape of the arguments.

        Raises
        ------
        InputError
            If a component is unknown, missing or given twice, or a value is not from 0 to 1.
        LimitError
            If the system needs a larger decision diagram than `diagram_limit` allows.

        Examples
        --------
        >>> from relopt import parallel
        >>> parallel("a", "b").unreliability(unreliabilities=1e-20)
        1e-40
        """
        return number_or_array(self._evaluate(values, unreliabilities)[1])

    def birnbaum(
        self, values: Probabilities | None = None, *, unreliabilities: Probabilities | None = None
    ) -> dict[str, float | Floats]:
        """Each component's Birnbaum importance: the derivative of system reliability in its own.

        Parameters
        ----------
        values : mapping of str to array_like, or array_like, optional
            Each component's reliability by name, or one reliability for all. Arrays broadcast.
        unreliabilities : mapping of str to array_like, or array_like, optional
            Failure probabilities instead, for all components or for those not in `values`. Use it
            where a reliability is too near 1 to write down.

        Returns
        -------
        dict of str to float or numpy.ndarray
            The importances by name, each with the broadcast shape of the arguments.

        Raises
        ------
        InputError
            If a component is unknown, missing or given twice, or a value is not from 0 to 1.
        LimitError
            If the system needs a larger decision diagram than `diagram_limit` allows.

        Examples
        --------
        >>> from relopt import parallel
        >>> parallel("a", "b").birnbaum({"a": 0.5, "b": 0.75})
        {'a': 0.25, 'b': 0.5}

        References
        ----------
        Z. W. Birnbaum, "On the importance of different components in a multicomponent system",
        *Multivariate Analysis II*, 1969.
        """
        p, q = self._probabilities(values, unreliabilities)
        slopes = gradient(self.tree, p, q)[2]
        columns = slopes.tolist() if slopes.ndim == 1 else np.moveaxis(slopes, -1, 0)
        return dict(zip(self.components, columns, strict=True))

    def to_networkx(self) -> nx.Graph:
        """A new graph of the system.

        Returns
        -------
        networkx.Graph
            Its terminals are in ``graph.graph["terminals"]``. A system made by `network` gives its
            network, which `network` reads back. Any other gives a block diagram, which
            `block_diagram` reads back: each node's ``component`` attribute is the component that it
            stands for, or None at a junction.

        Raises
        ------
        LimitError
            If the block diagram would have more than 1,000,000 blocks.

        Examples
        --------
        >>> from relopt import series
        >>> list(series("a", "b").to_networkx().edges)
        [('source', 'a'), ('a', 'b'), ('b', 'sink')]
        """
        from relopt.structures.modules.to_networkx import blocks_of_tree

        return self._graph() if self._graph else blocks_of_tree(self.modules)

    def decomposition_tree(self) -> nx.DiGraph:
        """The modular decomposition as a tree, with edges from each group to its parts.

        Returns
        -------
        networkx.DiGraph
            Leaves are components' names, groups are integers, and the top is
            ``graph.graph["root"]``. Nodes have a ``kind`` and a ``label``, and a k-out-of-n group
            has ``k``.

        Examples
        --------
        >>> from relopt import series
        >>> list(series("a", "b").decomposition_tree().edges)
        [(2, 'a'), (2, 'b')]
        """
        from relopt.structures.modules.to_networkx import graph_of_tree

        return graph_of_tree(self.modules)

    def _evaluate(
        self, values: Probabilities | None, unreliabilities: Probabilities | None
    ) -> tuple[Floats, Floats]:
        return evaluate(self.tree, *self._probabilities(values, unreliabilities))

    def _probabilities(
        self, reliabilities: Probabilities | None, unreliabilities: Probabilities | None
    ) -> tuple[Floats, Floats]:
        names = self.components
        if reliabilities is None and unreliabilities is None:
            raise InputError("give the components' reliabilities, or their unreliabilities.")
        working, failing = _by_name(reliabilities, names), _by_name(unreliabilities, names)
        given = working | failing
        if len(given) < len(working) + len(failing):
            name = next(name for name in working if name in failing)
            raise InputError(f"{name!r} has both a reliability and an unreliability. Give one.")
        if unknown := given.keys() - names:
            name = min(unknown, key=str)
            raise InputError(f"{name!r} is not in the system. {suggestion(name, names)}")
        if len(given) < len(names):
            name = next(name for name in names if name not in given)
            raise InputError(f"{name!r} has no reliability. Give one for every component.")
        table = _table(names, [given[name] for name in names])
        other = complements(table)
        if not failing:
            return table, other
        swapped = np.array([name in failing for name in names])
        return np.where(swapped, other, table), np.where(swapped, table, other)


def formula_of(part: object) -> Formula:
    """The formula of a system, or of a component's name."""
    return part._formula if isinstance(part, System) else component_name(part)


def _restore(circuit: Circuit, graph: Callable[[], nx.Graph] | None, stated: Stated) -> System:
    return System(circuit.formula(), graph, stated)


def _by_name(values: Any, names: tuple[str, ...]) -> dict[str, Any]:
    if values is None:
        return {}
    # Not only Mappings have names: a pandas Series must not pass as one array for all.
    return dict(values.items()) if hasattr(values, "items") else dict.fromkeys(names, values)


def _table(names: tuple[str, ...], values: list[Any]) -> Floats:
    """The checked probabilities, broadcast, with components along the last axis."""
    if set(map(type, values)) <= {float, np.float64}:
        table = np.array(values)
    else:
        columns = [_numbers(name, value) for name, value in zip(names, values, strict=True)]
        shapes = sorted({column.shape for column in columns})
        try:
            table = np.empty((*np.broadcast_shapes(*shapes), len(names)))
        except ValueError:
            raise InputError(f"arrays of shapes {shapes} do not broadcast together.") from None
        for index, column in enumerate(columns):
            table[..., index] = column
    valid = (table >= 0) & (table <= 1)
    if not valid.all():
        place = tuple(np.argwhere(~valid)[0])
        raise InputError(
            f"{names[place[-1]]!r}: a probability must be from 0 to 1, not {table[place]}."
        )
    return table


def _numbers(name: str, value: Any) -> Floats:
    try:
        if np.asarray(value).dtype.kind in "biufO" and value is not None:
            return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name!r}: a probability must be a number or an array, not {value!r}.")


def number_or_array(values: Floats) -> float | Floats:
    return float(values) if values.ndim == 0 else values
