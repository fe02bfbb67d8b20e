"""Common-cause groups, expanded into independent events as the Open-PSA specification has it."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import combinations

from relopt.design.components.component import Component
from relopt.design.notes import note, some_of
from relopt.model_files.open_psa.document import Document
from relopt.model_files.open_psa.elements import Element
from relopt.model_files.open_psa.events import Events
from relopt.model_files.open_psa.formulas import whole_number
from relopt.structures.errors import LimitError
from relopt.structures.gates import Formula, Gate
from relopt.structures.lifetimes.saw_tooth import Shares
from relopt.structures.tree import SERIES

MAX_GROUP_EVENTS = 4096
MAX_EVENTS = 100_000
_ROUNDED_SUM = 0.01  # factors are published to two or three decimals

_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")


class _Group:
    """A group's `distribution`, and its `factors` by level."""

    def __init__(self, element: Element, members: list[Element]) -> None:
        self.element, self.members, self.name = element, members, element.get("name")
        typed = element.get("model")
        spelt = [m for m in _MODELS if typed.casefold() in (m.casefold(), m.split("-")[0])]
        if not spelt:
            raise element.error(f"model must be one of {', '.join(_MODELS)}, not {typed!r}.")
        self.model = spelt[0]
        parts = [part for part in element.children if part.tag != "members"]
        parts = [e for part in parts for e in (part.children if part.tag == "factors" else [part])]
        for part in parts:
            if part.tag not in ("distribution", "factor"):
                raise part.unsupported(["distribution", "factors", "members"])
        distributions = [part for part in parts if part.tag == "distribution"]
        factors = [part for part in parts if part.tag == "factor"]
        if len(distributions) != 1 or not factors or len(members) < 2:
            raise element.error(
                f"the group {self.name!r} needs two or more members, one <distribution>, and a "
                "<factor> or more."
            )
        self.distribution, self.factors = distributions[0], self._by_level(factors)

    def _by_level(self, factors: list[Element]) -> dict[int, Element]:
        """A factor with no level follows the one before it."""
        n, is_beta = len(self.members), self.model == "beta-factor"
        lowest = 2 if is_beta or self.model == "MGL" else 1
        levels = [lowest - 1]
        for factor in factors:
            is_given = "level" in factor.attributes
            levels.append(whole_number(factor, "level", lowest, n) if is_given else levels[-1] + 1)
        if is_beta and levels[1:] in ([2], [n]):
            return {n: factors[0]}
        wanted = list(range(lowest, min(lowest + len(factors), n + 1)))
        if is_beta or sorted(levels[1:]) != wanted:
            rule = f"one factor for each level from {lowest} up to at most {n}"
            raise self.element.error(
                f"the {self.model} group {self.name!r} takes "
                f"{f'one factor, of level {n}' if is_beta else rule}, but has the levels "
                f"{some_of(levels[1:])}."
            )
        return dict(sorted(zip(levels[1:], factors, strict=True), key=lambda pair: pair[0]))

    def shares(self, factors: Mapping[int, float]) -> dict[int, float]:
        """Q_k / Q for each k at which it is not 0: the share of one event that fails k members."""
        n, shares = len(self.members), dict(factors)
        if self.model == "beta-factor":
            shares[1] = 1 - factors[n]
        elif self.model == "MGL":
            spread = 1.0
            for k in range(1, max(factors) + 1):
                spread *= factors.get(k, 1.0)
                shares[k] = spread * (1 - factors.get(k + 1, 0.0))
        elif not any(factors.values()):
            raise self.element.error(
                f"the factors of {self.name!r} are all 0. They should add to 1."
            )
        elif self.model == "alpha-factor":
            total = math.fsum(k * alpha for k, alpha in factors.items())
            shares = {k: k * alpha / total for k, alpha in factors.items()}
        shares = {k: share for k, share in shares.items() if share}
        count = 0
        for k in shares:
            if (count := count + (k > 1) * math.comb(n, k)) > MAX_GROUP_EVENTS:
                raise LimitError(
                    f"{self.element.place}: the group {self.name!r} makes more than "
                    f"{MAX_GROUP_EVENTS:,} common events, which is the limit. Use fewer members "
                    "or levels, or the beta-factor model."
                )
        if self.model == "phi-factor":
            return shares
        return {k: share / math.comb(n - 1, k - 1) for k, share in shares.items()}


class CommonCauses:
    """The groups that have a member among the elements that were `reached`."""

    def __init__(self, document: Document, reached: Collection[Element]) -> None:
        self._document, self._reached = document, reached
        self._groups = [_Group(*each) for each in document.members.items() if each[0] in reached]
        self.expressions = [e for g in self._groups for e in (g.distribution, *g.factors.values())]
        self.group_of: dict[Element, _Group] = {}
        for group in self._groups:
            for member in group.members:
                name = document.name[member]
                if member.tag != "define-basic-event":
                    raise group.element.error(f"its member {name!r} must be a basic event.")
                if first := self.group_of.get(member):
                    raise group.element.error(
                        f"{name!r} is already a member of {first.name!r}. List it only once."
                    )
                self.group_of[member] = group

    def expand(
        self, events: Events, leaves: dict[Element, Formula], components: dict[str, Component]
    ) -> None:
        """Add the groups' events to `components`, and put each in series with its `leaves`."""
        names, count = self._document.name, 0
        remarks: dict[str, list[str]] = defaultdict(list)
        causes: dict[Element, list[str]] = defaultdict(list)
        for group in self._groups:
            whole = f"the distribution of {group.name!r}"
            events.share_of(group.distribution, whole, ())  # its faults come first
            what = f"a factor of {group.name!r}"
            factors = {k: events.factor(each, what) for k, each in group.factors.items()}
            by_level = group.shares(factors)
            used = [member for member in group.members if member in self._reached]
            unused = len(group.members) - len(used)
            sizes = {j for k in by_level for j in range(max(k - unused, 1), min(k, len(used)) + 1)}
            for size in sorted({1, *sizes}):
                part = events.share_of(group.distribution, whole, _merged(by_level, size, unused))
                for failed in combinations(used, size):
                    name = names[failed[0]]
                    if size > 1:
                        name = self._common_name(group, failed, components, size == len(used))
                        count += 1
                    components[name] = part
                    for member in failed:
                        causes[member].append(name)
            if count > MAX_EVENTS:
                raise LimitError(
                    f"{group.element.place}: the groups make more than {MAX_EVENTS:,} common "
                    "events in all, which is the limit. Use fewer levels, or a smaller tree."
                )
            self._remark(group, factors, remarks)
        leaves |= {member: Gate(SERIES, tuple(each)) for member, each in causes.items()}
        if self._groups:
            note(
                f"the common-cause groups {some_of(group.name for group in self._groups)} are "
                "split into independent components, with probabilities and no lifetime "
                "distributions. A member's name stands for its failing alone: a value or a cost "
                "given to it leaves the common events, named as group[members], as they are."
            )
        for remark, concerned in remarks.items():
            note(f"{remark}: {some_of(concerned)}.")

    def _common_name(
        self, group: _Group, failed: tuple[Element, ...], taken: Collection[str], is_all: bool
    ) -> str:
        listed = "all" if is_all else " ".join(self._document.name[member] for member in failed)
        name = f"{group.name}[{listed}]"
        if name in taken:
            name = self._document.scope[group.element] + name
        if name in taken or self._document.find_event(name):
            raise group.element.error(f"the name {name!r} is already in use. Rename the group.")
        return name

    def _remark(
        self, group: _Group, factors: Mapping[int, float], remarks: dict[str, list[str]]
    ) -> None:
        n = len(group.members)
        if max(factors) < n:
            remarks["a group's factors above its last level are 0"].append(group.name)
        if 1 in factors and abs(sum(factors.values()) - 1) > _ROUNDED_SUM:
            remarks["a group's factors do not add up to 1"].append(group.name)
        if group.model == "phi-factor" and n > 2:
            remarks[
                "a phi factor applies whole to each event of its level, as in SCRAM, so a member "
                "may fail more often than the distribution says"
            ].append(group.name)
        for member in group.members:
            name = self._document.name[member]
            if member not in self._reached:
                remarks[
                    "a member outside the tree adds what it shares to the events of the others"
                ].append(name)
            elif member.children:
                remarks["a group's distribution replaces a member's own value"].append(name)


def _merged(by_level: Mapping[int, float], size: int, unused: int) -> Shares:
    """The events that fail `size` given members, and any of `unused` others.

    The tree cannot tell those events apart, so they are one component.
    """
    return [(share, math.comb(unused, k - size)) for k, share in by_level.items() if k >= size]
