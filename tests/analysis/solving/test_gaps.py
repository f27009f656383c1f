"""On every route that gives a gap, the gap is true: no design by brute force beats the bound that it implies."""

import functools
import random

import numpy as np
import pytest
from scipy.stats import poisson

import relmilp as rm
from relmilp.common.tuning import TUNING
from tests.analysis.solving.test_sites import every_design, random_network
from tests.support import ROUTES, route_id

GAP = 0.3
LEVELS = np.arange(4)


def assert_true_gap(result, least):
    assert result.status in ("optimal", "feasible")
    assert result.objective >= least * (1 - 1e-9)
    assert result.objective * (1 - result.gap) <= least * (1 + 1e-6)
    assert (result.status == "optimal") == (result.gap == 0)


def over_all_designs(per_part):
    """The sum over the parts, for every combination of their levels."""
    return functools.reduce(np.add.outer, per_part).ravel()


@functools.cache
def store(seed):
    """Ten stocked parts under two limits. For each design within them: its cost, backorders and -ln availability."""
    draw = random.Random(seed)
    parts = [
        {"part": f"p{index}", "demand": draw.uniform(0.2, 1.6), "lead_time": 8760, "max_spares": LEVELS[-1]}
        | {name: draw.randint(3, 60) for name in ("cost", "mass", "volume")}
        for index in range(10)
    ]
    cost, mass, volume = (over_all_designs([row[n] * LEVELS for row in parts]) for n in ("cost", "mass", "volume"))
    limits = {"mass": int(0.4 * mass.max()), "volume": int(0.4 * volume.max())}
    fits = (mass <= limits["mass"]) & (volume <= limits["volume"])
    owed = [
        row["demand"] * poisson.sf(LEVELS - 1, row["demand"]) - LEVELS * poisson.sf(LEVELS, row["demand"])
        for row in parts
    ]
    hazard = over_all_designs([-poisson.logcdf(LEVELS, row["demand"]) for row in parts])
    keys = {"parts": parts, "limits": limits, "units": {"demand": "1/y"}}
    return keys, cost[fits], over_all_designs(owed)[fits], hazard[fits]


def questions(seed):
    keys, cost, owed, hazard = store(seed)
    target = float(np.quantile(owed, 0.01))
    yield keys | {"measure": "backorders"}, owed.min()
    yield keys | {"measure": "backorders", "minimize": "cost", "target": target}, cost[owed <= target].min()
    yield keys | {"measure": "backorders", "minimize": "cost", "shortfall_cost": 300}, (cost + 300 * owed).min()
    priced = {"measure": "no-shortage", "minimize": "cost", "shortfall_cost": 9000}
    yield keys | priced, (cost - 9000 * np.expm1(-hazard)).min()


@pytest.mark.parametrize("seed", range(8))
def test_a_series_with_and_without_a_price_on_failure(seed):
    for keys, least in questions(seed):
        assert_true_gap(rm.solve(rm.Problem(**keys), gap=GAP), least)


def test_these_problems_do_leave_gaps():
    results = [(rm.solve(rm.Problem(**keys), gap=GAP), least) for seed in range(8) for keys, least in questions(seed)]
    assert sum(result.objective > least * 1.001 for result, least in results) >= 4


@pytest.mark.parametrize("route", ROUTES, ids=route_id)
def test_every_solver(route):
    for keys, least in questions(ROUTES.index(route) % 8):
        assert_true_gap(rm.solve(rm.Problem(**keys), **route, gap=GAP), least)


@pytest.mark.parametrize("seed", range(4))
def test_a_model_with_a_row_of_the_users(seed):
    keys, cost, owed, _ = store(seed)
    built = rm.formulate(rm.Problem(**keys, measure="backorders")).to_pulp()
    built += built.use["cost"] <= int(np.median(cost))
    assert_true_gap(rm.solve(built, gap=GAP), owed[cost <= int(np.median(cost))].min())


@pytest.mark.parametrize("search", ["layers_for_mesh_search", "nodes_for_tree_search", "small_block"])
@pytest.mark.parametrize("seed", range(3))
def test_a_network_by_each_search(seed, search, monkeypatch):
    """Two bridges in series. Each setting at 0 leaves the work to another search."""
    monkeypatch.setattr(TUNING, search, 0)
    draw = random.Random(seed)
    parts = [
        {"part": f"e{index}", "unreliability": draw.uniform(0.1, 0.5), "cost": draw.randint(2, 20), "max_units": 3}
        for index in range(10)
    ]
    ends = [("in", "x"), ("x", "mid"), ("in", "y"), ("y", "mid"), ("x", "y")]
    ends += [("mid", "u"), ("u", "out"), ("mid", "v"), ("v", "out"), ("u", "v")]
    structure = {"edges": [[*pair, row["part"]] for pair, row in zip(ends, parts, strict=True)]}
    units = np.indices([3] * 10).reshape(10, -1) + 1
    works = 1 - np.array([[row["unreliability"]] for row in parts]) ** units
    cost = [row["cost"] for row in parts] @ units

    def bridge(a, b, c, d, e):
        return e * (a + c - a * c) * (b + d - b * d) + (1 - e) * (1 - (1 - a * b) * (1 - c * d))

    risk = 1 - bridge(*works[:5]) * bridge(*works[5:])
    budget = int(np.median(cost))
    for keys, least in (
        ({"limits": {"cost": budget}}, risk[cost <= budget].min()),
        ({"minimize": "cost", "max_unreliability": float(np.median(risk))}, cost[risk <= np.median(risk)].min()),
        ({"minimize": "cost", "shortfall_cost": 2000}, (cost + 2000 * risk).min()),
    ):
        for solver in ("auto", "branch-and-bound"):
            assert_true_gap(rm.solve(rm.Problem(parts, structure=structure, **keys), solver, gap=GAP), least)


@pytest.mark.parametrize("seed", range(3))
def test_targets_for_each_site(seed):
    _, keys = random_network(seed)
    costs, _, availabilities = every_design(keys)
    worst = availabilities.min(axis=1)
    target = float(np.quantile(worst, 0.7)) * (1 - 1e-9)
    sites = [site | {"site_target": target} if site["fleet"] else site for site in keys["sites"]]
    result = rm.solve(rm.Problem(**keys | {"sites": sites}, minimize="cost"), gap=GAP)
    assert_true_gap(result, costs[worst >= target].min())
