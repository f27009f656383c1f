"""Problems on which floats, left to themselves, give a false proof or no end."""

import random

import numpy as np
import pytest
from scipy.stats import binom

import relmilp as rm
from relmilp.search.networks import blocks
from relmilp.solvers import branch_and_bound
from tests import awkward, oracle
from tests.support import SEEDS, assert_best, close, units


@pytest.mark.parametrize("first_seed", range(0, 5 * len(SEEDS), 20))
def test_against_brute_force(first_seed):
    for seed in range(first_seed, first_seed + 20):
        awkward.check(seed)


def test_an_optimum_that_presolve_loses():
    """HiGHS 1.16 takes the dearest of four options in this problem's last model, of two binaries."""
    keys, designs = awkward.problem(7516)
    awkward.check_result(keys, designs, rm.solve(rm.Problem(**keys), "highs", "balas"))


# Three thirds of 7 are 7.0 in floats, and a hair more as written. They would beat the one part that fits.
THIRDS = [
    {"stage": "a", "part": "third", "reliability": 0.7, "mass": 7 / 3, "max_units": 3},
    {"stage": "a", "part": "whole", "reliability": 0.95, "mass": 7, "max_units": 1},
]
OTHERS = [{"stage": name, "part": name, "reliability": 0.5, "mass": 1, "max_units": 1} for name in "bcdefg"]
SYSTEMS = {
    "series": {"parts": THIRDS + OTHERS[:1]},
    "mixing": {"parts": THIRDS + OTHERS[:1], "mixing": True},
    "network": {"parts": THIRDS + OTHERS[:1], "structure": {"blocks": "parallel('a', 'b')"}},
    "block": {
        "parts": THIRDS + OTHERS,
        "structure": {"blocks": "series(k_of_n(2, 'a', 'b', 'c'), 'd', 'e', 'f', 'g')"},
    },
}


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("solver", ["auto", "dp", "highs", "branch-and-bound"])
def test_dominance_never_discards_the_only_design_that_fits(system, solver):
    keys = SYSTEMS[system] | {"limits": {"mass": 5 + len(SYSTEMS[system]["parts"])}}
    designs = oracle.all_designs(keys, ["mass"])
    best = rm.solve(rm.Problem(**keys), solver)
    assert_best(best, keys, designs)
    assert best.design["a"] == {"whole": 1}
    least = keys | {"limits": {}, "minimize": "mass", "max_unreliability": best.unreliability * 1.000001}
    assert rm.solve(rm.Problem(**least), solver).design == best.design
    assert rm.frontier(rm.Problem(**keys))["design"].iloc[-1] == rm.rank(rm.Problem(**keys), 2)[0].design == best.design


def test_costs_fifteen_powers_apart():
    parts = [{"part": "a", "reliability": 0.5, "cost": 1e-9}, {"part": "b", "reliability": 0.995, "cost": 1e6}]
    assert units(rm.solve(rm.Problem(parts, minimize="cost", target=0.99))) == [8, 1]


def test_a_class_of_near_ties_in_a_long_list():
    parts = [{"part": f"p{i}", "reliability": 0.9, "mass": 0.1 * 3 if i else 0.3} for i in range(60)]
    problem = rm.Problem(parts, limits={"mass": 45})
    for result in (rm.solve(problem), *rm.rank(problem, 3)):
        assert (result.status, result.reliability) == ("optimal", close(0.99**31 * 0.999**29))


@pytest.mark.parametrize("needed", [24, 300])
def test_mixing_where_many_units_must_work(needed):
    kinds = {"a": (0.99, 21), "b": (0.96, 20)}
    shared = {"stage": "s", "quantity": needed, "max_units": needed + 12}
    parts = [{"part": name, "reliability": r, "cost": cost, **shared} for name, (r, cost) in kinds.items()]
    result = rm.solve(rm.Problem(parts, mixing=True, minimize="cost", target=0.99))

    def reliability(a, b):
        failures = np.convolve(binom.pmf(range(13), a, 0.01), binom.pmf(range(13), b, 0.04))
        return failures[: a + b - needed + 1].sum()

    mixes = [(a, n - a) for n in range(needed, needed + 13) for a in range(n + 1)]
    assert result.use["cost"] == min(21 * a + 20 * b for a, b in mixes if reliability(a, b) >= 0.99)


@pytest.mark.parametrize("seed", range(12))
def test_mixes_of_unlike_parts_with_several_needed(seed):
    draw = random.Random(seed)
    shared = {"stage": "s", "quantity": 2 + seed % 3, "min_units": 2 + seed % 4, "max_spares": 3}
    parts = [{"part": name, "reliability": draw.uniform(0.3, 0.99), **shared} for name in "abc"]
    keys = {
        "mixing": True,
        "parts": [row | {"cost": round(20 * row["reliability"] ** 2) + draw.randint(0, 3)} for row in parts],
    }
    designs = oracle.all_designs(keys, ["cost"])
    points = rm.frontier(rm.Problem(**keys), "cost")[["cost", "unreliability"]].to_numpy().tolist()
    assert points == [close(list(point)) for point in oracle.nondominated_points(keys, designs, ["cost"])]


def test_a_min_that_millions_of_units_could_meet():
    parts = [
        {"part": "bolt", "reliability": 0.9, "lift": 1, "mass": 1, "cost": 1},
        {"part": "balloon", "reliability": 0.9, "lift": 4e6, "mass": 1, "cost": 2},
    ]
    problem = rm.Problem(parts, limits={"lift": {"min": 9e6}}, minimize="mass", target=0.5)
    assert rm.solve(problem, time_limit=1).status == "optimal"
    curve = rm.frontier(problem, ["mass", "cost"], up_to=0.98, time_limit=2)
    assert list(curve["design"]) == [{"bolt": 1, "balloon": 3}, {"bolt": 2, "balloon": 3}]


def test_a_design_that_is_sure_to_fail_can_be_compared():
    parts = [{"part": name, "reliability": 0.9, "mass": 1, "min_units": 0, "max_units": 2} for name in "abc"]
    problem = rm.Problem(parts, limits={"mass": 9}, structure={"paths": [["a", "c"], ["b", "c"]]})
    result = rm.evaluate(problem, [0, 0, 1], compare=True)
    assert (result.reliability, result.comparison["mass"]["least_use"]) == (0, 0)


def test_a_block_too_large_to_list_falls_back_to_branch_and_bound(monkeypatch):
    monkeypatch.setattr(blocks, "MAX_PARTIAL_DESIGNS", 2)
    searches, search = [], branch_and_bound.find_best
    monkeypatch.setattr(branch_and_bound, "find_best", lambda *arguments: searches.append(1) or search(*arguments))
    parts = [
        {"part": name, "reliability": 0.6 + i / 20, "cost": 1 + i % 3, "max_units": 2}
        for i, name in enumerate("abcdefg")
    ]
    keys = {"parts": parts, "limits": {"cost": 20}, "structure": SYSTEMS["block"]["structure"]}
    assert_best(rm.solve(rm.Problem(**keys)), keys, oracle.all_designs(keys, ["cost"]))
    assert searches
    with pytest.raises(rm.InputError, match="too many designs"):
        rm.solve(rm.Problem(**keys), "dp")
