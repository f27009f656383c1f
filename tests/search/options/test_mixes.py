"""The options of stages that mix, against every mix that there is."""

import random

import pytest

import relmilp as rm
from relmilp.api.problem import data_of
from relmilp.common.deadline import Deadline
from relmilp.search.options.build import build_options
from relmilp.search.options.unit_ranges import UnitRanges
from tests import oracle
from tests.support import assert_best, close


def two_mixed_stages(seed):
    draw, parts = random.Random(seed), []
    for stage, size in (("s", 2), ("t", 3)):
        shared = {"stage": stage, "quantity": draw.choice([1, 1, 2])}
        for index in range(size):
            cost = draw.choice([0.01, 1, 2, 3, "n**2", "7 - 2 * n"] if seed % 2 else [0.01, 1, 2, 3])
            bounds = {"min_units": draw.choice([0, 0, 1, 2]), "max_units": draw.choice([2, 3, 3])}
            parts.append(
                shared | bounds | {"part": f"{stage}{index}", "reliability": draw.randint(5, 9) / 10, "cost": cost}
            )
    keys = {"parts": parts, "mixing": True, "limits": {"cost": draw.choice([9, 99, {"min": 5, "max": 12}])}}
    if seed % 3 == 0:
        keys["structure"] = {"paths": [["s"], ["t"]]}
    if seed % 4 == 0:
        keys["constraints"] = [{"name": "c", "formula": "n['s'] * n['t']", "min": 4}]
    return keys


@pytest.mark.parametrize("seed", range(24))
def test_every_mix_is_an_option_once(seed):
    keys = two_mixed_stages(seed) | {"limits": {"cost": 999}}
    data = data_of(rm.Problem(**keys))
    parts = data.system.parts
    options = build_options(data.system, data.question, UnitRanges.given(parts), False, Deadline())
    for stage, (name, rows) in enumerate(oracle.rows_by_stage(keys).items()):
        own = range(options.start[stage], options.start[stage + 1])
        built = [options.design(options.start[:1] + option).by_name(parts)[name] for option in own]
        expected = {frozenset(p for p in o[0].items() if p[1]): o for o in oracle.stage_options(keys, rows, ["cost"])}
        found = [frozenset(pair for pair in build.items() if pair[1]) for build in built]
        assert set(found) == set(expected) and len(found) == len(expected)
        costs = data.system.resources["cost"].in_user_units(options.use["cost"])[own]
        for mix, cost in zip(found, costs, strict=True):
            assert not mix or cost == close(float(expected[mix][2]["cost"]))


@pytest.mark.parametrize("seed", range(0, 48, 2))
def test_pruning_keeps_a_best_design(seed):
    keys = two_mixed_stages(seed)
    assert_best(rm.solve(rm.Problem(**keys)), keys, oracle.all_designs(keys, ["cost"]))


def test_a_coupled_stage_may_need_the_mix_with_more_units():
    rows = [
        {"stage": "s", "part": part, "reliability": r, "cost": c, "max_units": 3}
        for part, r, c in (("good", 0.99, 1), ("bad", 0.5, 0.9))
    ]
    rows.append({"part": "t", "reliability": 0.9, "cost": 0, "max_units": 1})
    rule = [{"formula": "n['s'] * n['t']", "min": 3}]
    result = rm.solve(rm.Problem(rows, mixing=True, limits={"cost": 2.75}, constraints=rule))
    assert result.design["s"] == {"bad": 3}


def test_a_mix_whose_cost_is_lost_in_floats_dominates_nothing():
    """Small, up and down seem to cost 0 together, and cost too much. Three plain ones fit."""
    kinds = {
        "small": (0.999, "2e-5 * n", 3, "0 * n"),
        "up": (0.01, "1e13 * n / 3", 0, "-n"),
        "down": (0.01, "-1e13 * n / 3", 0, "1 * n"),
        "plain": (0.5, "3e-6 * n", 1, "0 * n"),
    }
    shared = {"stage": "s", "min_units": 3, "max_units": 3}
    rows = [
        shared | dict(zip(("part", "reliability", "cost", "mass", "tilt"), (part, *figures), strict=True))
        for part, figures in kinds.items()
    ]
    problem = rm.Problem(rows, mixing=True, limits={"cost": 1e-5, "mass": 3, "tilt": 0})
    assert rm.solve(problem).design == {"s": {"plain": 3}}


def test_a_mix_that_is_sure_to_fail_is_still_a_design():
    rows = [{"stage": "s", "part": part, "reliability": 0, "cost": 1, "max_units": 2} for part in "ab"]
    assert rm.solve(rm.Problem(rows, mixing=True, limits={"cost": 2})).status == "optimal"
