"""compare_formulations: one-of-k, expansion and Balas on the user's own problem."""

from typing import TYPE_CHECKING

from relmilp.analysis.formulations import FormulationRow, formulation_rows
from relmilp.analysis.solving.site_targets.search import refuse_site_targets
from relmilp.api.problem import Problem, data_of
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.solvers import route_from

if TYPE_CHECKING:
    import pandas


def compare_formulations(
    problem: Problem, solver: str = "highs", *, reduce: bool = False, time_limit: float | None = 60
) -> "pandas.DataFrame":
    """Write the problem in each of the three formulations, and solve each with a 0-1 solver.

    Args:
        problem: from `load` or `Problem`.
        solver: "highs", "cbc", "scip", "glpk", "gurobi" or "enumeration".
        reduce: True gives the solver only the options that can matter, as `solve` does. That is much faster, and
            hides most of the difference between the formulations.
        time_limit: seconds for all three together; None for no limit.

    Returns:
        A DataFrame with a row for each "formulation". "binaries", "rows" and "lp_bound" are those of its whole model,
        as `formulate` gives it. "status", "objective" and "seconds" are those of the solve, with its verification.

    Raises:
        InputError: an argument is wrong, the solver takes no 0-1 model, or the problem has no such model.
    """
    import pandas

    return pandas.DataFrame(checked_comparison(problem, solver, reduce, time_limit))


def checked_comparison(problem: Problem, solver: str, reduce: bool, time_limit: float | None) -> list[FormulationRow]:
    """Check the arguments of `compare_formulations`, and run it. The command line shows these rows."""
    data = data_of(problem)
    route = route_from(solver, reduce=reduce)
    if not route.solver.builds_model:
        raise InputError(f'Solver "{route.solver.name}" builds no 0-1 model. Use one that does, such as "highs".')
    refuse_site_targets(data.system, "compare")
    return formulation_rows(data, route, Deadline.start(time_limit))
