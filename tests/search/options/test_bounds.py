"""With no max_units, the answer must be that of brute force under a bound that is far too generous."""

import pytest

import relmilp as rm
from tests import oracle
from tests.support import assert_best, close, refusal, units


def pair(first=(), second=(), **keys):
    parts = [
        {"part": "a", "unreliability": 0.7, "cost": 1, **dict(first)},
        {"part": "b", "unreliability": 0.3, "cost": 2, **dict(second)},
    ]
    return {"parts": parts, **keys}


def rule(formula, **sides):
    return [{"name": "rule", "formula": formula, **sides}]


CASES = {
    "a limit": pair(limits={"cost": 60}),
    "a target": pair(minimize="cost", max_unreliability=1e-7),
    "a formula that falls before it grows": pair({"cost": "(n - 45)**2 / 100"}, limits={"cost": 8}),
    "a formula that dips again": pair({"cost": "min(n, 3 + (n - 50)**2)"}, limits={"cost": 9}),
    "a difference of growing terms": pair({"cost": "n**2 / 10 - 4 * n + 41"}, limits={"cost": 20}),
    "a min limit that wants useless units": pair(
        {"lift": 0}, {"lift": 1}, minimize="cost", target=0.5, limits={"lift": {"min": 55}}
    ),
    "an equality between stages": pair(
        minimize="cost", target=0.999, constraints=rule("n['b'] - 2 * n['a']", min=0, max=0)
    ),
    "a constraint as the only limit": pair(constraints=rule("n['a'] * n['b']**2", max=50)),
    "a product that must be large": pair(minimize="cost", target=0.5, constraints=rule("n['a'] * n['b']", min=900)),
    "a free part tied to a dear one": pair(
        {"cost": 0}, limits={"cost": 12}, constraints=rule("n['a'] - 3 * n['b']", max=0)
    ),
    "goals": pair(max_unreliability=1e-8, limits={"cost": 10}, priorities=["reliability", "cost"]),
    "goals with an equality": pair(
        target=0.999,
        limits={"cost": 10},
        priorities=["reliability", "cost"],
        constraints=rule("n['a'] - n['b']", min=0, max=0),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_derived_bounds_lose_nothing(name):
    keys = CASES[name]
    designs = oracle.all_designs(keys | {"defaults": {"max_units": 64}}, {"cost", *keys.get("limits", ())})
    result = rm.solve(rm.Problem(**keys))
    assert max(units(result)) < 60
    assert_best(result, keys, designs)


def test_a_stage_that_occurs_twice_in_a_term():
    # The rule allows at most three of b, whatever a is, and the target needs four.
    keys = pair(
        second={"max_units": 9},
        minimize="cost",
        target=0.99,
        constraints=rule("n['a'] * (n['b'] - 1) - 2 * n['a']", max=0),
    )
    assert rm.solve(rm.Problem(**keys)).status == "infeasible"


def test_there_is_no_hidden_cap():
    part = {"part": "filter", "mtbf": 10, "mass": 1, "redundancy": "spares"}
    # The median of a Poisson count with a whole mean is that mean.
    assert rm.solve(rm.Problem([part], mission=200_000, minimize="mass", target=0.5)).use == {"mass": 20_000}


def test_a_generous_limit_is_used_far_past_twelve_nines():
    assert rm.solve(
        rm.Problem([{"part": "a", "unreliability": 0.1, "cost": 1}], limits={"cost": 90})
    ).unreliability == close(1e-90)


def test_failure_modes_bound_themselves():
    row = {"part": "a", "redundancy": "modes", "fails_if_all": [0.5], "fails_if_any": [0.001]}
    assert units(rm.solve(rm.Problem([row]))) == [max(range(1, 99), key=lambda n: oracle.stage_reliability(row, n))]


def test_a_perfect_part_needs_no_bound():
    assert units(rm.solve(rm.Problem(**pair({"unreliability": 0, "cost": 0}, limits={"cost": 4})))) == [1, 2]


@pytest.mark.parametrize(
    "keys",
    [
        pair(),
        pair({"cost": 0}, limits={"cost": 9}),
        pair({"cost": 0}, minimize="cost", target=0.9),
        pair({"cost": "5 - 1 / n"}, limits={"cost": 19}),
        pair({"cost": "min(n, 4)"}, minimize="cost", target=0.9),
        pair(limits={"cost": {"min": 9}}),
    ],
)
def test_a_stage_that_nothing_bounds_is_named(keys):
    with refusal('stage "a"', "nothing bounds", "max_units"):
        rm.solve(rm.Problem(**keys))


def test_a_function_bounds_a_stage_on_a_stated_assumption():
    result = rm.solve(rm.Problem(**pair({"cost": lambda n: 0.1 * 2**n}, limits={"cost": 5.6})))
    assert (units(result), result.use) == ([4, 2], {"cost": 5.6})
    assert "samples" in result.notes[0]


def test_mixes_of_many_parts_do_not_explode():
    # Twelve parts make 3e9 mixes of 30 units, and eleven of the parts are no use.
    parts = [{"stage": "s", "part": f"p{i}", "unreliability": 0.5 + i / 100, "cost": 1 + i} for i in range(12)]
    assert rm.solve(rm.Problem(parts, mixing=True, limits={"cost": 30})).design == {"s": {"p0": 30}}


def test_a_mix_may_outnumber_what_each_part_could_alone():
    parts = [
        {"stage": "s", "part": "a", "unreliability": 0.9, "cost": 1, "mass": 0},
        {"stage": "s", "part": "b", "unreliability": 0.9, "cost": 0, "mass": 1},
    ]
    assert rm.solve(rm.Problem(parts, mixing=True, limits={"cost": 40, "mass": 35})).design == {"s": {"a": 40, "b": 35}}


def test_too_many_options_are_refused():
    with refusal("limit", "max_units"):
        rows = [{"part": f"p{i}", "unreliability": 0.99999, "cost": 1} for i in range(9)]
        rm.solve(rm.Problem(rows, limits={"cost": 5e6}), reduce=False)


def test_an_unreachable_target_is_infeasible_even_where_a_stage_has_no_end():
    parts = [
        {"stage": "s", "part": "x", "reliability": 0.99, "w": 5},
        {"stage": "s", "part": "y", "reliability": 0.7, "w": "n**2"},
        {"stage": "b", "reliability": 0.9, "w": 1, "max_units": 1},
    ]
    assert rm.solve(rm.Problem(parts, mixing=True, minimize="w", target=0.99)).status == "infeasible"
    assert rm.solve(rm.Problem(**pair({"unreliability": 1}, minimize="cost", target=0.5))).status == "infeasible"


@pytest.mark.parametrize("solver", ["auto", "branch-and-bound"])
def test_a_gap_is_true_far_past_twelve_nines(solver):
    problem = rm.Problem([{"part": name, "unreliability": 0.1, "cost": 1} for name in "ab"], limits={"cost": 120})
    assert rm.solve(problem, solver, gap=0.1).unreliability == close(2e-60)
