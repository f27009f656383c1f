"""The sensitivity study: how the answer moves when the rates, a limit, the target or the penalty change."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial

import numpy as np

from relmilp.analysis.conclusion import PROVED, Conclusion, solved
from relmilp.analysis.site_stock import owning
from relmilp.common.arrays import Floats
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.model.measures import Measure
from relmilp.model.question import UNTIL_OPTIMAL, Limit
from relmilp.model.system import Design
from relmilp.model.verification import Verified, verify
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.read_problem import read_with_history
from relmilp.solvers import DEFAULT_ROUTE

RATES = "rates"
TARGET = "target"
STAGE_TARGETS = "stage targets"
PENALTY = "price of failure"
AS_GIVEN = "as given"


@dataclass(frozen=True)
class Change:
    """One input of the problem, times a factor. For a target, it is the shortfall that is scaled.

    `subject` is RATES, PENALTY, TARGET, STAGE_TARGETS or, with `is_limit`, the name of a resource.
    """

    subject: str
    factor: float
    is_limit: bool = False


@dataclass(frozen=True)
class Case:
    """One row of a sensitivity study: the changed problem, how the design fares in it, and its own optimum."""

    change: Change | None
    problem: ProblemData
    #: The design that is being questioned, in the changed problem.
    design: Verified | None
    #: None where the problem asks no question that has one, as when today's stock is evaluated with no target.
    optimum: Conclusion | None

    @property
    def design_fits(self) -> bool | None:
        """Whether the design still meets the limits and the target. None if there is no design."""
        return None if self.design is None else not self.design.violations(self.problem.question)


@dataclass(frozen=True)
class Sensitivity:
    """A sensitivity study. Its first case is the problem as it was given."""

    cases: list[Case]
    notes: list[str]

    @property
    def has_optima(self) -> bool:
        """Whether the cases were solved again. If not, they only recompute the design."""
        return self.cases[0].optimum is not None


def study_sensitivity(problem: ProblemData, known: Conclusion | None, deadline: Deadline) -> Sensitivity:
    """Change each input in turn, recompute one design, and solve again.

    That design is the one in `known`, or else the problem's optimum.
    """
    changes = list(_changes(problem))
    notes = []
    if not _has_rates(problem):
        notes.append("The rates are not varied: fixed options, failure modes and functions have none.")
    is_proved = known and known.status in PROVED
    try:
        optimum = known if is_proved else _optimum(problem, deadline.share(1 / 3))
    except InputError as error:
        if known is None:
            raise
        optimum = None
        is_unasked = error.diagnostics[0].code == "unbounded"
        reason = "Give a target or a limit to get one." if is_unasked else str(error)
        notes.append(f"There is no optimum to compare this design with. {reason}")
    questioned = known or optimum
    design = None if questioned is None or questioned.best is None else questioned.placed.design
    cases = [_case(None, problem, design, optimum)]
    for done, (change, make_variant) in enumerate(changes):
        if deadline.expired:
            notes.append(f"Time ran out, so {len(changes) - done} of the {len(changes)} changes are missing.")
            break
        try:
            variant = make_variant()
            # A proof needs time, so a few proved rows come before many that are not.
            share = deadline.share(1 / min(len(changes) - done, 4))
            cases.append(_case(change, variant, design, optimum and _optimum(variant, share)))
        except InputError as error:
            notes.append(f"No answer with {change.subject} times {change.factor:g}: {error}")
    return Sensitivity(cases, notes)


def _optimum(problem: ProblemData, deadline: Deadline) -> Conclusion:
    return solved(problem, DEFAULT_ROUTE, UNTIL_OPTIMAL, deadline, advise=False)


def _case(change: Change | None, problem: ProblemData, design: Design | None, optimum: Conclusion | None) -> Case:
    return Case(change, problem, None if design is None else verify(problem.system, design), optimum)


def _has_rates(problem: ProblemData) -> bool:
    return all(model.takes("rate_factor") for model in problem.system.parts.models)


def _counts_choices(problem: ProblemData, name: str) -> bool:
    """Whether a constraint counts which parts are used, as "one supplier" does. A tenth more of that means nothing."""
    couplings = problem.system.resources[name].couplings
    return any(count.is_presence for coupling in couplings for count in coupling.counts)


def _changes(problem: ProblemData) -> Iterator[tuple[Change, Callable[[], ProblemData]]]:
    """Each change that applies to the problem, with a function that makes the changed problem."""

    def halved_and_doubled(
        subject: str, scale: Callable[[ProblemData, float], ProblemData]
    ) -> Iterator[tuple[Change, Callable[[], ProblemData]]]:
        return ((Change(subject, factor), partial(scale, problem, factor)) for factor in (0.5, 2.0))

    if _has_rates(problem):
        yield from halved_and_doubled(RATES, _with_rates)
    if problem.question.objectives[0].has_penalty:
        yield from halved_and_doubled(PENALTY, _with_penalty)
    for name in problem.question.limits:
        if not _counts_choices(problem, name):
            for share in (Decimal("-0.1"), Decimal("0.1")):
                yield Change(name, float(1 + share), is_limit=True), partial(_with_limit, problem, name, share)
    if math.isfinite(problem.question.max_loss):
        yield from halved_and_doubled(TARGET, _with_target)
    if problem.system.parts.has_stage_targets:
        yield from halved_and_doubled(STAGE_TARGETS, _with_stage_targets)


def _with_rates(problem: ProblemData, factor: float) -> ProblemData:
    """The problem with every rate times the factor. Each life, and each unit's age, shrinks to match."""
    keys = replace(problem.keys, rate_factor=problem.keys.rate_factor * factor)
    changed = read_with_history(problem.records, keys, problem.history, age_factor=factor)
    # Today's stock by site may have taken the place of the table's.
    stock = problem.system.parts.stock
    return changed if np.array_equal(changed.system.parts.stock, stock) else owning(changed, stock)


def _with_penalty(problem: ProblemData, factor: float) -> ProblemData:
    total = problem.question.objectives[0]
    scaled = replace(total, shortfall_cost=total.shortfall_cost * factor)
    return replace(problem, question=problem.question.asking(scaled))


def _with_limit(problem: ProblemData, name: str, share: Decimal) -> ProblemData:
    limit = problem.question.limits[name]
    moved = Limit(*(None if bound is None else bound + share * abs(bound) for bound in (limit.low, limit.high)))
    return replace(problem, question=replace(problem.question, limits={**problem.question.limits, name: moved}))


def _with_target(problem: ProblemData, factor: float) -> ProblemData:
    max_loss = _with_shortfall_times(factor, problem.system.measure, np.array([problem.question.max_loss]))
    return replace(problem, question=replace(problem.question, max_loss=float(max_loss[0])))


def _with_stage_targets(problem: ProblemData, factor: float) -> ProblemData:
    parts = problem.system.parts
    parts = replace(parts, max_own_loss=_with_shortfall_times(factor, parts.measure, parts.max_own_loss))
    return replace(problem, system=replace(problem.system, parts=parts))


def _with_shortfall_times(factor: float, measure: Measure, max_loss: Floats) -> Floats:
    return np.where(np.isinf(max_loss), np.inf, measure.loss_at(factor * measure.shortfall(max_loss)))
