"""Whether an option that an exported model lacks could matter, now that its user has added to it.

A stage whose list was ended early is safe for either of two reasons:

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
from relmilp.milp.extension import Extension
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.model.verification import Verified
from relmilp.search.options.option_table import Options, OptionTable
from relmilp.search.options.verifier import search_cost

_MOST_SEARCHES = 20


@dataclass
class Omissions:
    """What an exported model leaves out, besides the options that break a limit by themselves."""

    #: For each stage whose list ends early, its most units; and those that end where more units gain nothing.
    last_units: dict[int, int] = field(default_factory=dict)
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
    """Those that might, with more units, give a better solution than `best`, or any if that is None.

    `size` is that of the extension's objective.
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
    rows = system.parts.names.rows_of(stage)
    if not isinstance(table, Options) or system.parts.has_site_targets:
        return True
    own = slice(*table.start[stage : stage + 2])
    amounts = [(row.weights[own], abs(row.room)) for row in extension.rows]
    amounts += [(extension.knapsack.cost[own], size)] * bool(extension.user_sign)
    is_untouched = not any(np.ptp(values) for values, _ in amounts)
    # The last step says nothing of a formula's next, or of another part's.
    is_in_step = len(rows) == 1 and not any(resource.is_curved(rows).any() for resource in system.resources.values())
    if own.stop - own.start < 2 or not (is_in_step or is_untouched):
        return True
    return any(values[-1] < values[-2] - TIE * scale for values, scale in amounts)


def _may_be_better(
    system: System, question: Question, stage: int, last: int, best: Verified | None, deadline: Deadline
) -> bool:
    parts = system.parts
    rows = parts.names.rows_of(stage)
    if len(rows) > 1:
        return True
    lowest = parts.lowest.copy()
    lowest[rows] = last + 1
    found = optimise(system.with_bounds(lowest, parts.highest), question, deadline)
    if found.best is None or not found.proved:
        return not found.proved
    objective = question.objectives[0]
    return best is None or search_cost(system, objective, found.best) < search_cost(system, objective, best)
