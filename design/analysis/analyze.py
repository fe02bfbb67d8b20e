"""Analysis: how reliable a system is as it stands, and where it is weak."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from relopt.design.checks import check_known
from relopt.design.components import (
    Component,
    ComponentLike,
    as_arrays,
    check_time,
    present_chances,
)
from relopt.design.lifetimes import lifetime_of, resolve_parts, why_no_lifetime
from relopt.design.rendering import Table, show
from relopt.design.summary import Result, Summary
from relopt.structures.ages import mean_life
from relopt.structures.errors import InputError, LimitError, at
from relopt.structures.evaluate import gradient
from relopt.structures.probability import Probability
from relopt.structures.random_systems import SurvivalSignature, signature_gradient
from relopt.structures.system import System

EXTRAS = ("importance", "mttf")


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
    mttf: float | None = None
    series_parallel: bool | None = None
    decomposition: str | None = field(default=None, repr=False)
    prime_parts: tuple[tuple[str, ...], ...] = field(default=(), repr=False)
    irrelevant: tuple[str, ...] = ()
    survival_signature: tuple[float, ...] | None = field(default=None, repr=False)
    importance: Importance | None = field(default=None, repr=False)
    skipped: Mapping[str, str] = field(default_factory=dict)

    def summary(self) -> Summary:
        kind = "series-parallel" if self.series_parallel else "not series-parallel"
        if self.decomposition is None and self.survival_signature:
            kind = f"a random K-out-of-{len(self.survival_signature) - 1}"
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
        if self.mttf is not None:
            yield f"Mean time to failure: {show(self.mttf)}"
        if self.decomposition is not None:
            yield f"Decomposition: {self.decomposition}"
        for part in self.prime_parts:
            yield f"Cannot be reduced to series and parallel groups: {', '.join(part)}"
        if self.irrelevant:
            yield f"Never affects the system: {', '.join(self.irrelevant)}"
        for what, reason in self.skipped.items():
            yield f"Skipped {what}: {reason}."


def analyze(
    system: System | SurvivalSignature,
    components: Mapping[str, ComponentLike] | None = None,
    *,
    defaults: ComponentLike | None = None,
    time: float | None = None,
    include: Sequence[str] | None = None,
) -> Analysis:
    """The system's exact reliability, its decomposition, and its components' importance.

    `components`, `defaults` and `time` are as in `allocate`. `include` lists what to add to the
    value: any of `"importance"` and `"mttf"`. By default it is all that apply and are affordable.

    >>> import relopt as ro
    >>> result = ro.analyze(ro.series("intake", ro.parallel("a", "b")), defaults=0.5)
    >>> result.reliability, result.importance.birnbaum["intake"]
    (0.375, 0.75)
    """
    parts, time = resolve_parts(system, components, defaults), check_time(time)
    with at("include"):
        if isinstance(include, str):
            raise InputError(f"expected a list, such as [{include!r}].")
        check_known("item", include or (), EXTRAS)
    result = _with_value(
        _shape(system), system, parts, time, include is None or "importance" in include
    )
    if "mttf" in include if include is not None else not why_no_lifetime(parts):
        result = _with_mttf(result, system, parts, insist=include is not None)
    return result


def _shape(system: System | SurvivalSignature) -> Analysis:
    if isinstance(system, SurvivalSignature):
        return Analysis(survival_signature=tuple(system.chances))
    return Analysis(
        series_parallel=system.is_series_parallel,
        decomposition=system.decomposition,
        prime_parts=system.prime_parts,
        irrelevant=system.irrelevant,
    )


def _with_value(
    shape: Analysis,
    system: System | SurvivalSignature,
    parts: Mapping[str, Component],
    time: float | None,
    rank: bool,
) -> Analysis:
    if reason := _why_no_value(parts, time):
        return replace(
            shape, skipped=dict.fromkeys(["reliability", *["importance"] * rank], reason)
        )
    p, q = as_arrays(present_chances(parts, time))
    if isinstance(system, SurvivalSignature):
        works, fails, _ = signature_gradient(system, p, q)
        if rank:
            reason = "a survival signature does not tell components apart"
            shape = replace(shape, skipped={"importance": reason})
    else:
        works, fails, birnbaum = gradient(system.tree, p, q)
        if rank:
            importance = Importance(dict(zip(parts, birnbaum.tolist(), strict=True)))
            shape = replace(shape, importance=importance)
    return replace(shape, reliability=float(works), unreliability=float(fails))


def _with_mttf(
    result: Analysis,
    system: System | SurvivalSignature,
    parts: Mapping[str, Component],
    insist: bool,
) -> Analysis:
    reason = why_no_lifetime(parts)
    if not reason and not insist and isinstance(system, System) and _is_large(system):
        reason = 'the system is large; ask for it with include = ["mttf"]'
    if not reason:
        try:
            return replace(result, mttf=mean_life(lifetime_of(system, parts)))
        except LimitError as error:
            reason = str(error).rstrip(".")
    return replace(result, skipped={**result.skipped, "mttf": reason})


def _is_large(system: System) -> bool:
    """Whether some thousands of evaluations would take more than about a second."""
    nodes = sum(len(diagram.level) for diagram in system.tree.diagrams.values())
    return nodes + 20 * len(system.components) > 20_000


def _why_no_value(parts: Mapping[str, Component], time: float | None) -> str | None:
    undescribed = Component()
    if all(part == undescribed for part in parts.values()):
        return "no component has a reliability"
    if time is None and any(part.life for part in parts.values()):
        return "a component has a life, and no mission time is given"
    return None
