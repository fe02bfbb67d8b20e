import pyomo.environ as pyo
import pytest

import relopt as ro

BRIDGE = ro.from_paths([list(path) for path in ("ab", "cd", "aed", "ceb")])
NESTED = ro.structure("series(a, k_of_n(2, b, c, d), e)")
STEPS = ro.TableCost([[0.7, 1], [0.9, 2], [0.9, 6], [0.99, 7], [0.999, 15]])
COSTS = {
    "a": ro.PowerCost(1, 0.6),
    "b": ro.LogCost(3),
    "c": STEPS,
    "d": ro.LinearCost(20),
    "e": ro.FormulaCost("2 * sqrt(p) - log(1 - p)"),
}
PARTS = {name: ro.Component(min=0.7, max=0.999, cost=cost) for name, cost in COSTS.items()}


def solved_by_scip(model):
    results = pyo.SolverFactory("scip_direct").solve(
        model, options={"limits/gap": 1e-4, "limits/time": 60}
    )
    assert pyo.check_optimal_termination(results)
    return model


@pytest.mark.parametrize(
    ("system", "parts", "options"),
    [
        (NESTED, PARTS, {"target": 0.95}),
        (NESTED, PARTS, {"budget": 45}),
        (BRIDGE, PARTS | {"e": 0.8}, {"target": 0.99, "tied": [["a", "b"]]}),
        (
            NESTED,
            PARTS,
            {"target": 0.95, "constraints": [{"name": "cap", "components": ["a"], "max": 7.5}]},
        ),
        (
            ro.series("a", "b"),
            {n: {"min": 0.8, "cost": ro.MettasCost(0.9)} for n in "ab"},
            {"target": 0.9},
        ),
    ],
)
def test_scip_agrees_on_the_exported_model(system, parts, options):
    result = ro.allocate(system, parts, **options)
    model = result.to_pyomo()
    assert model.total_cost() == pytest.approx(result.cost)
    assert model.system_unreliability() == pytest.approx(result.unreliability)
    for variable in model.unreliability.values():
        variable.set_value(variable.ub)  # so that SCIP owes nothing to our design
    solved_by_scip(model)
    assert model.total_cost() == pytest.approx(result.cost, rel=3e-4)
    assert model.system_unreliability() == pytest.approx(result.unreliability, rel=3e-4)
