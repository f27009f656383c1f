"""The linear relaxation of an exported model."""

from relmilp.analysis.exported.export import Export
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.milp.zero_one import Effort
from relmilp.solvers import highs


def relaxation_bound(export: Export, deadline: Deadline) -> float | None:
    """The best objective when no variable has to be whole, in the user's units. None with no solution, or no time."""
    from highspy import HighsModelStatus

    solver = highs.load(export.model)
    try:
        highs.run(solver, Effort(deadline, 0, options={"solve_relaxation": True}))
    except OutOfTimeError:
        return None
    if solver.getModelStatus() != HighsModelStatus.kOptimal:
        return None
    return export.objective_value(solver.getInfo().objective_function_value)
