"""Rules on the choice of part, against brute force. Without a rule, the parts from B would be dominated."""

import functools

import pytest

import relmilp as rm
from tests import awkward, oracle
from tests.support import FORMULATIONS, assert_best, refusal

PARTS = [
    {"stage": "pump", "part": "A", "unreliability": 0.05, "cost": 2, "mass": 2},
    {"stage": "pump", "part": "B", "unreliability": 0.11, "cost": 3, "mass": 2},
    {"stage": "valve", "part": "A", "unreliability": 0.3, "cost": 2, "mass": 3},
    {"stage": "valve", "part": "C", "unreliability": 0.02, "cost": 1, "mass": 1},
    {"stage": "seal", "part": "seal", "unreliability": 0.1, "cost": 1, "mass": 1},
]
RULES = {
    "one supplier": {"formula": "uses['pump', 'A'] - uses['valve', 'A']", "min": 0, "max": 0},
    "a dominated part": {"formula": "n['pump', 'B']", "min": 2},
    "a second source": {"formula": "uses['pump', 'A'] + uses['pump', 'B']", "min": 2},
    "a supplier's capacity": {"formula": "n['pump', 'A'] + n['valve', 'C']", "max": 2},
    "not together": {"formula": "n['pump', 'A'] * n['valve', 'C']", "max": 0},
    "a share of the stage": {"formula": "n['valve', 'C'] / n['valve']", "max": 0.5},
}


@functools.cache
def case(rule, mixing, is_network):
    keys = {
        "parts": [row | {"max_units": 3} for row in PARTS],
        "mixing": mixing,
        "limits": {"cost": 14},
        "constraints": [{"name": "rule", **RULES[rule]}],
        **({"structure": {"blocks": "series(parallel('pump', 'seal'), 'valve')"}} if is_network else {}),
    }
    return keys, oracle.all_designs(keys, ["cost", "mass"], merge_ties=False)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("mixing", "is_network"), [(False, False), (True, False), (True, True)])
def test_the_best_design_under_a_rule(rule, mixing, is_network):
    keys, designs = case(rule, mixing, is_network)
    routes = [{}, {"solver": "branch-and-bound"}, *({"formulation": f, "solver": "highs"} for f in FORMULATIONS)]
    for route in routes:
        assert_best(rm.solve(rm.Problem(**keys), **route), keys, designs)
    unruled = rm.solve(rm.Problem(**keys | {"constraints": []})).design
    assert "rule" in rm.evaluate(rm.Problem(**keys), unruled).violations


def test_rankings_and_frontiers_keep_the_rule():
    keys, designs = case("a second source", True, False)
    awkward.check_rank(keys, designs, 8)
    awkward.check_frontier(keys, designs, ["cost", "mass"])


def test_a_rule_on_rows_with_no_bound():
    keys, _ = case("one supplier", False, False)
    capped = keys | {"parts": [row | {"max_units": 11} for row in PARTS]}
    assert_best(rm.solve(rm.Problem(**keys | {"parts": PARTS})), capped, oracle.all_designs(capped, ["cost"]))


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("uses['pump', 'C']", ['stage "pump" has no part "C"']),
        ("n['pomp', 'A']", ["pomp", "pump"]),
        ("n['pump', 'A', 'B']", ["n['stage', 'part']"]),
    ],
)
def test_a_rule_that_names_nothing(formula, words):
    with refusal(*words):
        rm.Problem(PARTS, limits={"cost": 14}, constraints=[{"formula": formula, "max": 1}])


def test_sensitivity_leaves_a_logical_rule_alone():
    changes = " ".join(rm.sensitivity(rm.Problem(**case("a second source", True, False)[0]))["change"])
    assert "cost" in changes and "rule" not in changes
