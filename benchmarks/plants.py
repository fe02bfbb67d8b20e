"""Random plants: a long series of small stages, built from a few part numbers."""

import math
import random
from dataclasses import dataclass
from typing import Any

import relopt as ro

SHAPES = [(1, 1), (1, 2), (1, 2), (2, 3)]  # so many trains must work, of so many
COMPONENTS_PER_PART = 8


@dataclass(frozen=True)
class Part:
    """`quotes` holds pairs of reliability and price. Only the model "quotes" is held to them."""

    model: str
    quotes: list[tuple[float, float]]
    exponent: float
    is_capped: bool

    def component(self) -> ro.Component:
        (low, price), (high, _) = self.quotes[0], self.quotes[-1]
        steps = [self.quotes[0]]
        for reliability, its_price in self.quotes[1:]:
            steps += [(steps[-1][0], its_price), (reliability, its_price)]
        scale = price * (1 - low) ** self.exponent
        cost = {
            "quotes": ro.TableCost(steps),
            "table": ro.TableCost(self.quotes),
            "power": ro.PowerCost(scale, self.exponent),
            "log": ro.LogCost(price / 2),
            "linear": ro.LinearCost(100 * price),
            "mettas": ro.MettasCost(self.exponent, price),
            "doubling": ro.DoublingCost(price=price, factor=2**self.exponent),
            "formula": ro.FormulaCost(f"{price} + {scale} / q ** {self.exponent} - log(q)"),
            "fixed": None,
        }[self.model]
        if cost is None:
            return ro.Component(reliability=high)
        return ro.Component(
            reliability=low, max=high if self.model in ("quotes", "table") else 0.99999, cost=cost
        )


@dataclass(frozen=True)
class Stage:
    """`needed` of the trains must work. Each train is a list of components in series."""

    needed: int
    trains: list[list[str]]


class Plant:
    """About `size` components. `tied` is the share of the part numbers that are tied."""

    def __init__(self, size: int, models: list[str], tied: float, seed: int = 0) -> None:
        rng = random.Random(seed)
        catalogue = [_part(rng, models) for _ in range(max(size // COMPONENTS_PER_PART, 4))]
        self.stages: list[Stage] = []
        self.parts: dict[str, Part] = {}
        uses: dict[int, list[str]] = {}
        while len(self.parts) < size:
            needed, copies = rng.choice(SHAPES)
            numbers = rng.sample(range(len(catalogue)), rng.randint(1, 3))
            trains = [[f"s{len(self.stages)}t{t}p{n}" for n in numbers] for t in range(copies)]
            self.stages.append(Stage(needed, trains))
            for train in trains:
                for number, name in zip(numbers, train, strict=True):
                    self.parts[name] = catalogue[number]
                    uses.setdefault(number, []).append(name)
        groups = [names for names in uses.values() if len(names) > 1]
        groups = [names for names in groups if self.parts[names[0]].model != "fixed"]
        self.ties = groups[: round(tied * len(groups))]
        self.system = ro.series(
            *(ro.k_of_n(s.needed, *(ro.series(*train) for train in s.trains)) for s in self.stages)
        )
        self.components = {name: part.component() for name, part in self.parts.items()}
        self.capped = [
            n for n, part in self.parts.items() if part.is_capped and part.model != "fixed"
        ]
        self.target = math.prod(self._reliability(stage) for stage in self.stages)

    def _reliability(self, stage: Stage) -> float:
        """With every part at its second quote."""
        p, n = (
            math.prod(self.parts[name].quotes[1][0] for name in stage.trains[0]),
            len(stage.trains),
        )
        return sum(math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(stage.needed, n + 1))

    def allocate(self, cap: float | None = None, **options: Any) -> ro.Allocation:
        caps = (
            [] if cap is None else [ro.CostConstraint(name="cap", components=self.capped, max=cap)]
        )
        options = options if "budget" in options else {"target": self.target, **options}
        return ro.allocate(
            self.system, self.components, tied=self.ties, constraints=caps, **options
        )

    def binding_cap(self, free: ro.Allocation) -> float:
        """Half way from what the capped supplier must get to what it gets in the design `free`."""
        used = [free.components[name] for name in self.capped]
        return sum(each.cost - each.added_cost / 2 for each in used)


def _part(rng: random.Random, models: list[str]) -> Part:
    q, price, quotes = rng.uniform(0.007, 0.03), rng.uniform(7, 20), []
    for _ in range(4):
        quotes.append((round(1 - q, 7), round(price, 2)))
        q, price = q / rng.uniform(2, 4.5), price * rng.uniform(1.3, 2.2)
    return Part(rng.choice(models), quotes, rng.uniform(0.4, 0.95), rng.random() < 0.33)
