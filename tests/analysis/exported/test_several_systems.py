"""Several systems inside a model of the user's own. Expected values are by brute force."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest

import relmilp as rm
from tests.support import FORMULATIONS, close, refusal, units

MOST = 3
in_both = pytest.mark.parametrize("modeller", ["pyomo", "pulp"])
by_both = pytest.mark.parametrize("solver", ["auto", "highs"])


class Plant:
    """An empty model, and the same few edits in either modeller."""

    def __init__(self, modeller):
        self.is_pyomo = modeller == "pyomo"
        self.model = pyo.ConcreteModel() if self.is_pyomo else pulp.LpProblem("plant")
        self._names = (f"own{number}" for number in itertools.count())

    def add(self, name, parts, formulation="one-of-k", **question):
        return rm.formulate(rm.Problem(parts, **question), formulation).add_to(self.model, name)

    def require(self, relation):
        if self.is_pyomo:
            self.model.add_component(next(self._names), pyo.Constraint(expr=relation))
        else:
            self.model += relation

    def variable(self, high, is_whole, name=None):
        name = name or next(self._names)
        if not self.is_pyomo:
            return self.model.add_variable(name, 0, high, pulp.LpInteger if is_whole else pulp.LpContinuous)
        self.model.add_component(name, pyo.Var(bounds=(0, high), domain=pyo.Integers if is_whole else pyo.Reals))
        return self.model.component(name)

    def aim(self, expression, is_maximised=False):
        if self.is_pyomo:
            self.model.aim = pyo.Objective(expr=expression, sense=pyo.maximize if is_maximised else pyo.minimize)
        else:
            self.model.setObjective(expression)
            self.model.sense = pulp.LpMaximize if is_maximised else pulp.LpMinimize

    def value(self, expression):
        return (pyo.value if self.is_pyomo else pulp.value)(expression)


class Design(NamedTuple):
    units: tuple
    hazard: float
    cost: int


def random_parts(*seed, count=3):
    """So reliable that a solver's tolerances swallow their hazards."""
    rng = np.random.default_rng(seed)
    figures = zip(rng.uniform(1e-4, 3e-3, count).tolist(), rng.integers(20, 90, count).tolist(), strict=True)
    return [
        rm.Part(f"s{place}", unreliability=chance, max_units=MOST, resources={"cost": cost})
        for place, (chance, cost) in enumerate(figures)
    ]


def designs_of(parts):
    designs = []
    for counts in itertools.product(range(1, MOST + 1), repeat=len(parts)):
        pairs = list(zip(parts, counts, strict=True))
        hazard = -sum(math.log1p(-(part.unreliability**n)) for part, n in pairs)
        designs.append(Design(counts, hazard, sum(part.resources["cost"] * n for part, n in pairs)))
    return designs


def one_of_each(*systems):
    return sum(part.resources["cost"] for parts in systems for part in parts)


@in_both
@by_both
@pytest.mark.parametrize(("seed", "formulation"), list(enumerate(FORMULATIONS)))
def test_a_shared_budget(modeller, solver, seed, formulation):
    systems = {name: random_parts(seed, place) for place, name in enumerate(("north", "south", "east"))}
    weights = (1, 5, 2)
    budget = 2.6 * one_of_each(*systems.values())
    plant = Plant(modeller)
    added = [plant.add(name, parts, formulation) for name, parts in systems.items()]
    plant.require(sum(system.use["cost"] for system in added) <= budget)
    plant.aim(sum(weight * system.hazard for weight, system in zip(weights, added, strict=True)))
    solution = rm.solve(plant.model, solver)

    def risk(designs):
        return sum(weight * design.hazard for weight, design in zip(weights, designs, strict=True))

    every = itertools.product(*map(designs_of, systems.values()))
    best = min((designs for designs in every if sum(design.cost for design in designs) <= budget), key=risk)
    assert (solution.status, solution.gap, list(solution.results)) == ("optimal", 0, list(systems))
    assert solution.objective == solution.bound == close(risk(best))
    for result, system, design in zip(solution.results.values(), added, best, strict=True):
        assert tuple(units(result)) == design.units
        assert result.use["cost"] == plant.value(system.use["cost"]) == design.cost


@in_both
@by_both
@pytest.mark.parametrize("charge", [10, 400])
def test_a_fixed_charge_for_a_supplier(modeller, solver, charge):
    offers = {"near": (0.01, 30), "far": (0.0005, 40)}
    parts = [
        rm.Part(supplier, stage="pump", unreliability=chance, max_units=4, resources={"cost": cost})
        for supplier, (chance, cost) in offers.items()
    ]
    targets = {"north": 3e-7, "south": 2e-8}
    plant = Plant(modeller)
    added = [plant.add(name, parts, minimize="cost", max_unreliability=most) for name, most in targets.items()]
    has_an_account = plant.variable(1, is_whole=True)
    for system in added:
        plant.require(system.uses["pump", "far"] <= has_an_account)
    plant.aim(-sum(system.use["cost"] for system in added) - charge * has_an_account, is_maximised=True)
    solution = rm.solve(plant.model, solver)

    def least_cost(suppliers, most):
        return min(offers[name][1] * n for name in suppliers for n in range(1, 5) if offers[name][0] ** n <= most)

    closed = sum(least_cost(["near"], most) for most in targets.values())
    opened = sum(least_cost(offers, most) for most in targets.values()) + charge
    assert (solution.status, solution.objective) == ("optimal", -min(closed, opened))
    assert plant.value(has_an_account) == (opened < closed)


@in_both
@pytest.mark.parametrize("seed", range(3))
def test_two_stages_with_scenarios(modeller, seed):
    """Some units are bought now. Once the scenario is known, more can be bought at a mark-up, or a risk paid for."""
    mild = random_parts(seed, count=2)
    harsh = [rm.Part(**vars(part) | {"unreliability": 20 * part.unreliability}) for part in mild]
    scenarios = {"mild": (0.7, mild), "harsh": (0.3, harsh)}
    mark_up, allowed, price_of_risk = 1.8, 1e-5, 3e5
    plant = Plant(modeller)
    bought = {part.name: plant.variable(MOST, is_whole=True) for part in mild}
    total = sum(part.resources["cost"] * bought[part.name] for part in mild)
    for name, (chance, parts) in scenarios.items():
        system = plant.add(name, parts)
        excess = plant.variable(None, is_whole=False)
        plant.require(system.hazard <= allowed + excess)
        total += chance * price_of_risk * excess
        for part in parts:
            later = plant.variable(None, is_whole=False)
            plant.require(system.units[part.name] <= bought[part.name] + later)
            total += chance * mark_up * part.resources["cost"] * later
    plant.aim(total)
    solution = rm.solve(plant.model)

    def price(counts):
        return sum(part.resources["cost"] * max(n, 0) for part, n in zip(mild, counts, strict=True))

    def recourse(now, design):
        return mark_up * price(np.subtract(design.units, now)) + price_of_risk * max(design.hazard - allowed, 0)

    def expected(now):
        later = (chance * min(recourse(now, d) for d in designs_of(parts)) for chance, parts in scenarios.values())
        return price(now) + sum(later)

    best = min(map(expected, itertools.product(range(MOST + 1), repeat=2)))
    assert (solution.status, solution.objective) == ("optimal", close(best, 1e-6))


@in_both
def test_names_never_collide(modeller):
    parts = random_parts(0)
    plant = Plant(modeller)
    mine = plant.variable(1, is_whole=True, name="choose_s0_1")
    names = ["a b", "a-b", "北", "南"]
    added = [plant.add(name, parts) for name in names]
    for place, system in enumerate(added):
        plant.require(system.units["s0"] == place % MOST + 1)
    plant.aim(sum(system.use["cost"] for system in added) - mine)
    solution = rm.solve(plant.model)
    assert {name: units(result)[0] for name, result in solution.results.items()} == dict(
        zip(names, [1, 2, 3, 1], strict=True)
    )
    assert plant.value(mine) == 1
    with refusal('"a b"', "another name"):
        plant.add("a b", parts)


@in_both
def test_one_system_is_solved_with_the_whole(modeller):
    parts = random_parts(1)
    plant = Plant(modeller)
    north, south = plant.add("north", parts), plant.add("south", parts)
    with refusal("objective"):
        rm.solve(plant.model)
    plant.require(north.units["s0"] + south.units["s0"] <= 4)
    plant.aim(north.hazard + 1e4 * south.hazard)
    assert units(rm.solve(south)) == units(rm.solve(plant.model).results["south"])
    assert units(rm.solve(north))[0] + units(rm.solve(south))[0] == 4

    plant.require(north.use["cost"] + south.use["cost"] <= 2 * one_of_each(parts) - 1)
    solution = rm.solve(plant.model)
    assert (solution.status, solution.objective, solution.results["north"].design) == ("infeasible", None, {})


@in_both
def test_a_system_of_another_model_is_refused(modeller):
    if modeller == "pulp" and not pulp.__version__.startswith("3"):
        pytest.skip("PuLP 4 refuses it itself")
    old, plant = Plant(modeller), Plant(modeller)
    south, north = old.add("south", random_parts(1)), plant.add("north", random_parts(1))
    plant.aim(north.hazard + south.hazard)
    with refusal("south", "in another model"):
        rm.solve(plant.model)


def test_the_system_that_has_no_design_is_named():
    parts = random_parts(1)
    plant = Plant("pyomo")
    sound = plant.add("sound", parts)
    plant.add("poor", parts, limits={"cost": one_of_each(parts) - 1})
    plant.aim(sound.hazard)
    solution = rm.solve(plant.model)
    assert solution.status == "infeasible"
    assert '"poor" has no design' in str(solution) and '"sound" has' not in str(solution)
    assert not solution.results["sound"].warnings


@in_both
@by_both
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_design_exactly_on_a_bound_is_kept(modeller, solver, formulation):
    parts = [
        rm.Part(name, reliability=0.9, max_units=3, resources={"cost": cost}) for name, cost in (("a", 1.1), ("b", 2.2))
    ]
    plant = Plant(modeller)
    system = plant.add("Line (A)", parts, formulation, minimize="cost", target=0.5)
    is_over = plant.variable(1, is_whole=True)
    plant.require(system.use["cost"] <= 3.3 + 10 * is_over)
    plant.aim(system.use["cost"] + 50 * is_over)
    solution = rm.solve(plant.model, solver)
    assert (solution.status, solution.objective, units(solution.results["Line (A)"])) == ("optimal", close(3.3), [1, 1])


@in_both
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_so_is_one_beside_a_dear_stage_with_no_choice(modeller, formulation):
    dear = rm.Part("dear", reliability=0.99, max_units=1, resources={"cost": 250000.35})
    cheap = rm.Part("cheap", reliability=0.9, max_units=3, resources={"cost": 12.1})
    plant = Plant(modeller)
    system = plant.add("only", [dear, cheap], formulation, minimize="cost", target=0.5)
    plant.require(system.use["cost"] <= 250024.55)
    plant.aim(system.hazard)
    assert units(rm.solve(system)) == [1, 2]


@in_both
@pytest.mark.parametrize(("most", "expected"), [(250024.55, 2), (250024.55 - 1e-6, 1)])
def test_so_is_one_beside_a_large_constant_unless_the_bound_has_a_margin(modeller, most, expected):
    plant = Plant(modeller)
    system = plant.add("only", [rm.Part("a", reliability=0.9, max_units=3, resources={"cost": 12.1})])
    plant.require(system.use["cost"] + 250000.35 <= most)
    plant.aim(system.hazard)
    assert units(rm.solve(system)) == [expected]


@in_both
def test_a_variable_that_a_row_pins_to_its_bound(modeller):
    parts = random_parts(2)
    plant = Plant(modeller)
    system = plant.add("only", parts)
    whole, free = plant.variable(2, is_whole=True), plant.variable(5, is_whole=False)
    plant.require(whole + free == 2)
    plant.require(whole >= 2)
    plant.aim(system.hazard - free)
    solution = rm.solve(plant.model)
    assert (solution.status, solution.objective) == ("optimal", close(min(d.hazard for d in designs_of(parts))))


def long_list(count):
    rng = np.random.default_rng(count)
    figures = zip(rng.uniform(0.01, 0.2, count).tolist(), rng.integers(5, 500, count).tolist(), strict=True)
    return [
        rm.Part(f"p{place}", unreliability=chance, max_units=9, resources={"cost": cost})
        for place, (chance, cost) in enumerate(figures)
    ]


@in_both
@by_both
def test_rows_on_a_long_list_give_what_the_same_constraints_do(modeller, solver):
    parts = long_list(600)
    question = {"minimize": "cost", "target": 0.9}
    some = [part.name for part in parts[::10]]
    constraints = [
        {"formula": "n['p1'] - n['p2']", "min": 3},
        {"formula": " + ".join(f"n['{name}']" for name in some), "max": 230},
    ]
    plant = Plant(modeller)
    system = plant.add("all", parts, **question)
    plant.require(system.units["p1"] >= system.units["p2"] + 3)
    plant.require(sum(system.units[name] for name in some) <= 230)
    plant.aim(system.use["cost"])
    solution = rm.solve(plant.model, solver)
    expected = rm.solve(rm.Problem(parts, constraints=constraints, **question)).objective
    assert expected > rm.solve(rm.Problem(parts, **question)).objective
    assert (solution.status, solution.objective) == ("optimal", close(expected, 1e-6))


@pytest.mark.parametrize("is_whole", [True, False])
def test_a_time_limit_leaves_a_solution_and_a_true_bound(is_whole):
    parts = long_list(300)
    plant = Plant("pulp")
    system = plant.add("all", parts, minimize="cost", target=0.9)
    overflow = plant.variable(None, is_whole)
    plant.require(sum(system.units[part.name] for part in parts[::3]) <= 350 + overflow)
    plant.aim(system.use["cost"] + 70 * overflow)
    hurried = rm.solve(plant.model, time_limit=0)
    assert hurried.status == "feasible"
    assert hurried.results["all"].reliability >= 0.9
    assert hurried.objective == close(plant.value(system.use["cost"] + 70 * overflow))
    assert hurried.bound <= rm.solve(plant.model).objective <= hurried.objective
