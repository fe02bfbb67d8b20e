"""A second opinion on a comparison of repair policies, by simulation."""

from dataclasses import replace

from relopt.design.repair.result import RepairComparison
from relopt.design.results.simulation import Simulation, check_simulation
from relopt.structures.repairable.systems import Bank, Pair

USUAL_EVENTS = 200_000
MAX_EVENTS = 10_000_000
# With fewer stops than this, a normal interval means little.
_FEWEST_FAILURES = 200


def events_to_simulate(simulate: object, seed: object, system: Bank | Pair) -> int:
    series = len(system.series) if isinstance(system, Bank) else 0
    return check_simulation(simulate, seed, USUAL_EVENTS, MAX_EVENTS // (1 + series // 4), "events")


def with_simulation(
    result: RepairComparison, system: Bank | Pair, events: int, seed: int
) -> RepairComparison:
    from relopt.structures.repairable.simulation import long_run

    policies, notes = dict(result.policies), list(result.notes)
    for name, exact in result.policies.items():
        run = long_run(system, name, exact.level, events, seed)
        if run.failures < _FEWEST_FAILURES:
            notes.append(
                f"Simulation cannot check {name}: the system failed only {run.failures} times in "
                f"{events:,} events. Raise simulate, if failures are not too rare."
            )
            continue
        found = run.unavailability
        agrees = found.agrees(exact.unavailability)
        check = Simulation(found.estimate, found.low, found.high, agrees, run.failures)
        policies[name] = replace(exact, simulation=check)
    return replace(result, policies=policies, notes=tuple(notes))
