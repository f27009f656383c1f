"""Dates and periods in the ways that people write them: 2024-03-04, 4.3.24, 04-Mar-24, MAR24, Q1 2024, 2024-W10."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relmilp.notation.cells import Cells
from relmilp.notation.values import FormattedDate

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
# With any zone. A year may follow it, as in "Mon Jan 15 10:00:00 2024".
# SAS writes 01Feb2024:13:47:17, and Oracle 04-Oct-24 03.56.59 AM.
_TIME_OF_DAY = re.compile(
    r"(?:[ T:]\d\d?:\d\d| \d\d\.\d\d\.\d\d(?:\.\d+)? ?[AP]M)(?:[^\n]*(?= (?:19|20)\d\d$)|[^\n]*)", re.MULTILINE
)
_WORDS_IN_A_DATE = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|er|of|de|fy|p|m|[年月日]")
_WEEK_WORDS = {"w", "wk", "week", "cw", "kw"}
_QUARTER = re.compile(r"(?<![a-z])q(?:tr|uarter)? ?([1-4])")


class Dated(NamedTuple):
    """The first day of what a text names, and whether that is a "day", "week", "month", "quarter" or "year"."""

    day: date
    grain: str


@dataclass(frozen=True)
class Dates:
    """NaT for a cell that is blank, or is no date."""

    days: Days
    #: The lengths of time that the cells name.
    grains: set[str]
    #: The orders of day, month and year that fit. `days` are in the first, and any `example` tells them apart.
    orders: list[str]
    example: str = ""


def read_dates(cells: Cells, order: str | None = None, among_words: bool = False) -> Dates:
    """Read a column in one order of day, month and year: the `order` given, or else that which fits most cells.

    With `among_words`, as in the header "Issued Jan 24", other words are passed over.
    """
    texts = _TIME_OF_DAY.sub("", cells.text).split("\n") if cells.types == {str} else list(map(_as_text, cells.values))
    index = {text: place for place, text in enumerate(dict.fromkeys(texts))}
    readings = [_readings(text, among_words) for text in index]
    tried = [_MONTH_ALONE, *([order] if order else DATE_ORDERS)]
    by_order = {own: [r.get(own) or r.get(_ANY_ORDER) for r in readings] for own in tried}
    orders = _likeliest(by_order)
    dated = by_order[orders[0]]
    days = np.array([one.day if one else None for one in dated], "datetime64[D]")
    example = next(
        (
            text
            for text, own in zip(index, zip(*map(by_order.__getitem__, orders), strict=True), strict=True)
            if len(set(own)) > 1
        ),
        "",
    )
    places = np.fromiter(map(index.__getitem__, texts), np.int64, len(texts))
    return Dates(days[places], {one.grain for one in dated if one}, orders if example else orders[:1], example)


def _likeliest(by_order: dict[str, list[Dated | None]]) -> list[str]:
    """Nearly any 25/12/24 could also be in 2025. So year first counts only if it brings the dates closer together."""
    counts = {order: sum(map(bool, dated)) for order, dated in by_order.items()}
    orders = [order for order, count in counts.items() if count == max(counts.values())]
    if _MONTH_ALONE in orders and (len(orders) == 1 or _names_months_alone(by_order[_MONTH_ALONE])):
        return [_MONTH_ALONE]
    orders = [order for order in orders if order != _MONTH_ALONE]
    if len(orders) > 1 and "ymd" in orders and _extent(by_order["ymd"]) >= _extent(by_order[orders[0]]):
        orders.remove("ymd")
    return orders


def _names_months_alone(dated: Sequence[Dated | None]) -> bool:
    return all(one.grain == "month" for one in dated if one)


def _extent(dated: Sequence[Dated | None]) -> timedelta:
    days = [one.day for one in dated if one]
    return max(days) - min(days) if days else timedelta()


def _as_text(cell: object) -> str:
    value = cell.value if isinstance(cell, FormattedDate) else cell
    if isinstance(value, date | np.datetime64):
        return str(value)[:10]
    return _TIME_OF_DAY.sub("", value) if isinstance(value, str) else str(value).partition(".")[0]


@lru_cache(maxsize=256)
def month_of(word: str) -> int | None:
    months = [month for month, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def month_in_header(header: str) -> int | None:
    """For one that is a month's name and no more, such as "Jan."."""
    return month_of(header.lower().strip(". "))


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 2:
        return year + (1900 if year >= _CENTURY_PIVOT else 2000)
    if not _FIRST_YEAR <= year <= _LAST_YEAR:
        raise ValueError
    return year


def _readings(text: str, among_words: bool) -> dict[str, Dated]:
    """What the text could name, by the order that it would then be in."""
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
            return {_ANY_ORDER: Dated(date(_year(year), 3 * int(quarter[1]) - 2, 1), "quarter")}
        if not _WEEK_WORDS.isdisjoint(words):
            week, year = sorted(numbers, key=len)
            return {_ANY_ORDER: Dated(date.fromisocalendar(_year(year), int(week), 1), "week")}
        if len(numbers) == 1 and len(numbers[0]) == 5 and not words:
            day = _SPREADSHEET_EPOCH + timedelta(int(numbers[0]))
            return {_ANY_ORDER: Dated(day.replace(year=_year(str(day.year))), "day")}
    found = {}
    for order, year, month, day_of_month in () if quarter or _WEEK_WORDS & set(words) else _fields(numbers, months):
        with suppress(ValueError, OverflowError):
            grain = "day" if day_of_month else ("year", "month")[bool(month)]
            found[order] = Dated(date(_year(year), int(month or 1), int(day_of_month or 1)), grain)
    return found


def _fields(numbers: list[str], months: list[int]) -> Iterator[tuple[str, str, str, str]]:
    """Each way to take the numbers and a named month as a year, a month and a day, with its order."""
    lengths = [len(number) for number in numbers]
    match (*map(str, months),), numbers:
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
