"""`analyze`, `allocate` and `least_cell_reliability` on lattices."""

import json
import math

import numpy as np
import pytest

import relopt as ro

SQUARE = [["##", "##"]]
BLOCKS = [["###", "###"], ["##", "##", "##"]]


def run(tmp_path, lattice, **study):
    path = tmp_path / "study.json"
    path.write_text(json.dumps({"system": {"lattice": lattice}, **study}))
    return json.loads(ro.run(path).to_json())


@pytest.mark.parametrize(
    ("columns", "p", "lower", "exact", "upper"),
    [
        (5, 0.60, 0.93260, 0.94989, 0.97526),
        (10, 0.65, 0.92563, 0.94248, 0.97429),
        (10, 0.75, 0.98980, 0.99110, 0.99506),
        (20, 0.60, 0.68550, 0.76770, 0.91052),
        (20, 0.85, 0.99895, 0.99901, 0.99933),
    ],
)
def test_table_1_of_yamamoto(columns, p, lower, exact, upper):
    found = ro.analyze(ro.lattice(4, columns, BLOCKS), defaults=p, include=["bounds"])
    bounds = found.bounds["pattern"]
    assert (round(bounds.lower, 5), round(found.reliability, 5)) == (lower, exact)
    assert found.reliability < bounds.upper < upper


def test_the_large_grid_of_yamamoto():
    found = ro.analyze(ro.lattice(50, 50, BLOCKS), defaults=0.7)
    assert (round(found.bounds["pattern"].lower, 5), round(found.limit, 5)) == (0.03237, 0.02612)
    assert (found.method, round(found.reliability, 8)) == ("estimate", 0.07113157)
    assert 0 < found.error < 1e-8
    assert "importance" in found.skipped


def test_unlike_cells_out_of_reach_have_only_bounds():
    system, matrix = ro.lattice(12, 12, SQUARE), np.linspace(0.6, 0.9, 144).reshape(12, 12)
    with ro.diagram_limit(1000):
        found = ro.analyze(system, matrix, include=[])
    assert (found.method, found.reliability, found.limit) == ("bounds", None, None)
    exact = ro.analyze(system, matrix, include=[]).reliability
    assert found.bounds["pattern"].lower < exact < found.bounds["pattern"].upper
    assert "between" in str(found)


@pytest.mark.parametrize("columns", [2, 30])
def test_named_cells_override_the_matrix_which_overrides_the_defaults(tmp_path, columns):
    matrix = [[0.5, 0.6] + [1] * (columns - 2), [0.7, 0.8] + [1] * (columns - 2)]
    found = run(
        tmp_path,
        {"rows": 2, "columns": columns, "patterns": SQUARE, "reliability": matrix},
        time=1,
        defaults={"reliability": 0.1},
        components={"r1c2": {"life": {"dist": "exponential", "rate": 2}}, "r2c1": {"max": 0.9}},
        analyze={},
    )["analyze"]
    assert found["unreliability"] == pytest.approx(0.5 * -math.expm1(-2) * 0.3 * 0.2)
    assert found["importance"]["birnbaum"]["r1c2"] == pytest.approx(0.5 * 0.3 * 0.2)
    assert found["grid"] == {"rows": 2, "columns": columns, "circular": False}


@pytest.mark.parametrize(
    ("matrix", "components", "message"),
    [
        ([[0.5, 0.5]], {}, "reliability: the matrix has 1 rows. Give 2 rows of 2"),
        ([[0.5, 0.5], [0.5]], {}, "row 2 has 1 entries"),
        ([[0.5, 0.5], [0.5, 90.0]], {}, "r2c2 must be between 0 and 1"),
        (None, {"r3c1": 0.5}, "'r3c1' is not a cell. They run from r1c1 to r2c2"),
        (None, {"r1c1": 0.5}, "component 'r1c2': give it a reliability"),
    ],
)
def test_bad_cells(tmp_path, matrix, components, message):
    lattice = {"rows": 2, "columns": 2, "patterns": SQUARE, "reliability": matrix}
    with pytest.raises(ro.InputError, match=message):
        run(tmp_path, lattice, components=components, analyze={})


def test_cuts_and_the_mean_life():
    system, life = ro.lattice(1, 40, [["#"]]), {"life": ro.Exponential(mean=80)}
    found = ro.analyze(system, defaults=life, include=["cuts", "mttf"])
    assert (found.minimal_cuts.count, found.mttf) == (40, pytest.approx(2))
    assert ro.analyze(ro.lattice(3, 4, SQUARE, True)).minimal_cuts.by_order == {4: 8}


@pytest.mark.parametrize("columns", [3, 50])
def test_a_pattern_that_fits_nowhere(columns):
    found = ro.analyze(ro.lattice(1, columns, SQUARE), defaults=0.5)
    assert (found.reliability, found.unreliability, found.bounds["pattern"].lower) == (1, 0, 1)
    assert set(found.importance.birnbaum.values()) == {0}


def test_a_small_lattice_can_be_allocated(tmp_path):
    lattice = {"rows": 1, "columns": 3, "patterns": [["##"]], "reliability": [[0.5] * 3]}
    cost = {"r1c2": {"cost": {"model": "linear", "scale": 1}}}
    found = run(tmp_path, lattice, components=cost, allocate={"target": 0.925})["allocate"]
    assert (found["status"], found["cost"]) == ("optimal", pytest.approx(0.9))


@pytest.mark.parametrize("most", [0.999, 0.1, 1e-8, 1e-120])
def test_least_cell_reliability_against_a_closed_form(most):
    found = ro.least_cell_reliability(ro.lattice(2, 2, SQUARE), max_unreliability=most)
    assert found.cell_unreliability == pytest.approx(most**0.25, rel=1e-10, abs=0)
    assert found.method == "exact"


def test_least_cell_reliability_just_meets_the_target(tmp_path):
    lattice = {"rows": 5, "columns": 40, "patterns": BLOCKS, "circular": True}
    p = run(tmp_path, lattice, cells={"target": 0.95})["cells"]["cell_reliability"]
    system = ro.lattice(**lattice)
    assert system.reliability(p - 1e-10) < 0.95 <= system.reliability(p + 1e-15)
    ends = [ro.least_cell_reliability(system, target=end).cell_reliability for end in (0, 1)]
    assert ends == [0, 1]


@pytest.mark.parametrize("target", [0.01, 0.9, 0.999999])
def test_an_estimated_cell_reliability_is_within_its_error(target):
    system = ro.lattice(15, 15, SQUARE)
    with ro.diagram_limit(100_000):
        found = ro.least_cell_reliability(system, target=target)
    exact = ro.least_cell_reliability(system, target=target).cell_reliability
    assert found.method == "estimate"
    assert abs(found.cell_reliability - exact) <= found.error < 1e-3
    assert found.necessary < exact < found.sufficient


def test_least_cell_reliability_needs_a_lattice():
    with pytest.raises(ro.InputError, match="needs a lattice"):
        ro.least_cell_reliability(ro.series("a", "b"), target=0.9)


def test_a_ring_out_of_reach_is_judged_by_its_line():
    system = ro.lattice(1, 2000, [["#" * 60]], circular=True)
    with ro.diagram_limit(100_000):
        found = ro.analyze(system, defaults=0.1, include=[])
    assert found.method == "estimate"
    assert abs(found.reliability - system.reliability(0.1)) <= found.error < 0.05
