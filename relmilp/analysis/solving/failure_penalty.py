"""Minimise a resource plus a penalty on the shortfall, which users call the price of failure: T = C + P S(L).

C is the resource that is minimised, L the design's loss, S the measure's shortfall and P the penalty. Under reliability
and availability S(L) = 1 - exp(-L), so T is not a sum over the stages, and no knapsack has it as its objective. It is
minimised exactly all the same, by a few searches for simpler objectives. Limits and targets hold in each of them.

By tangents. S is concave, so it is the least of its tangents. With h(w) the intercept of P S's tangent of slope w,

    the least T  =  the least over w of  g(w) + h(w),    where g(w) is the least of C + w L over all designs.

Each g(w) is a knapsack. As a least of linear functions, g is concave, so between two slopes that have been solved it
lies above its chord. That bounds T there, and the slope with the lowest bound is solved next. Where S is linear there
is only one slope. It ends, since a slope whose search finds no new design has g on its chord, and so closes its range.
A design that is certain to fail has an infinite loss, and its tangent is level: that search is for the cheapest design.

By bands. Branch and bound on a network minimises C or L, and not a sum of the two. Where a solver says so, the
shortfalls are cut into bands. A design in a band has at least its lowest shortfall, and costs at least the cheapest
design that reaches its highest. That bounds T in the band, and the band with the lowest bound is searched next. It
ends, since a search at a band's top either closes it or finds a design, which the next top then leaves out.

Invariant, in both: a design that beats the incumbent lies in an open range, and its T is at least that range's bound.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import PROVED_GAP
from relmilp.model.question import UNTIL_OPTIMAL, Objective, Question, StoppingCriterion
from relmilp.model.system import System
from relmilp.model.verification import Verified
from relmilp.search.search_result import SearchResult
from relmilp.solvers.contract import CannotWeighLossError

#: Answers a question that puts no penalty on the shortfall.
Search = Callable[[Question, Deadline, StoppingCriterion], SearchResult]

# A band that reaches down to 0 is split at this share of its top.
_FIRST_SPLIT = 0.1


def minimise_with_penalty(
    system: System, question: Question, search: Search, stopping: StoppingCriterion, deadline: Deadline
) -> SearchResult:
    """Find the design with the least total of a resource and a penalty on its shortfall (`shortfall_cost`).

    Args:
        system: the hardware.
        question: the limits, the target, and a first objective that has a `shortfall_cost`.
        search: solves the simpler questions, by the user's route.
        stopping: how good a design is enough.
        deadline: when to stop with what has been found.

    Returns:
        The best design that was found, and its proof or its gap. Both are about the total.
    """
    try:
        return _Tangents(system, question, search, stopping, deadline).run()
    except CannotWeighLossError:
        return _Bands(system, question, search, stopping, deadline).run()


class _PenaltySearch:
    """What the methods by tangents and by bands share: the incumbent, and the result once a bound is known."""

    def __init__(
        self, system: System, question: Question, search: Search, stopping: StoppingCriterion, deadline: Deadline
    ) -> None:
        self._system = system
        self._question = question
        self._search = search
        self._deadline = deadline
        self._objective = question.objectives[0]
        self._penalty = self._objective.shortfall_cost
        self._gap = stopping.gap
        # Each search may leave half of that open, and the bound that rests on them the rest.
        self._stopping = replace(stopping, gap=stopping.gap / 2)
        self._incumbent: Verified | None = None
        self._total = math.inf
        self._results: list[SearchResult] = []
        self._was_cut_short = False

    def _solve(self, question: Question, deadline: Deadline, stopping: StoppingCriterion) -> SearchResult:
        """Search, and keep the design if it has the least total so far."""
        result = self._search(question, replace(deadline, listener=None), stopping)
        self._results.append(result)
        self._was_cut_short |= deadline.expired and not result.proved
        total = float(result.best.value(self._objective)) if result.best else math.inf
        if total < self._total:
            self._incumbent = result.best
            self._total = total
            self._deadline.say(f"best so far: total {total:.6g}")
        return result

    @property
    def _cutoff(self) -> float:
        """The total that a range's bound must be below for the range to be worth searching."""
        return self._total - max(self._gap, PROVED_GAP) * abs(self._total)

    def _is_proved_by(self, bound: float) -> bool:
        return self._incumbent is not None and bound >= self._total - PROVED_GAP * abs(self._total)

    def _result(self, bound: float) -> SearchResult:
        """Return the incumbent with its proof or its gap, given a lower bound on the total of every design."""
        # Designs that tie in one search need not tie in the total, so a note about unbroken ties would mislead.
        notes = [result.note for result in self._results if not _left_only_ties(result)]
        if self._was_cut_short and not self._deadline.expired and not self._is_proved_by(bound):
            notes.append("The time limit was shared between several searches, and one of them ran out of time.")
        note = " ".join(dict.fromkeys(filter(None, notes)))
        model_size = max(result.model_size for result in self._results)
        if self._incumbent is None:
            return SearchResult(None, self._results[-1].proved, None, note, model_size)
        if self._is_proved_by(bound):
            return SearchResult(self._incumbent, True, 0.0, note, model_size)
        gap = (self._total - bound) / abs(self._total) if self._total and math.isfinite(bound) else None
        return SearchResult(self._incumbent, False, gap, note, model_size)


def _left_only_ties(result: SearchResult) -> bool:
    """Whether the search proved its first objective optimal, but did not finish breaking ties."""
    return not result.proved and result.gap == 0


def _absolute_gap(result: SearchResult, value: float) -> float:
    """Return by how much some design might still beat `value`, the objective of the design that was found."""
    if result.proved:
        return 0.0
    return math.inf if result.gap is None else result.gap * abs(value)


class _Tangents(_PenaltySearch):
    """Minimises the total by solving a knapsack for each of a few tangents to the shortfall."""

    def run(self) -> SearchResult:
        measure = self._system.measure
        # The best design's own tangent lies between that at no loss and that at the target. With no target, the
        # second is level, and its search is for the cheapest design.
        slopes = list(dict.fromkeys(self._penalty * measure.slope(loss) for loss in (0.0, self._question.max_loss)))
        share_of_time = 1 / len(slopes)
        least: dict[float, float] = {}
        unproved = 0.0
        bound = -math.inf
        while slopes:
            slope = slopes.pop(0)
            tangent = Objective(self._objective.name, loss_cost=slope)
            result = self._solve(self._question.asking(tangent), self._deadline.share(share_of_time), self._stopping)
            if result.best is None:
                break
            least[slope] = float(result.best.value(tangent))
            # If each g may be too high by so much, so may each chord.
            unproved = max(unproved, _absolute_gap(result, least[slope]))
            if not slopes:
                lowest, next_slope = self._lowest_chord(least)
                bound = max(bound, lowest - unproved)
                # What the searches left unproved, no further slope can close.
                can_rise = not self._is_proved_by(lowest)
                if can_rise and bound < self._cutoff and not self._deadline.expired:
                    slopes.append(next_slope)
        return self._result(bound)

    def _lowest_chord(self, least: dict[float, float]) -> tuple[float, float]:
        """Return the lowest bound on the total between two solved slopes, and the slope at which it is reached.

        `least` maps each solved slope w to g(w), the least of cost + w * loss.
        """
        measure = self._system.measure
        # At a slope that is solved, g + h is no less than the total of the design that was found there.
        lowest = (self._total, math.nan)
        for low, high in pairwise(sorted(least)):
            # The chord is the g of one imaginary design with this loss and this cost.
            loss = max((least[high] - least[low]) / (high - low), 0.0)
            cost = least[low] - low * loss
            slope = self._penalty * measure.slope(loss)
            # h(w), the most of P S(L) - w L, is convex, and so is the chord plus h. Unless its least lies between the
            # two slopes, it is at one of them.
            if low < slope < high:
                lowest = min(lowest, (cost + self._penalty * measure.shortfall(loss), slope))
        return lowest


class _Band(NamedTuple):
    """The designs with a shortfall from `low` to `high`. None of them costs less than `least_cost`."""

    bound: float
    low: float
    high: float
    least_cost: float
    #: Whether to search at its top and not its middle. An upper half is, or it would be halved without end.
    is_searched_whole: bool


class _Bands(_PenaltySearch):
    """Minimises the total by branch and bound on bands of shortfall, for solvers that cannot add a loss to a cost."""

    def run(self) -> SearchResult:
        self._open: list[_Band] = []
        least_cost = self._question.asking(Objective(self._objective.name), Objective())
        cheapest = self._solve(least_cost, self._next_deadline(), UNTIL_OPTIMAL)
        if cheapest.best is None:
            return self._result(-math.inf)
        self._open_below(cheapest, 0.0, self._system.measure.shortfall(self._question.max_loss), -math.inf)

        while self._open and not self._deadline.expired:
            band = heapq.heappop(self._open)
            # Any more shortfall, and the band's least cost alone would take the total past the cutoff.
            high = min(band.high, (self._cutoff - band.least_cost) / self._penalty)
            if high > band.low and not self._search_in(band._replace(high=high)):
                break
        return self._result(min([self._cutoff, *(band.bound for band in self._open)]))

    def _next_deadline(self) -> Deadline:
        """Return one search's share of the time, so that a hard search leaves time for the others."""
        return self._deadline.share(1 / 4)

    def _search_in(self, band: _Band) -> bool:
        """Find the cheapest design that reaches the band's middle or top, and open what is left of the band.

        Return False if the search gave up.
        """
        middle = math.sqrt(band.low * band.high) or _FIRST_SPLIT * band.high
        target = band.high if band.is_searched_whole else middle
        if target < band.high:
            self._add(target, band.high, band.least_cost, is_searched_whole=True)

        resource = Objective(self._objective.name)
        most_cost = Decimal(self._total - self._penalty * band.low)
        question = self._question.asking(resource, Objective()).no_worse_than(resource, most_cost)
        question = question.no_worse_than(Objective(), self._system.measure.loss_at(target))
        time_allowed = self._next_deadline()
        result = self._solve(question, time_allowed, self._stopping)
        if result.best:
            self._open_below(result, band.low, target, band.least_cost)
        elif not result.proved:
            self._add(band.low, target, band.least_cost)
        is_within_the_gap = result.gap is not None and result.gap < self._gap
        return result.proved or is_within_the_gap or time_allowed.expired

    def _open_below(self, result: SearchResult, low: float, target: float, least_cost: float) -> None:
        """Open what is left from `low` to `target`, after a search for the cheapest design that reaches the target."""
        assert result.best is not None
        cost = float(result.best.total(self._objective.name))
        if result.proved:
            # It is the most reliable at its cost. So a design with less shortfall costs more, and others are no better.
            tick = float(self._system.resources[self._objective.name].tick or 0)
            self._add(low, result.best.shortfall, cost + tick)
        else:
            self._add(low, target, max(least_cost, cost - _absolute_gap(result, cost)))

    def _add(self, low: float, high: float, least_cost: float, is_searched_whole: bool = False) -> None:
        if low < high:
            heapq.heappush(
                self._open, _Band(least_cost + self._penalty * low, low, high, least_cost, is_searched_whole)
            )
