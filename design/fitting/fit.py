"""Fitting one life, on its own."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date

from numpy.typing import ArrayLike

from relopt.design.argument_types import DataFrame
from relopt.design.components.model_registry import LIVES
from relopt.design.fitting.result import LifeFit, report_of
from relopt.design.reading import reads_input
from relopt.design.tables.frames import is_frame


@reads_input("fit")
def fit_life(
    failures: ArrayLike | DataFrame,
    suspensions: ArrayLike | None = None,
    *,
    dist: str = "weibull",
    asset_type: str | None = None,
    statuses: Mapping[str, str] | None = None,
    as_of: date | str | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> LifeFit:
    """The life that makes some records likeliest, with its confidence intervals.

    Parameters
    ----------
    failures : array_like or DataFrame
        The ages at which units failed. Or a sheet of records, with each unit's age and status.
    suspensions : array_like, optional
        The ages of units that had not failed when they were removed, or that are still running.
    dist : {"weibull", "lognormal", "gamma", "exponential"}, default "weibull"
        The family to fit.
    asset_type : str, optional
        Which of a sheet's components, part numbers or types to fit. "all" pools them.
    statuses : dict of str to str, optional
        A sheet's own words, each with its meaning: "failed" or "suspended".
    as_of : datetime.date or str, optional
        In a sheet of dates, the day up to which units with no date of removal have run.
    time_unit : str, optional
        The unit of bare numbers and of the answer. By default, the unit that the data state.
    columns : dict of str to str, optional
        What a DataFrame's headings mean, as a study's `[columns]` says.

    Returns
    -------
    LifeFit
        It serves wherever a life is taken.

    Raises
    ------
    InputError
        If there are fewer than 3 failures (1 for an exponential life), or all are at one age.

    Examples
    --------
    >>> import relopt as ro
    >>> fit = ro.fit_life([410, 620, 700, 850, 990], suspensions=[500, 1000, 1000])
    >>> round(fit.shape, 2), round(fit.scale), fit.wear_out
    (3.51, 947, True)
    """
    options: dict[str, object] = {"suspensions": suspensions, "asset_type": asset_type}
    options |= {"statuses": statuses, "as_of": as_of}
    table = {"dist": dist, "records" if is_frame(failures) else "failures": failures}
    return report_of(LIVES.make(table | {key: x for key, x in options.items() if x is not None}))
