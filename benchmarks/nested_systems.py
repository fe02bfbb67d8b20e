"""Seeded random nested systems and plants, and their spelling for each tool."""

import itertools
import random
from collections.abc import Callable
from typing import Any

# A component's name, or ("series", "parallel" or "vote", parts).
Shape = str | tuple[str, list["Shape"]]


def nested_shape(size: int, seed: int = 1) -> Shape:
    """A series of stages of up to 40 components, each nested at random in groups of 2 or 3."""
    rng, numbers = random.Random(seed), itertools.count()

    def grow(count: int, kind: str) -> Shape:
        if count == 1:
            return f"c{next(numbers)}"
        cuts = sorted(rng.sample(range(1, count), min(rng.randint(1, 2), count - 1)))
        other = "series" if kind == "parallel" else "parallel"
        return kind, [
            grow(end - start, other) for start, end in itertools.pairwise([0, *cuts, count])
        ]

    stages = []
    while size:
        count = min(size, rng.randint(1, 40))
        stages.append(grow(count, "parallel"))
        size -= count
    return "series", stages


def plant_shape(size: int, seed: int = 1) -> Shape:
    """A series of stages of short trains: one alone, two in parallel, or three that vote."""
    rng, stages, count = random.Random(seed), list[Shape](), 0
    while count < size:
        kind, copies = rng.choice([("series", 1), ("parallel", 2), ("parallel", 2), ("vote", 3)])
        length = rng.randint(1, 3)
        names = [f"c{count + i}" for i in range(copies * length)]
        stages.append((kind, [("series", names[i::copies]) for i in range(copies)]))
        count += len(names)
    return "series", stages


def fold(shape: Shape, component: Callable[[str], Any], **groups: Callable[..., Any]) -> Any:
    """Build `shape` from the bottom up with `component` and a function for each kind of group."""
    if isinstance(shape, str):
        return component(shape)
    kind, parts = shape
    return groups[kind](*(fold(part, component, **groups) for part in parts))


def block_edges(shape: Shape) -> list[tuple[str, str]]:
    """The block diagram from "source" to "sink", as RePyability takes it."""
    edges: list[tuple[str, str]] = []
    Ends = tuple[list[str], list[str]]

    def series(*parts: Ends) -> Ends:
        for (_, exits), (entries, _) in itertools.pairwise(parts):
            edges.extend(itertools.product(exits, entries))
        return parts[0][0], parts[-1][1]

    def parallel(*parts: Ends) -> Ends:
        return [n for part in parts for n in part[0]], [n for part in parts for n in part[1]]

    whole = ("series", ["source", shape, "sink"])
    fold(whole, lambda name: ([name], [name]), series=series, parallel=parallel)
    return edges
