"""What the rules that shorten ranges share."""

import itertools

import numpy as np

from relmilp.search.options.unit_ranges import first_where, of_the_others


def test_first_where_is_the_first_within_the_range():
    first, length, turn = np.array(list(itertools.product((0, 3), (0, 1, 2, 9, 70), range(-2, 80)))).T
    found = first_where(lambda rows, n: n >= turn[rows], np.arange(len(first)), first, (first + length) * 1.0)
    assert found.tolist() == np.clip(turn, first, first + length).tolist()


def test_a_range_with_no_end_keeps_none():
    assert first_where(lambda rows, n: n < 0, np.array([0]), np.array([1]), np.array([np.inf])).tolist() == [np.inf]


def test_of_the_others_is_just_under_their_sum():
    for values in itertools.product((-np.inf, -0.1, 0.3, 1e6), repeat=3):
        sums = np.array([sum(values[:i] + values[i + 1 :]) for i in range(3)])
        bounds = of_the_others(np.array(values))
        assert (bounds <= sums).all() and (bounds >= sums - 1e-5).all(), values
