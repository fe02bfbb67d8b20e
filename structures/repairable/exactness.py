"""Which measures of a bank have an exact method, and what to do about the others.

See docs/repair.md, "What is exact".
"""

from relopt.structures.errors import InputError
from relopt.structures.lifetimes.distributions import Distribution, Exponential, Gamma, Weibull
from relopt.structures.repairable.closed_forms import WHEN_DOWN
from relopt.structures.repairable.systems import Bank, Pair


def is_exponential(time: Distribution) -> bool:
    if isinstance(time, Weibull) and time.location:
        return False
    return isinstance(time, Exponential) or (isinstance(time, Gamma | Weibull) and time.shape == 1)


def is_markov(bank: Bank) -> bool:
    """Whether the bank's repair, and any travel, are exponential."""
    return is_exponential(bank.unit.repair) and (not bank.travel or is_exponential(bank.travel))


def is_insensitive(bank: Bank) -> bool:
    """Whether the long run depends only on mean times, as in Engset's loss system."""
    spares = bank.n - bank.k
    return bank.useful_crews > spares and not (bank.start_failure and spares) and not bank.series


def why_undefined(system: Bank | Pair, policy: str) -> str | None:
    if isinstance(system, Bank) and system.crews != 1 and policy in WHEN_DOWN:
        return "repair only when down is one job for one crew"
    return None


def check_crews_fit(bank: Bank) -> None:
    if bank.crews != 1 and bank.series:
        raise InputError(
            "several crews cannot be combined with series units. Set crews = 1, or describe a "
            "[system] with the bank as one component, in series with the others."
        )


def check_defined(system: Bank | Pair, policy: str) -> None:
    if isinstance(system, Bank):
        check_crews_fit(system)
    if reason := why_undefined(system, policy):
        raise InputError(
            f"{policy} does not fit several crews: {reason}. Set crews = 1, or use preempt_resume."
        )


def why_inexact(system: Bank | Pair, *, long_run: bool) -> str | None:
    """Why there is no exact long run, or else no exact MTSF, A(t) and R(t); and the fix."""
    if isinstance(system, Pair) or system.useful_crews == 1 or is_markov(system):
        return None
    if long_run and is_insensitive(system):
        return None
    times = {"repair": system.unit.repair, "travel": system.travel}
    keys = [key for key, time in times.items() if time and not is_exponential(time)]
    fixes = {"repair": "mttr in place of repair", "travel": "an exponential travel"}
    what = "the long run is" if long_run else "the MTSF, A(t) and R(t) are"
    unlimited = ' or "unlimited"' * (long_run and not system.start_failure)
    return (
        f"with several crews, {what} exact only for exponential {' and '.join(keys)} times. "
        f"Give {' and '.join(fixes[key] for key in keys)} if that is near enough, "
        f"or set crews = 1{unlimited}"
    )


def check_exact(system: Bank | Pair, *, long_run: bool) -> None:
    if reason := why_inexact(system, long_run=long_run):
        raise InputError(f"{reason}.")
