"""Each rule that shortens a range of units, on its own against brute force. In a search, short ranges skip them."""

from decimal import Decimal

import mpmath
import numpy as np
import pytest

import relmilp as rm
from relmilp.api.problem import data_of
from relmilp.search.options.bound_tightening import narrow
from relmilp.search.options.boundedness import least_loss
from relmilp.search.options.capacities import Capacity
from relmilp.search.options.diminishing_returns import cap_useless_units
from relmilp.search.options.unit_ranges import UnitRanges
from tests import awkward, oracle


@pytest.fixture(scope="module")
def problems():
    """Each with the designs that meet all its limits."""
    found = []
    for keys, designs in map(awkward.problem, range(120)):
        data = data_of(rm.Problem(**keys))
        feasible = [design for design in designs if not oracle.violations(keys, design)]
        found.append((data.system, data.question, keys, feasible))
    return found


def is_within(system, ranges, design):
    rows = {name: row for row, name in enumerate(system.parts.names.parts)}
    sizes = ((rows[part], sum(parts.values())) for parts in design.parts.values() for part in parts)
    return all(ranges.first[row] <= n <= ranges.last[row] for row, n in sizes)


def loss_of(design):
    return float(-mpmath.log(1 - design.unreliability)) if design.unreliability < 1 else 750


def test_narrowing_loses_no_feasible_design(problems):
    for system, question, keys, feasible in problems:
        narrow(system, question, ranges := UnitRanges.given(system.parts))
        assert all(is_within(system, ranges, design) for design in feasible), keys
        assert least_loss(system, ranges) <= min(map(loss_of, feasible), default=np.inf) * (1 + 1e-12), keys


@pytest.mark.parametrize("negligible", [0.2, 0.003])
def test_saturation_loses_no_more_than_it_says(problems, negligible):
    cuts = 0
    for system, question, keys, feasible in problems:
        cap_useless_units(system, question, ranges := UnitRanges.given(system.parts), negligible)
        kept = [design for design in feasible if is_within(system, ranges, design)]
        lost = [design for design in feasible if not is_within(system, ranges, design)]
        assert ranges.forgone <= negligible * len(system.parts) * (1 + 1e-9)
        resources = [(o.name, o.sign) for o in question.objectives if not o.is_loss]
        # A cut may cost a design its target, which the search then allows for by a finer scale.
        for design in [design for design in lost if loss_of(design) + ranges.forgone < question.max_loss][:20]:
            cuts += 1
            assert any(
                loss_of(other) <= loss_of(design) + ranges.forgone + 1e-15
                and all(sign * (other.use[name] - design.use[name]) <= oracle.EPSILON for name, sign in resources)
                for other in kept
            ), keys
    assert cuts > 20


def narrowed(*rows, **keys):
    data = data_of(rm.Problem([{"part": name, **row} for name, row in zip("ab", rows, strict=False)], **keys))
    narrow(data.system, data.question, ranges := UnitRanges.given(data.system.parts))
    return ranges.first.tolist(), ranges.last.tolist()


def test_the_rules_are_as_tight_as_they_can_be():
    coin, rule = {"reliability": 0.5, "cost": 1}, [{"formula": "n['a'] * n['b']", "max": 21}]
    assert narrowed(coin, coin | {"cost": 0.1}, limits={"cost": 9.3}, target=0.875) == ([3, 3], [9, 63])
    assert narrowed(coin | {"cost": "n**2"}, coin, limits={"cost": 50}) == ([1, 1], [7, 49])
    assert narrowed(coin, coin | {"min_units": 3}, constraints=rule) == ([1, 3], [7, 21])
    # Of 0.999^n, nine units leave just over 0.991.
    modes = {"redundancy": "modes", "fails_if_all": [0], "fails_if_any": [0.001]}
    assert narrowed(modes, target=0.991) == ([1], [9])


def test_a_term_that_grows_only_with_its_own_part():
    rule = [{"formula": "n['a'] * n['b'] - 2 * n['a'] - 10 * n['b']", "max": 0}]
    _, last = narrowed({"reliability": 0.5}, {"reliability": 0.5, "min_units": 3, "max_units": 3}, constraints=rule)
    assert last == [30, 3]


def test_a_formula_may_overflow_where_no_design_goes():
    parts = [{"part": "a", "reliability": 0.5, "cost": "exp(n**4)"}]
    assert rm.solve(rm.Problem(parts, limits={"cost": 1e40})).design == {"a": {"a": 3}}
    data = data_of(rm.Problem([parts[0] | {"max_units": 99}], minimize="cost"))
    cap_useless_units(data.system, data.question, ranges := UnitRanges.given(data.system.parts), 0.1)
    assert ranges.last[0] >= 4


SURE = {"reliability": 0.999, "max_units": 60, "lift": 1}


@pytest.mark.parametrize(
    ("keys", "needed"),
    [
        ({"limits": {"lift": {"min": 42}}}, 40),
        ({"limits": {"lift": {"min": 42}}, "priorities": ["lift"]}, 60),
        ({"constraints": [{"formula": "n['a'] - 10 * n['b'] * n['c']", "min": 30}]}, 40),
    ],
)
def test_saturation_keeps_the_units_that_a_min_needs(keys, needed):
    rows = [{"part": "a", **SURE}, *({"part": name, **SURE, "max_units": 1} for name in "bc")]
    data = data_of(rm.Problem(rows, **keys))
    cap_useless_units(data.system, data.question, ranges := UnitRanges.given(data.system.parts), 0.01)
    assert ranges.last[0] >= needed


def test_the_least_loss_allows_for_what_saturation_cut_off():
    data = data_of(rm.Problem([{"part": "a", **SURE}], limits={"lift": 99}))
    cap_useless_units(data.system, data.question, ranges := UnitRanges.given(data.system.parts), 0.01)
    assert ranges.last[0] == 1 and least_loss(data.system, ranges) <= 0.001**60


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("bound", [0, 1e-9, 7.7, 1e15])
def test_a_limits_margin_covers_its_own_rounding(sign, bound):
    problem = rm.Problem([{"part": "a", "reliability": 0.5, "cost": "n / 3"}], limits={"cost": 1})
    capacity = Capacity.of(data_of(problem).system.resources["cost"], sign, Decimal(repr(bound)))
    assert capacity.margin > 4 * np.spacing(float(bound))


@pytest.mark.parametrize(
    "formula",
    ["n['a']", "n['a'] * n['b'] / 3", "n['a'] * n['b'] / 3 + 1e6 * n['b'] - 3e6", "n['a'] * n['b'] - 2 * n['a']"],
)
def test_a_large_number_of_units_that_just_fits(formula):
    rows = {"reliability": 0.5}, {"reliability": 0.5, "min_units": 3, "max_units": 3}
    for most in range(123_456, 999_999, 54_321):
        assert narrowed(*rows, constraints=[{"formula": formula, "max": most}])[1][0] >= most
