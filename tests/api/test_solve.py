import copy
import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy.stats import poisson

import relmilp as rm
from benchmarks.generate import MAX_SPARES, MISSION, spares_list
from relmilp.milp.zero_one import Answer
from relmilp.search.knapsack import dynamic_programme
from relmilp.solvers import highs
from tests import oracle
from tests.support import assert_best, close, model, refusal


def least_hazard_by_budget(keys):
    """A textbook dynamic programme over whole hundredths of a kilogram."""
    budget = round(keys["limits"]["mass"] * 100)
    best = np.zeros(budget + 1)
    for mtbf, mass in zip(keys["parts"]["mtbf"], keys["parts"]["mass"], strict=True):
        after = np.full(budget + 1, np.inf)
        for spares in range(MAX_SPARES + 1):
            if (used := round(mass * 100) * spares) <= budget:
                hazard = -math.log1p(-poisson.sf(spares, MISSION / mtbf))
                after[used:] = np.minimum(after[used:], best[: budget + 1 - used] + hazard)
        best = after
    return best


@pytest.mark.parametrize("solver", ["auto", "highs", "cbc"])
@pytest.mark.parametrize("kind", ["independent", "correlated", "identical"])
def test_a_long_list_both_ways(kind, solver):
    keys = spares_list(40 if solver == "cbc" else 80, 1, kind, nines=6)
    best = least_hazard_by_budget(keys)
    assert rm.solve(rm.Problem(**keys), solver).unreliability == close(-math.expm1(-best[-1]), 1e-7)
    cheapest = int(np.argmax(best <= -math.log1p(-1e-5)))
    result = rm.solve(rm.Problem(**keys).replace(limits=None, minimize="mass", max_unreliability=1e-5), solver)
    assert (result.use["mass"], result.unreliability) == close((cheapest / 100, -math.expm1(-best[cheapest])), 1e-7)


@pytest.mark.parametrize("limits", [2, 3, 5])
def test_the_default_matches_highs_with_several_limits(limits):
    problem = rm.Problem(**spares_list(40, limits, seed=1))
    assert rm.solve(problem).unreliability == close(rm.solve(problem, "highs", reduce=False).unreliability, 1e-7)


def test_a_design_that_fails_verification_is_cut_off(monkeypatch):
    overweight = []

    def lenient(zero_one, effort, modeller, solve=highs.SOLVER.solve):
        limit, zero_one.rows.rhs[0] = zero_one.rows.rhs[0], zero_one.rows.rhs[0] + 1e-3
        answer = solve(zero_one, effort, modeller)
        variables, coefficients, *_ = next(iter(zero_one.rows))
        overweight.append(answer.values is not None and answer.values[variables].round() @ coefficients > limit)
        return answer

    monkeypatch.setattr(highs.SOLVER, "solve", lenient)
    # The satellite's usual optimum now weighs two billionths too much, which only verification can see.
    figures = zip("abcd", (0.7, 0.8, 0.75, 0.88), (1, 2, 1.000000001, 3), strict=True)
    parts = [{"part": name, "reliability": r, "weight": weight, "max_units": 3} for name, r, weight in figures]
    keys = {"parts": parts, "limits": {"weight": 12}}
    assert_best(rm.solve(rm.Problem(**keys), "highs"), keys, oracle.all_designs(keys, ["weight"]))
    assert overweight[0]


def test_a_false_infeasible_is_never_reported(monkeypatch):
    monkeypatch.setattr(highs.SOLVER, "solve", lambda *_, modeller: Answer(None, math.inf, finished=True))
    # No greedy guess lands in this window, so no known design refutes the solver.
    parts = [
        {"part": name, "reliability": 0.9, "cost": cost, "max_units": 5}
        for name, cost in zip("abc", (7, 11, 13), strict=True)
    ]
    for keys in ({"limits": {"cost": {"min": 86, "max": 86}}}, {"limits": {"cost": 86}}):
        result = rm.solve(rm.Problem(parts, **keys), "highs")
        assert_best(result, keys, oracle.all_designs({"parts": parts}, ["cost"]))
        assert "was wrong, so the dynamic programme took over" in result.notes[0]


def test_an_infeasible_that_cannot_be_confirmed_says_so(monkeypatch):
    monkeypatch.setattr(dynamic_programme, "MAX_TOTAL_STATES", 0)
    parts = [{"part": name, "reliability": 0.9, "cost": 1} for name in "abc"]
    rules = [{"formula": f"n['{x}'] + n['{y}']", "min": 5, "max": 5} for x, y in ("ab", "bc", "ac")]
    result = rm.solve(rm.Problem(parts, constraints=rules), "highs")
    assert (result.status, "with and without presolve" in result.notes[0]) == ("infeasible", True)


def test_the_dynamic_programme_says_when_it_outgrows_its_limit(monkeypatch):
    monkeypatch.setattr(dynamic_programme, "MAX_TOTAL_STATES", 50)
    problem = rm.Problem(**spares_list(60, 3))
    stopped, finished = rm.solve(problem, "dp"), rm.solve(problem)
    assert stopped.status in ("feasible", "unknown")
    assert "outgrew its limit" in stopped.notes[0]
    assert (finished.status, finished.model_size > (0, 0)) == ("optimal", True)


def test_a_bound_that_holds_a_stage_back_is_named():
    parts = [
        {"part": "pump", "reliability": 0.7, "cost": 1, "max_units": 2},
        {"part": "fan", "reliability": 0.9, "cost": 1},
    ]
    (note,) = rm.solve(rm.Problem(parts, limits={"cost": 6})).notes
    assert 'max_units or max_spares holds back "pump":' in note


def test_a_bound_that_is_merely_reached_is_not():
    assert rm.solve(model("satellite")).notes == []


def test_an_infeasible_result_says_how_far_each_goal_must_move():
    result = rm.solve(model("goals-1.1", priorities=None, limits={"cost": 59}))
    assert result.status == "infeasible"
    # Five and five cost 60. Within 59 the best is four and five.
    assert result.attainable == {"reliability": close(0.9744 * 0.92224), "cost": 60, "weight": None, "volume": None}
    assert "cost alone would have to move by 1, to 60" in str(result)


def test_a_target_beyond_a_common_cause_is_infeasible_with_no_bound_given():
    part = {"part": "a", "reliability": 0.9, "common_cause": 0.1, "cost": 1}
    result = rm.solve(rm.Problem([part], minimize="cost", target=0.999))
    assert (result.status, result.attainable["reliability"]) == ("infeasible", close(0.9**0.1))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"solver": "hihgs"}, ["highs"]),
        ({"formulation": "one of k"}, ["one-of-k"]),
        ({"modeller": "jump"}, ["modeller"]),
        ({"solver": "dp", "modeller": "pyomo"}, ["dp", "pyomo"]),
        ({"time_limit": -1}, ["time limit"]),
        ({"gap": 5}, ["gap"]),
        ({"seed": 1}, ["monte-carlo"]),
    ],
)
def test_bad_arguments(arguments, words):
    with refusal(*words):
        rm.solve(model("satellite"), **arguments)


def test_monte_carlo_is_seeded_and_never_optimal():
    problem = model("bridge-linear")
    first, again = (rm.solve(problem, "monte-carlo", seed=3) for _ in range(2))
    assert (first.status, first.gap, first.design) == ("feasible", None, again.design)
    assert first.use["cost"] <= 20
    assert "Monte Carlo" in first.notes[0]
    assert len({str(rm.solve(model("seven-edge"), "monte-carlo", seed=seed).design) for seed in range(4)}) > 1
    assert rm.solve(problem.with_limits(cost=1), "monte-carlo").status == "unknown"


def test_problems_and_results_pickle():
    for name in ("failure-modes", "bridge-coupled", "polar-station"):
        result = rm.solve(pickle.loads(pickle.dumps(model(name))))
        assert pickle.loads(pickle.dumps(result)).to_dict() == rm.solve(model(name)).to_dict()


def assert_sweep(reliabilities):
    assert reliabilities == close([0.64218, 0.72072, 0.770616])


def sweep_problems():
    return [model("satellite").with_limits(weight=weight) for weight in (10, 11, 12)]


def test_a_sweep_in_a_process_pool():
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        assert_sweep([result.reliability for result in executor.map(rm.solve, sweep_problems())])


def test_a_sweep_on_a_local_dask_cluster():
    from dask.distributed import Client, LocalCluster

    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client:
        assert_sweep([result.reliability for result in client.get_executor().map(rm.solve, sweep_problems())])


def test_a_column_given_as_a_key():
    with refusal("redundancy", "[defaults]"):
        rm.Problem([{"part": "pump", "reliability": 0.9}], redundancy="spares")


@pytest.mark.parametrize("name", ["bus-fleet", "air-ambulance", "mill-stores", "polar-station", "cooling"])
@pytest.mark.parametrize("copied", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copy_of_a_problem_has_the_same_answer_under_any_measure(name, copied):
    problem = model(name)
    result = rm.solve(problem)
    assert rm.solve(copied(problem)).to_dict() == result.to_dict()
    assert str(copied(rm.solve(problem))) == str(result)
