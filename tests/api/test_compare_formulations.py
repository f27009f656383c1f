"""A model shows its options and its relaxation, and the formulations are set side by side."""

import json
import math

import pytest
from scipy.optimize import linprog

import relmilp as rm
from tests.support import FORMULATIONS, MODELS, close, model, refusal, run

CHANCES = {"a": 0.1, "b": 0.03}
COSTS = {"a": 3, "b": 7}
PARTS = [rm.Part(name, unreliability=CHANCES[name], max_units=4, resources={"cost": COSTS[name]}) for name in CHANCES]
OPTIONS = [(name, n, -math.log1p(-(CHANCES[name] ** n)), COSTS[name] * n) for name in CHANCES for n in range(1, 5)]


def test_the_options():
    options = rm.formulate(rm.Problem(PARTS, limits={"cost": 100})).options
    assert list(options.columns) == ["stage", "option", "loss", "cost"]
    assert sorted(options.itertuples(index=False)) == [(name, n, close(loss), cost) for name, n, loss, cost in OPTIONS]


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_the_lp_bound_is_in_the_objectives_units(formulation):
    stages, _, losses, costs = zip(*OPTIONS, strict=True)
    one_each = [[stage == name for stage in stages] for name in CHANCES]
    least_loss = linprog([1e4 * loss for loss in losses], [costs], [33], one_each, [1, 1]).fun / 1e4
    bound = rm.formulate(rm.Problem(PARTS, limits={"cost": 33}), formulation).lp_bound
    assert bound == close(-math.expm1(-least_loss), 1e-6)


def test_a_bound_that_the_solver_cannot_resolve_is_not_given():
    parts = [rm.Part(name, unreliability=1e-3, resources={"cost": 1}) for name in "ab"]
    assert rm.formulate(rm.Problem(parts, limits={"cost": 20})).lp_bound is None


def test_the_comparison():
    problem = model("refrigerant")
    table = rm.compare_formulations(problem)
    assert tuple(table["formulation"]) == FORMULATIONS
    for row in table.itertuples():
        exported = rm.formulate(problem, row.formulation)
        assert (row.binaries, row.rows, row.lp_bound) == (exported.binaries, exported.rows, close(exported.lp_bound))
        assert (row.status, row.objective) == ("optimal", rm.solve(problem).objective)
        assert row.lp_bound < row.objective and row.seconds > 0
    with refusal("builds no 0-1 model"):
        rm.compare_formulations(problem, "dp")


def test_on_the_command_line():
    rows = json.loads(run("compare", MODELS / "satellite.toml", "--json").stdout)
    assert [(row["formulation"], row["objective"]) for row in rows] == [
        (name, close(0.229384)) for name in FORMULATIONS
    ]
