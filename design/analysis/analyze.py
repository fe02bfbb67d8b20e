"""Choosing the measures of an analysis, and putting them together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from relopt.design.analysis import measures
from relopt.design.analysis.result import Analysis
from relopt.design.analysis.selection import EXTRAS, Selection
from relopt.design.argument_types import TimeLike
from relopt.design.checks import check_system
from relopt.design.components.cells import resolve_cells
from relopt.design.components.component import Component, ComponentLike, ComponentsLike, has_state
from relopt.design.components.lifetimes import lifetime_of, resolve_parts, why_no_lifetime
from relopt.design.components.mission import (
    as_arrays,
    check_time,
    present_probabilities,
    unit_probability,
)
from relopt.design.reading import reads_input
from relopt.structures.analysis.bounds import Bounds, min_max
from relopt.structures.analysis.importance import diagram_nodes
from relopt.structures.analysis.truncated_bounds import enclose
from relopt.structures.arrays import Floats
from relopt.structures.errors import InputError, LimitError
from relopt.structures.lattices.system import Lattice
from relopt.structures.lifetimes.quadrature import mean_life
from relopt.structures.lifetimes.survival_signature import SurvivalSignature, signature_gradient
from relopt.structures.limits import max_nodes
from relopt.structures.step_budget import Budget
from relopt.structures.system import System, formula_of
from relopt.structures.validation import check_count

LISTED_SETS = 10
MAX_LISTED_SETS = 100_000
# Steps of work for each BDD node: some thousands of evaluations, or some hundreds.
_MTTF_STEPS = 50_000
_SEARCH_STEPS = 5_000
_NODES_PER_LIFE = 20  # evaluating a distribution takes about as long as this many nodes


@reads_input("analyze")
def analyze(
    system: System | SurvivalSignature,
    components: ComponentsLike | None = None,
    *,
    defaults: ComponentLike | None = None,
    time: TimeLike | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    include: Sequence[str] | None = None,
    max_sets: int = LISTED_SETS,
    associated: bool = False,
) -> Analysis:
    """The system's exact reliability, and where it is weak.

    Parameters
    ----------
    system : System or SurvivalSignature
        Any system, coherent or not.
    components : dict or DataFrame or array_like, optional
        By name, a `Component`, a dict of its arguments or a reliability. A DataFrame has a row for
        each component. A lattice also takes a matrix of reliabilities. With no data, the answer has
        what the structure alone determines.
    defaults : Component or dict or float, optional
        Fills in what `components` leaves out.
    time : float or str, optional
        The mission time, which a component with a `life` needs.
    time_unit : str, optional
        The unit of bare numbers and of the answer, such as "hour". Text such as "10 years" is
        converted to it. By default, the unit that the data state.
    columns : dict of str to str, optional
        What a DataFrame's headings mean, as a study's `[columns]` says.
    include : list of str, optional
        What to add to the value: any of "importance", "cuts", "paths", "bounds", "signature",
        "mttf" and "decomposition", or one measure such as "importance.birnbaum". By default, all
        that apply and are affordable. An item that is named may take much more work.
    max_sets : int, default 10
        How many of the most probable minimal cut sets, and path sets, to list.
    associated : bool, default False
        Whether components are known only to be associated, and not independent. The answer then has
        bounds in place of a value.

    Returns
    -------
    Analysis
        The value and the measures, with the reason for each one that was left out.

    Examples
    --------
    >>> import relopt as ro
    >>> result = ro.analyze(ro.series("intake", ro.parallel("a", "b")), defaults=0.5)
    >>> result.reliability, result.importance.birnbaum["intake"], result.minimal_cuts.count
    (0.375, 0.75, 2)
    """
    max_sets = check_count("max_sets", max_sets, 0, MAX_LISTED_SETS)
    if associated:
        plain = System(formula_of(check_system(system)))  # a lattice's own bounds need independence
        by_structure = analyze(plain, include=include, max_sets=max_sets)
        described = resolve_parts(system, components, defaults)
        return _with_associated_bounds(by_structure, plain, described, check_time(time))
    if isinstance(system, Lattice):
        from relopt.design.analysis.lattice import analyze_lattice

        time, cells = check_time(time), resolve_cells(system.grid, components, defaults)
        general = partial(analyze, components=cells, time=time, max_sets=max_sets)
        why_no_value = _why_no_value(cells.representatives(), time)
        return analyze_lattice(system, cells, time, why_no_value, Selection(include), general)
    parts, time = resolve_parts(system, components, defaults), check_time(time)
    selection = Selection(include)
    why_no_value = _why_no_value(parts, time)
    if why_no_value:
        selection.skipped["reliability"] = why_no_value
    probabilities = None if why_no_value else as_arrays(present_probabilities(parts, time))
    if isinstance(system, SurvivalSignature):
        result = _of_signature(system, probabilities, selection)
    else:
        try:
            system.tree  # noqa: B018  # builds the BDDs
        except LimitError:
            if probabilities is None:
                raise
            result = _past_the_limit(system, probabilities, selection)
        else:
            result = _of_system(system, parts, probabilities, time, selection, max_sets)
    return replace(result, mttf=_mttf(system, parts, selection), skipped=selection.skipped)


def _why_no_value(parts: Mapping[str, Component], time: float | None) -> str | None:
    if not any(has_state(part) or part.cost or part.min is not None for part in parts.values()):
        return "no component has a reliability"
    if time is None and any(part.life for part in parts.values()):
        return "a component has a life, and no mission time is given"
    return None


def _of_system(
    system: System,
    parts: Mapping[str, Component],
    probabilities: tuple[Floats, Floats] | None,
    time: float | None,
    selection: Selection,
    max_sets: int,
) -> Analysis:
    result = _shape(system, selection)
    tree = system.tree if result.decomposition is None else system.modules
    subject = measures.Subject(tree, probabilities, selection, time)
    if subject.value:
        result = replace(result, reliability=subject.value.p, unreliability=subject.value.q)
    if selection.wanted:
        result = replace(result, coherent=system.coherent)
    if result.coherent is False:
        subject.why_not_coherent = f"the system is not coherent: {system._incoherence}"
        selection.skip(["cuts", "paths", "bounds", "signature"], subject.why_not_coherent)
    wanted = [item for item in selection.wanted if item not in selection.skipped]
    if "importance" in wanted:
        result = replace(result, importance=measures.importance_of(subject, parts))
    if "cuts" in wanted:
        result = replace(result, minimal_cuts=measures.sets_of(subject, True, max_sets))
    if "paths" in wanted:
        result = replace(result, minimal_paths=measures.sets_of(subject, False, max_sets))
    if "bounds" in wanted:
        result = replace(result, bounds=measures.bounds_of(subject))
    if "signature" in wanted:
        signature, survival = measures.signatures_of(subject)
        result = replace(result, signature=signature, survival_signature=survival)
    return result


def _shape(system: System, selection: Selection) -> Analysis:
    """The decomposition, if it is wanted or if no BDD is left to search for modules."""
    tree, unsearched = system._compiled

    def search(budget: Budget) -> bool:
        budget.spend(_SEARCH_STEPS * sum(len(tree.diagrams[node].level) for node in unsearched))
        return bool(system.decomposition)

    wanted = "decomposition" in selection.wanted
    if unsearched and not (wanted and selection.attempt("decomposition", search)):
        return Analysis(irrelevant=system.irrelevant)
    return Analysis(
        series_parallel=system.series_parallel,
        decomposition=system.decomposition,
        prime_parts=system.prime_parts,
        irrelevant=system.irrelevant,
    )


def _with_associated_bounds(
    by_structure: Analysis, system: System, parts: Mapping[str, Component], time: float | None
) -> Analysis:
    """Add the one pair of bounds that needs only the marginals to an analysis without them."""
    if not system.coherent:
        raise InputError(
            "no bounds hold for associated components in a system that is not coherent. "
            "Describe their dependence as shocks."
        )
    bounds = min_max(system.tree, *as_arrays(present_probabilities(parts, time)))
    if any((part.quantity or 1) > 1 for part in parts.values()):
        # A component's own units are associated too, and at best they all fail together.
        units = as_arrays([unit_probability(part, time) for part in parts.values()])
        best = min_max(system.tree, *units)
        bounds = replace(bounds, upper=best.upper, min_unreliability=best.min_unreliability)
    why_no_value = by_structure.skipped.get("reliability")
    reason = "it depends on how the associated components fail together, which is not known"
    skipped = {
        item: reason if why == why_no_value or item == "mttf" else why
        for item, why in by_structure.skipped.items()
        if item != "bounds"
    }
    return replace(by_structure, method="bounds", bounds={"min_max": bounds}, skipped=skipped)


def _of_signature(
    system: SurvivalSignature, probabilities: tuple[Floats, Floats] | None, selection: Selection
) -> Analysis:
    items = ["importance", "cuts", "paths", "bounds", *["decomposition"] * selection.explicit]
    selection.skip(items, "a survival signature does not tell components apart")
    result = Analysis(survival_signature=tuple(system.chances))
    if "signature" in selection.wanted:
        signature = tuple(more - fewer for more, fewer in pairwise(system.chances[::-1]))
        result = replace(result, signature=signature)
    if probabilities:
        works, fails, _ = signature_gradient(system, *probabilities)
        result = replace(result, reliability=float(works), unreliability=float(fails))
    return result


def _past_the_limit(
    system: System, probabilities: tuple[Floats, Floats], selection: Selection
) -> Analysis:
    selection.skipped["reliability"] = (
        f"the exact value needs a BDD of more than {max_nodes():,} nodes, which is the limit. "
        "Raise it with diagram_limit at the top of the study, with --diagram-limit, or in "
        "Python with relopt.diagram_limit(nodes)"
    )
    items = [item for item in EXTRAS if item != "bounds" and (item != "mttf" or selection.explicit)]
    selection.skip(items, "it needs the BDD")
    selection.wanted = ()
    least, most = enclose(system, *probabilities)
    return Analysis(method="bounds", bounds={"enclosure": Bounds(1 - most, 1 - least, least, most)})


def _mttf(
    system: System | SurvivalSignature, parts: Mapping[str, Component], selection: Selection
) -> float | None:
    if "mttf" not in selection.wanted:
        return None
    if reason := why_no_lifetime(parts):
        if selection.explicit:
            selection.skipped["mttf"] = reason
        return None
    if isinstance(system, System) and not system.coherent:
        selection.skipped["mttf"] = f"the system is not coherent: {system._incoherence}"
        return None

    def integrate(budget: Budget) -> float:
        if isinstance(system, System) and not selection.explicit:
            budget.spend(_MTTF_STEPS * (diagram_nodes(system.tree) + _NODES_PER_LIFE * len(parts)))
        return mean_life(lifetime_of(system, parts))

    return selection.attempt("mttf", integrate)
