"""A history with a column for each period: which columns those are, in what order, and how long a period is."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from relmilp.common.diagnostics import Diagnostic, doubt, note, remedy
from relmilp.common.errors import InputError, listing
from relmilp.model.demand.periods import PERIODS, Period
from relmilp.notation.cells import Cells
from relmilp.notation.dates import Dates, Days, month_in_header, read_dates
from relmilp.reading.records.keys import HistoryKeys
from relmilp.reading.table.sheet import Sheet

_PLACE = "[history] columns"
_FEWEST_PERIODS = 6
_MONTHS_A_YEAR = 12
# The demands that empty columns would have had, were they like the others.
_MOST_MISSING_BY_CHANCE = 10
_ORDER_LABELS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class PeriodColumns:
    #: Their indices in the sheet, oldest first.
    indices: list[int]
    period: Period
    diagnostics: list[Diagnostic]


def require_one_order(dates: Dates, place: str) -> None:
    if dates.example:
        choices = (remedy(f"Read them {_ORDER_LABELS[order]}", history={"date_order": order}) for order in dates.orders)
        text = f'{place}: "{dates.example}" can be read in several ways, and no other date settles which.'
        raise InputError(text, "ambiguous-date", *choices)


def period_columns(sheet: Sheet, keys: HistoryKeys) -> PeriodColumns:
    """Raises InputError if the columns are not there, skip a period, or leave its length open."""
    assert keys.columns is not None
    if isinstance(keys.columns, str):
        first, last = period_ends(sheet, keys.columns, keys.date_order)
        indices = list(range(first, last + 1) if first <= last else range(first, last - 1, -1))
    else:
        indices = list(dict.fromkeys(_find(sheet, header, keys.date_order) for header in keys.columns))
    headers = [sheet.headers[index] for index in indices]
    dates = _dates_of(headers, keys.date_order)
    if np.isnat(dates.days[[0, -1]]).any():
        if keys.period is None:
            choices = (
                remedy(f"Take {name}s", history={"period": name}) for name in ("month", "week", "quarter", "year")
            )
            raise InputError(f'{_PLACE}: "{headers[0]}" does not say how long a period is.', "bad-date", *choices)
        months = [month_in_header(header) or 0 for header in headers]
        if all(months) and (breaks := np.flatnonzero(~np.isin(np.diff(months) % 12, (1, 11)))).size:
            raise _gap(sheet, indices[breaks[0]], indices[breaks[0] + 1], keys.period)
        return PeriodColumns(indices, keys.period, [])
    require_one_order(dates, _PLACE)
    # A year's total may stand among its months.
    is_a_period = ~np.isnat(dates.days) & _are_of_the_finest_grain(headers, dates, keys.date_order)
    others = [header for header, is_one in zip(headers, is_a_period, strict=True) if not is_one]
    notes = [note("history-read", f"Not counted in the history, since they are no periods: {listing(others)}.")]
    order = np.flatnonzero(is_a_period)[np.argsort(dates.days[is_a_period], kind="stable")]
    kept = [indices[place] for place in order]
    period = _checked_period(sheet, kept, dates.days[order], dates.grains, keys.period)
    return PeriodColumns(kept, period, notes * bool(others))


def _kept_periods(columns: list[Cells]) -> slice:
    """Without the columns of blanks and zeros at either end, if there are more than chance would leave."""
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


def about_blank_ends(sheet: Sheet, found: PeriodColumns) -> Iterator[Diagnostic]:
    """A sheet may be laid out for months that are still to come."""
    kept = found.indices[_kept_periods([sheet.columns[index] for index in found.indices])]
    if blank := [sheet.headers[index] for index in found.indices if index not in kept]:
        text = f"no row has any use under {listing(blank)}, which counts as a time of no demand."
        span = f"{sheet.headers[kept[0]]}:{sheet.headers[kept[-1]]}"
        yield doubt("gap-in-history", text, remedy("Leave that time out", history={"columns": span}))


def _dates_of(headers: list[str], order: str | None) -> Dates:
    """Of the orders that fit, one that makes the headers follow each other is the one."""
    dates = read_dates(Cells([*headers]), order, among_words=True)
    fitting = (read_dates(Cells([*headers]), own, among_words=True) for own in dates.orders if dates.example)
    regular = [own for own in fitting if _period_between(np.sort(own.days[~np.isnat(own.days)]))]
    # Twelve firsts of the month are also twelve days of January, which nobody plans from.
    return max(regular, key=lambda own: np.ptp(own.days[~np.isnat(own.days)]), default=dates)


def _are_of_the_finest_grain(headers: list[str], dates: Dates, order: str | None) -> list[bool]:
    if len(dates.grains) == 1:
        return [True] * len(headers)
    finest = next(name for name in PERIODS if name in dates.grains)
    return [read_dates(Cells([header]), order, among_words=True).grains == {finest} for header in headers]


def _period_between(days: Days) -> Period | None:
    """The longest period of which these dates, in order, are one after another."""
    regular = (period for period in reversed(PERIODS.values()) if (np.diff(period.numbers_of(days)) == 1).all())
    return next(regular, None) if len(days) > 1 else None


def _checked_period(sheet: Sheet, indices: list[int], days: Days, grains: set[str], given: Period | None) -> Period:
    finest = next(period for period in PERIODS.values() if period.name in grains)
    told = (_period_between(days) if finest.name == "day" else finest) or given or _commonest_step(days)
    if given and told != given:
        text = f'[history] period is "{given.name}", but "{sheet.headers[indices[0]]}" and the next are {told.name}s.'
        raise InputError(text, "bad-date", remedy(f"Take {told.name}s", history={"period": told.name}))
    if (breaks := np.flatnonzero(np.diff(told.numbers_of(days)) != 1)).size:
        raise _gap(sheet, indices[breaks[0]], indices[breaks[0] + 1], told)
    return told


def _gap(sheet: Sheet, before: int, after: int, period: Period) -> InputError:
    text = f'{_PLACE}: "{sheet.headers[after]}" is not the {period.name} after "{sheet.headers[before]}".'
    if between := sheet.headers[min(before, after) + 1 : max(before, after)]:
        text += f" No {period.name} could be read in {listing(between, 4)}, which stands between them."
    return InputError(f"{text} Give each {period.name} one column, even if it is empty.", "bad-date")


def _commonest_step(days: Days) -> Period:
    return max(reversed(PERIODS.values()), key=lambda period: int((np.diff(period.numbers_of(days)) == 1).sum()))


def _find(sheet: Sheet, header: str, order: str | None) -> int:
    """By its text, or by the date that it names."""
    if header not in sheet.headers and not np.isnat(day := read_dates(Cells([header]), order).days[0]):
        same = np.flatnonzero(read_dates(Cells([*sheet.headers]), order, among_words=True).days == day)
        if len(same) == 1:
            return int(same[0])
    return sheet.find(header, _PLACE)


def period_ends(sheet: Sheet, text: str, order: str | None) -> tuple[int, int]:
    """A header may have colons of its own, as a time of day has."""
    colons = [place for place, sign in enumerate(text) if sign == ":"]
    if not colons:
        raise InputError(f'{_PLACE} is "{text}". Give the first and the last, as "JAN24:DEC25".', "bad-key")
    middle = colons[len(colons) // 2]
    for place in colons:
        with suppress(InputError):
            return _find(sheet, text[:place].strip(), order), _find(sheet, text[place + 1 :].strip(), order)
    return _find(sheet, text[:middle].strip(), order), _find(sheet, text[middle + 1 :].strip(), order)


def likely_history(sheet: Sheet) -> dict[str, Any]:
    """The keys of a history for the longest run of columns that are named like periods. Empty if that is short."""
    return _history_by_dates(sheet) or _history_by_bare_months(sheet)


def _history_by_bare_months(sheet: Sheet) -> dict[str, Any]:
    is_a_month = [month_in_header(header) is not None for header in sheet.headers]
    months = [place for place, is_one in enumerate(is_a_month) if is_one]
    run = _longest_run(sheet, is_a_month)
    if len(months) >= _FEWEST_PERIODS and np.ptp(months) >= len(months) and len(run) < _MONTHS_A_YEAR:
        # Other columns stand among them, such as a quarter's total.
        return {"columns": [sheet.headers[place] for place in months], "period": "month"}
    return {"columns": f"{run[0]}:{run[-1]}", "period": "month"} if len(run) >= _FEWEST_PERIODS else {}


def _history_by_dates(sheet: Sheet) -> dict[str, Any]:
    if sum(any(map(str.isdigit, header)) for header in sheet.headers) < _FEWEST_PERIODS:
        return {}
    dates = _dates_of(sheet.headers, None)
    # A year's total may stand among its months, under a header that is no date.
    is_a_period = [not np.isnat(day) or "total" in h.lower() for h, day in zip(sheet.headers, dates.days, strict=True)]
    dated = [place for place, day in enumerate(dates.days) if not np.isnat(day)] or [0]
    run = _longest_run(sheet, [is_one and dated[0] <= place <= dated[-1] for place, is_one in enumerate(is_a_period)])
    if len(run) < _FEWEST_PERIODS:
        return {}
    # Like periods may stand beyond other columns, as where each year came from a sheet of its own.
    start = sheet.headers.index(run[0])
    beyond = [sheet.headers[own] for own in dated if not all(is_a_period[min(own, start) : max(own, start) + 1])]
    grains = _dates_of(run, None).grains
    if any(_dates_of([header], None).grains <= grains for header in beyond):
        return {"columns": [sheet.headers[place] for place in dated]}
    return {"columns": f"{run[0]}:{run[-1]}"}


def period_headers(sheet: Sheet) -> list[str]:
    """Those of the likely history."""
    columns = likely_history(sheet).get("columns", [])
    if isinstance(columns, list):
        return columns
    first, last = period_ends(sheet, columns, None)
    return sheet.headers[first : last + 1]


def possible_histories(sheet: Sheet) -> list[dict[str, Any]]:
    """More than one is a doubt, since some of the periods may be a forecast, or about something else."""
    whole = _history_by_dates(sheet)
    runs = _runs_of_periods(sheet) if whole else []
    parts = [{"columns": run} for run in runs if len(runs) > 1 and len(run) >= _FEWEST_PERIODS]
    return list(filter(None, [*parts, whole, _history_by_bare_months(sheet)]))


def _runs_of_periods(sheet: Sheet) -> list[list[str]]:
    """A run ends at another column of its own table, and goes on only in a sheet with a like name."""
    periods = set(period_headers(sheet))
    runs: dict[tuple[str, int], list[str]] = {}
    # For each table that has had a period, the other columns since its first.
    others: dict[str, int] = {}
    for header in sheet.headers:
        source = sheet.source_of(header)
        if header in periods:
            runs.setdefault((without_its_period(source), others.setdefault(source, 0)), []).append(header)
        elif source in others and "total" not in header.lower():
            others[source] += 1
    return list(runs.values())


def without_its_period(name: str) -> str:
    """What the sheets "Issues 2024" and "Issues 2025" have in common."""
    return re.sub(r"\d", "", name).lower()


def _longest_run(sheet: Sheet, is_a_period: list[bool]) -> list[str]:
    """The headers of the most periods that stand side by side, less any blank ones at the ends."""
    groups = groupby(range(len(is_a_period)), is_a_period.__getitem__)
    longest = max((list(run) for are_periods, run in groups if are_periods), key=len, default=[])
    return [sheet.headers[index] for index in longest[_kept_periods([sheet.columns[index] for index in longest])]]
