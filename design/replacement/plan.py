"""Replacement: when to renew a system before it fails."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from relopt.design.argument_types import DistributionLike
from relopt.design.components.component import ComponentLike, ComponentsLike
from relopt.design.components.lifetimes import lifetime_of, resolve_parts
from relopt.design.components.model_registry import LIVES
from relopt.design.reading import reads_input
from relopt.design.replacement.result import PolicyPlan, Replacement, saving
from relopt.design.results.simulation import Simulation, check_simulation
from relopt.design.tolerances import SEARCH_NOISE
from relopt.solvers.replacement.cycles import Cycles
from relopt.solvers.replacement.problem import POLICIES, Costs, Problem
from relopt.solvers.replacement.search import TIE, best_age, cost_curve
from relopt.solvers.replacement.simulation import Simulator
from relopt.structures.errors import InputError, at
from relopt.structures.lifetimes.distributions import Distribution
from relopt.structures.lifetimes.quadrature import mean_life
from relopt.structures.lifetimes.survival_signature import SurvivalSignature
from relopt.structures.lifetimes.system_lifetime import Lifetime
from relopt.structures.system import System
from relopt.structures.validation import check_known, check_list, check_positive

CYCLES = 100_000
MAX_CYCLES = 10_000_000
MAX_DRAWS = 200_000_000
MAX_JOBS = 1000


@reads_input("replacement")
def plan_replacement(
    system: System | SurvivalSignature | DistributionLike,
    components: ComponentsLike | None = None,
    *,
    defaults: ComponentLike | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    preventive_cost: float,
    failure_cost: float,
    opportunities: Sequence[DistributionLike] = (),
    opportunity_cost: float | None = None,
    policies: Sequence[str] | None = None,
    simulate: bool | int = False,
    seed: int = 0,
) -> Replacement:
    """The replacement age with the least long-run cost rate, under each policy.

    A replacement renews the whole system and takes no time. Costs are not discounted.

    Parameters
    ----------
    system : System or SurvivalSignature or Distribution or dict or frozen SciPy distribution
        A coherent system whose components each have a `life`, or one lifetime distribution.
    components : dict or DataFrame, optional
        By name, a `Component`, a dict of its arguments or a reliability. A DataFrame has a row for
        each component.
    defaults : Component or dict or float, optional
        Fills in what `components` leaves out.
    time_unit : str, optional
        The unit of bare numbers and of the answer, such as "hour". Text such as "10 years" is
        converted to it. By default, the unit that the data state.
    columns : dict of str to str, optional
        What a DataFrame's headings mean, as a study's `[columns]` says.
    preventive_cost : float
        The cost of a replacement at the planned age, 0 or more.
    failure_cost : float
        The whole cost of a replacement at failure, above 0.
    opportunities : list of Distribution or dict or frozen SciPy distribution, optional
        The times, from each renewal, at which running jobs end.
    opportunity_cost : float, optional
        The cost of a replacement at a job's end. By default, `preventive_cost`.
    policies : list of str, optional
        "age" replaces at the planned age. "first" and "first_extended" replace at the sooner of
        that and the end of the first job, or of all jobs. "last" and "last_extended" replace at the
        later of that and the end of all jobs, or of the first. By default "age", or all five if
        there are `opportunities`.
    simulate : bool or int, default False
        Whether to check each policy's cost rate by simulation. A number sets the cycles, and True
        means up to 100,000.
    seed : int, default 0
        Of the simulation.

    Returns
    -------
    Replacement
        The best policy, and each policy at its best age.

    Examples
    --------
    >>> import relopt as ro
    >>> result = ro.plan_replacement(ro.Weibull(2.5, 1000), preventive_cost=1, failure_cost=5)
    >>> round(result.policies["age"].time)
    493
    """
    life = _lifetime(system, components, defaults)
    jobs = check_jobs(opportunities)
    names = check_policies(policies, jobs)
    costs = check_costs(preventive_cost, failure_cost, opportunity_cost, jobs)
    problem = Problem(life, costs, jobs)
    most = min(MAX_CYCLES, MAX_DRAWS // (life.width + len(jobs)))
    cycles = check_simulation(simulate, seed, CYCLES, most, "cycles")
    result = solve(problem, names, draw=True)
    if not cycles:
        return result
    simulator, plans = Simulator(problem, cycles, seed), dict(result.policies)
    for name, plan in result.policies.items():
        if 0 < plan.cycle_length < math.inf:
            found = simulator.cost_rate(name, plan.time)
            agrees = found.agrees(plan.cost_rate)
            check = Simulation(found.estimate, found.low, found.high, agrees, cycles)
            plans[name] = replace(plan, simulation=check)
    return replace(result, policies=plans, _simulated=True)


def solve(problem: Problem, names: Sequence[str], *, draw: bool) -> Replacement:
    at_zero, at_infinity = problem.life.at(np.array([0, np.inf])).sf
    if at_zero == 0:
        raise InputError("the system has failed at age 0. Check its structure and its lives.")
    if at_infinity > SEARCH_NOISE:
        raise InputError("the system never fails, so it needs no replacement. Check its structure.")
    mttf = mean_life(problem.life)
    run_to_failure = problem.costs.failure / mttf
    shared = {jobs: Cycles(problem, jobs) for jobs in {POLICIES[name].jobs for name in names}}
    plans = {}
    for name in names:
        jobs, waits = POLICIES[name]
        best = best_age(shared[jobs], waits)
        points = np.transpose(cost_curve(shared[jobs], waits, best)).tolist() if draw else []
        plans[name] = PolicyPlan(
            **best._asdict(),
            saving=saving(best.cost_rate, run_to_failure),
            _curve=tuple(map(tuple, points)),
        )
    # At one price nothing beats `age`, and the question is how best to respect the jobs.
    one_price = problem.costs.opportunity == problem.costs.preventive
    rivals = [name for name in names if name != "age" or not one_price] or ["age"]
    least = min(plans[name].cost_rate for name in rivals)
    winner = next(name for name in rivals if plans[name].cost_rate <= least * (1 + TIE))
    return Replacement(best=winner, run_to_failure=run_to_failure, mttf=mttf, policies=plans)


def _lifetime(
    system: object, components: ComponentsLike | None, defaults: ComponentLike | None
) -> Lifetime:
    if isinstance(system, System | SurvivalSignature):
        return lifetime_of(system, resolve_parts(system, components, defaults))
    life = LIVES.make(system)
    if components is not None or defaults is not None:
        raise InputError("a single distribution has no components. Remove them, or pass a System.")
    return Lifetime([life])


def check_costs(
    preventive: object, failure: object, opportunity: object, jobs: Sequence[Distribution]
) -> Costs:
    planned = check_positive("preventive_cost", preventive, or_zero=True)
    failed = check_positive("failure_cost", failure)
    if opportunity is None:
        return Costs(planned, failed, planned)
    if not jobs:
        raise InputError("opportunity_cost has no meaning without opportunities. List them.")
    return Costs(planned, failed, check_positive("opportunity_cost", opportunity, or_zero=True))


def check_jobs(opportunities: object) -> tuple[Distribution, ...]:
    jobs = []
    for number, entry in enumerate(check_list("opportunities", opportunities, MAX_JOBS), start=1):
        with at(f"opportunities, item {number}"):
            jobs.append(LIVES.make(entry))
            if jobs[-1].sf(0.0) == 0:
                raise InputError("a job must take some time. Give it a length above 0.")
    return tuple(jobs)


def check_policies(policies: object, jobs: Sequence[Distribution]) -> list[str]:
    if policies is None:
        return list(POLICIES) if jobs else ["age"]
    with at("policies"):
        if not isinstance(policies, list | tuple) or not policies:
            raise InputError('expected a list of one or more, such as ["age"].')
        check_known("policy", policies, POLICIES)
        for name in policies:
            if POLICIES[name].jobs and not jobs:
                raise InputError(
                    f"{name!r} replaces at the end of a job. List the jobs, as in "
                    'opportunities = [{ dist = "exponential", mean = 5 }].'
                )
    return list(dict.fromkeys(policies))
