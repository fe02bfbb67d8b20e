"""Brute-force answers, and random small structures to try them on.

A `Case` pairs a system with a plain function that says whether a set of working components is
enough. That function shares no code with the product.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations

from hypothesis import strategies as st

from relopt import block_diagram, network
from relopt.structures.inputs import constructors as forms
from relopt.structures.system import System


def subsets(names):
    return [frozenset(c) for size in range(len(names) + 1) for c in combinations(names, size)]


@dataclass(frozen=True)
class Case:
    system: System
    works: Callable[[frozenset], bool]
    source: str

    def __repr__(self):
        return self.source

    @cached_property
    def table(self):
        return {up: bool(self.works(up)) for up in subsets(self.system.components)}

    def reliability(self, p):
        """The exact reliability, as a Fraction, from a mapping of names to reliabilities."""
        chances = {frozenset(): Fraction(1)}
        for name in self.system.components:
            x = Fraction(p[name])
            working = {up | {name}: chance * x for up, chance in chances.items()}
            chances = {up: chance * (1 - x) for up, chance in chances.items()} | working
        return sum((chance for up, chance in chances.items() if self.table[up]), Fraction(0))

    def birnbaum(self, p, name):
        return self.reliability({**p, name: 1}) - self.reliability({**p, name: 0})

    def relevant(self):
        table = self.table
        return [n for n in self.system.components if any(table[u] != table[u | {n}] for u in table)]

    def modules(self):
        """Every set of relevant components that acts on the system as one component."""
        relevant, found = self.relevant(), set()
        for inside in subsets(relevant)[1:]:
            states = subsets(sorted(inside))
            outside = subsets([name for name in relevant if name not in inside])
            views = {tuple(self.table[up | rest] for up in states) for rest in outside}
            if sum(len(set(view)) > 1 for view in views) == 1:
                found.add(inside)
        return found

    def minimal_paths(self):
        table = self.table
        return [up for up in table if table[up] and not any(table[up - {n}] for n in up)]

    def minimal_cuts(self):
        everything = frozenset(self.system.components)
        stops = {everything - up: not works for up, works in self.table.items()}
        return [down for down in stops if stops[down] and not any(stops[down - {n}] for n in down)]

    def series_parallel(self):
        """Gurvich's test: every minimal path meets every minimal cut exactly once."""
        cuts = self.minimal_cuts()
        return all(len(path & cut) == 1 for path in self.minimal_paths() for cut in cuts)


def _names(count):
    return [f"c{i}" for i in range(count)]


def _nest(rng, leaves, kinds):
    """Random groups over (text, works) pairs, until one is left."""
    parts = list(leaves)
    while len(parts) > 1:
        rng.shuffle(parts)
        size = rng.randint(2, min(4, len(parts)))
        texts, tests = zip(*parts[:size], strict=True)
        kind = rng.choice(kinds)
        k = {"series": size, "parallel": 1}.get(kind) or rng.randint(1, size)
        text = f"{kind}({f'{k}, ' if kind == 'k_of_n' else ''}{', '.join(texts)})"
        parts[:size] = [(text, lambda up, k=k, tests=tests: sum(t(up) for t in tests) >= k)]
    return parts[0]


def random_formula(rng, size=7, repeats=4, kinds=("series", "parallel", "k_of_n")):
    names = _names(rng.randint(1, size))
    names += rng.choices(names, k=rng.randint(0, repeats))
    text, works = _nest(rng, [(name, lambda up, name=name: name in up) for name in names], kinds)
    return Case(forms.structure(text), works, text)


def random_series_parallel(rng, size=7):
    return random_formula(rng, size, repeats=0, kinds=("series", "parallel"))


def random_sets(rng, size=7):
    names = _names(rng.randint(3, size))
    sets = [rng.sample(names, rng.randint(2, 3)) for _ in range(rng.randint(1, 6))]
    if rng.random() < 0.5:
        return Case(
            forms.from_paths(sets), lambda up: any(map(up.issuperset, sets)), f"paths {sets}"
        )
    return Case(forms.from_cuts(sets), lambda up: not any(map(up.isdisjoint, sets)), f"cuts {sets}")


def random_disguised(rng, size=7):
    """A nested structure given only by its minimal paths or cuts, which hides its modules."""
    case = random_formula(rng, size, repeats=1)
    by_paths = rng.random() < 0.5
    sets = [sorted(s) for s in (case.minimal_paths() if by_paths else case.minimal_cuts())]
    rng.shuffle(sets)
    system = forms.from_paths(sets) if by_paths else forms.from_cuts(sets)
    return Case(system, case.works, f"{'paths' if by_paths else 'cuts'} {sets}")


def _connects(arcs, terminals, is_up):
    reached = [node for node in terminals[:1] if is_up(node)]
    for node in reached:
        reached += {v for u, v in arcs if u == node and v not in reached and is_up(v)}
    return set(terminals) <= set(reached)


def random_network(rng, size=8):
    """Any mix of one-way edges, shared names, failing nodes, self-loops and terminal counts."""
    while True:
        nodes = [f"n{i}" for i in range(rng.randint(2, 5))]
        failing = rng.sample(nodes, rng.choice([0, 0, 1, 2]))
        names = _names(size - len(failing))
        names += rng.choices(names, k=rng.choice([0, 0, 2]))
        pairs = [*combinations(nodes, 2), (nodes[0], nodes[0])] * 2
        pairs = rng.sample(pairs, min(len(names), len(pairs)))
        edges = [(*rng.sample(pair, 2), name) for pair, name in zip(pairs, names, strict=False)]
        directed = rng.random() < 0.5
        back = [(v, u, name) for u, v, name in edges if not directed or rng.random() < 0.4]
        terminals = rng.sample(nodes, rng.choice([2, 2, rng.randint(2, len(nodes))]))

        def works(up, arcs=edges + back, terminals=terminals, failing=failing):
            live = [(u, v) for u, v, name in arcs if name in up]
            return _connects(live, terminals, lambda node: node in up or node not in failing)

        if works({*names, *nodes}) and set(failing) <= {n for edge in edges for n in edge[:2]}:
            given = edges + back if directed else edges
            system = network(given, terminals, failing_nodes=failing, directed=directed)
            return Case(system, works, f"{given} {terminals=} {failing=} {directed=}")


def random_blocks(rng, size=7):
    while True:
        names = _names(rng.randint(2, size))
        pairs = [("in", name) for name in rng.sample(names, 2)]
        pairs += [(name, "out") for name in rng.sample(names, 2)]
        pairs += [tuple(rng.sample(names, 2)) for _ in range(rng.randint(0, 2 * len(names)))]
        if rng.random() < 0.3:
            pairs += [pair[::-1] for pair in pairs]

        def works(up, pairs=pairs):
            return _connects(pairs, ["in", "out"], lambda node: node in up or node in ("in", "out"))

        if works(set(names)):
            return Case(block_diagram(pairs, ["in", "out"]), works, f"blocks {pairs}")


EVERY_FORM = (random_formula, random_sets, random_disguised, random_network, random_blocks)


def cases(*makers, **options):
    """A Hypothesis strategy of cases from the given `random_...` functions, or from all forms."""
    return st.builds(
        lambda make, seed: make(random.Random(seed), **options),
        st.sampled_from(makers or EVERY_FORM),
        st.integers(0, 2**32),
    )
