"""Every column of numbers is accounted for, so a header that relmilp has never seen costs a question and no more.

A column is read, or used by the question, or plainly an amount, an identifier or a date. Otherwise its dimension
decides: a time, a rate or a share could be about failure or supply, and is asked about. Whole numbers are left to
`quantities.py`.
"""

import re
from collections.abc import Iterator

import numpy as np

from relmilp.common.diagnostics import Diagnostic, Remedy, ask, caution, confirmation, doubt, remedy, spelt
from relmilp.common.errors import listing as listed
from relmilp.common.tolerances import PRINTED_ROUNDING, TIE
from relmilp.model.stages import DEFAULT_REDUNDANCY, REDUNDANCIES
from relmilp.model.stages.wear import AGE, SHAPES, WEIBULL_SCALE, WEIBULL_SHAPE
from relmilp.notation.column_spec import Certainty, Column, ColumnSpec, letters_of
from relmilp.notation.headers import identifier, is_label, share_in_words, span_in_words, time_in_words
from relmilp.notation.units import folded
from relmilp.reading.checks.column_dimension import Dimension, dimension_of, is_an_amount, units_in_cells
from relmilp.reading.checks.registry import Found, Listing, table_check
from relmilp.reading.parts.columns import ALL_SOURCES, DEMAND, ON_ORDER, PERIOD, PRICED_PER, SOURCES, STOCK
from relmilp.reading.parts.history import REPLACED_BY_A_HISTORY
from relmilp.reading.parts.rows import idle_columns
from relmilp.reading.table.rows import skip_or_keep
from relmilp.reading.table.table import Table

_CODE = "unknown-column"
_IN_WORDS = {"time": "times", "rate": "rates", "fraction": "shares"}
# Shares and times that every parts list has, and that bear on neither failure nor supply.
_OF_TRADE = re.compile(
    r"(^|_)(margin|contingency|contribution|discount|tax|vat|tolerance|efficiency|payment|warranty)(_|$)"
)
_EVERYDAY_WORDS = ("hot", "warm", "cold", "parallel", "passive")
_SAYS_REDUNDANCY = re.compile(r"r[ei]d[uo]ndan|stand_?by(_type)?$")
_SAYS_WAITING = re.compile(r"(duty|cold|warm)\W*(standby|spare)")
_MOST_KINDS = 12
_OF_SPARES = (ON_ORDER, "order_quantity", "scrap", "variance_to_mean")
_UNITS_OF_A_LEAD_TIME = {"days": "d", "weeks": "w", "months": "month"}
_YEARS = range(1900, 2100)

_LEFT_OUT = r"dn[pif]|(do_)?not_(populate|fit|install)\w*"
_PRICE_UNIT = r"price_unit|preiseinheit|(price_)?per"
#: Columns that the model has no place for: a pattern for the header, and what to do about it.
_WITHOUT_A_PLACE = {
    _LEFT_OUT: "Every row is taken as fitted.",
    r"(.*_)?(proof_?test|test_interval|inspection_interval)(_.*)?": "A failure is taken to be noticed at once.",
    r"fleet(_size)?|rate_factor": "It is a key of the whole problem.",
    _PRICE_UNIT: "Each price is taken as that of one piece.",
}


def _is_a_date(listing: Listing, column: Column) -> bool:
    numbers = listing.table.rough_numbers(column)[column.filled]
    are_years = np.isin(numbers, _YEARS).all() and ("year" in column.name or (not column.unit and (numbers % 10).any()))
    return "date" in column.name.split("_") or bool(are_years)


def _is_a_line_total(listing: Listing, column: Column) -> bool:
    """Whether it is in proportion to the quantity times the rate, as each line's share of the failures is too."""
    table = listing.table
    if not (rates := table.named("failure_rate")) or not (counts := table.named("quantity")):
        return False
    quantity = table.rough_numbers(counts[0])
    totals = table.rough_numbers(rates[0]) * quantity
    rows = totals > 0
    ratios = table.rough_numbers(column)[rows] / totals[rows]
    has_evidence = len(np.unique(quantity[rows])) > 1 and len(np.unique(totals[rows])) > 2
    return has_evidence and bool(np.allclose(ratios, np.median(ratios), PRINTED_ROUNDING, 0))


def _is_confirmed(listing: Listing, column: Column) -> bool:
    entries = {identifier(str(entry)) for entry in listing.keys.confirm}
    return not entries.isdisjoint(map(identifier, (column.header, f"{_CODE}:{column.header}", _CODE)))


def _cannot_count(listing: Listing, spec: ColumnSpec) -> bool:
    """Whether the question has no use for this column, or the user has settled it."""
    table = listing.table
    name = spec.name
    if name in table.mapped or name in idle_columns(listing.keys):
        return True
    if name in _OF_SPARES and not listing.is_spares.any():
        return True
    if name in (AGE, "availability"):
        # At a constant rate an old unit is as good as new; and beside a rate, an availability is a result.
        return not (name == AGE and table.given(*SHAPES).any())
    return bool(listing.keys.history) and name in REPLACED_BY_A_HISTORY


def unknown_numbers(listing: Listing) -> list[Column]:
    """The unread columns of numbers that nothing accounts for yet."""

    def is_accounted_for(column: Column) -> bool:
        named = column.could_be(Certainty.GUESSED)
        is_of_no_use = bool(named) and _cannot_count(listing, named[0])
        is_ours = column.header.startswith("Recommended")
        return is_of_no_use or is_ours or _is_confirmed(listing, column) or _advice_on(column) != ""

    columns = () if listing.table.sheet.is_inline else listing.unread
    return [column for column in columns if _has_figures(column) and not is_accounted_for(column)]


def _has_figures(column: Column) -> bool:
    """Under a header that names a known column, even a few among words such as "TBD"."""
    is_named = any(spec.kind != "text" for spec in column.could_be(Certainty.GUESSED))
    return column.cells.is_mostly_numbers or (is_named and bool(column.has_number.any()))


def is_from_another_sheet(listing: Listing, column: Column) -> bool:
    """Whether its header has its sheet's name in front, since it would have meant something else among the parts'."""
    lookup = listing.table.sheet.lookups.get(column.header)
    return lookup is not None and bool(lookup.renamed_from) and column.header.endswith(f": {lookup.renamed_from}")


@table_check
def unknown_columns(listing: Listing) -> Found:
    """One question for each column that has a likely reading, and one for all the rest."""
    rest: dict[str, Dimension] = {}
    for column in unknown_numbers(listing):
        if is_from_another_sheet(listing, column):
            yield from _about_a_namesake(listing, column)
            continue
        dimension = dimension_of(column) or _dimension_by_range(listing, column)
        resembled = [spec for spec in column.could_be(Certainty.LOOKALIKE) if spec.kind != "text"]
        # "Running hours" may be an age, which would not count, or the time that the row must last.
        is_of_no_use = bool(resembled) and all(_cannot_count(listing, own) and own.name != AGE for own in resembled)
        is_of_no_use |= bool(_OF_TRADE.search(column.name)) and not resembled
        if is_of_no_use or is_an_amount(column) or _is_a_date(listing, column) or _is_a_line_total(listing, column):
            continue
        if readings := list(_readings(listing, column, dimension, resembled)):
            text = f'column "{column.header}" is not read, but looks as if it should be.'
            yield ask(_CODE, text, *readings, confirmation(_CODE, column.header, "Leave it out"), column=column.header)
        elif dimension and not (is_label(column.name) and not dimension_of(column)):
            rest[column.header] = dimension
    if rest:
        yield _about_the_rest(rest)


def _dimension_by_range(listing: Listing, column: Column) -> Dimension | None:
    numbers = listing.table.rough_numbers(column)
    numbers = numbers[~np.isnan(numbers)]
    return "fraction" if ((numbers >= 0) & (numbers <= 1)).all() and (numbers % 1 > 0).any() else None


def _about_the_rest(dimensions: dict[str, Dimension]) -> Diagnostic:
    headers = list(dimensions)
    kinds = " or ".join(dict.fromkeys(_IN_WORDS[own] for own in dimensions.values()))
    subject, them = (
        (f"columns {listed(headers)} hold", "them") if len(headers) > 1 else (f"column {listed(headers)} holds", "it")
    )
    text = f"{subject} {kinds}, which may bear on failure or supply, and relmilp cannot tell how."
    text += f" To use one, say what it is: {spelt(columns={'NAME': headers[0]})}."
    entries = [f"{_CODE}:{header}" if header else _CODE for header in headers]
    return ask(_CODE, text, remedy(f"Leave {them} out", confirm=entries), column=headers[0] or None)


def lacks_a_lead_time(listing: Listing) -> bool:
    return listing.keys.measure.is_long_run and bool(listing.is_spares.any()) and not listing.table.origins("lead_time")


def lacks_a_demand(listing: Listing) -> bool:
    """Whether it is a store's list, with no column that so much as resembles a rate."""
    keys = listing.keys
    if keys.history or not keys.measure.is_long_run or listing.table.origins(*ALL_SOURCES, "availability"):
        return False
    return not any(column.resembles(*SOURCES) for column in listing.unread)


def _readings(
    listing: Listing, column: Column, dimension: Dimension | None, resembled: list[ColumnSpec]
) -> Iterator[Remedy]:
    """Only those whose dimension fits."""
    table = listing.table
    lacking = [name for name, lacks in (("lead_time", lacks_a_lead_time), (DEMAND, lacks_a_demand)) if lacks(listing)]
    specs = (table.schema.specs[name] for name in lacking if not column.could_be(Certainty.GUESSED))
    needed = [spec for spec in specs if spec.kind == dimension]
    # One that the table lacks is the likelier.
    candidates = sorted(dict.fromkeys([*resembled, *needed]), key=lambda spec: _is_there(table, spec))
    for spec in candidates if column.header else ():
        if _cannot_count(listing, spec) or not _fits(listing, column, dimension, spec):
            continue
        if _is_there(table, spec) and not (dimension or spec.name == STOCK):
            continue
        reading = {spec.name: column.header}
        if spec.name == "lead_time" and not (
            column.unit or time_in_words(column.header).unit or units_in_cells(column) - {""}
        ):
            for word, unit in _UNITS_OF_A_LEAD_TIME.items():
                yield remedy(f"Read it as lead_time in {word}", columns=reading, units={spec.name: unit})
        else:
            yield remedy(f"Read it as {spec.name}", columns=reading)


def _is_there(table: Table, spec: ColumnSpec) -> bool:
    return bool(table.origins(*ALL_SOURCES) if spec.name in ALL_SOURCES else table.origins(spec.name))


def _fits(listing: Listing, column: Column, dimension: Dimension | None, spec: ColumnSpec) -> bool:
    numbers = listing.table.rough_numbers(column)
    numbers = numbers[~np.isnan(numbers)]
    if spec.name in ("quantity", "units", "hours", "failures", WEIBULL_SCALE):
        return False  # The first has a check of its own, and the others mean nothing alone.
    if spec.name == WEIBULL_SHAPE and not listing.table.origins(*ALL_SOURCES):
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


def _about_a_namesake(listing: Listing, column: Column) -> Found:
    """A joined column whose header the parts have too, or that may count stock, orders or units fitted."""
    table = listing.table
    lookup = table.sheet.lookups[column.header]
    known = table.schema.likeliest(lookup.renamed_from)
    twins = [own for own in table.columns if identifier(own.header) == identifier(lookup.renamed_from)]
    if (known and known.spec.name == "quantity") or not twins:
        text = f'column "{lookup.renamed_from}" of {lookup.source} counts units, but nothing says which.'
        names = [name for name in (STOCK, ON_ORDER, "quantity") if not table.origins(name) and name not in table.mapped]
        names.sort(key=lambda name: not column.resembles(name))
    elif twins[0].spec is PERIOD:
        text = f"{lookup.source} has other figures for the same periods. Put the year in their headers."
        yield ask("sheet-in-doubt", text, confirmation("sheet-in-doubt", None, "Leave them out"))
        return
    elif (twins[0].spec or twins[0] in listing.decisive) and twins[0].name not in table.mapped:
        text = f'column "{lookup.renamed_from}" of {lookup.source} disagrees with that of the parts.'
        names = [twins[0].name]
    else:
        return
    readings = [remedy(f"Read it as {name}", columns={name: column.header}) for name in names]
    if "quantity" in names and "sheet" in listing.records.found:
        # Then the table that was taken for the parts is only their catalogue.
        bill = column.header.removesuffix(f": {lookup.renamed_from}")
        readings[names.index("quantity")] = remedy("That sheet lists the parts that are fitted", sheet=bill)
    if readings:
        yield ask(_CODE, text, *readings, confirmation(_CODE, column.header, "Leave it out"), column=column.header)


@table_check
def redundancy_not_read(listing: Listing) -> Found:
    table = listing.table
    spec = table.schema.specs["redundancy"]
    kinds = {*REDUNDANCIES, *spec.synonyms}
    for column in () if table.named(spec.name) or spec.name in table.mapped else listing.unread:
        cells = column.cells
        is_named = _SAYS_REDUNDANCY.search(folded(column.name))
        if not column.header or cells.is_mostly_numbers or not (is_named or len(cells.counts) <= _MOST_KINDS):
            continue
        words = {letters_of(str(cell)) for cell in cells.counts} - {""}
        # A status of "Active", or a side that is "hot", says nothing about redundancy.
        is_plain = words <= kinds and words - {DEFAULT_REDUNDANCY, *_EVERYDAY_WORDS}
        if is_plain or (is_named and words != {DEFAULT_REDUNDANCY}) or any(map(_SAYS_WAITING.fullmatch, words)):
            text = f'column "{column.header}" is not read, but holds kinds of redundancy.'
            text += "" if words <= kinds else " To use it, write active, standby or spares in its cells."
            read = [remedy("Read it", columns={spec.name: column.header})] if words <= kinds else []
            yield doubt(_CODE, text, *read, column=column.header)


def _advice_on(column: Column) -> str:
    return next((advice for pattern, advice in _WITHOUT_A_PLACE.items() if re.fullmatch(pattern, column.name)), "")


@table_check
def column_without_a_place(listing: Listing) -> Found:
    keys = listing.keys
    is_given = {"fleet": keys.fleet, "fleet_size": keys.fleet, "rate_factor": keys.rate_factor != 1}
    for column in (column for column in listing.unread if _advice_on(column) and not is_given.get(column.name)):
        changes_nothing = (listing.table.rough_numbers(column)[column.filled] == 1).all() and not dimension_of(column)
        # As text, a hundred is written "C" or "100 PC".
        has_lots = re.fullmatch(_PRICE_UNIT, column.name) and re.search(r"(?m)^C$|00", column.cells.text)
        if re.fullmatch(_LEFT_OUT, column.name) or (
            (has_lots or column.cells.is_mostly_numbers) and not changes_nothing
        ):
            text = f'the model has no place for column "{column.header}". {_advice_on(column)}'
            yield doubt("column-without-a-place", text, *_as_a_key(listing, column), column=column.header)


def _as_a_key(listing: Listing, column: Column) -> Iterator[Remedy]:
    numbers = np.unique(listing.table.rough_numbers(column)[column.filled])
    if column.name.startswith("fleet") and len(numbers) == 1 and numbers[0] % 1 == 0:
        yield remedy(f"Plan for {numbers[0]:,.0f} systems", fleet=int(numbers[0]))
    if column.name.startswith("fleet") and not listing.table.origins("quantity"):
        yield remedy("Read it as the quantity", columns={"quantity": column.header})
    if re.fullmatch(_PRICE_UNIT, column.name) and not (numbers % 1).any():
        yield remedy("Divide each row's prices by it", columns={PRICED_PER: column.header})
    if column.name == "rate_factor" and not listing.table.origins("k_factor"):
        yield remedy("Multiply each row's rate by it", columns={"k_factor": column.header})


@table_check
def slip_in_a_typed_row(listing: Listing) -> Found:
    """Any key of such a row may be a resource, so only one that just misses a column's name stands out."""
    for column in listing.unread if listing.table.sheet.is_inline else ():
        for match in column.matches:
            if match.certainty == Certainty.MISSPELT and not _cannot_count(listing, match.spec):
                text = f'the key "{column.header}" is taken as a resource, and nearly spells {match.spec.name}.'
                read = remedy("Read it as that", columns={match.spec.name: column.header})
                yield caution(_CODE, text, read, column=column.header)


@table_check
def not_fitted(listing: Listing) -> Found:
    """A bill for several variants marks the rows that this one leaves out."""
    table = listing.table
    for column in (own for own in table.columns if not own.spec and own.header not in table.sheet.chosen_by):
        text = column.cells.text.lower()
        if any(word in text for word in ("dn", "not ")) and (rows := column.cells.where(_says_not_fitted)).any():
            numbers = table.numbers_of(rows)
            text = f'{table.describe(rows)}: "{column.header}" says that it is not fitted.'
            if not set(numbers.tolist()) <= set(listing.keys.keep_rows.numbers):
                yield ask("column-without-a-place", text, *skip_or_keep(numbers), rows=numbers)


def _says_not_fitted(cell: object) -> bool:
    return isinstance(cell, str) and bool(re.fullmatch(_LEFT_OUT, identifier(cell)))
