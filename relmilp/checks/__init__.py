"""The warnings and notes about a problem that is valid, and may not be what was meant.

A check is a function from ProblemData to diagnostics. It observes, and changes nothing. To add one, write it in one
of these modules with the decorator `check`, and give its code a section in docs/reference/warnings.md.
"""

from collections.abc import Iterable
from dataclasses import replace

from relmilp.checks import columns, history, quantities, question, records, repeats, rows, stocked, units  # noqa: F401
from relmilp.checks.registry import CHECKS
from relmilp.common.manual import codes
from relmilp.diagnostics import Diagnostic, confirmation, in_sheet
from relmilp.errors import InputError, nearest
from relmilp.problem.data import ProblemData


def checked(problem: ProblemData) -> ProblemData:
    """The problem with all its diagnostics."""
    found = [*problem.diagnostics, *(item for check in CHECKS for item in check(problem))]
    problem.table.raise_errors()  # A check may be the first to read a column.
    return replace(problem, diagnostics=unsettled(problem, found))


def unsettled(problem: ProblemData, found: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Each once, with its sheet, and without the warnings that the key `confirm` settles.

    Raises InputError for those that are left, if the problem is strict.
    """
    confirmed = {_confirmed(problem, str(entry)) for entry in problem.keys.confirm}
    distinct = {item.message: item for item in found if not _is_settled(item, confirmed)}
    left = [in_sheet(item, problem.sheet.name) for item in distinct.values()]
    if problem.keys.strict and (warnings := [item for item in left if item.severity == "warning"]):
        message = "\n  ".join(["strict is set, so each warning is an error:", *map(str, warnings)])
        raise InputError(message, diagnostics=[replace(item, severity="error") for item in warnings])
    return left


def _confirmed(problem: ProblemData, entry: str) -> tuple[str | None, str | None]:
    """The code and the header in an entry of `confirm`. Either may be missing."""
    sheet = problem.sheet
    (code, colon, header) = entry.partition(":")
    if entry not in sheet.headers and code in codes():
        # A design file has headers of its own.
        is_known = header in sheet.headers or not colon or header.startswith("Recommended")
        return code, (header or None) if is_known else sheet.headers[sheet.find(header, "confirm")]
    if entry not in sheet.headers and "-" in code and (meant := nearest(code, codes(), cutoff=0.85)):
        raise InputError(f'confirm: there is no code "{code}". Did you mean "{meant}"?', "unknown-name")
    return None, sheet.headers[sheet.find(entry, "confirm")]


def _is_settled(item: Diagnostic, confirmed: set[tuple[str | None, str | None]]) -> bool:
    """A bare header settles only the warnings that offer confirmation as a remedy."""
    by_header = (None, item.column) in confirmed and confirmation(item.code, item.column) in item.remedies
    return item.severity == "warning" and (
        by_header or not confirmed.isdisjoint({(item.code, None), (item.code, item.column)})
    )
