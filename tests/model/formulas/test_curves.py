"""What a curve claims about a whole range of units."""

import numpy as np
import pytest

from relmilp.model.formulas.curves import MOST_UNITS, FormulaCurve, FunctionCurve, in_pieces
from relmilp.model.formulas.formula import parse


def test_the_pieces_leave_no_gap():
    starts, ends = in_pieces(np.array([3]), np.array([float(MOST_UNITS)]))
    assert (starts[0], ends[-1]) == (3, MOST_UNITS) and (starts[1:] <= ends[:-1] + 1).all()


@pytest.mark.parametrize(
    "curve", [FormulaCurve("", parse("(n - 5)**2", ""), {}), FunctionCurve("", lambda n: (n - 5) ** 2)]
)
def test_a_curve_that_falls_for_one_more_unit(curve):
    n = np.array([3, 4, 6])
    assert curve.never_improves(0 * n, n, np.full(3, 20.0), 1).tolist() == [False, False, True]


def test_a_fall_that_floats_cannot_see():
    curve = FormulaCurve("", parse("max(1 + (n - 5)**2 / 1e20, 0.5) + floor(n / 99)", ""), {})
    assert not curve.never_improves(np.array([0]), np.array([4]), np.array([20.0]), 1)[0]
