"""What an `Analysis` says of the long run, beyond the availability."""

from collections.abc import Iterator
from typing import Any

from relopt.design.results.outages import outage_notes, show_downtime
from relopt.design.results.tables import Table, filled_table, show
from relopt.structures.probability import Probability

_MAX_ROWS = 20
_BELOW_ALL_BANDS = 1e-5


def in_unit(found: Any, heading: str) -> str:
    return f"{heading} ({found.time_unit}s)" if found.time_unit else heading


def notes(found: Any) -> Iterator[str]:
    yield from outage_notes(found, found.time_unit)
    if found.mean_up_time is not None:
        unit = f" {found.time_unit}s" if found.time_unit else ""
        yearly = f" Outages a year: {show(found.outages_per_year)}." * bool(found.time_unit)
        yield f"Mean up time: {show(found.mean_up_time)}{unit}.{yearly}"
    if found.failure_frequency and not found.time_unit:
        yield 'For outages a year, name the unit of time: time_unit = "hour", or --time-unit hour.'
    if found.sil_band is not None:
        band = f"in the SIL {found.sil_band} band" if found.sil_band else "above the SIL 1 band"
        if found.unavailability < _BELOW_ALL_BANDS:
            band = "below the SIL 4 band"
        yield (
            f"The risk reduction factor is {show(float(f'{found.risk_reduction_factor:.4g}'))}. "
            f"PFDavg is {band} of low-demand operation, which alone does not show compliance."
        )


def ranked_shares(found: Any) -> list[tuple[str, Any]]:
    """The largest first. Rounding keeps identical components in their order."""
    shares = (found.downtime_shares or {}).items()
    return sorted(shares, key=lambda item: -float(f"{item[1].share:.8e}"))


def tables(found: Any) -> Iterator[Table]:
    rows = tuple(
        (name, float(f"{100 * x.share:.4g}"), show_downtime(x.share * found.unavailability))
        for name, x in ranked_shares(found)
    )
    columns = ("Component", "Share (%)", "Downtime")
    yield Table("Shares of the downtime", columns, rows, _MAX_ROWS)
    points = found.transient or ()
    inexact = any(each.error for each in points)
    yield filled_table(
        "Availability over time, from a start with everything new",
        {
            in_unit(found, "Time"): [each.time for each in points],
            "Availability": [Probability(x.availability, x.unavailability) for x in points],
            "Unavailability": [each.unavailability for each in points],
            "Error": [float(f"{each.error:.1g}") if inexact else None for each in points],
        },
    )
