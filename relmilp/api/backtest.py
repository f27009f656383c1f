"""backtest: whether a plan from the history would have kept its promise."""

from typing import TYPE_CHECKING

from relmilp.analysis.backtest import broken_promise, run_backtest
from relmilp.api.problem import Problem, data_of
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import texts
from relmilp.common.errors import require_count

if TYPE_CHECKING:
    import pandas


def backtest(problem: Problem, hold_out: int | None = None, *, time_limit: float | None = None) -> "pandas.DataFrame":
    """Plan on all but the last periods of the history, replay those, and compare the promise with the outcome.

    Args:
        problem: from `load` or `Problem`, with a `history`.
        hold_out: how many periods to replay; by default a third of them.
        time_limit: seconds for the search for the plan.

    Returns:
        A DataFrame with a row for each "design", which is "plan" or "today's stock", under the "measure" fill rate and
        under the problem's own. It has "promised", "achieved", the fill rate's "standard_error", the "spares", and
        "held_cost" and the like for what they all come to. `attrs` has "planned", "replayed", "estimate", "notes" and
        "warnings".

    Raises:
        InputError: there is no history, `hold_out` leaves too little of it, or there is neither a plan nor a stock.
    """
    import pandas

    if hold_out is not None:
        require_count("hold_out", hold_out)
    replayed = run_backtest(data_of(problem), hold_out, Deadline.start(time_limit))
    frame = pandas.DataFrame([row.to_dict() for row in replayed.rows])
    frame.attrs = {
        "planned": replayed.planned,
        "replayed": replayed.replayed,
        "estimate": replayed.estimate,
        "notes": texts(replayed.diagnostics),
        "warnings": [*texts(broken_promise(replayed)), *problem.warnings],
    }
    return frame
