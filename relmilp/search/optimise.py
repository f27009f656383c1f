"""The best design for a question, one objective after another."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from relmilp.arrays import Ints
from relmilp.clock import Clock, OutOfTimeError
from relmilp.errors import SolverError
from relmilp.networks.blocks import BlockTooLargeError
from relmilp.networks.branch_and_bound import BranchAndBound
from relmilp.networks.tree import Tree
from relmilp.options.bounds import ENDLESS
from relmilp.options.table import NoDesignError, Options, OptionTable
from relmilp.problem.problem import System
from relmilp.problem.question import Objective, Question
from relmilp.reduction.knapsack import Outcome
from relmilp.search.preparation import first_scale, is_mostly_one_block, prepare, trial_systems, unit_ranges
from relmilp.search.priced_blocks import series_table
from relmilp.search.route import Route
from relmilp.search.series import minimise
from relmilp.verification import Verified, verify


@dataclass(frozen=True)
class Finding:
    """Proved with no design means infeasible."""

    best: Verified | None
    proved: bool
    gap: float | None = None
    note: str = ""
    model_size: tuple[int, int] = (0, 0)


class Judge:
    """Verifies choices from a table, and remembers the last."""

    def __init__(self, system: System, table: OptionTable) -> None:
        self._system, self._table = system, table
        self._last: tuple[Ints, Verified] | None = None

    def verified(self, choice: Ints) -> Verified:
        if self._last is None or not np.array_equal(self._last[0], choice):
            self._last = choice, verify(self._system, self._table.design(choice))
        return self._last[1]

    def acceptor(self, question: Question) -> Callable[[Ints], bool]:
        return lambda choice: not self.verified(choice).violations(question)


def optimise(system: System, question: Question, route: Route, clock: Clock) -> Finding:
    def achievable(trial: System) -> Decimal | float | None:
        best = optimise(trial, question, Route(), clock).best
        clock.check()
        return None if best is None else best.value(question.objectives[0])

    scale: float | None = first_scale(question)
    found = Finding(None, proved=False)
    try:
        if math.isinf(route.gap) and (early := _any_design_within_trial_bounds(system, question, route, clock)):
            return early
        while scale is not None:
            prepared = prepare(system, question, scale, clock, achievable, prune=route.reduce)
            finer = _optimise_options(system, question, prepared.options, route, clock)
            if finer.best is None or math.isinf(route.gap) or not any(o.is_hazard for o in question.objectives):
                return finer if finer.best or not found.best else _unproved(found)
            found, scale = finer, prepared.finer_scale(finer.best.hazard)
    except NoDesignError:
        return Finding(None, proved=True)
    except OutOfTimeError:
        return _unproved(found)
    return found


def _unproved(found: Finding) -> Finding:
    return replace(found, proved=False, gap=None)


def _any_design_within_trial_bounds(system: System, question: Question, route: Route, clock: Clock) -> Finding | None:
    """When any design will do, a stage that nothing bounds is no obstacle to finding one."""
    if np.isfinite(system.parts.highest).all() or not any(
        sign < 0 or system.resources[name].is_constraint or system.resources[name].curves
        for name, sign in question.senses
    ):
        return None
    ranges = unit_ranges(system, question, first_scale(question))
    for trial in trial_systems(system, ranges) if ranges.longer_than(ENDLESS).size else ():
        if (found := optimise(trial, question, route, clock)).best:
            return _unproved(found)
    return None


def _optimise_options(system: System, question: Question, options: Options, route: Route, clock: Clock) -> Finding:
    if route.solver == "branch-and-bound" or (route.solver == "auto" and is_mostly_one_block(system, question)):
        return _by_branch_and_bound(system, question, options, route, clock)

    try:
        table = series_table(system, question, options, lambda t: achieved_on(system, question, t, clock), True, clock)
    except BlockTooLargeError:
        if route.solver != "auto":
            raise
        return _by_branch_and_bound(system, question, options, route, clock)
    judge = Judge(system, table)

    def step(asked: Question, known: Ints | None, gap: float) -> Outcome:
        return minimise(table, asked, replace(route, gap=gap), judge.acceptor(asked), known, clock)

    return _in_order(system, question, route, judge, step)


def achieved_on(system: System, question: Question, table: OptionTable, clock: Clock) -> float:
    """The first objective, in ticks, of a nearly best design from this table."""
    choice = minimise(table, question, Route(gap=1e-4), Judge(system, table).acceptor(question), None, clock).choice
    return math.inf if choice is None else float(table.cost(question.objectives[0])[choice].sum())


def _by_branch_and_bound(system: System, question: Question, options: Options, route: Route, clock: Clock) -> Finding:
    judge = Judge(system, options)

    def step(asked: Question, known: Ints | None, gap: float) -> Outcome:
        try:
            tree = Tree(system, asked, options, range(system.parts.stage_count), route.reduce, clock)
        except OutOfTimeError:
            return Outcome(known, -math.inf, False)
        search = BranchAndBound(tree, 1, gap, clock)
        if known is not None:
            search.lower_ceiling(in_ticks(system, asked.objectives[0], judge.verified(known)))
        found = search.run()
        choice = found.choices[0] if len(found.choices) else known
        if choice is not None and not judge.acceptor(asked)(choice):
            raise SolverError('Branch and bound returned a design that fails verification. Try solver "dp".')
        return Outcome(choice, found.bound, found.finished and (choice is None or gap <= 1e-8))

    return _in_order(system, question, route, judge, step)


def _in_order(
    system: System,
    question: Question,
    route: Route,
    judge: Judge,
    step: Callable[[Question, Ints | None, float], Outcome],
) -> Finding:
    choice, size, note = None, (0, 0), ""
    for index, objective in enumerate(question.objectives):
        outcome = step(question.asking(*question.objectives[index:]), choice, 0.0 if index else route.gap)
        choice, size, note = (
            outcome.choice,
            max(size, outcome.model_size),
            " ".join(dict.fromkeys(filter(None, (note, outcome.remark, outcome.note)))),
        )
        if choice is None:
            return Finding(None, outcome.finished, None, note, size)
        best = judge.verified(choice)
        if not outcome.finished:
            ties = f"No design has a better {question.objectives[0].name}, but the ties were not all examined."
            gap = 0.0 if index else relative_gap(system, objective, best, outcome.bound)
            return Finding(best, False, gap, f"{ties} {note}".strip() if index else note, size)
        if math.isinf(route.gap):
            return Finding(best, False, None, note, size)
        question = question.no_worse_than(objective, best.value(objective))
    return Finding(best, True, 0.0, note, size)


def in_ticks(system: System, objective: Objective, design: Verified) -> float:
    """The design's objective as a search sees it."""
    if objective.is_hazard:
        return design.hazard
    resource = system.resources[objective.name]
    return objective.sign * float((design.total(objective.name) - resource.constant) / (resource.tick or 1))


def relative_gap(system: System, objective: Objective, design: Verified, bound: float) -> float | None:
    """By what share the unreliability, or the resource, might still fall."""
    value = in_ticks(system, objective, design)
    if objective.is_hazard:
        value, bound = design.unreliability, -math.expm1(-max(bound, 0))
    if bound >= value:
        return 0.0
    return (value - bound) / abs(value) if value and math.isfinite(bound) else None
