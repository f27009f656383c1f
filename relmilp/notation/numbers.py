"""Parses numbers written as text, with any country's decimal mark, thousands separator or currency sign."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import time, timedelta
from decimal import Decimal
from functools import lru_cache
from numbers import Integral, Real

import numpy as np

from relmilp.common.formatting import CURRENCIES, CURRENCY_CODES
from relmilp.notation.cell_types import Percentage

_WRITTEN = re.compile(
    rf"'?(?P<sign>[+-]?)(?P<currency>[A-Z]{{1,2}}\$|{'|'.join(CURRENCY_CODES).upper()}|[{CURRENCIES}]?)\s*"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '’](?=[0-9]{3}(?![0-9])))*)"
    r"(?:[eE](?P<exponent>[+-]?[0-9]{1,3}))?\s*"
    rf"(?P<suffix>(?:[%/×{CURRENCIES}]|[^\W\d_]).*)?"
)
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
AMBIGUOUS = "is ambiguous: its point or comma may mark thousands or decimals, and the table does not show which"
OTHER_MARK = {".": ",", ",": "."}


class CellError(ValueError):
    """A cell cannot be read. The message is meant to follow the cell's content, as in `"TBD" is not a number`."""

    code = "bad-cell"
    advice = ". Enter a number"


class AmbiguousMarkError(CellError):
    """A cell such as 1,250 is a valid number with either decimal mark, and the two readings differ."""

    code = "ambiguous-number"
    advice = ""


@dataclass(frozen=True)
class Amount:
    """A number from a cell, with the unit or currency that is written beside it as its `suffix`."""

    value: Decimal
    suffix: str = ""
    is_currency: bool = False


def _to_decimal(number: object) -> Decimal:
    """Return a number as the decimal that the user wrote, not the binary fraction nearest to it."""
    if isinstance(number, bool) or not isinstance(number, Real | Decimal):
        raise CellError("is not a number")
    if isinstance(number, Integral):
        return Decimal(int(number))
    value = number if isinstance(number, Decimal) else Decimal(repr(float(number)))
    if not value.is_finite():
        raise CellError("is not a finite number")
    return value


def _match(text: str) -> re.Match[str] | None:
    if not text.isascii():
        text = "".join(c if c in "²³" else unicodedata.normalize("NFKC", c) for c in text)
    return _WRITTEN.fullmatch(text.replace("−", "-").strip())


@lru_cache(maxsize=4096)
def with_a_leading_minus(text: str) -> str:
    """Return the text with an accountant's negative, "3-" or "(3)", rewritten as "-3"."""
    return re.sub(r"^\((.+)\)$|^(.+)[-−]$", r"-\1\2", text)


def _mark_shown(match: re.Match[str]) -> str | None:
    """Return the decimal mark that a number's digits prove, "?" if they fit both, or None if they have no mark."""
    digits = match["digits"]
    marks = re.findall("[.,]", digits)
    if not marks:
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return OTHER_MARK[marks[0]]
    return "?" if _EITHER.fullmatch(digits) and not match["exponent"] else str(marks[-1])


def marks_shown(cells: Iterable[object]) -> set[str]:
    """Return the decimal marks that these cells prove, with "?" if any cell could be read either way."""
    texts = {cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)}
    matches = (_match(text) or _match(with_a_leading_minus(text)) for text in texts)
    shown = {_mark_shown(match) for match in matches if match}
    return {mark for mark in shown if mark}


def _hours_in(span: np.timedelta64) -> float:
    """Return a NumPy duration in hours. NumPy refuses to convert months and years, so a month is 730 hours."""
    if np.datetime_data(span.dtype)[0] in ("Y", "M"):
        return 730 * float(span / np.timedelta64(1, "M"))
    return float(span / np.timedelta64(1, "h"))


def fits_either_mark(cell: object, mark: str) -> bool:
    """Whether `mark` in this cell could separate either thousands or decimals, as the point in 30.000 could."""
    match = _match(with_a_leading_minus(cell)) if isinstance(cell, str) and mark in cell else None
    return match is not None and _mark_shown(match) == "?" and mark in match["digits"]


def rough_amount(cell: object, mark: str | None = ".") -> Amount | None:
    """Return a cell's number and unit, or None if it has no number. For use before the decimal mark is known."""
    try:
        return parse_amount(cell, mark)
    except CellError:
        return None


def parse_amount(cell: object, mark: str | None, point_is_safe: bool = True) -> Amount:
    """Return a cell's number and unit, or raise CellError.

    `mark` is the decimal mark, if it is known. If it is not, 1,250 is ambiguous, and so is 1.250 unless
    `point_is_safe`.
    """
    if isinstance(cell, Percentage):
        return Amount(_to_decimal(float(cell)) * 100, "%")
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta | np.timedelta64):
        hours = cell / timedelta(hours=1) if isinstance(cell, timedelta) else _hours_in(cell)
        return Amount(_to_decimal(hours), "h")
    if not isinstance(cell, str):
        return Amount(_to_decimal(cell))
    match = _match(cell)
    if not match:
        raise CellError("is not a number")
    digits = match["digits"]
    shown = _mark_shown(match) or "."
    if shown == "?":
        if not mark and ("," in digits or not point_is_safe):
            raise AmbiguousMarkError(AMBIGUOUS)
        shown = mark or "."
    integer_part, _, fraction = digits.partition(shown)
    groups = re.split(r"[.,'’ ]", integer_part)
    grouped = len(groups) == 1 or re.fullmatch(r"[1-9]\d{0,2}(_\d{2,3})*_\d{3}", "_".join(groups))
    if not grouped or not re.fullmatch(r"\d*", fraction):
        raise CellError("is not a number")
    value = Decimal(f"{match['sign']}0{''.join(groups)}.{fraction}e{match['exponent'] or 0}")
    suffix = match["suffix"] or match["currency"]
    return Amount(value, suffix, is_currency=bool(suffix) and suffix in (*CURRENCIES, match["currency"]))
