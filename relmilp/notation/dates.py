"""Parses dates and periods as people write them: 2024-03-04, 4.3.24, 04-Mar-24, MAR24, Q1 2024, 2024-W10.

pandas.to_datetime and dateutil misread or refuse common headers and cells. They take MAR24 and Jan 24 for the 24th of a
month, and refuse 2024-W10, Q1 2024, 202012, "Mrz 24" and a spreadsheet's serial number. Without a format they also read
01/02/2024 month first beside 13/02/2024. Here a whole column has one order, and any doubt about it is reported.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relmilp.notation.cell_types import FormattedDate
from relmilp.notation.cells import Cells

Days = NDArray[np.datetime64]
DATE_ORDERS = ("dmy", "mdy", "ymd")
_ANY_ORDER = ""
# 202012 is a month unless another cell shows that the column's six digits are days, as 240421 is.
_MONTH_ALONE = "ym"
_FIRST_YEAR = 1950
_LAST_YEAR = 2099
# Two-digit years from here on are of the last century, as in POSIX.
_CENTURY_PIVOT = 69
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_MONTHS = (
    "january januar jänner janvier enero",
    "february februar février fevrier febrero",
    "march märz maerz mrz mars marzo maart mrt",
    "april avril abril",
    "may mai mayo mei",
    "june juni juin junio",
    "july juli juillet julio",
    "august août aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre decembre diciembre",
)
# A time of day with any zone. A year may follow it, as in "Mon Jan 15 10:00:00 2024".
# SAS writes 01Feb2024:13:47:17, and Oracle 04-Oct-24 03.56.59 AM.
_TIME_OF_DAY = re.compile(
    r"(?:[ T:]\d\d?:\d\d| \d\d\.\d\d\.\d\d(?:\.\d+)? ?[AP]M)(?:[^\n]*(?= (?:19|20)\d\d$)|[^\n]*)", re.MULTILINE
)
_WORDS_IN_A_DATE = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|er|of|de|fy|p|m|[年月日]")
_WEEK_WORDS = {"w", "wk", "week", "cw", "kw"}
_QUARTER = re.compile(r"(?<![a-z])q(?:tr|uarter)? ?([1-4])")


class _Period(NamedTuple):
    """The first day of the period that a text names, and its grain: "day", "week", "month", "quarter" or "year"."""

    day: date
    grain: str


@dataclass(frozen=True)
class Dates:
    """A column read as dates. `days` has NaT for a cell that is blank or is not a date."""

    days: Days
    #: The lengths of time that the cells name, such as "day" or "month".
    grains: set[str]
    #: The orders of day, month and year that fit. `days` uses the first. If several fit, they differ on `example`.
    orders: list[str]
    example: str = ""


def read_dates(cells: Cells, order: str | None = None, among_words: bool = False) -> Dates:
    """Read a column of dates in one order of day, month and year: the `order` given, or the one that fits most cells.

    With `among_words`, as in the header "Issued Jan 24", other words are passed over.
    """
    texts = _TIME_OF_DAY.sub("", cells.text).split("\n") if cells.types == {str} else list(map(_as_text, cells.values))
    index = {text: place for place, text in enumerate(dict.fromkeys(texts))}
    readings = [_readings(text, among_words) for text in index]
    tried = [_MONTH_ALONE, *([order] if order else DATE_ORDERS)]
    by_order = {name: [reading.get(name) or reading.get(_ANY_ORDER) for reading in readings] for name in tried}
    orders = _likeliest_orders(by_order)
    periods = by_order[orders[0]]
    days = np.array([period.day if period else None for period in periods], "datetime64[D]")
    disputed = (text for text, place in index.items() if len({by_order[name][place] for name in orders}) > 1)
    example = next(disputed, "")
    places = np.fromiter(map(index.__getitem__, texts), np.int64, len(texts))
    return Dates(
        days[places], {period.grain for period in periods if period}, orders if example else orders[:1], example
    )


def _likeliest_orders(by_order: dict[str, list[_Period | None]]) -> list[str]:
    """Return the orders that fit the most cells.

    Nearly any date like 25/12/24 could also be in 2025, so year first counts only if it brings the dates closer
    together.
    """
    counts = {order: sum(map(bool, periods)) for order, periods in by_order.items()}
    orders = [order for order, count in counts.items() if count == max(counts.values())]
    if _MONTH_ALONE in orders and (len(orders) == 1 or _are_all_months(by_order[_MONTH_ALONE])):
        return [_MONTH_ALONE]
    orders = [order for order in orders if order != _MONTH_ALONE]
    if len(orders) > 1 and "ymd" in orders and _extent(by_order["ymd"]) >= _extent(by_order[orders[0]]):
        orders.remove("ymd")
    return orders


def _are_all_months(periods: Sequence[_Period | None]) -> bool:
    return all(period.grain == "month" for period in periods if period)


def _extent(periods: Sequence[_Period | None]) -> timedelta:
    days = [period.day for period in periods if period]
    return max(days) - min(days) if days else timedelta()


def _as_text(cell: object) -> str:
    """Return a cell as the text of a date, without any time of day."""
    value = cell.value if isinstance(cell, FormattedDate) else cell
    if isinstance(value, date | np.datetime64):
        return str(value)[:10]
    return _TIME_OF_DAY.sub("", value) if isinstance(value, str) else str(value).partition(".")[0]


@lru_cache(maxsize=256)
def month_of(word: str) -> int | None:
    """Return the number of the month that a lower-case word names or abbreviates, or None."""
    months = [month for month, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def month_in_header(header: str) -> int | None:
    """Return the month's number if the header is only the name of a month, such as "Jan.", or else None."""
    return month_of(header.lower().strip(". "))


def _year(digits: str) -> int:
    """Return the year that these digits mean. Raises ValueError if it is not a plausible one."""
    year = int(digits)
    if len(digits) == 2:
        return year + (1900 if year >= _CENTURY_PIVOT else 2000)
    if not _FIRST_YEAR <= year <= _LAST_YEAR:
        raise ValueError
    return year


def _readings(text: str, among_words: bool) -> dict[str, _Period]:
    """Return each date that the text could mean, by the order of day, month and year that would give it."""
    text = text.lower()
    quarter = _QUARTER.search(text)
    text = _QUARTER.sub(" ", text)
    words = re.findall(r"[^\W\d_]+", text)
    numbers = re.findall(r"[0-9]{1,20}", re.sub(r"^(\d{5})[.,]\d+$", r"\1", text))
    months = list(filter(None, map(month_of, words)))
    is_plain = all(month_of(word) or word in _WEEK_WORDS or _WORDS_IN_A_DATE.fullmatch(word) for word in words)
    if not (is_plain or among_words) or len(months) > 1:
        return {}
    with suppress(ValueError):
        if quarter:
            (year,) = numbers
            return {_ANY_ORDER: _Period(date(_year(year), 3 * int(quarter[1]) - 2, 1), "quarter")}
        if not _WEEK_WORDS.isdisjoint(words):
            week, year = sorted(numbers, key=len)
            return {_ANY_ORDER: _Period(date.fromisocalendar(_year(year), int(week), 1), "week")}
        if len(numbers) == 1 and len(numbers[0]) == 5 and not words:
            day = _SPREADSHEET_EPOCH + timedelta(int(numbers[0]))
            return {_ANY_ORDER: _Period(day.replace(year=_year(str(day.year))), "day")}
    if quarter or not _WEEK_WORDS.isdisjoint(words):
        return {}
    readings = {}
    for order, year, month, day_of_month in _fields(numbers, months):
        grain = "month" if month else "year"
        if day_of_month:
            grain = "day"
        with suppress(ValueError, OverflowError):
            readings[order] = _Period(date(_year(year), int(month or 1), int(day_of_month or 1)), grain)
    return readings


def _fields(numbers: list[str], months: list[int]) -> Iterator[tuple[str, str, str, str]]:
    """Yield each way to take the numbers and a named month as a date: the order, the year, the month and the day."""
    lengths = [len(number) for number in numbers]
    match [str(month) for month in months], numbers:
        case [month], [year]:
            yield _ANY_ORDER, year, month, ""
        case [month], [year, day] if lengths[0] == 4:
            yield _ANY_ORDER, year, month, day
        case [month], [first, last]:
            yield _ANY_ORDER, last, month, first
            yield "ymd", first, month, last
        case [], [year] if lengths == [4]:
            yield _ANY_ORDER, year, "", ""
        case [], [packed] if lengths == [6]:
            yield _MONTH_ALONE, packed[:4], packed[4:], ""
            yield from _fields([packed[:2], packed[2:4], packed[4:]], [])
        case [], [packed] if lengths in ([8], [14]):
            yield _ANY_ORDER, packed[:4], packed[4:6], packed[6:8]
            yield "dmy", packed[4:8], packed[2:4], packed[:2]
            yield "mdy", packed[4:8], packed[:2], packed[2:4]
        case [], [_, _] if max(lengths) == 4:
            month, year = sorted(numbers, key=len)
            yield _ANY_ORDER, year, month, ""
        case [], [year, month, day] if lengths[0] == 4:
            yield _ANY_ORDER, year, month, day
        case [], [first, middle, last]:
            yield "dmy", last, middle, first
            yield "mdy", last, first, middle
            yield "ymd", first, middle, last
