"""Step 3 of reading a ledger, which has a row for each issue from a store: count its demand by part and period.

`read_ledger` calls the two earlier steps, `columns.py` and `movements.py`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.diagnostics import Diagnostic, ask, doubt, in_sheet, note, remedy
from relmilp.common.errors import InputError, listing
from relmilp.common.formatting import counted
from relmilp.model.demand.history import MOST_CELLS, PERIODS, Period
from relmilp.notation.cells import Cells
from relmilp.notation.dates import Days, read_dates
from relmilp.notation.names import displayed_name
from relmilp.reading.records.find_key_columns import plain_columns
from relmilp.reading.records.keys import LedgerKeys, as_history
from relmilp.reading.records.ledger.columns import (
    dates_from_year_and_month,
    possible_quantity_columns,
    quantity_columns,
)
from relmilp.reading.records.ledger.movements import DemandRows, Meaning
from relmilp.reading.records.match_rows import NO_MATCH, matched, near_misses
from relmilp.reading.records.other_tables import (
    TableOpener,
    about_near_misses,
    about_reading,
    key_columns,
    rows_kept_by,
)
from relmilp.reading.records.period_columns import require_one_date_order
from relmilp.reading.table.sheet import Sheet

# A gap this long is more likely to be a mistyped date, or missing records.
_LONGEST_GAP_HOURS = 4380
# With no more than this share of the rows, the time beyond such a gap is not offered as the history.
_FEW_ROWS = 0.02
# Days that are missing at an end matter from this share of the history on.
_FEW_DAYS = 0.02
# In a thin ledger, gaps of up to this many times the mean come by chance.
_GAPS_BY_CHANCE = 10
# If this share of both the rows and the parts is unmatched, the keys are probably spelt differently.
_MOST_UNMATCHED = 0.25


@dataclass(frozen=True, eq=False)
class Ledger:
    """The demand of each part in each period, counted from a ledger of issues."""

    #: Units used, by row of the parts sheet and by period. They are net of returns, and may be below 0.
    used: Floats
    #: Those rows' numbers, and for each the index of the first with the same key.
    row_numbers: Ints
    first_with_the_key: Ints
    period: Period
    labels: list[str]
    source: str
    #: The header, in the parts sheet, of the key.
    key: str
    #: The header of the kinds of movement, if any; and what each kind was taken for.
    kind_header: str
    kinds: dict[str, str]
    diagnostics: list[Diagnostic]


def read_ledger(
    parts: Sheet, sheet: Sheet, given: Mapping[str, Any], kinds: Mapping[str, Meaning], opener: TableOpener
) -> tuple[Ledger, dict[str, Any]]:
    """Count the demand in the ledger `sheet` for each row of `parts` and each period.

    `given` are the keys of [history], with at least `on` and `date`. They are returned with the inferred ones added.
    Raises InputError for an invalid date or quantity.
    """
    try:
        reader = _LedgerReader(parts, sheet, given, kinds, opener)
        ledger = reader.read()
    except InputError as error:
        error.diagnostics = [in_sheet(item, sheet.name) for item in error.diagnostics]
        raise
    placed = [in_sheet(item, sheet.name) if item.code != "no-match" else item for item in ledger.diagnostics]
    return replace(ledger, diagnostics=placed), {**given, **reader.inferred}


class _LedgerReader:
    def __init__(
        self, parts: Sheet, sheet: Sheet, given: Mapping[str, Any], kinds: Mapping[str, Meaning], opener: TableOpener
    ) -> None:
        history = as_history(given, "history")
        assert history is not None and history.ledger is not None and history.period is not None
        self._parts = parts
        self._source = sheet.source
        self._keys: LedgerKeys = history.ledger
        self._period: Period = history.period
        self._is_period_given = "period" in given
        self._date_order = history.date_order
        self._diagnostics: list[Diagnostic] = []
        #: The keys of [history] that were not given, and are inferred.
        self.inferred: dict[str, Any] = {}
        self._our_keys, self._their_keys = key_columns(parts, sheet, self._keys.other)
        self._only = {
            sheet.headers[sheet.find(header, "[history] only")]: values for header, values in self._keys.only.items()
        }
        self._only |= {header: list(values) for header, values in opener.only_for(sheet).items()}
        self._date = sheet.headers[sheet.find(self._keys.date or "", "[history] date")]
        self._quantity = self._quantity_header(sheet)
        self._table = opener.table(sheet, self._keys.other, filter(None, [self._quantity]), is_filtered=False)
        taken = [self._date, self._quantity or ""]
        chosen_by = sheet.headers if self._keys.every_kind else list(self._only)
        self._demand_rows = DemandRows(sheet, self._their_keys[0], kinds, taken, chosen_by, self._keys.kind)

    def _quantity_header(self, sheet: Sheet) -> str | None:
        if self._keys.quantity is not None:
            return sheet.headers[sheet.find(self._keys.quantity, "[history] quantity")] if self._keys.quantity else None
        columns = [c for c in plain_columns(sheet) if c.header != self._date and c.cells not in self._their_keys]
        named = quantity_columns(columns)
        if len(named) == 1:
            self.inferred["quantity"] = named[0].header
        elif headers := [column.header for column in named or possible_quantity_columns(columns)]:
            choices = [remedy(f'Count "{header}"', history={"quantity": header}) for header in headers[:4]]
            choices.append(remedy("Count each row as 1 unit", history={"quantity": ""}))
            text = f"in {self._source}, the quantity of each issue may be in {listing(headers)}."
            self._diagnostics.append(ask("ledger-quantity", text, *choices))
        return named[0].header if named else None

    def read(self) -> Ledger:
        """Count the wanted rows by part and period."""
        table = self._table
        is_wanted = rows_kept_by(table.sheet, self._only, "[history] only") & self._demand_rows.may_be_demand
        days = self._days(is_wanted)
        quantity = table.counts_in(table.headed(self._quantity, "")) if self._quantity else np.ones(table.size)
        table.raise_errors()
        numbers = self._period.numbers_of(days)
        # Any row shows that the store kept its books then, even one that does not count.
        first, last = self._span(days[~np.isnat(days)])
        key = self._parts.headers[self._parts.find(self._keys.other.on[0][0], "[history] on")]
        first_with_the_key, part = matched(self._our_keys, self._their_keys)
        is_inside = is_wanted & (numbers >= first) & (numbers <= last)
        is_counted = is_inside & (part != NO_MATCH)
        self._note_rows_counted(is_wanted, is_inside, is_counted, self._their_keys[0])
        self._diagnostics += self._about_the_keys(first_with_the_key, part, is_inside, key)
        quantity = self._demand_rows.signed(quantity, is_counted)
        self._diagnostics += [
            *self._demand_rows.diagnostics,
            *self._demand_rows.questions(quantity, is_counted, self._quantity),
        ]
        size = len(first_with_the_key)
        periods = last - first + 1
        cells = np.bincount(
            part[is_counted] * periods + numbers[is_counted] - first, quantity[is_counted], size * periods
        )
        first_with_the_key = np.where(first_with_the_key == NO_MATCH, np.arange(size), first_with_the_key)
        return Ledger(
            used=cells.reshape(size, periods).astype(np.float64)[first_with_the_key],
            row_numbers=self._parts.row_numbers,
            first_with_the_key=first_with_the_key,
            period=self._period,
            labels=[self._period.label(number) for number in range(first, last + 1)],
            source=self._source,
            key=key,
            kind_header=self._demand_rows.movements.header if self._demand_rows.movements else "",
            kinds=self._meanings(),
            diagnostics=[*self._diagnostics, *about_reading(table, self._keys.other)],
        )

    def _meanings(self) -> dict[str, str]:
        movements = self._demand_rows.movements
        if not movements or movements.header in self._only or self._keys.every_kind:
            return {}
        return {
            kind: meaning
            for kind, meaning in zip(movements.kinds, movements.meanings, strict=True)
            if meaning != "unknown"
        }

    def _days(self, is_wanted: Flags) -> Days:
        column = self._table.headed(self._date, "[history] date")
        dates = read_dates(column.cells, self._date_order)
        months = dates_from_year_and_month(column, self._table.sheet) if dates.grains == {"year"} else None
        if months:
            dates = read_dates(months)
        require_one_date_order(dates, f'{self._source}, column "{column.header}"')
        in_order = f" in the order {self._date_order}" if self._date_order else ""
        text = f"is not a date{in_order}. Write it as 2024-01-31, or like the other dates."
        self._table.refuse("bad-date", np.isnat(dates.days) & is_wanted, column, text)
        longest = max((PERIODS[grain] for grain in dates.grains), key=lambda grain: grain.hours, default=self._period)
        if longest.hours > self._period.hours and not self._is_period_given:
            self._period = longest
            self.inferred["period"] = longest.name
        elif longest.hours > self._period.hours:
            text = f'{self._source}, column "{column.header}": some dates name only a {longest.name}.'
            raise InputError(text, "bad-date", remedy(f"Count by the {longest.name}", history={"period": longest.name}))
        return dates.days

    def _span(self, days: Days) -> tuple[int, int]:
        """The numbers of the first and the last period of the history."""
        period = self._period
        numbers = period.numbers_of(days)
        first = int(numbers.min() if self._keys.start is None else period.numbers_of(np.array([self._keys.start]))[0])
        last = int(numbers.max() if self._keys.end is None else period.numbers_of(np.array([self._keys.end]))[0])
        if first > last:
            text = f"[history]: the last period, {period.label(last)}, is before the first, {period.label(first)}."
            raise InputError(f"{text} Check the dates in from and to.", "bad-key")
        if (last - first + 1) * len(self._parts.row_numbers) > MOST_CELLS:
            text = f"{last - first + 1:,} {period.name}s from {period.label(first)} to {period.label(last)}"
            advice = "Take a longer period, or shorten the history with from and to."
            limit = f"the limit of {MOST_CELLS:,} periods times parts"
            raise InputError(f"[history]: {text} are past {limit}. {advice}", "too-large")
        first, last = self._without_partial_ends(days, first, last)
        self._diagnostics += self._about_gaps(numbers[(numbers >= first) & (numbers <= last)], first, last)
        return first, last

    def _about_gaps(self, numbers: Ints, first: int, last: int) -> Iterator[Diagnostic]:
        """Ask about a long gap with no rows. It counts as zero demand, so a stray date lowers every part's mean."""
        period = self._period
        held = np.flatnonzero(np.bincount(numbers - first)) + first
        if not held.size:
            return
        edges = np.concatenate([[first - 1], held, [last + 1]])
        gap = int(np.diff(edges).argmax())
        before, after = edges[gap : gap + 2].tolist()
        share_before = float((numbers <= before).mean())
        empty = after - before - 1
        is_long = empty * period.hours >= _LONGEST_GAP_HOURS and empty > _GAPS_BY_CHANCE * (last - first) / len(numbers)
        if is_long:
            text = f"{self._source} has no row from {period.label(before + 1)} to {period.label(after - 1)}"
            cuts = []
            if 1 - share_before > _FEW_ROWS:
                cuts.append(
                    remedy("Use only the history after the gap", history={"from": str(period.first_day(after))})
                )
            if share_before > _FEW_ROWS:
                cuts.append(
                    remedy("Use only the history before the gap", history={"to": str(period.first_day(before))})
                )
            yield doubt("gap-in-history", f"{text}, so that time counts as zero demand.", *cuts)

    def _without_partial_ends(self, days: Days, first: int, last: int) -> tuple[int, int]:
        """The first and last periods, less one at either end that the ledger covers only in part.

        A ledger that was exported early in a month has too little in that month, which would lower every part's mean.
        """
        period = self._period
        dated = np.flatnonzero(np.bincount(days.astype(np.int64) - days.min().astype(np.int64)))
        start = period.first_day(first)
        end = period.first_day(last + 1)
        day = np.timedelta64(1, "D")
        span = (end - start) / day
        by_chance = max(_FEW_DAYS * span, _GAPS_BY_CHANCE * span / len(dated))
        ends = {"from": first, "to": last}
        for side, given, missing, step in (
            ("from", self._keys.start, (days.min() - start) / day, 1),
            ("to", self._keys.end, (end - days.max()) / day - 1, -1),
        ):
            if given is None and ends["to"] > ends["from"] and missing > by_chance:
                label = period.label(ends[side])
                text = f"{self._source} lacks {missing:.0f} days of {label}, so that {period.name} is left out."
                keep = remedy(f"Count it as a whole {period.name}", history={side: str(period.first_day(ends[side]))})
                self._diagnostics.append(note("history-read", text, keep))
                ends[side] += step
        return ends["from"], ends["to"]

    def _note_rows_counted(self, is_wanted: Flags, is_inside: Flags, is_counted: Flags, keys: Cells) -> None:
        unmatched = np.flatnonzero(is_inside & ~is_counted)
        examples = list(dict.fromkeys(displayed_name(keys[row]) for row in unmatched[:100].tolist()))[:3]
        kinds = []
        if movements := self._demand_rows.movements:
            wanted = movements.kinds_among(is_wanted)
            kinds = [kind for kind in movements.kinds if kind not in wanted]
        other_kinds = f" ({listing(kinds)})" if kinds else ""
        reasons = {
            f"of another kind{other_kinds}": int((~is_wanted).sum()),
            "outside the history's periods": int((is_wanted & ~is_inside).sum()),
            f"for keys that no part has, such as {listing(examples)}": len(unmatched),
        }
        left_out = "; ".join(f"{counted(rows, 'row')} {reason}" for reason, rows in reasons.items() if rows)
        if not is_counted.any():
            text = f"[history]: no row of {self._source} counts as demand. It has {left_out}. Check the keys."
            raise InputError(text, "no-match")
        by = listing(filter(None, (self._date, self._quantity)))
        text = f"Counted {counted(int(is_counted.sum()), 'row')} of {self._source}, by {by}."
        if left_out:
            text += f" Left out: {left_out}."
        self._diagnostics.append(note("ledger-read", text))

    def _about_the_keys(self, first_with_the_key: Ints, part: Ints, is_inside: Flags, key: str) -> Iterator[Diagnostic]:
        """Ask about keys that nearly match, or if many rows and many parts both lack a match. One alone is normal."""
        is_unmatched = is_inside & (part == NO_MATCH)
        unmatched = float(is_unmatched.sum() / is_inside.sum())
        unused = float((~np.isin(first_with_the_key, part[is_inside])).mean())
        if min(unmatched, unused) > _MOST_UNMATCHED:
            text = f"{unmatched:.0%} of the rows of {self._source} match no part,"
            text += f" and {unused:.0%} of the parts match no row."
            yield doubt("no-match", f"{text} Check that the keys are spelt alike.", column=key)
        else:
            every_part = np.ones(len(first_with_the_key), np.bool_)
            pairs = near_misses(self._our_keys[0], self._their_keys[0], every_part, is_unmatched)
            yield from about_near_misses(pairs, self._source, key)
