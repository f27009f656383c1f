"""Checks on a history of demand: how it was used, and what its calibration found."""

import numpy as np

from relmilp.common.diagnostics import caution, note, remedy, warning
from relmilp.common.errors import listing
from relmilp.common.formatting import counted
from relmilp.model.demand.calibration import FEWEST_DEMANDS, FEWEST_PERIODS, LARGE_FACTOR
from relmilp.model.demand.history import Calibration, Trial
from relmilp.model.stages.stocked import mean_lead_time
from relmilp.reading.checks.registry import Findings, calibration_check, check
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
        text = f"No use is recorded for {counted(len(unused), 'part')}, so each is taken to have used half a unit"
        yield note("history-read", f"{text}: {names}.")
    is_quick = mean_lead_time(parts) < history.period.hours
    if parts.demand[is_quick].sum() > parts.demand.sum() / 2:
        period = history.period.name
        text = f"Most demand has a lead time under a {period}, but in a replay no order arrives in the same {period}."
        yield note("history-read", f"{text} That overstates the stock that is needed, so a shorter period is better.")


@calibration_check
def how_it_was_calibrated(problem: ProblemData) -> Findings:
    """Note what the calibration's trial found, or warn that the history is too short for one."""
    history = problem.history
    if not (history and problem.keys.history and problem.keys.history.is_calibrated):
        return
    calibration = history.calibration
    if not calibration:
        needs = f"{FEWEST_PERIODS} periods, with {FEWEST_DEMANDS} demands in the last third"
        text = f"the history of {history.span()} holds too little to calibrate or check a plan. That needs {needs}."
        advice = "The plain estimate of demand is used, which usually promises too much."
        yield warning(
            "history-too-short", f"{text} {advice}", remedy("Accept the plain estimate", history={"estimate": "plain"})
        )
        return
    trial = calibration.trial
    planned = counted(trial.planned, history.period.name)
    summary = f"Calibration: a trial planned on the first {planned} and replayed the last {trial.replayed:,}."
    if trial.factor == 1:
        yield note("calibrated", f"{summary} It {_outcome(calibration, trial)}, so the plain estimate is kept.")
        return
    plain = f"The plain estimate {_outcome(calibration, calibration.plain)}."
    widened = f"With every variance-to-mean ratio multiplied by {trial.factor:g}, it {_outcome(calibration, trial)}."
    used = f"This plan uses the whole history, with a factor of {calibration.factor:g}."
    yield note("calibrated", f"{summary} {plain} {widened} {used}")
    if calibration.influential:
        parts = problem.system.parts
        names = listing(parts.names.stages[stage] for stage in calibration.influential)
        text = (
            f"A surge in the use of {names} alone at least doubles that factor, which raises the stock of every part."
        )
        rows = parts.row_numbers[sorted(calibration.influential)]
        yield note("surge-in-history", f"{text} Check the last {history.span(trial.planned)}.", rows=rows)


@calibration_check
def demand_has_changed(problem: ProblemData) -> Findings:
    """Warn if some parts' use surged late in the history, or if the calibration failed or needed a large factor."""
    history = problem.history
    if not (history and history.calibration):
        return
    calibration = history.calibration
    trial = calibration.trial
    if calibration.outliers:
        parts = problem.system.parts
        names = listing(parts.names.stages[stage] for stage in calibration.outliers)
        text = f"the use of {names} surged in the last {history.span(trial.planned)}. The calibration leaves that out,"
        text += " so the promise does not cover another such surge. Check those records."
        yield caution("surge-in-history", text, rows=parts.row_numbers[sorted(calibration.outliers)])
    if not trial.met_its_prediction:
        text = f"the calibration failed: even with every variance-to-mean ratio multiplied by {trial.factor:g},"
        text += f" its trial {_outcome(calibration, trial)}."
    elif trial.factor >= LARGE_FACTOR:
        text = f"the calibration's trial kept its promise only at a factor of {trial.factor:g} on the variance,"
        text += " which raises the stock a great deal."
    else:
        return
    advice = "If demand has changed, plan from the later periods of the history alone."
    plain = remedy("Take the plain estimate, which promises too much", history={"estimate": "plain"})
    yield caution("not-calibrated", f"{text} {advice}", plain)


def _outcome(calibration: Calibration, trial: Trial) -> str:
    measure = calibration.measure
    promised, achieved = (measure.rounded(measure.value(loss)) for loss in (trial.promised, trial.achieved))
    return f"promised {promised} {measure.noun} and achieved {achieved}"
