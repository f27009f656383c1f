"""Checks on columns of whole numbers, which may hold the quantity that must work or the stock under another header."""

import re

import numpy as np

from relmilp.common.arrays import Flags
from relmilp.common.diagnostics import ask, confirmation, doubt, key_text, remedy
from relmilp.common.errors import listing
from relmilp.common.tolerances import PRINTED_ROUNDING
from relmilp.notation.cell_types import Omitted
from relmilp.notation.column_spec import Certainty, Column
from relmilp.notation.headers import identifier, is_label
from relmilp.notation.units import folded, is_a_unit_of_count
from relmilp.reading.checks.column_dimension import dimension_of, is_an_amount
from relmilp.reading.checks.registry import Findings, TableData, check, table_check
from relmilp.reading.checks.unread_columns import (
    columns_hold,
    is_renamed_by_a_join,
    lacks_a_demand,
    lacks_a_lead_time,
    unexplained_columns,
)
from relmilp.reading.parts.columns import DEMAND, MODE_LISTS, ON_ORDER, STOCK
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.table.rows import skip_or_keep
from relmilp.reading.table.table import as_warning_if_inline

# "No." over 1, 2, 3 numbers the rows, and over 2, 6, 1 it counts the units.
_NUMBER_OR_COUNT = re.compile(r"(^|_)(no|nr|n|num|number|item|pos|position)$|^(no|nr)_|^$")
_SAYS_NOT_A_COUNT = re.compile(
    r"(^|_)(year|date|level|lvl|page|sheet|zone|class|category|priority|criticality|severity|occurrence|detection"
    r"|rpn|trl|pack|crew|temp|temperature|voltage|drawing|material|safety|reorder|rop|ata|cage"
    r"|(min|max)(im\w+|lev\w*|qty)?|(melde|mindest|hochst)bestand"
    r"|(part|serial|drawing|item|find|model)_(no|nr|number))(_|$)"
)
_SAYS_HELD_OR_NEEDED = re.compile(r"(^|_)(req\w*|need\w*|work\w*|running|duty|avail\w*|balance|current|free)(_|$)")
_SAYS_NOT_FITTED = re.compile(r"hand|stock|spare|order|pack|buy|purchas|avail|receiv|issued|fail|bestand|lager")
_SUMS_A_HISTORY = re.compile(r"(^|_)(totaa?l|sum|summe|average|avg|mean|ytd)(_|$)")
_SAYS_PURCHASING = re.compile(r"(^|_)(pack|box|min|max|minimum|maximum|safety|reorder)(_|$)")
_MULTIPLIES = re.compile(r"(no|number)_(of_)?(assys|assemblies)")
_SAYS_EXTRA = re.compile(r"stand_?by|redundant")
_SAYS_TOTAL = re.compile(r"(?<![a-z])(total|ext|extended|gesamt\w*|qty|quantity)(?![a-z])|^nλ")
_COUNT_IN_A_NAME = re.compile(r"(?m)^[2-9]\d* ?[x×] \D|\((?:[x×] ?[2-9]\d*|[2-9]\d* ?(?:off|[x×]))\)")
_ONE_EACH = remedy("Take 1 unit for each row", defaults={"quantity": 1})
# Numbers this large are codes, such as those of drawings.
_LEAST_CODE = 100_000
# A number this large that every row shares is a code too, such as a plant's.
_LEAST_SHARED_CODE = 1000
_MOST_OFFERED = 4


def _quantity_matters(data: TableData) -> Flags:
    """For each row, whether its quantity affects the answer.

    A demand already covers the whole fleet, so beside one the quantity matters only to an availability.
    """
    table = data.table
    has_a_demand = table.given(DEMAND) | (bool(data.keys.history) or lacks_a_demand(data))
    is_by_demand = has_a_demand & (not data.keys.measure.counts_downtime)
    return ~table.given("units", *MODE_LISTS) & ~is_by_demand


def _lacks(data: TableData, name: str) -> bool:
    return not data.table.origins(name) and name not in data.table.mapped


def _count_columns(data: TableData) -> list[Column]:
    """The unexplained columns that hold counts. A header may be in any language, so the cells decide."""
    columns = (column for column in unexplained_columns(data) if not is_renamed_by_a_join(data, column))
    return [column for column in columns if _holds_counts(data, column)]


def _holds_counts(data: TableData, column: Column) -> bool:
    suffixes = column.cells.suffixes
    numbers = data.table.rough_numbers(column)
    numbers = numbers[~np.isnan(numbers)]
    is_named = column.resembles("quantity")
    is_whole = (numbers >= 0) & (numbers % 1 == 0)
    if not numbers.any() or is_whole.mean() < (0.5 if is_named else 0.9):
        return False
    if is_named:
        # Where nothing is bought, "Min qty" is the number that must work.
        return not (_SAYS_PURCHASING.search(column.name) and data.is_spares.any())
    # In "Duty units (N)", N is the symbol of a quantity, not the newton.
    is_measured = is_an_amount(column) and column.unit not in data.table.schema.specs["quantity"].symbols.split()
    has_a_unit = dimension_of(column) or is_measured or any(unit and not is_a_unit_of_count(unit) for unit in suffixes)
    name = identifier(folded(column.header))
    is_one_code = numbers.min() == numbers.max() >= _LEAST_SHARED_CODE and len(numbers) > 2
    is_a_code = numbers.min() >= _LEAST_CODE or is_one_code or re.search(r"(?m)^00\d+$", column.cells.text)
    if has_a_unit or is_a_code or _says_not_a_count(name) or (data.records.periods and _SUMS_A_HISTORY.search(name)):
        return False
    is_distinct = len(np.unique(numbers)) == len(numbers) > 1
    steps = np.diff(np.sort(numbers))
    is_a_counter = is_distinct and (steps == steps[0]).all()
    if _NUMBER_OR_COUNT.search(name):
        is_rising = (np.diff(numbers) > 0).all()
        return not (is_distinct and (is_rising or (is_a_counter and len(numbers) > 3))) and numbers.min() < 1000
    return not (is_label(_subject_of(name)) or (is_a_counter and len(numbers) > 4))


def _subject_of(name: str) -> str:
    """What a column's name counts, without what it counts by: "pumps" for "pumps_per_line"."""
    return re.split(r"_(?:per|in|at|on|for|pro|je|par|por)_", name)[0]


def _says_not_a_count(name: str) -> bool:
    is_money = name.endswith("_value")
    return is_money or (bool(_SAYS_NOT_A_COUNT.search(_subject_of(name))) and not _SAYS_HELD_OR_NEEDED.search(name))


def _may_be_fitted(data: TableData, column: Column) -> bool:
    are_all_one = (data.table.rough_numbers(column)[column.filled] == 1).all()
    return not are_all_one and not _SAYS_NOT_FITTED.search(identifier(folded(column.header)))


def _columns_hold(columns: list[Column]) -> str:
    headers = [column.header for column in columns if column.header]
    return columns_hold(headers) if headers else "a column with no header holds"


def _possible_quantities(data: TableData) -> list[Column]:
    if not (_lacks(data, "quantity") and _quantity_matters(data).any()):
        return []
    columns = [column for column in _count_columns(data) if _may_be_fitted(data, column)]
    return sorted(columns, key=lambda column: not column.resembles("quantity"))


def _possible_stocks(data: TableData) -> list[Column]:
    if not (_lacks(data, STOCK) and data.is_spares.any()) or data.keys.sites:
        return []
    table = data.table
    # A column that resembles a known one has a question of its own.
    columns = [
        c for c in _count_columns(data) if all(spec.name == "quantity" for spec in c.could_be(Certainty.LOOKALIKE))
    ]
    if not (_quantity_matters(data).any() or data.records.key_headers):
        # In a list of stores, a plain "Qty" is as likely to be on the shelf as fitted.
        columns += [c for c in table.named("quantity") if c.certainty != Certainty.GIVEN and not table.sheet.is_inline]
    elif table.named("quantity"):
        columns = [c for c in columns if not (c.resembles("quantity") and _may_be_fitted(data, c))]
    return sorted(columns, key=lambda column: not _SAYS_NOT_FITTED.search(column.name))


@table_check
def counts_not_found(data: TableData) -> Findings:
    """Ask whether unexplained whole numbers are the quantity or the stock, if no header gives those."""
    quantities = _possible_quantities(data)
    stocks = _possible_stocks(data)
    as_quantity = [
        remedy(f'Read "{c.header}" as the quantity', columns={"quantity": c.header}) for c in quantities if c.header
    ]
    as_stock = [remedy(f'Read "{c.header}" as the stock', stock=c.header) for c in stocks if c.header]
    if len(quantities) == 1 and quantities == stocks:
        text = f"no header gives the quantity that must work, or the stock, but {_columns_hold(stocks)} whole numbers."
        neither = remedy("Take 1 unit for each row, and no stock", defaults={"quantity": 1}, stock="")
        yield ask("quantity-not-found", text, *as_quantity, *as_stock, neither, column=stocks[0].header or None)
        return
    if quantities:
        text = f"no header gives the quantity that must work, but {_columns_hold(quantities)} whole numbers."
        answers = [*as_quantity[:_MOST_OFFERED], _ONE_EACH]
        yield ask("quantity-not-found", text, *answers, column=quantities[0].header or None)
    if stocks:
        text = f"no header gives the spares in stock, but {_columns_hold(stocks)} whole numbers."
        if len(stocks) > 1:
            text += " If the stock is in several of them, add a column with their sum."
            text += f" If one holds the units on order, give {key_text(on_order='HEADER')} too."
        answers = [*as_stock[:_MOST_OFFERED], remedy("Start with no stock", stock="")]
        yield ask("stock-not-found", text, *answers, column=stocks[0].header or None)


@table_check
def sheet_joined_for_nothing(data: TableData) -> Findings:
    """Ask whether the counts on a joined sheet are on order, if nothing else of that sheet is used."""
    table = data.table
    if not (table.origins(STOCK) and _lacks(data, ON_ORDER) and data.is_spares.any()):
        return
    lookups = table.sheet.lookups
    used = (column.header for column in table.columns if column.spec or column in data.decisive)
    in_use = {lookups[header].source for header in used if header in lookups}
    for column in _count_columns(data):
        source = table.sheet.source_of(column.header)
        if column.header in lookups and source not in in_use and column.resembles("quantity"):
            text = f'nothing of {source} is used, but its column "{column.header}" holds numbers of units.'
            on_order = remedy("Read it as the units on order", on_order=column.header)
            leave = confirmation("unknown-column", column.header, "Leave it out")
            yield ask("unknown-column", text, on_order, leave, column=column.header)


@table_check
def supply_not_found(data: TableData) -> Findings:
    """Ask whether unexplained numbers are a store's missing lead time or demand.

    A column that plainly holds rates or times is asked about in `unread_columns.py`.
    """
    unknown = [column for column in unexplained_columns(data) if not is_an_amount(column)]
    dimensions = set(map(dimension_of, unknown))
    if lacks_a_lead_time(data) and "time" not in dimensions:
        yield from _about_a_missing_column(data, "lead_time", _count_columns(data))
    if lacks_a_demand(data) and "rate" not in dimensions and not any(c.resembles(DEMAND) for c in unknown):
        plain = (c for c in unknown if not (dimension_of(c) or _says_not_a_count(c.name)))
        means = [c for c in plain if np.nansum(data.table.rough_numbers(c) % 1)]
        yield from _about_a_missing_column(data, DEMAND, [*means, *_count_columns(data)])


def _about_a_missing_column(data: TableData, name: str, offers: list[Column]) -> Findings:
    columns = [column for column in dict.fromkeys(offers) if column.header and not column.could_be(Certainty.LOOKALIKE)]
    what = name.replace("_", " ")
    answers = [remedy(f'Read "{column.header}" as the {what}', columns={name: column.header}) for column in columns]
    # Numbers with no header show that the headers were misread, and then none of them can be trusted.
    if answers and all(column.header for column in offers):
        text = f"no header gives the {what}, but {_columns_hold(columns)} numbers."
        yield ask("unknown-column", text, *answers[:_MOST_OFFERED], column=columns[0].header)


@table_check
def quantity_in_a_name(data: TableData) -> Findings:
    """Ask about part names that hold a count, such as "2x pump", in a table with no quantity column."""
    table = data.table
    if not (_lacks(data, "quantity") and _quantity_matters(data).any()):
        return
    for column in table.named("part"):
        names = column.cells.text
        if any(sign in names for sign in ("x", "×", "off")) and _COUNT_IN_A_NAME.search(names):
            rows = column.cells.where(lambda cell: _COUNT_IN_A_NAME.search(str(cell)))
            text = f"{table.describe(rows)}: the name holds a count, which is not read. Add a quantity column."
            yield as_warning_if_inline(table, ask("quantity-in-a-name", text, _ONE_EACH, rows=table.numbers_of(rows)))


def _guessed_quantity(data: TableData) -> list[Column]:
    """The quantity column as a list of one, or an empty list if the user named it or no quantity matters."""
    table = data.table
    return [] if "quantity" in table.mapped or not _quantity_matters(data).any() else table.named("quantity")[:1]


@table_check
def two_quantities(data: TableData) -> Findings:
    """Ask which of two columns is the quantity, where one may be for the whole system and one for an assembly."""
    for used in _guessed_quantity(data):
        others = (c for c in _count_columns(data) if c.resembles("quantity") or _MULTIPLIES.fullmatch(c.name))
        if headers := [c.header for c in others if _may_be_fitted(data, c) and c.cells.values != used.cells.values]:
            text = f'both "{used.header}" and {listing(headers)} count units. Which is for the whole system?'
            choices = (
                remedy(f'Take "{header}"', columns={"quantity": header}) for header in (used.header, *headers[:2])
            )
            yield ask("two-quantities", text, *choices, column=used.header)


@table_check
def quantity_with_its_standby(data: TableData) -> Findings:
    """Ask whether the quantity includes the standby units that another column counts."""
    for used in _guessed_quantity(data):
        for column in _count_columns(data):
            if _SAYS_EXTRA.search(column.name) and "req" not in used.header.lower():
                text = (
                    f'"{used.header}" may include the units in "{column.header}". Give only the units that must work.'
                )
                confirm = remedy("Read it as the units that must work", columns={"quantity": used.header})
                yield ask("two-quantities", text, confirm)


@table_check
def quantity_blank(data: TableData) -> Findings:
    """Ask about blank cells in the quantity column, which may mean 1 or may have been forgotten."""
    table = data.table
    for column in table.named("quantity")[:1]:
        is_blank = ~table.given("quantity") & _quantity_matters(data)
        if data.keys.skip_unrated:
            is_blank &= table.given(*table.schema.with_role("source"))
        if rows := [row for row in np.flatnonzero(is_blank).tolist() if not isinstance(column.cells[row], Omitted)]:
            text = f'{table.describe(rows)}: column "{column.header}" is blank. Fill it in.'
            numbers = table.numbers_of(rows)
            skip, _ = skip_or_keep(numbers)
            yield ask("quantity-blank", text, _ONE_EACH, skip, column=column.header, rows=numbers)


@check
def total_as_unit_amount(problem: ProblemData) -> Findings:
    """Ask about a rate or a resource whose header suggests a row's total, since it is read as per unit."""
    parts = problem.listed
    if not (parts.quantity[~parts.is_fixed] > 1).any():
        return
    for column in problem.table.columns:
        is_per_unit = column in problem.decisive or (column.spec and column.name in ("mtbf", "failure_rate"))
        if is_per_unit and _SAYS_TOTAL.search(folded(column.header)):
            text = f'column "{column.header}" sounds like a total, but would be read as the amount for one unit.'
            text += " If it is the row's total, replace it with the figure for one unit."
            yield as_warning_if_inline(problem.table, doubt("total-as-unit-amount", text, column=column.header))


@table_check
def rate_of_the_whole_row(data: TableData) -> Findings:
    """Ask about an MTBF that is for all of a row's units, as in a prediction that gives one unit's rate beside it.

    The sign of that is that the MTBF times the rate is proportional to 1 over the quantity.
    """
    table = data.table
    mtbfs = table.named("mtbf")
    counts = table.named("quantity")
    if not mtbfs or not counts or table.named("failure_rate"):
        return
    quantity = table.rough_numbers(counts[0])
    for column in (c for c in data.unread if c.resembles("failure_rate")):
        product = table.rough_numbers(column) * table.rough_numbers(mtbfs[0]) * quantity
        rows = product > 0
        if len(np.unique(quantity[rows])) > 1 and np.allclose(product[rows] / product[rows][0], 1, PRINTED_ROUNDING):
            text = f'"{mtbfs[0].header}" is for all the units of a row, and "{column.header}" is for one unit.'
            rate = remedy("Read the rate instead of the MTBF", columns={"mtbf": "", "failure_rate": column.header})
            yield doubt("total-as-unit-amount", text, rate, column=mtbfs[0].header)
