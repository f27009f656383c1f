"""The worked problems, against the answers in docs/explanation/models.md: from papers or exhaustive search."""

import csv
import tomllib

import pytest

import relmilp as rm
from tests import long_run_oracle, oracle
from tests.support import MODELS, assert_best, close, model, units


@pytest.mark.parametrize(
    ("name", "weight"),
    [("refrigerant", 17.6), ("cryogenic", 22.5), ("carbonization", 32.6), ("water", 22.16), ("life-support", 83.96)],
)
def test_life_support(name, weight):
    assert rm.solve(model(name)).use == {"weight": weight}


def test_the_printed_cryogenic_design_misses_its_target():
    result = rm.evaluate(model("cryogenic"), [2, 2, 2, 2, 3, 3, 4, 5, 4, 5, 1])
    assert (result.status, result.use, result.reliability) == ("violated", {"weight": 22}, close(0.9999535, 1e-7))


def test_failure_modes():
    result = rm.solve(model("failure-modes"))
    assert (units(result), result.use["cost"], result.reliability) == (
        [4, 3, 1],
        close(10.9315, 1e-5),
        close(0.76796, 1e-5),
    )


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("goals-1.1", 9),
        ("goals-3.1", 12),
        ("goals-5.3", 5),
        ("goals-5.4", 5),
        ("bridge-linear", 5),
        ("bridge-nonlinear", 5),
        ("bridge-coupled", 5),
    ],
)
def test_against_brute_force(name, most):
    keys = tomllib.loads((MODELS / f"{name}.toml").read_text()) | {"defaults": {"max_units": most}}
    assert_best(rm.solve(model(name)), keys, oracle.all_designs(keys, keys["limits"]))


def test_the_printed_network_designs():
    assert rm.evaluate(model("bridge-linear"), [1, 2, 4, 1, 1]).reliability == close(0.98849, 1e-5)
    assert rm.evaluate(model("seven-edge"), [1, 2, 3, 3, 2, 3, 5]).reliability == close(0.99942, 1e-5)


def cheapest_by_dynamic_programme(stages, target):
    """Each stage is a list of (cost, availability). For each total cost, only the best availability is kept."""
    best = {0: 1.0}
    for options in stages:
        grown = sorted((total + cost, -value * own) for total, value in best.items() for cost, own in options)
        best, record = {}, 0.0
        for total, negated in grown:
            if -negated > max(record, target):
                best[total] = record = -negated
    return min(best.items())


def test_the_bus_fleet():
    stages = []
    for cells in csv.DictReader((MODELS / "bus-fleet.csv").read_text().splitlines()):
        row = {"fleet": 40, "quantity": int(cells["Qty"]), "mtbf": int(cells["MTBUR (h)"]), "duty_cycle": 0.5}
        row |= {"lead_time": 168 * int(cells["Lead time (weeks)"]), "mttr": int(cells["MTTR (h)"])}
        values = long_run_oracle.stocked_values(row, "availability")
        stages.append([(spares * int(cells["Cost ($)"]), float(next(values))) for spares in range(30)])
    result = rm.solve(model("bus-fleet"))
    assert (result.use["cost"], result.value) == close(cheapest_by_dynamic_programme(stages, 0.98))


def test_the_data_hall():
    stages = [
        [
            (n * row["cost"], float(long_run_oracle.repaired_availability(row, n)))
            for n in range(row["quantity"], row["quantity"] + 8)
        ]
        for row in tomllib.loads((MODELS / "data-hall.toml").read_text())["parts"]
    ]
    result = rm.solve(model("data-hall"))
    assert (result.use["cost"], result.value) == close(cheapest_by_dynamic_programme(stages, 0.99999))
