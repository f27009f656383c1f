"""The best design of a series: in floats as far as they are sure, and in decimals from there."""

from collections.abc import Callable
from dataclasses import replace

from relmilp.arrays import Ints
from relmilp.clock import Clock
from relmilp.errors import SolverError
from relmilp.knapsack.best_choices import BestChoices
from relmilp.knapsack.dynamic_programme import MAX_STATES
from relmilp.knapsack.knapsack import Outcome, as_knapsack
from relmilp.knapsack.task import Method
from relmilp.knapsack.widening import RejectedError, Widening
from relmilp.options.option_table import OptionTable
from relmilp.system.question import Aim, Question

_MOST_CUTS = 10
_TAKEN_OVER = (
    "The solver returned designs that miss a limit by less than its tolerance, so the dynamic programme, "
    "which has none, finished the search."
)
_TOO_CLOSE = "Designs that miss a limit by rounding alone may hide a better one. The gap allows for them."


def minimise(
    table: OptionTable,
    question: Question,
    method: Method,
    aim: Aim,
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
    in_decimals = BestChoices(table, question, 1, clock, aim=aim, widest=MAX_STATES)
    settled: Outcome | None = None
    for cuts_left in reversed(range(_MOST_CUTS)):
        search = Widening(knapsack, method, aim, accept, known, clock)
        try:
            outcome = search.run()
        except RejectedError as rejected:
            known, is_solvers_tolerance = search.best, (knapsack.overflow(rejected.choice) > 0).any()
            if settled is None and not (is_solvers_tolerance and cuts_left):
                settled = _settle(in_decimals, known, search, accept)
                known = settled.choice
                if settled.finished or clock.expired:
                    break
            # The solver's tolerance let it in, or the dynamic programme outgrew its limit: cut it off and try again.
            knapsack = knapsack.excluding(rejected.choice)
        else:
            return _with_exact_objective(outcome, in_decimals, search.best_cost)
    assert settled is not None
    return settled


def _settle(in_decimals: BestChoices, known: Ints | None, search: Widening, accept: Callable[[Ints], bool]) -> Outcome:
    listing = in_decimals.search(known)
    choice = listing.choices[0] if len(listing.choices) else None
    if choice is not None and not accept(choice):
        raise SolverError("The dynamic programme returned a design that fails verification. Please report this.")
    proved = listing.finished and (choice is None or in_decimals.aim.is_the_best)
    note = "" if listing.finished or in_decimals.clock.expired else _TOO_CLOSE
    remark = _TAKEN_OVER if search.method.must_run else ""
    return Outcome(choice, listing.bound, proved, note=note, model_size=search.model_size, remark=remark)


def _with_exact_objective(outcome: Outcome, in_decimals: BestChoices, value: float) -> Outcome:
    """Floats cannot tell which of some near ties is least. If decimals cannot in time, any of them is optimal."""
    objective = in_decimals.question.objectives[0]
    if outcome.choice is None or not outcome.finished or not in_decimals.aim.is_the_best or objective.is_hazard:
        return outcome
    if not in_decimals.table.rounding(objective.sense).margin(value):
        return outcome
    return replace(outcome, choice=in_decimals.search(outcome.choice).choices[0])
