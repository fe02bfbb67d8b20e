"""Lattices against enumeration, an independent BDD, and published counts."""

import itertools
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, strategies as st
from randomness import examples

import relopt as ro
from relopt.structures.lattices import guards
from relopt.structures.lattices.automaton import build, sweeps
from relopt.structures.lattices.bounds import log_lower, log_upper, log_upper_by_tiles
from relopt.structures.lattices.extrapolation import Estimator
from relopt.structures.lattices.transfer import TransferMatrix

SQUARE = [["##", "##"]]
DOMINOES = [["##"], ["#", "#"]]
BLOCKS = [["###", "###"], ["##", "##", "##"]]


def placements(rows, columns, patterns, circular):
    """As sets of cell numbers, row by row."""
    found = []
    for pattern in patterns:
        cells = np.argwhere(np.array([list(row) for row in pattern]) == "#")
        cells -= cells.min(axis=0)
        height, width = cells.max(axis=0) + 1
        for top, left in itertools.product(range(rows - height + 1), range(columns)):
            if width <= columns and (circular or left + width <= columns):
                found.append({(top + i) * columns + (left + j) % columns for i, j in cells})
    return found


def enumerated(cuts, q):
    """R, Q and the importances, each as a sum of positive terms."""
    states = np.arange(1 << q.size)
    fails = np.zeros(len(states), bool)
    for cut in cuts:
        mask = sum(1 << int(cell) for cell in cut)
        fails |= states & mask == mask
    down = (states[:, None] >> np.arange(q.size)) & 1 == 1
    probability = np.where(down, q.ravel(), 1 - q.ravel())
    slopes = [
        np.delete(probability[~fails & fails[states | 1 << i]], i, axis=1).prod(axis=1).sum()
        for i in range(q.size)
    ]
    return probability[~fails].prod(axis=1).sum(), probability[fails].prod(axis=1).sum(), slopes


@st.composite
def cases(draw, most_cells):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows = random.integers(1, 5)
    columns = most_cells // rows - random.integers(0, 2)
    patterns = []
    for _ in range(random.integers(1, 4)):
        marks = random.random((random.integers(1, 4), random.integers(1, 5))) < 0.7
        marks.flat[random.integers(marks.size)] = True
        patterns.append(["".join(row) for row in np.where(marks, "#", ".")])
    if random.random() < 0.3:
        rows, columns = columns, rows
    levels = [[0.3], [1e-9], [0.05, 0.4, 0.7], [0, 1e-25, 1e-9, 0.3, 1 - 2**-30, 1]]
    q = random.choice(levels[random.integers(4)], (rows, columns))
    return (int(rows), int(columns), patterns, bool(random.integers(2))), q


def near(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=1e-280)


@examples(150)
@given(cases(12))
def test_both_sweeps_and_both_bounds_against_enumeration(case):
    shape, q = case
    grid = ro.lattice(*shape).grid
    works, fails, slopes = enumerated(placements(*shape), q)
    for sweep in sweeps(grid):
        transfer = TransferMatrix(sweep, build(sweep, 10**7))
        log = transfer.log_reliability(1 - q, q)
        assert (math.exp(log), -math.expm1(log)) == near((works, fails))
        assert transfer.birnbaum(1 - q, q).ravel().tolist() == near(slopes)
    lower, upper = log_lower(grid, 1 - q, q), log_upper(grid, 1 - q, q)
    assert lower * (1 + 1e-12) <= log <= upper * (1 - 1e-12)


@examples(40)
@given(cases(44))
def test_longer_lattices_against_a_diagram_of_their_cuts(case):
    shape, q = case
    system, cuts = ro.lattice(*shape), placements(*shape)
    names = system.components
    values = dict(zip(names, q.ravel().tolist(), strict=True))
    rival = ro.from_cuts([[names[i] for i in cut] for cut in cuts] + [["spare", *names]])
    expected = rival.unreliability(unreliabilities={**values, "spare": 0.0})
    assert system.unreliability(unreliabilities=values) == near(expected)
    assert ro.series(system).unreliability(unreliabilities=values) == near(expected)


@pytest.mark.parametrize("most_work", [guards._MAX_WORK, 0])
@examples(30)
@given(case=cases(60))
def test_bounds_of_like_cells_hold_and_match_those_of_a_matrix(case, most_work):
    shape, matrix = case
    system, q = ro.lattice(*shape), np.array(0.25)
    grid, full = system.grid, np.full(matrix.shape, q)
    guards.guarded_blocks.cache_clear()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(guards, "_MAX_WORK", most_work)
        lower, upper = log_lower(grid, 1 - q, q), log_upper(grid, 1 - q, q)
        assert (log_lower(grid, 1 - full, full), log_upper(grid, 1 - full, full)) == near(
            (lower, upper)
        )
    guards.guarded_blocks.cache_clear()
    if grid.fitting:
        upper = min(upper, log_upper_by_tiles(grid, 1 - q, q))
    assert lower - 1e-12 <= math.log(system.reliability(0.75)) <= upper + 1e-12


def test_counts_of_hard_squares():
    """OEIS A006506: the n by n boards with no two marked cells side by side."""
    for n, count in enumerate([2, 7, 63, 1234, 55447, 5598861], 1):
        assert ro.lattice(n, n, DOMINOES).reliability(0.5) * 2.0 ** (n * n) == near(count, 1e-13)


def test_a_long_ring_against_lucas_numbers():
    before, lucas = 2, 1
    for _ in range(1999):
        before, lucas = lucas, before + lucas
    expected = float(Fraction(lucas, 2**2000))
    assert ro.lattice(1, 2000, [["##"]], True).reliability(0.5) == near(expected, 1e-11)


def test_states_of_several_words():
    k, n, q = 150, 290, 0.99  # with n < 2k there is room for only one run
    expected = q**k * (1 + (n - k) * (1 - q))
    assert ro.lattice(1, n, [["#" * k]]).unreliability(unreliabilities=q) == near(expected)


def test_a_long_lattice_makes_no_names_and_keeps_a_tiny_unreliability():
    system = ro.lattice(4, 100_000, SQUARE)
    assert system.unreliability(unreliabilities=1e-9) == near(3 * 99_999 * 1e-36, 1e-12)
    assert "components" not in vars(system)


def test_batches_and_pickling():
    system = pickle.loads(pickle.dumps(ro.lattice(2, 3, SQUARE)))
    p = np.array([[0.2, 0.5, 0.9]])
    q = 1 - p
    assert system.reliability(p) == near(1 - 2 * q**4 + q**6)
    assert system.birnbaum(p)["r2c1"] == near(q**3 * (1 - q**2))


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(
    ("rows", "columns", "patterns"), [(15, 300, SQUARE), (16, 16, DOMINOES), (12, 12, BLOCKS)]
)
def test_the_estimate_is_within_its_error(rows, columns, patterns, circular):
    system = ro.lattice(columns, rows, patterns, circular)
    estimator = Estimator(system.grid)
    for q in map(np.array, (1e-4, 0.1, 0.4, 0.8)):
        exact = system.transfer.log_reliability(1 - q, q)
        with ro.diagram_limit(200_000):
            value, least, greatest = estimator(1 - q, q)
        assert estimator.widest < rows or q < 0.4
        assert least * (1 + 1e-13) <= exact <= greatest * (1 - 1e-13)
        assert q > 0.1 or value == near(exact, 1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 3, SQUARE), "rows must be a whole number"),
        ((3, 2.5, SQUARE), "columns must be a whole number"),
        ((10**9, 10**9, SQUARE), "the limit on cells"),
        ((3, 3, []), "one or more patterns"),
        ((3, 3, ["##", "##"]), "pattern 1: a pattern is a list of rows"),
        ((3, 3, [["#"], ["#x#"]]), "pattern 2: row 1 holds 'x'"),
        ((3, 3, [["##", "#"]]), "rows 1 and 2 differ in length"),
        ((3, 3, [[".."]]), "no failed cell"),
        ((3, 3, [["#" * 3000]]), "the limit is 2,500"),
        ((3, 3, [["#" * 60], ["#"] * 60]), "Use smaller patterns"),
        ((3, 3, SQUARE, "yes"), "circular must be true or false"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ro.InputError, match=message):
        ro.lattice(*arguments)


def test_the_limit_on_states():
    with ro.diagram_limit(1000), pytest.raises(ro.LimitError, match="diagram_limit"):
        ro.lattice(10, 10, SQUARE).reliability(0.5)
