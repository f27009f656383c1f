"""rank: the best designs in order."""

from relmilp.analysis.rank import rank_designs
from relmilp.api.problem import Problem, data_of
from relmilp.api.protocols import SolverObject
from relmilp.api.result import Result
from relmilp.common.deadline import Deadline
from relmilp.solvers import route_from


def rank(
    problem: Problem, top: int | None = 10, *, time_limit: float | None = None, solver: str | SolverObject = "auto"
) -> list[Result]:
    """The best distinct designs, best first, dominated ones included.

    Args:
        problem: from `load` or `Problem`.
        top: how many; None for every feasible design.
        time_limit: seconds. After that the list has the best designs so far, each with a note that says so, or else
            the one result that `solve` gives.
        solver: as for `solve`, but not "monte-carlo". A 0-1 solver finds the designs one by one, up to 100.

    Returns:
        A list of Results, empty if the problem is infeasible. Where priorities cannot all be met, the designs are
        the tied best compromises.

    Raises:
        InputError: an argument is wrong, nothing bounds a stage's units, the designs are too many to list, or the
            problem has a `shortfall_cost`.
    """
    deadline = Deadline.start(time_limit)
    ranked = rank_designs(data_of(problem), top, route_from(solver), deadline)
    seconds = deadline.elapsed
    return [Result(conclusion, seconds) for conclusion in ranked]
