"""sensitivity: how far the answer rests on the rates, the limits and the target."""

from typing import TYPE_CHECKING

from relmilp.analysis.sensitivity import study_sensitivity
from relmilp.api.problem import Problem, data_of
from relmilp.common.deadline import Deadline
from relmilp.output.sensitivity import sensitivity_rows

if TYPE_CHECKING:
    import pandas


def sensitivity(problem: Problem, *, time_limit: float | None = None) -> "pandas.DataFrame":
    """Solve again with the rates halved and doubled, each limit 10% lower and higher, and the target's shortfall and
    the price of failure halved and doubled.

    Args:
        problem: from `load` or `Problem`.
        time_limit: seconds for all the rows together. `attrs["notes"]` says if any are missing.

    Returns:
        A DataFrame with a row for each "change", the first being none. "design_reliability", "design_unreliability"
        and "design_fits" say how the first row's design fares. "status", "reliability", "unreliability", the
        resources and "design" are the optimum after the change, and "in_words" says it in a sentence. Under another
        measure, which `attrs["measure"]` names, "value" and "shortfall" replace "reliability" and "unreliability".

    Raises:
        InputError: the time limit is wrong, or nothing bounds a stage's units.
    """
    import pandas

    data = data_of(problem)
    study = study_sensitivity(data, None, Deadline.start(time_limit))
    frame = pandas.DataFrame([case.to_dict() for case in sensitivity_rows(study)])
    frame.attrs = {"notes": study.notes, "warnings": problem.warnings, "measure": data.system.measure.name}
    return frame
