"""The questions, warnings and notes about a problem that is valid, but may not be what the user meant.

A check only reports, and changes nothing. `checked_problem`, below, runs them all. To add one, write it in one of these
modules with a decorator from `registry.py`, and give its code a section in docs/reference/warnings.md. A new module
also goes in `_MODULES`. Start at `unread_columns.py`.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from relmilp.common.diagnostics import Diagnostic, confirmation, in_sheet
from relmilp.common.errors import InputError, nearest
from relmilp.common.formatting import counted
from relmilp.common.manual import codes
from relmilp.reading.checks import (
    demand,
    goals,
    history,
    quantities,
    repeated_parts,
    rows,
    stock_on_hand,
    units,
    unread_columns,
    used_columns,
)
from relmilp.reading.checks.registry import CHECKS, TABLE_CHECKS, Findings, TableData
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.parts.columns import ALL_SOURCES
from relmilp.reading.parts.row_selection import asked_columns, table_of_parts
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.read_problem import read_problem
from relmilp.reading.records.all_tables import Records
from relmilp.reading.table.sheet import Sheet

_Subject = TypeVar("_Subject", TableData, ProblemData)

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
    demand,
    units,
)
_MOST_QUESTIONS_SHOWN = 30
# The errors that a missing column gives, and the columns that would fix them.
_MISSING_COLUMN_CODES = ("no-rate-column", "missing-value")
_REQUIRED_COLUMNS = {"lead_time", "mttr", *ALL_SOURCES}
# In `confirm`, these codes may name a header or a sheet outside the parts table.
_CODES_OF_OTHER_TABLES = ("sheet-in-doubt", "kind-of-movement", "site-column-not-read", "unknown-column")


def checked_problem(records: Records, keys: ProblemKeys) -> ProblemData:
    """Read the problem, run every check, and return it with its warnings and notes.

    Raises one InputError with all its errors and open questions.
    """
    try:
        problem = read_problem(records, keys)
        data = TableData(problem.table, keys, records, problem.decisive)
        of_the_reading = [] if _is_all_declared(records) else _run(TABLE_CHECKS, data)
        findings = [*problem.diagnostics, *of_the_reading, *_run(CHECKS, problem)]
        problem.table.raise_errors()  # A check may be the first to read a column.
    except InputError as error:
        raise _with_the_open_questions(error, records, keys) from error.__cause__
    return replace(problem, diagnostics=unsettled(problem, findings))


def _is_all_declared(records: Records) -> bool:
    """Whether the problem is written in typed objects alone, with no table that had to be recognised."""
    sheet = records.sheet
    has_a_file = records.paths or records.ledger or (records.sites and not records.sites.is_inline)
    return bool(sheet.declared) and sheet.declared.keys() >= set(sheet.headers) and not has_a_file


def _run(checks: Iterable[Callable[[_Subject], Findings]], subject: _Subject) -> list[Diagnostic]:
    """Run the checks in the order of `_MODULES`, and return their diagnostics."""
    order = [module.__name__ for module in _MODULES]
    ordered = sorted(checks, key=lambda check: order.index(check.__module__))
    return [item for check in ordered for item in check(subject)]


def _with_the_open_questions(error: InputError, records: Records, keys: ProblemKeys) -> InputError:
    """The error together with the open questions about the table.

    A question is often the cause of the error: a column that was not understood is also reported as missing.
    """
    sheet = records.sheet
    findings = [*sheet.diagnostics, *(records.ledger.diagnostics if records.ledger else ())]
    with suppress(InputError):
        if len(sheet.row_numbers):
            table = table_of_parts(sheet, keys)
            findings += [
                *table.diagnostics,
                *_run(TABLE_CHECKS, TableData(table, keys, records, asked_columns(table, keys))),
            ]
    questions = [item for item in _unconfirmed(sheet, keys, findings) if item.severity == "question"]
    only_lacks_columns = all(item.code in _MISSING_COLUMN_CODES and not item.column for item in error.diagnostics)
    answers = (answer for question in questions for answer in question.remedies)
    offered_columns = {name for answer in answers for name in answer.keys.get("columns", ())}
    if only_lacks_columns and offered_columns & _REQUIRED_COLUMNS:
        return with_questions(questions)
    errors = [in_sheet(item, sheet.name) for item in error.diagnostics]
    return InputError("\n".join([str(error), *_question_lines(questions)]), diagnostics=[*errors, *questions])


def unsettled(problem: ProblemData, findings: Iterable[Diagnostic]) -> list[Diagnostic]:
    """The diagnostics that the key `confirm` has not answered, without duplicates and with their sheets named.

    Raises InputError if a question remains or, for a strict problem, a warning.
    """
    remaining = _unconfirmed(problem.sheet, problem.keys, findings)
    if questions := [item for item in remaining if item.severity == "question"]:
        raise with_questions(questions)
    if problem.keys.strict and (warnings := [item for item in remaining if item.severity == "warning"]):
        message = "\n  ".join(["strict is set, so each warning is an error:", *map(str, warnings)])
        raise InputError(message, diagnostics=[replace(item, severity="error") for item in warnings])
    return remaining


def with_questions(questions: Sequence[Diagnostic]) -> InputError:
    """The error that stops a run and lists these open questions."""
    heading = f"The design depends on {counted(len(questions), 'open question')}:"
    return InputError("\n".join([heading, *_question_lines(questions)]), diagnostics=questions)


def _question_lines(questions: Sequence[Diagnostic]) -> list[str]:
    lines = [f"  {item}" for item in questions[:_MOST_QUESTIONS_SHOWN]]
    return [*lines, f"  and {len(questions) - len(lines):,} more."] if len(questions) > len(lines) else lines


def _unconfirmed(sheet: Sheet, keys: ProblemKeys, findings: Iterable[Diagnostic]) -> list[Diagnostic]:
    confirmed = {_parse_confirmation(sheet, str(entry)) for entry in keys.confirm}
    distinct = {item.message: item for item in findings if not _is_confirmed(item, confirmed)}
    return [in_sheet(item, sheet.name) for item in distinct.values()]


def _parse_confirmation(sheet: Sheet, entry: str) -> tuple[str | None, str | None]:
    """Split an entry of `confirm` into its code and its header. Either may be None."""
    code, colon, header = entry.partition(":")
    if entry not in sheet.headers and code in codes():
        # A design file has headers of its own.
        is_known = (
            header in sheet.headers or not colon or header.startswith("Recommended") or code in _CODES_OF_OTHER_TABLES
        )
        if is_known:
            return code, header or None
        return code, sheet.headers[sheet.find(header, "confirm")]
    if entry not in sheet.headers and "-" in code and (meant := nearest(code, codes(), cutoff=0.85)):
        raise InputError(f'confirm: there is no code "{code}". Did you mean "{meant}"?', "unknown-name")
    return None, sheet.headers[sheet.find(entry, "confirm")]


def _is_confirmed(item: Diagnostic, confirmed: set[tuple[str | None, str | None]]) -> bool:
    """Whether `confirm` answers this diagnostic. A header with no code answers only those that offer confirmation."""
    offers_it = confirmation(item.code, item.column).keys in [remedy.keys for remedy in item.remedies]
    by_header = (None, item.column) in confirmed and offers_it
    by_code = not confirmed.isdisjoint({(item.code, None), (item.code, item.column)})
    return item.severity in ("question", "warning") and (by_header or by_code)
