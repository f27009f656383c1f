"""All that a user's model holds is heeded, or the model is refused. Expected values are by brute force."""

import gc
import math

import pulp
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import relmilp as rm
from tests.analysis.exported.test_extended_models import BELIEVED, EVERY, PARTS, Editor, cost, hazard
from tests.support import close, refusal, units

WITHIN_47 = rm.Problem(PARTS, limits={"cost": 47})
TO_A_TARGET = rm.Problem(PARTS, minimize="cost", max_unreliability=2e-8)
LEAST_COST = min(cost(counts) for counts in EVERY if hazard(counts) <= 2e-8)


def best_where(holds):
    return list(min((counts for counts in EVERY if cost(counts) <= 47 and holds(counts)), key=hazard))


@pytest.mark.parametrize("kind", [1, 2])
def test_a_special_ordered_set_in_pulp_is_refused(kind):
    editor = Editor(WITHIN_47, "pulp")
    members = {editor.variable(0, 1): weight for weight in (1, 2, 3)}
    editor.require(sum(members) >= 3)
    if hasattr(editor.m, "add_sos_group"):
        editor.m.add_sos_group(getattr(pulp._rustcore.SosKind, f"Sos{kind}"), "set", members)
    else:
        getattr(editor.m, f"sos{kind}")["set"] = members
    with refusal("special ordered set"):
        rm.solve(editor.m)


def test_so_is_anything_else_that_pulp_records(monkeypatch):
    """As a later version might."""
    usual = pulp.LpProblem.toDataclass

    def with_indicators(problem):
        record = usual(problem)
        record.indicators = ["one"]
        return record

    monkeypatch.setattr(pulp.LpProblem, "toDataclass", with_indicators)
    with refusal("indicators"):
        rm.solve(Editor(WITHIN_47, "pulp").m)


def as_a_suffix(m):
    suffix = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    suffix[m.x[1]] = suffix[m.x[2]] = 1
    return suffix


NOT_UNDERSTOOD = {
    "SOSConstraint": lambda m: pyo.SOSConstraint(var=m.x, sos=1),
    "Disjunct": lambda m: Disjunction(expr=[[m.x[1] == 0], [m.x[2] == 0]]),
    "Suffix": as_a_suffix,
    "cannot be evaluated": lambda m: pyo.Constraint(expr=m.x[1] <= m.unset),
    "NaN": lambda m: pyo.Constraint(expr=math.nan * m.x[1] <= 1),
}


@pytest.mark.parametrize("words", NOT_UNDERSTOOD)
def test_what_pyomo_has_beyond_linear_rows_is_refused_in_a_parent_too(words):
    parent = pyo.ConcreteModel()
    parent.system = Editor(WITHIN_47).m
    parent.x = pyo.Var([1, 2], bounds=(0, 1))
    parent.unset = pyo.Param(mutable=True)
    parent.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert rm.solve(parent.system).status == "optimal"
    parent.more = NOT_UNDERSTOOD[words](parent)
    with refusal(words):
        rm.solve(parent.system)


def test_its_own_variables_must_stay_as_they_are():
    widened, deleted = Editor(WITHIN_47).m, Editor(WITHIN_47).m
    widened.choose["a", 1].domain = pyo.Integers
    deleted.del_component("choose")
    for built, words in ((widened, "from 0 to 1"), (deleted, "deleted")):
        with refusal(words):
            rm.solve(built)


def test_a_block_is_solved_with_the_rows_of_all_its_parents():
    model = rm.formulate(WITHIN_47)
    top = pyo.ConcreteModel()
    top.site = pyo.Block()
    top.site.system = system = model.to_pyomo()
    assert units(rm.solve(system)) == best_where(lambda counts: True)

    top.rent = pyo.Var(bounds=(4, None))
    top.budget = pyo.Constraint(expr=system.use["cost"] + top.rent <= 30)
    top.site.shelf = pyo.Constraint(expr=system.units["c"] <= 2)
    top.rent.value = 4
    with refusal('"budget"'):
        model.decode(system)
    result = rm.solve(system)
    assert (result.status, units(result)) == ("optimal", best_where(lambda n: cost(n) <= 26 and n[2] <= 2))

    top.aim = pyo.Objective(expr=top.rent, sense=pyo.maximize)
    with refusal('"aim"', '"site.system.objective"'):
        rm.solve(system)
    system.objective.deactivate()
    assert rm.solve(system).objective == top.rent.value == close(30 - cost([1, 1, 1]))
    assert rm.solve(top).results["site.system"].objective == top.rent.value


def test_a_second_system_from_to_pyomo_is_solved_too():
    top = pyo.ConcreteModel()
    top.one, top.other = Editor(WITHIN_47).m, Editor(WITHIN_47).m
    top.other.objective.deactivate()
    top.budget = pyo.Constraint(expr=top.one.use["cost"] + top.other.use["cost"] <= 40)
    result = rm.solve(top.one)
    assert (result.status, units(result)) == ("optimal", best_where(lambda counts: cost(counts) <= 30))
    assert pyo.value(top.other.use["cost"]) == cost([1, 1, 1])


def test_a_range_with_variables_for_its_bounds():
    model = rm.formulate(WITHIN_47)
    m = model.to_pyomo()
    m.between = pyo.Constraint(expr=(m.units["c"], m.units["b"], m.units["a"] - 1))
    result = rm.solve(m)
    assert (result.status, units(result)) == ("optimal", best_where(lambda n: n[2] <= n[1] <= n[0] - 1))
    assert model.decode(m).design == result.design


@pytest.mark.parametrize("solver", BELIEVED)
@pytest.mark.parametrize("bounds", [(0, None), (None, None), (0, 1e10), (-1e10, 1e10), (-1e20, 1e20)], ids=str)
def test_the_least_variable_above_the_hazard(solver, bounds):
    editor = Editor(WITHIN_47)
    worst = editor.variable(*bounds)
    editor.require(editor.m.hazard <= worst)
    editor.aim(worst)
    result = rm.solve(editor.m, solver)
    assert (result.status, result.objective) == ("optimal", close(hazard(best_where(lambda counts: True)), 1e-6))


@pytest.mark.parametrize("modeller", ["pyomo", "pulp"])
@pytest.mark.parametrize("is_whole", [False, True])
@pytest.mark.parametrize("bound", [1e10, 1e20])
@pytest.mark.parametrize("is_a_row", [False, True])
def test_a_far_bound_changes_nothing(modeller, is_whole, bound, is_a_row):
    editor = Editor(TO_A_TARGET, modeller)
    over, under = (editor.variable(0, None if is_a_row else bound, is_whole) for _ in range(2))
    for variable in (over, under) if is_a_row else ():
        editor.require(variable <= bound)
    editor.require(editor.m.use["cost"] - over + under == 20)
    editor.aim(2 * over + under)
    result = rm.solve(editor.m)
    assert (result.status, result.objective) == ("optimal", close(2 * (LEAST_COST - 20)))


def test_a_far_bound_that_binds_is_kept():
    editor = Editor(TO_A_TARGET)
    income = editor.variable(0, 1e6)
    editor.require(income >= editor.m.units["a"])
    editor.aim(income - editor.m.use["cost"], is_maximised=True)
    result = rm.solve(editor.m)
    assert (result.status, result.objective) == ("optimal", close(1e6 - LEAST_COST))


def test_an_objective_of_the_users_has_no_parts_of_another():
    editor = Editor(rm.Problem(PARTS, minimize="cost", shortfall_cost=1e6))
    editor.aim(2 * editor.m.use["cost"] + 1)
    result = rm.solve(editor.m)
    assert (result.objective, result.breakdown, result.to_dict()["breakdown"]) == (21, {}, {})


def test_a_large_whole_number_is_held_to_its_row_exactly():
    size = 10**9
    m = rm.formulate(WITHIN_47).to_pyomo()
    m.y = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.odd = pyo.Constraint(expr=2 * m.y == size + 1)
    assert rm.solve(m).status == "infeasible"
    m.odd.set_value(2 * m.y <= size + 1)
    m.objective.deactivate()
    m.most = pyo.Objective(expr=m.y, sense=pyo.maximize)
    rm.solve(m)
    assert m.y.value == size // 2


def test_a_side_of_1e20_binds_beside_coefficients_as_large():
    m = rm.formulate(WITHIN_47).to_pyomo()
    m.scaled = pyo.Constraint(expr=1e19 * m.use["cost"] <= 3e20)
    m.far = pyo.Constraint(expr=m.use["cost"] <= 1e20)
    result = rm.solve(m)
    assert (result.status, units(result)) == ("optimal", best_where(lambda counts: cost(counts) <= 30))


def test_a_block_whose_parent_is_gone_is_refused():
    parent = pyo.ConcreteModel()
    block = parent.system = rm.formulate(WITHIN_47).to_pyomo()
    parent.budget = pyo.Constraint(expr=block.use["cost"] <= 30)
    del parent
    gc.collect()
    with refusal("Keep a reference"):
        rm.solve(block)


def test_a_parameter_may_leave_a_range_open():
    m = rm.formulate(WITHIN_47).to_pyomo()
    m.most = pyo.Param(mutable=True, initialize=math.inf)
    m.least = pyo.Var(bounds=(46, 46))
    m.spend = pyo.Constraint(expr=(m.least, m.use["cost"], m.most))
    assert units(rm.solve(m)) == best_where(lambda counts: cost(counts) >= 46)
