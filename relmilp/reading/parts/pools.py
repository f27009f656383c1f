"""Pools: rows of one part, fitted in several places, that draw on one stock.

Each row of a pool first gets the pool's figures, so that its cells can still be checked. Then only the first is kept.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.diagnostics import Diagnostic, caution, doubt, note, remedy
from relmilp.common.errors import listing
from relmilp.common.formatting import counted
from relmilp.common.tolerances import TIE
from relmilp.model.formulas.curves import FormulaCurve
from relmilp.model.names import Names
from relmilp.model.part_data import FailureData
from relmilp.model.parts import Parts
from relmilp.model.resource import Resource
from relmilp.model.stages import STAGE_COLUMNS
from relmilp.notation.column_spec import Column
from relmilp.notation.names import displayed_name, displayed_names
from relmilp.reading.parts.columns import DEMAND, DEMAND_SD, ON_ORDER, PERIOD, STOCK
from relmilp.reading.records.stock_questions import SAYS_PLACE
from relmilp.reading.table.rows import listed_rows
from relmilp.reading.table.table import Table

Record = TypeVar("Record", Parts, FailureData, Resource)
_NO_KEY = re.compile(r"(?i)[-–—?]*|n/?a|n\.a\.?|tb[acd]|none|unknown")
STOCK_SEPARATELY = remedy("Stock each row separately", pool="")
_SAYS_BIN = re.compile(r"(^|_)(bin|batch|sloc|lagerplatz)(_?(num|no|code|number))?$")
_OF_A_BIN = re.compile(rf"{SAYS_PLACE.pattern}|{_SAYS_BIN.pattern}|(^|_)(status|cond\w*|date|counted|value)(_|$)")
_OF_DEMAND = (DEMAND, DEMAND_SD, PERIOD.name)
_AS_SPARES = remedy("Make spares of the rows that name no redundancy", defaults={"redundancy": "spares"})
# So many pools whose rows all repeat one stock show that it was looked up for each row.
_ENOUGH_REPEATING_POOLS = 3
_MUST_AGREE = ("min_units", "max_units", "max_spares", "failures")


def is_a_key(text: str) -> bool:
    """Whether a cell's text can identify a part. Blanks, dashes, "n/a", "TBD" and the like cannot."""
    return not _NO_KEY.fullmatch(text)


def pool_keys(table: Table, header: str | None, shares_stock: Flags) -> dict[int, str]:
    """The pool's name for each spares row that has one in the column with this header."""
    if not header:
        return {}
    column = table.headed(header, "pool")
    table.used.append(column)
    texts = {row: displayed_name(column.cells[row]) for row in np.flatnonzero(shares_stock & column.filled).tolist()}
    keys = {row: text for row, text in texts.items() if is_a_key(text)}
    if not keys:
        text = f'pool has no effect: no spares row has a value in "{column.header}".'
        table.diagnostics.append(caution("pool-without-effect", text, _AS_SPARES, column=column.header))
    stages = displayed_names(table.cells("stage"))
    sizes = Counter(stages)
    alternatives = [row for row in keys if stages[row] and sizes[stages[row]] > 1 and column.name != "stage"]
    text = "would pool one of the alternatives of a stage, which is not supported. Leave it blank."
    table.refuse("unsupported", alternatives, column, text)
    spellings = Counter(re.sub(r"\W", "", key.casefold()) for key in set(keys.values()))
    if alike := sorted({key for key in keys.values() if spellings[re.sub(r"\W", "", key.casefold())] > 1}):
        text = f"{listing(alike)} are separate pools. Spell them alike if they are one part."
        table.diagnostics.append(doubt("names-nearly-alike", text, column=column.header))
    return keys


def first_rows_of_pools(table: Table, header: str | None) -> Ints:
    """For each row, the first row with the same value under this header, whatever its redundancy.

    A row with no value is its own first.
    """
    first: dict[str, int] = {}
    keys = displayed_names(table.headed(header, "pool").cells) if header else []
    rows = [first.setdefault(key, row) if is_a_key(key) else row for row, key in enumerate(keys)]
    return np.array(rows) if header else np.arange(table.size)


def repeats(record: Ints) -> Flags:
    """Which rows have the same number in `record` as an earlier row."""
    is_repeat = np.ones(len(record), np.bool_)
    is_repeat[np.unique(record, return_index=True)[1]] = False
    return is_repeat


def repeats_in_a_group(group: Ints, record: Ints) -> Flags:
    """Which rows have the same number in `record` as an earlier row of the same `group`."""
    return repeats(group * (record.max() + 1) + record)


def repeats_a_lookup(table: Table, column: Column, pool: str | None) -> Flags:
    """Which rows repeat a figure that an earlier row of their pool took from the same record.

    A record is a row of a joined table or, in a list of bins, the part's own master record.
    """
    lookup = table.sheet.lookups.get(column.header)
    if pool and lookup:
        return repeats_in_a_group(first_rows_of_pools(table, pool), lookup.row_numbers) & (lookup.row_numbers > 0)
    if pool and column.name in _OF_DEMAND and lists_bins(table):
        first = first_rows_of_pools(table, pool)
        if _repeats_the_record(table, first):
            return repeats(first)
    return np.zeros(table.size, np.bool_)


def repeated_in_a_pool(table: Table, column: Column, first: Ints) -> Flags:
    """Which rows have the same number in this column as the first row of their pool, which `first` gives."""
    figures = np.nan_to_num(table.rough_numbers(column))
    return np.asarray(figures == figures[first])


def lists_bins(table: Table) -> bool:
    """Whether the table has a row for each storage bin or batch. A bill of materials, with quantities, does not."""
    return not table.named("quantity") and any(_SAYS_BIN.search(column.name) for column in table.columns)


def _are_bins(table: Table, first: Ints) -> bool:
    """Whether each row of a pool is a bin of its own."""
    bins = [column.cells.values for column in table.columns if _SAYS_BIN.search(column.name)]
    return lists_bins(table) and len(set(zip(first.tolist(), *bins, strict=True))) == len(first)


def _repeats_the_record(table: Table, first: Ints) -> bool:
    """Whether a part's rows are bins that repeat one demand, and differ in nothing else such as a machine."""
    may_differ = (STOCK, ON_ORDER, *_OF_DEMAND)
    others = [column for column in table.columns if column.name not in may_differ and not _OF_A_BIN.search(column.name)]
    pairs = [(row, first_row) for row, first_row in enumerate(first.tolist()) if row != first_row]
    return (
        _are_bins(table, first)
        and all(column.cells[row] == column.cells[first_row] for column in others for row, first_row in pairs)
        and all(repeated_in_a_pool(table, column, first).all() for column in table.named(*_OF_DEMAND))
    )


def about_counting_twice(table: Table, rows: Flags, key: str, what: str, pool: str | None) -> Diagnostic:
    """The question about rows that look up the same record by `key` as an earlier row, and so count `what` twice."""
    text = f'{table.describe(rows)}: an earlier row has the same "{key}", so the same {what} is counted for each.'
    remedies = [] if pool else [remedy("Give the rows of a part one stock", pool=key)]
    return doubt("counted-twice", text, *remedies, column=key, rows=table.numbers_of(rows))


def stock_of_pools(table: Table, column: Column, listed: Floats, first: Ints, keys: Sequence[str]) -> Floats:
    """For each row, the stock of its whole pool, from the figures `listed` in its rows.

    Different figures are added. A figure that several rows repeat is one shelf, and counts once.
    """
    total = np.bincount(first, listed)[first]
    rows_with_some = np.bincount(first, listed > 0)[first]
    most = np.zeros(len(listed))
    np.maximum.at(most, first, listed)
    is_repeated = total == most[first] * rows_with_some
    are_bins = _are_bins(table, first)
    is_counted_once = is_repeated & (rows_with_some > 1)
    # If every part has the same figure in all its bins, that may be its total.
    differ_by_bin = (listed != listed[first]).any()
    if are_bins and column.name == STOCK and (differ_by_bin or not is_counted_once.any()):
        return np.asarray(total, np.float64)
    is_added = ~is_repeated & (rows_with_some > 1)
    if table.named(DEMAND) and column.header not in table.sheet.lookups and not table.sheet.is_inline:
        # Rows with a demand and a stock of their own, even of 0, may be stores of their own.
        is_added |= (np.bincount(first, column.filled)[first] > 1) & (rows_with_some == 1)
    is_evident = len(np.unique(first[is_counted_once])) >= _ENOUGH_REPEATING_POOLS and not is_added.any()
    for code, rows, reading in (
        ("stock-counted-once", is_counted_once, "the same stock, which is counted once"),
        ("stocks-added", is_added, "stocks, which are added"),
    ):
        if pools := [keys[row] for row in np.unique(first[rows])]:
            text = f"rows of {listing(pools)} give {reading}."
            numbers = table.numbers_of(rows)
            if is_evident:
                table.diagnostics.append(note(code, f"The {text}", column=column.header, rows=numbers))
            else:
                text = f"the {text} If that is wrong, give each part's stock in one row."
                apart = [STOCK_SEPARATELY] if table.named(DEMAND) and not are_bins else []
                table.diagnostics.append(doubt(code, text, *apart, column=column.header, rows=numbers))
    return np.where(is_repeated, most[first], total)


class Pools:
    """The pools of a parts table, with the steps that merge each pool's rows into one.

    `first` has, for each row of the table, the first row of its pool. A row in no pool is its own first.
    """

    def __init__(self, table: Table, listed: Parts, is_pooled: Flags) -> None:
        self._table = table
        self._listed = listed
        rows = np.arange(table.size)
        self.first = np.where(is_pooled, listed.names.lead_rows[listed.stage], rows) if is_pooled.any() else rows
        self.kept = np.flatnonzero(self.first == rows)
        self.part_of_row = (np.cumsum(self.first == rows) - 1)[self.first]

    @property
    def _merges_rows(self) -> bool:
        return len(self.kept) < len(self.first)

    def _total(self, per_row: Floats | Ints | Flags) -> Floats:
        """For each row, the sum over its pool."""
        return np.asarray(np.bincount(self.first, per_row)[self.first], np.float64)

    def with_totals(self) -> Parts:
        """The parts, with each row holding its pool's totals.

        Quantities and demands add, and the rate is the mean per unit.
        """
        parts = self._listed
        failure = self._listed.failure
        if not self._merges_rows:
            return parts
        self._require_one_model()
        quantity = self._total(parts.quantity)
        is_alone = quantity == parts.quantity
        exposure = np.where(is_alone, failure.exposure, self._total(parts.quantity * failure.exposure) / quantity)
        # The first row may be one that never fails, or have no mission.
        given = {name: self._total(rows) > 0 for name, rows in failure.given.items()}
        pools = len(np.unique(self.first[~is_alone]))
        text = f"Pooled: {int((~is_alone).sum()):,} rows share {counted(pools, 'stock')}."
        self._table.diagnostics.append(note("pooled", text, rows=self._table.numbers_of(~is_alone)))
        totalled = replace(
            parts,
            quantity=quantity.astype(np.int64),
            model_of_row=self._models_of_pools(),
            scheduled=self._total(parts.scheduled).astype(np.int64),
            failure=replace(failure, exposure=exposure, given=given, unrated=self._total(~failure.unrated) == 0),
        )
        # A row that takes its model from its pool must be within that model's limits.
        for index, model in enumerate(parts.models):
            rows = ~is_alone & (totalled.model_of_row == index)
            if not rows.any():
                continue
            for conflict in model.conflicts(replace(parts, model_of_row=totalled.model_of_row)):
                self._table.refuse(conflict.code, conflict.rows & rows, conflict.column, conflict.message)
        return totalled

    def _models_of_pools(self) -> Ints:
        """Each row's stage model: the earliest among its pool's, which is the one for lives if any row has a life."""
        earliest = self._listed.model_of_row.copy()
        np.minimum.at(earliest, self.first, self._listed.model_of_row)
        return earliest[self.first]

    def with_stock(self, parts: Parts, pool: str | None) -> Parts:
        """The parts with the spares that are owned or on order. Every design keeps those, and does not pay for them."""
        table = self._table
        if not table.origins(STOCK, ON_ORDER):
            return parts
        stock = self._owned(parts, STOCK, pool) + self._owned(parts, ON_ORDER, pool)
        # Scheduled replacements come off the same shelf.
        kept = parts.quantity + np.maximum(stock - parts.scheduled, 0)
        lowest = np.where(stock > 0, np.maximum(parts.lowest, kept), parts.lowest)
        rows = lowest > parts.highest
        if rows.any():
            text = f"The stock is above max_units or max_spares, and is kept: {table.describe(rows)}."
            table.diagnostics.append(note("stock-above-bound", text, rows=table.numbers_of(rows)))
        return replace(parts, stock=stock, lowest=lowest, highest=np.maximum(parts.highest, lowest))

    def on_order(self, parts: Parts, pool: str | None) -> Ints:
        """For each row of the merged parts, how much of its stock is on order."""
        units = np.zeros(self.part_of_row.max() + 1, np.int64)
        units[self.part_of_row] = self._owned(parts, ON_ORDER, pool)
        return units

    def _owned(self, parts: Parts, name: str, pool: str | None) -> Ints:
        table = self._table
        if not table.origins(name):
            return np.zeros(table.size, np.int64)
        column = table.origins(name)[0]
        listed = table.values(name) * ~repeats_a_lookup(table, column, pool)
        text = 'is a stock of spares, but the row\'s redundancy is not "spares". Leave it blank.'
        aside = [] if column.is_default else [remedy("Leave the column out", columns={name: ""})]
        table.refuse("unsupported", (listed > 0) & ~parts.counts_only_spares, name, text, *aside)
        return stock_of_pools(table, column, listed, self.first, parts.names.parts).astype(np.int64)

    def _require_one_model(self) -> None:
        parts = self._listed
        for name in _MUST_AGREE:
            self.require_agreement(name, self._table.numbers(name))
        for name, column in STAGE_COLUMNS.items():
            if column.kind != "list" and column.agrees_in_a_pool:
                self.require_agreement(name, parts.values[name])
        is_warm = parts.values["dormant"] > 0
        self.require_agreement("dormant times the rate", np.where(is_warm, parts.failure.exposure, 0))
        waits_by_rate = parts.values["dormant_rate"] > 0
        self.require_agreement("mission, for dormant_rate", np.where(waits_by_rate, parts.failure.mission_hours, 0))

    def _differs(self, values: Floats | Ints, tolerance: float = 0) -> Ints:
        return np.flatnonzero(~np.isclose(values, values[self.first], rtol=tolerance, atol=0, equal_nan=True))

    def require_agreement(self, name: str, values: Floats) -> None:
        """Record an error for each row whose value differs from that of its pool's first row.

        `name` is for the message.
        """
        self._refuse(name, self._differs(values, TIE))

    def _refuse(self, name: str, rows: Ints) -> None:
        if rows.size:
            pools = listing(dict.fromkeys(self._listed.names.parts[row] for row in rows))
            firsts = listed_rows(np.unique(self._table.numbers_of(self.first[rows])))
            text = f"{name} differs from its value in {firsts}, in the same pool {pools}."
            text += " Make them equal, or put the rows in different pools."
            self._table.refuse("columns-disagree", rows, None, text, STOCK_SEPARATELY)

    def merged(
        self, parts: Parts, resources: Mapping[str, Resource], wanted: Mapping[str, str]
    ) -> tuple[Parts, dict[str, Resource]]:
        """The parts and the resources with one row for each pool. The rows must agree on each `wanted` resource."""
        if not self._merges_rows:
            return parts, dict(resources)
        kept = self.kept
        place = {row: index for index, row in enumerate(kept.tolist())}
        pooled = replace(
            _rows_of(parts, kept),
            row_numbers=parts.row_numbers[kept],
            names=_names_of(parts.names, kept),
            failure=_rows_of(parts.failure, kept),
            functions={place[row]: function for row, function in parts.functions.items()},
            before_pooling=(self._listed, self.part_of_row),
        )
        return pooled, {name: self._merged(resource, pooled, name in wanted) for name, resource in resources.items()}

    def _merged(self, resource: Resource, pooled: Parts, is_wanted: bool) -> Resource:
        """One resource with a row for each pool. Rows that disagree are an error only if the question uses it."""
        differing = [self._differs(resource.rate)]
        if resource.curve_of_row is not None:
            differing.append(self._differs(resource.curve_of_row))
        curves = list(resource.curves)
        for index, curve in enumerate(curves):
            if isinstance(curve, FormulaCurve):
                uses_it = resource.curve_of_row == index
                differing += [self._differs(np.where(uses_it, values, 0)) for values in curve.columns.values()]
                columns = {name: values[self.kept] for name, values in curve.columns.items()}
                curves[index] = replace(curve, columns=columns)
        rows = np.unique(np.concatenate(differing))
        rate = resource.rate.copy()
        if is_wanted:
            self._refuse(resource.name, rows)
        elif rows.size:
            rate[self.first[rows]] = np.nan
            if resource.adds_up:
                keys = listing(dict.fromkeys(self._listed.names.parts[row] for row in rows))
                text = f"The total of {resource.name} is unknown: the rows of {keys} disagree on it."
                self._table.diagnostics.append(note("total-unknown", text, column=resource.header or None))
        return replace(_rows_of(resource, self.kept), parts=pooled, rate=rate[self.kept], curves=tuple(curves))


def _rows_of(record: Record, rows: Ints) -> Record:
    """A copy of a dataclass with only these rows in each of its arrays, and in each dict of arrays."""
    changes: dict[str, Any] = {}
    for name in (field.name for field in fields(record)):
        value = getattr(record, name)
        if isinstance(value, np.ndarray):
            changes[name] = value[rows]
        elif isinstance(value, dict) and all(isinstance(item, np.ndarray) for item in value.values()):
            changes[name] = {key: item[rows] for key, item in value.items()}
    return replace(record, **changes)


def _names_of(names: Names, rows: Ints) -> Names:
    plain = names.plain and _names_of(names.plain, rows)
    return Names(names.stages, [names.parts[row] for row in rows], names.stage_of_row[rows], names.repeated, plain)
