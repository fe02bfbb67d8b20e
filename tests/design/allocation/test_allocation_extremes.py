"""Allocation at the ends of its ranges, against closed forms."""

import math

import pytest

import relopt as ro

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

INVERSE = ro.PowerCost(1, 1)


def part(cost, low=0.0, high=1.0):
    return ro.Component(min=low, max=high, cost=cost)


@pytest.mark.parametrize(
    "cost", [ro.LinearCost(5), ro.LogCost(5), *map(ro.FormulaCost, ("sqrt(p)", "tan(pi * p / 2)"))]
)
def test_a_budget_of_nothing_covers_a_design_that_is_free(cost):
    result = ro.allocate(ro.parallel("a", "b"), {"a": part(cost), "b": 0.5}, budget=0)
    assert (result.status, result.cost, result.reliability) == ("optimal", 0, 0.5)


def test_a_negative_budget_can_be_spent_in_full():
    rebate = part(ro.TableCost([[0.5, -3], [0.9, -1]]), 0.5)
    for budget, reliability in ((-3, 0.5), (-2, 0.7), (-1, 0.9)):
        result = ro.allocate(ro.series("a"), {"a": rebate}, budget=budget)
        assert (result.status, result.reliability) == ("optimal", pytest.approx(reliability))


def test_a_budget_past_the_least_float_is_optimal():
    for budget in (400, 1000, 1e30):
        result = ro.allocate(ro.series("a"), {"a": part(ro.LogCost(1))}, budget=budget)
        assert result.status == "optimal"
        assert result.unreliability == pytest.approx(math.exp(-budget), rel=1e-4, abs=1e-260)


def test_nothing_is_spent_on_a_branch_that_cannot_work():
    system = ro.parallel(ro.series("dead", "a"), "b")
    parts = {"dead": 0, "a": part(ro.LogCost(1)), "b": part(ro.LinearCost(10))}
    result = ro.allocate(system, parts, budget=4)
    assert (result.status, result.reliability) == ("optimal", pytest.approx(0.4))


def test_a_large_fixed_cost_beside_a_small_one_is_no_fault():
    parts = {
        "a": part(ro.TableCost([[0.9, 1e-6], [0.95, 5e-6], [1, 5e-6]]), 0.9),
        "b": part(ro.MettasCost(0.9, 1e-6), 0.01),
        "c": part(ro.PowerCost(20, 0.5), 0, 0),
    }
    result = ro.allocate(ro.k_of_n(2, *parts), parts, budget=20.000002315836433)
    assert result.status == "optimal"
    assert result.lower_bound <= result.unreliability <= 0.338


@pytest.mark.parametrize("angle", ["pi * p / 2", "p * pi / 2", "pi / 2 * p", "0.5 * (pi * p)"])
def test_the_tangent_cost_keeps_its_pole(angle):
    parts = {"a": part(ro.FormulaCost(f"3 * tan({angle}) + 1"))}
    result = ro.allocate(ro.series("a"), parts, max_unreliability=1e-30)
    assert result.cost == pytest.approx(6e30 / math.pi)
    assert ro.allocate(ro.series("a"), parts, target=0.5).cost == pytest.approx(4)
    assert ro.allocate(ro.series("a"), parts, target=1).reason == "infinite cost"


@pytest.mark.parametrize("method", ["kkt", "global", "pyomo"])
@pytest.mark.parametrize("low", [0.01, 0.4, 0.9])
def test_a_cost_that_overflows_is_an_error_and_not_infeasible(method, low):
    huge = part(ro.FormulaCost("1e300**(p+p)"), low)
    with pytest.raises(ro.InputError, match=r"overflow|no finite value"):
        ro.allocate(ro.series("a", "b"), defaults=huge, target=0.95, method=method)


def test_an_overflow_at_one_target_spoils_no_lower_one():
    steep = {"a": part(ro.FormulaCost("exp(1 / q)"))}
    low, high = ro.frontier(ro.series("a"), steep, targets=[0.5, 0.9999]).frontier
    assert (low.cost, high.status) == (pytest.approx(math.exp(2)), "infeasible")


def test_a_target_of_zero_leaves_only_the_side_constraints():
    system = ro.from_paths([["a", "b"], ["a", "b", "c"]])
    parts = {"a": part(INVERSE, 0, 0), "b": part(INVERSE, 0, 0.9), "c": 1}
    lead = ro.CostConstraint("lead", weights={"b": 1, "a": -1}, min=0.18)
    result = ro.allocate(system, parts, target=0, constraints=[lead])
    assert (result.status, result.cost) == ("optimal", pytest.approx(2.18, rel=1e-4))
    assert result.lower_bound <= 2.18


def test_pyomo_takes_a_target_of_one():
    parts = {"a": part(ro.LinearCost(2), 0.5), "b": part(ro.LogCost(1), 0.5)}
    result = ro.allocate(ro.parallel(*parts), parts, target=1, method="pyomo", time_limit=0.3)
    assert result.reliability == 1
    assert result.lower_bound <= 2 + math.log(2) <= result.cost * (1 + 1e-9)


def test_marginal_cost_when_a_constraint_holds_every_component():
    # With a's cost 4 times b's, the total is 2.5 / sqrt(Q).
    ratio = ro.CostConstraint("ratio", weights={"a": 1, "b": -4}, min=0)
    system = ro.parallel("a", "b")
    result = ro.allocate(system, defaults=part(INVERSE, 0.5), target=0.99, constraints=[ratio])
    assert result.marginal_cost == pytest.approx(1.25 * 0.01**-1.5, rel=1e-3)


def test_the_answer_says_when_a_component_is_made_worse_or_raised_for_nothing():
    def notes(**keys):
        parts = {"a": ro.Component(cost=INVERSE, **keys)}
        return str(ro.allocate(ro.series("a"), parts, target=0.9))

    assert "below today's" in notes(reliability=0.99, min=0.5)
    assert "below its min" in notes(reliability=0.5, min=0.95)
    assert "below" not in notes(reliability=0.5)


def test_a_frontier_up_to_one_keeps_its_other_points_in_reach():
    parts = {"a": part(INVERSE, 0.9), "b": 0.99}
    curve = ro.frontier(ro.series(*parts), parts, targets={"from": 0.9, "to": 1, "points": 4})
    assert [point.status for point in curve.frontier] == ["optimal"] * 3 + ["infeasible"]


def test_a_block_diagram_is_not_misread_as_a_network():
    with pytest.raises(ro.InputError, match="block_diagram"):
        ro.network(ro.series("a", "b").to_networkx())


def test_the_best_reliability_can_be_given_back_as_the_target():
    system = ro.parallel("a", "b")
    for high in (0.99991234567, 0.99993456789, 0.99995678912):
        pump = part(INVERSE, 0.9, high)
        best = ro.allocate(system, defaults=pump, target=1).best_reliability
        result = ro.allocate(system, defaults=pump, target=best)
        assert (result.status, result.reliability) == (
            "optimal",
            pytest.approx(best, rel=1e-15, abs=0),
        )


# Formulas that are singular at max, beside their value at a distance d below it.
POLES = {
    "1 / ({p} - p)": lambda d: 1 / d,
    "1 / (q - {q})": lambda d: 1 / d,
    "({p} - p) ** -0.5": lambda d: d**-0.5,
    "({p} - p) ** -2": lambda d: d**-2,
    "-log({p} - p)": lambda d: -math.log(d),
    "exp(0.01 / ({p} - p))": lambda d: math.exp(0.01 / d),
    "tan(pi / 2 * (1 + p - {p}))": lambda d: 1 / math.tan(math.pi / 2 * d),
}


@pytest.mark.parametrize("high", [0.35, 0.7, 0.8, 0.9, 0.95, 0.999, 0.9999999])
@pytest.mark.parametrize("formula", POLES)
def test_a_formula_may_have_a_pole_at_max(formula, high):
    cost = ro.FormulaCost(formula.format(p=high, q=round(1 - high, 9)))
    system, parts, least = ro.series("a"), {"a": part(cost, 0.2, high)}, POLES[formula](0.1)
    method = "pyomo" if high == 0.7 else "auto"
    result = ro.allocate(system, parts, target=high - 0.1, method=method)
    assert (result.status, result.cost) == ("optimal", pytest.approx(least, rel=1e-4))
    result = ro.allocate(system, parts, budget=least, method=method)
    assert (result.status, result.reliability) == ("optimal", pytest.approx(high - 0.1, rel=1e-3))
    assert ro.allocate(system, parts, target=high).reason == "infinite cost"


@pytest.mark.parametrize("method", ["kkt", "pyomo"])
@pytest.mark.parametrize(("low", "high"), [(0.1, 0.35), (0.3, 0.7), (0.6, 0.9), (0.8, 0.999)])
def test_a_formula_may_have_a_root_at_either_limit(method, low, high):
    parts = {"a": part(ro.FormulaCost(f"2 + sqrt(p - {low}) - sqrt({high} - p)"), low, high)}
    span = math.sqrt(high - low)
    for target, cost in ((low, 2 - span), ((low + high) / 2, 2), (high, 2 + span)):
        result = ro.allocate(ro.series("a"), parts, target=target, method=method)
        assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=1e-4))


@pytest.mark.parametrize("low", [0.3, 0.5, 0.6, 0.7])
@pytest.mark.parametrize("formula", ["log(p - {})", "1 / ({} - p)", "1 / ({} + 0.1 - p)"])
def test_a_pole_at_min_or_inside_the_range_is_refused(formula, low):
    parts = {"a": part(ro.FormulaCost(formula.format(low)), low, 0.9)}
    with pytest.raises(ro.InputError, match=r"no finite value|falls"):
        ro.allocate(ro.series("a"), parts, target=0.8)
