"""The result of a sweep: a row for each point, and where the best choice changes."""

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


@dataclass(frozen=True, kw_only=True)
class Sweep(Result):
    """What `sweep` found. `to_frame()` gives its table.

    `varied` has the values of each path. Each of `rows` maps `columns` to values, and leaves out
    those that do not apply. `failed` counts the rows that have an `error` in place of an answer.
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
        rows = tuple(tuple(_cell(row.get(name)) for name in self.columns) for row in self.rows)
        tables = (self._change_table(), Table("Points", self.columns, rows, _ROWS_SHOWN))
        return Summary(self._verdict(), (*self._notes, *self._cautions()), tables)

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
        low, high = (show(_cell(value)) for value in self.changes[0].between)
        return (
            f"{lead}: the best choice changes between {self.changes[0].along} = {low} and {high}."
        )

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
                str(each.before),
                str(each.after),
            )
            for each in self.changes
        )
        columns = ("Along", "Between", "And", *(["Where"] if several else []), "What", "From", "To")
        return Table("Changes", columns, rows, _ROWS_SHOWN)


def _points(count: int) -> str:
    return f"{count:,} point{'s' * (count != 1)}"


def _where(values: Mapping[str, float]) -> str:
    return ", ".join(f"{path} = {value:.12g}" for path, value in values.items())


def _cell(value: Value | None) -> Cell:
    """Four digits would show 0.99999 as 1."""
    return Probability.of_working(value) if isinstance(value, float) and 0.9 < value < 1 else value


def tabulate(
    plan: Plan, outcomes: Mapping[int, Outcome], resumed: int, journal_trouble: str | None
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
    if (stopped or faults) and journal_trouble:
        notes.append(
            f"It cannot resume: {journal_trouble}. Set RELOPT_CACHE_DIR to another folder."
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
