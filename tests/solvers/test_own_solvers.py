"""Solvers that users bring: by name, or as a Pyomo or PuLP object."""

import sys
import time
from functools import partial

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from pyomo.contrib import appsi
from pyomo.contrib.solver.common.factory import SolverFactory as NewSolverFactory

import relmilp as rm
from relmilp.solvers import SOLVERS
from tests import oracle
from tests.support import assert_best, model, refusal

OBJECTS = {
    "pyomo": lambda: pyo.SolverFactory("highs"),
    "pyomo's appsi": appsi.solvers.Highs,
    "pulp": lambda: pulp.HiGHS(msg=False),
    "pulp with a gap of 90%": lambda: pulp.HiGHS(msg=False, gapRel=0.9),
}


@pytest.fixture(scope="module")
def twelve_nines():
    rates = {"a": (0.002, 1.3), "b": (0.011, 0.7), "c": (0.0004, 2.9)}
    parts = [{"part": name, "unreliability": q, "mass": mass, "max_units": 9} for name, (q, mass) in rates.items()]
    keys = {"parts": parts, "minimize": "mass", "max_unreliability": 1e-12}
    return keys, oracle.all_designs(keys, ["mass"])


@pytest.mark.parametrize("kind", OBJECTS)
@pytest.mark.parametrize("time_limit", [None, 30])
def test_a_solver_object(twelve_nines, kind, time_limit):
    keys, designs = twelve_nines
    result = rm.solve(rm.Problem(**keys), solver=OBJECTS[kind](), time_limit=time_limit)
    assert_best(result, keys, designs)
    assert "cannot set the tolerances" in " ".join(result.notes)


@pytest.mark.parametrize("name", ["scip", "glpk", "gurobi"])
@pytest.mark.parametrize("modeller", ["pyomo", "pulp"])
def test_a_named_solver_through_a_modeller(twelve_nines, name, modeller):
    if not SOLVERS[name].is_installed():
        pytest.skip(f"{name} is not installed")
    keys, designs = twelve_nines
    result = rm.solve(rm.Problem(**keys), solver=name, modeller=modeller)
    assert_best(result, keys, designs)
    assert ("cannot set the tolerances" in " ".join(result.notes)) == (name == "glpk")


class Maximising(pulp.HiGHS):
    def actualSolve(self, lp):
        lp.sense = pulp.LpMaximize
        return super().actualSolve(lp)


class Crashing(pulp.HiGHS):
    def actualSolve(self, lp):
        raise RuntimeError("the licence has expired")


def test_a_wrong_claim_is_not_passed_on():
    result = rm.solve(model("refrigerant"), solver=Maximising(msg=False), reduce=False)
    assert (result.status, result.use) == ("optimal", {"weight": 17.6})


def test_a_solver_that_fails_is_quoted():
    with pytest.raises(rm.SolverError, match="licence has expired"):
        rm.solve(model("refrigerant"), solver=Crashing(msg=False))


@pytest.mark.parametrize(("name", "package"), [("scip", "pyscipopt"), ("gurobi", "gurobipy"), ("glpk", "glpk-utils")])
def test_a_missing_solver_says_what_to_install(monkeypatch, name, package):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(rm.SolverError, match=package):
        rm.solve(model("satellite"), solver=name)


def test_what_is_no_solver():
    with refusal("SolverFactory"):
        rm.solve(model("satellite"), solver=3)
    with refusal("cannot be used through pyomo"):
        rm.solve(model("satellite"), solver=pulp.HiGHS(), modeller="pyomo")


def of_gurobi(make):
    return pytest.param(make, marks=pytest.mark.skipif(not SOLVERS["gurobi"].is_installed(), reason="no Gurobi"))


@pytest.mark.parametrize(
    "make",
    [
        *(partial(pyo.SolverFactory, name) for name in ("highs", "appsi_highs")),
        appsi.solvers.Highs,
        partial(NewSolverFactory, "highs"),
        *(of_gurobi(partial(pyo.SolverFactory, name)) for name in ("gurobi", "gurobi_direct", "gurobi_persistent")),
    ],
)
def test_a_pyomo_object_is_held_to_the_time_limit_and_left_as_it_was(make):
    """Equal totals in five resources are a market split problem, which keeps any solver busy for minutes."""
    amounts = np.random.default_rng(0).integers(1, 100, (44, 5))
    rows = [{"reliability": 0.9, "max_units": 2} | {f"r{j}": x for j, x in enumerate(row)} for row in amounts.tolist()]
    limits = {f"r{j}": dict.fromkeys(("min", "max"), int(1.5 * x)) for j, x in enumerate(amounts.sum(axis=0))}
    solver, started = make(), time.monotonic()
    if hasattr(solver, "config"):
        solver.config.time_limit = 500
    result = rm.solve(rm.Problem(rows, limits=limits), solver, reduce=False, time_limit=1.5)
    assert result.model_size[0] and time.monotonic() - started < 20
    assert solver.config.time_limit == 500 if hasattr(solver, "config") else not solver.options


def test_a_failure_of_gurobi_is_named(monkeypatch):
    gurobipy = pytest.importorskip("gurobipy")

    def fail(*_):
        raise gurobipy.GurobiError(gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED, "")

    monkeypatch.setattr(gurobipy, "read", fail)
    with pytest.raises(rm.SolverError, match="size limit exceeded"):
        rm.solve(model("satellite"), "gurobi")
