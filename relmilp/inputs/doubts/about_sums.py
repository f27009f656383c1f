"""Rows that add up others, whatever they are called: a system's or an assembly's line, or a stale total."""

from collections.abc import Mapping

import numpy as np

from relmilp.arrays import Flags, Floats, Ints
from relmilp.notes import warning
from relmilp.reading.outline import parent_rows
from relmilp.reading.row_choice import row_flags
from relmilp.reading.selection import describe_rows
from relmilp.reading.table import Table
from relmilp.system.parts import Parts
from relmilp.system.resource import Resource

# A grand total may be out of date. A group is smaller, so a chance match is likelier and it must be closer.
_WHOLE_TABLE, _GROUP = 0.02, 0.005
_LONGEST_GROUP = 500


def warn_about_sums(table: Table, parts: Parts, resources: Mapping[str, Resource]) -> None:
    if len(parts) < 3 or table.sheet.inline:
        return
    amounts = [np.nan_to_num(r.rate) for r in resources.values() if not r.is_constraint and not r.curves]
    figures = _Figures(parts.failure.exposure, amounts, parts.quantity.astype(np.float64))
    rows = np.arange(len(parts))
    found: set[int] = set()
    if amounts:
        # A skipped row, such as a blank one or a heading, starts a new group.
        for section in np.split(rows, np.flatnonzero(np.diff(table.sheet.row_numbers) > 1) + 1):
            if len(section) > 2:
                found.update(figures.subtotals(section), figures.subtotals(section[::-1]))
    rest = np.delete(rows, list(found))
    if len(rest) > (2 if amounts else 3):
        found.update(figures.grand_totals(rest))
    if found:
        # An indented list's parents have a warning of their own.
        kept, parents = table.instructions.keep_rows.numbers, parent_rows(table)
        suspects = [row for row in sorted(found.difference(parents)) if table.sheet.row_numbers[row] not in kept]
        if suspects:
            flags = row_flags([table.sheet.row_numbers[row] for row in suspects])
            text = "its rate and amounts add up those of other rows, as a total's would, and it is counted as a part"
            table.notes.append(warning(f"{describe_rows(table, suspects)}: {text}. {flags}"))


class _Figures:
    """A sum has the others' rate, and their amount of some resource. Either may be weighted by quantity or not."""

    def __init__(self, exposure: Floats, amounts: list[Floats], quantity: Floats) -> None:
        self._own = np.array([exposure, *amounts])
        self._summands = np.array([self._own, self._own * quantity])

    def grand_totals(self, rows: Ints) -> list[int]:
        summands = self._summands[..., rows]
        others = summands.sum(axis=-1, keepdims=True) - summands
        return list(rows[self._match(rows, others, _WHOLE_TABLE)].tolist())

    def subtotals(self, rows: Ints) -> list[int]:
        """Each adds up the two or more rows since the start, or since the last one."""
        found = []
        while len(rows) > 2:
            window = rows[:_LONGEST_GROUP]
            before = self._summands[..., window].cumsum(axis=-1)[..., 1:-1]
            is_match = self._match(window[2:], before, _GROUP)
            # With round figures, a part that is just twice its two like neighbours is common.
            is_match[0] &= self._own[0, window[0]] != self._own[0, window[1]]
            matches = np.flatnonzero(is_match)
            if not matches.size:
                break
            found.append(int(rows[matches[0] + 2]))
            rows = rows[matches[0] + 3 :]
        return found

    def _match(self, rows: Ints, sums: Floats, tolerance: float) -> Flags:
        own = self._own[:, rows]
        is_close = (own > 0) & (np.abs(sums - own) <= tolerance * own)
        rate_matches, *amount_matches = is_close[0] | is_close[1]
        return np.asarray(rate_matches & (np.any(amount_matches, axis=0) if amount_matches else True))
