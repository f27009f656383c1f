"""Whether the options left out of an exported model could matter, once its user has added to the model.

A stage whose list of options was cut short is safe for either of two reasons:

- More units help nothing. Past the last option they gain no loss that counts, and every expression grows in step with
  the units. So if the last step helps no row of the user's, and not the objective, a design can drop back to it.
- More units cost too much. With the problem's own objective, the user's rows only rule designs out. So if the
  problem's best design past the last option is no better than the solution, none is.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from relmilp.analysis.solving.optimise import optimise
from relmilp.common.arrays import Flags, segment_max, segment_min
from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import TIE
from relmilp.milp.extended.extension import Extension
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.model.verification import Verified
from relmilp.search.options.option_table import Options, OptionTable
from relmilp.search.options.verifier import search_cost

_MOST_SEARCHES = 20


@dataclass
class Omissions:
    """What an exported model leaves out, besides the options that break a limit by themselves."""

    #: The most units that the model has, for each stage whose list of options was cut short.
    last_units: dict[int, int] = field(default_factory=dict)
    #: Those of these stages whose list ends where more units gain nothing.
    saturated: set[int] = field(default_factory=set)
    #: Whether mixes or blocks were reduced to those that can be best in the problem as it was stated.
    is_reduced: bool = False


def stages_in_doubt(
    system: System,
    question: Question,
    table: OptionTable,
    omissions: Omissions,
    extension: Extension,
    best: Verified | None,
    size: float,
    deadline: Deadline,
) -> list[int]:
    """The stages that might give a better solution than `best` with more units than the exported model has.

    `extension` must be cut down to this system's options. If `best` is None, any solution counts as better. `size` is
    the magnitude of the extension's objective.
    """
    may_gain = _may_gain_from_more(system, table, extension, size if best else math.inf)
    doubtful = [stage for stage in omissions.last_units if stage not in omissions.saturated or may_gain[stage]]
    if (extension.user_sign and best) or len(doubtful) > _MOST_SEARCHES:
        return doubtful
    return [s for s in doubtful if _may_be_better(system, question, s, omissions.last_units[s], best, deadline)]


def _may_gain_from_more(system: System, table: OptionTable, extension: Extension, size: float) -> Flags:
    """For each stage, whether more units than its last option might help one of the user's rows, or their objective."""
    parts = system.parts
    if not isinstance(table, Options) or parts.has_site_targets:
        return np.ones(parts.stage_count, np.bool_)
    amounts = [(row.weights, abs(row.room)) for row in extension.rows]
    if extension.user_sign:
        amounts.append((extension.knapsack.cost, size))
    last = table.start[1:] - 1
    is_touched, last_step_helps = np.zeros((2, parts.stage_count), np.bool_)
    for values, scale in amounts:
        is_touched |= segment_max(values, table.start) > segment_min(values, table.start)
        last_step_helps |= values[last] < values[last - 1] - TIE * scale
    # The last step predicts the next only if the stage has one part, and no resource is a formula in its units.
    is_linear = np.bincount(parts.stage) == 1
    for resource in system.resources.values():
        is_linear &= ~resource.is_curved(parts.names.lead_rows)
    return np.asarray((np.diff(table.start) < 2) | (is_touched & ~is_linear) | last_step_helps)


def _may_be_better(
    system: System, question: Question, stage: int, last: int, best: Verified | None, deadline: Deadline
) -> bool:
    """Whether the original problem may have a design better than `best` with over `last` units in this stage."""
    parts = system.parts
    rows = parts.names.rows_of(stage)
    if len(rows) > 1:
        return True
    lowest = parts.lowest.copy()
    lowest[rows] = last + 1
    outcome = optimise(system.with_bounds(lowest, parts.highest), question, deadline)
    if outcome.best is None or not outcome.proved:
        return not outcome.proved
    objective = question.objectives[0]
    return best is None or search_cost(system, objective, outcome.best) < search_cost(system, objective, best)
