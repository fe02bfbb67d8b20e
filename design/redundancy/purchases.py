"""What to buy in all, where one row of the catalogue fills several slots."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from relopt.design.results.tables import Table
from relopt.solvers.redundancy.problem import Configuration, RedundancyProblem


@dataclass(frozen=True, kw_only=True)
class Purchase:
    """All the units of one row of the catalogue that a design holds.

    Attributes
    ----------
    slot : str
        The row's slot: a part number or a component.
    part : str
        The row's name.
    supplier : str or None
        The row's supplier.
    count : int
        How many to buy.
    places : int
        How many slots they fill, counting each component's `quantity`.
    used : mapping of str to float
        What they use of each resource together.
    """

    slot: str
    part: str
    supplier: str | None = None
    count: int
    places: int
    used: Mapping[str, float]


def choices(problem: RedundancyProblem) -> dict[str, tuple[int, ...]]:
    """The slots that each part number, or else each component with rows, stands for."""
    numbers = {i: number for number, tie in problem.ties.items() for i in tie}
    labels = (numbers.get(i, name) for i, name in enumerate(problem.tree.names))
    return {
        label: problem.ties[label] if i in numbers else (i,)
        for i, label in enumerate(labels)
        if problem.slots[i].parts
    }


def purchases(
    problem: RedundancyProblem, design: Sequence[Configuration]
) -> tuple[Purchase, ...] | None:
    """None if the slots already say it all."""
    if not problem.ties and not problem.quantities:
        return None
    bought = []
    for label, slots in choices(problem).items():
        places = sum(problem.quantities.get(i, 1) for i in slots)
        for part, n in zip(problem.slots[slots[0]].parts, design[slots[0]].units, strict=True):
            if not n:
                continue
            used = {
                name: n * places * float(part.use[j])
                if part.is_plain
                else math.fsum(design[i].use[j] for i in slots)
                for j, name in enumerate(problem.resources[: -1 if problem.horizon else None])
            }
            bought.append(
                Purchase(
                    slot=label, part=part.name, supplier=part.supplier, count=n * places,
                    places=places, used=used,
                )
            )  # fmt: skip
    return tuple(bought)


def purchase_table(bought: Sequence[Purchase]) -> Table:
    supplied = any(each.supplier for each in bought)
    columns = ("For", "Part", *["Supplier"] * supplied, "Slots", "In each", "Buy", *bought[0].used)
    rows = tuple(
        (
            x.slot,
            x.part,
            *[x.supplier] * supplied,
            x.places,
            x.count // x.places,
            x.count,
            *x.used.values(),
        )
        for x in bought
    )
    return Table("What to buy", columns, rows)
