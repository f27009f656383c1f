"""Checks on a history of demand."""

import numpy as np

from relmilp.common.diagnostics import caution, note
from relmilp.common.errors import listing
from relmilp.common.formatting import counted
from relmilp.model.demand.history import FEWEST_ORDERS, FEWEST_PERIODS
from relmilp.model.stages.stocked import mean_lead_time
from relmilp.reading.checks.registry import Findings, check
from relmilp.reading.problem_data import ProblemData


@check
def how_the_history_was_used(problem: ProblemData) -> Findings:
    """Note the parts with no recorded use, and lead times that are shorter than one period of the history."""
    history = problem.history
    if not history:
        return
    parts = problem.system.parts
    unused = np.flatnonzero(~history.used.any(axis=1))
    if unused.size:
        names = listing(parts.names.stages[stage] for stage in unused)
        taken = (
            "forecast from the first orders of other parts" if history.forecast else "taken to have used half a unit"
        )
        text = f"No use is recorded for {counted(len(unused), 'part')}, so each is {taken}"
        yield note("history-read", f"{text}: {names}.")
    is_quick = mean_lead_time(parts) < history.period.hours
    if parts.demand[is_quick].sum() > parts.demand.sum() / 2:
        period = history.period.name
        text = f"Most demand has a lead time under a {period}, but in a replay no order arrives in the same {period}."
        yield note("history-read", f"{text} That overstates the stock that is needed, so a shorter period is better.")


@check
def too_short_to_check(problem: ProblemData) -> Findings:
    """Warn if a forecast comes from so little history that no backtest can check it."""
    history = problem.history
    if history and history.forecast and not history.can_check_a_plan(history.usual_hold_out):
        needs = f"{FEWEST_PERIODS} periods, with {FEWEST_ORDERS} orders in the last third"
        text = f"the history of {history.span()} holds too little to check a plan. That needs {needs}."
        yield caution(
            "history-too-short", f"{text} The forecast leans on general assumptions, which may not suit your parts."
        )
