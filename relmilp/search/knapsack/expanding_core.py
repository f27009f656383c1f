"""The proof of optimality for a series system: reduced-cost fixing, on a core that expands as far as it must.

By `lagrangian.py`, every design that fits costs at least B + the sum of its options' reduced costs. Take as the core
the options with the smallest reduced costs, and have a back end solve it exactly. Any design then either

- lies inside the core, and costs at least the back end's bound; or
- uses an option outside, and costs at least B + the least reduced cost outside.

The `incumbent` is the cheapest verified design so far. The *cutoff* is just under its cost: the most that a design may
cost and count as better. A *ceiling*, here and elsewhere, is any limit on the objective that a design may equal.

Invariant: no design within the cutoff costs less than `bound`, the smaller of those two figures; infinity means that
there is none. Once `bound` passes the cutoff, the incumbent is optimal. With no incumbent the same argument proves
infeasibility. If time runs out first, the two give the gap.

Three knapsacks appear here. `full` is the problem. `outer` is its core before any pricing, and the multipliers belong
to it. `inner` is the core of one round. Each core's `offset` converts its costs back.

The expanding core follows Pisinger, "A Minimal Algorithm for the Multiple-Choice Knapsack Problem".
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from relmilp.common.arrays import Flags, Ints, segment_max
from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import (
    BOUND_ROUNDING,
    CLOSE_ENOUGH,
    NEARLY_ONE,
    PROVED_GAP,
    TIE,
    TINY,
    WHOLE_BOUND_ROUNDING,
)
from relmilp.common.tuning import TUNING
from relmilp.model.question import UNTIL_OPTIMAL, StoppingCriterion
from relmilp.search.knapsack.backend import Backend, CoreProblem, CoreStrategy, Deepening
from relmilp.search.knapsack.core import Core, core_threshold, first_core_size, restrict
from relmilp.search.knapsack.greedy import greedy_design
from relmilp.search.knapsack.knapsack import Knapsack, Outcome, sums_exactly
from relmilp.search.knapsack.lagrangian import LagrangianBound, price_options
from relmilp.search.knapsack.reduced_cost_fixing import fixing_gap

# Each deepening pass should take this many times the work of the last, unless the known design is nearly in reach.
_MORE_WORK = 3.5
_TO_FINISH = 7
_LITTLE_WORK = 3000
_LEAST_POWER = 4.0
_MOST_POWER = 9.0
_LARGEST_STEP = 2.0


class RejectedError(Exception):
    """A back end returned a design that failed verification."""

    def __init__(self, choice: Ints) -> None:
        self.choice = choice


class ExpandingCore:
    """One search for the optimum of a knapsack, which solves ever larger cores until it has a proof.

    Args:
        full: the knapsack.
        strategy: the back ends that solve its cores.
        stopping: how good a design is enough.
        accept: verifies a choice before it becomes the incumbent: its resources in decimals, and its loss in floats.
        known: a verified choice to start from, or None.
        deadline: when to stop with what there is.
    """

    def __init__(
        self,
        full: Knapsack,
        strategy: CoreStrategy,
        stopping: StoppingCriterion,
        accept: Callable[[Ints], bool],
        known: Ints | None,
        deadline: Deadline,
    ) -> None:
        self.strategy = strategy
        self._full = full
        self._stopping = stopping
        self._accept = accept
        self._deadline = deadline
        self.incumbent = known
        self.incumbent_cost = math.inf if known is None else full.value(known)
        self.bound = -math.inf
        self.model_size = (0, 0)
        self._has_whole_costs = sums_exactly(full.cost)
        self._note = ""
        self._remark = ""
        self._free_options = 0
        self._passes: list[tuple[float, int]] = []

    def run(self) -> Outcome:
        """Bound the knapsack, find a first design greedily, and try each back end in turn until one ends the search.

        Returns:
            The incumbent and the bound. It is `finished` if they prove optimality or infeasibility.

        Raises:
            RejectedError: a back end's design failed verification. The incumbent and the bound still hold.
        """
        outer = restrict(self._full, None, self._ceiling, dominance=False)
        if outer is None or not outer.knapsack.stage_count:
            if outer:
                self._offer(outer.settled)
            return self._outcome(math.inf)
        lagrangian = price_options(outer.knapsack, self._deadline)
        dearest = segment_max(outer.knapsack.cost, outer.knapsack.start).sum()
        if self.strategy.reduce and lagrangian.bound > dearest:
            # A design that fits would cost more than the dearest options do, so there is none.
            return self._outcome(math.inf)
        self.bound = self._lagrangian_bound(outer, lagrangian)
        guess = greedy_design(outer.knapsack, lagrangian)
        if guess is not None:
            with suppress(RejectedError):
                self._offer(outer.expand(guess))
        self._free_options = first_core_size(outer)
        scout = None
        for backend in self.strategy.backends:
            if isinstance(backend, Deepening):
                is_over = self._deepen(outer, lagrangian, backend)
            else:
                is_over = self._expand(outer, lagrangian, backend, scout)
                scout = scout or backend
            if is_over or self._is_within(CLOSE_ENOUGH):
                break
        return self._outcome(self.bound)

    def _deepen(self, outer: Core, lagrangian: LagrangianBound, deepening: Deepening) -> bool:
        """Solve under ever higher ceilings (iterative deepening). Return True if that ends in a proof.

        Why it is right: reduced-cost fixing keeps every design under the ceiling. So a pass
        that finds nothing raises `bound` to its ceiling, and one that finds a design has found the best.
        """
        root_bound = outer.offset + lagrangian.bound
        reduced = lagrangian.reduced[lagrangian.reduced > 0]
        is_suited = len(outer.rows) >= TUNING.limits_to_deepen and self.strategy.reduce and self._stopping.needs_optimum
        if not is_suited or len(reduced) <= TUNING.options_under_first_ceiling:
            return False
        top = min(self._ceiling, outer.offset + segment_max(outer.knapsack.cost, outer.knapsack.start).sum())
        distance = float(np.partition(reduced, TUNING.options_under_first_ceiling)[TUNING.options_under_first_ceiling])
        work = 0.0
        while not self._deadline.expired:
            self.strategy.report(self.incumbent, self.bound)
            if self._passes:
                distance, work = next_distance(self._passes, top - root_bound)
            if work > deepening.most_work or distance <= TIE * abs(root_bound):
                return False
            is_last = distance >= top - root_bound
            ceiling = self._ceiling if is_last else root_bound + distance
            cost_before = self.incumbent_cost
            kept = lagrangian.reduced <= fixing_gap(ceiling, root_bound)
            inside = self._solve_core(outer, kept, lagrangian, deepening.backend, ceiling)
            if not inside.finished:
                return False
            if is_last or self.incumbent_cost < cost_before:
                self.bound = math.inf
                return True
            self.bound = max(self.bound, min(ceiling, self._cutoff))
            self._passes.append((distance, inside.work))
        return False

    def _expand(self, outer: Core, lagrangian: LagrangianBound, backend: Backend, scout: Backend | None) -> bool:
        """Solve ever wider cores until no design under the cutoff is left. Return False if the back end gives up.

        The `scout`, a quicker back end, sees each wider core first: the design that it finds saves most of the work.

        Why it is right: each round raises `bound` to no more than the least cost inside the core and outside it. A
        bound that a solver reached at too coarse a scale is discarded for the Lagrangian bound.
        Why it ends: a round that does not stop either triples the core, which soon holds every option, or has
        found a cheaper design, and there are only so many.
        """
        must_run = self.strategy.must_run
        first_size = self._free_options
        while (must_run or self.bound <= self._cutoff) and not self._deadline.expired:
            must_run = False
            cost_before = self.incumbent_cost
            self.strategy.report(self.incumbent, self.bound)
            if scout and self._free_options > first_size:
                self._solve_core(outer, self._core_options(outer, lagrangian)[0], lagrangian, scout, self._ceiling)
            kept, least_outside = self._core_options(outer, lagrangian)
            inside = self._solve_core(outer, kept, lagrangian, backend, self._ceiling)
            self.bound = max(self.bound, min(inside.bound, least_outside))
            if not inside.finished:
                return False
            has_improved = self.incumbent_cost < cost_before
            if has_improved and inside.resolution > CLOSE_ENOUGH * abs(self.incumbent_cost):
                # A much better design changes the scale, and differences that the solver could not see now matter.
                self.bound = self._lagrangian_bound(outer, lagrangian)
            elif least_outside <= self._cutoff and math.isfinite(least_outside):
                self._free_options *= 3
            elif self._stopping.needs_optimum or self.incumbent is None:
                # The core is solved, and nothing outside it is under the cutoff: there is no better design at all.
                self.bound = math.inf
                return True
            elif not has_improved:
                return True
        return True

    def _lagrangian_bound(self, outer: Core, lagrangian: LagrangianBound) -> float:
        """Return the Lagrangian bound in the full knapsack's costs.

        A search without reduction must not rely on the multipliers, so it gets only the core's offset.
        """
        return outer.offset + (max(lagrangian.bound, 0) if self.strategy.reduce else 0)

    @property
    def _least_improvement(self) -> float:
        """The amount by which a design must beat the incumbent to count as better."""
        cost = self.incumbent_cost if self.incumbent is not None else self.bound
        # With no incumbent, allowing a gap could skip the only designs that are under the ceiling.
        stopping = UNTIL_OPTIMAL if self.incumbent is None and math.isfinite(self._full.ceiling) else self._stopping
        beyond_a_tie = NEARLY_ONE if self._has_whole_costs else TIE * abs(cost)
        beyond_the_gap = stopping.least_improvement(cost)
        return max(beyond_a_tie, beyond_the_gap, TINY)

    @property
    def _ceiling(self) -> float:
        """The most that a design in a core may cost. Unlike the cutoff, it lets the incumbent in."""
        return min(self._full.ceiling, self.incumbent_cost + BOUND_ROUNDING * abs(self.incumbent_cost))

    @property
    def _cutoff(self) -> float:
        """The most that a design may cost and still be worth finding: just under the incumbent."""
        return self._full.ceiling if self.incumbent is None else self.incumbent_cost - self._least_improvement

    def _is_within(self, share: float) -> bool:
        """Whether the incumbent is within this relative gap of the bound. With whole costs, the gap must be closed."""
        allowed = 0 if self._has_whole_costs else share * abs(self.incumbent_cost)
        return self.incumbent is not None and self.incumbent_cost - self.bound <= allowed

    def _core_options(self, outer: Core, lagrangian: LagrangianBound) -> tuple[Flags | None, float]:
        """Return which options to give the back end, and the least cost of a design that uses any other."""
        if not self.strategy.reduce:
            return None, math.inf
        root_bound = outer.offset + lagrangian.bound
        threshold = core_threshold(lagrangian, self._free_options, fixing_gap(self._cutoff, root_bound))
        if self.strategy.must_run and self.model_size == (0, 0):
            # Even if no option is needed, the solver gets a model of some size.
            threshold = max(threshold, core_threshold(lagrangian, self._free_options // 3, math.inf))
        kept = lagrangian.reduced <= max(threshold, 0)
        if self.incumbent is not None:
            kept[outer.find(self.incumbent)] = True
        return kept, root_bound + float(lagrangian.reduced.min(where=~kept, initial=np.inf))

    def _solve_core(
        self, outer: Core, kept: Flags | None, lagrangian: LagrangianBound, backend: Backend, ceiling: float
    ) -> Outcome:
        """Solve the core of the `kept` options, and offer its design as the incumbent. The bound is in full costs."""
        inner = restrict(outer.knapsack, kept, ceiling - outer.offset, dominance=self.strategy.reduce)
        if inner is None:
            return Outcome(None, math.inf, True)
        core = inner.within(outer)
        outcome = Outcome(np.zeros(0, np.int64), 0.0, True)
        if core.knapsack.stage_count:
            known = self.incumbent_cost - core.offset
            multipliers = lagrangian.multipliers[inner.rows]
            outcome = backend(CoreProblem(core.knapsack, known, self._least_improvement, multipliers, self._deadline))
        self.model_size = max(self.model_size, outcome.model_size)
        self._note = outcome.note
        self._remark = outcome.remark or self._remark
        if outcome.choice is not None:
            self._offer(core.expand(outcome.choice))
        return replace(outcome, bound=core.offset + outcome.bound)

    def _offer(self, choice: Ints) -> None:
        """Make the choice the incumbent, if it is cheaper and passes verification."""
        cost = self._full.value(choice)
        if cost < self.incumbent_cost and cost <= self._full.ceiling:
            if not self._accept(choice):
                raise RejectedError(choice)
            self.incumbent = choice
            self.incumbent_cost = cost

    def _outcome(self, bound: float) -> Outcome:
        """Return the incumbent with this bound, which is rounded up if all costs are whole numbers."""
        can_round_up = self._has_whole_costs and math.isfinite(bound)
        self.bound = math.ceil(bound - WHOLE_BOUND_ROUNDING) if can_round_up else bound
        has_no_design = self.incumbent is None and (self.bound > self._full.ceiling or self.bound == math.inf)
        proved = has_no_design or self._is_within(PROVED_GAP)
        note = "" if proved else self._note
        bound = min(self.bound, self.incumbent_cost)
        return Outcome(self.incumbent, bound, proved, note=note, model_size=self.model_size, remark=self._remark)


def next_distance(passes: list[tuple[float, int]], to_known: float) -> tuple[float, float]:
    """Return how far above the Lagrangian bound to put the next deepening ceiling, and that pass's expected work.

    `passes` has the distance and the work of each pass so far, and `to_known` is the distance to the known design. The
    distance always grows.

    With many limits the dynamic programme's work grows as a high power of that distance. The incumbent is often twice
    as far as the optimum, so several passes under lower ceilings cost far less than one under it. The schedule affects
    speed alone. `ExpandingCore._deepen` runs the passes, and says why they give a proof.
    """
    distance, work = passes[-1]
    if work < _LITTLE_WORK or len(passes) < 2:
        return min(_LARGEST_STEP * distance, to_known), 0
    power = math.log(work / max(passes[-2][1], 1)) / math.log(distance / passes[-2][0])
    power = min(max(power, _LEAST_POWER), _MOST_POWER)
    is_in_reach = to_known <= distance * _TO_FINISH ** (1 / power)
    following = to_known if is_in_reach else distance * _MORE_WORK ** (1 / power)
    return following, work * (following / distance) ** power
