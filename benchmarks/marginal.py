"""Marginal analysis, the usual way to size spares: buy the spare that gains most for its price, and repeat."""

import heapq
import time

import numpy as np
import pandas as pd

import relmilp as rm
from benchmarks.generate import stock_list
from benchmarks.rivals import Claim, is_plain_series, whole_knapsack
from relmilp.api.problem import data_of
from relmilp.reading.problem_data import ProblemData


def suits_marginal_analysis(problem: ProblemData) -> bool:
    """The least of one resource for a target, with one part in each stage."""
    parts, question = problem.system.parts, problem.question
    is_least_cost = not question.objectives[0].is_loss and not question.limits
    return is_plain_series(problem) and parts.measure.is_long_run and is_least_cost and len(parts) == parts.stage_count


def marginal_analysis(problem: ProblemData, time_limit: float, optimum: float) -> Claim:
    """It steps along each stage's convex hull, so that the weak first spares of a fill rate do not hold it back."""
    options, knapsack = whole_knapsack(problem)
    started, loss, cost = time.perf_counter(), options.loss, knapsack.cost

    def next_step(stage: int, at: int) -> list[tuple[float, int, int]]:
        later = np.arange(at + 1, options.start[stage + 1])
        slopes = (loss[later] - loss[at]) / (cost[later] - cost[at])
        return [(float(slopes.min()), stage, int(later[slopes.argmin()]))] if len(later) else []

    choice = options.start[:-1].copy()
    steps = sorted(step for stage, at in enumerate(choice.tolist()) for step in next_step(stage, at))
    total = loss[choice].sum()
    while steps and total > problem.question.max_loss:
        _, stage, option = heapq.heappop(steps)
        total, choice[stage] = total + loss[option] - loss[choice[stage]], option
        for step in next_step(stage, option):
            heapq.heappush(steps, step)
    return Claim("feasible", options.design(choice).by_name(problem.system.parts), 0, time.perf_counter() - started)


def overspending(seed: int, lists: int, sizes: tuple[int, ...] = (10, 100, 1000)) -> pd.DataFrame:
    """How much more than the optimum it spends to reach the target, over several seeded lists of each kind."""
    rows = []
    for measure in ("availability", "fill-rate", "backorders"):
        row = {"measure": measure}
        for parts in sizes:
            problems = [rm.Problem(**stock_list(parts, measure, seed + offset)) for offset in range(lists)]
            shares = [_share_overspent(problem) for problem in problems]
            row[f"{parts} parts: median, worst"] = f"{np.median(shares):.2%}, {max(shares):.2%}"
        rows.append(row)
    return pd.DataFrame(rows)


def _share_overspent(problem: rm.Problem) -> float:
    best = rm.solve(problem)
    theirs = rm.evaluate(problem, marginal_analysis(data_of(problem), 0, 0).design)
    assert (best.status, theirs.status) == ("optimal", "feasible")
    return theirs.use["cost"] / best.use["cost"] - 1
