"""Other ways to get the same answer. Each returns its claim and its design, and is timed without relmilp's set-up."""

import time
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from relmilp.common.deadline import Deadline
from relmilp.milp.formulations import FORMULATIONS
from relmilp.milp.zero_one import ZeroOneModel
from relmilp.model.parts import Parts
from relmilp.model.stages.probability.lives import weibull_mean
from relmilp.reading.problem_data import ProblemData
from relmilp.search.knapsack.knapsack import Knapsack, as_knapsack
from relmilp.search.networks.blocks import tied_groups
from relmilp.search.options.build import build_options
from relmilp.search.options.option_table import Options
from relmilp.search.options.scope import first_scale, useful_ranges
from relmilp.solvers import highs


@dataclass(frozen=True)
class Claim:
    status: str
    design: dict[str, Any] | None
    build_seconds: float
    solve_seconds: float
    size: tuple[int, int] = (0, 0)


def is_plain_series(problem: ProblemData) -> bool:
    return not problem.priorities and not tied_groups(problem.system, problem.question)


def whole_knapsack(problem: ProblemData) -> tuple[Options, Knapsack]:
    system, question = problem.system, problem.question
    options = build_options(system, question, useful_ranges(system, question, first_scale(question)), True, Deadline())
    return options, as_knapsack(options, question)


def textbook(problem: ProblemData, time_limit: float, optimum: float) -> Claim:
    """One-of-k in logarithms and the user's units, at HiGHS's defaults."""
    options, knapsack = whole_knapsack(problem)
    return _by_highs(problem, options, _in_user_units(problem, knapsack), {"time_limit": time_limit})


def careful(problem: ProblemData, time_limit: float, optimum: float) -> Claim:
    """The same with both gaps 0, no option worse than twice the optimum, and scaling. It is told the optimum."""
    settings = {"time_limit": time_limit, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    return _by_highs(problem, *careful_knapsack(problem, optimum), settings)


def careful_knapsack(problem: ProblemData, optimum: float) -> tuple[Options, Knapsack]:
    options, knapsack = whole_knapsack(problem)
    knapsack = _in_user_units(problem, knapsack)
    for row, (name, _) in enumerate(knapsack.signed_resources):
        if name == "reliability":
            knapsack.weights[row] /= knapsack.capacity[row]
            knapsack.capacity[row] = 1
    is_loss = problem.question.objectives[0].is_loss
    optimum = problem.system.measure.loss_at(optimum) if is_loss else optimum
    kept = np.flatnonzero(options.loss <= (2 * optimum if is_loss else problem.question.max_loss))
    scaled = replace(knapsack.take(kept), cost=knapsack.cost[kept] * (1e5 / (abs(optimum) or 1)))
    return options.take(kept), scaled


def _in_user_units(problem: ProblemData, knapsack: Knapsack) -> Knapsack:
    def tick(name: str) -> float:
        return 1.0 if name == "reliability" else float(problem.system.resources[name].tick or 1)

    ticks = np.array([tick(name) for name, _ in knapsack.signed_resources])
    cost = knapsack.cost * tick(problem.question.objectives[0].name)
    return replace(knapsack, cost=cost, weights=knapsack.weights * ticks[:, None], capacity=knapsack.capacity * ticks)


def _by_highs(problem: ProblemData, options: Options, knapsack: Knapsack, settings: dict[str, float]) -> Claim:
    started = time.perf_counter()
    model = ZeroOneModel.of(knapsack, FORMULATIONS["one-of-k"])
    solver = highs.load(model)
    for name, value in settings.items():
        solver.setOptionValue(name, value)
    built = time.perf_counter()
    solver.run()
    seconds, design = time.perf_counter() - built, None
    if highs.has_solution(solver):
        choice = model.encoding.decode(np.array(solver.getSolution().col_value))
        design = options.design(choice).by_name(problem.system.parts)
    said = solver.modelStatusToString(solver.getModelStatus()).lower()
    status = said if said in ("optimal", "infeasible") else "feasible" if design else "unknown"
    return Claim(status, design, built - started, seconds, (len(model.cost), len(model.rows.rhs)))


def _is_cold_weibull(parts: Parts) -> bool:
    return bool(((parts.redundancy == "standby") & parts.given["weibull_shape"] & (parts.values["switch"] == 1)).all())


def suits_repyability(problem: ProblemData) -> bool:
    """The best reliability of a series, active or in Weibull standby, with per-unit resources under upper limits."""
    parts, question = problem.system.parts, problem.question
    resources = [problem.system.resources[name] for name in question.limits]
    return (
        is_plain_series(problem)
        and question.objectives[0].is_loss
        and not parts.measure.is_long_run
        and (_is_cold_weibull(parts) or bool((parts.redundancy == "active").all()))
        and bool((parts.lowest == parts.quantity).all() and not parts.values["age"].any())
        and not (parts.is_fixed.any() or parts.values["common_cause"].any())
        and not any(resource.curves or resource.is_constraint for resource in resources)
        and all(limit.low is None for limit in question.limits.values())
    )


def repyability(problem: ProblemData, time_limit: float, optimum: float) -> Claim:
    from repyability.rbd.non_repairable_rbd import NonRepairableRBD
    from repyability.rbd.redundancy_allocation import ComponentOption
    from surpyval import FixedEventProbability, Weibull

    parts, limits, started = problem.system.parts, problem.question.limits, time.perf_counter()
    names, is_cold = parts.names.stages, _is_cold_weibull(parts)
    rates = {name: (r := problem.system.resources[name]).in_user_units(r.rate) for name in limits}
    rows = {name: parts.names.rows_of(stage).tolist() for stage, name in enumerate(names)}
    if is_cold:
        shapes = parts.values["weibull_shape"]
        scales = 1 / (parts.failure.exposure * weibull_mean(shapes))
        models = [Weibull.from_params(list(fit)) for fit in zip(scales, shapes, strict=True)]
    else:
        models = [FixedEventProbability.from_params(q) for q in -np.expm1(-parts.unit_hazard(np.arange(len(parts))))]
    choices = {
        name: [
            ComponentOption(parts.names.parts[row], models[row], {r: float(rates[r][row]) for r in limits})
            for row in own
        ]
        for name, own in rows.items()
    }
    nodes = ["\0in", *names, "\0out"]
    diagram = NonRepairableRBD(list(pairwise(nodes)), {name: models[own[0]] for name, own in rows.items()})
    built = time.perf_counter()
    found = diagram.allocate_redundancy(
        choices,
        budget={name: float(limit.high) for name, limit in limits.items()},
        max_units={
            name: int(parts.highest[own[0]]) for name, own in rows.items() if np.isfinite(parts.highest[own[0]])
        },
        required={name: int(parts.quantity[own[0]]) for name, own in rows.items()},
        mixing=bool(parts.mixes.any()),
        **({"strategy": "cold", "t": 1.0} if is_cold else {}),
    )
    return Claim("optimal", dict(found.mix), built - started, time.perf_counter() - built)
