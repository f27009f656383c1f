import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relmilp as rm
from tests.support import refusal


def test_kumars_example():
    found = rm.implicit_enumeration([-3, -3, -4, -4], [[3, 3, 2, 2], [1, 1, 4, 4]], [8, 10], trace=True)
    assert (found.status, found.objective, found.bound, sum(found.x[:2]), found.x[2:]) == (
        "optimal",
        -11,
        -11,
        1,
        [1, 1],
    )
    assert "origin" in found.trace[0]


@st.composite
def programmes(draw):
    size, whole = draw(st.integers(1, 10)), st.integers(-9, 9)
    vector = st.lists(whole, min_size=size, max_size=size)
    rows = [(draw(vector), draw(whole)) for _ in range(draw(st.integers(0, 4)))]
    for row, limit in rows[: draw(st.integers(0, 2))]:
        rows.append(([-a for a in row], -limit))
    return np.array(draw(vector)), np.array([row for row, _ in rows]).reshape(-1, size), np.array([b for _, b in rows])


@settings(max_examples=5 * settings().max_examples)
@given(programmes(), st.sampled_from([1, 10, 7e12, 1e-9]))
def test_against_brute_force(programme, divisor):
    c, a, b = programme
    points = np.array(list(itertools.product((0, 1), repeat=len(c))))
    costs = (points @ c)[(points @ a.T <= b).all(axis=1)]
    found = rm.implicit_enumeration(c / divisor, a / divisor, b / divisor)
    assert found.status == ("optimal" if len(costs) else "infeasible")
    if len(costs):
        assert (c @ found.x, (a @ found.x <= b).all()) == (costs.min(), True)


@pytest.fixture
def knapsack():
    weights = np.random.default_rng(0).integers(20, 99, (3, 18))
    return -weights.sum(axis=0) - 10, weights, weights.sum(axis=1) // 2


def test_limits_give_the_incumbent_and_a_true_bound(knapsack):
    c, a, b = knapsack
    points = np.arange(2**18)[:, None] >> np.arange(18) & 1
    best = (points @ c)[(points @ a.T <= b).all(axis=1)].min()
    stopped, finished = rm.implicit_enumeration(*knapsack, node_limit=40), rm.implicit_enumeration(*knapsack)
    assert (stopped.status, stopped.counters["nodes"], finished.objective) == ("feasible", 40, best)
    assert stopped.bound <= best <= stopped.objective
    assert all(finished.counters.values())
    assert rm.implicit_enumeration(*knapsack, time_limit=0).status == "unknown"


def test_depth_is_not_limited_by_recursion():
    script = """
import sys, numpy as np
from relmilp import implicit_enumeration
rows = np.kron(np.eye(70), [[-1, -1, 0], [0, -1, -1], [-1, 0, -1]])
steps = []
sys.setrecursionlimit(45)
implicit_enumeration(np.ones(210), rows, -np.ones(210), node_limit=90, trace=steps.append)
sys.setrecursionlimit(1000)
assert max(int(step.split()[1][:-1]) for step in steps) > 45
assert not {"highspy", "pulp", "pyomo", "scipy"} & sys.modules.keys()
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_bad_input():
    with refusal("shapes"):
        rm.implicit_enumeration([1, 2], [[1, 2, 3]], [1])
    with refusal("finite"):
        rm.implicit_enumeration([1, np.nan], [[1, 2]], [1])


def test_a_big_m_hides_no_violation():
    assert rm.implicit_enumeration([0, -1], [[1e14, 1]], [0]).x == [0, 0]
    assert rm.implicit_enumeration([-1, -1], [[0.1, 0.2]], [0.3]).x == [1, 1]
