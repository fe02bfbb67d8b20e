"""Which links to build, against a list of every layout."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest
from randomness import seeds
from redundancy_rivals import (
    RESOURCES,
    every_design,
    fillings,
    random_layout_problem,
)

import relopt as ro
from relopt.solvers.redundancy.configuration_table import make_points
from relopt.solvers.redundancy.layouts import search
from relopt.solvers.redundancy.layouts.enumeration import FOUND, Enumeration
from relopt.solvers.redundancy.layouts.evaluation import make_workspace, unreliability
from relopt.solvers.redundancy.layouts.link_count import fewest_links
from relopt.solvers.redundancy.layouts.links import arrange
from relopt.solvers.redundancy.network import Network

pytestmark = pytest.mark.filterwarnings("ignore:.*added up as a resource")


def complete(sites, terminals="all"):
    pairs = itertools.combinations(range(sites), 2)
    return ro.network([(u, v, f"{u}-{v}") for u, v in pairs], terminals)


def fibres(system, reliability, costs):
    return [
        {"slot": slot, "name": "fibre", "reliability": reliability, "cost": cost}
        for slot, cost in zip(system.components, costs, strict=False)
    ]


@pytest.fixture
def in_passes(monkeypatch):
    """Every stage of the search runs, and annealing finds nothing for it."""
    monkeypatch.setattr(search, "_SHORT_PASS", 1e-9)
    monkeypatch.setattr(search, "_MOST_STRIDES", 3)
    monkeypatch.setattr(search, "POLL_STEPS", 1)
    monkeypatch.setattr(search.LayoutSearch, "_anneal", lambda _: None)
    monkeypatch.setattr("relopt.solvers.redundancy.layouts.enumeration.POLL_STEPS", 2000)
    monkeypatch.setattr("relopt.solvers.redundancy.network._is_mesh", lambda *_: True)


def check_against_every_layout(seed):
    rng = random.Random(seed)
    system, options, ways = random_layout_problem(rng)
    fails, used = every_design(system, ways)
    limited = rng.sample(range(3), rng.randint(0, 2))
    limits = {j: float(np.quantile(used[:, j], rng.choice([0.01, 0.3, 0.7]))) for j in limited}
    allowed = np.all([used[:, j] <= most * (1 + 1e-12) for j, most in limits.items()], axis=0)
    allowed, values = np.broadcast_to(allowed, fails.shape), fails
    if not limits or rng.random() < 0.5:
        goal = np.quantile(fails[fails < 0.99], rng.choice([0, 0.01, 0.2, 0.8]), method="lower")
        goal = options["max_unreliability"] = max(float(goal) * rng.choice([1, 0.97]), 1e-200)
        allowed, values = allowed & (fails <= goal * (1 + 1e-10)), used[:, 0]
    options["limits"] = {RESOURCES[j]: most for j, most in limits.items()}
    gap = rng.choice([1e-9, 1e-9, 0.2])
    result = ro.allocate_redundancy(system, gap=gap, **options)
    if not allowed.any():
        assert result.status == "infeasible"
        return
    value, best = (
        result.used["cost"] if result.target else result.unreliability,
        values[allowed].min(),
    )
    assert result.status == "optimal"
    assert result.lower_bound <= best * (1 + 1e-11)
    assert best * (1 - 1e-11) <= value <= best / (1 - gap) * (1 + 1e-11)


@pytest.mark.parametrize("seed", seeds(25))
def test_the_layout_is_the_best_of_all(seed):
    check_against_every_layout(seed)


@pytest.mark.parametrize("seed", seeds(15, first=1000))
def test_passes_alone_find_the_best_of_all(seed, in_passes):
    check_against_every_layout(seed)


def random_links(rng, sites, alike=False):
    """A complete network as the search takes it, each link's slot, and the system."""
    terminals, pairs = rng.randint(2, sites), list(itertools.combinations(range(sites), 2))
    scale = rng.choice([0.9, 0.3, 1e-8])
    q = [scale * (1 if alike else rng.uniform(0.1, 1)) for _ in pairs]
    cost = [np.array([[0.0], [rng.uniform(1, 9)]]) for _ in pairs]
    points = [
        make_points(np.array([0, 1 - each]), np.array([1, each]), use)
        for each, use in zip(q, cost, strict=True)
    ]
    links, slots, _ = arrange(Network(sites, terminals, np.array(pairs)), points)
    return links, slots, complete(sites, list(range(terminals)))


def by_diagram(system, links, slots, layouts):
    names = [system.components[slot] for slot in slots]
    return system.unreliability(unreliabilities=dict(zip(names, links.q[layouts].T, strict=True)))


def every_layout(links):
    return links.start[:-1] + np.array(list(itertools.product((0, 1), repeat=len(links.ends))))


@pytest.mark.parametrize("seed", seeds(6))
def test_a_layout_is_evaluated_to_full_relative_accuracy(seed):
    rng = random.Random(seed)
    links, slots, system = random_links(rng, 8)
    layouts = np.array(
        [
            [first + (rng.random() < share) for first in links.start[:-1]]
            for share in [0.3, 0.6] * 20
        ]
    )
    found = [unreliability(links, each, len(each), 7, make_workspace(8)) for each in layouts]
    assert found == pytest.approx(by_diagram(system, links, slots, layouts), rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", seeds(12))
def test_no_bound_cuts_off_a_layout_within_the_caps(seed):
    rng = random.Random(seed)
    links, slots, system = random_links(rng, 5, alike=seed % 2)
    layouts = every_layout(links)
    fails, cost = by_diagram(system, links, slots, layouts), links.use[layouts, 0].sum(axis=1)
    goal = np.quantile(fails[fails < 1 - 1e-9], rng.random(), method="lower") * (1 + 1e-11)
    built = links.p[layouts] > 0
    degrees = np.array([built @ (links.ends == site).any(axis=1).astype(int) for site in range(5)])
    wanted = (fails <= goal) & (degrees[links.terminals :] != 1).all(axis=0)
    caps = np.array([math.log(goal), np.quantile(cost[wanted], 0.3) * (1 + 1e-11)])
    fewest = fewest_links(links, caps[0], 10, lambda: None)
    least = built[wanted].sum(axis=1).min()
    assert fewest == least if seed % 2 else fewest <= least
    enumeration, found = Enumeration(links, caps, fewest, make_workspace(5), lambda: None), set()
    assert enumeration.least(caps, 0) <= math.log(fails[cost <= caps[1]].min())
    assert enumeration.least(caps, 1) <= cost[wanted].min()
    while enumeration.run(caps, 10**9) == FOUND:
        found.add(tuple(enumeration.path.chosen))
    assert found == set(map(tuple, layouts[wanted & (cost <= caps[1])]))


def test_a_ring_is_the_cheapest_way_to_its_own_reliability():
    system, ring = complete(9), 0.95**9 + 9 * 0.95**8 * 0.05
    rows = fibres(system, 0.95, itertools.repeat(1))
    for target, links in ((ring, 9), (ring + 1e-6, 10)):
        result = ro.allocate_redundancy(system, rows, target=target, max_units=1, optional=True)
        assert (result.status, result.used["cost"]) == ("optimal", links)


def test_the_diagram_of_all_the_candidates_is_never_built():
    system = complete(14)
    rows = fibres(system, 0.99, [1 if slot.startswith("0-") else 50 for slot in system.components])
    with ro.diagram_limit(1000):
        result = ro.allocate_redundancy(system, rows, target=0.85, max_units=1, optional=True)
    assert (result.status, result.used["cost"]) == ("optimal", 13)
    assert result.reliability == pytest.approx(0.99**13)


def test_nor_is_it_built_for_a_frontier():
    system = complete(9)
    rows = fibres(system, 0.99, [1 if slot.startswith("0-") else 8 for slot in system.components])
    options = {"limits": {"cost": 8}, "max_units": 1, "optional": True}
    with ro.diagram_limit(1000):
        result = ro.allocate_redundancy(system, rows, frontier=True, **options)
    assert result.frontier_complete
    assert [x.reliability for x in result.frontier] == pytest.approx([0, 0.99**8])


@pytest.mark.parametrize("system", [complete(4), ro.series("a", "b", "c")])
@pytest.mark.parametrize("limits", [None, {"cost": 0}])
def test_a_target_of_0_builds_nothing(system, limits):
    rows = fibres(system, 0.9, range(1, 7))
    result = ro.allocate_redundancy(system, rows, target=0, limits=limits, optional=True)
    assert (result.status, result.used, result.reliability) == ("optimal", {"cost": 0}, 0)


@pytest.mark.parametrize(("share", "cost"), [(0.99999, 3), (1.00001, 4)])
@pytest.mark.parametrize("p", [1e-4, 1e-6])
def test_a_target_near_0_keeps_its_digits(p, share, cost):
    system = complete(4)
    rows, options = fibres(system, p, [1] * 6), {"max_units": 1, "optional": True}
    result = ro.allocate_redundancy(system, rows, target=share * p**3, **options)
    assert (result.status, result.used["cost"]) == ("optimal", cost)


def test_a_report_draws_an_unbuilt_link_dashed_and_no_thicker(tmp_path):
    system = complete(3)
    rows = fibres(system, 0.9, [1, 1, 5])
    result = ro.allocate_redundancy(system, rows, target=0.8, max_units=1, optional=True)
    result.write_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count('stroke-width="1.2" stroke-dasharray="2 5"') == 1


def test_ctrl_c_keeps_the_layout_and_a_bound():
    def interrupt(progress):
        if progress.gap < 0.5:
            raise KeyboardInterrupt

    system, rng = complete(10), random.Random(0)
    rows = fibres(system, 0.7, [rng.randint(50, 99) for _ in system.components])
    result = ro.allocate_redundancy(
        system, rows, target=0.9, max_units=1, optional=True, on_progress=interrupt
    )
    assert (result.status, result.stopped) == ("feasible", "interrupted")
    assert result.reliability >= 0.9
    assert 0 < result.gap < 0.5


@pytest.mark.parametrize("kind", ["one-way", "shared", "failing site"])
def test_other_networks_get_the_best_of_all_too(kind):
    graph = nx.complete_graph(4, nx.DiGraph if kind == "one-way" else nx.Graph)
    for u, v in graph.edges:
        graph.edges[u, v]["name"] = f"{u}-{v}"
    if kind == "shared":
        graph.edges[0, 1]["component"] = graph.edges[2, 3]["component"] = "duct"
    if kind == "failing site":
        graph.nodes[1]["component"] = "hub"
    system = ro.network(graph, [0, 2, 3])
    rows = [
        {"slot": slot, "name": "a", "unreliability": 0.1} | dict.fromkeys(RESOURCES, 1 + i % 4)
        for i, slot in enumerate(system.components)
    ]
    fails, used = every_design(system, [fillings([row], 1, 1, True, True) for row in rows])
    result = ro.allocate_redundancy(system, rows, limits={"cost": 9}, max_units=1, optional=True)
    assert result.unreliability == pytest.approx(fails[used[:, 0] <= 9].min())
