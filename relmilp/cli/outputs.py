"""What commands print and write, and the time that they keep for it."""

import sys
from contextlib import ExitStack
from pathlib import Path

from relmilp.analysis.result_fields import conclusion_of
from relmilp.api.problem import Problem, data_of
from relmilp.api.result import Result
from relmilp.api.save import save
from relmilp.cli import terminal
from relmilp.common.deadline import Deadline
from relmilp.common.files import check_destination
from relmilp.output.design_lists import ListedDesign, write_designs
from relmilp.output.text import result_text

_SECONDS_FOR_A_REPORT = 1.5
_SECONDS_FOR_A_TABLE = 0.2


def check_destinations(problem: Problem, output: Path | None, report: Path | None, force: bool) -> None:
    """Raise InputError if an output cannot be written. This comes before the search, so that no result is lost."""
    for path, suffixes in ((output, (".csv", ".xlsx")), (report, (".html",))):
        if path:
            check_destination(path, suffixes, data_of(problem).inputs, force)


def seconds_for_the_search(deadline: Deadline, output: Path | None, report: Path | None) -> float | None:
    """The seconds that a search may take. Writing a report or a workbook loads large libraries, and needs the rest."""
    reserve = 0.0
    if report:
        reserve += _SECONDS_FOR_A_REPORT
    if output:
        reserve += _SECONDS_FOR_A_TABLE
    return deadline.later(-min(reserve, 0.6 * deadline.remaining)).as_time_limit


def show_result(result: Result, as_json: bool, all_rows: bool) -> None:
    """Print a result, as JSON or as text."""
    if as_json:
        terminal.show_json(result.to_dict())
    else:
        terminal.show(result_text(result, terminal.screen(all_rows)))


def write_list(output: Path, title: str, problem: Problem, listed: list[ListedDesign], notes: list[str]) -> None:
    """Write a list of designs to `--output`, and say so; or say that there is none."""
    if not listed:
        print(f"There is no design, so {output} was not written.", file=sys.stderr)
        return
    write_designs(output, title, data_of(problem), listed, notes)
    print(f"Wrote {output}", file=sys.stderr)


def write_result(result: Result, deadline: Deadline, output: Path | None, report: Path | None, force: bool) -> None:
    """Write the files of `--output` and `--report`, as far as they were asked for."""
    if output and not conclusion_of(result).has_a_table:
        missing = "design" if result.value is None else "plan"
        print(f"There is no {missing}, so {output} was not written.", file=sys.stderr)
        output = None
    # One file that cannot be written must not cost the other.
    with ExitStack() as in_any_case:
        for path in filter(None, (report, output)):
            in_any_case.callback(_write, result, path, deadline, force)


def _write(result: Result, path: Path, deadline: Deadline, force: bool) -> None:
    with terminal.progress(f"Writing {path.name}"):
        save(result, path, time_limit=deadline.as_time_limit, force=force)
    print(f"Wrote {path}", file=sys.stderr)
