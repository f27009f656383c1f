"""One factor on every variance-to-mean ratio, such that a plan from the earlier history keeps its promise on the later.

A plain estimate promises too much, for two reasons. A part's few orders understate its next one, and an optimiser
favours the parts whose history happened to be mild. Both grow with the choice that the optimiser has, so they are
measured by trials, and not derived:

1. Find the least factor, from 1 up, at which a trial achieves what it promised.
2. If that is large, and a quarter of it would do but for a surge in a few parts, find it again without them. More of
   every other part is no answer to such a surge, and the real plan has seen it. One that doubles it is only named.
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
    """Whether a replay of so many periods says enough."""
    demands = int(np.count_nonzero(history.used[:, len(history) - hold_out :]))
    return len(history) >= FEWEST_PERIODS and demands >= FEWEST_DEMANDS


def calibrated(history: DemandHistory, planning: Planning, deadline: Deadline) -> DemandHistory:
    """The history with its calibration or, if it is too short for a trial, as it is. Raises OutOfTimeError."""
    if not can_be_tried(history, history.usual_hold_out):
        return history
    trials = Trials(history, planning, deadline)
    found = _least_factor(trials, ())
    outliers = _surges_above(trials, found.factor / 4) if found.factor >= LARGE_FACTOR else ()
    if outliers:
        found = _least_factor(trials, outliers)
    influential = _surges_above(trials, found.factor / 2) if found.factor >= 2 and not outliers else ()
    # A factor that was not enough for the trial has nothing to spare.
    error_ratio = math.sqrt(found.planned / len(history)) if found.keeps_its_promise else 1
    factor = round(1 + (found.factor - 1) * error_ratio, 2)
    calibration = Calibration(factor, planning.measure, found, trials.at(1, outliers), outliers, influential)
    return replace(history, calibration=calibration)


def _least_factor(trials: Trials, left_out: tuple[int, ...]) -> Trial:
    """Double the factor until the promise is kept, and then bisect. If it never is, the last trial."""
    too_low = None
    found = trials.at(1, left_out)
    while not found.keeps_its_promise:
        if found.factor >= LARGEST_FACTOR or not trials.is_within_the_limit(2 * found.factor):
            return found
        too_low = found
        found = trials.at(2 * found.factor, left_out)
    if too_low is None:
        return found
    for _ in range(_HALVINGS):
        middle = trials.at(round(math.sqrt(too_low.factor * found.factor), 2), left_out)
        if middle.keeps_its_promise:
            found = middle
        else:
            too_low = middle
    return found


def _surges_above(trials: Trials, factor: float) -> tuple[int, ...]:
    """The fewest parts whose use surged, and without which this factor would be enough. Empty unless a few will do."""
    worst = trials.worst_parts(factor)
    most = min(_MOST_SURGING, int(_MOST_SURGING_SHARE * len(worst)))
    surging = tuple(filter(trials.has_surged, worst[:most]))
    candidates = (surging[:count] for count in range(1, len(surging) + 1))
    return next((parts for parts in candidates if trials.at(factor, parts).keeps_its_promise), ())
