from decimal import Decimal
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relmilp as rm
from relmilp.common.tolerances import DUST
from relmilp.model.formulas.evaluation import KEPT, on_decimals, on_floats
from relmilp.model.formulas.formula import parse
from relmilp.model.formulas.intervals import on_intervals
from relmilp.model.formulas.slopes import slope_in_n
from tests.support import refusal, units


def problem(formula, limit=50, **row):
    return rm.Problem(
        [{"part": "a", "reliability": 0.5, "w": 0.1, **row}], resources={"g": formula}, limits={"g": limit}
    )


@pytest.mark.parametrize(
    ("formula", "word"),
    [
        ("__import__('os')", "no function"),
        ("n.real", "not allowed"),
        ("[n][0]", "not allowed"),
        ("lambda: 1", "not allowed"),
        ("n ^ 2", "**"),
        ("n ** 5000", "exponent"),
        ("n +", "not a formula"),
        ("epx(n)", "exp"),
        ("log(n, 2)", "one argument"),
        ("ww * n", '"w"'),
        ("n['a']", "constraints"),
        ("n + " * 9000 + "n", "characters"),
        ("-" * 100 + "n", "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_refused(formula, word):
    with refusal("[resources] g", word):
        problem(formula)


@pytest.mark.parametrize(
    ("formula", "n"), [("log(n - 1)", 1), ("1 / (n - 3)", 3), ("sqrt(4 - n)", 5), ("9**9**9 * n", 1), ("exp(n**4)", 6)]
)
def test_undefined_or_overflowing(formula, n):
    with refusal(f"n = {n}", "undefined or overflows", 'stage "a"'):
        rm.solve(problem(formula, max_units=8))


@pytest.mark.parametrize(
    ("formula", "limit"), [("w * n", 0.3), ("ceil(n * w * 10)", 3), ("2 / 3 * n", 2), ("log(n) - log(3)", 0)]
)
def test_a_formula_exactly_on_its_limit_fits(formula, limit):
    assert units(rm.solve(problem(formula, limit))) == [3]


def test_a_formula_over_its_limit_by_a_hair_does_not():
    assert units(rm.solve(problem("sqrt(n)", 1.7320508075688772))) == [2]


formulas = st.recursive(
    st.sampled_from(["n", "n", "2", "0.5", "7", "0.1", "0.3", "3"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner),
        st.builds("{}({})".format, st.sampled_from(["exp", "log", "sqrt", "floor", "ceil", "-"]), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
    ),
    max_leaves=7,
)


@settings(max_examples=10 * settings().max_examples)
@given(formulas, st.integers(0, 9), st.integers(0, 9))
def test_an_interval_holds_every_value(text, first, length):
    node, n = parse(text, "test"), np.arange(first, first + length + 1.0)
    exact = {x: value for x in n.tolist() if (value := on_decimals(node, {"n": Decimal(x)})).is_finite()}
    low, high = (Decimal(float(end)) for end in on_intervals(node, {"n": (n[0], n[-1])}))
    assert all(low <= value <= high for value in exact.values())
    for x, value in zip(n.tolist(), on_floats(node, {"n": n}).tolist(), strict=True):
        if x in exact and abs(exact[x]) < 1e290:
            assert value == pytest.approx(float(exact[x]), rel=3e-13, abs=1e-297)
    least_slope, most_slope = slope_in_n(node, {}, (n[0], n[-1]))
    for before, after in pairwise(KEPT.plus(value) for value in exact.values()):
        assert not (least_slope >= 0 and after - before < -DUST) and not (most_slope <= 0 and after - before > DUST)


@pytest.mark.parametrize(
    ("formula", "limit", "expected"),
    [
        ("n + 20 * ceil(0.1 * n - 0.3)", 5, 3),
        ("n + 20 * floor(0.3 * n - 0.9) + 20", 5, 2),
        ("n + 20 * ceil(log(n) + log(2) - log(6))", 5, 3),
        ("(1e12 + n / 10) - 1e12", 0.7, 7),
        ("1000.1 * n - 1000 * n", 4, 40),
        ("n + sqrt(0.3 - 0.1 * min(n, 3))", 3, 3),
    ],
)
def test_decimals_decide_where_floats_would_slip(formula, limit, expected):
    assert units(rm.solve(problem(formula, limit))) == [expected]
