"""The three formulations side by side, on one problem: their sizes, their linear relaxations and their times."""

from dataclasses import replace

from relmilp.analysis.conclusion import solved
from relmilp.analysis.exported.export import export_of
from relmilp.analysis.exported.relaxation import relaxation_bound
from relmilp.analysis.result_fields import ResultFields
from relmilp.common.deadline import Deadline
from relmilp.common.record import Record
from relmilp.milp.formulations import FORMULATIONS
from relmilp.model.question import UNTIL_OPTIMAL
from relmilp.reading.problem_data import ProblemData
from relmilp.solvers.contract import Route


class FormulationRow(Record):
    """One formulation of a problem. The sizes and the bound are of the whole model, as `formulate` gives it."""

    formulation: str
    binaries: int
    rows: int
    lp_bound: float | None
    status: str
    objective: float | None
    seconds: float


def formulation_rows(problem: ProblemData, route: Route, deadline: Deadline) -> list[FormulationRow]:
    """Solve the problem in each formulation by the route's 0-1 solver. Each gets an equal share of the time."""
    # The options and their scaling are the same in all three.
    export, _ = export_of(problem, Route.formulation, deadline)
    rows = []
    for left, name in zip(range(len(FORMULATIONS), 0, -1), FORMULATIONS, strict=True):
        written = replace(export, formulation=name)
        share = deadline.share(1 / left)
        lp_bound = relaxation_bound(written, share.share(1 / 2))
        started = deadline.elapsed
        conclusion = solved(problem, replace(route, formulation=name), UNTIL_OPTIMAL, share, advise=False)
        seconds = deadline.elapsed - started
        binaries, row_count = written.model.size
        rows.append(
            FormulationRow(
                formulation=name,
                binaries=binaries,
                rows=row_count,
                lp_bound=lp_bound,
                status=conclusion.status,
                objective=ResultFields(conclusion).objective,
                seconds=seconds,
            )
        )
    return rows
