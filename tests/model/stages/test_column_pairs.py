"""Every pair of columns and keys that can meet in a row, against the oracles. A pair with no model is refused."""

import itertools

import mpmath
import pytest

import relmilp as rm
from tests import long_run_oracle, oracle
from tests.support import close

MISSION = 1000
KEYS = ("rate_factor", "fleet")
SCALING = {"quantity": 3, "duty_cycle": 0.4, "k_factor": 1.7, "rate_factor": 2.5, "fleet": 4}
OF_A_MISSION = SCALING | {"mission": 650}
WAITING = {
    "switch": 0.9,
    "dormant": 0.3,
    "dormant_rate": 1e-4,
    "error_factor": 3,
    "common_cause": 0.1,
    "life_limit": 170,
}
WEIBULL = {"weibull_shape": 2.5, "weibull_scale": 2000}
KINDS = {
    "active": ({"mtbf": 3000, "redundancy": "active"}, OF_A_MISSION | {"common_cause": 0.1}),
    "standby": ({"mtbf": 3000, "redundancy": "standby"}, OF_A_MISSION | WAITING),
    "spares": ({"failure_rate": 3e-4, "redundancy": "spares"}, OF_A_MISSION | WAITING),
    "wearing active": (WEIBULL | {"redundancy": "active"}, OF_A_MISSION | {"age": 900}),
    "wearing spares": (WEIBULL | {"redundancy": "spares"}, OF_A_MISSION | {"age": 900, "switch": 0.9}),
    "stocked": ({"mtbf": 3000, "lead_time": 200}, SCALING | {"mttr": 5, "variance_to_mean": 2, "error_factor": 3}),
    "repaired": (
        {"mtbf": 300, "mttr": 20, "redundancy": "standby"},
        SCALING | {"crews": 1, "dormant": 0.3, "dormant_rate": 1e-3},
    ),
}
NO_MODEL = [{"error_factor", other} for other in ("dormant", "dormant_rate", "variance_to_mean")]
PAIRS = [(kind, pair) for kind, (_, extras) in KINDS.items() for pair in itertools.combinations(extras, 2)]


def wearing_reliability(row):
    """With one spare. Times are in characteristic lives, and an age is running time that is already past."""
    shape, age = row["weibull_shape"], mpmath.mpf(row.get("age", 0)) / row["weibull_scale"]
    stress = row.get("duty_cycle", 1) * row.get("k_factor", 1) * row.get("rate_factor", 1)
    time = mpmath.mpf(row.get("mission", MISSION)) * stress / row["weibull_scale"]

    def survives(start, length):
        return mpmath.exp(start**shape - (start + length) ** shape)

    needed = row.get("quantity", 1)
    if row["redundancy"] == "active":
        return oracle.at_least(needed, [survives(age, time)] * needed + [survives(0, time)])
    sockets = needed * row.get("fleet", 1)
    one = mpmath.quad(lambda t: shape * (age + t) ** (shape - 1) * survives(age, t) * survives(0, time - t), [0, time])
    return survives(age, time) ** sockets + sockets * row.get("switch", 1) * one * survives(age, time) ** (sockets - 1)


@pytest.mark.parametrize(("kind", "pair"), PAIRS, ids=str)
def test_pair(kind, pair):
    base, extras = KINDS[kind]
    row = base | {name: extras[name] for name in pair}
    measure = "availability" if kind in ("stocked", "repaired") else "reliability"
    keys = {"measure": measure, "mission": MISSION} | {name: row[name] for name in KEYS if name in row}
    parts = [{"part": "a", "cost": 1} | {name: value for name, value in row.items() if name not in KEYS}]
    if set(pair) in NO_MODEL:
        with pytest.raises(rm.InputError, match="error_factor"):
            rm.Problem(parts, **keys)
        return
    units = row.get("quantity", 1) + 1
    result = rm.evaluate(rm.Problem(parts, **keys), [units])
    if measure == "availability":
        expected = long_run_oracle.stage_value(row, units, measure)
    else:
        one = wearing_reliability(row) if "weibull_shape" in row else oracle.stage_reliability(row, units, MISSION)
        expected = one if row["redundancy"] == "spares" else one ** row.get("fleet", 1)
    assert result.shortfall == close(float(1 - expected), 1e-7)
    assert result.stages[0]["scheduled"] == oracle.scheduled_replacements(keys, row)


@pytest.mark.parametrize("redundancy", ["active", "spares"])
def test_twice_the_rates_halve_the_whole_life(redundancy):
    row = WEIBULL | {"redundancy": redundancy, "age": 900, "duty_cycle": 0.4, "min_units": 2, "max_units": 2}
    problem = rm.Problem([{"part": "a"} | row], mission=MISSION, rate_factor=1.5)
    frame = rm.sensitivity(problem).set_index("change")
    for change, scale in (("rates doubled", 1000), ("rates halved", 4000)):
        expected = wearing_reliability(row | {"weibull_scale": scale, "rate_factor": 1.5})
        assert frame.loc[change, "design_unreliability"] == close(float(1 - expected), 1e-7)


@pytest.mark.parametrize("order", [1, -1])
def test_a_pool_of_a_weibull_row_and_a_constant_rate(order):
    rows = [WEIBULL | {"part": "old", "age": 900}, {"part": "plain", "mtbf": 3000, "quantity": 2}][::order]
    defaults = {"redundancy": "spares", "switch": 0.9}
    problem = rm.Problem([row | {"key": "P"} for row in rows], mission=MISSION, pool="key", defaults=defaults)
    none_of_the_old = mpmath.exp(mpmath.mpf(0.45) ** 2.5 - mpmath.mpf(0.95) ** 2.5)
    at_most_one_of_the_old = wearing_reliability(WEIBULL | defaults | {"age": 900})
    mean = mpmath.mpf(2) / 3
    expected = mpmath.exp(-mean) * (at_most_one_of_the_old + none_of_the_old * mean * 0.9)
    assert rm.evaluate(problem, [4]).reliability == close(float(expected), 1e-7)


def test_bounds_hold_for_a_pool_as_a_whole():
    defaults = {"redundancy": "spares", "mtbf": 10_000, "cost": 1, "min_units": 4, "max_spares": 2}
    rows = [{"part": "left", "key": "P"}, {"part": "right", "key": "P"}]
    result = rm.solve(rm.Problem(rows, mission=MISSION, pool="key", limits={"cost": 10}, defaults=defaults))
    assert result.design == {"P": {"P": 4}}
    assert result.reliability == close(float(mpmath.exp(-0.2) * (1 + 0.2 + 0.02)))


def test_a_constant_rate_in_such_a_pool_is_held_to_the_limits_of_a_life():
    rows = [WEIBULL | {"part": "old", "key": "P"}, {"part": "plain", "mtbf": 0.01, "key": "P"}]
    with pytest.raises(rm.InputError, match="mean lives"):
        rm.Problem(rows, mission=MISSION, pool="key", defaults={"redundancy": "spares"})
