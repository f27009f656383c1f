"""Calibrating the variance of demand, so that a plan from the earlier history keeps its promise on the later history.

The result is one factor on every part's variance-to-mean ratio.

A plain estimate promises too much, for two reasons. A part's few orders understate its next one, and an optimiser
favours the parts whose history happened to be mild. Both grow with the choice that the optimiser has, so they are
measured by trials, and not derived:

1. Find the least factor, from 1 up, at which a trial achieves what it promised.
2. If that is large, and a quarter of it would do but for a surge in a few parts, find it again without them. More of
   every other part does not help against such a surge, and the real plan has seen it. A surge that only doubles the
   factor is reported, and still counts.
3. The real plan rests on the whole history, whose estimates have sqrt(2 / 3) of the trial's standard error. So the
   factor's excess over 1 is scaled by that.
"""

import math
from dataclasses import replace

import numpy as np

from relmilp.common.deadline import Deadline
from relmilp.model.demand.history import Calibration, DemandHistory, Trial
from relmilp.model.demand.trials import Planning, Trials

#: A trial needs this many periods in all, and this many replayed demands: parts and periods with some use.
FEWEST_PERIODS = 12
FEWEST_DEMANDS = 30
#: From this factor on, the history is more likely to have changed than to be merely lumpy.
LARGE_FACTOR = 10
LARGEST_FACTOR = 32
_HALVINGS = 4
# A surge is in at most this many parts, and this share of them.
_MOST_SURGING = 3
_MOST_SURGING_SHARE = 0.1


def can_be_tried(history: DemandHistory, hold_out: int) -> bool:
    """Whether the history is long enough for a trial, and has enough demands in its last `hold_out` periods."""
    demands = int(np.count_nonzero(history.used[:, len(history) - hold_out :]))
    return len(history) >= FEWEST_PERIODS and demands >= FEWEST_DEMANDS


def calibrated(history: DemandHistory, planning: Planning, deadline: Deadline) -> DemandHistory:
    """The history with a factor on its variance-to-mean ratios, fitted by backtests. Unchanged if it is too short.

    Raises OutOfTimeError at the deadline.
    """
    if not can_be_tried(history, history.usual_hold_out):
        return history
    trials = Trials(history, planning, deadline)
    trial = _least_factor(trials, ())
    outliers = _surging_parts(trials, trial.factor / 4) if trial.factor >= LARGE_FACTOR else ()
    if outliers:
        trial = _least_factor(trials, outliers)
    influential = _surging_parts(trials, trial.factor / 2) if trial.factor >= 2 and not outliers else ()
    # A factor that was not enough for the trial is not scaled down.
    error_ratio = math.sqrt(trial.planned / len(history)) if trial.met_its_prediction else 1
    factor = round(1 + (trial.factor - 1) * error_ratio, 2)
    calibration = Calibration(factor, planning.measure, trial, trials.at(1, outliers), outliers, influential)
    return replace(history, calibration=calibration)


def _least_factor(trials: Trials, left_out: tuple[int, ...]) -> Trial:
    """The trial at the smallest factor that keeps its promise, by doubling and bisection. The last if none does."""
    too_low = None
    trial = trials.at(1, left_out)
    while not trial.met_its_prediction:
        if trial.factor >= LARGEST_FACTOR or not trials.is_within_the_limit(2 * trial.factor):
            return trial
        too_low = trial
        trial = trials.at(2 * trial.factor, left_out)
    if too_low is None:
        return trial
    for _ in range(_HALVINGS):
        middle = trials.at(round(math.sqrt(too_low.factor * trial.factor), 2), left_out)
        if middle.met_its_prediction:
            trial = middle
        else:
            too_low = middle
    return trial


def _surging_parts(trials: Trials, factor: float) -> tuple[int, ...]:
    """The fewest parts whose use surged, and without which this factor would be enough. Empty if it takes many."""
    worst = trials.worst_parts(factor)
    most = min(_MOST_SURGING, int(_MOST_SURGING_SHARE * len(worst)))
    surging = tuple(filter(trials.has_surged, worst[:most]))
    candidates = (surging[:count] for count in range(1, len(surging) + 1))
    return next((parts for parts in candidates if trials.at(factor, parts).met_its_prediction), ())
