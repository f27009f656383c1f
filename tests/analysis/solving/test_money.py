"""A price on failure, and the annual cost, against brute force."""

import itertools
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import mpf

import relmilp as rm
from relmilp.common.tuning import TUNING
from tests import long_run_oracle, oracle
from tests.analysis.solving.test_measures import long_run_problem
from tests.strategies import problems
from tests.support import FORMULATIONS, ROUTES, SEEDS, as_oracle, close, model

PRICES = [0.5, 8, 40, 300, 5000, 1e6]
PUMPS = [
    {"part": f"p{i}", "reliability": r, "cost": cost, "redundancy": "spares"}
    for i, (r, cost) in enumerate([(0.6, 9), (0.8, 4), (0.9, 13), (0.7, 2)])
]


def total(design, price):
    return float(design.use["cost"] + price * design.unreliability)


def assert_least_total(result, keys, designs):
    price = keys["shortfall_cost"]
    feasible = [design for design in designs if not oracle.violations(keys, design)]
    if not feasible:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal"
    assert result.objective == close(min(total(design, price) for design in feasible), 1e-7)
    assert result.objective == close(total(as_oracle(result, feasible), price))
    assert sum(result.breakdown["objective"].values()) == close(result.objective)


@pytest.mark.parametrize("kind", [{}, {"rich": True}, {"network": True}, {"coupled": True}], ids=str)
@given(data=st.data())
def test_the_price_of_a_lost_mission(kind, data):
    keys, designs = data.draw(problems(**kind))
    keys |= {"minimize": "cost", "shortfall_cost": data.draw(st.sampled_from(PRICES))}
    if data.draw(st.booleans()):
        keys["limits"] = {}
    for route in ({}, data.draw(st.sampled_from(ROUTES))):
        assert_least_total(rm.solve(rm.Problem(**keys), **route), keys, designs)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_price_of_every_other_shortfall(seed):
    keys, bounded = long_run_problem(seed)
    goal = {"minimize": "cost", "shortfall_cost": random.Random(seed).choice(PRICES)}
    for own in (keys, bounded):
        own.pop("priorities", None)
    designs = long_run_oracle.all_designs(bounded, ["cost", "spares"])
    problem = rm.Problem(**keys | goal)
    for route in ({}, ROUTES[seed % len(ROUTES)]):
        assert_least_total(rm.solve(problem, **route), long_run_oracle.as_for_reliability(bounded | goal), designs)


@pytest.fixture(scope="module")
def pump_designs():
    return oracle.all_designs({"parts": [row | {"max_spares": 8} for row in PUMPS]}, ["cost"])


@pytest.mark.parametrize("price", [1, 30, 55, 60, 70, 100, 400, 3000, 1e5])
@pytest.mark.parametrize("solver", ["auto", "branch-and-bound"])
def test_units_need_no_bound(price, solver, pump_designs):
    """Up to some price it is cheapest to carry nothing, although one more spare alone would not show it."""
    keys = {"parts": PUMPS, "minimize": "cost", "shortfall_cost": price}
    result = rm.solve(rm.Problem(**keys), solver)
    assert_least_total(result, keys, pump_designs)
    assert not result.warnings


def test_a_block_among_many_stages_is_priced_like_them(monkeypatch):
    monkeypatch.setattr(TUNING, "small_block", 1)
    parts = [{"part": f"s{i}", "reliability": 0.6 + i / 25, "cost": 1 + i % 3, "max_units": 3} for i in range(7)]
    structure = {"blocks": "series(k_of_n(2, 's0', 's1', 's2'), 's3', 's4', 's5', 's6')"}
    designs = oracle.all_designs({"parts": parts, "structure": structure}, ["cost"])
    for price, limits in itertools.product((20, 90, 900), ({}, {"cost": 24})):
        keys = {"parts": parts, "structure": structure, "minimize": "cost", "shortfall_cost": price, "limits": limits}
        assert_least_total(rm.solve(rm.Problem(**keys)), keys, designs)


@pytest.mark.parametrize("solver", ["auto", "branch-and-bound"])
@pytest.mark.parametrize("stop", [{"gap": 0.2}, {"time_limit": 0}])
def test_a_gap_is_true_of_the_total(solver, stop, pump_designs):
    result = rm.solve(rm.Problem(PUMPS, minimize="cost", shortfall_cost=3000), solver, **stop)
    least = min(total(design, 3000) for design in pump_designs)
    assert result.status in ("optimal", "feasible")
    assert result.gap is None or result.objective * (1 - result.gap) <= least * (1 + 1e-9)
    assert "gap" not in stop or result.gap <= 0.2


def test_the_baseline_seeks_the_total(pump_designs):
    parts = [row | {"max_spares": 3} for row in PUMPS]
    result = rm.solve(rm.Problem(parts, minimize="cost", shortfall_cost=400), "monte-carlo")
    assert result.status == "feasible"
    assert result.objective == close(min(total(design, 400) for design in pump_designs))


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_an_exported_model_has_the_same_optimum(formulation, pump_designs):
    import pulp

    exported = rm.formulate(rm.Problem(PUMPS, minimize="cost", shortfall_cost=400), formulation)
    solved = exported.to_pulp()
    solved.solve(pulp.HiGHS(msg=False, gapRel=0))
    least = min(total(design, 400) for design in pump_designs)
    assert exported.decode(solved).objective == close(least)
    assert exported.objective_value(pulp.value(solved.objective)) == close(least, 1e-6)
    assert "objective-linearised" in [item.code for item in exported.diagnostics]


@pytest.mark.parametrize("target", [0.4, 0.6, 0.9, 0.99, 0.999])
def test_the_implied_price_is_where_the_cheapest_whole_meets_the_target(target, pump_designs):
    price = rm.solve(rm.Problem(PUMPS, minimize="cost", target=target)).implied_shortfall_cost
    below, above = (min(pump_designs, key=lambda d, x=x: total(d, price * x)) for x in (0.99, 1.01))
    assert below.unreliability > 1 - target >= above.unreliability


def annual_costs(row, holding, ordering):
    """For each stock level that is on offer: the three costs, and the backorders."""
    chances = list(itertools.islice(long_run_oracle.chances_away(row), 150))
    for s in (0, *range(row["lot"], 26)):
        positions = range(s - row["lot"] + 1, s + 1) if s else [0]
        shelf, owed = (
            sum(chance * max(sign * (y - x), 0) for y in positions for x, chance in enumerate(chances)) / len(positions)
            for sign in (1, -1)
        )
        orders = mpf(row["demand"]) / (row["lot"] if s else 1)
        yield s, [float(v) for v in (holding * row["price"] * shelf, row["downtime"] * owed, ordering * orders, owed)]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_annual_cost(seed):
    draw = random.Random(seed)
    rows = [
        {"part": f"p{i}", "demand": draw.choice([0.3, 4, 15]), "lead_time": draw.choice([200, 2000])}
        | {"variance_to_mean": draw.choice([1, 1, 2]), "lot": draw.choice([1, 1, 4, 9])}
        | {"price": draw.choice([20, 75, 900]), "downtime": draw.choice([0, 30, 800])}
        for i in range(3)
    ]
    ordering = draw.choice([0, 6])
    levels = [list(annual_costs(row, 0.25, ordering)) for row in rows]
    designs = {}
    for chosen in itertools.product(*levels):
        *costs, owed = map(sum, zip(*(figures for _, figures in chosen), strict=True))
        invested = sum(s * row["price"] for (s, _), row in zip(chosen, rows, strict=True))
        designs[tuple(s for s, _ in chosen)] = {
            "annual_cost": sum(costs),
            "costs": costs,
            "owed": owed,
            "price": invested,
        }
    least = min(design["annual_cost"] for design in designs.values())
    limit = round(least * 1.2 + 1, 2)
    question, value, holds = draw.choice(
        [
            ({"minimize": "annual_cost"}, "annual_cost", lambda d: True),
            ({"minimize": "annual_cost", "budget": 400}, "annual_cost", lambda d: d["price"] <= 400),
            ({"minimize": "annual_cost", "target": 0.05}, "annual_cost", lambda d: d["owed"] <= 0.05),
            (
                {"limits": {"annual_cost": limit}, "defaults": {"max_spares": 25}},
                "owed",
                lambda d: d["annual_cost"] <= limit,
            ),
            ({"limits": {"annual_cost": limit}, "minimize": "price"}, "price", lambda d: d["annual_cost"] <= limit),
        ]
    )
    costs = {"price": "price", "holding": 0.25, "shortage": "downtime", "ordering": ordering}
    problem = rm.Problem(
        rows, measure="backorders", units={"demand": "1/y"}, order_quantity="lot", annual_cost=costs, **question
    )
    best = min(filter(holds, designs.values()), key=lambda design: design[value])
    for route in ({}, ROUTES[seed % len(ROUTES)]):
        result = rm.solve(problem, **route)
        assert result.status == "optimal"
        assert result.objective == close(best[value], 1e-7)
        mine = designs[tuple(stage["spares"] for stage in result.stages)]
        assert holds(mine)
        assert list(result.breakdown["annual_cost"].values()) == pytest.approx(mine["costs"], rel=1e-7, abs=1e-9)


def test_long_ranges_of_stock_give_each_parts_own_best():
    """With hundreds of levels each, only some are listed. Backorders add up, so each part can be scanned alone."""
    from scipy.stats import poisson

    demands = [900 + 37 * i for i in range(120)]
    rows = [{"part": f"p{d}", "demand": d, "lead_time": 8760, "cost": 1 + d % 7} for d in demands]
    keys = {"measure": "backorders", "units": {"demand": "1/y"}, "minimize": "cost", "shortfall_cost": 50}
    expected = [1 + int(poisson.ppf(1 - row["cost"] / 50, row["demand"])) for row in rows]
    for loose_target in (None, 1e5):
        result = rm.solve(rm.Problem(rows, target=loose_target, **keys))
        assert [stage["units"] for stage in result.stages] == expected


@pytest.mark.parametrize("target", [0.3, 0.8])
def test_the_implied_price_is_one_at_which_spares_are_worth_buying_at_all(target):
    problem = model("bus-fleet", measure="no-shortage", target=target)
    price = rm.solve(problem).implied_shortfall_cost
    below, above = (rm.solve(problem.replace(target=None, shortfall_cost=price * x)) for x in (0.98, 1.02))
    assert below.value < target <= above.value


def test_with_no_time_to_search_the_design_still_weighs_the_price(pump_designs):
    result = rm.solve(rm.Problem(PUMPS, minimize="cost", shortfall_cost=5000), time_limit=0)
    assert result.objective < 1.1 * min(total(design, 5000) for design in pump_designs)
