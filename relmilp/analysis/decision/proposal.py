"""Decision: where a result starts from, and what it proposes. The report's first page is made of this alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relmilp.analysis.comparison import traded_by_default
from relmilp.analysis.conclusion import Result, is_extended, plan_of, problem_of, verified_design
from relmilp.analysis.evaluation import EVALUATION
from relmilp.analysis.restocking import Transfer
from relmilp.analysis.solving.driver import Status
from relmilp.analysis.stage_rows import reorder_points, units_to_buy
from relmilp.common.arrays import Ints
from relmilp.model.measures import Measure
from relmilp.model.stages.annual_cost import ANNUAL_COST
from relmilp.model.stages.stocked import order_quantities
from relmilp.model.system import Design
from relmilp.model.verification import Verified, verify
from relmilp.output.design_table import whole_lots_due
from relmilp.output.headline import Labels
from relmilp.output.labels import is_itemised, labels_of
from relmilp.reading.problem import ProblemData
from relmilp.reading.question.money import counts_money


@dataclass(frozen=True)
class Baseline:
    """The design that a proposal is set beside."""

    design: Verified
    title: str = "Today"
    #: Words that follow its figure in a sentence, and a remark for under its column.
    proviso: str = ""
    remark: str = ""


@dataclass(frozen=True)
class Decision:
    #: Its resources count as the proposal's do: beyond today's stock, where there is any.
    problem: ProblemData
    status: Status
    gap: float | None
    today: Baseline | None
    proposed: Verified | None
    #: True for a design of the user's own, which is described and not recommended.
    is_given: bool
    #: With today's stock by site, what is bought and moved.
    transfers: list[Transfer]
    #: True for the solution of a model with the user's additions, which no other search would heed.
    is_extended: bool = False

    @property
    def measure(self) -> Measure:
        return self.problem.system.measure

    @cached_property
    def labels(self) -> Labels:
        return {ANNUAL_COST: "annual cost", **labels_of(self.problem)}

    def label(self, resource: str) -> str:
        """For the middle of a sentence."""
        label = self.labels.get(resource, resource)
        return label.lower() if label[1:].islower() else label

    def unit(self, resource: str) -> str:
        return self.problem.system.resources[resource].unit

    @cached_property
    def traded(self) -> str | None:
        """The resource that is set against the measure: what is minimised, money if limited, or the tightest limit."""
        names = traded_by_default(self.problem, with_implied=True)
        if self.problem.question.objectives[0].is_loss and self.price in names:
            return self.price
        if self.problem.question.objectives[0].is_loss:
            return max(names, key=self._share_of_its_limit, default=None)
        return names[0] if names else None

    def _share_of_its_limit(self, name: str) -> float:
        limit = self.problem.question.limits.get(name)
        return float(self.proposed.total(name) / limit.high) if self.proposed and limit and limit.high else 0.0

    @cached_property
    def price(self) -> str | None:
        """The resource that is paid for each unit. None if the table has no money, or it is not clear which that is."""
        problem = self.problem
        resources = problem.system.resources
        known = [name for name, own in resources.items() if is_itemised(own) and not np.isnan(own.rate).any()]
        of_money = [name for name in known if name != ANNUAL_COST and counts_money(resources[name])]
        asked = problem.keys.resource_names - {str(problem.keys.annual_cost.get("shortage")).lower()}
        of_the_question = [name for name in of_money if name in problem.question.resources]
        for candidates in (of_the_question[:1], of_money, [name for name in of_money if name in asked][:1]):
            if len(candidates) == 1:
                return candidates[0]
        return None

    @cached_property
    def resources(self) -> list[str]:
        """Those that the first page shows: the price, and then what the question saves or limits."""
        resources = self.problem.system.resources
        names = dict.fromkeys(filter(None, (self.price, self.traded, *self.problem.question.resources)))
        return [name for name in names if not resources[name].is_constraint and not resources[name].counts_spares]

    @cached_property
    def counts_only_spares(self) -> bool:
        """If not, a design's resources include the units that must work."""
        return bool(self.problem.system.parts.counts_only_spares.all())

    @property
    def is_an_order(self) -> bool:
        return self.counts_only_spares and not self.is_given

    def bought(self, design: Design) -> Ints:
        """For each of the design's rows. An event of a fault tree that has no row, and no spare, is not bought."""
        is_bare = np.isin(design.rows, self.problem.part_of_row[self.problem.table.is_bare])
        return np.where(is_bare & (design.counts == 1), 0, units_to_buy(self.problem.system.parts, design))

    def due_now(self, design: Design) -> Ints | None:
        """For each of the design's rows, the whole lots to order today. None unless parts come in lots."""
        if not self.problem.has_lots:
            return None
        parts = self.problem.system.parts
        return np.array(whole_lots_due(parts, design, reorder_points(parts, design.rows, design.counts)), np.int64)


def decision_of(result: Result) -> Decision:
    """For today's stock by site, the proposal is its plan. For any other result it is the result's own design."""
    if plan := plan_of(result):
        problem = problem_of(plan.best)
        today = Baseline(verify(problem.system, verified_design(result).design))
        proposed = verified_design(plan.best)
        return Decision(problem, plan.best.status, plan.best.gap, today, proposed, False, plan.restocking.transfers)
    problem = problem_of(result)
    is_given = result.method == EVALUATION
    design = None if result.value is None else verified_design(result)
    baseline = None if is_given else _baseline(problem)
    return Decision(problem, result.status, result.gap, baseline, design, is_given, [], is_extended(result))


def _baseline(problem: ProblemData) -> Baseline | None:
    """The stock that is owned or, with none, the fewest units. None where stages have a choice of parts."""
    system = problem.system
    parts = system.parts
    if len(parts) > parts.stage_count:
        return None
    owned = parts.quantity + np.maximum(parts.stock - parts.scheduled, 0)
    counts = np.where(parts.counts_only_spares, owned, np.maximum(parts.lowest, parts.quantity))
    design = verify(system, Design(np.arange(len(parts)), np.where(parts.is_fixed, parts.lowest, counts)))

    if not problem.has_stock:
        lacking = "no spares" if parts.counts_only_spares.all() else "the fewest units"
        return Baseline(design, f"With {lacking}", f" with {lacking}")
    provisos = ["every scheduled replacement bought"] * bool((parts.scheduled > parts.stock).any())
    provisos += ["today's stock in its best placement"] * bool(parts.sites)
    remarks = ["Today's figures count what is on order."] * bool(problem.on_order.any())
    if ((parts.stock > 0) & (parts.stock < order_quantities(parts))).any():
        remarks.append("Stock below one lot counts as none, since it runs out and is not reordered.")
    return Baseline(design, "Today", f" (with {' and '.join(provisos)})" * bool(provisos), " ".join(remarks))
