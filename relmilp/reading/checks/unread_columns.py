"""Checks on columns that nothing reads, so that an unfamiliar header leads to a question and never to a wrong answer.

A column of numbers is explained if it is read, is used as a resource, or is plainly an amount, an identifier or a date.
Otherwise its dimension decides: a time, a rate or a share could be about failure or supply, so the user is asked.
Columns of whole numbers are left to `quantities.py`.
"""

import re
from collections.abc import Iterator

import numpy as np

from relmilp.common.diagnostics import Diagnostic, Remedy, ask, caution, confirmation, doubt, key_text, remedy
from relmilp.common.errors import listing
from relmilp.common.tolerances import PRINTED_ROUNDING, TIE
from relmilp.model.stages import DEFAULT_REDUNDANCY, REDUNDANCIES
from relmilp.model.stages.shared_columns.wear import AGE, SHAPES, WEIBULL_SCALE, WEIBULL_SHAPE
from relmilp.notation.column_spec import Certainty, Column, ColumnSpec, letters_of
from relmilp.notation.headers import TIME_IN_USE, identifier, is_label, share_in_words, span_in_words, time_in_words
from relmilp.notation.units import folded
from relmilp.reading.checks.column_dimension import Dimension, dimension_of, is_an_amount, units_in_cells
from relmilp.reading.checks.registry import Findings, TableData, table_check
from relmilp.reading.parts.columns import ALL_SOURCES, DEMAND, ON_ORDER, PERIOD, PRICED_PER, SOURCES, STOCK
from relmilp.reading.parts.history import REPLACED_BY_A_HISTORY
from relmilp.reading.parts.row_selection import idle_columns
from relmilp.reading.table.rows import skip_or_keep
from relmilp.reading.table.table import Table

_CODE = "unknown-column"
_PLURALS = {"time": "times", "rate": "rates", "fraction": "shares"}
# Shares and times that every parts list has, and that bear on neither failure nor supply.
_COMMERCIAL_TERMS = re.compile(
    r"(^|_)(margin|contingency|contribution|discount|tax|vat|tolerance|efficiency|payment|warranty)(_|$)"
)
_EVERYDAY_WORDS = ("hot", "warm", "cold", "parallel", "passive")
_SAYS_REDUNDANCY = re.compile(r"r[ei]d[uo]ndan|stand_?by(_type)?$")
_SAYS_WAITING = re.compile(r"(duty|cold|warm)\W*(standby|spare)")
_MOST_KINDS = 12
_COLUMNS_FOR_SPARES = (ON_ORDER, "order_quantity", "scrap", "variance_to_mean")
_UNITS_OF_A_LEAD_TIME = {"days": "d", "weeks": "w", "months": "month"}
_YEARS = range(1900, 2100)

_NOT_FITTED = r"dn[pif]|(do_)?not_(populate|fit|install)\w*"
_PRICE_UNIT = r"price_unit|preiseinheit|(price_)?per"
#: Columns that the model does not support: a pattern for the header, and what happens without the column.
_UNSUPPORTED_COLUMNS = {
    _NOT_FITTED: "Every row is taken as fitted.",
    r"(.*_)?(proof_?test|test_interval|inspection_interval)(_.*)?": "A failure is taken to be noticed at once.",
    r"fleet(_size)?|rate_factor": "It is given once, for the whole problem.",
    _PRICE_UNIT: "Each price is taken to be for one piece.",
}


def _is_a_date(data: TableData, column: Column) -> bool:
    numbers = data.table.rough_numbers(column)[column.filled]
    are_years = np.isin(numbers, _YEARS).all() and ("year" in column.name or (not column.unit and (numbers % 10).any()))
    return "date" in column.name.split("_") or bool(are_years)


def _is_a_line_total(data: TableData, column: Column) -> bool:
    """Whether the column is proportional to quantity times failure rate, as a line's total rate or its share is."""
    table = data.table
    rates = table.named("failure_rate")
    counts = table.named("quantity")
    if not rates or not counts:
        return False
    quantity = table.rough_numbers(counts[0])
    totals = table.rough_numbers(rates[0]) * quantity
    rows = totals > 0
    ratios = table.rough_numbers(column)[rows] / totals[rows]
    has_evidence = len(np.unique(quantity[rows])) > 1 and len(np.unique(totals[rows])) > 2
    return has_evidence and bool(np.allclose(ratios, np.median(ratios), PRINTED_ROUNDING, 0))


def _is_confirmed(data: TableData, column: Column) -> bool:
    entries = {identifier(str(entry)) for entry in data.keys.confirm}
    return not entries.isdisjoint(map(identifier, (column.header, f"{_CODE}:{column.header}", _CODE)))


def _is_irrelevant(data: TableData, spec: ColumnSpec) -> bool:
    """Whether this known column could not affect the problem, or the user has already mapped it."""
    table = data.table
    name = spec.name
    if name in table.mapped or name in idle_columns(data.keys):
        return True
    if name in _COLUMNS_FOR_SPARES and not data.is_spares.any():
        return True
    if name in (AGE, "availability"):
        # At a constant rate an old unit is as good as new; and beside a rate, an availability is a result.
        return not (name == AGE and table.given(*SHAPES).any())
    return bool(data.keys.history) and name in REPLACED_BY_A_HISTORY


def unexplained_columns(data: TableData) -> list[Column]:
    """The unread columns of numbers that could affect the problem, and that the user has not confirmed."""

    def is_explained(column: Column) -> bool:
        named = column.could_be(Certainty.GUESSED)
        is_irrelevant = bool(named) and _is_irrelevant(data, named[0])
        is_written_by_relmilp = column.header.startswith("Recommended")
        return is_irrelevant or is_written_by_relmilp or _is_confirmed(data, column) or _advice_on(column) != ""

    columns = () if data.table.sheet.is_inline else data.unread
    return [column for column in columns if _has_figures(column) and not is_explained(column)]


def _has_figures(column: Column) -> bool:
    """Whether the column is mostly numbers. If its header names a known column, one number among "TBD"s is enough."""
    is_named = any(spec.kind != "text" for spec in column.could_be(Certainty.GUESSED))
    return column.cells.is_mostly_numbers or (is_named and bool(column.has_number.any()))


def is_renamed_by_a_join(data: TableData, column: Column) -> bool:
    """Whether a join put the sheet's name before this column's header, to avoid a clash in the parts table."""
    lookup = data.table.sheet.lookups.get(column.header)
    return lookup is not None and bool(lookup.renamed_from) and column.header.endswith(f": {lookup.renamed_from}")


@table_check
def unknown_columns(data: TableData) -> Findings:
    """Ask about unexplained columns: one question for each that has a likely reading, and one for all the rest."""
    rest: dict[str, Dimension] = {}
    for column in unexplained_columns(data):
        if is_renamed_by_a_join(data, column):
            yield from _about_a_renamed_column(data, column)
            continue
        dimension = dimension_of(column) or _dimension_by_range(data, column)
        resembled = [spec for spec in column.could_be(Certainty.LOOKALIKE) if spec.kind != "text"]
        # "Running hours" may be an age, which would not count, or the time that the row must last.
        is_irrelevant = bool(resembled) and all(_is_irrelevant(data, spec) and spec.name != AGE for spec in resembled)
        is_irrelevant |= bool(_COMMERCIAL_TERMS.search(column.name)) and not resembled
        if is_irrelevant or is_an_amount(column) or _is_a_date(data, column) or _is_a_line_total(data, column):
            continue
        if readings := list(_readings(data, column, dimension, resembled)):
            text = f'column "{column.header}" is not read, but looks as if it should be.'
            yield ask(_CODE, text, *readings, confirmation(_CODE, column.header, "Leave it out"), column=column.header)
        elif dimension and not (is_label(column.name) and not dimension_of(column)):
            rest[column.header] = dimension
    if rest:
        yield _about_unexplained_columns(rest)


def _dimension_by_range(data: TableData, column: Column) -> Dimension | None:
    numbers = data.table.rough_numbers(column)
    numbers = numbers[~np.isnan(numbers)]
    return "fraction" if ((numbers >= 0) & (numbers <= 1)).all() and (numbers % 1 > 0).any() else None


def _about_unexplained_columns(dimensions: dict[str, Dimension]) -> Diagnostic:
    headers = list(dimensions)
    kinds = " or ".join(dict.fromkeys(_PLURALS[dimension] for dimension in dimensions.values()))
    text = f"{columns_hold(headers)} {kinds}, which may affect failures or supply, but relmilp cannot tell how."
    text += f" To use a column, say what it is: {key_text(columns={'NAME': headers[0]})}."
    entries = [f"{_CODE}:{header}" if header else _CODE for header in headers]
    label = "Leave them out" if len(headers) > 1 else "Leave it out"
    return ask(_CODE, text, remedy(label, confirm=entries), column=headers[0] or None)


def columns_hold(headers: list[str]) -> str:
    """The start of a sentence about these headers: 'column "A" holds' or 'columns "A", "B" hold'."""
    return f"column {listing(headers)} holds" if len(headers) == 1 else f"columns {listing(headers)} hold"


def lacks_a_lead_time(data: TableData) -> bool:
    """Whether the problem stocks spares under a long-run measure, but no column or default gives a lead time."""
    return data.keys.measure.is_long_run and bool(data.is_spares.any()) and not data.table.origins("lead_time")


def lacks_a_demand(data: TableData) -> bool:
    """Whether a long-run problem has no history, demand or failure rate, and no column that even resembles one."""
    keys = data.keys
    if keys.history or not keys.measure.is_long_run or data.table.origins(*ALL_SOURCES, "availability"):
        return False
    return not any(column.resembles(*SOURCES) for column in data.unread)


def _readings(
    data: TableData, column: Column, dimension: Dimension | None, resembled: list[ColumnSpec]
) -> Iterator[Remedy]:
    """The remedies that read this column as a known one whose dimension fits, the likeliest first."""
    if not column.header:
        return
    table = data.table
    lacking = [name for name, lacks in (("lead_time", lacks_a_lead_time), (DEMAND, lacks_a_demand)) if lacks(data)]
    specs = (table.schema.specs[name] for name in lacking if not column.could_be(Certainty.GUESSED))
    needed = [spec for spec in specs if spec.kind == dimension]
    if TIME_IN_USE.search(column.header):
        # Removals per flying hour are one unit's rate. A demand is the whole fleet's, by the calendar.
        rate = table.schema.specs["failure_rate"]
        resembled, needed = ([rate if spec.name == DEMAND else spec for spec in group] for group in (resembled, needed))
    # A column that the table lacks is the likelier reading.
    candidates = sorted(dict.fromkeys([*resembled, *needed]), key=lambda spec: _is_present(table, spec))
    for spec in candidates:
        if _is_irrelevant(data, spec) or not _fits(data, column, dimension, spec):
            continue
        if _is_present(table, spec) and not (dimension or spec.name == STOCK):
            continue
        reading = {spec.name: column.header}
        if spec.name == "lead_time" and not _has_a_unit(column):
            for word, unit in _UNITS_OF_A_LEAD_TIME.items():
                yield remedy(f"Read it as lead_time in {word}", columns=reading, units={spec.name: unit})
        else:
            yield remedy(f"Read it as {spec.name}", columns=reading)


def _has_a_unit(column: Column) -> bool:
    return bool(column.unit or time_in_words(column.header).unit or units_in_cells(column) - {""})


def _is_present(table: Table, spec: ColumnSpec) -> bool:
    return bool(table.origins(*ALL_SOURCES) if spec.name in ALL_SOURCES else table.origins(spec.name))


def _fits(data: TableData, column: Column, dimension: Dimension | None, spec: ColumnSpec) -> bool:
    """Whether the column's dimension and numbers suit the known column `spec`."""
    numbers = data.table.rough_numbers(column)
    numbers = numbers[~np.isnan(numbers)]
    if spec.name in ("quantity", "units", "hours", "failures", WEIBULL_SCALE):
        return False  # The first has a check of its own, and the others mean nothing alone.
    if spec.name == WEIBULL_SHAPE and not data.table.origins(*ALL_SOURCES):
        return False
    if spec.kind == "count":
        return dimension is None and not (numbers % 1).any()
    if spec.kind == "fraction":
        is_per_cent = "%" in column.header or "%" in units_in_cells(column)
        scale = 0.01 if is_per_cent else spec.factor(share_in_words(column.header)) or 1
        return dimension in (None, "fraction", "rate") and bool((numbers * scale <= 1 + TIE).all())
    if spec.kind == "factor":
        return dimension in (None, "fraction")
    # Small numbers with no unit may be shares or rates, and "Usage (12 months)" is a total over a span.
    is_open = dimension_of(column) is None or (spec.takes_spans and bool(span_in_words(column.header).unit))
    return is_open or dimension == spec.kind


def _about_a_renamed_column(data: TableData, column: Column) -> Findings:
    """Ask about a joined column whose header the parts table also has, or that counts units of an unknown kind."""
    table = data.table
    lookup = table.sheet.lookups[column.header]
    known = table.schema.likeliest(lookup.renamed_from)
    twins = [other for other in table.columns if identifier(other.header) == identifier(lookup.renamed_from)]
    if (known and known.spec.name == "quantity") or not twins:
        text = f'column "{lookup.renamed_from}" of {lookup.source} counts units, but does not say whether they are'
        text += " in stock, on order or fitted."
        names = [name for name in (STOCK, ON_ORDER, "quantity") if not table.origins(name) and name not in table.mapped]
        names.sort(key=lambda name: not column.resembles(name))
    elif twins[0].spec is PERIOD:
        text = f"{lookup.source} has different figures for the same periods. Add the year to their headers."
        yield ask("sheet-in-doubt", text, confirmation("sheet-in-doubt", None, "Leave them out"))
        return
    elif (twins[0].spec or twins[0] in data.decisive) and twins[0].name not in table.mapped:
        text = f'column "{lookup.renamed_from}" of {lookup.source} disagrees with the same column of the parts table.'
        names = [twins[0].name]
    else:
        return
    readings = [remedy(f"Read it as {name}", columns={name: column.header}) for name in names]
    if "quantity" in names and "sheet" in data.records.inferred_keys:
        # Then the table that was taken for the parts is only their catalogue.
        bill = column.header.removesuffix(f": {lookup.renamed_from}")
        readings[names.index("quantity")] = remedy("Use that sheet as the list of fitted parts", sheet=bill)
    if readings:
        yield ask(_CODE, text, *readings, confirmation(_CODE, column.header, "Leave it out"), column=column.header)


@table_check
def redundancy_not_read(data: TableData) -> Findings:
    """Ask about an unread column of text that holds kinds of redundancy, such as "standby"."""
    table = data.table
    spec = table.schema.specs["redundancy"]
    kinds = {*REDUNDANCIES, *spec.synonyms}
    if table.named(spec.name) or spec.name in table.mapped:
        return
    for column in data.unread:
        cells = column.cells
        is_named = _SAYS_REDUNDANCY.search(folded(column.name))
        if not column.header or cells.is_mostly_numbers or not (is_named or len(cells.counts) <= _MOST_KINDS):
            continue
        words = {letters_of(str(cell)) for cell in cells.counts} - {""}
        # A status of "Active", or a side that is "hot", says nothing about redundancy.
        is_plain = words <= kinds and words - {DEFAULT_REDUNDANCY, *_EVERYDAY_WORDS}
        if is_plain or (is_named and words != {DEFAULT_REDUNDANCY}) or any(map(_SAYS_WAITING.fullmatch, words)):
            text = f'column "{column.header}" is not read, but holds kinds of redundancy.'
            read = []
            if words <= kinds:
                read.append(remedy("Read it as redundancy", columns={spec.name: column.header}))
            else:
                text += " To use it, write active, standby or spares in its cells."
            yield doubt(_CODE, text, *read, column=column.header)


def _advice_on(column: Column) -> str:
    return next((advice for pattern, advice in _UNSUPPORTED_COLUMNS.items() if re.fullmatch(pattern, column.name)), "")


@table_check
def unsupported_column(data: TableData) -> Findings:
    """Ask about a column that matters but is not supported, such as a fleet size or a proof-test interval."""
    keys = data.keys
    is_given = {"fleet": keys.fleet, "fleet_size": keys.fleet, "rate_factor": keys.rate_factor != 1}
    for column in (column for column in data.unread if _advice_on(column) and not is_given.get(column.name)):
        changes_nothing = (data.table.rough_numbers(column)[column.filled] == 1).all() and not dimension_of(column)
        # As text, a hundred is written "C" or "100 PC".
        has_lots = re.fullmatch(_PRICE_UNIT, column.name) and re.search(r"(?m)^C$|00", column.cells.text)
        has_figures = has_lots or column.cells.is_mostly_numbers
        if re.fullmatch(_NOT_FITTED, column.name) or (has_figures and not changes_nothing):
            text = f'the model does not use column "{column.header}". {_advice_on(column)}'
            yield doubt("column-without-a-place", text, *_ways_to_use(data, column), column=column.header)


def _ways_to_use(data: TableData, column: Column) -> Iterator[Remedy]:
    numbers = np.unique(data.table.rough_numbers(column)[column.filled])
    if column.name.startswith("fleet") and len(numbers) == 1 and numbers[0] % 1 == 0:
        yield remedy(f"Plan for {numbers[0]:,.0f} systems", fleet=int(numbers[0]))
    if column.name.startswith("fleet") and not data.table.origins("quantity"):
        yield remedy("Read it as the quantity", columns={"quantity": column.header})
    if re.fullmatch(_PRICE_UNIT, column.name) and not (numbers % 1).any():
        yield remedy("Divide each row's prices by it", columns={PRICED_PER: column.header})
    if column.name == "rate_factor" and not data.table.origins("k_factor"):
        yield remedy("Multiply each row's rate by it", columns={"k_factor": column.header})


@table_check
def misspelt_key_in_a_typed_row(data: TableData) -> Findings:
    """Warn of a key in a typed row that nearly spells a known column. Any other unknown key is simply a resource."""
    if not data.table.sheet.is_inline:
        return
    for column in data.unread:
        for match in column.matches:
            if match.certainty == Certainty.MISSPELT and not _is_irrelevant(data, match.spec):
                text = f'the key "{column.header}" is taken as a resource, but may be {match.spec.name} misspelt.'
                read = remedy(f"Read it as {match.spec.name}", columns={match.spec.name: column.header})
                yield caution(_CODE, text, read, column=column.header)


@table_check
def not_fitted(data: TableData) -> Findings:
    """Ask about rows marked "DNP" or "not fitted", as in a bill of materials that covers several variants."""
    table = data.table
    for column in table.columns:
        if column.spec or column.header in table.sheet.chosen_by:
            continue
        words = column.cells.text.lower()
        if "dn" not in words and "not " not in words:
            continue
        rows = column.cells.where(_says_not_fitted)
        numbers = table.numbers_of(rows)
        if set(numbers.tolist()) - set(data.keys.keep_rows.numbers):
            text = f'{table.describe(rows)}: "{column.header}" says that the part is not fitted.'
            yield ask("column-without-a-place", text, *skip_or_keep(numbers), rows=numbers)


def _says_not_fitted(cell: object) -> bool:
    return isinstance(cell, str) and bool(re.fullmatch(_NOT_FITTED, identifier(cell)))
