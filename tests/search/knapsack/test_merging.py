"""Merging the stages that a row ties loses no choice, and adds none."""

import itertools

import numpy as np
import pytest

from relmilp.common.arrays import starts_of
from relmilp.search.knapsack.knapsack import Knapsack
from relmilp.search.knapsack.merging import merged


def choices_that_fit(knapsack):
    every = map(np.array, itertools.product(*map(range, knapsack.start[:-1], knapsack.start[1:])))
    return [choice for choice in every if (knapsack.weights[:, choice].sum(axis=1) <= knapsack.capacity).all()]


@pytest.mark.parametrize("seed", range(20))
def test_the_choices_and_their_costs_stay_the_same(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 4, 5)
    is_in_the_row = np.repeat(rng.random((3, 5)) < 0.4, sizes, axis=1)
    weights = rng.integers(0, 6, is_in_the_row.shape) * is_in_the_row * 1.0
    knapsack = Knapsack(starts_of(sizes), rng.integers(0, 50, sizes.sum()) * 1.0, weights, rng.integers(3, 9, 3) * 1.0)
    smaller = merged(knapsack)
    found = choices_that_fit(smaller.knapsack) if smaller else []
    costs = {tuple(smaller.original(choice)): smaller.knapsack.value(choice) for choice in found}
    assert costs == {tuple(choice): knapsack.value(choice) for choice in choices_that_fit(knapsack)}
    assert smaller is None or not len(smaller.knapsack.capacity)
