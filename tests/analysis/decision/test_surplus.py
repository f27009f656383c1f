"""The surplus from Python, against every stock that could be kept."""

import itertools

import numpy as np
import pytest
from scipy.stats import poisson

import relmilp as rm
from tests.support import close

ASK = {"mission": 1000, "minimize": "price", "target": 0.9, "defaults": {"redundancy": "spares"}}


@pytest.mark.parametrize("seed", range(8))
def test_it_is_the_most_valuable_stock_that_can_go(seed):
    random = np.random.default_rng(seed)
    failures = random.uniform(0.1, 2, 3)
    prices = random.integers(10, 1000, 3)
    owned = np.array([*random.integers(0, 8, 2), 9])
    rows = [{"part": f"p{i}", "mtbf": 1000 / failures[i], "price": prices[i], "stock": owned[i]} for i in range(3)]
    result = rm.solve(rm.Problem(rows, **ASK))
    spares = np.array([stage["spares"] for stage in result.stages])

    # A part that is being bought has none to give up.
    choices = [range(held + 1) if count == held else [count] for count, held in zip(spares, owned, strict=True)]
    kept = np.array([stock for stock in itertools.product(*choices) if poisson.cdf(stock, failures).prod() >= 0.9])
    leanest = kept[(kept @ prices).argmin()]

    surplus = rm.surplus(result)
    expected = [[f"p{i}", f"p{i}", owned[i], spares[i] - leanest[i]] for i in range(3) if leanest[i] < spares[i]]
    assert expected and surplus[["stage", "part", "owned", "surplus"]].to_numpy().tolist() == expected
    assert (surplus.attrs["value"], surplus.attrs["proved"]) == (close(poisson.cdf(leanest, failures).prod()), True)


def test_it_needs_stock_and_a_proposal():
    row = {"part": "pump", "mtbf": 1000, "price": 5}
    with_no_stock = rm.solve(rm.Problem([row], **ASK))
    with_no_proposal = rm.evaluate(rm.Problem([row | {"stock": 9}], **ASK))
    for result in (with_no_stock, with_no_proposal):
        with pytest.raises(rm.InputError, match="needs a design from solve"):
            rm.surplus(result)
