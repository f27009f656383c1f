"""Weibull and gamma lives: against mpmath, against Laplace inversion where series cancel, and against a simulation."""

import itertools
import math
from functools import cache, reduce

import mpmath
import numpy as np
import pytest
from mpmath import mpf
from scipy.optimize import minimize_scalar

import relmilp as rm
from relmilp.api.problem import data_of
from tests import oracle
from tests.support import ROUTES, close, model, questions, refusal


def unreliabilities(row, mission, spares, **keys):
    problem = rm.Problem([{"part": "a", "redundancy": "spares", **row}], mission=mission, **keys)
    parts, spares = data_of(problem).system.parts, np.array(spares, np.int64)
    return (-np.expm1(-parts.loss(0 * spares, parts.quantity[0] + spares))).tolist()


def down_to_1e_13(at_least):
    """The chances of more than 0, 1, 2 and so on failures."""
    return [float(p) for p in itertools.takewhile(lambda p: p > 1e-13, map(at_least, itertools.count(1)))]


@cache
def weibull_series(shape, j, terms=90):
    """The Laplace transform of the sum of j lives is a power series in s^-shape, with these coefficients."""
    if j == 1:
        return [0, *((-1) ** (m + 1) * mpmath.gamma(m * mpf(shape) + 1) / mpmath.factorial(m) for m in range(1, terms))]
    one, rest = weibull_series(shape, 1), weibull_series(shape, j - 1)
    return [0] * j + [mpmath.fdot(one[1 : m + 2], rest[j - 1 : j + m][::-1]) for m in range(terms - 1)]


@cache
def weibull_coefficients(shape, j):
    return [c / mpmath.gamma(m * mpf(shape) + 1) for m, c in enumerate(weibull_series(shape, j))][::-1]


def weibull_at_least(shape, time, j):
    """Time in characteristic lives."""
    x = mpf(time) ** shape
    return reduce(lambda total, coefficient: total * x + coefficient, weibull_coefficients(shape, j)) if j else mpf(1)


@pytest.mark.parametrize(("shape", "time"), [(0.5, 1e-6), (0.5, 5), (0.8, 4), (1.5, 0.02), (2.5, 1.9), (10, 1.15)])
def test_a_new_weibull_unit(shape, time):
    expected = down_to_1e_13(lambda j: weibull_at_least(shape, time, j))
    row = {"weibull_shape": shape, "weibull_scale": 1000}
    assert unreliabilities(row, 1000 * time, range(len(expected))) == close(expected, 1e-8)


@pytest.mark.parametrize(("shape", "time", "age"), [(0.5, 0.3, 1e-4), (0.7, 0.1, 2), (3, 1, 0.8), (10, 1, 1.5)])
def test_an_aged_weibull_unit(shape, time, age):
    def density(u):
        return shape * (age + u) ** (shape - 1) * mpmath.exp(mpf(age) ** shape - (age + u) ** shape)

    def at_least(j):
        weibull_coefficients(shape, max(j - 1, 1))
        with mpmath.workdps(14):
            return (
                mpmath.quad(lambda u: density(u) * weibull_at_least(shape, time - u, j - 1) * 1e6, [0, 0.01, time])
                / 1e6
            )

    expected, row = down_to_1e_13(at_least), {"weibull_shape": shape, "weibull_scale": 1000, "age": 1000 * age}
    assert unreliabilities(row, 1000 * time, range(len(expected))) == close(expected, 1e-7)


@pytest.mark.parametrize("lives", [0.03, 1, 20])
@pytest.mark.parametrize("shape", [0.5, 1.3, 4, 10])
def test_a_new_gamma_unit(shape, lives):
    expected = down_to_1e_13(lambda j: mpmath.gammainc(j * shape, 0, shape * lives, regularized=True))
    assert expected
    assert unreliabilities({"gamma_shape": shape, "mtbf": 1}, lives, range(len(expected))) == close(expected, 1e-8)


def by_laplace_inversion(shape, time, age, j):
    """The chance that j lives end in time, from the line through the saddle point. In characteristic lives."""
    points, weights = np.polynomial.legendre.leggauss(600)

    def transform(s, age):
        longest = min((age**shape + 45) ** (1 / shape) - age, time * 1.5)
        root = (points + 1) / 2
        u = longest * root**2
        density = shape * (age + u) ** (shape - 1) * np.exp(age**shape - (age + u) ** shape)
        return np.exp(-np.outer(s, u)) @ (density * longest * root * weights)

    def logarithm(s):
        return s * time + np.log(transform(s, age)) + (j - 1) * np.log(transform(s, 0)) - np.log(s)

    saddle = minimize_scalar(lambda s: logarithm(np.array([s]))[0], bounds=(0.1, 60), method="bounded").x
    step = 2 * np.pi / max(2 * time, 60 / saddle)
    terms = np.exp(logarithm(saddle + 1j * step * np.arange(400))).real
    return step / np.pi * (terms.sum() - terms[0] / 2)


@pytest.mark.parametrize(("shape", "age"), [(0.5, 0), (1.5, 0), (1.5, 3), (4, 0.5), (10, 0), (10, 1.2)])
def test_twenty_mean_lives(shape, age):
    time = 20 * math.gamma(1 + 1 / shape)
    found = np.array(unreliabilities({"weibull_shape": shape, "weibull_scale": 1, "age": age}, time, range(150)))
    spares = [int(np.flatnonzero(found > level)[-1]) for level in (1e-3, 1e-8, 1e-13)]
    assert found[spares].tolist() == close([by_laplace_inversion(shape, time, age, s + 1) for s in spares], 1e-7)


@pytest.mark.parametrize("shape", ["weibull_shape", "gamma_shape"])
@pytest.mark.parametrize(
    ("row", "fleet"),
    [
        ({"mtbf": 50, "quantity": 3, "switch": 0.999}, 1),
        ({"mtbf": 100, "quantity": 50, "duty_cycle": 0.9}, 100),
        ({"mtbf": 1e9, "quantity": 1000}, 10**5),
        ({"mtbf": 700, "quantity": 2, "redundancy": "standby", "k_factor": 2, "switch": 0}, 3),
        ({"mtbf": 700, "quantity": 4, "redundancy": "active"}, 3),
    ],
)
def test_shape_one_is_the_constant_rate(shape, row, fleet):
    expected = np.array(unreliabilities(row, 1000, range(47_000), fleet=fleet))
    spares = np.flatnonzero(expected > 1e-13)
    assert (
        np.abs(unreliabilities(row | {shape: 1, "age": 333}, 1000, spares, fleet=fleet) / expected[spares] - 1).max()
        < 1e-8
    )


@pytest.mark.parametrize(
    ("life", "survival"),
    [
        ({"weibull_shape": 2.5, "weibull_scale": 900}, lambda t: mpmath.exp(-((t / 900) ** 2.5))),
        (
            {"weibull_shape": 0.3, "mtbf": 900},
            lambda t: mpmath.exp(-((t * mpmath.gamma(1 + 1 / mpf(0.3)) / 900) ** 0.3)),
        ),
        ({"gamma_shape": 3.5, "mtbf": 900}, lambda t: mpmath.gammainc(3.5, t * 3.5 / 900, regularized=True)),
    ],
    ids=["weibull", "from the mean", "gamma"],
)
@pytest.mark.parametrize(("mission", "age"), [(400, 0), (400, 700), (1e-7, 700)])
def test_active_units(life, survival, mission, age):
    installed, new = survival(age + mpf(mission)) / survival(mpf(age)), survival(mpf(mission))
    expected = [
        float(1 - oracle.at_least(3, [installed] * 3 + [new] * spares)) for spares in range(3 if mission < 1 else 12)
    ]
    row = {"redundancy": "active", "quantity": 3, "age": age, **life}
    assert unreliabilities(row, mission, range(len(expected))) == pytest.approx(expected, rel=1e-9, abs=1e-55)


def test_a_pool_of_unlike_sockets_against_a_simulation():
    random, runs, switch = np.random.default_rng(3), 100_000, 0.99

    def failures(sockets, shape, age, time):
        first = ((age / 1000) ** shape + random.exponential(size=(runs, sockets, 1))) ** (1 / shape) * 1000 - age
        later = 1000 * random.weibull(shape, (runs, sockets, 12))
        return (np.concatenate([first, later], axis=2).cumsum(axis=2) < time).sum(axis=(1, 2))

    total = failures(4, 3, 800, 1500) + failures(2, 1.4, 0, 750)
    rows = [
        {"part": "a", "quantity": 2, "weibull_shape": 3, "age": 800},
        {"part": "b", "quantity": 1, "weibull_shape": 1.4, "duty_cycle": 0.5},
    ]
    rows = [row | {"code": "P", "weibull_scale": 1000, "redundancy": "spares", "switch": switch} for row in rows]
    problem = rm.Problem(rows, mission=1500, pool="code", fleet=2)
    for spares in (8, 10, 12):
        result = rm.evaluate(problem, [3 + spares])
        assert result.unreliability == close(1 - np.mean((total <= spares) * switch**total), 0.02)
    assert result.stages[0]["expected_failures"] == close(total.mean(), 0.005)


def test_twenty_bearings():
    def spares(**life):
        row = {"part": "bearing", "redundancy": "spares", "quantity": 20, **life}
        return rm.solve(rm.Problem([row], mission=1000, target=0.99)).use["spares"]

    weibull = {"weibull_shape": 3, "weibull_scale": 1000}
    assert [spares(mtbf=1000 * math.gamma(4 / 3)), spares(**weibull), spares(**weibull, age=800)] == [34, 19, 32]


def test_new_units_with_lives_can_be_mixed():
    rows = [
        {"part": "a", "weibull_shape": 3, "weibull_scale": 2000, "cost": 5},
        {"part": "b", "mtbf": 1500, "cost": 2},
    ]
    result = rm.solve(rm.Problem(rows, mission=1000, mixing=True, defaults={"stage": "s"}, limits={"cost": 12}))
    assert result.design == {"s": {"a": 2, "b": 1}}
    assert result.unreliability == close(math.expm1(-1 / 8) ** 2 * -math.expm1(-2 / 3))


def test_the_worked_model_on_every_route():
    problem = model("conveyor")
    best = rm.solve(problem)
    assert [rm.solve(problem, **route).design for route in ROUTES[::3]] == [best.design] * len(ROUTES[::3])
    assert rm.rank(problem, 2)[0].design == best.design
    assert rm.frontier(problem)["cost"].iloc[-1] == best.use["cost"]
    assert rm.sensitivity(problem)["status"].tolist() == ["optimal"] * 5


def test_the_long_run_uses_the_mean_life_and_says_so():
    row = {"part": "a", "lead_time": 900}
    problem = rm.Problem([row | {"weibull_shape": 2, "weibull_scale": 1000, "age": 50}], measure="backorders")
    assert rm.evaluate(problem, [1]).value == close(0.9 / math.gamma(1.5))
    assert any("mean life" in note for note in problem.notes)


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Beta,Eta (h),Age (h)", "2,2400,1200"),
        ("β,η [d],Current age [d]", "2,100,50"),
        ("Weibull shape,Characteristic life (days),Age in days", "2,100,50"),
        ("Shape (β),Scale (η) [h],TSN", "2,2400,1200"),
        ("weibull_shape,weibull_scale_d,age_h", "2,100,1200"),
        ("Weibull β,MTBF (h),Age (h)", f"2,{2400 * math.gamma(1.5)},1200"),
    ],
)
def test_headers(table, headers, cells):
    problem = rm.load(table(f"Part,{headers}\na,{cells}\n"), mission="50 d")
    assert (problem.warnings, rm.evaluate(problem, [1]).reliability) == ([], close(math.exp(-0.75)))


@pytest.mark.parametrize(
    ("header", "cell", "readings"),
    [("Beta", 0.1, ["weibull_shape", "common_cause"]), ("Shape", 2.5, ["weibull_shape"])],
)
def test_a_lone_shape_beside_a_rate_is_asked_about(table, header, cell, readings):
    path = table(f"Part,MTBF (h),{header}\na,1000,{cell}\n")
    (question,) = questions(lambda: rm.load(path, mission="1000 h"))
    *offered, leave_it_out = (remedy.keys for remedy in question.remedies)
    assert offered == [{"columns": {name: header}} for name in readings]
    assert rm.evaluate(rm.load(path, mission="1000 h", **leave_it_out), [1]).reliability == close(math.exp(-1))


def test_a_fit_beside_a_rate_is_read_and_must_agree_with_it(table):
    problem = rm.load(table("Part,MTBF (h),Beta,Eta\na,1000,2,1128.4\n"), mission="1000 h")
    assert (problem.warnings, rm.evaluate(problem, [1]).reliability) == ([], close(math.exp(-math.pi / 4)))
    with refusal('"Eta"', 'disagrees with column "MTBF (h)"'):
        rm.load(table("Part,MTBF (h),Beta,Eta\na,1000,2,700.5\n"), mission="1000 h")


def test_an_age_and_an_eta_are_not_a_life_without_a_shape(table):
    problem = rm.load(table("Part,MTBF (h),Age (y),ETA\na,1000,3,4.5\n"), mission="1000 h")
    assert rm.evaluate(problem, [1]).reliability == close(math.exp(-1))
    assert 'Columns not used in the model: "Age (y)", "ETA".' in problem.notes


@pytest.mark.parametrize(
    ("header", "cell", "answer"),
    [
        ("Age", 3, {"units": {"age": "y"}}),
        ("Age", 1200, {"units": {"age": "h"}}),
        ("Running hours", 900, {"columns": {"age": "Running hours"}}),
        ("Gamma (h)", 9, {"confirm": ["unknown-column:Gamma (h)"]}),
    ],
)
def test_questions_beside_a_fit(table, header, cell, answer):
    path = table(f"Part,Beta,Eta (y),{header}\na,2,9,{cell}\n")
    (question,) = questions(lambda: rm.load(path, mission="1 y"))
    assert question.column == header and answer in [remedy.keys for remedy in question.remedies]
    assert rm.load(path, mission="1 y", **answer).warnings == []


def test_dashes_where_a_column_does_not_apply(table):
    text = "Part,Beta,Eta (h),Age (h),MTBF (h)\na,2,1000,0,-\nb,-,-,n/a,500\nc,-,-,-,1000\n"
    problem = rm.load(table(text), mission="1000 h", skip_unrated=True)
    assert (problem.warnings, rm.evaluate(problem, [1, 1, 1]).reliability) == ([], close(math.exp(-4)))


def test_an_age_in_words_is_refused(table):
    with refusal("TSN", "UNK"):
        rm.load(table("Part,Beta,Eta (h),TSN\na,2,1000,UNK\n"), mission="1000 h")


WEIBULL = {"weibull_shape": 2, "weibull_scale": 1000}


@pytest.mark.parametrize(
    ("row", "words"),
    [
        *((WEIBULL | {name: 0.5}, [name, "weibull_shape"]) for name in ("dormant", "common_cause", "life_limit")),
        ({"gamma_shape": 2, "mtbf": 900, "error_factor": 3}, ["error_factor", "gamma_shape"]),
        ({"gamma_shape": 2, "reliability": 0.9}, ["reliability", "gamma_shape"]),
        ({"weibull_shape": 2}, ["weibull_scale"]),
        ({"weibull_scale": 2000}, ["weibull_shape"]),
        (WEIBULL | {"gamma_shape": 2}, ["gamma_shape", "weibull_shape"]),
        (WEIBULL | {"mtbf": 1000}, ["weibull_scale", "mtbf", "disagrees"]),
        (WEIBULL | {"weibull_shape": 0.49}, ["0.5 to 10", "checked"]),
        (WEIBULL | {"weibull_shape": 10.1}, ["0.5 to 10", "checked"]),
        (WEIBULL | {"weibull_scale": 55}, ["20 mean lives", "checked"]),
        (WEIBULL | {"age": 1e5}, ["age", "20 mean lives"]),
        (WEIBULL | {"quantity": 10**6}, ["100,000 failures"]),
    ],
)
def test_refusals(row, words):
    with refusal(*words):
        rm.Problem([{"part": "a", "redundancy": "spares", **row}], mission=1000)
