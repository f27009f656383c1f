"""Checks on whole numbers: how many units each row needs and how many are in stock, which tables most often hide."""

import re

import numpy as np

from relmilp.common.arrays import Flags
from relmilp.common.diagnostics import ask, doubt, remedy, spelt
from relmilp.common.errors import listing as listed
from relmilp.common.tolerances import PRINTED_ROUNDING
from relmilp.notation.column_spec import Certainty, Column
from relmilp.notation.headers import identifier, is_label
from relmilp.notation.numbers import rough_amount
from relmilp.notation.units import counts_pieces, folded
from relmilp.notation.values import Omitted
from relmilp.reading.checks.column_dimension import dimension_of, is_an_amount
from relmilp.reading.checks.registry import Found, Listing, check, table_check
from relmilp.reading.checks.unread_columns import (
    is_from_another_sheet,
    lacks_a_demand,
    lacks_a_lead_time,
    unknown_numbers,
)
from relmilp.reading.parts.columns import DEMAND, MODE_LISTS, STOCK
from relmilp.reading.problem import ProblemData
from relmilp.reading.table.rows import skip_or_keep
from relmilp.reading.table.table import at_its_word

# "No." over 1, 2, 3 numbers the rows, and over 2, 6, 1 it counts the units.
_NUMBER_OR_COUNT = re.compile(r"(^|_)(no|nr|n|num|number|item|pos|position)$|^(no|nr)_|^$")
_NO_COUNT = re.compile(
    r"(^|_)(year|date|level|lvl|page|sheet|zone|class|category|priority|criticality|severity|occurrence|detection"
    r"|rpn|trl|pack|crew|temp|temperature|voltage|drawing|material|safety|reorder|rop|ata|cage"
    r"|(min|max)(im\w+|lev\w*|qty)?|(melde|mindest|hochst)bestand"
    r"|(part|serial|drawing|item|find|model)_(no|nr|number))(_|$)"
)
_SAYS_HELD_OR_NEEDED = re.compile(r"(^|_)(req\w*|need\w*|work\w*|running|duty|avail\w*|balance|current|free)(_|$)")
_NOT_FITTED = re.compile(r"hand|stock|spare|order|pack|buy|purchas|avail|receiv|issued|fail|bestand|lager")
_SUMS_A_HISTORY = re.compile(r"(^|_)(totaa?l|sum|summe|average|avg|mean|ytd)(_|$)")
_OF_A_PURCHASE = re.compile(r"(^|_)(pack|box|min|max|minimum|maximum|safety|reorder)(_|$)")
_MULTIPLIES = re.compile(r"(no|number)_(of_)?(assys|assemblies)")
_SAYS_EXTRA = re.compile(r"stand_?by|redundant")
_SAYS_TOTAL = re.compile(r"(?<![a-z])(total|ext|extended|gesamt\w*|qty|quantity)(?![a-z])|^nλ")
_COUNT_IN_A_NAME = re.compile(r"(?m)^[2-9]\d* ?[x×] \D|\((?:[x×] ?[2-9]\d*|[2-9]\d* ?(?:off|[x×]))\)")
_ONE_EACH = remedy("Take 1 unit for each row", defaults={"quantity": 1})
# Numbers this large are codes, such as those of drawings.
_LEAST_CODE = 100_000
# So is one that every row has, such as that of the plant.
_LEAST_SHARED_CODE = 1000
_MOST_OFFERED = 4


def _counts_matter(listing: Listing) -> Flags:
    """A demand is the whole fleet's already, so its row's quantity matters only to an availability."""
    table = listing.table
    has_a_demand = table.given(DEMAND) | (bool(listing.keys.history) or lacks_a_demand(listing))
    is_by_demand = has_a_demand & (not listing.keys.measure.counts_downtime)
    return ~table.given("units", *MODE_LISTS) & ~is_by_demand


def _lacks(listing: Listing, name: str) -> bool:
    return not listing.table.origins(name) and name not in listing.table.mapped


def _counts(listing: Listing) -> list[Column]:
    """The unread columns of whole numbers that nothing explains. Any language may head them, so the cells decide."""
    columns = (column for column in unknown_numbers(listing) if not is_from_another_sheet(listing, column))
    return [column for column in columns if _holds_counts(listing, column)]


def _holds_counts(listing: Listing, column: Column) -> bool:
    suffixes = {amount.suffix for shape in column.cells.shapes if (amount := rough_amount(shape))}
    numbers = listing.table.rough_numbers(column)
    numbers = numbers[~np.isnan(numbers)]
    is_named = column.resembles("quantity")
    is_whole = (numbers >= 0) & (numbers % 1 == 0)
    if not numbers.any() or is_whole.mean() < (0.5 if is_named else 0.9):
        return False
    if is_named:
        # Where nothing is bought, "Min qty" is the number that must work.
        return not (_OF_A_PURCHASE.search(column.name) and listing.is_spares.any())
    # In "Duty units (N)", that is the symbol of a quantity, and no force.
    is_measured = is_an_amount(column) and column.unit not in listing.table.schema.specs["quantity"].symbols.split()
    has_a_unit = dimension_of(column) or is_measured or not all(not s or counts_pieces(s) for s in suffixes)
    name = identifier(folded(column.header))
    is_one_code = numbers.min() == numbers.max() >= _LEAST_SHARED_CODE and len(numbers) > 2
    is_a_code = numbers.min() >= _LEAST_CODE or is_one_code or re.search(r"(?m)^00\d+$", column.cells.text)
    if has_a_unit or is_a_code or _says_no_count(name) or (listing.records.periods and _SUMS_A_HISTORY.search(name)):
        return False
    is_distinct = len(np.unique(numbers)) == len(numbers) > 1
    steps = np.diff(np.sort(numbers))
    is_a_counter = is_distinct and (steps == steps[0]).all()
    if _NUMBER_OR_COUNT.search(name):
        is_rising = (np.diff(numbers) > 0).all()
        return not (is_distinct and (is_rising or (is_a_counter and len(numbers) > 3))) and numbers.min() < 1000
    return not (is_label(_subject_of(name)) or (is_a_counter and len(numbers) > 4))


def _subject_of(name: str) -> str:
    """Without what it is counted by: "pumps" for "pumps_per_line"."""
    return re.split(r"_(?:per|in|at|on|for|pro|je|par|por)_", name)[0]


def _says_no_count(name: str) -> bool:
    is_money = name.endswith("_value")
    return is_money or (bool(_NO_COUNT.search(_subject_of(name))) and not _SAYS_HELD_OR_NEEDED.search(name))


def _may_be_fitted(listing: Listing, column: Column) -> bool:
    are_all_one = (listing.table.rough_numbers(column)[column.filled] == 1).all()
    return not are_all_one and not _NOT_FITTED.search(identifier(folded(column.header)))


def _subject(columns: list[Column]) -> str:
    headers = [column.header for column in columns if column.header]
    if not headers:
        return "a column with no header holds"
    return f"column {listed(headers)} holds" if len(headers) == 1 else f"columns {listed(headers)} hold"


def _may_be_the_quantity(listing: Listing) -> list[Column]:
    if not (_lacks(listing, "quantity") and _counts_matter(listing).any()):
        return []
    columns = [column for column in _counts(listing) if _may_be_fitted(listing, column)]
    return sorted(columns, key=lambda column: not column.resembles("quantity"))


def _may_be_the_stock(listing: Listing) -> list[Column]:
    if not (_lacks(listing, STOCK) and listing.is_spares.any()) or listing.keys.sites:
        return []
    table = listing.table
    # One that resembles a known column has a question of its own.
    columns = [c for c in _counts(listing) if all(spec.name == "quantity" for spec in c.could_be(Certainty.LOOKALIKE))]
    if not (_counts_matter(listing).any() or listing.records.key_headers):
        # In a list of stores, a plain "Qty" is as likely to be on the shelf as fitted.
        columns += [c for c in table.named("quantity") if c.certainty != Certainty.GIVEN and not table.sheet.is_inline]
    elif table.named("quantity"):
        columns = [c for c in columns if not (c.resembles("quantity") and _may_be_fitted(listing, c))]
    return sorted(columns, key=lambda column: not _NOT_FITTED.search(column.name))


@table_check
def counts_not_found(listing: Listing) -> Found:
    quantities = _may_be_the_quantity(listing)
    stocks = _may_be_the_stock(listing)
    as_quantity = [
        remedy(f'Read "{c.header}" as the quantity', columns={"quantity": c.header}) for c in quantities if c.header
    ]
    as_stock = [remedy(f'Read "{c.header}" as the stock', stock=c.header) for c in stocks if c.header]
    if len(quantities) == 1 and quantities == stocks:
        text = f"no header gives the quantity that must work, or the stock, but {_subject(stocks)} whole numbers."
        neither = remedy("Take 1 unit for each row, and no stock", defaults={"quantity": 1}, stock="")
        yield ask("quantity-not-found", text, *as_quantity, *as_stock, neither, column=stocks[0].header or None)
        return
    if quantities:
        text = f"no header gives the quantity that must work, but {_subject(quantities)} whole numbers."
        answers = *as_quantity[:_MOST_OFFERED], _ONE_EACH
        yield ask("quantity-not-found", text, *answers, column=quantities[0].header or None)
    if stocks:
        text = f"no header gives the spares in stock, but {_subject(stocks)} whole numbers."
        if len(stocks) > 1:
            text += " If the stock is in several of them, add a column with their sum."
            text += f" If one is on order, give {spelt(on_order='HEADER')} too."
        answers = *as_stock[:_MOST_OFFERED], remedy("Start from empty shelves", stock="")
        yield ask("stock-not-found", text, *answers, column=stocks[0].header or None)


@table_check
def supply_not_found(listing: Listing) -> Found:
    """A store needs a demand and a lead time. A column that is plainly of rates or of times has its own question."""
    unknown = [column for column in unknown_numbers(listing) if not is_an_amount(column)]
    dimensions = set(map(dimension_of, unknown))
    if lacks_a_lead_time(listing) and "time" not in dimensions:
        yield from _about_a_lack(listing, "lead_time", _counts(listing))
    if lacks_a_demand(listing) and "rate" not in dimensions and not any(own.resembles(DEMAND) for own in unknown):
        plain = (own for own in unknown if not (dimension_of(own) or _says_no_count(own.name)))
        means = [own for own in plain if np.nansum(listing.table.rough_numbers(own) % 1)]
        yield from _about_a_lack(listing, DEMAND, [*means, *_counts(listing)])


def _about_a_lack(listing: Listing, name: str, offers: list[Column]) -> Found:
    columns = [own for own in dict.fromkeys(offers) if own.header and not own.could_be(Certainty.LOOKALIKE)]
    what = name.replace("_", " ")
    answers = [remedy(f'Read "{own.header}" as the {what}', columns={name: own.header}) for own in columns]
    # Numbers with no header show that the headers were misread, and then none of them can be trusted.
    if answers and all(own.header for own in offers):
        text = f"no header gives the {what}, but {_subject(columns)} numbers."
        yield ask("unknown-column", text, *answers[:_MOST_OFFERED], column=columns[0].header)


@table_check
def quantity_in_a_name(listing: Listing) -> Found:
    table = listing.table
    for column in table.named("part") if _lacks(listing, "quantity") and _counts_matter(listing).any() else ():
        text = column.cells.text
        if any(sign in text for sign in ("x", "×", "off")) and _COUNT_IN_A_NAME.search(text):
            rows = column.cells.where(lambda cell: _COUNT_IN_A_NAME.search(str(cell)))
            text = f"{table.describe(rows)}: the name holds a count, and no column does. Add a quantity column."
            yield at_its_word(table, ask("quantity-in-a-name", text, _ONE_EACH, rows=table.numbers_of(rows)))


def _quantity_read_unasked(listing: Listing) -> list[Column]:
    """Its column, if it matters and the user has not named it."""
    table = listing.table
    return [] if "quantity" in table.mapped or not _counts_matter(listing).any() else table.named("quantity")[:1]


@table_check
def two_quantities(listing: Listing) -> Found:
    """Such as the quantity in the whole system, beside that in one assembly."""
    for used in _quantity_read_unasked(listing):
        others = (c for c in _counts(listing) if c.resembles("quantity") or _MULTIPLIES.fullmatch(c.name))
        if headers := [c.header for c in others if _may_be_fitted(listing, c) and c.cells.values != used.cells.values]:
            text = f'both "{used.header}" and {listed(headers)} count units. Which is for the whole system?'
            choices = (remedy(f'Take "{own}"', columns={"quantity": own}) for own in (used.header, *headers[:2]))
            yield ask("two-quantities", text, *choices, column=used.header)


@table_check
def quantity_with_its_standby(listing: Listing) -> Found:
    for used in _quantity_read_unasked(listing):
        extras = (own for own in _counts(listing) if _SAYS_EXTRA.search(own.name))
        for column in () if "req" in used.header.lower() else extras:
            text = f'"{used.header}" may include the units in "{column.header}". Give only those that must work.'
            yield ask("two-quantities", text, remedy("It has only those", columns={"quantity": used.header}))


@table_check
def quantity_blank(listing: Listing) -> Found:
    table = listing.table
    for column in table.named("quantity")[:1]:
        is_blank = ~table.given("quantity") & _counts_matter(listing)
        if listing.keys.skip_unrated:
            is_blank &= table.given(*table.schema.with_role("source"))
        if rows := [row for row in np.flatnonzero(is_blank).tolist() if not isinstance(column.cells[row], Omitted)]:
            text = f'{table.describe(rows)}: column "{column.header}" is blank. Fill it in.'
            numbers = table.numbers_of(rows)
            yield ask("quantity-blank", text, _ONE_EACH, skip_or_keep(numbers)[0], column=column.header, rows=numbers)


@check
def total_as_unit_amount(problem: ProblemData) -> Found:
    parts = problem.listed
    for column in problem.table.columns if (parts.quantity[~parts.is_fixed] > 1).any() else ():
        is_per_unit = column in problem.decisive or (column.spec and column.name in ("mtbf", "failure_rate"))
        if is_per_unit and _SAYS_TOTAL.search(folded(column.header)):
            text = f'column "{column.header}" sounds like a total, and would be read as the amount for one unit.'
            yield at_its_word(problem.table, doubt("total-as-unit-amount", text, column=column.header))


@table_check
def rate_of_the_whole_row(listing: Listing) -> Found:
    """A prediction gives each line's MTBF beside one unit's rate. Their product is then 1 over the quantity."""
    table = listing.table
    if not (mtbfs := table.named("mtbf")) or not (counts := table.named("quantity")) or table.named("failure_rate"):
        return
    quantity = table.rough_numbers(counts[0])
    for column in (own for own in listing.unread if own.resembles("failure_rate")):
        product = table.rough_numbers(column) * table.rough_numbers(mtbfs[0]) * quantity
        rows = product > 0
        if len(np.unique(quantity[rows])) > 1 and np.allclose(product[rows] / product[rows][0], 1, PRINTED_ROUNDING):
            text = f'"{mtbfs[0].header}" is for all the units of a row, and "{column.header}" is for one.'
            rate = remedy("Read the rate in its place", columns={"mtbf": "", "failure_rate": column.header})
            yield doubt("total-as-unit-amount", text, rate, column=mtbfs[0].header)
