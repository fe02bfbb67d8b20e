"""The result of a sweep: a row for each point, and where the best choice changes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from relopt.design.results.base import Result, Summary
from relopt.design.results.tables import Cell, Table, shortened, show
from relopt.design.results.views import Basis, Headline, Values
from relopt.solvers.control import INTERRUPTED
from relopt.structures.probability import Probability
from relopt.study.questions import QUESTIONS
from relopt.sweeps.changes import Change, find_changes
from relopt.sweeps.columns import Value
from relopt.sweeps.plan import Plan
from relopt.sweeps.point import Outcome

_ROWS_SHOWN = 60
_OF_POLICIES = ("repair.best", "sizing.policy")


@dataclass(frozen=True, kw_only=True)
class Sweep(Result):
    """A study's answers over a grid of its numbers, as `sweep` gives them.

    Attributes
    ----------
    varied : mapping of str to tuple of float
        The values of each path that was varied.
    points : int
        The size of the grid.
    failed : int
        How many rows have an `error` in place of an answer.
    stopped : str or None
        "interrupted", if rows are missing.
    columns : tuple of str
        The varied paths, and then the figures of each question, such as "sizing.n".
    rows : tuple of mapping
        A row for each point, with the last path changing fastest. It maps `columns` to values,
        and leaves out those that do not apply. `to_frame` gives the same table.
    changes : tuple of Change
        Where the best choice changes: `what` goes from `before` to `after`, `between` two values
        of the path `along`, with the other paths at the values in `where`.

    Examples
    --------
    >>> import relopt as ro
    >>> result = ro.sweep({"sizing": {"k": 2, "unit": 0.9}}, {"sizing.target": [0.95, 0.99]})
    >>> change = result.changes[0]
    >>> change.what, change.before, change.after
    ('sizing.n', 3, 4)
    """

    varied: Mapping[str, tuple[float, ...]]
    points: int
    failed: int
    stopped: str | None = None
    columns: tuple[str, ...] = field(repr=False)
    rows: tuple[Mapping[str, Value], ...] = field(repr=False)
    changes: tuple[Change, ...] = field(repr=False)
    _notes: tuple[str, ...] = field(default=(), repr=False, compare=False)
    _faults: int = field(default=0, repr=False, compare=False)
    _has_choice: bool = field(default=True, repr=False, compare=False)
    _plotted: tuple[str, ...] = field(default=(), repr=False, compare=False)
    _assumptions: tuple[str, ...] = field(default=(), repr=False, compare=False)

    _heading = "Sweep"

    def summary(self) -> Summary:
        """The verdict and the tables that `print` and notebooks show.

        Returns
        -------
        Summary
            The `verdict`, the `notes`, and the `tables` of changes and of points.
        """
        rows = tuple(tuple(_cell(row.get(name)) for name in self.columns) for row in self.rows)
        tables = (self._change_table(), Table("Points", self.columns, rows, _ROWS_SHOWN))
        return Summary(self._verdict(), (*self._notes, *self._cautions(), *self._legend()), tables)

    def _legend(self) -> Iterator[str]:
        """The plain names of the policies, whose keys keep the table of points narrow."""
        keys = (row[name] for row in self.rows for name in _OF_POLICIES if name in row)
        if names := [f"{key} is {_plain_name(key)}" for key in dict.fromkeys(keys)]:
            yield f"{'; '.join(names)}."

    def _basis(self) -> Basis:
        varied = (
            f"The sweep varies {', '.join(self.varied)}. The figures in the diagram and in this "
            "list are those written in the study."
        )
        return Basis(
            "The study is answered afresh at each point.",
            "Each point has its own status. Nothing is proved between points.",
            [varied, *self._assumptions],
        )

    def _headline(self) -> Headline:
        return Headline({}, {}, self._plotted)

    def _verdict(self) -> str:
        answered = len(self.rows) - self.failed
        part = f"{answered:,} of " if answered < self.points else ""
        lead = f"{'Interrupted after' if self.stopped else 'Answered'} {part}{_points(self.points)}"
        if not self._has_choice or answered < 2:
            return f"{lead}."
        places = {(each.along, each.between, *each.where.values()) for each in self.changes}
        if not places:
            return f"{lead}: the best choice is the same at each one answered."
        if len(places) > 1:
            return f"{lead}: the best choice changes at {len(places):,} places."
        change = self.changes[0]
        low, high = (show(_cell(value)) for value in change.between)
        return f"{lead}: the best choice changes between {change.along} = {low} and {high}."

    def _cautions(self) -> Iterator[str]:
        if self.failed:
            first = next(row["error"] for row in self.rows if "error" in row)
            yield f"No answer at {_points(self.failed)}. The first: {shortened(str(first), 500)}"
        for question in QUESTIONS:
            statuses = Counter(row.get(f"{question}.status") for row in self.rows)
            if count := statuses["infeasible"]:
                yield f"[{question}] is infeasible at {_points(count)}."
            if count := statuses["feasible"]:
                yield (
                    f"[{question}] is not proved optimal at {_points(count)}, "
                    "so a change beside one may not be real."
                )

    def _change_table(self) -> Table:
        several = len(self.varied) > 1
        rows = tuple(
            (
                each.along,
                *map(_cell, each.between),
                *([_where(each.where)] if several else []),
                each.what,
                *map(_plain_name if each.what in _OF_POLICIES else str, (each.before, each.after)),
            )
            for each in self.changes
        )
        columns = ("Along", "Between", "And", *(["Where"] if several else []), "What", "From", "To")
        return Table("Changes", columns, rows, _ROWS_SHOWN)


def _plain_name(policy: Value) -> str:
    from relopt.structures.repairable.policies import POLICIES

    return f'"{POLICIES[str(policy)].name}"' if policy in POLICIES else str(policy)


def _points(count: int) -> str:
    return f"{count:,} point{'s' * (count != 1)}"


def _where(values: Mapping[str, float]) -> str:
    return ", ".join(f"{path} = {value:.12g}" for path, value in values.items())


def _cell(value: Value | None) -> Cell:
    """Four digits would show 0.99999 as 1."""
    return Probability.of_working(value) if isinstance(value, float) and 0.9 < value < 1 else value


def tabulate(
    plan: Plan, outcomes: Mapping[int, Outcome], resumed: int, checkpoint_trouble: str | None
) -> Sweep:
    """The result of the points in `outcomes`, in the order of the grid."""
    varied = {axis.path: axis.values for axis in plan.axes}
    done = sorted(outcomes.items())
    filled = {name for _, each in done for name, value in each.columns.items() if value is not None}
    seen = dict.fromkeys(name for _, each in done for name in each.columns if name in filled)
    # An answer may have a key of the same name as a varied number, such as allocate.gap.
    headings = {
        name: f"{name} (answer)" if name in varied else name
        for name in sorted(seen, key=lambda name: QUESTIONS.index(name.partition(".")[0]))
    }
    rows = []
    for point, outcome in done:
        row: Values = plan.values_at(point)
        row |= {heading: outcome.columns.get(name) for name, heading in headings.items()}
        row["error"] = outcome.error
        rows.append({name: value for name, value in row.items() if value is not None})
    failed = sum(each.error is not None for _, each in done)
    faults = sum(each.blame == "fault" for _, each in done)
    stopped = INTERRUPTED if len(done) < plan.size else None
    notes = [f"Resumed with {_points(resumed)} from an earlier run."] if resumed else []
    if (stopped or faults) and checkpoint_trouble:
        notes.append(
            f"It cannot resume: {checkpoint_trouble}. Set RELOPT_CACHE_DIR to another folder."
        )
    elif stopped or faults:
        notes.append("To resume, run the same sweep again: the answered points are kept.")
    for key in plan.show:
        if filled and not any(f"{name}.".startswith(f"{key}.") for name in filled):
            notes.append(f"No answer has a value for {key}. Check its spelling.")
    assumed = [each.assumptions for _, each in done if each.error is None]
    return Sweep(
        varied=varied,
        points=plan.size,
        failed=failed,
        stopped=stopped,
        columns=(*varied, *headings.values(), *(["error"] if failed else [])),
        rows=tuple(rows),
        changes=tuple(find_changes(plan, outcomes)),
        _notes=tuple(notes),
        _faults=faults,
        _has_choice=any(each.choice for _, each in done),
        _plotted=tuple({name for _, each in done for name in each.plotted}),
        _assumptions=tuple(
            sentence
            for sentence in next(iter(assumed), ())
            if all(sentence in others for others in assumed)
        ),
    )
