"""What every stage model claims, and the searches rely on. A new model needs examples here."""

import numpy as np
import pytest

import relmilp as rm
from relmilp.api.problem import data_of
from relmilp.model.measures import MEASURES
from relmilp.model.stages import MODELS
from tests import long_run_oracle, oracle
from tests.support import close

MISSION, MOST_SPARES = 1000, 60
RATES = [{"mtbf": 300}, {"unreliability": 1e-4, "quantity": 3}, {"failure_rate": 2e-4, "common_cause": 0.05}]
WAITING = [
    *RATES,
    {"mtbf": 900, "switch": 0.9, "quantity": 2, "common_cause": 0.01},
    {"mtbf": 900, "switch": 0.97, "dormant": 0.4},
    {"mtbf": 900, "switch": 0.9, "error_factor": 5, "quantity": 2},
    {"failures": 1, "hours": 4000, "switch": 0.99, "k_factor": 2, "duty_cycle": 0.7},
    {"failure_rate": 0},
]
REPAIRED = [
    *({"mtbf": 300, "mttr": 20}, {"mtbf": 100, "mttr": 40, "quantity": 4, "crews": 1}, {"mtbf": 9, "mttr": 0}),
    # The crew barely keeps up, so thousands of units still gain something.
    *({"mtbf": 1000, "mttr": 999, "crews": 1}, {"mtbf": 1, "mttr": 3000}),
]
LIVES = [{"weibull_shape": 3, "weibull_scale": 700, "quantity": 2, "age": 500}, {"gamma_shape": 0.6, "mtbf": 400}]
# By what selects the model.
EXAMPLES = {
    'redundancy "active"': [*RATES, {"reliability": 1}, {"reliability": 0}],
    'redundancy "standby"': [{"redundancy": "standby", **row} for row in WAITING],
    'redundancy "spares"': [{"redundancy": "spares", **row} for row in WAITING],
    'redundancy "modes"': [
        {"redundancy": "modes", "fails_if_all": all_, "fails_if_any": any_}
        for all_, any_ in (([0.4], [0.004]), ([0.001], [0.03, 0.02]), ([0.7, 0.5], [0]), ([0], [0]))
    ],
    "spares that may run out": [{"mtbf": 300, "quantity": 2}],  # Those of shortages.py, where it is installed.
    "spares that are resupplied": [
        {"mtbf": 300, "lead_time": 900, "mttr": 5, "quantity": 2},
        {"mtbf": 300, "lead_time": 90, "variance_to_mean": 4},
        {"failures": 0, "hours": 500, "lead_time": 90},
        {"failure_rate": 0, "lead_time": 90},
    ],
    # At a single site, where the formulas are those of the row above. test_sites.py has several.
    "sites": [{"mtbf": 300, "lead_time": 900, "mttr": 5, "quantity": 2}, {"failure_rate": 0, "lead_time": 90}],
    "active units that are repaired in place": REPAIRED,
    "standby units that are repaired in place": [
        {"redundancy": "standby", "dormant": dormant, **row} for row in REPAIRED for dormant in (0, 0.2)
    ],
    "active units with a life distribution": [*LIVES, {"weibull_shape": 10, "mtbf": 100}],
    "standby units with a life distribution": [{"redundancy": "standby", "switch": 0.9, **row} for row in LIVES],
    "spares with a life distribution": [
        {"redundancy": "spares", **row} for row in (*LIVES, LIVES[1] | {"k_factor": 0})
    ],
    "units": [{"units": 2, "reliability": 0.9}, {"units": 0, "mtbf": 700}],
    "units with a shortfall": [{"units": 2, "shortfall": 0.004}, {"units": 1, "shortfall": 0}],
    "a reliability function": [{"unreliability": lambda n: 0.1 + n % 3 / 4}, {"reliability": lambda n: 1 - 0.7**n}],
}
CASES = [
    (model, measure.name, row) for model in MODELS for measure in model.measures for row in EXAMPLES[model.chosen_by]
]


@pytest.fixture(params=CASES, ids=lambda case: type(case[0]).__name__)
def stage(request):
    """The model, its row, the parts, and the row's index and units for every size."""
    model, measure, row = request.param
    # The other row makes sure that a model reads its own.
    other = {"redundancy": "standby", "switch": 0.5} if measure == "reliability" else {}
    other |= {"lead_time": 33} if MEASURES[measure].is_long_run else {}
    rows = [{"part": "other", "mtbf": 77, "quantity": 4, **other}, {"part": "a", **row}]
    sites = [{"site": "here", "fleet": 1}] if model.chosen_by == "sites" else None
    parts = data_of(rm.Problem(rows, mission=MISSION, measure=measure, sites=sites, batches=False)).system.parts
    assert parts.models[parts.model_of_row[1]] is model
    n = np.arange(parts.lowest[1], min(parts.highest[1], parts.lowest[1] + MOST_SPARES) + 1).astype(np.int64)
    return model, row, parts, np.ones_like(n), n


def unreliability(row, units, _):
    return 1 - max(oracle.stage_reliability(row, units, MISSION), 0)


def long_run_shortfall(row, units, measure):
    if "shortfall" in row:
        return row["shortfall"]
    return long_run_oracle.shortfall_of(long_run_oracle.stage_value(row, units, measure), measure)


# For each measure, a stage's shortfall from its row, its units and the measure's name.
ORACLES = {"reliability": unreliability}
ORACLES |= dict.fromkeys(["availability", "fill-rate", "no-shortage", "backorders"], long_run_shortfall)


# Lives have oracles of their own, in test_wear_out.py.
@pytest.mark.parametrize("stage", [case for case in CASES if "life" not in case[0].chosen_by], indirect=True)
def test_it_matches_the_oracle(stage):
    model, row, parts, rows, n = stage
    for units, loss in zip(n.tolist(), parts.loss(rows, n), strict=True):
        expected = ORACLES[parts.measure.name](row, units, parts.measure.name)
        if model.chosen_by == "sites" and expected < 1e-11:
            # Its distributions end at a chance of 2e-22, so docs/guides/sites.md promises an absolute error.
            assert abs(loss - float(expected)) < 1e-20
            continue
        assert np.isinf(loss) == (expected >= 1 and row.get("redundancy") == "modes")
        assert parts.measure.shortfall(parts.own_losses(np.array([0, loss]))[1]) == close(float(expected))


def test_its_floor_is_a_floor(stage):
    _, _, parts, rows, n = stage
    least_from_each_size_on = np.minimum.accumulate(parts.loss(rows, n)[::-1])[::-1]
    assert (parts.loss_floor(rows, n)[:-1] <= least_from_each_size_on[1:] * (1 + 1e-13)).all()


def test_its_floor_holds_far_out_and_is_reached(stage):
    """A floor that is too high cuts off designs, and one that is too low leaves the units with no bound."""
    model, _, parts, rows, n = stage
    if len(n) == 1 or not model.is_monotone:
        return
    far = np.array([100, 1000, 3000, 10_000, 1_000_000])
    floor, losses = parts.loss_floor(rows[:1], n[:1])[0], parts.loss(rows[:5], far)
    assert (floor <= losses * (1 + 1e-13)).all()
    assert floor == pytest.approx(losses[-1], rel=1e-9, abs=1e-30)


def test_its_claim_to_be_monotone_is_true(stage):
    model, _, parts, rows, n = stage
    losses = parts.loss(rows, n)
    assert not model.is_monotone or (losses[1:] <= losses[:-1] * (1 + 1e-13)).all()


def test_where_it_claims_a_best_size_the_floor_shows_it(stage):
    _, _, parts, rows, n = stage
    is_shown = len(n) == 1 or parts.loss_floor(rows, n)[-1] >= parts.loss(rows, n).min()
    assert is_shown or not parts.has_a_best_size(rows[:1])[0]


def test_the_report_can_describe_it(stage):
    model, _, parts, _, _ = stage
    assert any(np.broadcast_to(rows, len(parts))[1] for rows in model.assumptions(parts).values())
