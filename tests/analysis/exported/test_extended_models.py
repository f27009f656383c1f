"""A Pyomo or PuLP model with its user's additions goes back to `solve`. Expected values are by brute force."""

import copy
import itertools
import math
import pickle

import pulp
import pyomo.environ as pyo
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import relmilp as rm
from relmilp.solvers import SOLVERS
from tests import oracle
from tests.strategies import problems
from tests.support import FORMULATIONS, close, model, refusal, run, units

BELIEVED = [name for name in ("highs", "cbc", "scip") if SOLVERS[name].is_installed()]
PARTS = [
    {"part": "a", "reliability": 0.999, "cost": 3, "max_units": 5},
    {"part": "b", "reliability": 0.9995, "cost": 5, "max_units": 5},
    {"part": "c", "reliability": 0.99, "cost": 2, "max_units": 7},
]
EVERY = list(itertools.product(*(range(1, part["max_units"] + 1) for part in PARTS)))


def hazard(counts):
    return -sum(math.log1p(-((1 - part["reliability"]) ** n)) for part, n in zip(PARTS, counts, strict=True))


def cost(counts):
    return sum(part["cost"] * n for part, n in zip(PARTS, counts, strict=True))


class Editor:
    """The same few edits, in either modeller."""

    def __init__(self, problem, modeller="pyomo", formulation="one-of-k"):
        self.is_pyomo = modeller == "pyomo"
        exported = rm.formulate(problem, formulation)
        self.m = exported.to_pyomo() if self.is_pyomo else exported.to_pulp()
        self._names = (f"own{number}" for number in itertools.count())

    def require(self, relation):
        if self.is_pyomo:
            self.m.add_component(next(self._names), pyo.Constraint(expr=relation))
        else:
            self.m += relation

    def variable(self, low, high, is_whole=False):
        name = next(self._names)
        if self.is_pyomo:
            self.m.add_component(name, pyo.Var(bounds=(low, high), domain=pyo.Integers if is_whole else pyo.Reals))
            return self.m.component(name)
        make = getattr(self.m, "add_variable", pulp.LpVariable)
        return make(name, low, high, pulp.LpInteger if is_whole else pulp.LpContinuous)

    def aim(self, expression, is_maximised=False):
        if self.is_pyomo:
            next(self.m.component_objects(pyo.Objective)).deactivate()
            self.m.aim = pyo.Objective(expr=expression, sense=pyo.maximize if is_maximised else pyo.minimize)
        else:
            self.m.setObjective(expression)
            self.m.sense = pulp.LpMaximize if is_maximised else pulp.LpMinimize

    def value(self, expression):
        return (pyo.value if self.is_pyomo else pulp.value)(expression)


every_way = pytest.mark.parametrize(
    ("modeller", "formulation"), list(itertools.product(("pyomo", "pulp"), FORMULATIONS))
)


@given(problems(rich=True), st.sampled_from(["pyomo", "pulp"]), st.sampled_from(FORMULATIONS), st.data())
def test_an_added_constraint_against_brute_force(problem, modeller, formulation, data):
    keys, designs = problem
    stages = sorted(designs[0].parts)
    weights = [data.draw(st.sampled_from([-2, -1, 1, 3])) for _ in stages]

    def amount(design):
        return sum(weight * sum(design.parts[stage].values()) for weight, stage in zip(weights, stages, strict=True))

    allowed = [design for design in designs if not oracle.violations(keys, design)]
    assume(allowed)
    most = amount(data.draw(st.sampled_from(allowed))) - data.draw(st.integers(0, 1))
    editor = Editor(rm.Problem(**keys), modeller, formulation)
    total = sum(weight * editor.m.units[stage] for weight, stage in zip(weights, stages, strict=True))
    editor.require(total + editor.variable(0, 1) <= most)
    result = rm.solve(editor.m, data.draw(st.sampled_from(BELIEVED)))

    values = [design.value(keys.get("minimize", "reliability")) for design in allowed if amount(design) <= most]
    assert result.status == ("optimal" if values else "infeasible")
    assert not values or result.objective == close(float(min(values)), 1e-6)


@every_way
@pytest.mark.parametrize("solver", BELIEVED)
def test_a_fixed_charge_at_ten_nines(modeller, formulation, solver):
    """More than three of "a" need a second rack, which costs 4."""
    editor = Editor(rm.Problem(PARTS, limits={"cost": 47}), modeller, formulation)
    rack = editor.variable(0, 1, is_whole=True)
    editor.require(editor.m.units["a"] <= 3 + 2 * rack)
    editor.require(editor.m.use["cost"] + 4 * rack <= 47)
    result = rm.solve(editor.m, solver)

    best = min((counts for counts in EVERY if cost(counts) + 4 * (counts[0] > 3) <= 47), key=hazard)
    assert hazard(best) < 1e-9
    assert (result.status, tuple(units(result))) == ("optimal", best)
    assert editor.value(rack) == (best[0] > 3)
    assert editor.value(editor.m.units["c"]) == best[2]


@every_way
def test_a_constraint_on_a_tiny_hazard_needs_no_scaling(modeller, formulation):
    editor = Editor(rm.Problem(PARTS, minimize="cost", target=0.9), modeller, formulation)
    editor.require(editor.m.hazard <= 3e-11)
    result = rm.solve(editor.m)
    assert result.status == "optimal"
    assert result.objective == min(cost(counts) for counts in EVERY if hazard(counts) <= 3e-11)


@every_way
@pytest.mark.parametrize("sign", [1, -1])
def test_an_objective_of_the_users_own(modeller, formulation, sign):
    editor = Editor(rm.Problem(PARTS, minimize="cost", max_unreliability=2e-8), modeller, formulation)
    largest = editor.variable(0, None)
    for part in PARTS:
        editor.require(part["cost"] * editor.m.spares[part["part"]] <= largest)
    editor.aim(sign * (10 * largest + editor.m.use["cost"] + 7), is_maximised=sign < 0)
    result = rm.solve(editor.m)

    def own(counts):
        return 10 * max(part["cost"] * (n - 1) for part, n in zip(PARTS, counts, strict=True)) + cost(counts) + 7

    assert result.status == "optimal"
    assert result.objective == close(sign * min(own(counts) for counts in EVERY if hazard(counts) <= 2e-8))


@every_way
def test_a_variable_that_equals_billions(modeller, formulation):
    dear = [part | {"cost": part["cost"] * 100_000_123} for part in PARTS]
    editor = Editor(rm.Problem(dear, limits={"cost": 3.05e9}), modeller, formulation)
    total = editor.variable(0, None)
    editor.require(total == editor.m.use["cost"])
    result = rm.solve(editor.m)
    best = min((counts for counts in EVERY if cost(counts) <= 30), key=hazard)
    assert (result.status, tuple(units(result))) == ("optimal", best)
    assert editor.value(total) == close(cost(best) * 100_000_123)


@pytest.mark.parametrize("solver", BELIEVED)
def test_a_big_m_does_not_hide_a_broken_row(solver):
    editor = Editor(rm.Problem(PARTS, minimize="cost", target=0.9))
    earns_a_bonus = editor.variable(0, 1, is_whole=True)
    editor.require(editor.m.hazard <= 1e-10 + (1 - earns_a_bonus))
    editor.aim(editor.m.use["cost"] - 60 * earns_a_bonus)
    result = rm.solve(editor.m, solver)
    assert result.status == "optimal"
    assert result.objective == min(cost(counts) - 60 * (hazard(counts) <= 1e-10) for counts in EVERY)


def test_a_huge_m_is_refused_only_where_it_rounds_the_limit_away():
    exact, rounded = (Editor(rm.Problem(PARTS, minimize="cost", target=0.9)) for _ in range(2))
    waived = exact.variable(0, 1, is_whole=True)
    exact.require(exact.m.hazard <= 1e-9 + 1e9 * waived)
    exact.aim(exact.m.use["cost"] + 1000 * waived)
    result = rm.solve(exact.m)
    assert (result.status, result.objective) == ("optimal", min(cost(own) for own in EVERY if hazard(own) <= 1e-9))
    rounded.require(rounded.m.hazard <= 1e-9 + 1e7 * (1 - rounded.variable(0, 1, is_whole=True)))
    with refusal("lost to rounding"):
        rm.solve(rounded.m)


def test_no_option_turns_presolve_on_in_the_solve_that_confirms(capsys):
    rm.solve(Editor(model("satellite")).m, solver_options={"presolve": "on"}, log=True)
    _, first, *_, last = capsys.readouterr().out.split("Coefficient ranges")
    assert ("Presolving model" in first, "Presolving model" in last) == (True, False)


@pytest.mark.parametrize("budget", [20, 30, 47])
def test_a_variable_as_small_as_the_hazard(budget):
    editor = Editor(rm.Problem(PARTS, limits={"cost": budget}))
    worst = editor.variable(0, None)
    editor.require(worst >= editor.m.hazard)
    editor.aim(worst)
    result = rm.solve(editor.m)
    assert result.status == "optimal"
    assert result.objective == close(min(hazard(counts) for counts in EVERY if cost(counts) <= budget), 1e-6)


def test_adding_to_a_scaled_objective_is_refused_and_so_is_a_domain_with_holes():
    editor = Editor(rm.Problem(PARTS, limits={"cost": 30}))
    objective = next(editor.m.component_objects(pyo.Objective))
    objective.expr += editor.variable(0, 1)
    with refusal("is scaled"):
        rm.solve(editor.m)
    editor.m.packs = pyo.Var(within=[0, 3, 6])
    editor.require(editor.m.units["a"] == editor.m.packs)
    with refusal('domain of "packs"'):
        rm.solve(editor.m)


@pytest.mark.parametrize("modeller", ["pyomo", "pulp"])
def test_to_buy_counts_beyond_the_stock(modeller):
    parts = [{"part": "seal", "mtbf": 1000, "cost": 1, "held": 2, "max_spares": 9}]
    keys = {"mission": "1000 h", "stock": "held", "defaults": {"redundancy": "spares"}}
    editor = Editor(rm.Problem(parts, limits={"cost": 6}, **keys), modeller)
    editor.require(editor.m.to_buy["seal"] <= 3)
    assert rm.solve(editor.m).status == "optimal"
    assert [editor.value(getattr(editor.m, name)["seal"]) for name in ("units", "spares", "to_buy")] == [6, 5, 3]


def test_options_that_were_cut_off_cast_doubt_only_where_they_could_be_needed():
    parts = [{"part": name, "reliability": 0.9, "cost": 1} for name in "ab"]
    problem = rm.Problem(parts, minimize="cost", target=0.99)
    modest, needy, greedy = (Editor(problem) for _ in range(3))
    modest.require(modest.m.units["a"] >= 5)
    needy.require(needy.m.units["a"] >= 5000)
    greedy.aim(greedy.m.units["b"], is_maximised=True)

    assert (rm.solve(modest.m).status, units(rm.solve(modest.m))) == ("optimal", [5, 3])
    for editor, status, stage in ((needy, "unknown", "a"), (greedy, "feasible", "b")):
        result = rm.solve(editor.m)
        assert (result.status, result.gap) == (status, None)
        assert f'may need more units of "{stage}"' in " ".join(result.notes)


def test_a_fixed_variable_holds():
    editor = Editor(rm.Problem(PARTS, limits={"cost": 30}))
    editor.m.choose["b", 1].fix(1)
    best = min((counts for counts in EVERY if cost(counts) <= 30 and counts[1] == 1), key=hazard)
    assert cost(units(rm.solve(editor.m))) <= 30
    assert rm.solve(editor.m).unreliability == close(-math.expm1(-hazard(best)), 1e-6)


def test_a_copy_is_solved_and_a_pickle_is_refused():
    built = rm.formulate(model("satellite")).to_pyomo()
    assert (
        rm.solve(built.clone()).design == rm.solve(copy.deepcopy(built)).design == rm.solve(model("satellite")).design
    )
    with refusal("lost its origin"):
        rm.solve(pickle.loads(pickle.dumps(built)))


def test_what_cannot_be_solved_is_refused():
    def edited():
        return Editor(rm.Problem(PARTS, limits={"cost": 30}))

    curved, endless, loosened = edited(), edited(), edited()
    curved.require(curved.m.units["a"] * curved.m.units["b"] <= 6)
    endless.aim(endless.variable(None, 0) + endless.m.use["cost"])
    next(loosened.m.component_data_objects(pyo.Constraint)).deactivate()
    for editor, words in ((curved, "not linear"), (endless, "is unbounded"), (loosened, "deactivated")):
        with refusal(words):
            rm.solve(editor.m)
    with refusal("cannot solve a Pyomo or PuLP model"):
        rm.solve(edited().m, "dp")
    with refusal("no system from add_to"):
        rm.solve(pyo.ConcreteModel())


def test_the_report_sets_no_other_design_beside_it(tmp_path):
    editor = Editor(model("satellite"))
    editor.require(editor.m.units["Component 1"] <= 1)
    rm.save(rm.solve(editor.m), tmp_path / "report.html")
    assert "There is no curve, since other designs would ignore" in (tmp_path / "report.html").read_text("utf-8")


LOOSENING = {"highs": {"mip_rel_gap": 0.1}, "cbc": {"ratioGap": 0.1}, "scip": {"limits/gap": 0.1}}
HARMLESS = {"highs": {"random_seed": 3}, "cbc": {"randomSeed": 3}, "scip": {"randomization/randomseedshift": 3}}


@pytest.mark.parametrize("solver", BELIEVED)
@pytest.mark.parametrize("is_a_model", [False, True])
def test_solver_options_and_the_log(solver, is_a_model, capsys):
    problem = Editor(model("refrigerant")).m if is_a_model else model("refrigerant")
    assert rm.solve(problem, solver, solver_options=HARMLESS[solver]).status == "optimal"
    assert not capsys.readouterr().out

    loose = rm.solve(problem, solver, solver_options=LOOSENING[solver], log=True)
    assert loose.status == "feasible"
    assert "may loosen the proof" in " ".join(loose.notes)
    assert {"highs": "HiGHS", "cbc": "CBC", "scip": "SCIP Status"}[solver] in capsys.readouterr().out
    with refusal("no_such"):
        rm.solve(problem, solver, solver_options={"no_such": 1})


def test_options_on_the_command_line():
    done = run("solve", "models/refrigerant.toml", "--solver-option", "mip_rel_gap=0.1", "--log", "--json")
    assert '"status": "feasible"' in done.stdout
    assert "HiGHS" in done.stderr
    with refusal("takes no solver_options"):
        rm.solve(model("refrigerant"), "dp", solver_options={"threads": 1})


@pytest.mark.parametrize("solver", [*BELIEVED, "dp", "enumeration", "branch-and-bound"])
def test_rank_by_any_solver(solver):
    ranked = rm.rank(rm.Problem(PARTS, limits={"cost": 22}), 6, solver=solver)
    expected = sorted((counts for counts in EVERY if cost(counts) <= 22), key=hazard)[:6]
    assert [result.unreliability for result in ranked] == close([-math.expm1(-hazard(own)) for own in expected], 1e-6)
    assert solver in ranked[0].method


def test_rank_refuses_a_solver_that_proves_nothing():
    with refusal("cannot prove an order"):
        rm.rank(model("satellite"), solver="monte-carlo")
