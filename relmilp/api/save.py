"""save: a result as a table or a report."""

from collections.abc import Callable
from pathlib import Path

from relmilp.analysis.conclusion import Result, is_stock_with_no_plan, problem_of, today_of
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.common.files import PathLike, atomic, check_destination
from relmilp.output.design_table import write_design_csv, write_design_workbook, write_transfers
from relmilp.output.report.page import write_report

_TABLE_WRITERS: dict[str, Callable[[Result, Path], None]] = {".csv": write_design_csv, ".xlsx": write_design_workbook}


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
        raise InputError(f"Expected a Result, not {type(result).__name__}. Of a ranking, save one: results[0], say.")
    result = today_of(result)
    path = Path(path)
    deadline = Deadline.start(time_limit)
    check_destination(path, (*_TABLE_WRITERS, ".html"), problem_of(result).inputs, force)
    if is_stock_with_no_plan(result) and path.suffix.lower() in _TABLE_WRITERS:
        raise InputError("Today's stock has no plan to write. Evaluate it with compare=True, and see its notes.")
    with atomic(path) as scratch:
        if result.plan and path.suffix.lower() in _TABLE_WRITERS:
            write_transfers(result, scratch)
        elif write_table := _TABLE_WRITERS.get(path.suffix.lower()):
            write_table(result, scratch)
        else:
            write_report(result, scratch, deadline)
