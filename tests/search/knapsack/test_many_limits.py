"""The rules for many limits, turned on for lists short enough to check."""

import numpy as np
import pytest

import relmilp as rm
from benchmarks.generate import spares_list
from relmilp.common.tuning import TUNING
from relmilp.search.knapsack import expanding_core
from relmilp.search.knapsack.expanding_core import next_distance
from relmilp.solvers import auto
from tests import oracle
from tests.support import assert_best, close


def short_list(seed, stages, limits):
    generator, names = np.random.default_rng(seed), ["cost", "mass", "volume", "power"][:limits]
    rows = [
        {"part": f"p{i}", "unreliability": generator.choice([0.01, 0.1, 0.3]), "max_units": 4}
        | dict(zip(names, (generator.integers(1, 90, limits) / 10).tolist(), strict=True))
        for i in range(stages)
    ]
    keys = {"parts": rows, "limits": {name: round(2.3 * sum(row[name] for row in rows), 1) for name in names}}
    return keys | ({"minimize": "cost", "max_unreliability": 0.2} if seed % 2 else {}), names


@pytest.mark.parametrize("seed", range(16))
def test_deepening_against_brute_force(seed, monkeypatch):
    """It comes first, with no design to start from."""
    monkeypatch.setattr(TUNING, "options_under_first_ceiling", 0)
    monkeypatch.setattr(TUNING, "limits_to_deepen", 1)
    monkeypatch.setattr(expanding_core, "greedy_design", lambda *_: None)
    monkeypatch.setattr(auto.SOLVER, "backends", lambda _: [auto.LONG_DEEPENING, *auto.NARROW_PASSES])
    keys, names = short_list(seed, 5, 4)
    assert_best(rm.solve(rm.Problem(**keys)), keys, oracle.all_designs(keys, names))


@pytest.mark.parametrize("seed", range(16))
def test_multipliers_that_are_climbed_to_lose_no_design(seed, monkeypatch):
    monkeypatch.setattr(TUNING, "states_to_climb", 0)
    monkeypatch.setattr(TUNING, "limits_to_climb", 1)
    monkeypatch.setattr(expanding_core, "greedy_design", lambda *_: None)
    keys, names = short_list(seed, 5, 4)
    assert_best(rm.solve(rm.Problem(**keys), "dp"), keys, oracle.all_designs(keys, names))


def test_eight_limits_agree_with_highs():
    problem = rm.Problem(**spares_list(45, 8))
    assert rm.solve(problem, "dp").design == rm.solve(problem, "highs").design


@pytest.mark.parametrize("least_mass", [False, True])
def test_deepening_agrees_with_highs(least_mass):
    problem = rm.Problem(**spares_list(60, 5, least_mass=least_mass))
    assert rm.solve(problem).design == rm.solve(problem, "highs").design


def test_each_pass_goes_further_and_stops_at_the_known_design():
    assert next_distance([(1, 10)], 100) == (2, 0)
    assert next_distance([(1, 1000), (2, 16_000)], 100) == close((2 * 3.5**0.25, 56_000))
    assert next_distance([(1, 1000), (2, 16_000)], 3) == close((3, 81_000))
