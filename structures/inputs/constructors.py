"""Systems from series, parallel and k-out-of-n groups, from text, and from path or cut sets."""

from collections.abc import Iterable

from relopt.structures.errors import InputError, at
from relopt.structures.gates import group
from relopt.structures.logic.expression import parse
from relopt.structures.networks.topology import component_name
from relopt.structures.stated import Stated, record
from relopt.structures.system import System, formula_of
from relopt.structures.tree import K_OF_N, PARALLEL, SERIES


def series(*parts: str | System) -> System:
    """A system that works when all of its parts work.

    Parameters
    ----------
    *parts : str or System
        Components' names, or systems. A name that appears more than once is one component.

    Returns
    -------
    System
        The series system.

    Examples
    --------
    >>> series("intake", "pump").reliability(0.5)
    0.25
    """
    return _from_parts(SERIES, parts)


def parallel(*parts: str | System) -> System:
    """A system that works when any one of its parts works.

    Parameters
    ----------
    *parts : str or System
        Components' names, or systems. A name that appears more than once is one component.

    Returns
    -------
    System
        The parallel system, with active redundancy.

    Examples
    --------
    >>> parallel("pump_a", "pump_b").reliability(0.5)
    0.75
    """
    return _from_parts(PARALLEL, parts)


def k_of_n(k: int, *parts: str | System) -> System:
    """A system that works when at least `k` of its parts work.

    Parameters
    ----------
    k : int
        How many parts must work, from 1 to their number.
    *parts : str or System
        Components' names, or systems. A name that appears more than once is one component.

    Returns
    -------
    System
        The k-out-of-n:G system.

    Raises
    ------
    InputError
        If `k` is not a whole number in that range.

    Examples
    --------
    >>> k_of_n(3, "a", "b", "c", "d").reliability(0.5)
    0.3125
    """
    return _from_parts(K_OF_N, parts, k)


def structure(text: str) -> System:
    """A system from text.

    Parameters
    ----------
    text : str
        Nested ``series(...)``, ``parallel(...)`` and ``k_of_n(k, ...)``. A repeated name is one
        component. Quote a name that holds spaces, commas or brackets.

    Returns
    -------
    System
        The system that the text describes.

    Raises
    ------
    InputError
        If the text cannot be parsed. The message gives the line and column.

    Examples
    --------
    >>> structure("series(intake, parallel('pump a', 'pump b'))").components
    ('intake', 'pump a', 'pump b')
    """
    return System(parse(text))


def from_paths(sets: Iterable[Iterable[str]]) -> System:
    """A system that works when all the components of some path set work.

    Parameters
    ----------
    sets : iterable of iterable of str
        The path sets, as components' names. They need not be minimal.

    Returns
    -------
    System
        The coherent system with these path sets.

    References
    ----------
    R. E. Barlow and F. Proschan, *Statistical Theory of Reliability and Life Testing*, 1975, ch. 1.

    Examples
    --------
    >>> from_paths([["s", "a"], ["s", "b"]]).decomposition
    'series(s, parallel(a, b))'
    """
    return _from_sets(sets, "path", PARALLEL, SERIES)


def from_cuts(sets: Iterable[Iterable[str]]) -> System:
    """A system that fails when all the components of some cut set fail.

    Parameters
    ----------
    sets : iterable of iterable of str
        The cut sets, as components' names. They need not be minimal.

    Returns
    -------
    System
        The coherent system with these cut sets.

    References
    ----------
    R. E. Barlow and F. Proschan, *Statistical Theory of Reliability and Life Testing*, 1975, ch. 1.

    Examples
    --------
    >>> from_cuts([["a", "b"], ["a", "c"], ["b", "c"]]).decomposition
    'k_of_n(2, a, b, c)'
    """
    return _from_sets(sets, "cut", SERIES, PARALLEL)


def _from_parts(kind: int, parts: tuple[str | System, ...], k: int = 0) -> System:
    stated: Stated = {}
    for part in parts:
        if isinstance(part, System):
            for name, state in part._stated.items():
                record(stated, name, state)
    return System(group(kind, map(formula_of, parts), k), stated=stated)


def _from_sets(sets: Iterable[Iterable[str]], word: str, outer: int, inner: int) -> System:
    if isinstance(sets, str) or not isinstance(sets, Iterable):
        raise InputError(f"{word} sets are a list of lists of names, such as [['a', 'b'], ['c']].")
    groups = []
    for number, members in enumerate(sets, 1):
        with at(f"{word} set {number}"):
            if isinstance(members, str) or not isinstance(members, Iterable):
                raise InputError(f"expected a list of names, not {members!r}.")
            names = [component_name(name) for name in members]
            # A set's own order changes from run to run.
            groups.append(
                group(inner, sorted(names) if isinstance(members, set | frozenset) else names)
            )
    if not groups:
        raise InputError(f"there are no {word} sets. Give at least one.")
    if isinstance(sets, set | frozenset):
        groups.sort(key=lambda gate: str(gate.args))
    return System(group(outer, groups))
