"""Ranking, compromise and frontier: the cases that random problems do not reach."""

import numpy as np
import pytest

import relmilp as rm
from benchmarks.generate import spares_list
from tests.api.test_solve import least_hazard_by_budget
from tests.support import close, model, refusal, units


def test_the_thesis_misses_a_design_that_is_exactly_on_budget():
    ranked = rm.rank(model("goals-5.1"), top=None)
    assert (len(ranked), units(ranked[0])) == (14, [5, 6, 4, 3])
    assert [7, 5, 4, 3] in map(units, ranked)
    assert [result.status for result in ranked] == ["optimal"] + ["feasible"] * 13
    assert {"lower_bound", "upper_bound"} <= ranked[0].stages[0].keys()


def test_tied_compromises_are_all_listed():
    ranked = rm.rank(model("goals-4.1"))
    assert [(units(r), r.status, r.violations) for r in ranked] == [
        (n, "compromise", {"volume": 2}) for n in ([5, 8], [7, 7])
    ]


def test_a_compromise_lies_beyond_the_bounds_that_the_goals_imply():
    result = rm.solve(model("goals-5.2"))
    assert (result.status, units(result), result.violations) == ("compromise", [5, 5, 5, 4], {"cost": 5.5})


def test_a_limit_that_is_not_listed_stays_hard():
    assert rm.solve(model("goals-5.2", priorities=["reliability", "weight"])).violations.keys() == {"reliability"}
    assert rm.solve(model("goals-5.2", priorities=["weight"])).status == "infeasible"


def test_a_compromise_on_a_long_list():
    keys = spares_list(200, 1)
    best = least_hazard_by_budget(keys)
    short = rm.Problem(**keys).replace(limits={"mass": 1000}, target=0.999, priorities=["reliability", "mass"])
    assert rm.solve(short).violations == close({"mass": np.argmax(best <= -np.log(0.999)) / 100 - 1000})


def test_ranking_needs_no_bound_on_units():
    part = {"part": "a", "reliability": 0.5, "cost": 1}
    ranked = rm.rank(rm.Problem([part], minimize="cost", target=0.9), top=120)
    assert [units(result) for result in ranked] == [[n] for n in range(4, 124)]
    assert ranked[0].bounds == {"a": (4, None)}


@pytest.mark.parametrize("top", [None, 10**6])
def test_too_many_designs_are_refused(top):
    with refusal("limit", "50,000"):
        rm.rank(rm.Problem(**spares_list(200, 1)), top)


def test_ranking_among_identical_parts():
    parts = [{"part": f"p{i}", "reliability": 0.9, "cost": 1} for i in range(60)]
    ranked = rm.rank(rm.Problem(parts, limits={"cost": 150}), top=20)
    assert len({tuple(units(result)) for result in ranked}) == 20
    assert [result.reliability for result in ranked] == close([0.99**30 * 0.999**30] * 20)


def test_points_of_a_long_frontier_are_exact():
    keys = spares_list(300, 1)
    keys["parts"]["mass"] = np.ceil(keys["parts"]["mass"]) / 100
    keys["limits"]["mass"] = 50
    best, frame = least_hazard_by_budget(keys), rm.frontier(rm.Problem(**keys), ["mass"], points=6)
    at = (frame["mass"] * 100).round().astype(int).to_numpy()
    assert (len(frame), at[0], at[-1]) == (6, 0, 5000)
    assert list(frame["unreliability"]) == close(list(-np.expm1(-best[at])))
    assert (best[at[1:]] < best[at[1:] - 1]).all()


@pytest.mark.parametrize("points", [1, 2, 5, 50])
def test_points_of_a_short_frontier(points):
    frame = rm.frontier(model("satellite"), "weight", points)
    assert frame["weight"].nunique() == len(frame) == min(points, 6)
    assert frame["weight"].iloc[-1] == 12


def test_an_endless_frontier_stops_at_a_stated_reliability():
    problem = rm.Problem([{"part": "a", "reliability": 0.9, "cost": 2}], minimize="cost", target=0.999)
    assert list(rm.frontier(problem)["cost"]) == [2, 4, 6]
    assert list(rm.frontier(problem, up_to=0.99995)["cost"]) == [2, 4, 6, 8, 10]
    frame = rm.frontier(problem.replace(target=None))
    assert (len(frame), frame.attrs["up_to"]) == (6, close(0.999999))


def test_a_frontier_that_levels_off_ends():
    frame = rm.frontier(rm.Problem([{"part": "a", "reliability": 0.9, "common_cause": 0.1, "cost": 1}]), ["cost"])
    assert len(frame) < 10
    assert frame["unreliability"].iloc[-1] == close(1 - 0.9**0.1, 2e-3)


def test_a_frontier_needs_a_known_resource():
    with refusal("wieght", "weight"):
        rm.frontier(model("satellite"), ["wieght"])
    assert rm.frontier(model("satellite", limits={"weight": 3})).empty


def test_hard_limits_can_be_infeasible_under_goals_that_have_no_bound():
    assert rm.solve(model("satellite", limits={"weight": 6}, priorities=["reliability"])).status == "infeasible"


def test_totals_that_differ_by_a_part_in_a_trillion_are_not_ties():
    parts = [{"part": "a", "reliability": 0.9, "w": 1e12, "max_units": 1}, {"part": "b", "reliability": 0.9, "w": 1}]
    problem = rm.Problem(parts, minimize="w", target=0.5, defaults={"max_units": 4})
    assert [units(result)[1] for result in rm.rank(problem, 3)] == [1, 2, 3]
    assert len(rm.frontier(problem)) == 4


def test_a_frontier_is_not_cut_short_by_one_of_its_resources():
    parts = [
        {"stage": "a", "part": "x", "reliability": 0.9, "c": 1, "w": 100},
        {"stage": "a", "part": "y", "reliability": 0.9, "c": 100, "w": 1},
        {"stage": "b", "reliability": 0.9, "c": 1, "w": 1},
    ]
    problem = rm.Problem(parts, constraints=[{"formula": "(n['a'] - n['b'])**2", "max": 0}])
    for defaults in ({}, {"max_units": 20}):
        assert len(rm.frontier(problem.replace(defaults=defaults), ["c", "w"], up_to=0.99)) == 6


@pytest.mark.parametrize(
    "slip", [lambda p: rm.frontier(p, 3), lambda p: rm.solve(p, progress=3), lambda p: rm.save(rm.rank(p), "x.csv")]
)
def test_an_argument_of_the_wrong_kind_is_an_input_error(slip):
    with pytest.raises(rm.InputError, match=r"is 3\. Give|Expected a Result"):
        slip(rm.Problem([{"part": "pump", "reliability": 0.9, "mass": 1}], limits={"mass": 3}))


def test_many_points_of_a_long_frontier_are_exact_and_spread():
    keys = spares_list(1000, 1)
    keys["parts"]["mass"] = np.ceil(keys["parts"]["mass"]) / 100
    keys["limits"]["mass"] = 100
    best, frame = least_hazard_by_budget(keys), rm.frontier(rm.Problem(**keys), ["mass"], points=40)
    at = (frame["mass"] * 100).round().astype(int).to_numpy()
    assert (len(frame), at[0], at[-1]) == (40, 0, 10_000) and np.diff(at).max() <= 4 * np.diff(at).mean()
    assert list(frame["reliability"]) == close(list(np.exp(-best[at])))
    assert (best[at[1:]] < best[at[1:] - 1]).all()
