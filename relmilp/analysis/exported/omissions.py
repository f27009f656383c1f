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

    If `best` is None, any solution counts as better. `size` is the magnitude of the extension's objective.
    """
    doubtful = [
        stage
        for stage in omissions.last_units
        if stage not in omissions.saturated
        or _may_gain_from_more(system, table, extension, stage, size if best else math.inf)
    ]
    if (extension.user_sign and best) or len(doubtful) > _MOST_SEARCHES:
        return doubtful
    return [s for s in doubtful if _may_be_better(system, question, s, omissions.last_units[s], best, deadline)]


def _may_gain_from_more(system: System, table: OptionTable, extension: Extension, stage: int, size: float) -> bool:
    """Whether more units than the stage's last option might help one of the user's rows, or the user's objective."""
    rows = system.parts.names.rows_of(stage)
    if not isinstance(table, Options) or system.parts.has_site_targets:
        return True
    of_stage = slice(*table.start[stage : stage + 2])
    amounts = [(row.weights[of_stage], abs(row.room)) for row in extension.rows]
    if extension.user_sign:
        amounts.append((extension.knapsack.cost[of_stage], size))
    is_untouched = not any(np.ptp(values) for values, _ in amounts)
    # The last step predicts the next only if the stage has one part, and no resource is a formula in its units.
    is_linear = len(rows) == 1 and not any(resource.is_curved(rows).any() for resource in system.resources.values())
    if of_stage.stop - of_stage.start < 2 or not (is_linear or is_untouched):
        return True
    return any(values[-1] < values[-2] - TIE * scale for values, scale in amounts)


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
