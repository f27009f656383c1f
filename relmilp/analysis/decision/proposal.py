"""Decision: today's stock and the proposed design, side by side."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relmilp.analysis.backtest import PROMISE_BROKEN
from relmilp.analysis.comparison import traded_by_default
from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.evaluation import EVALUATION
from relmilp.analysis.promise import Promise
from relmilp.analysis.site_stock import Transfer, transfers
from relmilp.analysis.solving.driver import Status
from relmilp.analysis.stage_rows import is_itemised, units_to_buy, whole_lots_due
from relmilp.common.arrays import Ints
from relmilp.common.formatting import rounded_up
from relmilp.model.annual_cost import ANNUAL_COST
from relmilp.model.measures import Measure
from relmilp.model.question import Question
from relmilp.model.stages.multi_site import placed
from relmilp.model.stages.stocked import order_quantities
from relmilp.model.system import Design
from relmilp.model.verification import Verified, verify
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.question.money import counts_money

#: Failure data are seldom good to more than two digits, so a shortfall is stated with that many if it can be.
FEWEST_DIGITS = 2
MOST_DIGITS = 6


@dataclass(frozen=True)
class Baseline:
    """The design that a proposal is compared with: today's stock, or else the fewest units."""

    design: Verified
    title: str = "Today"
    #: Words that follow its figure in a sentence, and a remark for under its column.
    proviso: str = ""
    remark: str = ""


@dataclass(frozen=True)
class Decision:
    """A proposed design, with the baseline that it improves on and the resources that it is judged by."""

    #: Its resources count as the proposal's do: beyond today's stock, where there is any.
    problem: ProblemData
    status: Status
    gap: float | None
    today: Baseline | None
    proposed: Verified | None
    #: True for a design of the user's own, which is described and not recommended.
    is_given: bool
    #: True for the solution of a model with the user's additions, which any other search would ignore.
    is_extended: bool = False
    #: The proposal's, where demand is forecast from a history.
    promise: Promise | None = None
    #: Whether a plan from that forecast failed its backtest, which puts every design's figure in doubt.
    has_failed_a_backtest: bool = False
    #: For a point of a curve that was chosen in place of the proposal: the question that the proposal answered.
    first_question: Question | None = None

    @property
    def measure(self) -> Measure:
        """The measure that the problem judges designs by."""
        return self.problem.system.measure

    def unit(self, resource: str) -> str:
        """The unit of a resource, such as "kg" or "$". Empty if it has none."""
        return self.problem.system.resources[resource].unit

    @property
    def target(self) -> float | None:
        """The most shortfall that the target allows. None with no target."""
        max_loss = self.problem.question.max_loss
        return self.measure.shortfall(max_loss) if math.isfinite(max_loss) else None

    @property
    def shortfall(self) -> float:
        """The proposal's shortfall or, with no proposal, the target's."""
        return self.proposed.shortfall if self.proposed else self.target or 1.0

    @cached_property
    def digits(self) -> int:
        """The digits that shortfalls are stated with, rounded up so that none promises more than was proved.

        They are the fewest with which the proposal still shows as better than today, and as meeting its target.
        """
        shortfall = self.shortfall
        today = self.today.design.shortfall if self.today else None
        target = self.target
        for digits in range(FEWEST_DIGITS, MOST_DIGITS):
            rounded = rounded_up(shortfall, digits)
            seems_no_better = today is not None and shortfall < today and rounded_up(today, digits) <= rounded
            seems_to_miss = target is not None and shortfall <= target and rounded > rounded_up(target, MOST_DIGITS)
            if not (seems_no_better or seems_to_miss):
                return digits
        return MOST_DIGITS

    @cached_property
    def traded(self) -> str | None:
        """The resource to plot against the measure: what is minimised, or else money, or else the tightest limit."""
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
        """The name of the resource that is a unit's price. None if the table has no money, or several kinds."""
        problem = self.problem
        resources = problem.system.resources
        known = [
            name for name, resource in resources.items() if is_itemised(resource) and not np.isnan(resource.rate).any()
        ]
        of_money = [name for name in known if name != ANNUAL_COST and counts_money(resources[name])]
        asked = problem.keys.resource_names - {str(problem.keys.annual_cost.get("shortage")).lower()}
        of_the_question = [name for name in of_money if name in problem.question.resources]
        for candidates in (of_the_question[:1], of_money, [name for name in of_money if name in asked][:1]):
            if len(candidates) == 1:
                return candidates[0]
        return None

    @cached_property
    def resources(self) -> list[str]:
        """The resources that matter to the decision: the price, and then those that are minimised or limited."""
        resources = self.problem.system.resources
        names = dict.fromkeys(filter(None, (self.price, self.traded, *self.problem.question.resources)))
        return [name for name in names if not resources[name].is_constraint and not resources[name].counts_spares]

    @property
    def ordered_resources(self) -> list[str]:
        """Those of the resources that add up over an order. The annual cost also counts parts that are not bought."""
        return [name for name in self.resources if name != ANNUAL_COST]

    def has_a_unit_price(self, resource: str) -> bool:
        """Whether this resource is the price, and every unit of a part has the same one."""
        system = self.problem.system
        return resource == self.price and not system.resources[resource].curves and not system.parts.is_fixed.any()

    @cached_property
    def counts_only_spares(self) -> bool:
        """Whether resources count only the spares, and not the units that must work too."""
        return bool(self.problem.system.parts.counts_only_spares.all())

    @property
    def is_an_order(self) -> bool:
        """Whether the proposal is a list of spares to buy, and not a whole system or the user's own design."""
        return self.counts_only_spares and not self.is_given

    def supported_shortfall(self, design: Verified) -> float | None:
        """The shortfall that the history supports for a design, if that puts its promise in doubt. Otherwise None."""
        # A backtest is of the proposal's own question, and has no figure for another design.
        promise = Promise(self.problem, design) if self.promise and design is not self.proposed else self.promise
        return self.measure.shortfall(promise.supported_loss) if promise and promise.is_in_doubt else None

    def bought(self, design: Design) -> Ints:
        """The units to buy, for each of the design's rows. A fault tree's event with no row and no spare has none."""
        is_bare = np.isin(design.rows, self.problem.part_of_row[self.problem.table.is_bare])
        return np.where(is_bare & (design.counts == 1), 0, units_to_buy(self.problem.system.parts, design))

    def added(self, design: Design) -> Ints | None:
        """For each of the design's rows, its units beyond the baseline's. None where only spares are listed anyway."""
        if self.today is None or self.counts_only_spares:
            return None
        return np.asarray(np.maximum(self.bought(design) - self.bought(self.today.design.design)[design.rows], 0))

    @property
    def is_by_site(self) -> bool:
        """Whether today's stock is known at each site, so that a design has purchases and moves."""
        return self.today is not None and self.today.design.design.placement is not None

    def transfers_to(self, design: Design) -> list[Transfer]:
        """What to buy and to move to reach a design. Empty unless the decision `is_by_site`."""
        if not (self.today and self.is_by_site):
            return []
        parts = self.problem.system.parts
        return list(transfers(parts, self.today.design.design, self.problem.on_order, placed(parts, design)))

    def due_now(self, design: Design) -> Ints | None:
        """For each of the design's rows, the whole lots to order today. None unless parts come in lots."""
        return whole_lots_due(self.problem.system.parts, design) if self.problem.has_lots else None


def decision_of(conclusion: Conclusion) -> Decision:
    """The decision in a conclusion. For today's stock by site the proposal is its plan, and otherwise its design."""
    if plan := conclusion.plan:
        best = plan.best
        today = Baseline(verify(best.problem.system, conclusion.placed.design))
        return Decision(
            best.problem, best.status, best.gap, today, best.placed, False, first_question=conclusion.first_question
        )
    problem = conclusion.problem
    is_given = conclusion.method == EVALUATION
    design = conclusion.placed if conclusion.best else None
    baseline = None if is_given else _baseline(problem)
    return Decision(
        problem,
        conclusion.status,
        conclusion.gap,
        baseline,
        design,
        is_given,
        conclusion.is_extended,
        conclusion.promise,
        any(item.code == PROMISE_BROKEN for item in conclusion.notes),
        conclusion.first_question,
    )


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
    provisos = []
    if (parts.scheduled > parts.stock).any():
        provisos.append("every scheduled replacement bought")
    if parts.sites:
        provisos.append("today's stock in its best placement")
    proviso = f" (with {' and '.join(provisos)})" if provisos else ""
    remarks = []
    if problem.on_order.any():
        remarks.append("Today's figures count what is on order.")
    if ((parts.stock > 0) & (parts.stock < order_quantities(parts))).any():
        remarks.append("Stock below one lot counts as none, since it runs out and is not reordered.")
    return Baseline(design, "Today", proviso, " ".join(remarks))
