"""Batches, lots, scrap and the other keys of stocked parts, against exact sums and against a simulation."""

import itertools
import math
import random

import numpy as np
import openpyxl
import pytest

import relmilp as rm
from tests import stores
from tests.support import close, questions, refusal

MEASURES = ["fill-rate", "no-shortage", "backorders"]


def one_part(mean, ratio=1, lot=1, measure="fill-rate", **keys):
    row = {"part": "a", "demand": "50/y", "lead_time": f"{mean / 50!r} y", "vmr": ratio, "MOQ": lot}
    return rm.Problem([row], measure=measure, order_quantity="MOQ", **{"batches": True} | keys)


def at(problem, spares):
    return rm.evaluate(problem, [1 + spares])


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(
    ("mean", "ratio", "lot", "batches"),
    [
        *((3, 4, 1, True), (3, 4, 5, True), (3, 4, 5, False), (0.02, 1, 3, True), (60, 1, 20, True)),
        *((0, 6, 1, True), (0.001, 9, 2, True), (40, 1.000001, 1, True), (45, 2, 1, True)),
    ],
)
def test_each_level_against_exact_sums(measure, mean, ratio, lot, batches):
    problem = one_part(mean, ratio, lot, measure, batches=batches)
    exact = stores.shortfalls(mean, ratio, lot, batches, measure, 140)
    for spares in (0, 1, 2, 4, 5, 6, 19, 20, 33, 60, 95, 140):
        assert at(problem, spares).shortfall == pytest.approx(float(exact[spares]), rel=1e-10, abs=1e-21)


def test_a_chance_of_no_shortage_keeps_its_digits_when_it_is_tiny():
    exact = 1 - stores.shortfalls(90, 1, 4, False, "no-shortage", 9)[9]
    assert at(one_part(90, 1, 4, "no-shortage"), 9).value == close(float(exact))


def test_a_long_and_lumpy_pipeline_against_exact_sums():
    away, before = stores.pipeline(900, 150, 2500), np.cumsum(stores.ahead(150, 2500))
    exact = 1 - sum(away[x] * before[2499 - x] for x in range(2500))
    assert at(one_part(900, 150), 2500).shortfall == close(float(exact))


@pytest.mark.parametrize(("ratio", "lot", "spares"), [(4, 1, 12), (1, 6, 10), (3, 5, 14)])
def test_against_a_simulation(ratio, lot, spares):
    found = at(one_part(6, ratio, lot), spares).measures
    simulated = stores.simulated(50, ratio, lambda _, count: np.full(count, 6 / 50), spares, lot)
    assert [found[name] for name in MEASURES] == pytest.approx(simulated, rel=0.02)


def test_scrap_against_a_simulation_and_the_mean_lead_time():
    row = {"part": "a", "demand": "50/y", "Repair TAT (d)": 20, "Scrap": "30%", "Purchase lead time (months)": 6}
    problem = rm.Problem([row], measure="fill-rate", scrap="Scrap", replacement_time="Purchase lead time")
    simulated = stores.simulated(50, 1, lambda draw, n: np.where(draw.random(n) < 0.3, 0.5, 20 / 365), 11, 1)
    assert [at(problem, 11).measures[name] for name in MEASURES] == pytest.approx(simulated, rel=0.04)
    exact = stores.shortfalls(50 * (0.7 * 20 / 365 + 0.15), 1, 1, False, "fill-rate", 11)
    assert at(problem, 11).shortfall == close(float(exact[11]))


def test_availability_in_lots_follows_from_the_backorders():
    owed = stores.shortfalls(3, 2, 4, True, "backorders", 7)[7]
    assert at(one_part(3, 2, 4, "availability", fleet=9), 7).value == close(float(1 - owed / 9))


def small_store(seed):
    """Its keys, and the cost and the shortfall of every design."""
    draw, measure = random.Random(seed), MEASURES[seed % 3]
    rows, options = [], []
    for name in "abc":
        demand, ratio, lot, cost = draw.randint(1, 9), draw.choice([1, 3]), draw.choice([1, 4, 7]), draw.randint(1, 9)
        owned = draw.choice([0, 0, 2])
        rows.append({"part": name, "demand": f"{demand}/y", "vmr": ratio, "MOQ": lot, "cost": cost, "Held": owned})
        exact = list(map(float, stores.shortfalls(demand / 4, ratio, lot, True, measure, 14)))
        options.append([(s, cost * (s - owned), exact[s], demand) for s in range(owned, 15) if s == owned or s >= lot])
    designs = {}
    for spares, costs, shortfalls, demands in (zip(*picks, strict=True) for picks in itertools.product(*options)):
        totals = (
            np.average(shortfalls, weights=demands),
            1 - math.prod(1 - short for short in shortfalls),
            sum(shortfalls),
        )
        designs[spares] = sum(costs), totals[seed % 3]
    keys = {"measure": measure, "batches": True, "order_quantity": "MOQ", "stock": "Held"}
    return {"parts": rows, "defaults": {"lead_time": "0.25 y", "max_spares": 14}, **keys}, designs


@pytest.mark.parametrize("seed", range(9))
def test_every_route_finds_the_best_design_in_lots(seed):
    keys, designs = small_store(seed)
    problem = rm.Problem(**keys, limits={"cost": 60})
    ranked = sorted(shortfall for cost, shortfall in designs.values() if cost <= 60)
    routes = [{}, {"solver": "dp"}, {"solver": "enumeration"}]
    for route in [*routes, {"solver": "highs", "formulation": ["one-of-k", "expansion", "balas"][seed // 3]}]:
        result = rm.solve(problem, **route)
        assert (result.status, result.shortfall) == ("optimal", close(ranked[0]))
    listed = rm.rank(problem, 6)
    assert [result.shortfall for result in listed] == close(ranked[:6])
    assert all(tuple(stage["spares"] for stage in result.stages) in designs for result in listed)
    for point in rm.frontier(problem).itertuples():
        assert point.shortfall == close(min(short for cost, short in designs.values() if cost <= point.cost))


def test_a_ranking_reaches_past_a_large_lot():
    rows = [{"part": "a", "demand": "0/y", "lead_time": "9 d", "MOQ": 50, "cost": 1}]
    problem = rm.Problem(rows, measure="backorders", order_quantity="MOQ", minimize="cost", target=1)
    assert [result.use["cost"] for result in rm.rank(problem, 3)] == [0, 50, 51]


def test_reorder_points_and_the_order_list(tmp_path):
    rows = [{"part": name, "demand": "9/y", "MOQ": lot, "Held": 3} for name, lot in (("a", 5), ("b", 1), ("c", 9))]
    problem = rm.Problem(rows, measure="fill-rate", order_quantity="MOQ", stock="Held", defaults={"lead_time": "9 d"})
    result = rm.evaluate(problem, [15, 7, 4])
    assert [(stage["reorder_point"], stage["order_quantity"]) for stage in result.stages] == [(9, 5), (5, 1), (None, 9)]
    rm.save(result, tmp_path / "order.csv")
    lines = [line.split(",")[-4:-1] for line in (tmp_path / "order.csv").read_text().splitlines()]
    assert lines[1:] == [["9", "10", "11"], ["5", "3", "3"], ["", "0", "0"]]


def test_the_price_of_todays_order_under_a_budget(tmp_path):
    row = {"part": "a", "demand": "50/y", "lead_time": "1 y", "MOQ": 5, "Held": 6, "Cost": 7}
    problem = rm.Problem([row], measure="fill-rate", order_quantity="MOQ", stock="Held", limits={"cost": 84})
    rm.save(rm.solve(problem), tmp_path / "order.xlsx")
    line = dict(zip(*list(openpyxl.load_workbook(tmp_path / "order.xlsx")["Design"].values)[:2], strict=True))
    # The maximum is 18 and the reorder point 13, so two lots are due.
    assert (line["Recommended order now"], line["Recommended total: Cost, order now"]) == (10, 70)


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        ({"Demand per month": 2, "Std dev": 6**0.5}, {"demand_sd": "Std dev"}),
        ({"Annual usage": 24, "SD per month": 6**0.5}, {"demand_sd": "SD per month"}),
        ({"Annual usage": 24, "SD (pcs)": 72**0.5}, {"demand_sd": "SD"}),
        ({"Usage (24 months)": 48, "SD": 12}, {"demand_sd": "SD"}),
        ({"Usage (24 months)": 48, "SD (24 months)": 12}, {"demand_sd": "SD (24 months)"}),
        ({"Usage (8 quarters)": 48, "vmr": 3}, {}),
        ({"Usage (1095 days)": 72, "vmr": 3}, {}),
        ({"Annual usage": 24, "vmr": 3, "MOQ": 0}, {"order_quantity": "MOQ"}),
        ({"Usage, last 3 years": 72, "vmr": 3}, {}),
        ({"Monthly usage (24 months)": 2, "vmr": 3}, {"columns": {"demand": "Monthly usage"}}),
        ({"Issued 18M": 36, "vmr": 3}, {"columns": {"demand": "Issued 18M"}}),
        ({"Used": 12, "vmr": 3}, {"columns": {"demand": "Used"}, "units": {"demand": "1/(6 months)"}}),
        ({"Annual usage": 3, "vmr": 3}, {"demand_per": "system", "fleet": 8}),
        ({"MTBUR (FH)": 500, "vmr": 3}, {"usage": "250 FH per month", "fleet": 4}),
    ],
    ids=str,
)
def test_ways_to_give_24_a_year_with_a_ratio_of_3(cells, keys):
    batches = {} if "demand_sd" in keys else {"batches": True}
    problem = rm.Problem([{"part": "a", "lead_time": "1 month", **cells}], measure="fill-rate", **batches, **keys)
    assert at(problem, 6).shortfall == close(float(stores.shortfalls(2, 3, 1, True, "fill-rate", 6)[6]))
    assert not problem.warnings


@pytest.mark.parametrize("header", ["Average usage (24 months)", "Usage in thousands (24 months)", "Usage (100 hours)"])
def test_a_span_that_may_hold_no_plain_total_is_not_guessed(header):
    with refusal("unit"):
        rm.Problem([{"part": "a", "lead_time": "9 d", header: 4}], measure="fill-rate", columns={"demand": header})


def test_the_variances_of_a_pools_rows_add():
    rows = [{"part": "a", "lead_time": "1 month", "Annual usage": 12, "SD": variance**0.5} for variance in (12, 60)]
    problem = rm.Problem(rows, measure="fill-rate", pool="part", demand_sd="SD")
    assert rm.evaluate(problem, [2 + 6]).shortfall == close(float(stores.shortfalls(2, 3, 1, True, "fill-rate", 6)[6]))


def test_a_part_that_must_be_stocked_has_at_least_one_lot():
    row = {"part": "a", "demand": "0.01/y", "lead_time": "1 d", "cost": 1, "MOQ": 5, "min_units": 2}
    problem = rm.Problem([row], measure="backorders", order_quantity="MOQ", minimize="cost", target=1)
    assert rm.solve(problem).stages[0]["spares"] == 5


def test_a_price_for_a_dozen_is_not_taken_for_one_in_silence():
    row = {"part": "a", "demand": "9/y", "lead_time": "1 y", "price": 48, "Price unit": 12}
    keys = {"measure": "fill-rate", "minimize": "price", "target": 0.9}
    (question,) = questions(lambda: rm.Problem([row], **keys))
    result = rm.solve(rm.Problem([row], **keys, **question.remedies[0].keys))
    assert result.use["price"] == 4 * result.stages[0]["spares"] > 0


def test_an_availability_does_not_rate_a_row_that_is_to_be_skipped():
    rows = [{"part": "a", "mtbf": 19, "mttr": 1}, {"part": "b", "availability": 0.5}]
    problem = rm.Problem(rows, measure="availability", skip_unrated=True)
    assert rm.evaluate(problem, [1, 1]).value == close(0.95)


def test_usage_over_a_span_displaces_a_rate_and_says_so(table):
    problem = rm.Problem(table("part,lead_time,mtbf,Usage (24 months)\na,1 y,1 y,40\n"), measure="backorders")
    assert at(problem, 0).value == close(20)
    (note,) = [item for item in problem.diagnostics if item.code == "column-displaced"]
    assert at(problem.with_remedy(note.remedies[0]), 0).value == close(1)


def test_what_is_on_order_is_owned():
    row = {"part": "a", "demand": "9/y", "lead_time": "1 y", "cost": 1, "Held": 3, "Open POs": 4}
    keys = {"measure": "fill-rate", "minimize": "cost", "target": 0.9}
    without, problem = rm.Problem([row], **keys, on_order=""), rm.Problem([row], **keys)
    assert rm.solve(problem).use["cost"] == rm.solve(without).use["cost"] - 4
    assert rm.evaluate(problem).stages[0]["spares"] == 7
    assert without.warnings == problem.warnings == []
    only_on_order = rm.Problem([row], **keys, stock="", on_order="Open POs")
    assert rm.solve(only_on_order).use["cost"] == rm.solve(problem).use["cost"] + 3


def test_a_units_own_availability():
    rows = [
        {"part": "a", "availability": "90%", "quantity": 2},
        {"part": "b", "mtbf": 19, "mttr": 1, "availability": 0.5},
    ]
    result = rm.evaluate(rm.Problem(rows, measure="availability"), [3, 1])
    assert [stage["value"] for stage in result.stages] == close([0.9**3 + 3 * 0.81 * 0.1, 0.95])


def test_availability_is_shown_only_with_a_fleet():
    assert "availability" not in str(at(one_part(3), 5))
    assert "Its availability" in str(at(one_part(3, fleet=1), 5))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"measure": "reliability", "batches": True}, "not supported with measure"),
        ({"scrap": "X"}, "replacement_time"),
        ({"replacement_time": "X"}, "as scrap"),
        ({"demand_per": "system"}, "Give fleet"),
        ({"usage": "9000 h/y"}, "fit in its period"),
        ({"usage": 3000}, "needs a unit"),
        ({"order_quantity": "X", "demand_sd": "X"}, 'takes "X" for both'),
        ({"order_quantity": "Y"}, "not whole"),
        ({"order_quantity": "Lot"}, 'no column "Lot"'),
    ],
    ids=str,
)
def test_keys_that_make_no_sense_are_refused(keys, words):
    with refusal(words):
        rm.Problem(
            [{"part": "a", "demand": "9/y", "lead_time": "9 d", "X": 1, "Y": 2.5}], **{"measure": "fill-rate"} | keys
        )


def test_too_many_stock_levels_are_refused_before_any_is_computed():
    rows = [{"part": f"p{number}", "demand": "9/y", "lead_time": "9 d", "vmr": 10_000} for number in range(200)]
    with refusal("100,000,000", "larger unit"):
        rm.Problem(rows, measure="fill-rate", batches=True)
