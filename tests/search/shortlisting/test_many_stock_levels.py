"""Lists whose parts have hundreds of stock levels, against a dynamic programme over every whole budget."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import relmilp as rm
from tests.support import close

UNITS = {"demand": "1/y", "lead_time": "y"}


def lumpy_parts(seed, count, most_demand):
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "part": [f"p{i}" for i in range(count)],
            "demand": np.geomspace(1, most_demand, count).round(1),
            "lead_time": 1,
            "variance_to_mean": random.integers(50, 400, count),
            "cost": random.integers(1, 6, count),
        }
    )


def least_waiting_share(parts, most):
    """For each budget up to `most`."""
    least = np.zeros(most + 1)
    for row in parts.itertuples():
        away = stats.nbinom(row.demand / (row.variance_to_mean - 1), 1 / row.variance_to_mean)
        losses = away.sf(np.arange(most // row.cost + 1) - 1) * row.demand / parts["demand"].sum()
        before, least = least, np.full(most + 1, np.inf)
        for spares, loss in enumerate(losses):
            spent = spares * row.cost
            np.minimum(least[spent:], before[: most + 1 - spent] + loss, out=least[spent:])
    return least


@pytest.mark.parametrize("seed", range(4))
def test_a_fill_rate_is_proved(seed):
    parts = lumpy_parts(seed, 16, 900)
    least = least_waiting_share(parts, 14_000)
    keys = {"measure": "fill-rate", "batches": False, "units": UNITS}
    cheapest = rm.solve(rm.Problem(parts, **keys, minimize="cost", target=0.8))
    assert (cheapest.status, cheapest.use["cost"]) == ("optimal", np.flatnonzero(least <= 0.2)[0])
    best = rm.solve(rm.Problem(parts, **keys, limits={"cost": 14_000}))
    assert (best.status, best.shortfall) == ("optimal", close(least[-1], 1e-8))
    too_little = rm.Problem(parts, **keys, target=0.8, limits={"cost": cheapest.use["cost"] - 1})
    assert rm.solve(too_little).status == "infeasible"


def test_a_long_list_has_a_design_at_once_and_a_true_gap_soon():
    keys = {"measure": "fill-rate", "batches": False, "units": UNITS}
    problem = rm.Problem(lumpy_parts(0, 400, 3000), **keys, minimize="cost", target=0.95)
    best = rm.solve(problem)
    assert best.status == "optimal"
    for seconds in (0, 0.1, 0.3):
        result = rm.solve(problem, time_limit=seconds)
        assert result.value >= 0.95 and result.use["cost"] < 1.05 * best.use["cost"]
        assert result.gap is None or result.use["cost"] * (1 - result.gap) <= best.use["cost"] * (1 + 1e-12)


def test_multipliers_that_a_spreadsheet_worked_out(table):
    rows = "".join(f"p{i},0.9,{(1001 + 7 * i) * 0.001!r}\n" for i in range(150))
    assert "000000" in rows
    problem = rm.load(table(f"part,reliability,cost\n{rows}"), limits={"cost": 228.375})
    assert rm.evaluate(problem, [1] * 150).use["cost"] == 228.375
    assert any("15 digits" in note for note in problem.notes)
