import dataclasses

import numpy as np
import pytest

import relmilp as rm
from benchmarks.generate import spares_list
from relmilp.analysis.conclusion import Conclusion
from relmilp.api.problem import data_of
from relmilp.common.deadline import Deadline
from relmilp.milp import backend
from relmilp.search.direct_search import direct_search
from relmilp.search.knapsack import expanding_core
from relmilp.search.knapsack.knapsack import Outcome
from relmilp.search.options import bound_tightening
from relmilp.solvers import cbc
from tests import awkward
from tests.support import close, model

# Greedy choice takes the small, efficient step, and then has no room for the large one.
TRAP = {
    "parts": [
        {"stage": stage, "units": units, "reliability": reliability, "cost": cost}
        for stage, options in {"a": [(0.8, 0), (0.9, 1)], "b": [(0.5, 0), (0.99, 10)]}.items()
        for units, (reliability, cost) in enumerate(options, 1)
    ],
    "limits": {"cost": 10},
}


def verdicts(check):
    return {row["route"]: row["verdict"] for row in check.routes}


@pytest.mark.parametrize("name", ["refrigerant", "bridge-coupled", "goals-4.1"])
def test_every_route_agrees(name):
    check = rm.cross_check(model(name))
    assert check.agree is True
    assert {verdict for route, verdict in verdicts(check).items() if route != "direct search"} == {"agrees"}
    assert verdicts(check)["direct search"] == ("agrees" if name == "bridge-coupled" else "nothing better")
    assert {"cbc, balas, pyomo", "dp, unreduced", "enumeration, expansion, unreduced"} <= verdicts(check).keys()
    assert len(check.to_frame()) == len(check.routes)


def test_tied_designs_agree():
    parts = [{"part": name, "reliability": 0.9, "cost": 1} for name in "abcd"]
    assert rm.cross_check(rm.Problem(parts, limits={"cost": 6})).agree is True


def test_a_wrong_back_end_is_caught(monkeypatch):
    def timid(zero_one, effort, modeller, solve=cbc.SOLVER.solve):
        zero_one.rows.rhs[0] -= modeller == "pulp"
        return solve(zero_one, effort, modeller)

    monkeypatch.setattr(cbc.SOLVER, "solve", timid)
    result = rm.solve(rm.Problem(**TRAP), "cbc", modeller="pulp")
    assert result.design == rm.solve(rm.Problem(**TRAP)).design and "was wrong" in result.notes[0]
    # In a large core, the narrow pass may not see the better design.
    monkeypatch.setattr(backend, "NARROW_PASSES", [lambda _: Outcome(None, -np.inf, finished=False)])
    check = rm.cross_check(rm.Problem(**TRAP))
    assert check.agree is False
    wrong = {name for name, verdict in verdicts(check).items() if verdict == "disagrees"}
    assert wrong == {f"cbc, {formulation}, pulp" for formulation in ("one-of-k", "expansion", "balas")}
    assert "DO NOT agree" in str(check)


def test_a_fault_in_the_reduction_cannot_hide(monkeypatch):
    def overconfident(core, deadline, price=expanding_core.price_options):
        pricing = price(core, deadline)
        return dataclasses.replace(pricing, reduced=np.where(pricing.reduced > 0, np.inf, 0))

    monkeypatch.setattr(expanding_core, "price_options", overconfident)
    found = verdicts(rm.cross_check(rm.Problem(**TRAP)))
    assert (found["auto"], found["dp, unreduced"], found["enumeration, balas, unreduced"]) == (
        "disagrees",
        "agrees",
        "agrees",
    )


def one_too_few(monkeypatch):
    monkeypatch.setattr(bound_tightening, "share_among_mixes", lambda parts, last: last - 1)


def test_a_false_infeasible_from_a_derived_bound_cannot_hide(monkeypatch):
    one_too_few(monkeypatch)
    parts = [
        {"part": "a", "reliability": 0.5, "cost": 1, "lift": 1},
        {"part": "b", "reliability": 0.9, "cost": 1, "lift": 0},
    ]
    check = rm.cross_check(rm.Problem(parts, limits={"cost": 6, "lift": {"min": 5}}))
    assert (check.agree, check.routes[0]["status"], check.routes[0]["verdict"]) == (False, "infeasible", "disagrees")
    assert (check.routes[-1]["verdict"], check.routes[-1]["unreliability"]) == (
        "found better",
        close(1 - 31 / 32 * 0.9),
    )


def test_the_direct_search_reaches_past_derived_bounds_on_a_long_list(monkeypatch):
    one_too_few(monkeypatch)
    parts = [{"part": f"p{i}", "reliability": 0.999, "cost": 100} for i in range(300)]
    problem = rm.Problem([*parts, {"part": "weak", "reliability": 0.1, "cost": 1}], limits={"cost": 30_040})
    check = rm.cross_check(problem, time_limit=6)
    assert check.routes[0]["unreliability"] == close(1 - 0.999**300 * (1 - 0.9**39))
    assert (check.agree, check.routes[-1]["unreliability"]) == (False, close(1 - 0.999**300 * (1 - 0.9**40)))


@pytest.mark.parametrize("first_seed", range(0, 120, 40))
def test_the_direct_search_alone_against_brute_force(first_seed):
    proofs = 0
    for keys, designs in map(awkward.problem, range(first_seed, first_seed + 40)):
        if awkward.is_bounded(keys) and "priorities" not in keys:
            problem = data_of(rm.Problem(**keys))
            found = direct_search(problem.system, problem.question, (), None, Deadline())
            result = rm.Result(Conclusion(problem, "optimal" if found.best else "infeasible", found.best, None, [], ""))
            awkward.check_result(keys, designs, result)
            proofs += found.is_exhaustive
    assert proofs > 5


def test_out_of_time_is_neither_agreement_nor_disagreement():
    check = rm.cross_check(rm.Problem(**spares_list(50, 2)), time_limit=0)
    assert (check.agree, set(verdicts(check).values())) == (None, {"not finished"})


def test_a_missing_cbc_is_not_a_disagreement(monkeypatch):
    monkeypatch.setenv("RELMILP_CBC", "no-such-program")
    check = rm.cross_check(model("satellite"))
    assert (check.agree, verdicts(check)["cbc, balas"]) == (True, "not run")
