"""The names that a study may give to its unit of time."""

from relopt.design.checks import check_known

HOURS_A_YEAR = 8760
TIME_UNITS = ("second", "minute", "hour", "day", "week", "month", "year")


def check_time_unit(name: object) -> str | None:
    """The unit in the singular, or None if it was not named."""
    if name is None:
        return None
    unit = name.removesuffix("s") if isinstance(name, str) else name
    check_known("time_unit", [unit], TIME_UNITS)
    return str(unit)


def hours_a_year(share: float, time_unit: str | None) -> float | None:
    """A share of time in hours a year, for a study whose time is the calendar's."""
    return None if time_unit is None else share * HOURS_A_YEAR
