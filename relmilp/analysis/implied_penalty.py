"""The price of failure that a target implies: the least `shortfall_cost` at which the optimum would meet the target.

Given a multiplier on the loss, each stage takes the option with the least priced total. The multiplier is bisected
until two such designs lie either side of the target. The answer is the least price of failure at which the second, or a
safer one, has a lower total than the first and any cheaper one. Only a sample of the options near the design is tried,
with no mixes, and in a network each stage counts by its importance in that design. So the figure is a guide, and no
proof rests on it.
"""

import math

import numpy as np

from relmilp.common.arrays import Floats, Ints, segment_argmin, widening_steps
from relmilp.common.bisection import bisect_multiplier
from relmilp.common.deadline import Deadline
from relmilp.model.question import Objective, Question
from relmilp.model.system import System
from relmilp.model.verification import Verified
from relmilp.search.options.build import admissible, options_at
from relmilp.search.options.option_table import Options

# The size of the sample: in all, and the fewest and the most steps to each side of a stage's units.
_SAMPLE = 40_000
_FEWEST_STEPS = 2
_MOST_STEPS = 24
# The logarithm of the multiplier lies within this of 0.
_LARGEST_LOG_MULTIPLIER = 400
_HALVINGS = 30
# The factors by which the multiplier is then moved away from the target, to each side.
_FURTHER_FACTORS = [math.exp(step / 4) for step in range(14)]


def find_implied_penalty(system: System, question: Question, design: Verified) -> float | None:
    """Estimate the lowest price of failure at which it would pay to meet the target, in the minimised resource's unit.

    `design` must be at or near the optimum. The result is 0 if the cheapest design meets the target, and None if the
    sample has no design that does.
    """
    cost = Objective(question.objectives[0].name)
    options = _options_near(system, question, design)
    risk = _risks(system, options, design)

    def cost_and_loss(multiplier: float) -> tuple[float, float]:
        """Return the cost and the loss of the design that is best at this multiplier."""
        choice = segment_argmin(options.cost(cost) + multiplier * risk, options.start)[:, None]
        return float(options.totals(system, choice, cost)[0]), float(options.totals(system, choice, Objective())[0])

    def meets_target(multiplier: float) -> bool:
        return question.admits_loss(cost_and_loss(multiplier)[1])

    largest = math.exp(_LARGEST_LOG_MULTIPLIER)
    if meets_target(1 / largest):
        return 0.0
    if not meets_target(largest):
        return None
    low, high = bisect_multiplier(meets_target, _LARGEST_LOG_MULTIPLIER, _HALVINGS)

    # The shortfall is concave, so a design far to either side of the target can undercut both of those.
    # A design that meets the target pays once it beats every design that falls short: the first to pay decides.
    short = np.array([cost_and_loss(low / factor) for factor in (*_FURTHER_FACTORS, largest)])
    short = short[[not question.admits_loss(loss) for loss in short[:, 1].tolist()]]
    enough = np.array([cost_and_loss(high * factor) for factor in _FURTHER_FACTORS])
    enough = enough[[question.admits_loss(loss) for loss in enough[:, 1].tolist()]]
    outlay = system.resources[cost.name].in_user_units(enough[:, 0] - short[:, :1])
    gain = system.measure.shortfall(short[:, 1:]) - system.measure.shortfall(enough[:, 1])
    return float((outlay / gain).max(axis=0).min()) if (gain > 0).all() else None


def _options_near(system: System, question: Question, design: Verified) -> Options:
    """Return a sample of options round the design's own numbers of units, in ever wider steps."""
    parts = system.parts
    rows = parts.names.rows_by_stage[parts.allowed[parts.names.rows_by_stage]]
    lowest = np.maximum(parts.lowest, np.where(parts.is_fixed, 0, parts.quantity))[rows, None]
    current = np.maximum(design.design.stage_units(parts)[parts.stage[rows], None], lowest)
    count = min(max(_SAMPLE // (2 * len(rows)), _FEWEST_STEPS), _MOST_STEPS)
    steps = widening_steps(np.maximum(current, parts.next_size[rows, None]), count + 1)
    sizes = np.hstack([parts.lowest[rows, None], np.maximum(current - steps[:, ::-1], lowest), current + steps])
    units: Ints = np.minimum(sizes, parts.highest[rows, None]).astype(np.int64)
    is_new = np.diff(units, axis=1, prepend=-1) > 0
    row = np.repeat(rows, is_new.sum(axis=1))
    return admissible(system, options_at(system, question, row, units[is_new], Deadline.unstoppable()))


def _risks(system: System, options: Options, design: Verified) -> Floats:
    """Return what each option adds to the system's loss, to first order, with the other stages as in the design."""
    structure = system.structure
    if not structure.networks:
        return options.loss
    if_works, if_fails = structure.conditional_unreliability(design.stage_losses)
    return np.asarray((if_fails - if_works)[options.stage] * system.measure.shortfall(options.loss))
