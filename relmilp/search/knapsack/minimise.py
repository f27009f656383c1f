"""Find the best design of a series system, with limits that are judged exactly.

The expanding core works in floats, on limits that are widened by their rounding error, so it loses no design. If its
best passes verification, that is the answer. If not, there are two cases:

- A solver's tolerance let the design in. It is cut off, and the search starts again, a few times at most.
- It misses a limit by rounding alone. So may any number of others, and the dynamic programme decides them all at
  once, with totals in decimals.
"""

from collections.abc import Callable
from dataclasses import replace

from relmilp.common.arrays import Ints
from relmilp.common.deadline import Deadline
from relmilp.common.errors import SolverError
from relmilp.model.question import Question, StoppingCriterion
from relmilp.search.knapsack.backend import CoreStrategy
from relmilp.search.knapsack.dynamic_programme import MAX_STATES
from relmilp.search.knapsack.expanding_core import ExpandingCore, RejectedError
from relmilp.search.knapsack.knapsack import Outcome, as_knapsack
from relmilp.search.knapsack.n_best import BestChoices
from relmilp.search.options.option_table import OptionTable

_MOST_CUTS = 10
_TAKEN_OVER = (
    "The solver returned designs that miss a limit by less than its tolerance. "
    "The dynamic programme, which checks limits exactly, finished the search."
)
_TOO_CLOSE = (
    "Too many designs are within rounding error of a limit to check them all, so a better design may exist. "
    "The reported gap allows for this."
)


def minimise(
    table: OptionTable,
    question: Question,
    strategy: CoreStrategy,
    stopping: StoppingCriterion,
    accept: Callable[[Ints], bool],
    known: Ints | None,
    deadline: Deadline,
) -> Outcome:
    """Find the choice from the table that minimises the question's first objective, within its limits and target.

    Args:
        table: the options of each stage.
        question: the objective, the limits and the target.
        strategy: the back ends that solve the cores.
        stopping: how good a design is enough.
        accept: verifies a choice: its resources in decimals, and its loss in floats, to a relative TIE.
        known: a choice that is known to meet the question, or None.
        deadline: when to stop with what there is.

    Returns:
        The best verified choice, a lower bound, and whether they amount to a proof.

    Raises:
        SolverError: a solver failed.
    """
    knapsack = as_knapsack(table, question)
    in_decimals = BestChoices(table, question, 1, deadline, stopping=stopping, widest=MAX_STATES)
    exact: Outcome | None = None
    for cuts_left in reversed(range(_MOST_CUTS)):
        search = ExpandingCore(knapsack, strategy, stopping, accept, known, deadline)
        try:
            outcome = search.run()
        except RejectedError as rejected:
            known = search.incumbent
            is_solvers_tolerance = (knapsack.overflow(rejected.choice) > 0).any()
            if exact is None and not (is_solvers_tolerance and cuts_left):
                exact = _search_in_decimals(in_decimals, known, search, accept)
                known = exact.choice
                if exact.finished or deadline.expired:
                    break
            # The solver's tolerance let it in, or the dynamic programme outgrew its limit: cut it off and try again.
            knapsack = knapsack.excluding(rejected.choice)
        else:
            return _with_exact_objective(outcome, in_decimals, search.incumbent_cost)
    assert exact is not None
    return exact


def _search_in_decimals(
    in_decimals: BestChoices, known: Ints | None, search: ExpandingCore, accept: Callable[[Ints], bool]
) -> Outcome:
    """Search in decimals, after the search in floats has returned a design that fails verification."""
    listing = in_decimals.search(known)
    choice = listing.choices[0] if len(listing.choices) else None
    if choice is not None and not accept(choice):
        raise SolverError("The dynamic programme returned a design that fails verification. Please report this.")
    proved = listing.finished and (choice is None or in_decimals.stopping.needs_optimum)
    note = "" if listing.finished or in_decimals.deadline.expired else _TOO_CLOSE
    remark = _TAKEN_OVER if search.strategy.must_run else ""
    return Outcome(choice, listing.bound, proved, note=note, model_size=search.model_size, remark=remark)


def _with_exact_objective(outcome: Outcome, in_decimals: BestChoices, value: float) -> Outcome:
    """Return the outcome with near ties in the objective decided in decimals.

    If time runs out first, any of the tied designs counts as optimal.
    """
    objective = in_decimals.question.objectives[0]
    if outcome.choice is None or not outcome.finished or not in_decimals.stopping.needs_optimum:
        return outcome
    if not objective.is_exact or not in_decimals.table.rounding(objective.signed_resource).margin(value):
        return outcome
    return replace(outcome, choice=in_decimals.search(outcome.choice).choices[0])
