"""save: a result as a table or a report."""

from collections.abc import Callable
from pathlib import Path

from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.decision.briefing import briefing_on
from relmilp.analysis.result_fields import conclusion_of
from relmilp.api.result import Result
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.common.files import PathLike, atomic, check_destination
from relmilp.output.design_table import write_design_csv, write_design_workbook, write_transfers
from relmilp.output.report.page import write_report

_TABLE_WRITERS: dict[str, Callable[[Conclusion, Path], None]] = {
    ".csv": write_design_csv,
    ".xlsx": write_design_workbook,
}


def save(result: Result, path: PathLike, *, time_limit: float | None = None, force: bool = False) -> None:
    """Write your rows with the recommended units, or a report.

    The file appears whole or not at all, and is never one of the problem's inputs. One that it replaces keeps its mode,
    and a symbolic link is written through.

    Args:
        result: from `solve` or `evaluate`, or one of those from `rank`.
        path: ends in .csv or .xlsx for the table, or .html for the report. For a result with a `plan`, the table is
            what to buy and to move.
        time_limit: seconds for the searches behind a report, which never take more than two minutes.
        force: replace a file that is not empty, and that relmilp did not write.

    Raises:
        InputError: the path has another ending, is one of the inputs, holds another file or cannot be written; or a
            table has no design.
    """
    if not isinstance(result, Result):
        kind = type(result).__name__
        raise InputError(f"Expected a Result, not {kind}. From a ranking, save one, such as results[0].")
    conclusion = conclusion_of(result)
    conclusion = conclusion.today or conclusion
    path = Path(path)
    deadline = Deadline.start(time_limit)
    check_destination(path, (*_TABLE_WRITERS, ".html"), conclusion.problem.inputs, force)
    write_table = _TABLE_WRITERS.get(path.suffix.lower())
    if write_table and conclusion.is_stock_by_site and not conclusion.plan:
        raise InputError("Today's stock has no plan to write. Evaluate it with compare=True, and see its notes.")
    with atomic(path) as scratch:
        if write_table is None:
            write_report(briefing_on(conclusion, deadline), scratch)
        elif conclusion.plan:
            write_transfers(conclusion, scratch)
        else:
            write_table(conclusion, scratch)
