"""Analysis: how reliable a system is as it stands, and where it is weak."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from relopt.design.checks import check_known, check_system
from relopt.design.components import (
    Component,
    ComponentLike,
    as_arrays,
    check_time,
    present_chances,
    resolve,
)
from relopt.design.rendering import Table, show
from relopt.design.summary import Result, Summary
from relopt.structures.errors import InputError, at
from relopt.structures.evaluate import gradient
from relopt.structures.probability import Probability
from relopt.structures.system import System

EXTRAS = ("importance",)


@dataclass(frozen=True)
class Importance:
    """Measures of how much each component matters, by name."""

    birnbaum: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class Analysis(Result):
    """What `analyze` found. `skipped` gives the reason for each thing that it had to leave out."""

    reliability: float | None = None
    unreliability: float | None = None
    method: Literal["exact"] = "exact"
    series_parallel: bool
    decomposition: str = field(repr=False)
    prime_parts: tuple[tuple[str, ...], ...] = field(repr=False)
    irrelevant: tuple[str, ...]
    importance: Importance | None = field(default=None, repr=False)
    skipped: Mapping[str, str] = field(default_factory=dict)

    def summary(self) -> Summary:
        kind = "series-parallel" if self.series_parallel else "not series-parallel"
        verdict = f"The structure is {kind}."
        if self.reliability is not None and self.unreliability is not None:
            verdict = (
                f"Reliability is {show(Probability(self.reliability, self.unreliability))} "
                f"(unreliability {show(self.unreliability)}), and the structure is {kind}."
            )
        birnbaum = self.importance.birnbaum if self.importance else {}
        ranked = tuple(sorted(birnbaum.items(), key=lambda item: -item[1]))
        table = Table("Importance", ("Component", "Birnbaum"), ranked)
        return Summary(verdict, tuple(self._notes()), (table,))

    def _notes(self) -> Iterator[str]:
        yield f"Decomposition: {self.decomposition}"
        for part in self.prime_parts:
            yield f"Cannot be reduced to series and parallel groups: {', '.join(part)}"
        if self.irrelevant:
            yield f"Never affects the system: {', '.join(self.irrelevant)}"
        for what, reason in self.skipped.items():
            yield f"Skipped {what}: {reason}."


def analyze(
    system: System,
    components: Mapping[str, ComponentLike] | None = None,
    *,
    defaults: ComponentLike | None = None,
    time: float | None = None,
    include: Sequence[str] | None = None,
) -> Analysis:
    """The system's exact reliability, its decomposition, and its components' importance.

    `components`, `defaults` and `time` are as in `allocate`. `include` lists what to add to the
    value: `["importance"]`, or `[]` for nothing. By default it is all that can be computed.

    >>> import relopt as ro
    >>> result = ro.analyze(ro.series("intake", ro.parallel("a", "b")), defaults=0.5)
    >>> result.reliability, result.importance.birnbaum["intake"]
    (0.375, 0.75)
    """
    check_system(system)
    with at("include"):
        if isinstance(include, str):
            raise InputError(f"expected a list, such as [{include!r}].")
        check_known("item", include or (), EXTRAS)
    wanted = EXTRAS if include is None else include
    parts, time = resolve(system.components, components, defaults), check_time(time)
    shape = Analysis(
        series_parallel=system.is_series_parallel,
        decomposition=system.decomposition,
        prime_parts=system.prime_parts,
        irrelevant=system.irrelevant,
    )
    if reason := _why_no_value(parts, time):
        return replace(shape, skipped=dict.fromkeys(["reliability", *wanted], reason))
    works, fails, birnbaum = gradient(system.tree, *as_arrays(present_chances(parts, time)))
    importance = Importance(dict(zip(parts, birnbaum.tolist(), strict=True)))
    return replace(
        shape,
        reliability=float(works),
        unreliability=float(fails),
        importance=importance if "importance" in wanted else None,
    )


def _why_no_value(parts: Mapping[str, Component], time: float | None) -> str | None:
    undescribed = Component()
    if all(part == undescribed for part in parts.values()):
        return "no component has a reliability"
    if time is None and any(part.life for part in parts.values()):
        return "a component has a life, and no mission time is given"
    return None
