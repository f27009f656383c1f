"""The forecast from a history: its figures against plain convolution, and what it must and must not depend on."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import relmilp as rm
from benchmarks.histories import Replay, history, keys_for
from relmilp.api.problem import data_of
from relmilp.model.demand.order_sizes import CASE_CHANCES
from tests.support import close

LIST = history("steady", parts=60, months=36)


def problem_of(table, **keys):
    return rm.Problem(table, **keys_for(table) | keys)


def table_of(used, lead=1):
    facts = pd.DataFrame({"Part": [f"p{row}" for row in range(len(used))], "Lead time (months)": lead, "Price": 5})
    months = pd.period_range("2020-01", periods=len(used[0]), freq="M").astype(str)
    return pd.concat([facts, pd.DataFrame(used, columns=months)], axis=1)


def stages_of(table, **keys):
    return rm.evaluate(problem_of(table, **keys), [1] * len(table)).stages


def spares_of(result):
    return np.array([stage.spares for stage in result.stages])


def chances_of_use_in(forecast, part, periods):
    """P(the use in so many periods = j), by convolving one period after another in each scenario."""
    sizes, cases = forecast.sizes.of(np.array([part]))
    mixture = np.zeros(int(sizes.max()) * int(np.ceil(periods)) + 1)
    for chance, weight in zip(forecast.chances_of_use[part], forecast.weights[part], strict=True):
        for case, case_weight in zip(cases[0], CASE_CHANCES, strict=True):
            total = np.ones(1)
            for share in np.minimum(periods - np.arange(np.ceil(periods)), 1):
                period = share * chance * np.bincount(sizes[0].astype(int), case)
                period[0] += 1 - share * chance
                total = np.convolve(total, period)
            mixture[: len(total)] += weight * case_weight * total
    return mixture


def by_convolution(forecast, spares, lot, lead, rate_factor):
    """The shortfall under each measure, each part's demand in a period, and the mean units on the shelf."""
    positions = np.arange(spares - lot + 1, spares + 1)[:, None] if spares else np.zeros((1, 1))
    owed, waiting, demanded, no_shortage, on_the_shelf = np.zeros((5, 3))
    for part in range(3):
        away, with_the_next = (chances_of_use_in(forecast, part, rate_factor * span) for span in (lead, lead + 1))
        units, more_units = np.arange(len(away)), np.arange(len(with_the_next))
        owed[part] = np.maximum(units - positions, 0).mean(axis=0) @ away
        waiting[part] = np.maximum(more_units - positions, 0).mean(axis=0) @ with_the_next - owed[part]
        demanded[part] = more_units @ with_the_next - units @ away
        no_shortage[part] = (units <= positions).mean(axis=0) @ away
        on_the_shelf[part] = np.maximum(positions - units, 0).mean(axis=0) @ away
    shortfalls = {
        "fill-rate": waiting.sum() / demanded.sum(),
        "backorders": owed.sum(),
        "no-shortage": 1 - no_shortage.prod(),
        "availability": 1 - (1 - owed / 900).prod(),
    }
    return shortfalls, demanded, on_the_shelf.sum()


def three_parts(scale, lot, lead, rate_factor):
    table = table_of(scale * np.random.default_rng(0).poisson([[0.1], [0.7], [1.5]], (3, 18)), lead)
    holding = {"price": "Price", "holding": 0.2}
    problem = problem_of(table.assign(MOQ=lot), history=keys_for(table)["history"], fleet=900, annual_cost=holding)
    problem = problem.replace(rate_factor=rate_factor)
    return problem, data_of(problem).history.forecast


SUPPLIES = pytest.mark.parametrize(("lead", "lot", "rate_factor"), [(2, 1, 1), (0, 1, 1), (0.5, 3, 1), (2.25, 4, 1.5)])


@SUPPLIES
def test_each_measure_is_that_of_plain_convolution(lead, lot, rate_factor):
    problem, forecast = three_parts(1, lot, lead, rate_factor)
    for spares in (0, 4, 8):
        shortfalls, demanded, on_the_shelf = by_convolution(forecast, spares, lot, lead, rate_factor)
        result = rm.evaluate(problem, [1 + spares] * 3)
        assert result.shortfalls == pytest.approx(shortfalls, rel=1e-7, abs=1e-8)
        assert [stage.demand for stage in result.stages] == close(12 * demanded)
        assert result.use["annual_cost"] == pytest.approx(0.2 * 5 * on_the_shelf, rel=1e-7, abs=1e-6)


@SUPPLIES
def test_a_table_in_steps_keeps_the_mean_and_is_out_by_less_than_a_step(lead, lot, rate_factor):
    """Orders of 40 units and more have steps of about 10."""
    problem, forecast = three_parts(40, 10 * lot, lead, rate_factor)
    with_none = by_convolution(forecast, 0, 1, lead, rate_factor)[0]["backorders"]
    assert rm.evaluate(problem, [1] * 3).shortfalls["backorders"] == close(with_none, rel=1e-7)
    for spares in (63, 281):
        more, fewer = (by_convolution(forecast, spares + step, 10 * lot, lead, rate_factor)[0] for step in (10, -10))
        for measure, shortfall in rm.evaluate(problem, [1 + spares] * 3).shortfalls.items():
            assert more[measure] - 1e-12 <= shortfall <= fewer[measure] + 1e-12


@pytest.mark.parametrize(
    ("seed", "measure", "target"),
    [(0, "fill-rate", 0.95), (1, "backorders", 2), (2, "no-shortage", 0.6), (3, "availability", 0.97)],
)
def test_a_design_has_one_value_whatever_is_asked(seed, measure, target):
    table = history("heavy-tailed", parts=6, months=30, seed=seed)
    keys = keys_for(table, target) | {"measure": measure, "fleet": 50}
    problem = rm.Problem(table.assign(MOQ=[1, 3] * 3), **keys)
    best = rm.solve(problem)
    budgeted = problem.replace(minimize=None, target=None, limits={"price": best.objective})
    assert rm.solve(budgeted).shortfall <= best.shortfall
    assert rm.evaluate(budgeted, best.design).shortfall == best.shortfall
    other = budgeted.replace(measure="backorders" if measure == "fill-rate" else "fill-rate")
    assert rm.evaluate(other, best.design).shortfalls[measure] == close(best.shortfall)
    for point in rm.frontier(budgeted, points=4).itertuples(index=False):
        assert rm.evaluate(problem, point.design).shortfall == close(point.shortfall)
    as_given, halved, doubled = rm.sensitivity(problem).design_shortfall[:3]
    for rate_factor, shortfall in ((0.5, halved), (1, as_given), (2, doubled)):
        assert rm.evaluate(budgeted.replace(rate_factor=rate_factor), best.design).shortfall == close(shortfall)


def test_a_stop_of_the_slider_has_the_value_of_its_design(tmp_path):
    table = LIST.iloc[:6]
    rm.save(rm.solve(problem_of(table)), tmp_path / "report.html")
    slider = json.loads(re.search(r'application/json"[^>]*>(.*?)</script>', (tmp_path / "report.html").read_text())[1])
    for stop in slider["stops"][1::5]:
        units = np.ones(6, int)
        units[stop["rows"]] += np.array([cell.replace(",", "") for cell in stop["figures"][0]], int)
        stated = float(re.search(r"to ([\d.]+)%", stop["texts"]["sentence"])[1]) / 100
        value = rm.evaluate(problem_of(table, target=0.5), units.tolist()).value
        assert stated <= value and 1 - stated == pytest.approx(1 - value, rel=0.1)


def test_the_order_of_the_rows_and_the_prices_change_no_demand():
    shuffled = LIST.sample(frac=1, random_state=0).assign(Price=3)
    demands = [{stage.stage: stage.demand for stage in stages_of(table)} for table in (LIST, LIST, shuffled)]
    # The fit's sums are rounded in another order.
    assert demands[0] == demands[1] == close(demands[2], rel=1e-4)


@pytest.mark.parametrize("units", [400, 20_000])
def test_a_surge_raises_its_own_stock_and_hardly_anothers(units):
    table = history("steady", parts=300, months=36)
    surged = table.copy()
    surged.iloc[7, -3] = units
    before, after = (
        spares_of(rm.solve(problem_of(own, target=None, defaults={"stage_target": 0.9}))) for own in (table, surged)
    )
    assert after[7] > units / 4 > 5 * before[7]
    assert np.delete(after, 7).sum() == pytest.approx(np.delete(before, 7).sum(), rel=0.04)


def test_one_bulk_order_on_a_short_list_is_not_expected_of_the_unused_parts():
    used = np.zeros((4, 24))
    used[0, ::2], used[1, 1::2], used[2, 10] = 2, 1, 500
    assert stages_of(table_of(used))[3].order_size < 2


def test_fractions_of_a_unit_run_a_shelf_short_too():
    keys = {"measure": "no-shortage", "limits": {"price": 99}}
    problem = problem_of(table_of([[0.04, 0.05, 0.03, 0.04] * 6, [0] * 24]), **keys)
    with_none, with_one = (rm.evaluate(problem, [units, 9]) for units in (1, 2))
    assert with_none.value < 0.2 and with_one.value > 0.999 and with_one.stages[1].order_size < 0.1


def test_the_likely_range_holds_the_value_of_parts_in_lots():
    table = table_of(np.random.default_rng(0).poisson(3, (100, 36)), lead=6).assign(MOQ=100)
    result = rm.solve(rm.Problem(table, **keys_for(table.iloc[:, :-1], 0.9)))
    assert result.promise.low < result.value < result.promise.high


def test_a_target_that_the_history_supports_is_not_put_in_doubt():
    result = rm.solve(problem_of(table_of([[1] * 36])))
    assert 0.95 < result.promise.supported < result.value and "(target 0.95)" in str(result)


@pytest.mark.parametrize("period", ["week", "quarter", "year"])
def test_a_ledger_comes_back_from_the_parts(period):
    ledger = pd.DataFrame({"Part": "p0", "Date": pd.date_range("2020-01-01", "2023-12-31", 60).date, "Qty": 2})
    problem = problem_of(LIST.iloc[:1]).replace(parts=LIST.iloc[:1, :3], history={"table": ledger, "period": period})
    assert rm.solve(problem.replace(parts=problem.parts)).shortfall == close(rm.solve(problem).shortfall)


def test_a_steady_part_alone_moves_smoothly_from_the_prior_to_its_own_history():
    tables = (table_of([[10] * months]) for months in (2, 4, 8, 16, 32, 64, 128))
    spares = [spares_of(rm.solve(problem_of(table)))[0] for table in tables]
    # Two months' use, with a lead time of one, is 20.
    assert spares == sorted(spares, reverse=True) and spares[0] > 50 and 19 <= spares[-1] <= 22


def test_dead_stock_is_forecast_to_stay_dead_and_new_parts_to_come():
    table = history("steady", parts=200, months=36)
    table.iloc[100:, 3:] = 0
    dead = stages_of(table)[199].chance_of_use
    table.iloc[100:150, -6:] = history("busy", parts=50, months=6).iloc[:, 3:].to_numpy()
    # Less than once in ten years; and then more than once a year.
    assert 0 < dead < 1 / 120 and stages_of(table)[199].chance_of_use > 1 / 12


def test_a_pool_is_forecast_as_one_part():
    pooled = pd.concat([LIST, LIST.iloc[:5]])
    summed = LIST.copy()
    pooled.iloc[-5:, 3:] = np.roll(LIST.iloc[:5, 3:], 1, axis=1)
    summed.iloc[:5, 3:] = LIST.iloc[:5, 3:].to_numpy() + pooled.iloc[-5:, 3:].to_numpy()
    problem = problem_of(pooled, pool="Part")
    expected = rm.solve(problem_of(summed))
    for same in (problem, problem.replace(parts=problem.parts)):
        assert rm.solve(same).shortfall == close(expected.shortfall)


def test_the_demand_is_in_the_result_and_the_order_list(tmp_path):
    result = rm.solve(problem_of(LIST))
    assert [stage.past_demand for stage in result.stages] == close(LIST.iloc[:, 3:].sum(axis=1) / 3)
    assert [12 * stage.chance_of_use * stage.order_size for stage in result.stages] == close(
        [stage.demand for stage in result.stages]
    )
    rm.save(result, path := tmp_path / "order.csv")
    written = pd.read_csv(path)["Recommended for demand: forecast a year"]
    assert written.tolist() == [round(stage.demand, 3) for stage in result.stages]
    again = rm.solve(rm.load(path, **keys_for(LIST)))
    assert (again.design, again.warnings) == (result.design, result.warnings)


def test_nine_years_in_ten_are_in_the_likely_range():
    table = history("steady", parts=60, months=60 + 12 * 100, seed=3)
    result = rm.solve(problem_of(table.iloc[:, :63]))
    replay = Replay(table, 60)
    met = np.clip(spares_of(result)[:, None] - replay.away, 0, replay.demanded)
    years = met.sum(axis=0).reshape(-1, 12).sum(axis=1) / replay.demanded.sum(axis=0).reshape(-1, 12).sum(axis=1)
    promise = result.promise
    assert promise.is_supported and promise.supported == result.value
    assert 0.75 < ((promise.low <= years) & (years <= promise.high)).mean() < 0.99
    assert f"{promise.low:.1%} to {promise.high:.1%}" in str(result)
    assert rm.solve(rm.Problem(LIST, **keys_for(LIST, estimate="plain"))).promise is None


def test_no_shortage_on_a_long_lumpy_list_is_not_printed_as_met():
    table = history("heavy-tailed", parts=700, months=96)
    result = rm.solve(problem_of(table.iloc[:, :39], measure="no-shortage"), gap=1e-3)
    achieved = (Replay(table, 36).away <= spares_of(result)[:, None]).all(axis=0).mean()
    assert not result.promise.is_supported and result.promise.supported < achieved + 0.1 < 0.95
    assert "NOT assured" in str(result) and "(target 0.95)" not in str(result)
    assert any("beyond-the-history" in text for text in result.warnings)


def test_a_target_beyond_the_history_is_not_assured_in_any_output(tmp_path):
    table = LIST.iloc[:6]
    problem = problem_of(table, target=0.9999)
    result = rm.solve(problem)
    # Half an order is unlike any so far.
    assert 1 - result.promise.supported == pytest.approx(0.5 / np.count_nonzero(table.iloc[:, 3:]), rel=0.2)
    assert rm.evaluate(problem, result.design).promise.supported == result.promise.supported
    assert rm.frontier(problem, points=3).attrs["supported"] == close(result.promise.supported)
    rm.save(result, tmp_path / "report.html")
    assert re.search(r'id="sentence">[^<]*not assured', (tmp_path / "report.html").read_text())


def test_a_failed_backtest_limits_the_promise():
    table = LIST.copy()
    table.iloc[:, -12:] *= 8
    result = rm.solve(problem_of(table))
    assert result.promise.supported == close(result.backtest["rows"][0]["achieved"]) and "NOT assured" in str(result)


@pytest.mark.parametrize("code", ["surge-in-history", "not-calibrated"])
def test_a_file_that_confirms_a_warning_of_the_old_calibration_still_opens(code):
    assert problem_of(LIST, confirm=[code]).warnings == []
