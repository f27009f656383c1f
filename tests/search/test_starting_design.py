"""However short the time, a problem that has plenty of designs gets one."""

import itertools

import numpy as np
import pytest

import relmilp as rm
from relmilp.solvers import SOLVERS

STAGES = 12
NAMES = [f"p{i}" for i in range(STAGES)]
NODES = ["in", "a", "b", "c", "d", "out"]
STRUCTURES = {
    "series": {},
    "blocks": {"structure": {"blocks": f"parallel(series{tuple(NAMES[:6])}, k_of_n{(5, *NAMES[6:])})"}},
    "paths": {"structure": {"paths": [NAMES[:7], NAMES[5:], NAMES[::2]]}},
    "mesh": {
        "structure": {"edges": [[*pair, p] for pair, p in zip(itertools.combinations(NODES, 2), NAMES, strict=False)]}
    },
    "coupled": {"constraints": [{"formula": "n['p0'] * n['p1']", "max": 30}]},
    "stage targets": {"defaults": {"stage_target": 0.99}},
}
CASES = [
    *itertools.product(("reliability", "availability"), STRUCTURES),
    *itertools.product(("fill-rate", "no-shortage", "backorders"), ("series", "coupled", "stage targets")),
]


def problem_of(measure, structure, **question):
    random = np.random.default_rng(0)
    rows = [
        {"part": name, "mtbf": int(random.integers(3000, 30_000)), "lead_time": 700}
        | {"cost": int(random.integers(1, 50)), "mass": int(random.integers(1, 9))}
        for name in NAMES
    ]
    return rm.Problem(rows, measure=measure, mission=1000, **STRUCTURES[structure], **question)


@pytest.mark.parametrize(("measure", "structure"), CASES)
def test_each_measure_and_structure(measure, structure):
    target = 0.001 if measure == "backorders" else 0.999
    for question in (
        {"limits": {"cost": 1000, "mass": 200}},
        {"minimize": "cost", "target": target},
        {"minimize": "cost", "target": target, "limits": {"mass": 300}},
    ):
        problem = problem_of(measure, structure, **question)
        result = rm.solve(problem, time_limit=0)
        assert rm.evaluate(problem, result.design).status == "feasible"


@pytest.mark.parametrize("structure", ["series", "mesh"])
@pytest.mark.parametrize("solver", [name for name, solver in SOLVERS.items() if solver.is_installed()])
def test_each_solver(solver, structure):
    problem = problem_of("reliability", structure, minimize="cost", target=0.999999)
    assert rm.evaluate(problem, rm.solve(problem, solver, time_limit=0).design).status == "feasible"


def test_goals_that_conflict_get_a_design_and_no_claim():
    problem = problem_of(
        "reliability", "series", priorities=["reliability", "cost"], target=0.999, limits={"cost": 400}
    )
    for result in (rm.solve(problem, time_limit=0), *rm.rank(problem, time_limit=0)):
        assert (result.status, list(result.violations)) == ("violated", ["cost"])


def test_no_design_is_made_up():
    problem = problem_of("reliability", "mesh", minimize="mass", max_unreliability=1e-30, limits={"cost": 400})
    assert rm.solve(problem, time_limit=0).status in ("unknown", "infeasible")


@pytest.mark.parametrize("target", [None, 0.8])
def test_a_budget_that_allows_one_path(target):
    rows = [{"part": name, "reliability": 0.9, "cost": 2, "min_units": 0} for name in "abcd"]
    blocks = "series(parallel('a', 'b'), parallel('c', 'd'))"
    problem = rm.Problem(rows, structure={"blocks": blocks}, limits={"cost": 4}, target=target)
    assert rm.solve(problem, time_limit=0).reliability == pytest.approx(0.81)
