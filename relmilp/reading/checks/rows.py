"""Checks on suspect rows, such as totals, duplicates and prices of 0, and the notes on how rows were read."""

from collections import Counter

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.diagnostics import ask, doubt, note, remedy
from relmilp.common.errors import listing
from relmilp.common.formatting import counted
from relmilp.notation.cells import are_distinct
from relmilp.notation.headers import names_money
from relmilp.notation.names import displayed_names
from relmilp.reading.checks.column_dimension import is_an_amount
from relmilp.reading.checks.registry import Findings, TableData, check, table_check
from relmilp.reading.parts.columns import ALL_SOURCES, DEMAND, ON_ORDER, PERIOD, STOCK
from relmilp.reading.parts.indented_lists import parents_of_rows
from relmilp.reading.parts.pools import repeated_in_a_pool, repeats_a_lookup
from relmilp.reading.parts.row_selection import duplicate_rows, unpriced_rows
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.table.rows import skip_or_keep
from relmilp.reading.table.table import as_warning_if_inline

# A grand total may be out of date. A group is smaller, so a chance match is likelier and it must be closer.
_GRAND_TOTAL_TOLERANCE = 0.02
_SUBTOTAL_TOLERANCE = 0.005
_LONGEST_GROUP = 500
# A long list has some matches by chance. If it has no more than those, they must add up in every amount.
_ROWS_TO_A_CHANCE_MATCH = 100


@check
def row_adds_up_others(problem: ProblemData) -> Findings:
    """Ask about a row whose rate and amounts are the sums of other rows', whatever its name.

    It may be the line of a system or an assembly, or a total that is out of date.
    """
    table = problem.table
    parts = problem.listed
    # Small counts, such as a minimum stock, add up to one another all the time.
    resources = problem.listed_resources.values()
    of_resources = {resource.header for resource in resources}
    columns = (column for column in table.columns if column.header in of_resources)
    headers = {column.header for column in columns if column in problem.decisive or is_an_amount(column)}
    amounts = [resource.rate for resource in resources if resource.header in headers and not resource.curves]
    # With a fault tree, every row is one of its events.
    if len(parts) < 3 or table.sheet.is_inline or problem.records.model:
        return
    finder = _TotalFinder(parts.failure.exposure, amounts, parts.quantity)
    # A row with no rate adds nothing to a sum, so beside it any two equal rows would pass for a total.
    rows = np.flatnonzero(parts.failure.exposure > 0)
    # A skipped row, such as a blank one or a heading, starts a new group.
    sections = np.split(rows, np.flatnonzero(np.diff(table.sheet.row_numbers[rows] - rows) > 0) + 1)
    totals = finder.subtotals(sections, in_every_amount=False) if amounts else set()
    if 0 < len(totals) * _ROWS_TO_A_CHANCE_MATCH < len(rows):
        totals = finder.subtotals(sections, in_every_amount=True)
    rest = np.setdiff1d(rows, list(totals)).astype(np.int64) if totals else rows
    if len(rest) > (2 if amounts else 3):
        totals.update(finder.grand_totals(rest))
    # An indented list's parents have a question of their own.
    parents = parents_of_rows(table) if totals and problem.keys.indented is not False else None
    if parents is not None:
        totals -= set(parents.tolist())
    suspects = np.array(sorted(totals), np.int64)
    suspects = suspects[~np.isin(table.numbers_of(suspects), problem.keys.keep_rows.numbers)]
    if suspects.size:
        text = "its rate and amounts are the sums of other rows, so it may be a total."
        numbers = table.numbers_of(suspects)
        yield ask("row-adds-up-others", f"{table.describe(suspects)}: {text}", *skip_or_keep(numbers), rows=numbers)


@check
def demand_repeated(problem: ProblemData) -> Findings:
    """Ask about pooled rows that repeat one demand, which would be added up.

    A stock system reports a part's whole demand wherever the part is looked up.
    """
    table = problem.table
    parts = problem.listed
    columns = table.named(DEMAND, PERIOD.name)
    if not (problem.keys.pool and columns) or table.sheet.is_inline:
        return
    first = np.unique(problem.part_of_row, return_index=True)[1][problem.part_of_row]
    figures = np.nan_to_num([table.rough_numbers(column) for column in columns])
    rows = (figures == figures[:, first]).all(axis=0) & figures.any(axis=0) & (first != np.arange(table.size))
    is_counted_once = repeats_a_lookup(table, columns[0], problem.keys.pool)
    if is_counted_once.any() and columns[0].header not in table.sheet.lookups:
        yield note("pooled", "The rows of a part are its bins, so the demand that they repeat counts once.")
    rows &= ~is_counted_once
    if rows.any():
        keys = listing(dict.fromkeys(parts.names.parts[row] for row in np.flatnonzero(rows)))
        text = f"the rows of {keys} repeat a demand, which may be the part's whole demand."
        text += " It would be counted once for each row."
        numbers = table.numbers_of(rows)
        # A row that is skipped takes its units and its stock with it.
        stocks = table.named(STOCK, ON_ORDER)
        is_lost = [(table.rough_numbers(column) > 0) & ~repeated_in_a_pool(table, column, first) for column in stocks]
        can_skip = not parts.measure.counts_downtime and not any(lost[rows].any() for lost in is_lost)
        once = []
        if can_skip:
            skip, _ = skip_or_keep(numbers)
            once.append(remedy("Count it only once", **skip.keys))
        else:
            text += " To count it only once, write 0 in all but the part's first row."
        yield doubt("demand-repeated", text, *once, column=columns[0].header, rows=numbers)


@table_check
def row_typed_twice(data: TableData) -> Findings:
    """Ask about a row that equals an earlier one. A user who gives `pool` already knows that parts repeat."""
    table = data.table
    keys = data.keys
    if table.sheet.is_inline or keys.pool is not None or "repeated" in keys.keep_rows.kinds:
        return
    names = table.named("part")
    if not names or table.given("stage").any() or are_distinct(displayed_names(names[0].cells)):
        return
    rows = duplicate_rows(table) & ~np.isin(table.sheet.row_numbers, keys.keep_rows.numbers)
    if rows.any():
        text = f"{table.describe(rows)}: the same as an earlier row, cell for cell."
        yield ask("row-repeated", text, *skip_or_keep("repeated"), rows=table.numbers_of(rows))


@table_check
def zero_price(data: TableData) -> Findings:
    """Ask about parts whose price is 0, which an export writes where nobody has entered one."""
    table = data.table
    if table.sheet.is_inline or not data.decisive or data.keys.constraints or data.keys.resources:
        return
    rows = unpriced_rows(table, data.decisive) & ~table.is_bare & ~table.given("units")
    rows &= np.all([column.filled for column in data.decisive], axis=0)
    rates = [table.rough_numbers(column) for column in table.named(*ALL_SOURCES)]
    if rates:
        rows &= np.any([rate > 0 for rate in rates], axis=0)
    is_bounded = (table.given("max_units", "max_spares") | ~rows).all()
    header = data.decisive[0].header
    # A mass of 0 may well be meant, where the units have a bound.
    if "unpriced" not in data.keys.keep_rows.kinds and rows.any() and (names_money(header) or not is_bounded):
        text = f'{table.describe(rows)}: "{header}" is 0, so any number of units would be free. Enter the amount.'
        skip, _ = skip_or_keep("unpriced")
        # With no bound on its units, a free part would leave the question with no answer.
        answers = [skip, remedy("Take them as free", keep_rows=["unpriced"])] if is_bounded else [skip]
        yield ask("price-of-nothing", text, *answers, column=header, rows=table.numbers_of(rows))


@check
def names_nearly_alike(problem: ProblemData) -> Findings:
    """Ask about stage names that differ only in case."""
    for column in problem.table.named("stage")[:1]:
        stages = problem.listed.names.stages
        spellings = Counter(map(str.casefold, stages))
        if alike := [stage for stage in stages if spellings[stage.casefold()] > 1]:
            text = f"{listing(alike)} are separate stages. If they are meant as one stage, spell them alike."
            yield as_warning_if_inline(problem.table, doubt("names-nearly-alike", text, column=column.header))


@check
def lead_time_blank(problem: ProblemData) -> Findings:
    """Ask about rows whose lead time is blank, since they would be repaired in place and not stocked."""
    table = problem.table
    parts = problem.listed
    columns = table.named("lead_time")
    if table.sheet.is_inline or not columns:
        return
    header = columns[0].header
    rows = ~parts.shares_stock & ~table.given("redundancy") & (parts.failure.exposure > 0)
    if rows.any():
        text = f'{table.describe(rows)}: "{header}" is blank, so the part would be repaired in place, and not stocked.'
        yield doubt("lead-time-blank", text, column=header, rows=table.numbers_of(rows))


@check
def how_rows_were_read(problem: ProblemData) -> Findings:
    """Note that rows of one stage are alternatives, and which rows have no failure rate."""
    table = problem.table
    parts = problem.system.parts
    unrated = problem.listed.failure.unrated
    if len(parts) > parts.stage_count and table.sheet.path:
        stages = counted(parts.stage_count, "stage")
        yield note("stages", f"Rows that share a stage are alternatives: {len(parts):,} rows, {stages}.")
    if unrated.any():
        text = f"These rows have no rate, and are taken never to fail at random: {table.describe(unrated)}."
        yield note("rows-unrated", text, rows=table.numbers_of(unrated))


class _TotalFinder:
    """Finds the rows that are sums of other rows.

    A sum has the others' total rate, and their total of some resource. Either may be weighted by quantity or not.
    """

    def __init__(self, exposure: Floats, amounts: list[Floats], quantity: Ints) -> None:
        self._exposure = exposure
        self._amounts = amounts
        self._quantity = quantity

    def _figures(self, rows: Ints) -> Floats:
        return np.array([np.nan_to_num(figures[rows]) for figures in (self._exposure, *self._amounts)])

    def _summands(self, rows: Ints) -> Floats:
        figures = self._figures(rows)
        return np.array([figures, figures * self._quantity[rows]])

    def grand_totals(self, rows: Ints) -> list[int]:
        """The rows that are the sum of all the other `rows`."""
        # The sum of the others is about half of all, or more.
        exposure = self._exposure[rows]
        if exposure.max() < exposure.sum() / 3:
            return []
        summands = self._summands(rows)
        others = summands.sum(axis=-1, keepdims=True) - summands
        return list(rows[self._match(rows, others, _GRAND_TOTAL_TOLERANCE)].tolist())

    def subtotals(self, sections: list[Ints], in_every_amount: bool) -> set[int]:
        """The rows that are the sum of the rows just above or just below them in their section."""
        both_ways = (rows for section in sections for rows in (section, section[::-1]))
        return {row for rows in both_ways for row in self._sums_among(rows, in_every_amount)}

    def _sums_among(self, rows: Ints, in_every_amount: bool) -> list[int]:
        """The rows that add up the two or more rows since the start, or since the last such sum."""
        totals = []
        while len(rows) > 2:
            window = rows[:_LONGEST_GROUP]
            before = self._summands(window).cumsum(axis=-1)[..., 1:-1]
            is_match = self._match(window[2:], before, _SUBTOTAL_TOLERANCE, in_every_amount)
            # With round figures, a part that is just the sum of two equal neighbours is common.
            is_match[0] &= self._exposure[window[0]] != self._exposure[window[1]]
            matches = np.flatnonzero(is_match)
            if not matches.size:
                break
            totals.append(int(rows[matches[0] + 2]))
            rows = rows[matches[0] + 3 :]
        return totals

    def _match(self, rows: Ints, sums: Floats, tolerance: float, in_every_amount: bool = False) -> Flags:
        figures = self._figures(rows)
        is_close = (figures > 0) & (np.abs(sums - figures) <= tolerance * figures)
        rate_matches, *amount_matches = is_close[0] | is_close[1]
        if in_every_amount:
            rate_matches &= np.all(np.array(amount_matches) | (figures[1:] == 0), axis=0)
        return np.asarray(rate_matches & (np.any(amount_matches, axis=0) if amount_matches else True))
