"""The questions, warnings and notes about a problem that is valid, and may not be what was meant.

A check observes, and changes nothing. To add one, write it in one of these modules with a decorator from
`registry.py`, and give its code a section in docs/reference/warnings.md. `unread_columns.py` is the place to start.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import Diagnostic, confirmation, in_sheet
from relmilp.common.errors import InputError, nearest
from relmilp.common.figures import counted
from relmilp.common.manual import codes
from relmilp.reading.checks import (
    goals,
    history,
    quantities,
    repeated_parts,
    rows,
    stock_on_hand,
    stocked,
    units,
    unread_columns,
    used_columns,
)
from relmilp.reading.checks.registry import CALIBRATION_CHECKS, CHECKS, TABLE_CHECKS, Found, Listing
from relmilp.reading.keys import ProblemKeys
from relmilp.reading.parts.columns import ALL_SOURCES
from relmilp.reading.parts.rows import asked_columns, table_of_parts
from relmilp.reading.problem import ProblemData, read_problem, with_calibration
from relmilp.reading.records.gather import Records
from relmilp.reading.table.sheet import Sheet

_Subject = TypeVar("_Subject", Listing, ProblemData)

# The order in which questions are put. Within a module, checks run in the order in which they are written.
_MODULES = (
    unread_columns,
    used_columns,
    history,
    quantities,
    goals,
    repeated_parts,
    rows,
    stock_on_hand,
    stocked,
    units,
)
_MOST_QUESTIONS_SHOWN = 30
# The errors that a missing column gives, and the columns whose reading would end them.
_OF_A_LACK = ("no-rate-column", "missing-value")
_SUPPLIED = {"lead_time", "mttr", *ALL_SOURCES}
# What these name after their colon may be in another table than the parts'.
_OF_OTHER_TABLES = ("sheet-in-doubt", "kind-of-movement", "site-column-not-read", "unknown-column")


def checked_problem(records: Records, keys: ProblemKeys) -> ProblemData:
    """The problem with its warnings and notes. Raises one InputError with all its errors and open questions."""
    try:
        problem = read_problem(records, keys)
        listing = Listing(problem.table, keys, records, problem.decisive)
        found = [*problem.diagnostics, *_run(TABLE_CHECKS, listing), *_run(CHECKS, problem)]
        problem.table.raise_errors()  # A check may be the first to read a column.
    except InputError as error:
        raise _with_the_open_questions(error, records, keys) from error.__cause__
    found = unsettled(problem, found)
    problem = with_calibration(problem, Deadline.unstoppable())
    found += _run(CALIBRATION_CHECKS, problem)
    return replace(problem, diagnostics=unsettled(problem, found))


def _run(checks: Iterable[Callable[[_Subject], Found]], subject: _Subject) -> list[Diagnostic]:
    """What these checks find, in the order of `_MODULES`."""
    order = [module.__name__ for module in _MODULES]
    ordered = sorted(checks, key=lambda check: order.index(check.__module__))
    return [item for check in ordered for item in check(subject)]


def _with_the_open_questions(error: InputError, records: Records, keys: ProblemKeys) -> InputError:
    """They are often its cause, as a column that was not understood is of a missing one."""
    sheet = records.sheet
    found = [*sheet.diagnostics, *(records.ledger.diagnostics if records.ledger else ())]
    with suppress(InputError):
        if len(sheet.row_numbers):
            table = table_of_parts(sheet, keys)
            found += [
                *table.diagnostics,
                *_run(TABLE_CHECKS, Listing(table, keys, records, asked_columns(table, keys))),
            ]
    questions = [item for item in _left(sheet, keys, found) if item.severity == "question"]
    is_only_a_lack = all(item.code in _OF_A_LACK and not item.column for item in error.diagnostics)
    if is_only_a_lack and any(
        _SUPPLIED.intersection(own.keys.get("columns", ())) for q in questions for own in q.remedies
    ):
        return with_questions(questions)
    errors = [in_sheet(item, sheet.name) for item in error.diagnostics]
    return InputError("\n".join([str(error), *_lines(questions)]), diagnostics=[*errors, *questions])


def unsettled(problem: ProblemData, found: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Each once, with its sheet, and without those that the key `confirm` settles.

    Raises InputError if a question is left or, for a strict problem, a warning.
    """
    left = _left(problem.sheet, problem.keys, found)
    if questions := [item for item in left if item.severity == "question"]:
        raise with_questions(questions)
    if problem.keys.strict and (warnings := [item for item in left if item.severity == "warning"]):
        message = "\n  ".join(["strict is set, so each warning is an error:", *map(str, warnings)])
        raise InputError(message, diagnostics=[replace(item, severity="error") for item in warnings])
    return left


def with_questions(questions: Sequence[Diagnostic]) -> InputError:
    heading = f"The design depends on {counted(len(questions), 'open question')}:"
    return InputError("\n".join([heading, *_lines(questions)]), diagnostics=questions)


def _lines(questions: Sequence[Diagnostic]) -> list[str]:
    lines = [f"  {item}" for item in questions[:_MOST_QUESTIONS_SHOWN]]
    return [*lines, f"  and {len(questions) - len(lines):,} more."] if len(questions) > len(lines) else lines


def _left(sheet: Sheet, keys: ProblemKeys, found: Iterable[Diagnostic]) -> list[Diagnostic]:
    confirmed = {_confirmed(sheet, str(entry)) for entry in keys.confirm}
    distinct = {item.message: item for item in found if not _is_settled(item, confirmed)}
    return [in_sheet(item, sheet.name) for item in distinct.values()]


def _confirmed(sheet: Sheet, entry: str) -> tuple[str | None, str | None]:
    """The code and the header in an entry of `confirm`. Either may be missing."""
    (code, colon, header) = entry.partition(":")
    if entry not in sheet.headers and code in codes():
        # A design file has headers of its own.
        is_known = header in sheet.headers or not colon or header.startswith("Recommended") or code in _OF_OTHER_TABLES
        return code, (header or None) if is_known else sheet.headers[sheet.find(header, "confirm")]
    if entry not in sheet.headers and "-" in code and (meant := nearest(code, codes(), cutoff=0.85)):
        raise InputError(f'confirm: there is no code "{code}". Did you mean "{meant}"?', "unknown-name")
    return None, sheet.headers[sheet.find(entry, "confirm")]


def _is_settled(item: Diagnostic, confirmed: set[tuple[str | None, str | None]]) -> bool:
    """A bare header settles only what offers confirmation as a remedy."""
    offers_it = confirmation(item.code, item.column).keys in [remedy.keys for remedy in item.remedies]
    by_header = (None, item.column) in confirmed and offers_it
    by_code = not confirmed.isdisjoint({(item.code, None), (item.code, item.column)})
    return item.severity in ("question", "warning") and (by_header or by_code)
