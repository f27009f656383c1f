"""Reads a history of demand with a column for each period: which columns, in what order, and how long a period is."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from relmilp.common.diagnostics import Diagnostic, doubt, note, remedy
from relmilp.common.errors import InputError, listing
from relmilp.model.demand.history import PERIODS, Period
from relmilp.notation.cells import Cells
from relmilp.notation.dates import Dates, Days, month_in_header, read_dates
from relmilp.reading.records.keys import HistoryKeys
from relmilp.reading.table.sheet import Sheet

_PLACE = "[history] columns"
_FEWEST_PERIODS = 6
_MONTHS_A_YEAR = 12
# Blank columns at the ends are put down to chance if, at the mean rate, they would hold fewer demands than this.
_MOST_MISSING_BY_CHANCE = 10
_ORDER_LABELS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class PeriodColumns:
    """The columns of a sheet that hold a history of demand, and the length of each one's period."""

    #: Their indices in the sheet, oldest first.
    indices: list[int]
    period: Period
    diagnostics: list[Diagnostic]


def require_one_date_order(dates: Dates, place: str) -> None:
    """Raise InputError, with a remedy for each order, if the dates could be read day first or month first."""
    if dates.example:
        choices = (remedy(f"Read them {_ORDER_LABELS[order]}", history={"date_order": order}) for order in dates.orders)
        text = f'{place}: "{dates.example}" can be read in several ways, and no other date shows which is right.'
        raise InputError(text, "ambiguous-date", *choices)


def period_columns(sheet: Sheet, keys: HistoryKeys) -> PeriodColumns:
    """Find the columns that `[history] columns` names, oldest first, and the length of their period.

    Raises InputError if the columns are missing, skip a period, or do not show how long a period is.
    """
    assert keys.columns is not None
    if isinstance(keys.columns, str):
        first, last = _period_ends(sheet, keys.columns, keys.date_order)
        indices = list(range(first, last + 1) if first <= last else range(first, last - 1, -1))
    else:
        indices = list(dict.fromkeys(_find(sheet, header, keys.date_order) for header in keys.columns))
    headers = [sheet.headers[index] for index in indices]
    dates = _dates_of(headers, keys.date_order)
    if np.isnat(dates.days[[0, -1]]).any():
        if keys.period is None:
            choices = (
                remedy(f"Read them as {name}s", history={"period": name})
                for name in ("month", "week", "quarter", "year")
            )
            raise InputError(f'{_PLACE}: "{headers[0]}" does not say how long a period is.', "bad-date", *choices)
        months = [month_in_header(header) or 0 for header in headers]
        breaks = np.flatnonzero(~np.isin(np.diff(months) % 12, (1, 11)))
        if all(months) and breaks.size:
            raise _gap_error(sheet, indices[breaks[0]], indices[breaks[0] + 1], keys.period)
        return PeriodColumns(indices, keys.period, [])
    require_one_date_order(dates, _PLACE)
    # A year's total may lie among its months.
    is_a_period = ~np.isnat(dates.days) & _are_of_the_finest_grain(headers, dates, keys.date_order)
    others = [header for header, is_period in zip(headers, is_a_period, strict=True) if not is_period]
    text = f"These columns are not periods, and are left out of the history: {listing(others)}."
    notes = [note("history-read", text)] if others else []
    order = np.flatnonzero(is_a_period)[np.argsort(dates.days[is_a_period], kind="stable")]
    kept = [indices[place] for place in order]
    period = _checked_period(sheet, kept, dates.days[order], dates.grains, keys.period)
    return PeriodColumns(kept, period, notes)


def _without_blank_ends(columns: list[Cells]) -> slice:
    """The slice that drops columns of blanks and zeros at either end, if there are more than chance would leave."""
    demands = np.array([_count_of_demands(cells) for cells in columns])
    kept = np.flatnonzero(demands)
    if not kept.size or (len(columns) - 1 - np.ptp(kept)) * demands[kept].mean() < _MOST_MISSING_BY_CHANCE:
        return slice(None)
    return slice(kept[0], kept[-1] + 1)


def _count_of_demands(cells: Cells) -> int:
    numbers = cells.plain_numbers(None)
    if numbers is None:  # Some cells are text, such as "(3)" or a dash.
        return int(cells.where(lambda cell: re.search("[1-9]", str(cell))).sum())
    return int(np.count_nonzero(numbers[cells.filled]))


def about_blank_ends(sheet: Sheet, periods: PeriodColumns) -> Iterator[Diagnostic]:
    """Ask about blank periods at either end of a history, as in a sheet laid out for months that are still to come."""
    kept = periods.indices[_without_blank_ends([sheet.columns[index] for index in periods.indices])]
    if blank := [sheet.headers[index] for index in periods.indices if index not in kept]:
        text = f"no part has any use recorded under {listing(blank)}, so that time counts as zero demand."
        span = f"{sheet.headers[kept[0]]}:{sheet.headers[kept[-1]]}"
        yield doubt("gap-in-history", text, remedy("Leave those periods out", history={"columns": span}))


def _dates_of(headers: list[str], order: str | None) -> Dates:
    """The dates that headers name. If several orders of day and month fit, one that makes them consecutive is taken."""
    dates = read_dates(Cells([*headers]), order, among_words=True)
    if not dates.example:
        return dates
    readings = (read_dates(Cells([*headers]), candidate, among_words=True) for candidate in dates.orders)
    regular = [reading for reading in readings if _regular_period(np.sort(_known_days(reading)))]
    # Twelve firsts of the month are also twelve days of January, which nobody plans from.
    return max(regular, key=lambda reading: np.ptp(_known_days(reading)), default=dates)


def _known_days(dates: Dates) -> Days:
    return dates.days[~np.isnat(dates.days)]


def _are_of_the_finest_grain(headers: list[str], dates: Dates, order: str | None) -> list[bool]:
    if len(dates.grains) == 1:
        return [True] * len(headers)
    finest = next(name for name in PERIODS if name in dates.grains)
    return [read_dates(Cells([header]), order, among_words=True).grains == {finest} for header in headers]


def _regular_period(days: Days) -> Period | None:
    """The longest period for which these sorted dates fall in consecutive periods, or None."""
    regular = (period for period in reversed(PERIODS.values()) if (np.diff(period.numbers_of(days)) == 1).all())
    return next(regular, None) if len(days) > 1 else None


def _checked_period(sheet: Sheet, indices: list[int], days: Days, grains: set[str], given: Period | None) -> Period:
    finest = next(period for period in PERIODS.values() if period.name in grains)
    evident = _regular_period(days) if finest.name == "day" else finest
    period = evident or given or _commonest_step(days)
    if given and period != given:
        first = sheet.headers[indices[0]]
        text = f'[history] period is "{given.name}", but the columns from "{first}" on are {period.name}s.'
        raise InputError(text, "bad-date", remedy(f"Read them as {period.name}s", history={"period": period.name}))
    breaks = np.flatnonzero(np.diff(period.numbers_of(days)) != 1)
    if breaks.size:
        raise _gap_error(sheet, indices[breaks[0]], indices[breaks[0] + 1], period)
    return period


def _gap_error(sheet: Sheet, before: int, after: int, period: Period) -> InputError:
    text = f'{_PLACE}: "{sheet.headers[after]}" is not the {period.name} after "{sheet.headers[before]}".'
    if between := sheet.headers[min(before, after) + 1 : max(before, after)]:
        text += f" No {period.name} could be read in {listing(between, 4)}, which lies between them."
    return InputError(f"{text} Give each {period.name} one column, even if it is empty.", "bad-date")


def _commonest_step(days: Days) -> Period:
    return max(reversed(PERIODS.values()), key=lambda period: int((np.diff(period.numbers_of(days)) == 1).sum()))


def _find(sheet: Sheet, header: str, order: str | None) -> int:
    """The index of the column with this header, or else of the one column that names the same date."""
    if header not in sheet.headers:
        day = read_dates(Cells([header]), order).days[0]
        same = np.flatnonzero(read_dates(Cells([*sheet.headers]), order, among_words=True).days == day)
        if len(same) == 1:
            return int(same[0])
    return sheet.find(header, _PLACE)


def _period_ends(sheet: Sheet, text: str, order: str | None) -> tuple[int, int]:
    """The indices of the two columns in "FIRST:LAST". A header may itself contain colons, as a time of day does."""
    colons = [place for place, sign in enumerate(text) if sign == ":"]
    if not colons:
        raise InputError(f'{_PLACE} is "{text}". Give the first and last headers, such as "JAN24:DEC25".', "bad-key")
    middle = colons[len(colons) // 2]
    for place in colons:
        with suppress(InputError):
            return _find(sheet, text[:place].strip(), order), _find(sheet, text[place + 1 :].strip(), order)
    return _find(sheet, text[:middle].strip(), order), _find(sheet, text[middle + 1 :].strip(), order)


def likely_history(sheet: Sheet) -> dict[str, Any]:
    """The keys of `history` for the longest run of columns that are headed like periods. Empty if the run is short."""
    return _history_by_dates(sheet) or _history_by_bare_months(sheet)


def _history_by_bare_months(sheet: Sheet) -> dict[str, Any]:
    is_a_month = [month_in_header(header) is not None for header in sheet.headers]
    months = [place for place, is_period in enumerate(is_a_month) if is_period]
    run = _longest_run(sheet, is_a_month)
    if len(months) >= _FEWEST_PERIODS and np.ptp(months) >= len(months) and len(run) < _MONTHS_A_YEAR:
        # Other columns lie among them, such as a quarter's total.
        return {"columns": [sheet.headers[place] for place in months], "period": "month"}
    return {"columns": f"{run[0]}:{run[-1]}", "period": "month"} if len(run) >= _FEWEST_PERIODS else {}


def _history_by_dates(sheet: Sheet) -> dict[str, Any]:
    if sum(any(map(str.isdigit, header)) for header in sheet.headers) < _FEWEST_PERIODS:
        return {}
    dates = _dates_of(sheet.headers, None)
    # A year's total may lie among its months, under a header that is no date.
    is_a_period = [not np.isnat(day) or "total" in h.lower() for h, day in zip(sheet.headers, dates.days, strict=True)]
    dated = [place for place, day in enumerate(dates.days) if not np.isnat(day)] or [0]
    run = _longest_run(
        sheet, [is_period and dated[0] <= place <= dated[-1] for place, is_period in enumerate(is_a_period)]
    )
    if len(run) < _FEWEST_PERIODS:
        return {}
    # Periods of the same length may lie beyond other columns, as where each year came from a sheet of its own.
    start = sheet.headers.index(run[0])
    beyond = [
        sheet.headers[place] for place in dated if not all(is_a_period[min(place, start) : max(place, start) + 1])
    ]
    grains = _dates_of(run, None).grains
    if any(_dates_of([header], None).grains <= grains for header in beyond):
        return {"columns": [sheet.headers[place] for place in dated]}
    return {"columns": f"{run[0]}:{run[-1]}"}


def period_headers(sheet: Sheet) -> list[str]:
    """The headers of the columns that look like the periods of a history, whether or not the problem uses them."""
    columns = likely_history(sheet).get("columns", [])
    if isinstance(columns, list):
        return columns
    first, last = _period_ends(sheet, columns, None)
    return sheet.headers[first : last + 1]


def possible_histories(sheet: Sheet) -> list[dict[str, Any]]:
    """The keys of `history` for each run of period columns that could be the demand.

    If there are several the user must choose, since some may be a forecast, or about something else.
    """
    whole = _history_by_dates(sheet)
    runs = _runs_of_periods(sheet) if whole else []
    parts = [{"columns": run} for run in runs if len(runs) > 1 and len(run) >= _FEWEST_PERIODS]
    return list(filter(None, [*parts, whole, _history_by_bare_months(sheet)]))


def _runs_of_periods(sheet: Sheet) -> list[list[str]]:
    """The period headers in runs. A run ends at any other column, and continues in a similarly named sheet."""
    periods = set(period_headers(sheet))
    runs: dict[tuple[str, int], list[str]] = {}
    # For each table that has had a period, the other columns since its first.
    others: dict[str, int] = {}
    for header in sheet.headers:
        source = sheet.source_of(header)
        if header in periods:
            runs.setdefault((without_digits(source), others.setdefault(source, 0)), []).append(header)
        elif source in others and "total" not in header.lower():
            others[source] += 1
    return list(runs.values())


def without_digits(name: str) -> str:
    """A name in lower case without its digits, which is the same for the sheets "Issues 2024" and "Issues 2025"."""
    return re.sub(r"\d", "", name).lower()


def _longest_run(sheet: Sheet, is_a_period: list[bool]) -> list[str]:
    """The headers of the most periods that lie side by side, less any blank ones at the ends."""
    groups = groupby(range(len(is_a_period)), is_a_period.__getitem__)
    longest = max((list(run) for are_periods, run in groups if are_periods), key=len, default=[])
    return [sheet.headers[index] for index in longest[_without_blank_ends([sheet.columns[index] for index in longest])]]
