"""Interprets a spreadsheet's number formats: the unit that a format shows, and the text of a formatted name."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from relmilp.notation.cell_types import Formatted, FormattedDate, Percentage

# Quoted text, an escaped character, a currency, and what shows nothing: colours, conditions, padding.
_PIECE = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|((?i:general)|[eE][+-]|[0#?.,%@])|(.)')
_DATE_PIECE = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|(y+|m+|d+)|(.)', re.IGNORECASE)
_MONTHS = "January February March April May June July August September October November December"


@dataclass(frozen=True)
class _Format:
    pieces: tuple[tuple[bool, str], ...]  # whether each piece is a place for digits, and its text
    digits: str
    unit: str
    scale: str | None


@lru_cache(maxsize=1024)
def _parse(code: str) -> _Format:
    pieces = []
    for quoted, escaped, currency, digits, bare in _PIECE.findall(code):
        if bare == ";":
            break  # The later sections are for negative numbers, zero and text.
        pieces.append((bool(digits), digits or quoted or escaped or currency or bare))
    digits = "".join(text for is_digits, text in pieces if is_digits)
    words = "".join(text for is_digits, text in pieces if not is_digits).strip(" \xa0()-")
    # A comma after the digits shows thousands, so the words are not the unit of the stored number.
    if re.search(r",(\.[0#?]*)?$", digits):
        return _Format(tuple(pieces), digits, "", scale=words)
    return _Format(tuple(pieces), digits, "" if words == "/" else words, scale=None)


def with_format(value: object, code: str, displayed: str = "") -> object:
    """Return a number or date wrapped with its Excel format `code`. Any other value is returned unchanged."""
    if isinstance(value, date):
        return FormattedDate(value, displayed or _date_text(value, code), code)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    parsed = _parse(code)
    cell = Percentage(value) if "%" in parsed.digits else Formatted(value)
    cell.code = code
    cell.unit = parsed.unit
    cell.scale = parsed.scale
    cell.displayed = displayed
    return cell


def as_displayed(cell: Formatted) -> str:
    """Return a formatted number as a name: 123 in the format 000000 is "000123".

    No digit is rounded away, so that different numbers stay different names.
    """
    if cell.displayed:
        return cell.displayed
    parsed = _parse(cell.code)
    if cell >= 0 and cell.is_integer() and re.fullmatch(r"[0#]+", parsed.digits):
        return _fill_places(str(int(cell)), parsed)
    decimals = re.fullmatch(r"#*(0*)\.(0+)", parsed.digits)
    if decimals and round(cell, len(decimals[2])) == cell:
        return f"{cell:0{len(decimals[0].lstrip('#'))}.{len(decimals[2])}f}"
    return str(cell)


def _fill_places(digits: str, parsed: _Format) -> str:
    """Put the digits into the format's places from the right. The first place takes all that are left over."""
    places_left = len(parsed.digits)
    text = ""
    for is_place, piece in reversed(parsed.pieces):
        if is_place:
            places_left -= 1
            taken = digits[-1:] if places_left else digits
            digits = digits[:-1]
            piece = taken or piece.strip("#")
        text = piece + text
    return text.strip()


def _date_text(value: date, code: str) -> str:
    """Return a date as its format shows it, or in ISO 8601 if the format has more than days, months and years."""
    month = _MONTHS.split()[value.month - 1]
    fields = {
        **{"d": str(value.day), "dd": f"{value.day:02}", "yy": f"{value.year % 100:02}", "yyyy": str(value.year)},
        **{"m": str(value.month), "mm": f"{value.month:02}", "mmm": month[:3], "mmmm": month},
    }
    pieces = _DATE_PIECE.findall(code.split(";")[0])
    wanted = [field.lower() for _, _, field, _ in pieces if field]
    if not wanted or not fields.keys() >= set(wanted) or any(bare.isalpha() for *_, bare in pieces):
        return str(value)
    return "".join(fields.get(field.lower()) or quoted or escaped or bare for quoted, escaped, field, bare in pieces)
