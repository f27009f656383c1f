"""save: a result as a table or a report, or a problem as a problem file."""

import tempfile
from pathlib import Path

from relmilp.analysis.decision.briefing import briefing_on
from relmilp.analysis.decision.proposal import decision_of
from relmilp.analysis.decision.surplus import surplus_if_any
from relmilp.analysis.result_fields import conclusion_of
from relmilp.api.load import load
from relmilp.api.problem import Problem, data_of, given_keys
from relmilp.api.result import Result
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.common.files import PathLike, atomic, check_destination
from relmilp.common.tolerances import TIE
from relmilp.output.design_table import write_design_csv, write_transfers_csv
from relmilp.output.order_workbook import write_order_workbook
from relmilp.output.problem_file import ProblemFile
from relmilp.output.report.page import write_report
from relmilp.output.spreadsheets import write_csv


def save(result: Result | Problem, path: PathLike, *, time_limit: float | None = None, force: bool = False) -> None:
    """Write your rows with the recommended units, a report, or a problem file.

    The file appears whole or not at all, and is never one of the problem's inputs. One that it replaces keeps its mode,
    and a symbolic link is written through.

    Args:
        result: from `solve` or `evaluate`, or one of those from `rank`. Or a Problem.
        path: ends in .xlsx for the order list and the table, .csv for the table alone, or .html for the report. For a
            result with a `plan`, the .csv is what to buy and to move.
            For a Problem it ends in .toml, and each DataFrame goes into a CSV file beside it.
        time_limit: seconds for the searches behind a report or a surplus, which never take more than two minutes.
        force: replace a file that is not empty, and that relmilp did not write.

    Raises:
        InputError: the path has another ending, is one of the inputs, holds another file or cannot be written; a table
            has no design; or a problem holds a Python function.
    """
    if isinstance(result, Problem):
        _save_problem(result, Path(path), force)
        return
    if not isinstance(result, Result):
        kind = type(result).__name__
        raise InputError(f"Expected a Result or a Problem, not {kind}. Of several results, save one at a time.")
    conclusion = conclusion_of(result)
    conclusion = conclusion.today or conclusion
    path = Path(path)
    deadline = Deadline.start(time_limit)
    check_destination(path, (".csv", ".xlsx", ".html"), conclusion.problem.inputs, force)
    suffix = path.suffix.lower()
    if suffix != ".html" and conclusion.is_stock_by_site and not conclusion.plan:
        raise InputError("Today's stock has no plan to write. Evaluate it with compare=True, and see its notes.")
    if suffix != ".html" and not conclusion.has_a_table:
        raise InputError(f"A result that is {conclusion.status} has no design.")
    with atomic(path) as scratch:
        if suffix == ".html":
            write_report(briefing_on(conclusion, deadline), scratch)
        elif suffix == ".xlsx":
            decision = decision_of(conclusion)
            write_order_workbook(conclusion, decision, surplus_if_any(decision, deadline), scratch)
        elif conclusion.plan:
            write_transfers_csv(conclusion, scratch)
        else:
            write_design_csv(conclusion, scratch)


def _save_problem(problem: Problem, path: Path, force: bool) -> None:
    data = data_of(problem)
    file = ProblemFile(data, given_keys(problem), path)
    for destination in (path, *file.tables):
        check_destination(destination, (".toml",) if destination == path else (".csv",), data.inputs, force)
    with tempfile.TemporaryDirectory() as folder:
        trial = Path(folder) / path.name
        _write(ProblemFile(data, given_keys(problem), trial), trial)
        _require_the_same_parts(problem, trial)
    _write(file, path)


def _write(file: ProblemFile, path: Path) -> None:
    for table, columns in file.tables.items():
        with atomic(table) as scratch:
            write_csv(scratch, columns, ",", ".")
    with atomic(path) as scratch:
        scratch.write_text(file.text, encoding="utf-8")


def _require_the_same_parts(problem: Problem, path: Path) -> None:
    """Raise InputError unless the file gives the problem's parts back."""
    from pandas.testing import assert_frame_equal

    text = "The problem was not saved, since its file would not be read back the same."
    try:
        assert_frame_equal(load(path).parts, problem.parts, check_dtype=False, check_like=True, rtol=TIE, atol=0)
    except InputError as error:
        raise InputError(f"{text} {error}".replace(str(path), path.name), "unsupported") from error
    except AssertionError as error:
        reason = 'A table may have changed since it was read, or a resource may be named like a column, as "stock" is.'
        raise InputError(f"{text} {reason}", "unsupported") from error
