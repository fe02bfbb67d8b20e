"""What people see a policy called, and which policies they see only once."""

from collections.abc import Mapping, Sequence

from relopt.structures.repairable.closed_forms import WHEN_DOWN, series_rate
from relopt.structures.repairable.policies import AT_ONCE, POLICIES, behaviour
from relopt.structures.repairable.systems import Bank, Pair

_MAX_LISTED = 7  # names in one sentence


def listed(words: Sequence[object]) -> str:
    *others, last = map(str, words)
    if len(others) > _MAX_LISTED:
        return f"{', '.join(others[:_MAX_LISTED])} and {len(words) - _MAX_LISTED:,} more"
    return f"{', '.join(others)} and {last}" if others else last


def plain_name(system: Bank | Pair, policy: str, level: int | None = None) -> str:
    """It mentions no rule that never comes into play on this system."""
    if isinstance(system, Pair):
        return POLICIES[policy].name
    if policy not in WHEN_DOWN:
        return POLICIES[policy].name if series_rate(system) and system.n > system.k else AT_ONCE
    if system.n == system.k:
        return "repair at each outage"
    if policy == "restore_to" and level:
        return f"repair up to {level:,} when the bank fails"
    return POLICIES[policy].name


def label(system: Bank | Pair, policy: str, level: int | None = None) -> str:
    """The plain name, with the key to type."""
    return f'"{plain_name(system, policy, level)}" ({policy})'


def two_lines(label: str) -> str:
    """A label for a chart."""
    return label.replace('" (', "\n(").lstrip('"')


def coinciding(
    system: Bank | Pair, policies: Sequence[str], level: int | None
) -> dict[str, list[str]]:
    """The first of each set of policies that coincide, with the others."""
    groups: dict[object, list[str]] = {}
    for name in policies:
        groups.setdefault(behaviour(system, name, level), []).append(name)
    return {first: others for first, *others in groups.values()}


def coinciding_notes(groups: Mapping[str, Sequence[str]]) -> list[str]:
    same = [" = ".join([first, *others]) for first, others in groups.items() if others]
    return [f"Policies that coincide here are shown once: {'; '.join(same)}."] if same else []
