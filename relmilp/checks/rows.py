"""Checks on rows that would count twice, such as totals and repeated demands; and notes on how rows were read."""

from collections import Counter

import numpy as np

from relmilp.checks.registry import Found, check
from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.figures import counted
from relmilp.common.tolerances import TIE
from relmilp.diagnostics import caution, note, warning
from relmilp.errors import listing
from relmilp.problem.columns import DEMAND
from relmilp.problem.data import ProblemData
from relmilp.problem.outline import parent_rows
from relmilp.reader.rows import skip_or_keep

# A grand total may be out of date. A group is smaller, so a chance match is likelier and it must be closer.
_WHOLE_TABLE = 0.02
_GROUP = 0.005
_LONGEST_GROUP = 500


@check
def row_adds_up_others(problem: ProblemData) -> Found:
    """Whatever it is called: a system's or an assembly's line, or a stale total."""
    table = problem.table
    parts = problem.listed
    amounts = [own.rate for own in problem.listed_resources.values() if own.header and not own.curves]
    # With a fault tree, every row is one of its events.
    if len(parts) < 3 or table.sheet.is_inline or problem.records.model:
        return
    figures = _Figures(parts.failure.exposure, amounts, parts.quantity)
    rows = np.arange(len(parts))
    found: set[int] = set()
    if amounts:
        # A skipped row, such as a blank one or a heading, starts a new group.
        for section in np.split(rows, np.flatnonzero(np.diff(table.sheet.row_numbers) > 1) + 1):
            if len(section) > 2:
                found.update(figures.subtotals(section), figures.subtotals(section[::-1]))
    rest = np.delete(rows, list(found)) if found else rows
    if len(rest) > (2 if amounts else 3):
        found.update(figures.grand_totals(rest))
    # An indented list's parents have a warning of their own.
    suspects = np.array(sorted(found.difference(parent_rows(table)) if found else ()), np.int64)
    suspects = suspects[~np.isin(table.numbers_of(suspects), problem.keys.keep_rows.numbers)]
    if suspects.size:
        text = "its rate and amounts add up those of other rows, as a total's would, and it is counted as a part."
        numbers = table.numbers_of(suspects)
        yield warning("row-adds-up-others", f"{table.describe(suspects)}: {text}", *skip_or_keep(numbers), rows=numbers)


@check
def demand_repeated(problem: ProblemData) -> Found:
    """A stock system reports the part's whole demand, wherever it is looked up."""
    table = problem.table
    parts = problem.listed
    for column in table.named(DEMAND) if problem.keys.pool else ():
        first = np.unique(problem.part_of_row, return_index=True)[1][problem.part_of_row]
        is_same = np.isclose(parts.demand, parts.demand[first], rtol=TIE, atol=0) & (parts.demand > 0)
        if (rows := is_same & (first != np.arange(table.size)) & parts.failure.given[DEMAND]).any():
            keys = listing(dict.fromkeys(parts.names.parts[row] for row in np.flatnonzero(rows)))
            text = f"the rows of {keys} repeat a demand, and it is added for each. Give it once."
            yield caution("demand-repeated", text, column=column.header, rows=table.numbers_of(rows))


@check
def names_nearly_alike(problem: ProblemData) -> Found:
    for column in problem.table.named("stage")[:1]:
        stages = problem.listed.names.stages
        spellings = Counter(map(str.casefold, stages))
        if alike := [stage for stage in stages if spellings[stage.casefold()] > 1]:
            text = f"{listing(alike)} are separate stages. Spell them alike if they are alternatives."
            yield caution("names-nearly-alike", text, column=column.header)


@check
def lead_time_blank(problem: ProblemData) -> Found:
    table = problem.table
    parts = problem.listed
    for column in [] if table.sheet.is_inline else table.named("lead_time")[:1]:
        if (rows := ~parts.shares_stock & ~table.given("redundancy") & (parts.failure.exposure > 0)).any():
            reading = "so the part is repaired in place, and not stocked"
            text = f'{table.describe(rows)}: "{column.header}" is blank, {reading}.'
            yield caution("lead-time-blank", text, column=column.header, rows=table.numbers_of(rows))


@check
def how_rows_were_read(problem: ProblemData) -> Found:
    table = problem.table
    parts = problem.system.parts
    unrated = problem.listed.failure.unrated
    if len(parts) > parts.stage_count and table.sheet.path:
        stages = counted(parts.stage_count, "stage")
        yield note("stages", f"Rows that share a stage are alternatives: {len(parts):,} rows, {stages}.")
    if unrated.any():
        text = f"With no rate, and taken never to fail at random: {table.describe(unrated)}."
        yield note("rows-unrated", text, rows=table.numbers_of(unrated))


class _Figures:
    """A sum has the others' rate, and their amount of some resource. Either may be weighted by quantity or not."""

    def __init__(self, exposure: Floats, amounts: list[Floats], quantity: Ints) -> None:
        self._exposure = exposure
        self._amounts = amounts
        self._quantity = quantity

    def _own(self, rows: Ints) -> Floats:
        return np.array([np.nan_to_num(figures[rows]) for figures in (self._exposure, *self._amounts)])

    def _summands(self, rows: Ints) -> Floats:
        own = self._own(rows)
        return np.array([own, own * self._quantity[rows]])

    def grand_totals(self, rows: Ints) -> list[int]:
        # The sum of the others is about half of all, or more.
        exposure = self._exposure[rows]
        if exposure.max() < exposure.sum() / 3:
            return []
        summands = self._summands(rows)
        others = summands.sum(axis=-1, keepdims=True) - summands
        return list(rows[self._match(rows, others, _WHOLE_TABLE)].tolist())

    def subtotals(self, rows: Ints) -> list[int]:
        """Each adds up the two or more rows since the start, or since the last one."""
        found = []
        while len(rows) > 2:
            window = rows[:_LONGEST_GROUP]
            before = self._summands(window).cumsum(axis=-1)[..., 1:-1]
            is_match = self._match(window[2:], before, _GROUP)
            # With round figures, a part that is just twice its two like neighbours is common.
            is_match[0] &= self._exposure[window[0]] != self._exposure[window[1]]
            matches = np.flatnonzero(is_match)
            if not matches.size:
                break
            found.append(int(rows[matches[0] + 2]))
            rows = rows[matches[0] + 3 :]
        return found

    def _match(self, rows: Ints, sums: Floats, tolerance: float) -> Flags:
        own = self._own(rows)
        is_close = (own > 0) & (np.abs(sums - own) <= tolerance * own)
        rate_matches, *amount_matches = is_close[0] | is_close[1]
        return np.asarray(rate_matches & (np.any(amount_matches, axis=0) if amount_matches else True))
