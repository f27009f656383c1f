"""cross_check: every route side by side."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from relmilp.analysis.cross_check import RouteReport, agreement, check_every_route
from relmilp.api.problem import Problem, data_of
from relmilp.common.deadline import Deadline
from relmilp.model.measures import MEASURES, MISSION_RELIABILITY
from relmilp.output.listings import cross_check_text
from relmilp.output.screen import WHOLE

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class CrossCheck:
    """What `cross_check` found. `print` shows it as a table.

    Attributes:
        name: the problem's title.
        objective: "unreliability" or another measure's shortfall, or the resource that is minimised.
        routes: a dict for each route, that is, each solver with a formulation and a modeller. It has `route`,
            `solver`, `formulation`, `modeller`, `reduce`, `binaries`, `rows`, `seconds`, `status`, `objective`,
            `unreliability`, `shortfall`, `note`, and a `verdict`: "agrees", "disagrees", "failed", "not finished" or
            "not run". Where the direct search cannot try every design, its verdict is "nothing better" or
            "found better".
        warnings: those from reading the problem.
        measure: the name of the problem's measure.
    """

    name: str
    objective: str
    routes: list[RouteReport]
    warnings: list[str] = field(default_factory=list)
    measure: str = MISSION_RELIABILITY.name

    @property
    def agree(self) -> bool | None:
        """Whether the routes agree: False if one is wrong or failed, and None if fewer than two finished."""
        return agreement(self.routes)

    def to_dict(self) -> dict[str, Any]:
        """Every attribute, ready for JSON."""
        return {
            "name": self.name,
            "warnings": list(self.warnings),
            "agree": self.agree,
            "measure": self.measure,
            "objective": self.objective,
            "routes": [dict(route) for route in self.routes],
        }

    def to_frame(self) -> "pandas.DataFrame":
        """The `routes` as a DataFrame, with one row for each."""
        import pandas

        frame = pandas.DataFrame(self.routes)
        return frame if MEASURES[self.measure].is_reliability else frame.drop(columns="unreliability")

    def __str__(self) -> str:
        return cross_check_text(self.name, self.objective, self.routes, self.warnings, WHOLE)


def cross_check(
    problem: Problem, time_limit: float | None = 10, *, progress: Callable[[str], None] | None = None
) -> CrossCheck:
    """Solve by every formulation, modeller and solver, and compare.

    The solvers of this package also run with no reduction, and a direct search uses no derived bounds at all.

    Args:
        problem: from `load` or `Problem`.
        time_limit: seconds for all the routes together; None for no limit.
        progress: called with the name of each route as it starts.

    Returns:
        A CrossCheck.

    Raises:
        InputError: the time limit is wrong, or nothing bounds a stage's units. A solver's failure is only a verdict.
    """
    data = data_of(problem)
    reports = check_every_route(data, Deadline.start(time_limit, progress))
    objective = data.question.objectives[0]
    measure = data.system.measure
    if objective.is_loss:
        header = measure.shortfall_header
    else:
        header = f"{objective.name} plus failure" if objective.has_penalty else objective.name
    return CrossCheck(data.name, header, reports, problem.warnings, measure.name)
