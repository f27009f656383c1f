import pytest

import relmilp as rm
from tests.support import close, model, refusal

PUMPS = [
    {"stage": "pump", "part": "rotary", "reliability": 0.9, "cost": 3},
    {"stage": "pump", "part": "piston", "reliability": 0.8, "cost": 2},
    {"stage": "valve", "reliability": 0.95, "cost": 1},
]


def test_a_mix():
    result = rm.evaluate(rm.Problem(PUMPS, mixing=True), {"pump": {"rotary": 1, "piston": 2}, "valve": 1})
    assert (result.status, result.reliability, result.use) == ("feasible", close(0.996 * 0.95), {"cost": 8})
    assert (result.stages[0]["one_more"], result.stages[0]["one_fewer"]) == close((1 - 0.9996 * 0.95, 1 - 0.98 * 0.95))


def test_a_design_over_its_limit_is_not_called_infeasible():
    result = rm.evaluate(model("satellite", target=0.9), [3, 3, 3, 1])
    assert result.status == "violated"
    assert result.violations == close({"weight": 3, "reliability": 0.9 - 0.973 * 0.992 * 0.984375 * 0.88})


def test_units_outside_the_bounds_are_noted():
    result = rm.evaluate(model("satellite"), [5, 1, 1, 1])
    assert (result.status, result.notes) == ("violated", ['Outside the bounds on units: "Component 1".'])


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"pump": 2, "valve": 1}, ["rotary", "piston"]),
        ({"pump": {"rotary": 1}}, ["valve"]),
        ({"pump": {"rotory": 1}, "valve": 1}, ["rotary"]),
        ({"pump": {"rotary": 1}, "valv": 1}, ["valve"]),
        ({"pump": {"rotary": 1}, "valve": 1.5}, ["1.5"]),
        ({"pump": {"rotary": 1}, "valve": -1}, ["-1"]),
        ({"pump": {"rotary": 1}, "valve": 0}, ["valve", "installed"]),
        ({"pump": {"rotary": 1, "piston": 1}, "valve": 1}, ["mixing"]),
    ],
)
def test_bad_designs(design, words):
    with refusal(*words):
        rm.evaluate(rm.Problem(PUMPS), design)


def test_a_repeated_name_is_listed():
    problem = rm.Problem([{"part": "valve", "reliability": 0.9}] * 2)
    assert rm.evaluate(problem, {"valve #1": 1, "valve #2": 2}).reliability == close(0.9 * 0.99)
    with refusal("valve #1", "valve #2"):
        rm.evaluate(problem, {"valve": 1})


def test_todays_stock_against_the_optimum():
    parts = [
        {"part": "a", "reliability": 0.5, "mass": 1, "Stock": 0},
        {"part": "b", "reliability": 0.9, "mass": 2, "Stock": 3},
    ]
    result = rm.evaluate(rm.Problem(parts, stock=""), spares_column="stock", compare=True)
    # One a and four b weigh 9 for 0.49995. Two a and one b weigh 4 for 0.675; five and two weigh 9.
    least = 1 - 0.96875 * 0.99
    assert result.comparison["mass"] == close(
        {"least_use": 4, "saving": 5 / 9, "least_unreliability": least, "least_shortfall": least, "proved": True}
    )
    assert "the same confidence for 56% less mass" in result.notes[0]
