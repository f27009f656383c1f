"""The core and the expanding-core proof, on bare knapsacks of every scale, against brute force."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from relmilp.common.arrays import starts_of
from relmilp.common.deadline import Deadline
from relmilp.common.tuning import TUNING
from relmilp.model.question import UNTIL_OPTIMAL, StoppingCriterion
from relmilp.search.knapsack import completion_bounds, expanding_core
from relmilp.search.knapsack.backend import CoreProblem, CoreStrategy
from relmilp.search.knapsack.core import restrict
from relmilp.search.knapsack.dynamic_programme import DynamicProgramme
from relmilp.search.knapsack.knapsack import Knapsack, Outcome
from relmilp.search.knapsack.lagrangian import LagrangianBound
from tests.support import close

SEEDS = range(40)


def fitting(knapsack):
    """Every choice that fits, and its cost."""
    choices = np.array(list(itertools.product(*map(range, knapsack.start[:-1], knapsack.start[1:]))), np.int64)
    choices = choices[(knapsack.weights[:, choices].sum(axis=2) <= knapsack.capacity[:, None]).all(axis=0)]
    return choices, knapsack.cost[choices].sum(axis=1)


def least(knapsack):
    return fitting(knapsack)[1].min(initial=math.inf)


def instance(seed, scale=1.0, sizes=(4, 4, 4, 4, 4)):
    """A scale of 1 gives whole costs. Lighter options cost more, so that few are dominated."""
    random = np.random.default_rng(seed)
    weights = random.integers(0, 9, (2, sum(sizes))) * 1.0
    cost = (30 - weights.sum(axis=0) + random.integers(-4, 5, sum(sizes))) * scale
    return Knapsack(starts_of(np.array(sizes)), cost, weights, np.array([3.0, 3.0]) * len(sizes) + 1)


def exact(core):
    choices, costs = fitting(core.knapsack)
    return Outcome(choices[costs.argmin()], costs.min(), True) if len(costs) else Outcome(None, math.inf, True)


def gives_up(core):
    """With a poor design, and no more of a bound than every core has."""
    choices, costs = fitting(core.knapsack)
    return Outcome(choices[costs.argmax()] if len(costs) else None, 0.0, False)


def lazy(core):
    """Takes all the tolerance that it is given."""
    choices, costs = fitting(core.knapsack)
    if not len(costs):
        return Outcome(None, math.inf, True)
    return Outcome(choices[np.where(costs < costs.min() + core.tolerance, costs, -1).argmax()], costs.min(), True)


def run(knapsack, *backends, stopping=UNTIL_OPTIMAL, known=None):
    return expanding_core.ExpandingCore(
        knapsack, CoreStrategy(backends), stopping, lambda _: True, known, Deadline()
    ).run()


@pytest.fixture(autouse=True)
def _cramped(monkeypatch):
    monkeypatch.setattr(expanding_core, "first_core_size", lambda _: 1)
    monkeypatch.setattr(TUNING, "sweep_batch", 9)
    monkeypatch.setattr(TUNING, "priced_options_batch", 500)


@pytest.mark.parametrize("scale", [1, 1e-20 / 3, 1e9 / 7])
@pytest.mark.parametrize("backends", [[exact], [gives_up, exact], [DynamicProgramme(1), DynamicProgramme(999)]])
def test_the_proof(scale, backends):
    for knapsack in (instance(seed, scale) for seed in SEEDS):
        outcome = run(knapsack, *backends)
        found = math.inf if outcome.choice is None else knapsack.value(outcome.choice)
        assert (outcome.finished, found) == (True, close(least(knapsack)))


@pytest.mark.parametrize("scale", [1, 1e-20 / 3])
@pytest.mark.parametrize(("backend", "gap"), [(gives_up, 0), (DynamicProgramme(1), 0), (lazy, 0.1), (exact, 0.05)])
@pytest.mark.parametrize("has_ceiling", [False, True])
def test_no_more_is_claimed_than_is_so(scale, backend, gap, has_ceiling):
    for knapsack in (instance(seed, scale) for seed in SEEDS):
        best = least(knapsack)
        ceiling = best * (1 if scale == 1 else 1 + 1e-13) if has_ceiling else math.inf
        outcome = run(replace(knapsack, ceiling=ceiling), backend, stopping=StoppingCriterion(gap))
        found = math.inf if outcome.choice is None else knapsack.value(outcome.choice)
        assert outcome.bound <= best * (1 + 1e-12)
        assert not outcome.finished or found == close(best)
        assert not gap or found * (1 - gap) <= best * (1 + 1e-12)


@pytest.mark.parametrize("sizes", [(14, 3, 20), (12, 13), (300, 2)])
def test_a_core_keeps_a_best_design(sizes):
    for seed in range(12):
        knapsack = instance(seed, sizes=sizes)
        if sizes[0] > 256:
            # Only the last few weights are odd.
            knapsack.weights[:, :290] *= 2 if seed % 2 else 6
        for ceiling in (math.inf, least(knapsack)):
            core = restrict(knapsack, None, ceiling, dominance=True)
            found = math.inf if core is None else core.offset + (least(core.knapsack) if core.origin.size else 0)
            assert found == least(knapsack)


@pytest.mark.parametrize("multiple", [2, 3])
def test_a_capacity_is_lowered_only_to_what_all_the_weights_allow(multiple):
    weights = np.append(np.tile([0.0, multiple], 150), [0, 1])[None]
    core = restrict(Knapsack(np.arange(0, 303, 2), 9 - weights[0], weights, np.array([7.0])), None, math.inf, False)
    assert core.knapsack.capacity.tolist() == [7]


def test_a_worse_design_never_displaces_a_known_one():
    for knapsack in map(instance, SEEDS):
        choices, costs = fitting(knapsack)
        if len(costs):
            assert knapsack.value(run(knapsack, gives_up, known=choices[costs.argmin()]).choice) == costs.min()


@pytest.mark.parametrize(("give_up", "seconds"), [(True, None), (False, 0)])
def test_a_sweep_that_stops_claims_nothing(give_up, seconds):
    core = CoreProblem(instance(0), math.inf, 0.5, np.zeros(2), Deadline.start(seconds))
    outcome = DynamicProgramme(1, give_up)(core)
    assert (outcome.choice, outcome.bound, outcome.finished) == (None, -math.inf, False)


def test_a_design_that_costs_just_the_ceiling():
    knapsack = Knapsack(np.array([0, 2]), np.array([0.0, 0.0]), np.array([[0.0, 1.0]]), np.zeros(1), ceiling=0.0)
    outcome = DynamicProgramme(9)(CoreProblem(knapsack, math.inf, 0.5, np.zeros(1), Deadline()))
    assert outcome.choice.tolist() == restrict(knapsack, None, 0.0, dominance=False).settled.tolist() == [0]


@pytest.mark.parametrize("stages", [2, 3000])
def test_bounds_hold_in_exact_arithmetic(stages):
    """Every stage is alike and one design fills the capacity, so the bounds are tight and errors pile up."""
    for weight, cost, multiplier in np.random.default_rng(0).uniform(0.1, 1, (20, 3)):
        weight = round(weight * 2**20) / 2**10
        knapsack = Knapsack(
            np.arange(stages + 1), np.full(stages, cost), np.full((1, stages), weight), np.array([stages * weight])
        )
        bounds, exact_cost = (
            completion_bounds.CompletionBounds(knapsack, np.array([multiplier])),
            stages * Fraction(cost),
        )
        assert LagrangianBound.at(knapsack, np.array([multiplier])).bound <= exact_cost
        assert bounds.tightest(np.zeros((2, 1)), 0, math.inf)[0] <= exact_cost
