"""The margin within which floats decide nothing."""

import random
from decimal import Decimal

import numpy as np
import pytest

import relmilp as rm
from relmilp.api.problem import data_of
from relmilp.common.deadline import Deadline
from relmilp.model.question import UNTIL_OPTIMAL, Objective
from relmilp.search.options.build import build_options
from relmilp.search.options.rounding import Rounding
from relmilp.search.options.unit_ranges import UnitRanges


def test_a_long_running_sum():
    terms = 1_000_000
    error = abs(np.cumsum(np.full(terms, 0.1))[-1] - terms / 10)
    assert 1e-12 * terms / 10 < error <= Rounding(terms, 0, False).margin(terms / 10)


def test_ticks_are_exact_only_while_floats_hold_them():
    assert Rounding(2, 0, True).margin(1e15) == 0 < Rounding(2, 0, True).margin(1e16)


def test_totals_that_are_each_off_by_their_margin_come_out_in_order():
    draw, rounding = random.Random(0), Rounding(3, 0, False)
    for _ in range(300):
        steps = [Decimal(draw.randint(-3, 3)).scaleb(-13) for _ in range(6)]
        exact = np.array([draw.choice([Decimal("1e-9"), 1, 1000]) * (1 + step) for step in steps])
        floats = np.array([float(total) + draw.uniform(-0.99, 0.99) * rounding.margin(float(total)) for total in exact])
        ranks = rounding.in_exact_order(floats, exact.__getitem__)
        assert np.array_equal(ranks[:, None] < ranks, exact[:, None] < exact)


def options_for(rows, **keys):
    data = data_of(rm.Problem([{"reliability": 0.5, "max_units": 2} | row for row in rows], **keys))
    return build_options(data.system, data.question, UnitRanges.given(data.system.parts), False, Deadline())


@pytest.mark.parametrize(("side", "sign"), [("max", 1), ("min", -1)])
def test_the_margin_grows_with_terms_that_cancel(side, sign):
    options = options_for([{"part": "a", "cost": f"{-sign} * (n - 1) * 1e9 / 3"}], limits={"cost": {side: 0}})
    assert options.rounding(("cost", sign)).margin(0.0) > 4 * np.spacing(1e9 / 3)


def test_every_term_across_stages_is_counted():
    formula = " + ".join(f"n['a'] * n['b'] / {divisor}" for divisor in (3, 7, 11))
    options = options_for([{"part": "a"}, {"part": "b"}], constraints=[{"name": "c", "formula": formula, "max": 9}])
    assert options.rounding(("c", 1)).terms == 5


@pytest.mark.parametrize("loss", [1e-30, 1e-3, 100])
def test_a_design_that_is_better_by_more_than_a_tie_is_still_wanted(loss):
    ceiling = options_for([{"part": "a"}]).ceiling_after(Objective(), loss, UNTIL_OPTIMAL)
    assert loss * (1 - 1e-11) < ceiling < loss
