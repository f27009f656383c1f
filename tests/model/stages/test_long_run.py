"""The stocked and the repaired stage, against 60-digit arithmetic and against simulations of failing units."""

import heapq
import itertools
import random

import numpy as np
import pytest

import relmilp as rm
from relmilp.api.problem import data_of
from tests import long_run_oracle as exact
from tests.support import close


def shortfalls(row, measure, units):
    parts = data_of(rm.Problem([{"part": "a", **row}], measure=measure, batches=False)).system.parts
    return parts.measure.shortfall(parts.loss(np.zeros(len(units), np.int64), np.array(units))).tolist()


SPREADS = [
    {},
    {"variance_to_mean": 1.000001},
    {"variance_to_mean": 1.5},
    {"variance_to_mean": 30},
    {"error_factor": 1.1},
]
PIPELINES = [(mean, spread) for mean in (1e-9, 0.03, 2.5, 170, 10_000) for spread in SPREADS]


@pytest.mark.parametrize(("mean", "spread"), [*PIPELINES, (2.5, {"error_factor": 10}), (99_000, {})], ids=str)
def test_stock_down_to_1e_15(mean, spread):
    row = {"quantity": 40_000, "failure_rate": mean / 40_000 / 1000, "lead_time": 1000, **spread}
    for measure in exact.STOCK_MEASURES if mean < 1000 else ("fill-rate", "backorders"):
        all_exact = (float(exact.shortfall_of(value, measure)) for value in exact.stocked_values(row, measure))
        expected = list(itertools.takewhile(lambda shortfall: shortfall > 1e-17, all_exact))
        found = shortfalls(row, measure, range(40_000, 40_000 + len(expected)))
        assert np.abs(np.array(found) / expected - 1).max(initial=0) < 1e-9


@pytest.mark.parametrize("waiting", [{}, *({"redundancy": "standby", "dormant": d} for d in (0, 1e-5, 0.3))], ids=str)
@pytest.mark.parametrize(
    ("quantity", "mttr", "crews"),
    [
        (1, 1e-6, {}),
        (3, 30, {}),
        (4, 249, {"crews": 1}),
        (4, 250, {"crews": 1}),
        (4, 900, {"crews": 3}),
        (500, 9, {"crews": 7}),
    ],
)
def test_repair_down_to_1e_15(waiting, quantity, mttr, crews):
    row = {"quantity": quantity, "mtbf": 1000, "mttr": mttr, **crews, **waiting}
    units = [quantity + spares for spares in (0, 1, 2, 3, 5, 9, 17, 40, 300)]
    expected = [float(1 - exact.repaired_availability(row, n)) for n in units]
    assert shortfalls(row, "availability", units) == close(expected, 1e-11)


def test_a_crew_that_only_just_keeps_up_needs_thousands_of_cold_units():
    """Every number of working units from 4 up is then equally likely."""
    row = {"part": "a", "redundancy": "standby", "quantity": 4, "mtbf": 1000, "mttr": 250, "crews": 1}
    units = rm.solve(rm.Problem([row], measure="availability", target=0.999)).stages[0]["units"]
    assert exact.repaired_availability(row, units - 1) < 0.999 <= exact.repaired_availability(row, units)
    assert units > 2000


@pytest.mark.parametrize("redundancy", ["active", "standby"])
def test_a_crew_that_cannot_keep_up_sets_a_floor(redundancy):
    row = {"part": "a", "redundancy": redundancy, "quantity": 4, "mtbf": 100, "mttr": 40, "crews": 1}
    limit = float(exact.repaired_availability(row, 400))
    beyond = rm.solve(rm.Problem([row], measure="availability", target=limit * 1.000001))
    assert beyond.status == "infeasible"
    units = rm.solve(rm.Problem([row], measure="availability", target=limit * 0.999999)).stages[0]["units"]
    assert exact.repaired_availability(row, units - 1) < limit * 0.999999 <= exact.repaired_availability(row, units)


def simulated_stock(draw, demands, batch, spares):
    """Demands come in batches, once an hour, and each unit is away for 0.5 to 3.5 hours."""
    now, away, met, owed, short = 0.0, [], [], 0.0, 0.0
    while len(met) < demands:
        until = now + draw.expovariate(1)
        while now < until:
            step = min(away[0] if away else until, until)
            owed += (step - now) * max(len(away) - spares, 0)
            short += (step - now) * (len(away) > spares)
            now = step
            while away and away[0] <= now:
                heapq.heappop(away)
        back = now + draw.uniform(0.5, 3.5)
        for _ in range(batch()):
            met.append(len(away) < spares)
            heapq.heappush(away, back)
    return {"fill-rate": np.mean(met), "no-shortage": 1 - short / now, "backorders": owed / now}


def test_stock_against_a_simulation():
    """The lead time is not exponential: only its mean matters."""
    found = simulated_stock(random.Random(1), 60_000, lambda: 1, spares=3)
    problem = rm.Problem([{"part": "a", "mtbf": 100, "lead_time": 2}], measure="availability", fleet=100)
    measures = rm.evaluate(problem, [4]).measures
    assert {name: measures[name] for name in found} == close(found, 0.03)
    assert 1 - measures["availability"] == close(found["backorders"] / 100, 0.03)


def test_lumpy_demand_against_a_simulation():
    """Batches of a logarithmic size make the number away negative binomial, here with a variance of twice the mean."""
    sizes = iter(np.random.default_rng(1).logseries(0.5, 100_000).tolist())
    found = simulated_stock(random.Random(1), 80_000, lambda: next(sizes), spares=3)
    row = {"part": "a", "demand": f"{1 / np.log(2)} /h", "lead_time": 2, "variance_to_mean": 2}
    measures = rm.evaluate(rm.Problem([row], measure="backorders"), [4]).measures
    assert [measures[name] for name in ("no-shortage", "backorders")] == close(
        [found["no-shortage"], found["backorders"]], 0.03
    )


@pytest.mark.parametrize(("waiting", "crews"), [(1, 5), (1, 2), (0.3, 1), (0, 2)])
def test_repair_against_a_simulation(waiting, crews):
    """Five units, of which three must work. Each uses up a life of its own, and queues for a crew."""
    draw, now, down = random.Random(2), 0.0, 0.0
    lives, repairs = [draw.expovariate(1) for _ in range(5)], []
    for _ in range(60_000):
        speeds = [1 if place < 3 else waiting for place in range(len(lives))]
        step = min([life / speed for life, speed in zip(lives, speeds, strict=True) if speed] + repairs[:crews])
        now, down = now + step, down + step * (len(lives) < 3)
        lives = [life - speed * step for life, speed in zip(lives, speeds, strict=True)]
        repairs[:crews] = [left - step for left in repairs[:crews]]
        failed, repaired = (sum(left < 1e-12 for left in group) for group in (lives, repairs))
        lives = [life for life in lives if life >= 1e-12] + [draw.expovariate(1) for _ in range(repaired)]
        repairs = [left for left in repairs if left >= 1e-12] + [draw.expovariate(1 / 0.4) for _ in range(failed)]
    row = {"quantity": 3, "mtbf": 1, "mttr": 0.4, "crews": crews}
    row |= {} if waiting == 1 else {"redundancy": "standby", "dormant": waiting}
    assert shortfalls(row, "availability", [5]) == close([down / now], 0.04)
