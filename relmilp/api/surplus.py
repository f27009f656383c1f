"""surplus: the owned stock that a design can do without."""

from typing import TYPE_CHECKING

import numpy as np

from relmilp.analysis.decision.proposal import decision_of
from relmilp.analysis.decision.surplus import has_stock_to_judge, surplus_of
from relmilp.analysis.result_fields import conclusion_of
from relmilp.api.result import Result
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError

if TYPE_CHECKING:
    import pandas


def surplus(result: Result, *, time_limit: float | None = None) -> "pandas.DataFrame":
    """The most valuable stock that could be given up once the result's order is placed, as the report lists it.

    The design without it still meets the target or, with none, its own shortfall rounded up to about two digits.

    Args:
        result: from `solve`, for a problem with stock; or from `evaluate(compare=True)` on stock by site.
        time_limit: seconds for the search.

    Returns:
        A DataFrame with a row for each part that has a surplus: its "stage" and "part", and the units that are "owned"
        and "surplus". `attrs` has the design's "value" and "shortfall" without those units, and "proved", which is
        False if a more valuable surplus may exist.

    Raises:
        InputError: the result proposes no design, or its problem has no stock or no resource to value stock by.
    """
    import pandas

    if not isinstance(result, Result):
        raise InputError("surplus needs a Result. Give it what solve returns.")
    conclusion = conclusion_of(result)
    decision = decision_of(conclusion.today or conclusion)
    if not has_stock_to_judge(decision):
        raise InputError(
            "A surplus needs a design from solve, for a Problem that has stock and a resource such as a price.",
            "bad-argument",
        )
    excess = surplus_of(decision, Deadline.start(time_limit))
    parts = decision.problem.system.parts
    rows = np.flatnonzero(excess.units)
    frame = pandas.DataFrame(
        {
            "stage": [parts.names.stages[stage] for stage in parts.stage[rows]],
            "part": [parts.names.parts[row] for row in rows],
            "owned": parts.stock[rows],
            "surplus": excess.units[rows],
        }
    )
    leanest = excess.without
    frame.attrs = {
        "value": decision.measure.value(leanest.loss),
        "shortfall": leanest.shortfall,
        "proved": excess.is_all,
    }
    return frame
