"""The Result."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from relmilp.analysis.backtest import Backtest
from relmilp.analysis.money import OBJECTIVE, breakdown_of, objective_of, price_implied_by_the_target
from relmilp.analysis.result_fields import LimitUse, Summary
from relmilp.analysis.site_rows import Restocking, SiteRow, site_rows
from relmilp.analysis.solving.driver import Status, solve_problem
from relmilp.analysis.stage_rows import StageRow, expected_failures, stage_rows
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import Diagnostic, texts
from relmilp.common.errors import InputError
from relmilp.common.figures import amount, counted
from relmilp.model.measures import MEASURES
from relmilp.model.part_data import HOURS_A_YEAR
from relmilp.model.question import Limit, StoppingCriterion
from relmilp.model.stages.multi_site import placed
from relmilp.model.verification import Verified, stage_losses
from relmilp.output.html import notebook_html
from relmilp.output.plots import plot_risks
from relmilp.output.text import as_text
from relmilp.reading.checks.stocked import is_availability_meaningless
from relmilp.reading.problem import ProblemData, under_other_measures
from relmilp.solvers.contract import Route

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes


class Result:
    """A status and, unless that is "infeasible" or "unknown", a design recomputed outside the solver.

    Results come from `solve`, `evaluate`, `rank` and `decode`; the constructor is not for users.
    `print` gives the command line's text, and a notebook shows tables.

    Attributes:
        status: "optimal" (proved best), "feasible" (meets every limit), "compromise" (misses the ranked goals
            least), "infeasible" (proved to have no design), "unknown" (no design and no proof), or "violated" (a
            design that misses a limit: yours, or the nearest to ranked goals when time ran out).
        gap: the share by which a "feasible" design might be beaten; 0 if optimal, None if no bound is known.
        method: the route that gave it, such as "highs, one-of-k, pyomo".
        model_size: the binaries and rows of the largest 0-1 model that a solver was given.
        notes: findings, warnings, and how the input was read.
        warnings: the notes that could mean a wrong answer.
        diagnostics: both as data, each with its code, its place and its remedies.
        attainable: if infeasible, for each goal, the nearest value that has a design when that goal alone moves.
        bounds: from `rank`, each stage's least and most units in any feasible design, as far as they are proved.
        comparison: from `evaluate(compare=True)`, for each resource, what the optimum would do.
    """

    def __init__(
        self,
        problem: ProblemData,
        status: Status,
        verified: Verified | None,
        gap: float | None,
        diagnostics: Sequence[Diagnostic],
        method: str,
        model_size: tuple[int, int] = (0, 0),
        attainable: Mapping[str, float | None] | None = None,
        bounds: Mapping[str, tuple[int, int | None]] | None = None,
    ) -> None:
        self._problem = problem
        self._verified = verified
        self._backtest: Backtest | None = None
        self._plan: Plan | None = None
        #: For a design that was planned from stock by site: that stock, with this design as its plan.
        self._today: Result | None = None
        self._is_stock_with_no_plan = False
        self._is_extended = False
        self._own_objective: float | None = None
        self.model_size = model_size
        self.status = status
        self.gap = gap
        self.method = method
        self.diagnostics = list(problem.diagnostics)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        add_diagnostics(self, diagnostics)
        self.attainable = attainable or {}
        self.bounds = bounds or {}
        self.comparison: dict[str, dict[str, Any]] = {}

    @property
    def measure(self) -> str:
        """What `value` is: "reliability", "availability", "fill-rate", "no-shortage" or "backorders"."""
        return self._problem.system.measure.name

    @property
    def value(self) -> float | None:
        """The design's figure under the measure. None with no design."""
        return self._verified.measure.value(self._verified.loss) if self._verified else None

    @property
    def shortfall(self) -> float | None:
        """1 - value, or the backorders. Computed directly, so it keeps its digits where 1 - value would have none."""
        return self._verified.shortfall if self._verified else None

    @property
    def objective(self) -> float | None:
        """The figure that `optimal` and `gap` refer to: the minimised resource plus any price of failure, or else the
        shortfall. None with no design, or with ranked goals. For a model with an objective of your own, it is that.
        """
        if self._own_objective is not None:
            return self._own_objective
        return objective_of(self._problem, self._verified) if self._verified else None

    @property
    def breakdown(self) -> dict[str, dict[str, float]]:
        """The parts of "objective" where failure has a price, and of "annual_cost" where there is one.

        An objective of your own is not broken down.
        """
        breakdown = breakdown_of(self._problem, self._verified) if self._verified else {}
        if self._own_objective is not None:
            breakdown.pop(OBJECTIVE, None)
        return breakdown

    @cached_property
    def implied_shortfall_cost(self) -> float | None:
        """For the least money that meets a target alone: about the `shortfall_cost` that would choose that target."""
        is_the_optimum = self._verified is not None and self.status == "optimal" and not self._is_extended
        return price_implied_by_the_target(self._problem, verified_design(self)) if is_the_optimum else None

    @property
    def reliability(self) -> float | None:
        """The chance of getting through the mission. None with no design, or under another measure."""
        return self.value if self._problem.system.measure.is_reliability else None

    @property
    def unreliability(self) -> float | None:
        """1 - reliability, with all its digits. None with no design, or under another measure."""
        return self.shortfall if self._problem.system.measure.is_reliability else None

    @property
    def measures(self) -> dict[str, float]:
        """The design's value under every measure that its data allow.

        "fill-rate" is from P(X <= s - 1) and "no-shortage" from P(X <= s), with s spares and X units away.
        """
        return {name: MEASURES[name].value(loss) for name, loss in self._losses.items()}

    @cached_property
    def _placed(self) -> Verified | None:
        """With sites, a search leaves the best placement unsaid. Here it is spelt out."""
        if self._verified is None:
            return None
        return replace(self._verified, design=placed(self._problem.system.parts, self._verified.design))

    @cached_property
    def _site_rows(self) -> list[SiteRow]:
        return site_rows(self._problem.system, self._placed.design) if self._placed else []

    @property
    def sites(self) -> list[dict[str, Any]]:
        """A dict for each site, if there are any: `site`, `fleet`, `spares`, `target`, the `measures` and the
        `unavailability` of its own systems, and the `use` of the spares that it holds.
        """
        return [asdict(row) for row in self._site_rows]

    @property
    def plan(self) -> dict[str, Any] | None:
        """From `solve` or `evaluate(compare=True)` on stock by site: the best design that keeps that stock, with its
        `status`, `gap`, `value`, `shortfall`, `use` and `sites`; the `value_by_moving_alone`; and the `transfers` that
        reach it.
        """
        plan = today_of(self)._plan
        return asdict(plan.restocking) if plan else None

    @cached_property
    def _losses(self) -> dict[str, float]:
        if not (verified := self._placed):
            return {}
        others = under_other_measures(self._problem)
        losses = {other.measure.name: other.loss(stage_losses(other.parts, verified.design)) for other in others}
        return {self.measure: verified.loss, **losses}

    @property
    def use(self) -> dict[str, float | None]:
        """The total of each resource and constraint. None where a blank cell leaves it unknown."""
        totals = self._verified.totals if self._verified else {}
        return {name: None if total is None else float(total) for name, total in totals.items()}

    @property
    def violations(self) -> dict[str, float]:
        """For each limit that is missed, by how much; under the measure's name and "stage_target", by how much the
        value misses that target.
        """
        question = self._problem.question
        missed = self._verified.violations(question) if self._verified else {}
        return {question.name_of(goal): excess for goal, excess in missed.items()}

    @property
    def design(self) -> dict[str, dict[str, Any]]:
        """The units of each part in each stage, as `evaluate` takes them. Where the spares are not simply in the best
        placement of their total, as under sites' targets, each part has its spares at each site instead.
        """
        if self._verified is None:
            return {}
        if self._verified.design.placement is None:
            return self._verified.design.by_name(self._problem.system.parts)
        return {stage["stage"]: dict.fromkeys(stage["parts"], stage["sites"]) for stage in self.stages}

    @property
    def backtest(self) -> dict[str, Any] | None:
        """The check of a plan from a history: "planned", "replayed", "factor", and "rows" as from `backtest`."""
        return self._backtest.to_dict() if self._backtest else None

    @cached_property
    def stages(self) -> list[dict[str, Any]]:
        """A dict for each stage: `stage`, `units`, `spares`, `parts`, `scheduled`, `quantity`, `expected_failures`,
        `to_buy`, `shares_stock`, `use`, its own `measure`, `value`, `shortfall` and `unreliability`, `risk_share`,
        `birnbaum`, `criticality`, `fussell_vesely`, `risk_achievement`, `risk_reduction`, and the system's shortfall
        with `one_more` or `one_fewer` unit. A part that is resupplied has its `reorder_point`, `order_quantity` and
        `variance_to_mean`, and its spares at any `sites`.
        """
        return self._as_dicts(self._stage_rows)

    @cached_property
    def _stage_rows(self) -> list[StageRow]:
        if self._verified is None:
            return []
        return stage_rows(self._problem.system, self._verified, verified_design(self).design.placement)

    def _as_dicts(self, stages: list[StageRow]) -> list[dict[str, Any]]:
        """Copies, which the user may change."""
        rows: list[dict[str, Any]] = [
            vars(own) | {"use": dict(own.use), "parts": dict(own.parts), "sites": copy.copy(own.sites)}
            for own in stages
        ]
        for row in rows if self.bounds else ():
            row["lower_bound"], row["upper_bound"] = self.bounds[row["stage"]]
        return rows

    def to_dict(self) -> dict[str, Any]:
        """Everything, with the question too, ready for JSON."""
        summary = summary_of(self)
        return {
            "name": summary.name,
            "status": summary.status,
            "reliability": self.reliability,
            "unreliability": self.unreliability,
            "measure": summary.measure.name,
            "value": summary.value,
            "shortfall": summary.shortfall,
            "measures": summary.measures,
            "shortfalls": summary.shortfalls,
            "downtime_hours_a_year": summary.downtime_hours_a_year,
            "objective": summary.objective,
            "breakdown": summary.breakdown,
            "implied_shortfall_cost": summary.implied_shortfall_cost,
            "gap": summary.gap,
            "use": summary.use,
            "violations": summary.violations,
            "warnings": summary.warnings,
            "notes": summary.notes,
            "diagnostics": [copy.deepcopy(item.to_dict()) for item in self.diagnostics],
            "question": asdict(summary.question),
            "minimize": summary.minimize,
            "shortfall_cost": summary.shortfall_cost,
            "max_unreliability": summary.max_shortfall if summary.measure.is_reliability else None,
            "max_shortfall": summary.max_shortfall,
            "target": summary.target,
            "limits": {name: asdict(limit) for name, limit in summary.limits.items()},
            "resource_units": summary.resource_units,
            "summed": summary.summed,
            "attainable": dict(self.attainable),
            "comparison": copy.deepcopy(self.comparison),
            "backtest": self.backtest,
            "method": summary.method,
            "has_alternatives": summary.has_alternatives,
            "is_network": summary.is_network,
            "columns": [asdict(reading) for reading in summary.columns],
            "stages": self._as_dicts(summary.stages),
            "sites": self.sites,
            "plan": self.plan,
        }

    def to_frame(self) -> "pandas.DataFrame":
        """One row for each stage."""
        import pandas

        frame = pandas.DataFrame(self._as_dicts(self._stage_rows))
        is_reliability = self._problem.system.measure.is_reliability
        return frame if is_reliability else frame.drop(columns="unreliability", errors="ignore")

    def plot(self, ax: "Axes | None" = None, top: int = 15) -> "Axes":
        """Bars of the `top` stages with the largest shares of the risk, on the Matplotlib axes `ax` or new ones."""
        return plot_risks(summary_of(self), ax, top)

    def __str__(self) -> str:
        return as_text(summary_of(self))

    def __repr__(self) -> str:
        resources = self._problem.system.resources
        facts = [
            self.status,
            *(f"{name} {amount(total)}" for name, total in self.use.items() if resources[name].adds_up),
        ]
        if self._verified:
            measure = self._verified.measure
            formula = measure.formula_for(self._problem.system.parts.batches)
            facts.insert(1, " ".join(filter(None, (measure.noun, formula, measure.in_full(self._verified.loss)))))
        if self.warnings:
            facts.append(counted(len(self.warnings), "warning"))
        return f"<Result {', '.join(facts)}>"

    def _repr_html_(self) -> str:
        return notebook_html(summary_of(self))


class Plan(NamedTuple):
    """The best design that keeps today's stock by site, and the way to it."""

    best: Result
    restocking: Restocking


def solved(
    problem: ProblemData,
    route: Route,
    stopping: StoppingCriterion,
    deadline: Deadline,
    advise: bool,
    falls_back: bool = True,
) -> Result:
    """The Result of `solve_problem` with these arguments."""
    solution = solve_problem(problem, route, stopping, deadline, advise, falls_back)
    found = solution.found
    return Result(
        problem,
        solution.status,
        found.best,
        found.gap,
        solution.notes,
        route.label,
        found.model_size,
        solution.attainable,
    )


def summary_of(result: Result) -> Summary:
    problem = result._problem
    system = problem.system
    question = problem.question
    measure = system.measure
    first = question.objectives[0]
    has_own_objective = result._own_objective is not None
    has_target = math.isfinite(question.max_loss)
    shortfalls = {name: MEASURES[name].shortfall(loss) for name, loss in result._losses.items()}
    downtimes = (share * HOURS_A_YEAR for name, share in shortfalls.items() if MEASURES[name].counts_downtime)
    return Summary(
        name=problem.name,
        status=result.status,
        method=result.method,
        gap=result.gap,
        warnings=list(result.warnings),
        notes=list(result.notes),
        question=replace(problem.facts, expected_failures=expected_failures(system.parts, result._verified)),
        columns=problem.columns,
        measure=measure,
        minimize=None if first.is_loss or problem.priorities or has_own_objective else first.name,
        shortfall_cost=None if has_own_objective else first.shortfall_cost or None,
        target=float(f"{measure.value(question.max_loss):.15g}") if has_target else None,
        max_shortfall=measure.shortfall(question.max_loss) if has_target else None,
        limits={name: _limit_use(name, limit, result._verified) for name, limit in question.limits.items()},
        resource_units={name: resource.unit for name, resource in system.resources.items() if resource.unit},
        summed=[name for name, resource in system.resources.items() if resource.adds_up],
        has_alternatives=len(system.parts) > system.parts.stage_count,
        is_network=bool(system.structure.networks),
        value=result.value,
        shortfall=result.shortfall,
        objective=result.objective,
        breakdown=result.breakdown,
        implied_shortfall_cost=result.implied_shortfall_cost,
        measures=result.measures,
        shortfalls=shortfalls,
        downtime_hours_a_year=next(downtimes, None),
        use=result.use,
        violations=result.violations,
        stages=result._stage_rows,
        sites=result._site_rows,
        plan=result._plan.restocking if result._plan else None,
        transfers=today._plan.restocking.transfers if (today := today_of(result))._plan else [],
        backtest=result._backtest,
        has_own_objective=has_own_objective,
        shown_measures=[
            name for name in shortfalls if not (MEASURES[name].counts_downtime and is_availability_meaningless(problem))
        ],
    )


def _limit_use(name: str, limit: Limit, design: Verified | None) -> LimitUse:
    slack = min(sign * (bound - design.total(name)) for sign, bound in limit.sides) if design else None
    # Adding 0 turns -0.0 into 0.0.
    return LimitUse(*(None if value is None else float(value) + 0.0 for value in (limit.low, limit.high, slack)))


def add_diagnostics(result: Result, diagnostics: Sequence[Diagnostic]) -> None:
    """In front of those that it has."""
    result.diagnostics[:0] = [item for item in diagnostics if item not in result.diagnostics]
    result.notes = texts(result.diagnostics)
    result.warnings = texts(result.diagnostics, "warning")


def add_backtest(result: Result, backtest: Backtest | None, diagnostics: Sequence[Diagnostic]) -> None:
    result._backtest = backtest
    add_diagnostics(result, [item for item in diagnostics if item.code not in result._problem.keys.confirm])


def add_plan(result: Result, plan: Plan | None) -> None:
    """For a result that is today's stock by site. With None, it has no table to write."""
    result._plan = plan
    result._is_stock_with_no_plan = plan is None


def add_today(result: Result, today: Result) -> None:
    result._today = today


def today_of(result: Result) -> Result:
    """The stock by site that a design was planned from, with its plan. Any other result stands for itself."""
    return result._today or result


def mark_as_extended(result: Result, own_objective: float | None) -> None:
    """For the result of a model with the user's additions, and the value of any objective of their own."""
    result._is_extended = True
    result._own_objective = own_objective


def is_extended(result: Result) -> bool:
    """If so, no other design may be set beside it: a search of its problem would lack the additions."""
    return result._is_extended


def plan_of(result: Result) -> Plan | None:
    return result._plan


def is_stock_with_no_plan(result: Result) -> bool:
    return result._is_stock_with_no_plan


def problem_of(result: Result) -> ProblemData:
    return result._problem


def verified_design(result: Result) -> Verified:
    if result._placed is None:
        raise InputError(f"A result that is {result.status} has no design.")
    return result._placed
