import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relmilp as rm
from tests import oracle
from tests.support import close, refusal, units

MISSION = 1000
MODELS = {
    "active": {},
    "active, common cause": {"common_cause": 0.001},
    "cold": {"redundancy": "standby"},
    "spares, duty cycle and K-factor": {"redundancy": "spares", "duty_cycle": 0.3, "k_factor": 1.7},
    "switch": {"redundancy": "standby", "switch": 0.999999},
    "poor switch": {"redundancy": "standby", "switch": 0.6, "common_cause": 0.2},
    "warm": {"redundancy": "standby", "dormant": 0.25},
    "barely warm": {"redundancy": "standby", "dormant": 1e-6},
    "hot": {"redundancy": "standby", "dormant": 1},
    "warm, switch": {"redundancy": "standby", "dormant": 0.4, "switch": 0.97},
    "warm, twelve nines switch": {"redundancy": "standby", "dormant": 0.4, "switch": 0.999999999999},
    "error factor": {"redundancy": "spares", "error_factor": 3},
    "small error factor": {"redundancy": "spares", "error_factor": 1.001},
    "error factor, switch": {"redundancy": "standby", "error_factor": 10, "switch": 0.99},
}


def unreliability(row, n):
    return rm.evaluate(rm.Problem([{"part": "a", **row}], mission=MISSION), [n]).unreliability


def assert_precise(row, n):
    expected = float(1 - oracle.stage_reliability(row, n, MISSION))
    assert unreliability(row, n) == pytest.approx(expected, rel=1e-9, abs=1e-30)


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=settings().max_examples // 2)
@given(exponent=st.floats(-15, 1.5), k=st.sampled_from([1, 2, 7, 40]), spares=st.integers(0, 25))
def test_against_mpmath(name, exponent, k, spares):
    assert_precise({**MODELS[name], "failure_rate": 10**exponent / MISSION, "quantity": k}, k + spares)


@pytest.mark.parametrize("failures", [0, 1, 300])
@pytest.mark.parametrize("spares", [0, 2, 9])
def test_field_data(failures, spares):
    assert_precise({"redundancy": "spares", "failures": failures, "hours": 4e5, "quantity": 2}, 2 + spares)


@pytest.mark.parametrize("n", [1, 3, 12])
@pytest.mark.parametrize("size", [1e-15, 1e-6, 0.01])
def test_failure_modes(n, size):
    assert_precise({"redundancy": "modes", "fails_if_any": [size, 2 * size], "fails_if_all": [0.05, size]}, n)


def test_no_nine_is_lost():
    assert unreliability({"reliability": 0.999999999999999}, 1) == close(1e-15)
    assert unreliability({"reliability": "99.99999999999999999 %"}, 1) == close(1e-19)
    assert unreliability({"reliability": 1.0}, 1) == 0
    assert unreliability({"reliability": 0}, 3) == 1


def test_k_of_n_mixed_parts():
    parts = [{"stage": "s", "part": name, "unreliability": q, "quantity": 3} for name, q in (("a", 1e-5), ("b", 2e-4))]
    expected = 1 - oracle.at_least(3, [1 - oracle.exact(1e-5)] * 4 + [1 - oracle.exact(2e-4)] * 2)
    assert rm.evaluate(rm.Problem(parts, mixing=True), {"s": {"a": 4, "b": 2}}).unreliability == close(float(expected))


def simulate(rates, k, n, dormant, switch, random):
    """Follow every unit's remaining life. A waiting unit uses its life up more slowly."""
    life = random.exponential(size=(len(rates), n)) / rates[:, None]
    working = np.tile(np.arange(n) < k, (len(rates), 1))
    waiting, left, lost, runs = (
        ~working,
        np.full(len(rates), float(MISSION)),
        np.zeros(len(rates), bool),
        np.arange(len(rates)),
    )
    for _ in range(n + 1):
        until = np.where(working, life, np.inf)
        step, failed = np.minimum(until.min(axis=1), left), until.argmin(axis=1)
        happens = (step < left) & ~lost
        life, left = life - step[:, None] * (working + dormant * waiting), left - step
        waiting &= life > 0
        lost |= happens & (~waiting.any(axis=1) | (random.random(len(rates)) > switch))
        swap, spare = happens & ~lost, waiting.argmax(axis=1)
        working[runs[swap], failed[swap]], working[runs[swap], spare[swap]] = False, True
        waiting[runs[swap], spare[swap]] = False
    return lost.mean()


@pytest.mark.parametrize(
    "row",
    [
        {"mtbf": 1500},
        {"mtbf": 1500, "switch": 0.9},
        {"mtbf": 1500, "dormant": 0.5},
        {"mtbf": 1500, "dormant": 0.5, "switch": 0.9},
        {"mtbf": 1500, "error_factor": 4},
        {"mtbf": 1500, "error_factor": 4, "switch": 0.9},
        {"failures": 0, "hours": 900},
    ],
    ids=str,
)
def test_against_a_simulation(row):
    random, runs = np.random.default_rng(0), 200_000
    if "failures" in row:
        rates = random.gamma(row["failures"] + 0.5, 1 / row["hours"], runs)
    elif "error_factor" in row:
        shape = 1 / math.expm1((math.log(row["error_factor"]) / 1.645) ** 2)
        rates = random.gamma(shape, 1 / row["mtbf"] / shape, runs)
    else:
        rates = np.full(runs, 1 / row["mtbf"])
    observed = simulate(rates, 2, 5, row.get("dormant", 0), row.get("switch", 1), random)
    standard_error = math.sqrt(observed * (1 - observed) / runs)
    assert abs(unreliability({**row, "redundancy": "standby", "quantity": 2}, 5) - observed) < 4 * standard_error


@pytest.mark.parametrize(("life", "scheduled"), [(300, 0), (299, 2), (100, 4), ("4 d", 6)])
def test_scheduled_replacements_use_resources_and_are_not_in_n(life, scheduled):
    row = {"part": "a", "mtbf": 5000, "quantity": 2, "duty_cycle": 0.3, "life_limit": life, "mass": 1.5}
    result = rm.evaluate(rm.Problem([row], mission=MISSION, defaults={"redundancy": "spares"}), [3])
    assert (result.stages[0]["scheduled"], result.stages[0]["spares"], result.use["mass"]) == (
        scheduled,
        1,
        1.5 * (1 + scheduled),
    )


def test_a_function_for_the_reliability():
    row = {"part": "a", "reliability": lambda n: [0.5, 0.9, 0.7][n - 1], "cost": 1, "max_units": 3}
    assert units(rm.solve(rm.Problem([row], limits={"cost": 9}))) == [2]
    with refusal("n = 2", "probability"):
        rm.solve(rm.Problem([row | {"reliability": lambda n: 0.6 * n}], limits={"cost": 9}))
