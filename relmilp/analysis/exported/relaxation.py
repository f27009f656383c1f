"""The linear relaxation of an exported model."""

from relmilp.analysis.exported.export import Export
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.tolerances import PROMISE, SOLVER_GAP
from relmilp.milp.zero_one import Effort
from relmilp.solvers import highs


def relaxation_bound(export: Export, deadline: Deadline) -> float | None:
    """The best objective when no variable has to be whole, in the user's units. None if the solver cannot find it."""
    from highspy import HighsModelStatus

    solver = highs.load(export.model)
    try:
        highs.run(solver, Effort(deadline, 0, options={"solve_relaxation": True}))
    except OutOfTimeError:
        return None
    if solver.getModelStatus() != HighsModelStatus.kOptimal:
        return None
    value = solver.getInfo().objective_function_value
    # Where the losses are too far apart to scale, the least is lost in the solver's tolerance.
    is_lost = export.problem.question.objectives[0].is_loss and 0 < value + export.model.constant < SOLVER_GAP / PROMISE
    return None if is_lost else export.objective_value(value)
