"""The tolerances keep the promise that the manual makes."""

import sys

from relmilp.common import tolerances as t


def test_what_is_given_up_is_far_below_the_promise():
    assert (t.PROMISE, t.TIE, t.PRINTED_ROUNDING) == (1e-6, 1e-12, 0.005)
    assert t.PROVED_GAP + t.CLOSE_ENOUGH + 10 * (t.TIE + t.USELESS_GAIN) < t.PROMISE / 50


def test_the_allowances_cover_rounding_and_no_more_than_a_tie():
    assert sys.float_info.epsilon / 2 <= t.EPSILON
    assert 8 * t.EPSILON < min(t.STEP_ROUNDING, t.SUM_ROUNDING) <= t.SUM_ROUNDING < t.BOUND_ROUNDING < t.TIE
    assert t.TINY < t.DUST < t.LEAST_MARGIN < t.FORMULA_ROUNDING < t.TIE


def test_a_solvers_blindness_is_small_in_a_models_own_units():
    objective, row = 1e6, 1e4
    assert t.SOLVER_GAP <= t.SOLVER_RESOLUTION <= t.CLOSE_ENOUGH * objective
    assert max(t.SMALLEST_COEFFICIENT, t.ROW_SLACK) <= t.CLOSE_ENOUGH * row
    assert max(t.INTEGRALITY, t.ROW_BREACH) < 0.01
