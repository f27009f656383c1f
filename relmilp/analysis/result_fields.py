"""The fields of a result. Each property of `ResultFields` is an attribute of `Result` and a key of its JSON.

To add a field, add a property here and a line to docs/reference/results.md.
"""

import copy
import math
from dataclasses import asdict, is_dataclass, replace
from functools import cached_property
from typing import Any

from relmilp.analysis.comparison import Comparison
from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.promise import PromiseFields
from relmilp.analysis.site_stock import Restocking, SiteRow
from relmilp.analysis.solving.driver import Status
from relmilp.analysis.stage_rows import StageRow, expected_failures
from relmilp.common.diagnostics import Diagnostic, texts
from relmilp.common.record import Record
from relmilp.model.annual_cost import ANNUAL_COST, COMPONENTS, annual_cost_of
from relmilp.model.measures import MEASURES
from relmilp.model.part_data import HOURS_A_YEAR
from relmilp.model.question import Limit
from relmilp.reading.input_summary import ColumnReading, QuestionFacts

#: The key of the minimised total, in a breakdown and in a list of designs.
OBJECTIVE = "objective"


class LimitUse(Record):
    """A limit's bounds, and how far the design is inside the nearer one."""

    min: float | None
    max: float | None
    slack: float | None


class ResultFields:
    """A conclusion as users and outputs read it. Each field is worked out when it is asked for."""

    def __init__(self, conclusion: Conclusion) -> None:
        self._conclusion = conclusion
        self._problem = conclusion.problem
        self._system = conclusion.problem.system
        self._question = conclusion.problem.question
        self._measure = conclusion.measure
        self._best = conclusion.best

    def to_dict(self) -> dict[str, Any]:
        """Every field, ready for JSON."""
        # A new instance has none of the changes that a user may have made to a list of this one.
        fresh = ResultFields(self._conclusion)
        names = [name for name, member in vars(ResultFields).items() if isinstance(member, property | cached_property)]
        return {name: _for_json(getattr(fresh, name)) for name in names}

    # The answer.

    @property
    def name(self) -> str:
        """The problem's title."""
        return self._problem.name

    @property
    def status(self) -> Status:
        """What is proved about the design.

        "optimal": it is the best. "feasible": it meets every limit. "compromise": it misses the ranked goals least.
        "infeasible": no design meets the limits. "unknown": there is no design and no proof. "violated": it misses a
        limit, and is either yours or the nearest to ranked goals when time ran out.
        """
        return self._conclusion.status

    @property
    def reliability(self) -> float | None:
        """The chance of getting through the mission. None with no design, or under another measure."""
        return self.value if self._measure.is_reliability else None

    @property
    def unreliability(self) -> float | None:
        """1 - reliability, with all its digits. None with no design, or under another measure."""
        return self.shortfall if self._measure.is_reliability else None

    @property
    def measure(self) -> str:
        """What `value` is: "reliability", "availability", "fill-rate", "no-shortage" or "backorders"."""
        return self._measure.name

    @property
    def value(self) -> float | None:
        """The design's figure under the measure. None with no design."""
        return self._measure.value(self._best.loss) if self._best else None

    @property
    def shortfall(self) -> float | None:
        """1 - value, or the backorders. Computed directly, so it keeps its digits where 1 - value would have none."""
        return self._best.shortfall if self._best else None

    @property
    def promise(self) -> PromiseFields | None:
        """How far `value` can be relied on, where demand is forecast from a history. Otherwise None.

        By the forecast, nine years in ten come to between `low` and `high`. `supported` is the value that the history
        itself supports, and `is_supported` says whether that is `value`.
        """
        return self._conclusion.promise.fields if self._conclusion.promise else None

    @property
    def measures(self) -> dict[str, float]:
        """The design's value under every measure that its data allow.

        "fill-rate" is from P(X <= s - 1) and "no-shortage" from P(X <= s), with s spares and X units away.
        """
        return {name: MEASURES[name].value(loss) for name, loss in self._conclusion.losses.items()}

    @property
    def shortfalls(self) -> dict[str, float]:
        """The design's shortfall under every measure that its data allow."""
        return {name: MEASURES[name].shortfall(loss) for name, loss in self._conclusion.losses.items()}

    @property
    def downtime_hours_a_year(self) -> float | None:
        """The unavailability in hours a year. None if the data give no availability."""
        shares = (share for name, share in self.shortfalls.items() if MEASURES[name].counts_downtime)
        return next((share * HOURS_A_YEAR for share in shares), None)

    @property
    def objective(self) -> float | None:
        """The figure that `optimal` and `gap` refer to: the minimised resource plus any price of failure, or else the
        shortfall. None with no design, or with ranked goals. For a model with an objective of your own, it is that.
        """
        if self._conclusion.user_objective is not None:
            return self._conclusion.user_objective
        if self._best is None or self._problem.priorities:
            return None
        objective = self._question.objectives[0]
        return self._best.shortfall if objective.is_loss else float(self._best.value(objective))

    @property
    def breakdown(self) -> dict[str, dict[str, float]]:
        """The parts of "objective" where failure has a price, and of "annual_cost" where there is one.

        An objective of your own is not broken down.
        """
        if self._best is None:
            return {}
        breakdown = {}
        objective = self._question.objectives[0]
        if objective.has_penalty and self._conclusion.user_objective is None:
            spent = float(self._best.total(objective.name))
            breakdown[OBJECTIVE] = {objective.name: spent, "shortfall_cost": self._best.penalty(objective)}
        if annual := annual_cost_of(self._system):
            totals = annual.components(self._best.design.rows, self._best.design.counts).sum(axis=1)
            breakdown[ANNUAL_COST] = dict(zip(COMPONENTS, totals.tolist(), strict=True))
        return breakdown

    @property
    def implied_shortfall_cost(self) -> float | None:
        """For the least money that meets a target alone: about the `shortfall_cost` that would choose that target."""
        return self._conclusion.implied_penalty

    @property
    def gap(self) -> float | None:
        """The share by which a "feasible" design might be beaten. 0 if it is optimal, and None if no bound is known."""
        return self._conclusion.gap

    @property
    def bound(self) -> float | None:
        """The proved bound on `objective`, which no design can beat. It equals `objective` if that is optimal.

        None if no bound is known.
        """
        if self._conclusion.user_objective is not None:
            return self._conclusion.user_bound
        if self.objective is None or self.gap is None:
            return None
        objective = self._question.objectives[0]
        # The gap is a share of what the choice of units can change.
        constant = 0.0 if objective.is_loss else float(self._system.resources[objective.name].constant)
        return self.objective - self.gap * abs(self.objective - constant)

    @property
    def use(self) -> dict[str, float | None]:
        """The total of each resource and constraint. None where a blank cell leaves it unknown."""
        return self._conclusion.use

    @property
    def violations(self) -> dict[str, float]:
        """By how much the design misses each limit; and each target, under the measure's name or "stage_target"."""
        missed = self._best.violations(self._question) if self._best else {}
        return {self._question.name_of(goal): excess for goal, excess in missed.items()}

    @cached_property
    def warnings(self) -> list[str]:
        """The notes that say where the answer is limited."""
        return texts(self.diagnostics, "warning")

    @cached_property
    def notes(self) -> list[str]:
        """The findings of the search, the warnings, and how the input was read."""
        return texts(self.diagnostics)

    @cached_property
    def diagnostics(self) -> list[Diagnostic]:
        """The notes as data, each with its code, its place and its remedies."""
        return self._conclusion.diagnostics

    # The question.

    @cached_property
    def question(self) -> QuestionFacts:
        """What the answer rests on: the mission, the columns of failure data, the fleet and so on."""
        return replace(self._problem.facts, expected_failures=expected_failures(self._system.parts, self._best))

    @property
    def minimize(self) -> str | None:
        """The resource that is minimised. None if the measure is maximised, or with ranked goals or your objective."""
        return self._problem.minimised if self._conclusion.user_objective is None else None

    @property
    def shortfall_cost(self) -> float | None:
        """The price of failure that the objective includes, if there is one."""
        if self._conclusion.user_objective is not None:
            return None
        return self._question.objectives[0].shortfall_cost or None

    @property
    def max_unreliability(self) -> float | None:
        """The most unreliability that the target allows. None with no target, or under another measure."""
        return self.max_shortfall if self._measure.is_reliability else None

    @property
    def max_shortfall(self) -> float | None:
        """The most shortfall that the target allows. None with no target."""
        max_loss = self._question.max_loss
        return self._measure.shortfall(max_loss) if math.isfinite(max_loss) else None

    @property
    def target(self) -> float | None:
        """The value that the design has to reach. None with no target."""
        return self._problem.target

    @property
    def limits(self) -> dict[str, LimitUse]:
        """For each limit, its `min`, its `max` and the design's `slack`."""
        return {name: self._limit_use(name, limit) for name, limit in self._question.limits.items()}

    def _limit_use(self, name: str, limit: Limit) -> LimitUse:
        slack = None
        if self._best:
            slack = min(sign * (bound - self._best.total(name)) for sign, bound in limit.sides)
        # Adding 0 turns -0.0 into 0.0.
        low, high, spare = (None if value is None else float(value) + 0.0 for value in (limit.low, limit.high, slack))
        return LimitUse(min=low, max=high, slack=spare)

    @property
    def resource_units(self) -> dict[str, str]:
        """The unit of each resource that has one, such as {"mass": "kg"}."""
        return {name: resource.unit for name, resource in self._system.resources.items() if resource.unit}

    @property
    def summed(self) -> list[str]:
        """The resources whose totals mean something, and are shown."""
        return [name for name, resource in self._system.resources.items() if resource.adds_up]

    # The details.

    @property
    def attainable(self) -> dict[str, float | None]:
        """If the problem is infeasible: for each goal, the nearest value that has a design when it alone moves."""
        return dict(self._conclusion.attainable)

    @property
    def comparison(self) -> dict[str, Comparison]:
        """From `evaluate(compare=True)`: for each resource, how much better the optimum would do."""
        return copy.deepcopy(dict(self._conclusion.comparison))

    @property
    def backtest(self) -> dict[str, Any] | None:
        """The check of a plan from a history: "planned", "replayed", "estimate", and "rows" as from `backtest`."""
        return self._conclusion.backtest.to_dict() if self._conclusion.backtest else None

    @property
    def method(self) -> str:
        """The solver, formulation and modeller that gave the design, such as "highs, one-of-k, pyomo"."""
        return self._conclusion.method

    @property
    def has_alternatives(self) -> bool:
        """Whether some stage has a choice of parts."""
        return len(self._system.parts) > self._system.parts.stage_count

    @property
    def is_network(self) -> bool:
        """Whether the system is a network or a fault tree, and not a plain series."""
        return bool(self._system.structure.networks)

    @property
    def columns(self) -> list[ColumnReading]:
        """For each `header` of the parts table, the `column` that it was read as, and its `unit`."""
        return list(self._problem.columns)

    @cached_property
    def stages(self) -> list[StageRow]:
        """A row for each stage, whose fields are both attributes and keys: `stages[0].spares` or `stages[0]["spares"]`.

        They are `stage`, `units`, `spares`, `parts`, `scheduled`, `quantity`, `expected_failures`, `to_buy`,
        `shares_stock`, `use`, its own `measure`, `value`, `shortfall` and `unreliability`, `risk_share`, `birnbaum`,
        `criticality`, `fussell_vesely`, `risk_achievement`, `risk_reduction`, and the system's shortfall with
        `one_more` or `one_fewer` unit. A part that is resupplied has its `reorder_point`, `order_quantity` and
        `variance_to_mean`, and its spares at any `sites`. With a history it has its `past_demand` and estimated
        `demand` in a year, its `chance_of_use` in a period, and its mean `order_size`.
        """
        stages = []
        for row in self._conclusion.stage_rows:
            # A copy, which the user may change.
            stage = StageRow(**row)
            stage.update(use=dict(row.use), parts=dict(row.parts), sites=copy.copy(row.sites))
            if bounds := self._conclusion.bounds:
                stage["lower_bound"], stage["upper_bound"] = bounds[row.stage]
            stages.append(stage)
        return stages

    @property
    def sites(self) -> list[SiteRow]:
        """A row for each site, if there are any: `site`, `fleet`, `spares`, `target`, the `measures` and the
        `unavailability` of its own systems, and the `use` of the spares that it holds.
        """
        return copy.deepcopy(self._conclusion.site_rows)

    @property
    def plan(self) -> Restocking | None:
        """From `solve` or `evaluate(compare=True)` on stock by site: the best design that keeps that stock, with its
        `status`, `gap`, `value`, `shortfall`, `use` and `sites`; the `value_by_moving_alone`; and the `transfers` that
        reach it.
        """
        plan = (self._conclusion.today or self._conclusion).plan
        return copy.deepcopy(plan.restocking) if plan else None


def conclusion_of(result: ResultFields) -> Conclusion:
    """The conclusion behind a result, with its problem and its typed rows. It is not part of the public interface."""
    return result._conclusion


def _for_json(value: object) -> object:
    if isinstance(value, list):
        return [_for_json(item) for item in value]
    if isinstance(value, Record):
        return dict(value)
    if isinstance(value, Diagnostic):
        return copy.deepcopy(value.to_dict())
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else value
