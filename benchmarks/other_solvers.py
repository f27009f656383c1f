"""The careful model in SCIP and in CP-SAT, where those are installed."""

import time
from itertools import pairwise

import numpy as np

from benchmarks.rivals import Claim, careful_knapsack
from relmilp.reading.problem_data import ProblemData
from relmilp.search.knapsack.knapsack import as_knapsack

# CP-SAT takes whole numbers only. At this scale rounding is far below what "optimal" promises.
_WHOLE_SCALE = 1e6


def careful_scip(problem: ProblemData, time_limit: float, optimum: float) -> Claim:
    from pyscipopt import Model, quicksum

    options, knapsack = careful_knapsack(problem, optimum)
    started, model = time.perf_counter(), Model()
    model.hideOutput()
    model.setParams({"limits/time": time_limit, "limits/gap": 0.0, "limits/absgap": 0.0})
    chosen = [model.addVar(vtype="B", obj=cost) for cost in knapsack.cost.tolist()]
    for first, after in pairwise(knapsack.start):
        model.addCons(quicksum(chosen[first:after]) == 1)
    for weights, capacity in zip(knapsack.weights.tolist(), knapsack.capacity, strict=True):
        model.addCons(quicksum(weight * x for weight, x in zip(weights, chosen, strict=True)) <= capacity)
    built = time.perf_counter()
    model.optimize()
    seconds = time.perf_counter() - built
    choice = np.flatnonzero([model.getVal(x) > 0.5 for x in chosen]) if model.getNSols() else None
    design = None if choice is None else options.design(choice).by_name(problem.system.parts)
    status = "optimal" if model.getStatus() == "optimal" else "feasible" if design else "unknown"
    return Claim(status, design, built - started, seconds)


def careful_cp_sat(problem: ProblemData, time_limit: float, optimum: float) -> Claim:
    """For the best measure under limits in whole ticks."""
    from ortools.sat.python import cp_model

    options, scaled = careful_knapsack(problem, optimum)
    in_ticks, started, model = as_knapsack(options, problem.question), time.perf_counter(), cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in scaled.cost]
    for first, after in pairwise(scaled.start):
        model.add_exactly_one(chosen[first:after])
    for weights, capacity in zip(in_ticks.weights.astype(int).tolist(), in_ticks.capacity, strict=True):
        model.add(cp_model.LinearExpr.weighted_sum(chosen, weights) <= int(capacity))
    model.minimize(cp_model.LinearExpr.weighted_sum(chosen, np.rint(scaled.cost * _WHOLE_SCALE).astype(int).tolist()))
    solver, built = cp_model.CpSolver(), time.perf_counter()
    solver.parameters.max_time_in_seconds = time_limit
    status = solver.status_name(solver.solve(model)).lower()
    seconds, design = time.perf_counter() - built, None
    if status in ("optimal", "feasible"):
        design = options.design(np.flatnonzero([solver.value(x) for x in chosen])).by_name(problem.system.parts)
    return Claim(status, design, built - started, seconds)
