"""save: a result as a table or a report."""

from collections.abc import Callable
from pathlib import Path

from relmilp.clock import Clock
from relmilp.files import PathLike, atomic, check_destination
from relmilp.output.design_table import write_csv, write_xlsx
from relmilp.output.report import write_report
from relmilp.results.result import Result, problem_of

_TABLE_WRITERS: dict[str, Callable[[Result, Path], None]] = {".csv": write_csv, ".xlsx": write_xlsx}


def save(result: Result, path: PathLike, *, time_limit: float | None = None) -> None:
    """Write your rows with the recommended units (.csv, .xlsx), or a one-page report (.html).

    The file appears whole or not at all, and is never one of the problem's inputs.
    `time_limit` is the seconds that the report's trade-off curve may take, a minute at most.
    """
    path, clock = Path(path), Clock.start(time_limit)
    check_destination(path, (*_TABLE_WRITERS, ".html"), problem_of(result).inputs)
    with atomic(path) as scratch:
        if write_table := _TABLE_WRITERS.get(path.suffix.lower()):
            write_table(result, scratch)
        else:
            write_report(result, scratch, clock)
