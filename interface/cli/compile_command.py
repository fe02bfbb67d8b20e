"""`relopt compile`: small questions that between them call every kernel."""

from contextlib import suppress
from itertools import combinations, permutations

import relopt as ro
from relopt.cli.terminal import note_on_compiling
from relopt.design.analysis.selection import EXTRAS
from relopt.structures.errors import InputError
from relopt.structures.gates import Gate
from relopt.structures.jit import cache
from relopt.structures.jit.tiers import COMPILED, INTERPRETED, KERNELS, chosen_tier, using_tier
from relopt.structures.logic.negation import inverter
from relopt.structures.networks.frontier_steps_packed import MAX_PACKED
from relopt.structures.tree import PRIME

_BRIDGE = ("ab", "cd", "aed", "ceb")
_EVERYTHING = [item for item in EXTRAS if item != "mttf"]


def fill_cache() -> str:
    """Compile what is not yet in the cache, and say where that is."""
    folder = cache.writable_folder()
    if folder is None:
        raise InputError("there is no folder to write the code to. Set NUMBA_CACHE_DIR to one.")
    if chosen_tier() == INTERPRETED:
        raise InputError("compiling is turned off. Unset RELOPT_KERNELS and NUMBA_DISABLE_JIT.")
    with using_tier(COMPILED), note_on_compiling():
        ask_every_kind()
    if not all(each.is_saved() for each in KERNELS):
        raise InputError(f"cannot write all the code to {folder}. Set NUMBA_CACHE_DIR to another.")
    return f"The compiled code is in {folder}"


def ask_every_kind() -> list[object]:
    return [*_fault_trees(), *_networks(), *_designs(), *_lattices(), *_repair()]


def _bridge() -> ro.System:
    return ro.from_paths([list(path) for path in _BRIDGE])


def _fault_trees() -> list[object]:
    def with_negation() -> ro.System:
        return ro.series(_bridge(), ro.System(Gate(PRIME, ("f",), inverter)))

    votes = ("xy", "xz", "yz")
    hidden_module = ro.from_paths(list(path.replace("a", a)) for path in _BRIDGE for a in votes)
    answers: list[object] = [
        ro.analyze(hidden_module, defaults=0.9, include=_EVERYTHING),
        ro.analyze(with_negation(), defaults=0.9),
    ]
    with ro.diagram_limit(4):  # for the bounds past that limit
        return [*answers, ro.analyze(with_negation(), defaults=0.9)]


def _complete(nodes: int, directed: bool = False) -> ro.System:
    pairs = (permutations if directed else combinations)(range(nodes), 2)
    return ro.network([(u, v, f"{u}-{v}") for u, v in pairs], [0, 1], directed=directed)


def _networks() -> list[object]:
    with ro.diagram_limit(100), suppress(InputError):  # too wide for packed states: only begin it
        _complete(MAX_PACKED + 2).reliability(0.9)
    return [_complete(4, directed).reliability(0.9) for directed in (False, True)]


def _designs() -> list[object]:
    system = ro.series(_bridge(), ro.parallel("f", "g"))
    part = ro.Component(reliability=0.7, max=0.999, cost=ro.PowerCost(1, 0.5))
    mesh = _complete(5)
    catalogue = [
        {"slot": slot, "name": f"type{kind}", "reliability": 0.6 + 0.1 * kind + 0.01 * place}
        | {"cost": 1 + kind + 0.13 * place, "weight": 3 - kind + 0.07 * place}
        for place, slot in enumerate(mesh.components)
        for kind in range(2)
    ]
    unit = {"name": "unit", "min": 0.5, "max": 0.99, "cost": "n / q"}
    units = [unit | {"slot": slot} for slot in "ab"]
    return [
        ro.allocate(system, dict.fromkeys(system.components, part), target=0.99),
        ro.allocate(ro.series("a", "b"), dict.fromkeys("ab", part), budget=5),
        ro.allocate(ro.k_of_n(2, "a", "b", "c"), defaults=part, target=0.99),
        ro.allocate_redundancy(ro.series("a", "b"), units, limits={"cost": 20}, max_units=2),
        ro.allocate_redundancy(mesh, catalogue[::2], target=0.8, max_units=1, optional=True),
        ro.allocate_redundancy(mesh, catalogue, limits={"cost": 30, "weight": 45}, max_units=2),
    ]


def _lattices() -> list[object]:
    return [ro.analyze(ro.lattice(4, 10, [["##", "##"]]), defaults=0.9, include=["importance"])]


def _repair() -> list[object]:
    unit = {"failure_rate": 0.1, "repair": ro.Deterministic(1)}
    crewed = {"mtbf": 10, "mttr": 1}
    return [
        ro.compare_repair(
            ro.Repairable(n=3, k=1, unit=unit), policies=["head_of_line"], times=[2.0]
        ),
        ro.compare_repair(
            ro.Repairable(n=2, k=1, unit=crewed, crews=2), policies=["head_of_line"], times=[2.0]
        ),
    ]
