"""Conclusion: a status and a verified design, as the analyses pass them to each other and to the outputs."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from relmilp.analysis.backtest import Backtest
from relmilp.analysis.comparison import Comparison
from relmilp.analysis.implied_penalty import find_implied_penalty
from relmilp.analysis.promise import Promise
from relmilp.analysis.site_stock import Restocking, SiteRow, Transfer, site_rows
from relmilp.analysis.solving.driver import Status, solve_problem
from relmilp.analysis.stage_rows import StageRow, stage_rows
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import Diagnostic
from relmilp.common.errors import InputError
from relmilp.model.measures import Measure
from relmilp.model.question import Question, StoppingCriterion
from relmilp.model.stages.multi_site import placed
from relmilp.model.verification import Verified, stage_losses
from relmilp.reading.other_measures import under_other_measures
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.question.money import counts_money
from relmilp.search.options.option_table import NoDesignError
from relmilp.solvers.contract import Route

#: The statuses that rest on a proof.
PROVED = ("optimal", "compromise", "infeasible")


class Plan(NamedTuple):
    """The best design that keeps today's stock by site, and the purchases and moves that reach it."""

    best: "Conclusion"
    restocking: Restocking


@dataclass(frozen=True, eq=False)
class Conclusion:
    """What an analysis has found for a problem. Users see it as a `Result`."""

    problem: ProblemData
    status: Status
    #: None if the status is "infeasible" or "unknown".
    best: Verified | None
    gap: float | None
    #: From the analysis itself. `diagnostics` adds those from reading the problem.
    notes: Sequence[Diagnostic]
    method: str
    model_size: tuple[int, int] = (0, 0)
    attainable: Mapping[str, float | None] = field(default_factory=dict)
    bounds: Mapping[str, tuple[int, int | None]] = field(default_factory=dict)
    comparison: Mapping[str, Comparison] = field(default_factory=dict)
    backtest: Backtest | None = None
    #: For a point of a curve that was chosen in place of the proposal: the question that the proposal answered.
    first_question: Question | None = None

    #: The design is today's stock by site. It may have a `plan`.
    is_stock_by_site: bool = False
    plan: Plan | None = None
    #: For a design that was planned from stock by site: that stock, with this design as its plan.
    today: "Conclusion | None" = None

    #: The design solves a model that the user has added to, so no design from another search can be compared with it.
    is_extended: bool = False
    #: The value of the objective in such a model, if the user wrote their own.
    user_objective: float | None = None
    #: The proved bound on that objective.
    user_bound: float | None = None

    @property
    def measure(self) -> Measure:
        """The measure that the problem judges designs by."""
        return self.problem.system.measure

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """All the warnings and notes: first those of the analysis, and then those of the problem."""
        # A user's own model may give the goal that the problem lacks.
        ignored = ("no-target", "nothing-limited") if self.is_extended else ()
        of_the_problem = [item for item in self.problem.diagnostics if item.code not in ignored]
        of_the_analysis = [item for item in self.notes if item not in self.problem.diagnostics]
        return [*(self.promise.warnings if self.promise else ()), *of_the_analysis, *of_the_problem]

    @cached_property
    def promise(self) -> Promise | None:
        """How far the design's figure can be relied on. None with no design, or unless demand is a forecast."""
        has_a_forecast = self.problem.system.parts.forecast is not None
        return Promise(self.problem, self.best, self.backtest) if self.best and has_a_forecast else None

    def with_notes(self, notes: Sequence[Diagnostic]) -> "Conclusion":
        """A copy that has these notes too, in front of its own."""
        known = self.diagnostics
        return replace(self, notes=[*(item for item in notes if item not in known), *self.notes])

    @cached_property
    def placed(self) -> Verified:
        """The design, with its spares at each site if there are sites. Raises InputError if there is no design."""
        if self.best is None:
            raise InputError(f"A result that is {self.status} has no design.")
        return replace(self.best, design=placed(self.problem.system.parts, self.best.design))

    @cached_property
    def stage_rows(self) -> list[StageRow]:
        """The figures of each stage. Empty if there is no design."""
        return stage_rows(self.problem, self.best, self.placed.design.placement) if self.best else []

    @cached_property
    def site_rows(self) -> list[SiteRow]:
        """The figures of each site. Empty if there is no design, or no sites."""
        return site_rows(self.problem.system, self.placed.design) if self.best else []

    @cached_property
    def losses(self) -> dict[str, float]:
        """The design's loss under each measure that the data allow, by the measure's name."""
        if self.best is None:
            return {}
        losses = {self.measure.name: self.best.loss}
        for system in under_other_measures(self.problem):
            losses[system.measure.name] = system.loss(stage_losses(system.parts, self.placed.design))
        return losses

    @property
    def use(self) -> dict[str, float | None]:
        """The design's total of each resource and constraint, or None where a blank cell leaves it unknown."""
        totals = self.best.totals if self.best else {}
        return {name: None if total is None else float(total) for name, total in totals.items()}

    @property
    def units_by_name(self) -> dict[str, dict[str, Any]]:
        """For each stage and part, its units; or its spares at each site, if the design fixes its own placement."""
        if self.best is None:
            return {}
        if self.best.design.placement is None:
            return self.best.design.by_name(self.problem.system.parts)
        return {row.stage: {part: dict(row.sites or {}) for part in row.parts} for row in self.stage_rows}

    @property
    def transfers(self) -> list[Transfer]:
        """What to buy and to move, from today's stock by site to its plan or to this design."""
        plan = (self.today or self).plan
        return plan.restocking.transfers if plan else []

    @property
    def has_a_table(self) -> bool:
        """Whether there are rows to write: a design or, for today's stock by site, the plan's purchases and moves."""
        return self.plan is not None if self.is_stock_by_site else self.best is not None

    @cached_property
    def implied_penalty(self) -> float | None:
        """The `shortfall_cost` that would choose about the same design as the target does.

        None unless the design is the proved cheapest that meets a target, with no limit and no penalty.
        """
        system = self.problem.system
        question = self.problem.question
        objective = question.objectives[0]
        if self.status != "optimal" or self.is_extended or not math.isfinite(question.max_loss):
            return None
        if question.limits or self.problem.priorities or system.parts.has_site_targets:
            return None
        if objective.is_exact and counts_money(system.resources[objective.name]):
            # A formula need not be defined, nor a stage's target met, among the options that are sampled.
            with suppress(InputError, NoDesignError):
                return find_implied_penalty(system, question, self.placed)
        return None


def solved(
    problem: ProblemData,
    route: Route,
    stopping: StoppingCriterion,
    deadline: Deadline,
    advise: bool,
    falls_back: bool = True,
) -> Conclusion:
    """Search for the problem's best design. The arguments are those of `solve_problem`."""
    solution = solve_problem(problem, route, stopping, deadline, advise, falls_back)
    search = solution.found
    return Conclusion(
        problem,
        solution.status,
        search.best,
        search.gap,
        solution.notes,
        route.label,
        search.model_size,
        solution.attainable,
    )
