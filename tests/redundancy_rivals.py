"""Redundancy problems at random, and their answers by listing every design."""

import itertools
import math

import numpy as np

RESOURCES = ("cost", "weight", "volume")


def slot_unreliability(chances, k):
    """The chance that fewer than k of these units work, over every state of the units."""
    states = itertools.product((False, True), repeat=len(chances))
    return sum(
        math.prod(1 - q if up else q for up, q in zip(state, chances, strict=True))
        for state in states
        if sum(state) < k
    )


def fillings(rows, k, max_units, mixing):
    """A row for each way to fill one slot: its unreliability, then its resources."""
    return np.array(
        [
            [
                slot_unreliability([row["unreliability"] for row in units], k),
                *(sum(row[key] for row in units) for key in RESOURCES),
            ]
            for count in range(k, max_units + 1)
            for units in itertools.combinations_with_replacement(rows, count)
            if mixing or all(row is units[0] for row in units)
        ]
    )


def every_design(system, ways):
    """The unreliability and the resources of every combination of the slots' `ways`."""
    grids = np.meshgrid(*(np.arange(len(each)) for each in ways), indexing="ij", sparse=True)
    chosen = [each[grid] for each, grid in zip(ways, grids, strict=True)]
    chances = {name: each[..., 0] for name, each in zip(system.components, chosen, strict=True)}
    fails = np.ravel(system.unreliability(unreliabilities=chances))
    return fails, sum(each[..., 1:] for each in chosen).reshape(len(fails), -1)


def random_problem(rng, system, most_designs=40_000):
    """The catalogue, the options other than the goal, and the ways to fill each slot."""
    share = most_designs ** (1 / len(system.components))
    scale, digits = rng.choice([1, 1, 1, 1e-3, 1e-12]), rng.choice([0, 2, 9])
    catalogue, slots, ways = [], {}, []
    for slot in system.components:
        while True:
            k = rng.choice([1, 1, 1, 2])
            rules = {"k": k, "max_units": k + rng.randint(0, 3), "mixing": rng.random() < 0.7}
            rows = [
                {"slot": slot, "name": f"t{kind}"}
                | {"unreliability": rng.choice([scale * rng.uniform(0.01, 0.7)] * 30 + [0, 1])}
                | {key: round(rng.uniform(0.3, 6), digits) for key in RESOURCES}
                for kind in range(rng.randint(1, 3))
            ]
            if len(options := fillings(rows, **rules)) <= share:
                break
        catalogue += rows
        slots[slot] = rules
        ways.append(options)
    return catalogue, slots, ways
