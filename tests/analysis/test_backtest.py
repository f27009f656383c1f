"""The replay against a plain loop, and the forecast against demand that it has not seen."""

import json

import numpy as np
import pytest

import relmilp as rm
from benchmarks.histories import history, keys_for
from tests.support import MODELS, close, model, refusal, run

SMALL = history("heavy-tailed", parts=40, months=36)


def by_a_loop(table, spares, planned, lots=None):
    """The fill rate, the mean backorders and the share of the months with none, by following each order."""
    met, owed = 0, np.zeros(table.shape[1] - 3)
    for row, (lead, used) in enumerate(zip(table.iloc[:, 1], table.iloc[:, 3:].to_numpy(), strict=True)):
        lot = lots[row] if lots and spares[row] else 1
        net_stock = position = spares[row]
        arrivals = {}
        for month, units in enumerate(used):
            net_stock += arrivals.pop(month, 0)
            met += min(units, max(net_stock, 0)) * (month >= planned)
            owed[month] += max(-net_stock, 0)
            net_stock, position = net_stock - units, position - units
            arrivals[month + 1 + lead] = (spares[row] - position) // lot * lot
            position += arrivals[month + 1 + lead]
    return met / table.iloc[:, 3 + planned :].sum().sum(), owed[planned:].mean(), (owed[planned:] == 0).mean()


def plan_from(table, planned, **keys):
    earlier = table.iloc[:, : 3 + planned]
    result = rm.solve(rm.Problem(earlier, **keys_for(earlier) | keys))
    return result, [stage["spares"] for stage in result.stages]


@pytest.mark.parametrize(("measure", "target", "place"), [("backorders", 9, 1), ("no-shortage", 0.3, 2)])
def test_todays_stock_in_lots_is_replayed_as_a_loop_does(measure, target, place):
    lots, held = [1 + row % 3 * 2 for row in range(40)], [row % 5 * 25 for row in range(40)]
    keys = keys_for(SMALL, target, "plain") | {"measure": measure, "stock": "Held", "order_quantity": "MOQ"}
    found = rm.backtest(rm.Problem(SMALL.assign(Held=held, MOQ=lots), **keys), 12).set_index(["design", "measure"])
    expected = by_a_loop(SMALL, held, 24, lots)
    assert found.achieved["today's stock"].to_dict() == close({"fill-rate": expected[0], measure: expected[place]})
    assert found.held_price["today's stock", measure] == close(SMALL.Price @ held)


def test_a_lead_time_between_two_periods_takes_its_share_of_the_earlier():
    row = {"part": "a", "lead_time": "1.5 months", "Held": 10, "M1": 8, "M2": 1, "M3": 9}
    problem = rm.Problem([row], measure="fill-rate", stock="Held", history={"columns": "M1:M3", "period": "month"})
    assert rm.backtest(problem, 1).achieved.tolist() == close([(10 - 1 - 8 / 2) / 9])


def test_the_plan_is_that_of_the_earlier_periods_alone():
    result, spares = plan_from(SMALL, 24)
    found = rm.backtest(rm.Problem(SMALL, **keys_for(SMALL)), 12)
    assert found.held_price[0] == close(result.use["price"], rel=1e-4)
    assert found.achieved[0] == pytest.approx(by_a_loop(SMALL, spares, 24)[0], abs=0.01)
    other = SMALL.copy()
    other.iloc[:, -12:] *= 30
    changed = rm.backtest(rm.Problem(other, **keys_for(other)), 12)
    assert (changed.held_price[0], changed.promised[0]) == (found.held_price[0], found.promised[0])
    assert "promise-broken" in changed.attrs["warnings"][0]


@pytest.mark.parametrize("kind", ["steady", "busy"])
def test_the_forecast_keeps_a_promise_that_the_plain_estimate_breaks(kind):
    table = history(kind, parts=800, months=72, seed=1)
    plain = keys_for(table.iloc[:, :39], estimate="plain")
    assert by_a_loop(table, plan_from(table, 36, **plain)[1], 36)[0] < 0.925
    assert by_a_loop(table, plan_from(table, 36)[1], 36)[0] == pytest.approx(0.95, abs=0.025)


def test_a_plan_carries_its_check_into_every_output(tmp_path):
    problem = model("mill-stores")
    result = rm.solve(problem)
    checked = rm.backtest(problem)
    assert json.loads(json.dumps(result.to_dict()))["backtest"]["rows"] == checked.to_dict("records")
    words = f"achieved {checked.achieved[0]:.1%}"
    rm.save(result, tmp_path / "report.html", time_limit=2)
    assert words in str(result) and words in (tmp_path / "report.html").read_text(encoding="utf-8")
    rm.save(result, tmp_path / "order.xlsx")
    assert rm.evaluate(problem, tmp_path / "order.xlsx").shortfall == result.shortfall


def test_sensitivity_and_exports_keep_the_calibrated_demand(tmp_path):
    problem = rm.Problem(SMALL.iloc[:25], **keys_for(SMALL))
    result = rm.solve(problem)
    doubled = rm.sensitivity(problem).iloc[2]
    assert doubled.design_shortfall == close(rm.evaluate(problem.replace(rate_factor=2), result.design).shortfall)
    assert rm.solve(problem, "highs", modeller="pulp").use == result.use
    rm.formulate(problem).write(tmp_path / "model.lp")
    assert (tmp_path / "model.lp").stat().st_size


def test_the_command_gives_json():
    found = json.loads(run("backtest", MODELS / "mill-stores.toml", "--hold-out", 12, "--json").stdout)
    assert found["rows"] == rm.backtest(model("mill-stores"), 12).to_dict("records")


@pytest.mark.parametrize("hold_out", [0, 35, 99, 1.5])
def test_a_hold_out_that_leaves_nothing(hold_out):
    with refusal("hold_out" if hold_out in (0, 1.5) else "36 months"):
        rm.backtest(rm.Problem(SMALL, **keys_for(SMALL, estimate="plain")), hold_out)


def test_a_backtest_needs_a_history():
    with refusal("needs a history"):
        rm.backtest(model("bus-fleet"))


@pytest.mark.parametrize(("measure", "target"), [("backorders", 100), ("availability", 0.975)])
def test_another_measure_is_calibrated_and_checked_on_its_own_promise(measure, target):
    # The replay is long, since the mean of the backorders rests on a few large orders.
    table = history("steady", parts=600, months=240)
    keys = {"measure": measure, "target": target, "fleet": 4000}
    owed = {}
    for estimate in ("plain", "calibrated"):
        earlier = keys_for(table.iloc[:, :39], estimate=estimate) | keys
        owed[estimate] = by_a_loop(table, plan_from(table, 36, **earlier)[1], 36)[1]
    allowed = target if measure == "backorders" else -4000 * np.log(target)
    assert owed["plain"] > 1.5 * allowed
    assert owed["calibrated"] == pytest.approx(allowed, rel=0.35)
    grown = SMALL.copy()
    grown.iloc[:, -12:] *= 20
    result = rm.solve(rm.Problem(grown, **keys_for(grown) | keys))
    assert f"{measure} promised" in str(result)
    assert any(f"{measure} came to" in text for text in result.warnings)


def test_todays_stock_does_not_reach_the_plan_that_is_replayed():
    stocked = rm.backtest(rm.Problem(SMALL.assign(Held=500), **keys_for(SMALL), stock="Held"), 12)
    assert stocked.iloc[0].to_dict() == rm.backtest(rm.Problem(SMALL, **keys_for(SMALL)), 12).iloc[0].to_dict()


def test_a_forecast_needs_batches():
    with refusal("batches = false", 'history={"estimate": "plain"}'):
        rm.Problem(SMALL, **keys_for(SMALL), batches=False)


def test_no_output_gives_the_formula_of_single_demands_for_batches(tmp_path):
    SMALL.iloc[:4].to_csv(path := tmp_path / "parts.csv", index=False)
    flags = ["--measure", "fill-rate", "--minimize", "price", "--target", 0.9, "--history", "columns=2019-01:2021-12"]
    for command in ("solve", "rank", "frontier", "sensitivity"):
        text = run(command, path, *flags).stdout
        assert "Fill rate" in text and "P(X <= s - 1)" not in text
