import numpy as np
import pytest

from relmilp.common.arrays import nondominated


@pytest.mark.parametrize(("rows", "size"), [(1, 9), (2, 50), (2, 2500), (3, 300), (5, 300), (300, 60)])
def test_nondominated_keeps_the_first_of_each_nondominated_point(rows, size):
    criteria = np.random.default_rng(rows).integers(0, 30, (rows, size)).astype(float)
    criteria[0] -= criteria[1:].sum(axis=0)
    criteria = np.hstack([criteria, criteria[:, :5] + 1, criteria[:, :5]])
    criteria[-1, 7] = np.inf if rows > 2 else criteria[-1, 7]
    no_worse = (criteria[:, :, None] <= criteria[:, None, :]).all(axis=0)
    beaten = no_worse & (~no_worse.T | np.triu(np.ones_like(no_worse), 1))
    assert nondominated(criteria).tolist() == np.flatnonzero(~beaten.any(axis=0)).tolist()
