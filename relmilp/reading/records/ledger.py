"""A ledger, with a row for each issue from the store, counted by part and period."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.diagnostics import Diagnostic, ask, doubt, in_sheet, note, remedy
from relmilp.common.errors import InputError, listing
from relmilp.common.figures import counted
from relmilp.model.demand.history import MOST_CELLS
from relmilp.model.demand.periods import PERIODS, Period
from relmilp.model.names import displayed_name
from relmilp.notation.cells import Cells
from relmilp.notation.dates import Days, read_dates
from relmilp.reading.records.keys import LedgerKeys, as_history
from relmilp.reading.records.ledger_columns import other_figures, quantity_columns, with_their_months
from relmilp.reading.records.links import plain_columns
from relmilp.reading.records.matching import NO_MATCH, matched, near_misses
from relmilp.reading.records.movements import Kinds, Meaning
from relmilp.reading.records.other_tables import Opener, about_its_reading, about_keys, key_columns, rows_that_count
from relmilp.reading.records.periods import require_one_order
from relmilp.reading.table.sheet import Sheet

# A gap this long is more likely to be a slip in a date, or books that are missing.
_LONGEST_GAP_HOURS = 4380
# With no more than this share of the rows, the time beyond such a gap is no history.
_FEW_ROWS = 0.02
# Days that are missing at an end matter from this share of the history on.
_FEW_DAYS = 0.02
# In a thin ledger, gaps of up to this many times the mean come by chance.
_GAPS_BY_CHANCE = 10
# If this share of the rows has no part, and of the parts no row, the keys are more likely to be spelt differently.
_MOST_UNMATCHED = 0.25


@dataclass(frozen=True, eq=False)
class Ledger:
    #: For each row of the parts sheet (rows) and each period: what its key used, net of returns, and perhaps below 0.
    used: Floats
    #: Those rows' numbers, and for each the index of the first with the same key.
    row_numbers: Ints
    first_with_the_key: Ints
    period: Period
    labels: list[str]
    source: str
    #: The header, in the parts sheet, of the key.
    key: str
    #: What each kind of movement was taken for.
    kinds: dict[str, str]
    diagnostics: list[Diagnostic]


def read_ledger(
    parts: Sheet, sheet: Sheet, given: Mapping[str, Any], kinds: Mapping[str, Meaning], opener: Opener
) -> tuple[Ledger, dict[str, Any]]:
    """Count the rows of `sheet` for the sheet of `parts`.

    `given` are the keys of [history], with at least `on` and `date`. They are returned with all that was worked out.
    Raises InputError for a date or a quantity that is none.
    """
    try:
        reader = _LedgerReader(parts, sheet, given, kinds, opener)
        ledger = reader.read()
    except InputError as error:
        error.diagnostics = [in_sheet(item, sheet.name) for item in error.diagnostics]
        raise
    placed = [in_sheet(item, sheet.name) if item.code != "no-match" else item for item in ledger.diagnostics]
    return replace(ledger, diagnostics=placed), {**given, **reader.found}


class _LedgerReader:
    def __init__(
        self, parts: Sheet, sheet: Sheet, given: Mapping[str, Any], kinds: Mapping[str, Meaning], opener: Opener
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
        #: The keys that were not given, and are worked out.
        self.found: dict[str, Any] = {}
        self._our_keys, self._their_keys = key_columns(parts, sheet, self._keys.other)
        self._only = {sheet.headers[sheet.find(h, "[history] only")]: own for h, own in self._keys.only.items()}
        self._only |= {header: list(values) for header, values in opener.only_of(sheet).items()}
        self._date = sheet.headers[sheet.find(self._keys.date or "", "[history] date")]
        self._quantity = self._quantity_header(sheet)
        self._table = opener.table(sheet, self._keys.other, filter(None, [self._quantity]), is_filtered=False)
        taken = [self._date, self._quantity or ""]
        chosen_by = sheet.headers if self._keys.every_kind else list(self._only)
        self._kinds = Kinds(sheet, self._their_keys[0], kinds, taken, chosen_by)

    def _quantity_header(self, sheet: Sheet) -> str | None:
        if self._keys.quantity is not None:
            return sheet.headers[sheet.find(self._keys.quantity, "[history] quantity")] if self._keys.quantity else None
        columns = [c for c in plain_columns(sheet) if c.header != self._date and c.cells not in self._their_keys]
        named = quantity_columns(columns)
        if len(named) == 1:
            self.found["quantity"] = named[0].header
        elif headers := [column.header for column in named or other_figures(columns)]:
            choices = [remedy(f'Count "{header}"', history={"quantity": header}) for header in headers[:4]]
            choices.append(remedy("Count each row as 1 unit", history={"quantity": ""}))
            text = f"in {self._source}, the units of each issue may be those in {listing(headers)}."
            self._diagnostics.append(ask("ledger-quantity", text, *choices))
        return named[0].header if named else None

    def read(self) -> Ledger:
        table = self._table
        is_wanted = rows_that_count(table.sheet, self._only, "[history] only") & self._kinds.may_be_demand
        days = self._days(is_wanted)
        quantity = table.counts_in(table.headed(self._quantity, "")) if self._quantity else np.ones(table.size)
        table.raise_errors()
        numbers = self._period.numbers_of(days)
        # Any row shows that the store kept its books then, even one that does not count.
        first, last = self._span(days[~np.isnat(days)])
        key = self._parts.headers[self._parts.find(self._keys.other.on[0][0], "[history] on")]
        first_with_the_key, part = matched(self._our_keys, self._their_keys)
        is_inside = is_wanted & (numbers >= first) & (numbers <= last)
        counts = is_inside & (part != NO_MATCH)
        self._account_for_the_rows(is_wanted, is_inside, counts, self._their_keys[0])
        self._diagnostics += self._about_the_keys(first_with_the_key, part, is_inside, key)
        quantity = self._kinds.signed(quantity, counts)
        self._diagnostics += [*self._kinds.diagnostics, *self._kinds.questions(quantity, counts, self._quantity)]
        size = len(first_with_the_key)
        periods = last - first + 1
        cells = np.bincount(part[counts] * periods + numbers[counts] - first, quantity[counts], size * periods)
        first_with_the_key = np.where(first_with_the_key == NO_MATCH, np.arange(size), first_with_the_key)
        return Ledger(
            used=cells.reshape(size, periods).astype(np.float64)[first_with_the_key],
            row_numbers=self._parts.row_numbers,
            first_with_the_key=first_with_the_key,
            period=self._period,
            labels=[self._period.label(number) for number in range(first, last + 1)],
            source=self._source,
            key=key,
            kinds=self._meanings(),
            diagnostics=[*self._diagnostics, *about_its_reading(table, self._keys.other)],
        )

    def _meanings(self) -> dict[str, str]:
        movements = self._kinds.movements
        if not movements or movements.header in self._only or self._keys.every_kind:
            return {}
        return {kind: own for kind, own in zip(movements.kinds, movements.meanings, strict=True) if own != "unknown"}

    def _days(self, is_wanted: Flags) -> Days:
        column = self._table.headed(self._date, "[history] date")
        dates = read_dates(column.cells, self._date_order)
        if dates.grains == {"year"} and (months := with_their_months(column, self._table.sheet)):
            dates = read_dates(months)
        require_one_order(dates, f'{self._source}, column "{column.header}"')
        in_order = f" in the order {self._date_order}" * bool(self._date_order)
        text = f"is no date{in_order}. Write it as 2024-01-31, or as the others are."
        self._table.refuse("bad-date", np.isnat(dates.days) & is_wanted, column, text)
        longest = max((PERIODS[grain] for grain in dates.grains), key=lambda grain: grain.hours, default=self._period)
        if longest.hours > self._period.hours and not self._is_period_given:
            self._period = longest
            self.found["period"] = longest.name
        elif longest.hours > self._period.hours:
            text = f'{self._source}, column "{column.header}": some dates name only a {longest.name}.'
            raise InputError(text, "bad-date", remedy(f"Count by the {longest.name}", history={"period": longest.name}))
        return dates.days

    def _span(self, days: Days) -> tuple[int, int]:
        """The numbers of the first period and the last."""
        period = self._period
        numbers = period.numbers_of(days)
        start, end = (
            None if day is None else int(period.numbers_of(np.array([day]))[0])
            for day in (self._keys.start, self._keys.end)
        )
        first = int(numbers.min()) if start is None else start
        last = int(numbers.max()) if end is None else end
        if first > last:
            text = f"[history]: the last period, {period.label(last)}, is before the first, {period.label(first)}."
            raise InputError(f"{text} Check from and to.", "bad-key")
        if (last - first + 1) * len(self._parts.row_numbers) > MOST_CELLS:
            text = f"{last - first + 1:,} {period.name}s from {period.label(first)} to {period.label(last)}"
            advice = "Take a longer period, or give from and to."
            raise InputError(
                f"[history]: {text} are past the limit of {MOST_CELLS:,} for all parts. {advice}", "too-large"
            )
        first, last = self._without_broken_ends(days, first, last)
        self._diagnostics += self._about_gaps(numbers[(numbers >= first) & (numbers <= last)], first, last)
        return first, last

    def _about_gaps(self, numbers: Ints, first: int, last: int) -> Iterator[Diagnostic]:
        """Periods with no row count as 0, so a stray date, or a span beyond the books, thins every part's demand."""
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
                cuts.append(remedy("Use only what is after it", history={"from": str(period.first_day(after))}))
            if share_before > _FEW_ROWS:
                cuts.append(remedy("Use only what is before it", history={"to": str(period.first_day(before))}))
            yield doubt("gap-in-history", f"{text}, which counts as a time of no demand.", *cuts)

    def _without_broken_ends(self, days: Days, first: int, last: int) -> tuple[int, int]:
        """A ledger that was exported early in a month has too little in it, which would thin every part's demand."""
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
                keep = remedy("Count it as a whole one", history={side: str(period.first_day(ends[side]))})
                self._diagnostics.append(note("history-read", text, keep))
                ends[side] += step
        return ends["from"], ends["to"]

    def _account_for_the_rows(self, is_wanted: Flags, is_inside: Flags, counts: Flags, keys: Cells) -> None:
        strangers = np.flatnonzero(is_inside & ~counts)
        examples = list(dict.fromkeys(displayed_name(keys[row]) for row in strangers[:100].tolist()))[:3]
        kinds = []
        if movements := self._kinds.movements:
            wanted = movements.kinds_among(is_wanted)
            kinds = [kind for kind in movements.kinds if kind not in wanted]
        reasons = {
            "of another kind" + f" ({listing(kinds)})" * bool(kinds): int((~is_wanted).sum()),
            "outside its periods": int((is_wanted & ~is_inside).sum()),
            f"for keys that no part has, such as {listing(examples)}": len(strangers),
        }
        left_out = "; ".join(f"{counted(rows, 'row')} {reason}" for reason, rows in reasons.items() if rows)
        if not counts.any():
            raise InputError(
                f"[history]: no row of {self._source} counts. It has {left_out}. Check the keys.", "no-match"
            )
        by = listing(filter(None, (self._date, self._quantity)))
        text = f"Counted {counted(int(counts.sum()), 'row')} of {self._source}, by {by}."
        self._diagnostics.append(note("ledger-read", text + f" Left out: {left_out}." * bool(left_out)))

    def _about_the_keys(self, first_with_the_key: Ints, part: Ints, is_inside: Flags, key: str) -> Iterator[Diagnostic]:
        """A ledger may well cover more than these parts, or a part be unused. Much of both is suspect."""
        is_a_stranger = is_inside & (part == NO_MATCH)
        strangers = float(is_a_stranger.sum() / is_inside.sum())
        unused = float((~np.isin(first_with_the_key, part[is_inside])).mean())
        if min(strangers, unused) > _MOST_UNMATCHED:
            text = f"{strangers:.0%} of the rows of {self._source} match no part, and {unused:.0%} of the parts no row."
            yield doubt("no-match", f"{text} Check that the keys are written alike.", column=key)
        else:
            every_part = np.ones(len(first_with_the_key), np.bool_)
            pairs = near_misses(self._our_keys[0], self._their_keys[0], every_part, is_a_stranger)
            yield from about_keys(pairs, self._source, key)
