"""Solving a knapsack exactly: price it, solve a small core, and widen the core until it holds the proof."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from relmilp.arrays import TIE, Flags, Ints, segment_max
from relmilp.clock import Clock
from relmilp.errors import SolverError
from relmilp.options.table import OptionTable
from relmilp.problem.question import Question
from relmilp.reduction.core import Core, core_threshold, first_core_size, restrict
from relmilp.reduction.greedy import greedy_design
from relmilp.reduction.knapsack import Knapsack, Outcome, as_knapsack, is_whole
from relmilp.reduction.prices import Pricing, price
from relmilp.search.best_choices import BestChoices
from relmilp.search.route import Route
from relmilp.solvers.dp import MAX_STATES
from relmilp.solvers.task import Backend, Task

# Once a pass has failed to close it, a relative gap this small is not worth a costlier one.
_CLOSE_ENOUGH = 1e-9
_MOST_CUTS = 10
_TAKEN_OVER = (
    "The solver returned designs that miss a limit by less than its tolerance, so the dynamic programme, "
    "which has none, finished the search."
)
_TOO_CLOSE = "Designs that miss a limit by rounding alone may hide a better one. The gap allows for them."


class _RejectedError(Exception):
    """A back end's design failed verification."""

    def __init__(self, choice: Ints) -> None:
        self.choice = choice


def minimise(
    table: OptionTable,
    question: Question,
    route: Route,
    accept: Callable[[Ints], bool],
    known: Ints | None,
    clock: Clock,
) -> Outcome:
    """The best design by the first objective. `accept` verifies a choice.

    The search in floats has limits that are wider by their rounding, so it leaves out no design. If its best passes
    verification, that is the answer. If not, any number of others may miss by the same hair, and the dynamic
    programme settles them all at once, in decimals.
    """
    knapsack = as_knapsack(table, question)
    in_decimals = BestChoices(table, question, 1, clock, gap=route.gap, widest=MAX_STATES)
    settled: Outcome | None = None
    for cuts_left in reversed(range(_MOST_CUTS)):
        search = _Search(knapsack, route, accept, known, clock)
        try:
            outcome = search.run(route.backends())
        except _RejectedError as rejected:
            known, is_solvers_tolerance = search.best, (knapsack.overflow(rejected.choice) > 0).any()
            if settled is None and not (is_solvers_tolerance and cuts_left):
                settled = _settle(in_decimals, known, search, accept)
                known = settled.choice
                if settled.finished or clock.expired:
                    break
            # The solver's tolerance let it in, or the dynamic programme outgrew its limit: cut it off and try again.
            knapsack = knapsack.excluding(rejected.choice)
        else:
            return _with_exact_objective(outcome, in_decimals, search.value)
    assert settled is not None
    return settled


def _settle(in_decimals: BestChoices, known: Ints | None, search: "_Search", accept: Callable[[Ints], bool]) -> Outcome:
    listing = in_decimals.search(known)
    choice = listing.choices[0] if len(listing.choices) else None
    if choice is not None and not accept(choice):
        raise SolverError("The dynamic programme returned a design that fails verification. Please report this.")
    proved = listing.finished and (choice is None or not in_decimals.gap)
    note = "" if listing.finished or in_decimals.clock.expired else _TOO_CLOSE
    remark = _TAKEN_OVER if search.route.uses_model else ""
    return Outcome(choice, listing.bound, proved, note=note, model_size=search.model_size, remark=remark)


def _with_exact_objective(outcome: Outcome, in_decimals: BestChoices, value: float) -> Outcome:
    """Floats cannot tell which of some near ties is least. If decimals cannot in time, any of them is optimal."""
    objective = in_decimals.question.objectives[0]
    if outcome.choice is None or not outcome.finished or in_decimals.gap or objective.is_hazard:
        return outcome
    if not in_decimals.table.rounding(objective.sense).margin(value):
        return outcome
    return replace(outcome, choice=in_decimals.search(outcome.choice).choices[0])


class _Search:
    def __init__(
        self, whole: Knapsack, route: Route, accept: Callable[[Ints], bool], known: Ints | None, clock: Clock
    ) -> None:
        self.whole, self.route, self.accept, self.clock = whole, route, accept, clock
        self.best, self.value = known, math.inf if known is None else whole.value(known)
        self.bound, self.is_whole = -math.inf, is_whole(whole.cost)
        self.last = Outcome(None, -math.inf, False)
        self.model_size, self.remark = (0, 0), ""
        self.priced_bound, self.size = -math.inf, 0

    @property
    def tolerance(self) -> float:
        """The least improvement worth having."""
        size = abs(self.value if self.best is not None else self.bound)
        # To settle for a design within the gap could be to miss the only ones under the ceiling.
        gap = 0.0 if self.best is None and math.isfinite(self.whole.ceiling) else self.route.gap
        return max(0.99 if self.is_whole else TIE * size, math.inf if math.isinf(gap) else gap * size, 1e-305)

    @property
    def ceiling(self) -> float:
        """The most that a design may cost, with the best so far still under it."""
        return min(self.whole.ceiling, self.value + 1e-14 * abs(self.value))

    @property
    def wanted(self) -> float:
        """The most that a design may cost and still be news."""
        return self.whole.ceiling if self.best is None else self.value - self.tolerance

    def run(self, backends: list[Backend]) -> Outcome:
        top = restrict(self.whole, None, self.ceiling, dominance=False)
        if top is None or not top.knapsack.stage_count:
            if top:
                self.offer(top.settled)
            return self.result(math.inf)
        pricing = price(top.knapsack, self.clock)
        # Without reduction the prices only steer the search, and every proof is the back end's own.
        self.bound = self.priced_bound = top.offset + max(pricing.bound, 0) * self.route.reduce
        if self.route.reduce and pricing.bound > segment_max(top.knapsack.cost, top.knapsack.start).sum():
            return self.result(math.inf)
        if (guess := greedy_design(top.knapsack, pricing)) is not None:
            with suppress(_RejectedError):
                self.offer(top.expand(guess))
        self.size = first_core_size(top)
        for backend in backends:
            if self.widen(top, pricing, backend) or self.is_close(_CLOSE_ENOUGH):
                break
        return self.result(self.bound)

    def widen(self, top: Core, pricing: Pricing, backend: Backend) -> bool:
        """Solve ever wider cores until nothing outside can be better. False if the back end gives up first."""
        # A solver that was asked for by name gets to solve a model, even if the prices alone settle it.
        must_run = self.route.uses_model
        while (must_run or self.bound <= self.wanted) and not self.clock.expired:
            self.clock.say(self.progress())
            kept, outside = self.core_options(top, pricing)
            before, inside = self.value, self.solve_core(top, kept, pricing, backend)
            self.bound, must_run = max(self.bound, min(inside, outside)), False
            if not self.last.finished:
                return False
            if self.value < before and self.last.resolution > _CLOSE_ENOUGH * abs(self.value):
                # A much better design changes the scale, and differences that the solver could not see now matter.
                self.bound = self.priced_bound
            elif outside <= self.wanted and math.isfinite(outside):
                self.size *= 3
            elif not self.route.gap or self.best is None:
                self.bound = math.inf
                break
            elif self.value == before:
                break
        return True

    def is_close(self, share: float) -> bool:
        return self.best is not None and self.value - self.bound <= (0 if self.is_whole else share * abs(self.value))

    def core_options(self, top: Core, pricing: Pricing) -> tuple[Flags | None, float]:
        """The options to give the solver, and the least that a design with any other can cost."""
        if not self.route.reduce:
            return None, math.inf
        least = top.offset + pricing.bound
        needed = self.wanted - least + 1e-14 * abs(least)
        # The first core of a solver that was asked for by name is not cut below its usual size.
        threshold = core_threshold(pricing, self.size, needed)
        if self.route.uses_model and self.model_size == (0, 0):
            threshold = max(threshold, core_threshold(pricing, self.size // 3, math.inf))
        kept = pricing.reduced <= max(threshold, 0)
        if self.best is not None:
            kept[self.in_top(top)] = True
        return kept, least + float(pricing.reduced.min(where=~kept, initial=np.inf))

    def in_top(self, top: Core) -> Ints:
        assert self.best is not None
        at = np.minimum(np.searchsorted(top.origin, self.best), len(top.origin) - 1)
        return np.asarray(at[top.origin[at] == self.best])

    def solve_core(self, top: Core, kept: Flags | None, pricing: Pricing, backend: Backend) -> float:
        """Returns a cost that no design in the core gets below."""
        core = restrict(top.knapsack, kept, self.ceiling - top.offset, dominance=self.route.reduce)
        self.last = Outcome(None, math.inf, True)
        if core is None:
            return math.inf
        offset = top.offset + core.offset
        if core.knapsack.stage_count:
            task = Task(core.knapsack, self.value - offset, self.tolerance, pricing.prices[core.rows], self.clock)
            self.last = backend(task)
            self.model_size = max(self.model_size, self.last.model_size)
            self.remark = self.last.remark or self.remark
        else:
            self.last = Outcome(np.zeros(0, np.int64), 0.0, True)
        if self.last.choice is not None:
            self.offer(top.expand(core.expand(self.last.choice)))
        return offset + self.last.bound

    def offer(self, choice: Ints) -> None:
        value = self.whole.value(choice)
        if value < self.value and value <= self.whole.ceiling:
            if not self.accept(choice):
                raise _RejectedError(choice)
            self.best, self.value = choice, value

    def progress(self) -> str:
        if self.best is None or not self.value:
            return "looking for a design"
        return f"within {(self.value - self.bound) / abs(self.value):.1e} of the best possible"

    def result(self, bound: float) -> Outcome:
        self.bound = bound = math.ceil(bound - 1e-3) if self.is_whole and math.isfinite(bound) else bound
        no_design = self.best is None and (bound > self.whole.ceiling or bound == math.inf)
        proved = no_design or self.is_close(10 * _CLOSE_ENOUGH)
        note = "" if proved else self.last.note
        return Outcome(
            self.best, min(bound, self.value), proved, note=note, model_size=self.model_size, remark=self.remark
        )
