"""Part, Site and the blocks of a structure. Expected values are from formulas, or from the same table as rows."""

import dataclasses
import math
from types import SimpleNamespace
from typing import get_args, get_type_hints

import pytest
from scipy import stats

import relmilp as rm
from relmilp.model.stages import REDUNDANCIES
from relmilp.reading.parts.columns import PARTS
from relmilp.reading.records.sites_schema import SITES
from tests.support import close, questions, refusal, units


def fields_of(kind):
    return {field.name for field in dataclasses.fields(kind)}


def test_there_is_a_field_for_each_column():
    assert fields_of(rm.Part) - {"name", "resources", "life"} == PARTS.specs.keys() - {"part"}
    assert fields_of(rm.Site) - {"name"} == SITES.specs.keys() - {"site"}
    assert sorted(get_args(get_args(get_type_hints(rm.Part)["redundancy"])[0])) == REDUNDANCIES


def test_a_part_is_frozen_and_shows_what_was_given():
    resources = {"mass": 4}
    pump = rm.Part("pump", mtbf="2 y", resources=resources)
    resources["mass"] = 5
    assert repr(pump) == "Part('pump', resources={'mass': 4}, mtbf='2 y')"
    with pytest.raises(dataclasses.FrozenInstanceError):
        pump.mtbf = 1


def test_spares_follow_the_poisson_law():
    pump = rm.Part("pump", mtbf="2 y", quantity=2, redundancy="spares", stock=1, resources={"mass": 4})
    result = rm.solve(rm.Problem([pump], mission="1 y", limits={"mass": 9}))
    (stage,) = result.stages
    assert (stage.spares, stage["spares"], stage.to_buy) == (3, 3, 2)
    assert result.reliability == close(stats.poisson(1).cdf(3))
    assert result.bound == result.objective and result.seconds > 0


@pytest.mark.parametrize("name", ["qty", "MTBF (h)", "stock", "Total"])
def test_no_name_is_guessed_at(name):
    parts = [rm.Part(name, reliability=0.9, resources={name: 2}), rm.Part("b", reliability=0.8, resources={name: 1})]
    assert units(rm.solve(rm.Problem(parts, limits={name: 7}))) == [2, 3]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"reliability": 1.2}, "reliability"),
        ({"reliability": 0.9, "quantity": 3, "max_units": 2}, "fewer units than quantity"),
        ({"mtbf": 100}, "mission"),
        ({"mtbf": 100, "life": stats.expon(scale=5)}, "both a life and mtbf"),
        ({"life": 3}, "survival function"),
        ({"life": stats.expon}, "parameters set"),
        ({"reliability": stats.weibull_min(2.5, scale=9000).sf}, "only gets worse"),
        ({"unreliability": lambda hours: 1 - math.exp(-hours / 500)}, "only gets worse"),
    ],
)
def test_what_is_invalid_is_refused(fields, words):
    with refusal(words):
        rm.Problem([rm.Part("a", resources={"cost": 1}, **fields)], limits={"cost": 5})


def test_a_limit_on_mixed_units_is_asked_about():
    parts = [rm.Part(name, reliability=0.9, resources={"mass": mass}) for name, mass in (("a", "500 g"), ("b", "4 kg"))]
    (question,) = questions(lambda: rm.Problem(parts, limits={"mass": 9}))
    assert question.code == "mixed-units"
    assert units(rm.solve(rm.Problem(parts, limits={"mass": 9}, units={"mass": "kg"}))) == [2, 2]


def test_blocks_nest_and_take_any_name():
    names = ["a", "it's", 'b "2"', "d (x), y"]
    parts = [rm.Part(name, reliability=0.9, max_units=1) for name in names]
    a, b, c, d = names
    for structure, expected in (
        (rm.series(a, rm.k_of_n(2, b, c, d)), 0.9 * 0.972),
        (rm.parallel(rm.series(a, b), rm.series(c, d)), 1 - 0.19**2),
    ):
        assert rm.solve(rm.Problem(parts, structure=structure)).reliability == close(expected)
    with refusal("as an argument"):
        rm.series([a, b])


def test_sites_are_the_same_as_their_rows():
    radio = rm.Part("radio", mtbf=2000, lead_time="30 d", resources={"cost": 900})
    typed = [rm.Site("depot"), rm.Site("base", supplied_by="depot", ship_time="3 d", fleet=10)]
    rows = [{"site": "depot"}, {"site": "base", "supplied_by": "depot", "ship_time": 72, "fleet": 10}]
    question = {"measure": "availability", "minimize": "cost", "target": 0.99}
    one, other = (rm.solve(rm.Problem([radio], sites=sites, **question)) for sites in (typed, rows))
    assert one.stages == other.stages and one.sites == other.sites


def unreliability(life, mission=4000, **fields):
    return rm.solve(rm.Problem([rm.Part("belt", life=life, max_units=2, **fields)], mission=mission)).unreliability


@pytest.mark.parametrize(
    "life",
    [
        stats.weibull_min(2.5, scale=9000),
        stats.expon(scale=1e7),
        stats.gamma(3, scale=2000),
        stats.weibull_min(2.5, loc=1000, scale=9000),
        stats.lognorm(0.5, scale=9000),
    ],
)
def test_an_active_part_takes_any_life(life):
    as_reliability_fits_it = SimpleNamespace(distribution=SimpleNamespace(SF=lambda hours, show_plot: life.sf(hours)))
    for given in (life, SimpleNamespace(sf=life.sf), as_reliability_fits_it):
        assert unreliability(given) == close(life.cdf(4000) ** 2)


def test_spares_take_a_law_whose_renewals_are_known():
    assert unreliability(stats.gamma(3, scale=2000), redundancy="spares") == close(
        stats.gamma(6, scale=2000).cdf(4000), 1e-6
    )
    with refusal("only for an active part"):
        unreliability(stats.weibull_min(2.5, loc=1000, scale=9000), redundancy="spares")


def test_any_life_heeds_the_defaults():
    life = stats.lognorm(1, scale=2e4)
    problem = rm.Problem([rm.Part("belt", life=life, max_units=1)], mission=100, defaults={"mission": "5 y"})
    assert rm.solve(problem).unreliability == close(life.cdf(5 * 8760))
    with refusal("not supported with age"):
        problem.replace(defaults={"age": "3 y"})
    with refusal("not supported with rate_factor"):
        problem.replace(rate_factor=3)


def test_a_life_follows_a_new_mission(tmp_path):
    life = stats.lognorm(0.5, scale=9000)
    problem = rm.Problem([rm.Part("belt", life=life, max_units=1)], mission=4000)
    assert rm.solve(problem.replace(mission=7000)).unreliability == close(life.cdf(7000))
    as_a_table = problem.replace(parts=problem.parts)
    assert rm.solve(as_a_table).unreliability == close(life.cdf(4000))
    with refusal("for a mission of 4000 h"):
        as_a_table.replace(mission=7000)
    with refusal("cannot hold a life"):
        rm.save(problem, tmp_path / "problem.toml")


@pytest.mark.parametrize(("measure", "target"), [("availability", 0.998), ("backorders", 0.002)])
def test_options_of_ones_own_in_the_long_run(measure, target):
    options = ((1, 0.02, 5), (2, 0.001, 12), (3, 0.0002, 30))
    parts = [rm.Part("hall", units=n, shortfall=short, resources={"cost": cost}) for n, short, cost in options]
    result = rm.solve(rm.Problem(parts, measure=measure, minimize="cost", target=target))
    assert (result.use["cost"], result.shortfall) == (12, close(0.001))
