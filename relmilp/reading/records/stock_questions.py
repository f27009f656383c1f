"""Questions about a table of stock that may count too much: unusable units, closed orders or repeated rows."""

import re
from collections.abc import Container, Iterator, Sequence
from itertools import compress

import numpy as np

from relmilp.common.arrays import Flags, Ints
from relmilp.common.diagnostics import Diagnostic, Remedy, doubt, note, remedy
from relmilp.common.errors import listing
from relmilp.notation.cells import Cells
from relmilp.notation.headers import identifier
from relmilp.notation.names import displayed_name
from relmilp.reading.records.find_key_columns import cells_under
from relmilp.reading.records.match_rows import values_among
from relmilp.reading.table.rows import listed_rows
from relmilp.reading.table.sheet import Sheet

_SAYS_KIND_OF_ROW = re.compile(
    r"(^|_)cond|status|state|type|categor|avail|usable|serviceable|date|period|month|week|year|as_of|snapshot"
)
# Two rows for one part are two lots of stock if they differ in one of these.
SAYS_PLACE = re.compile(
    r"location|sloc|serial|lgort|charg|warehouse|lager|(^|_)(bin|zone|area|shelf|rack|room|store|batch|lot|s_?n)(num)?(_|$)"
)
# Bins are counted on different days, so the date of the last count does not make them snapshots of one stock.
_SAYS_LAST_EVENT = re.compile(r"last|count|cnt")
_UNUSABLE = r"blocked|transit|on.order|inspection|quarantine|reserved|scrap|damaged|defect|repair(?!ed|able)"
_UNUSABLE += r"|faulty|broken|expired|(un|no[nt].?)(serviceable|usable)"
_SAYS_USABLE = re.compile(r"serviceable|usable|available")
# Under a header that says a kind or a place, the word is enough. Under any other, it must be all that the cell says.
SAYS_UNUSABLE = re.compile(rf"(?i)\b({_UNUSABLE})|^(quality|u/?s|ber)$")
_ONLY_SAYS_UNUSABLE = re.compile(rf"(?i)^((in|under|awaiting|quality) )?({_UNUSABLE})(d|ped|ive)?( stock)?$")
_CLOSED = re.compile(r"(?i)cancel+ed|closed|completed?|(fully )?(received|delivered)|void|deleted|storniert|erledigt")
_YES = re.compile(r"(?i)^(y|yes|true|x)$")
_NO = re.compile(r"(?i)^(n|no|false)$")
_MOST_VALUES = 12


def about_unusable_rows(
    sheet: Sheet, has_stock: Flags, chosen_by: Container[str], parts: Cells | None = None
) -> Iterator[Diagnostic]:
    """Ask about rows of stock that a column marks as unusable, such as blocked or in transit.

    `chosen_by` are the headers by which the user has already chosen the rows. If the sheet is also the parts table,
    `parts` are its keys, and no remedy may leave out a part.
    """
    for header, cells in zip(sheet.headers, sheet.columns, strict=True):
        if header in chosen_by or cells.is_mostly_numbers:
            continue
        is_unusable = _marked_unusable(header, cells)
        rows = is_unusable & has_stock
        if rows.any():
            place = f"in {sheet.source}, {listed_rows(sheet.row_numbers[rows])}"
            usable = values_among(cells, ~is_unusable)
            keeps_every_part = parts is None or len(set(compress(parts.values, ~is_unusable))) == len(set(parts.values))
            can_choose = 0 < len(usable) <= _MOST_VALUES and keeps_every_part
            choices = [count_only_the_rest(sheet, header, usable)] if can_choose else []
            yield doubt("stock-miscounted", f'{place}: "{header}" marks stock that cannot be used today.', *choices)


def about_closed_orders(sheet: Sheet) -> Iterator[Diagnostic]:
    """Ask about order lines that were cancelled or delivered, in a table whose units are added up as on order."""
    for header, cells in zip(sheet.headers, sheet.columns, strict=True):
        if header in sheet.chosen_by or not _CLOSED.search(cells.text):
            continue
        is_closed = cells.where(lambda cell: _CLOSED.fullmatch(str(cell)))
        others = values_among(cells, ~is_closed)
        if is_closed.any() and 0 < len(others) <= _MOST_VALUES:
            text = f'in {sheet.source}, {listed_rows(sheet.row_numbers[is_closed])}: "{header}" marks a closed order.'
            yield doubt("stock-miscounted", text, count_only_the_rest(sheet, header, others))


def count_only_the_rest(sheet: Sheet, header: str, values: list[str]) -> Remedy:
    """The remedy that drops the rows in doubt, by keeping only those with these values under `header`."""
    return remedy("Count only the rest", only=sheet.only(header, values))


def _marked_unusable(header: str, cells: Cells) -> Flags:
    def saying(pattern: re.Pattern[str]) -> Flags:
        return cells.where(lambda cell: pattern.search(str(cell)))

    name = identifier(header)
    if _ONLY_SAYS_UNUSABLE.search(header):
        return saying(_YES)
    if _SAYS_USABLE.search(name):
        return saying(_NO) | saying(SAYS_UNUSABLE)
    return saying(SAYS_UNUSABLE if _SAYS_KIND_OF_ROW.search(name) or SAYS_PLACE.search(name) else _ONLY_SAYS_UNUSABLE)


def about_rows_added(sheet: Sheet, counted: Sequence[int], shelf: Ints, has_stock: Flags) -> Iterator[Diagnostic]:
    """Report the rows of one part that are added up: a note if they are separate bins, and otherwise a question.

    Rows that no bin or batch tells apart may be dates, stock levels or copies. `counted` are the indices of the columns
    that are added up, and rows with the same value in `shelf` are added together.
    """
    _, group = np.unique(shelf, return_inverse=True)
    is_repeated = (np.bincount(group) > 1) & (np.bincount(group, has_stock) > 0)
    added = np.flatnonzero(is_repeated[group]).tolist()
    if not added:
        return

    def distinct_rows(indices: list[int]) -> int:
        return len({(group[row], *(sheet.columns[index][row] for index in indices)) for row in added})

    groups = distinct_rows([])
    differing = [i for i in range(len(sheet.headers)) if i not in counted and distinct_rows([i]) > groups]
    places = [index for index in differing if SAYS_PLACE.search(identifier(sheet.headers[index]))]
    are_apart = distinct_rows(places) == len(added)
    others = [sheet.headers[index] for index in differing if index not in places]
    others = [header for header in others if header not in sheet.chosen_by]
    if are_apart:
        others = [header for header in others if _SAYS_KIND_OF_ROW.search(identifier(header))]
        others = [header for header in others if not _SAYS_LAST_EVENT.search(identifier(header))]

    text = f"{sheet.source}, {listed_rows(sheet.row_numbers[added])} repeat a part, and are added up"
    if are_apart and not others:
        yield note("other-table", f"In {text}.")
    else:
        reason = f"they differ in {listing(others)}" if others else "no bin or batch tells them apart"
        advice = "Keep only the stock that can be used today, and list it once."
        values = cells_under(sheet, others[0]).counts if others else ()
        kinds = map(displayed_name, values) if len(values) <= _MOST_VALUES else ()
        choices = (remedy(f'Count only "{kind}"', only=sheet.only(others[0], [kind])) for kind in kinds)
        yield doubt("stock-miscounted", f"in {text}, though {reason}. {advice}", *choices)
