"""The fixing rule against brute force in exact fractions, with ceilings that a design meets exactly."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from relmilp.search.knapsack.knapsack import Knapsack
from relmilp.search.knapsack.reduced_cost_fixing import ListingBound

START = np.arange(0, 13, 3)
CHOICES = np.array(list(itertools.product(range(3), repeat=4))) + START[:-1]


def exact_sum(values):
    return sum(map(Fraction, values))


@pytest.mark.parametrize("seed", range(40))
def test_no_option_of_a_design_at_the_ceiling_is_left_out(seed):
    """Each design fills the capacity. For one with a reduced cost in one stage only, the rule then has no slack."""
    random = np.random.default_rng(seed)
    scale = 10.0 ** random.integers(-12, 12)
    cost = random.uniform(-(seed % 2), 1, 12) * scale
    weights = random.integers(-5, 50, (2, 12)).astype(float)
    multipliers = random.uniform(0, 1, 2) * scale * 10.0 ** random.integers(-4, 4)
    for choice in CHOICES:
        knapsack = Knapsack(START, cost, weights, weights[:, choice].sum(axis=1))
        bound = ListingBound.of(knapsack, multipliers)
        assert bound.value < exact_sum(cost[choice])
        assert bound.keeps(knapsack.reduced_costs(multipliers)[0], knapsack.value(choice))[choice].all()


def test_what_is_left_out():
    bound = ListingBound(np.array([3.0, 4.0]), priced_capacity=2.0)
    reduced = np.array([0, 1, 1.001, math.inf, math.nan])
    assert bound.keeps(reduced, ceiling=6).tolist() == [True, True, False, False, True]
    assert bound.keeps(reduced, ceiling=4).tolist() == [False, False, False, False, True]
    assert bound.keeps(reduced, ceiling=math.inf).all()
