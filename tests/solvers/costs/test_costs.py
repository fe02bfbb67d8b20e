import mpmath
import numpy as np
import pytest
from allocation_rivals import MODELS, component_cost, random_choice
from hypothesis import example, given, strategies as st
from randomness import examples

import relopt as ro
from relopt.solvers.allocation.underestimators import Underestimators
from relopt.solvers.allocation.variables import Variables, make_range
from relopt.solvers.costs.formula_checks import formula_value
from relopt.solvers.costs.formula_parser import parse_formula
from relopt.solvers.costs.interval_arithmetic import slope_range
from relopt.solvers.costs.models import (
    Cost,
    FormulaCost,
    LinearCost,
    MettasCost,
    PowerCost,
    TableCost,
)
from relopt.structures.errors import InputError, LimitError
from relopt.structures.probability import Probability

LIMITS = Probability.of_working(0.5), Probability.of_working(0.999)


@examples(60)
@given(st.integers(0, 10**6), st.sampled_from(MODELS), st.booleans())
def test_the_underestimator_lies_below_the_cost_and_closes_in_when_refined(seed, model, in_w):
    rng = np.random.default_rng(seed)
    component = random_choice(rng, model)
    variables = Variables([component])
    x = rng.uniform(max(variables.x_best[0] + 0.5, -5), variables.x_worst[0], 400)
    t, cost = -np.log1p(-np.exp(x)) if in_w else x, component_cost(component, np.exp(x))
    estimates = Underestimators(variables, np.array([in_w]))
    for _ in range(5):
        line = estimates.piecewise_linear()
        below = np.interp(t, line.t, line.cost)
        assert (below <= cost * (1 + 1e-9)).all()
        estimates.refine(np.array([0]), x[[x.argmax()]])
    assert below[x.argmax()] == pytest.approx(cost[x.argmax()], rel=1e-9)


expressions = st.recursive(
    st.sampled_from(["p", "q", "0.5", "2", "pi"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner)
        | st.builds("{}({})".format, st.sampled_from(["exp", "log", "sqrt", "tan", "-"]), inner)
    ),
    max_leaves=6,
)


@examples(300)
@given(expressions, st.floats(-6, -0.2), st.floats(0.001, 0.15))
@example("tan((q / p))", -0.5, 0.125)
def test_a_formula_s_slope_range_holds_every_chord(text, left, width):
    try:
        formula = parse_formula(text)
    except InputError:
        return  # a constant part such as log(0.5 - 2)
    constants = [np.float64(number) for number in formula.constants]
    x = np.linspace(left, left + width, 9)
    slopes = slope_range(formula, constants, x[:1], x[-1:])
    values = formula_value(formula, constants, x)
    if np.isfinite(values).all():
        chords = np.diff(values) / np.diff(x)
        slack = 1e-7 * (np.abs(values).max() / width + np.abs(chords) + 1)
        assert ((slopes.low - slack <= chords) & (chords <= slopes.high + slack)).all()


@pytest.mark.parametrize("small_term", ["1e-6*tan(2*p)", "1e-7/(0.785-p)"])
def test_a_pole_with_a_small_weight_is_a_fall(small_term):
    part = {"min": 0.5, "max": 0.99, "cost": ro.FormulaCost(f"100*p + {small_term}")}
    with pytest.raises(InputError, match="the cost falls"):
        ro.allocate(ro.series("a"), defaults=part, target=0.7)


@pytest.mark.parametrize(
    ("text", "exact"),
    [("1 / (1 - p)", lambda q: 1 / q), ("-1 / log(p)", lambda q: -1 / mpmath.log1p(-q))],
)
def test_formulas_keep_their_digits_near_one(text, exact):
    formula = parse_formula(text)
    value = formula_value(formula, formula.constants, np.log([1e-20]))
    assert value[0] == pytest.approx(float(exact(mpmath.mpf("1e-20"))), rel=1e-13)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("__import__('os').getcwd()", "not plain arithmetic"),
        ("p.real", "not plain arithmetic"),
        ("p ^ 2", r"as \*\*"),
        ("ln(p)", "Write it as log"),
        ("exp(r)", "unknown name 'r'"),
        ("2 *", "cannot read"),
        ("9 ** 9 ** 9 * p", "not a finite number"),
        ("p # + q", "cannot hold"),
        ("q", "falls as reliability rises"),
        ("p - 0.01 * exp(-1e5 * (p - 0.9) ** 2)", "falls as reliability rises"),
        ("sqrt(p - 0.8)", "no finite value"),
    ],
)
def test_bad_formulas_are_refused(text, says):
    with pytest.raises(InputError, match=says):
        make_range(*LIMITS, FormulaCost(text))


def test_an_endless_formula_is_refused():
    with pytest.raises(LimitError):
        parse_formula("p + " * 1000 + "p")


@pytest.mark.parametrize(
    ("make", "says"),
    [
        (lambda: PowerCost(1, -0.5), "would fall"),
        (lambda: LinearCost(float("nan")), "finite"),
        (lambda: MettasCost(1.5), "between 0 and 1"),
        (lambda: TableCost([[0.5, 3], [0.9, 2]]), "falls as reliability rises"),
        (lambda: TableCost([[0.5, 3]]), "two points"),
        (lambda: TableCost([[3, 0.5], [9, 0.9]]), "reliability from 0 to 1"),
        (lambda: TableCost([[0.8, 1], [0.9, 2]]), "leaves out the lower limit"),
    ],
)
def test_bad_costs_are_refused(make, says):
    with pytest.raises(InputError, match=says):
        make_range(*LIMITS, make())


def test_a_table_ends_the_range_where_it_ends():
    assert make_range(*LIMITS, TableCost([[0.5, 1], [0.95, 2]])).best.p == 0.95


@pytest.mark.parametrize(
    ("base", "members", "says"),
    [
        (Cost, {}, "must set _shape"),
        (Cost, {"_shape": "convexx"}, "must set _shape"),
        (PowerCost, {"_value": LinearCost._value}, "must set _shape"),
        (Cost, {"_shape": "unknown"}, "needs a _slope_range"),
    ],
)
def test_a_cost_model_must_declare_its_shape(base, members, says):
    with pytest.raises(TypeError, match=f"NewCost .*{says}"):
        type("NewCost", (base,), members)


def test_a_subclass_that_keeps_the_cost_keeps_its_shape():
    assert type("Renamed", (LinearCost,), {})(3)._shape == "concave"
