"""Depots and bases, against every placement, a simulation and stockpyl."""

import random

import numpy as np
import pytest

import relmilp as rm
from relmilp.common.tuning import TUNING
from tests import site_oracle
from tests.support import FORMULATIONS, ROUTES, SEEDS, close, model, refusal

MOST_SPARES = 4
THREE_LEVELS = [
    {"site": "Depot", "fleet": 2},
    {"site": "Hub", "supplied_by": "Depot", "ship_time": 150, "fleet": 3},
    {"site": "A", "supplied_by": "Hub", "ship_time": 60, "fleet": 6, "rate_factor": 1.5},
    {"site": "B", "supplied_by": "Hub", "ship_time": 200, "fleet": 4},
    {"site": "C", "supplied_by": "Depot", "ship_time": 100, "fleet": 5},
]
PUMP = {"part": "pump", "mtbf": 4000, "lead_time": 700, "local_repair": 0.3, "local_repair_time": 120, "cost": 1}


def random_network(seed, most_sites=5):
    draw = random.Random(seed)
    sites = [{"site": "S0", "fleet": draw.choice([0, 0, 2])}]
    for index in range(1, draw.randint(1, most_sites)):
        site = {"site": f"S{index}", "supplied_by": f"S{draw.randrange(index)}", "ship_time": draw.choice([0, 50, 400])}
        sites.append(site | {"fleet": draw.choice([0, 1, 3, 8]), "rate_factor": draw.choice([1, 1, 2.5])})
    sites[-1]["fleet"] = draw.choice([1, 4])
    draw.shuffle(sites)
    parts = [
        {"part": f"p{index}", "quantity": draw.choice([1, 2]), "mtbf": draw.choice([2500, 20_000, 90_000])}
        | {"lead_time": draw.choice([200, 1500]), "cost": draw.choice([2, 3, 7]), "mttr": draw.choice([0, 0, 9])}
        | {"local_repair": draw.choice([0, 0.4, 1]), "local_repair_time": 150, "max_spares": MOST_SPARES}
        for index in range(2)
    ]
    return draw, {"measure": draw.choice(["availability", "backorders"]), "sites": sites, "parts": parts}


def every_design(keys):
    """Their costs, their shortfalls, and each site's availability."""
    one, other = (site_oracle.options(part, keys["sites"], MOST_SPARES) for part in keys["parts"])
    costs = np.add.outer(keys["parts"][0]["cost"] * one[0], keys["parts"][1]["cost"] * other[0]).ravel()
    backorders = (one[1][:, None] + other[1]).reshape(len(costs), -1)
    availabilities = (one[2][:, None] * other[2]).reshape(len(costs), -1)
    return costs, site_oracle.shortfalls(keys["measure"], keys["sites"], backorders, availabilities), availabilities


def assert_figures_are_true(result, keys):
    figures = [
        site_oracle.site_figures(p, keys["sites"], s["sites"])
        for p, s in zip(keys["parts"], result.stages, strict=True)
    ]
    backorders, availabilities, _ = np.array([list(own.values()) for own in figures]).T
    shortfall = site_oracle.shortfalls(
        keys["measure"], keys["sites"], backorders.sum(axis=1), availabilities.prod(axis=1)
    )
    assert result.shortfall == pytest.approx(shortfall, rel=1e-8, abs=1e-14)
    assert result.measures["backorders"] == pytest.approx(backorders.sum(), rel=1e-8, abs=1e-14)
    for site, own in zip(result.sites, availabilities.prod(axis=1), strict=True):
        assert site["measures"]["availability"] == (close(own) if site["fleet"] else None)
    assert [sum(stage["sites"].values()) for stage in result.stages] == [stage["spares"] for stage in result.stages]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_best_placement_of_all(seed, monkeypatch):
    draw, keys = random_network(seed)
    monkeypatch.setattr(TUNING, "site_batch", draw.choice([20_000, TUNING.site_batch]))
    costs, shortfalls, _ = every_design(keys)
    budget = draw.choice([3, 11, 25])
    problem = rm.Problem(**keys, limits={"cost": budget})
    for route in ({}, ROUTES[seed % len(ROUTES)]):
        result = rm.solve(problem, **route)
        assert result.status == "optimal"
        assert result.shortfall == pytest.approx(shortfalls[costs <= budget].min(), rel=1e-8, abs=1e-14)
        assert_figures_are_true(result, keys)


@pytest.mark.parametrize("seed", SEEDS)
def test_site_targets_have_a_true_gap(seed):
    draw, keys = random_network(seed, most_sites=4)
    keys["parts"] = [part | {"mtbf": 4 * part["mtbf"]} for part in keys["parts"]]
    costs, shortfalls, availabilities = every_design(keys)
    targets = [draw.choice([0.9, 0.98, 0.995]) * (site["fleet"] > 0) for site in keys["sites"]]
    keys["sites"] = [site | {"site_target": own or None} for site, own in zip(keys["sites"], targets, strict=True)]
    fits = (availabilities >= targets).all(axis=1)
    if draw.random() < 0.5:
        question, values = {"minimize": "cost"}, costs
    else:
        question, values = {"limits": {"cost": 14}}, shortfalls
        fits &= costs <= 14
    result = rm.solve(rm.Problem(**keys, **question))
    if not fits.any():
        assert result.status in ("infeasible", "unknown")
        return
    least = values[fits].min()
    assert result.status in ("optimal", "feasible")
    assert result.objective * (1 - result.gap) <= least * (1 + 1e-7) + 1e-14
    assert least * (1 - 1e-7) - 1e-14 <= result.objective
    assert result.status == "feasible" or result.objective == pytest.approx(least, rel=1e-7, abs=1e-14)
    assert all((site["measures"]["availability"] or 0) >= own for site, own in zip(result.sites, targets, strict=True))
    assert_figures_are_true(result, keys)


def test_site_targets_on_a_long_list_leave_a_small_gap():
    from benchmarks.depots import network

    problem = rm.Problem(**network(40, 3), defaults={"site_target": 0.95})
    result = rm.solve(problem, gap=0.02)
    assert result.gap <= 0.02
    assert min(site["measures"]["availability"] for site in result.sites[1:]) >= 0.95
    assert rm.evaluate(problem, result.design).status == "feasible"


def test_a_site_target_beyond_the_swap_time_is_proved_out_of_reach():
    result = rm.solve(
        rm.Problem([PUMP | {"mttr": 40}], measure="availability", sites=THREE_LEVELS, defaults={"site_target": 0.988})
    )
    assert result.status == "infeasible"
    assert any('alone keeps "A" under' in note for note in result.notes)


def test_what_site_targets_cannot_do_is_refused():
    problem = model("air-ambulance", defaults={"site_target": 0.97})
    for command in (rm.rank, rm.frontier, rm.cross_check, lambda own: rm.solve(own, "highs")):
        with refusal("not supported", "site_target"):
            command(problem)
    with refusal("shortfall_cost", "site_target"):
        problem.replace(shortfall_cost=1e6)


def test_a_site_that_misses_its_target_is_named():
    result = rm.evaluate(
        model("air-ambulance", defaults={"site_target": 0.96}), rm.solve(model("air-ambulance")).design
    )
    assert result.status == "violated"
    assert result.violations == {"site_target": close(0.96 - result.sites[3]["measures"]["availability"])}
    assert 'Short of their site_target: "Island".' in result.notes


@pytest.mark.parametrize("spares", [(0, 0, 0, 0, 0), (2, 1, 1, 0, 1), (4, 0, 1, 1, 0)])
def test_against_a_simulation(spares):
    placement = dict(zip([site["site"] for site in THREE_LEVELS], spares, strict=True))
    result = rm.evaluate(rm.Problem([PUMP], measure="backorders", sites=THREE_LEVELS), {"pump": placement})
    runs = np.array(
        [
            list(site_oracle.simulated_backorders(PUMP, THREE_LEVELS, placement, 2e6, seed).values())
            for seed in range(12)
        ]
    )
    standard_error = runs.std(axis=0, ddof=1) / np.sqrt(len(runs))
    assert (standard_error < 0.03 * runs.mean(axis=0)).all()
    assert (
        np.abs([site["measures"]["backorders"] for site in result.sites] - runs.mean(axis=0)) < 4 * standard_error
    ).all()


def test_each_sites_fill_rate():
    placement = {"Depot": 2, "Hub": 1, "A": 2, "B": 0, "C": 1}
    result = rm.evaluate(rm.Problem([PUMP], measure="backorders", sites=THREE_LEVELS), {"pump": placement})
    expected = [figures[2] for figures in site_oracle.site_figures(PUMP, THREE_LEVELS, placement).values()]
    assert [site["measures"]["fill-rate"] for site in result.sites] == close(expected)


@pytest.mark.parametrize(
    ("top", "middle", "end", "backorders"),
    [(3, 2, 1, 3.383099876942675), (5, 1, 3, 1.5738166315056787), (0, 4, 2, 3.2121956882322675)],
)
def test_a_chain_of_sites_against_stockpyl(top, middle, end, backorders):
    """The figures are from stockpyl 1.0.2, which needs NumPy 1: `ssm_serial.expected_cost` at these echelon stocks,
    with free holding, a stock-out cost of 1, and every tail probability at 1e-12.
    """
    sites = [
        {"site": "top"},
        {"site": "middle", "supplied_by": "top", "ship_time": 2},
        {"site": "end", "supplied_by": "middle", "ship_time": 1, "fleet": 1},
    ]
    problem = rm.Problem([{"part": "x", "failure_rate": 1.5, "lead_time": 3}], measure="backorders", sites=sites)
    assert rm.evaluate(problem, {"x": {"top": top, "middle": middle, "end": end}}).value == close(backorders)


def test_one_site_is_the_model_with_none():
    plain = model("bus-fleet")
    at_one_site = rm.solve(plain.replace(fleet=None, sites=[{"site": "Depot", "fleet": 40}]))
    assert at_one_site.design == rm.solve(plain).design
    assert at_one_site.shortfall == close(rm.solve(plain).shortfall)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_an_exported_model_has_the_same_optimum(formulation):
    import pulp

    exported = rm.formulate(problem := model("air-ambulance"), formulation)
    solved = exported.to_pulp()
    solved.solve(pulp.HiGHS(msg=False, gapRel=0))
    assert exported.decode(solved).use == rm.solve(problem).use


def test_the_other_commands_take_sites():
    problem = model("air-ambulance")
    best = rm.solve(problem)
    assert rm.cross_check(problem).agree
    assert rm.frontier(problem)["cost"].iloc[-1] == best.use["cost"] == rm.rank(problem, 2)[0].use["cost"]
    # The design keeps its placement when the rates change.
    placement = {stage["stage"]: stage["sites"] for stage in best.stages}
    doubled = rm.sensitivity(problem).set_index("change").loc["rates doubled", "design_value"]
    assert doubled == close(rm.evaluate(problem.replace(rate_factor=2), placement).value)


def test_far_more_spares_than_any_site_needs_are_all_placed():
    result = rm.evaluate(rm.Problem([PUMP], measure="backorders", sites=THREE_LEVELS), [5001])
    assert sum(result.stages[0]["sites"].values()) == 5000
    assert result.measures == {"backorders": 0, "availability": 1}


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_a_model_under_site_targets_has_the_best_placement(seed):
    draw, keys = random_network(seed, most_sites=3)
    keys["parts"] = [part | {"mtbf": 4 * part["mtbf"]} for part in keys["parts"]]
    costs, _, availabilities = every_design(keys)
    targets = [draw.choice([0.9, 0.98]) * (site["fleet"] > 0) for site in keys["sites"]]
    keys["sites"] = [site | {"site_target": own or None} for site, own in zip(keys["sites"], targets, strict=True)]
    problem = rm.Problem(**keys, minimize="cost")
    if not (fits := (availabilities >= targets).all(axis=1)).any():
        return
    result = rm.solve(rm.formulate(problem, FORMULATIONS[seed % 3]).to_pulp())
    assert (result.status, result.objective) == ("optimal", costs[fits].min())
    assert_figures_are_true(result, keys)
