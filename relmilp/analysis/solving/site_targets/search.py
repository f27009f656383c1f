"""Search for a good design when each site has an availability target, with a valid bound on the optimum.

A site's target ties all the parts together, so a part's best placement no longer follows from its total alone. With a
multiplier on each site's loss it does again, and the Lagrangian bound of `knapsack/lagrangian.py` holds at any
multipliers.

1. Solve with no site targets. That bounds the answer, and is the answer if it meets them.
2. Find good multipliers by column generation: a linear programme blends the placements that are known, its multipliers
   give each part a new best placement and a bound, and so on until the two meet.
3. Choose one whole placement for each part, among those and their neighbours. Verification accepts the design.

Whole placements usually cost a little more than the blend, and that is left as the gap. Steps 2 and 3 also run with
step 1's totals held fixed: first where those buy nothing, and last where no design was found.
"""

import math
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

import numpy as np

from relmilp.analysis.solving.site_targets.candidates import Candidates, Constraints, PricedPlacements
from relmilp.analysis.solving.site_targets.master import Master, Relaxation
from relmilp.common.arrays import Floats, Ints, segment_argmin
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.diagnostics import key_text
from relmilp.common.errors import InputError
from relmilp.common.tolerances import PROVED_GAP, TINY, WHOLE_BOUND_ROUNDING
from relmilp.model.question import UNTIL_OPTIMAL, Objective, Question, StoppingCriterion
from relmilp.model.sites import SITE_TARGET
from relmilp.model.stages.multi_site import placed
from relmilp.model.system import System
from relmilp.model.verification import Verified, verify
from relmilp.search.options.verifier import relative_gap, search_cost
from relmilp.search.search_result import SearchResult

# The first candidates give each part at most these multiples of an equal share of the targets.
_FIRST_SHARES = (np.inf, 8, 2, 0.5, 0.02, 0)
# The design at this share costs about what the answer will.
_TYPICAL_SHARE = 0.5
# A choice that is further over a capacity than this is not worth verifying.
_CLEARLY_OVER = 1e-5
_MOST_PRICINGS = 40
_ENOUGH_GAP = 1e-5
_SHARE_OF_TIME_FOR_MULTIPLIERS = 0.6
_MOST_ROUNDS = 4
# Another round follows one that leaves less than this share of the gap.
_WORTH_A_ROUND = 0.7
# In each round: the neighbours that are evaluated, and the candidates that are offered beyond those in use.
_MOST_NEIGHBOURS = 12_000
_MOST_OFFERED = 1500
_UNPROVED = "The sites' targets tie all the parts together, so the search can seldom close the gap to a proof."


def refuse_site_targets(system: System, what: str) -> None:
    """Raise InputError if the system has site targets. `what` names the command or solver that cannot handle them."""
    if system.parts.has_site_targets:
        raise InputError(
            f"{what} is not supported with a {SITE_TARGET}, which ties the parts together. "
            f'Use solve with solver "auto", or remove the {SITE_TARGET} with '
            f"{key_text(columns={SITE_TARGET: ''})} or {key_text(defaults={SITE_TARGET: ''})}.",
            "unsupported",
        )


def meet_site_targets(
    system: System, question: Question, without: SearchResult, stopping: StoppingCriterion, deadline: Deadline
) -> SearchResult:
    """Return the best design that can be found that meets every site's target, with its gap.

    The question's limits must all be maxima, on resources that grow with the units.

    Args:
        system: the system, with its sites' targets.
        question: the limits, the target, and the objectives, of which the first is minimised.
        without: the answer with no site targets.
        stopping: how good a design is enough.
        deadline: when to stop with what has been found.
    """
    if without.best is None:
        return without
    design = verify(system, placed(system.parts, without.best.design))
    if not design.violations(question):
        return replace(without, best=design)
    objective = question.objectives[0]
    # No design buys less than nothing, so any placement of such spares that meets the targets is optimal.
    buys_nothing = without.proved and not objective.is_loss and design.total(objective.name) == 0
    moved = _redistribute(system, question, design, deadline.share(1 / 2)) if buys_nothing else None
    if moved and moved.total(objective.name) == 0:
        return replace(without, best=moved)

    cost = search_cost(system, objective, without.best)
    search = _Search(system, question, stopping, cost if without.proved else 0.0)
    result = search.run(deadline)
    if result.best or result.proved or buys_nothing:
        return result
    # Under a tight limit, a spare more or fewer seldom fits, and a move may.
    if moved := _redistribute(system, question, design, deadline):
        search.keep_if_better(moved)
    return search.result()


def _redistribute(system: System, question: Question, design: Verified, deadline: Deadline) -> Verified | None:
    """Move the design's spares between sites, buying none. Return the best placement found that meets every target."""
    units = system.parts.lowest.copy()
    units[design.design.rows] = design.design.counts
    fixed = system.with_bounds(units, units.astype(np.float64))
    return _Search(fixed, question.asking(Objective()), UNTIL_OPTIMAL, 0.0).run(deadline).best


class _Search:
    """One search by column generation, with its incumbent and its bound."""

    def __init__(self, system: System, question: Question, stopping: StoppingCriterion, bound: float) -> None:
        self._system = system
        self._question = question
        self._objective = question.objectives[0]
        self._enough_gap = max(stopping.gap, PROVED_GAP)
        self._constraints = Constraints(system, question)
        self._bound = bound
        self._is_infeasible = False
        self._incumbent: Verified | None = None

    def run(self, deadline: Deadline) -> SearchResult:
        with suppress(OutOfTimeError):
            self._search(deadline)
        return self.result()

    def _search(self, deadline: Deadline) -> None:
        # The first multipliers are alike for all the targets, and leave the objective out.
        targets = self._constraints.target_count
        multipliers = np.zeros(len(self._constraints.capacity))
        multipliers[:targets] = 1 / targets
        priced = self._constraints.priced(multipliers, False, deadline)
        # A bound above 0 says that even the least priced losses exceed the priced targets.
        self._is_infeasible = priced.bound > 0
        candidates, typical_cost = self._first_candidates(priced)
        master = Master(self._constraints, self._system.parts.stage, typical_cost)
        candidates, relaxed = self._generate_columns(master, candidates, deadline.share(_SHARE_OF_TIME_FOR_MULTIPLIERS))
        if relaxed is None or self._is_infeasible:
            return

        in_use = candidates.take(np.flatnonzero(relaxed.shares > 0))
        rounded = self._rounded_up(in_use, relaxed.shares[relaxed.shares > 0])
        self._offer(rounded)
        in_use = self._within_bounds(rounded).joined(in_use)
        random = np.random.default_rng(0)
        for _ in range(_MOST_ROUNDS):
            gap_before = self.result().gap or math.inf
            candidates = candidates.joined(self._neighbours(in_use, random))
            offered = self._worth_offering(master, candidates, deadline)
            offered = offered.joined(in_use)
            choice = master.choice(offered, deadline)
            if choice is not None:
                in_use = offered.take(choice)
                self._offer(in_use)
            gap = self.result().gap
            if gap is not None and not self._enough_gap < gap < _WORTH_A_ROUND * gap_before:
                return

    def _first_candidates(self, priced: PricedPlacements) -> tuple[Candidates, float]:
        """Return the first candidates, from lean stock to ample, and roughly what a design costs."""
        designs = []
        for share in _FIRST_SHARES:
            excess = np.maximum(np.minimum(priced.waiting, 1 / TINY) - share / (len(priced.start) - 1), 0)
            designs.append(self._constraints.candidates(priced, segment_argmin(excess, priced.start)))
            self._offer(designs[-1])
        candidates = designs[0]
        for design in designs[1:]:
            candidates = candidates.joined(design)
        typical = designs[_FIRST_SHARES.index(_TYPICAL_SHARE)]
        return candidates, max(float(typical.cost.sum()), self._bound) or 1.0

    def _generate_columns(
        self, master: Master, candidates: Candidates, deadline: Deadline
    ) -> tuple[Candidates, Relaxation | None]:
        """Add each part's best placement at the relaxation's multipliers, until none is new.

        Return all the candidates, and the last solution of the relaxation.
        """
        relaxed = None
        with suppress(OutOfTimeError):
            for _ in range(_MOST_PRICINGS):
                blend = None if self._is_infeasible else master.relaxed(candidates, deadline)
                if blend is None:
                    break
                relaxed = blend
                priced = self._constraints.priced(relaxed.multipliers, True, deadline)
                self._bound = max(self._bound, priced.bound)
                if relaxed.overflows:
                    # With no objective the bound is on 0, so one above that shows that no design fits.
                    self._is_infeasible = self._constraints.priced(relaxed.multipliers, False, deadline).bound > 0
                known = len(candidates.cost)
                candidates = candidates.joined(self._constraints.candidates(priced, priced.cheapest))
                if len(candidates.cost) == known or relaxed.cost - self._bound <= _ENOUGH_GAP * relaxed.cost:
                    break
        return candidates, relaxed

    def _rounded_up(self, blended: Candidates, shares: Floats) -> Candidates:
        """Round a blend up to whole placements, which are likely to meet the targets.

        Each stage takes its main part, with the most spares at each site that any of that part's placements has.
        """
        parts = self._system.parts
        most = np.zeros((len(parts), blended.placement.shape[1]), np.int64)
        np.maximum.at(most, blended.part, blended.placement)
        by_stage = parts.names.rows_by_stage
        share_of_part = np.bincount(blended.part, shares, len(parts)).astype(np.float64)
        main = by_stage[segment_argmin(-share_of_part[by_stage], parts.names.first_row)]
        return self._constraints.evaluated(main, most[main])

    def _neighbours(self, around: Candidates, random: np.random.Generator) -> Candidates:
        """Return placements with one spare more or fewer or, if the totals are fixed, with one spare moved.

        On a long list only a random sample of the parts gets any.
        """
        parts = self._system.parts
        site_count = around.placement.shape[1]
        one_spare = np.eye(site_count, dtype=np.int64)
        if (parts.lowest == parts.highest).all() and site_count > 1:
            pairs = random.permutation(np.argwhere(one_spare == 0))[:_MOST_NEIGHBOURS]
            steps = one_spare[pairs[:, 0]] - one_spare[pairs[:, 1]]
        else:
            steps = np.vstack([one_spare, -one_spare])
        some = random.permutation(len(around.part))[: max(_MOST_NEIGHBOURS // len(steps), 1)]
        part = np.repeat(around.part[some], len(steps))
        placement = (around.placement[some, None] + steps).reshape(-1, site_count)
        exists = (placement >= 0).all(axis=1)
        return self._within_bounds(self._constraints.evaluated(part[exists], placement[exists]))

    def _within_bounds(self, candidates: Candidates) -> Candidates:
        """Return the candidates whose number of units is within their part's bounds."""
        parts = self._system.parts
        part = candidates.part
        units = candidates.placement.sum(axis=1) + parts.quantity[part]
        return candidates.take(np.flatnonzero((units >= parts.lowest[part]) & (units <= parts.highest[part])))

    def _worth_offering(self, master: Master, candidates: Candidates, deadline: Deadline) -> Candidates:
        """Return the candidates that the relaxation uses, and the others with the least reduced costs."""
        relaxed = master.relaxed(candidates, deadline)
        if relaxed is None:
            return candidates
        order: Ints = np.lexsort([relaxed.reduced, relaxed.shares <= 0])
        return candidates.take(order[: int((relaxed.shares > 0).sum()) + _MOST_OFFERED])

    def _offer(self, chosen: Candidates) -> None:
        """Make these candidates, one for each stage, the incumbent if they fit and are better."""
        is_whole = len(self._within_bounds(chosen).part) == self._system.parts.stage_count
        if not is_whole or (chosen.weights.sum(axis=0) > self._constraints.capacity + _CLEARLY_OVER).any():
            return
        design = verify(self._system, self._constraints.design(chosen.part, chosen.placement))
        self.keep_if_better(design)

    def keep_if_better(self, design: Verified) -> None:
        is_better = self._incumbent is None or self._rank(design) < self._rank(self._incumbent)
        if is_better and not design.violations(self._question):
            self._incumbent = design

    def _rank(self, design: Verified) -> tuple[Decimal | float, float]:
        return design.value(self._objective), design.loss

    def result(self) -> SearchResult:
        if self._incumbent is None:
            return SearchResult(None, self._is_infeasible, note="" if self._is_infeasible else _UNPROVED)
        bound = self._bound
        if not self._objective.is_loss and self._system.resources[self._objective.name].tick:
            bound = np.ceil(bound - WHOLE_BOUND_ROUNDING)
        gap = relative_gap(self._system, self._objective, self._incumbent, float(bound))
        is_proved = gap is not None and gap <= PROVED_GAP
        return SearchResult(self._incumbent, is_proved, 0.0 if is_proved else gap, "" if is_proved else _UNPROVED)
