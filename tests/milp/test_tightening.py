import itertools
import random

import numpy as np
import pytest

from relmilp.milp.tightening import FINEST, SIZE, Row, tightened


@pytest.mark.parametrize("sign", [1, -1])
def test_no_choice_is_lost_and_none_gained_beyond_the_leeway(sign):
    draw, start = random.Random(sign), np.array([0, 4, 8, 12])
    for _ in range(200):
        # Powers of two, so that the sums here are exact.
        weights = sign * np.array([2.0 ** draw.randint(-20, 20) for _ in range(12)])
        choices = np.array(list(itertools.product(range(4), range(4, 8), range(8, 12))))
        totals = weights[choices].sum(axis=1)
        capacity = draw.choice(totals) + draw.choice([0, 0, -1, 1]) * 2.0 ** draw.randint(-20, 20)
        row = tightened(Row(weights, capacity), start)
        overflow = (row.weights[choices].sum(axis=1) - row.capacity) / SIZE
        assert (overflow[totals <= capacity] <= 1e-15).all()
        assert (overflow[totals > capacity] > -row.leeway - 1e-15).all()
        assert row.leeway <= 9 * FINEST
        assert ((row.weights == 0) | ((row.weights >= FINEST * SIZE) & (row.weights <= 2.000001 * SIZE))).all()
