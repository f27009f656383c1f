"""One header for each column, from a header that may take several rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from relmilp.errors import InputError
from relmilp.notes import warning
from relmilp.reading.cells import is_blank
from relmilp.reading.grid import HEADER_SEARCH_ROWS, Grid
from relmilp.reading.guesses import likely_heading, names_a_resource
from relmilp.reading.header_search import HeaderSearch
from relmilp.reading.headers import COLUMNS, SOURCES, counts_pieces, split_brackets, unit_factor
from relmilp.reading.numbers import rough_amount
from relmilp.reading.unit_spellings import NOT_TIME, PERCENT, hours_in, is_physical, rate_per_hour
from relmilp.reading.unit_words import rate_in_words, time_in_words

_MOST_ROWS_BELOW = 2
_UNIT_LABEL = re.compile(r"(?i)(units?|uom|einheit(en)?|unités?|unidad(es)?)\W*")
_NUMBER_IN_A_UNIT = re.compile(r"1\s*/|10[\^³⁶⁹⁻]|(10|1[eE])-\d+\s*(/|per)")
_MULTIPLIER = re.compile(r"[x×*]\s*(10+|10\^?-?\d+|1?e-?\d+)|10\^-?\d+", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    texts: list[str]
    first: int  # the indices of its rows in the grid
    last: int
    notes: list[str]


def read_header(grid: Grid, search: HeaderSearch) -> Header:
    main_row = _find(grid, search)
    first, last, texts = main_row, main_row, _texts(grid.rows[main_row])
    below = grid.rows[main_row + 1 : main_row + 1 + _MOST_ROWS_BELOW]
    for cells in below:
        if not _continues_header(texts, _texts(cells), search):
            break
        texts, last = _joined(texts, _texts(cells), upper_is_header=True), last + 1
    if main_row and _may_be_header(above := _texts(grid.rows[main_row - 1])):
        joined = _joined(above, texts, upper_is_header=False)[: len(texts)]
        first, texts = (main_row - 1, joined) if joined != texts else (main_row, texts)
    numbers = grid.row_numbers
    notes = [f"The headers are made from rows {numbers[first]} to {numbers[last]}."] if first < last else []
    if search.row is None and (other := _table_above(grid, first, search)):
        notes.append(
            warning(
                f"row {other} starts another table, which was not read. "
                f"Say which one is meant (--header-row {numbers[main_row]})."
            )
        )
    return Header(texts, first, last, notes)


def _find(grid: Grid, search: HeaderSearch) -> int:
    number, score = search.best(zip(grid.row_numbers, grid.rows, strict=True))
    if search.row is None and not score.likely:
        raise InputError(
            f"{grid.source} has no header row that names a column such as part, mtbf or reliability, in its first "
            f"{HEADER_SEARCH_ROWS} rows. Add one, give its number as header_row (--header-row N), or name your own "
            'headers in [columns] (--column part="Your header").'
        )
    if number is None or not any(_texts(grid.rows[grid.row_numbers.index(number)])):
        raise InputError(f"{grid.source}: header_row is {search.row}, but no row of cells starts there. Correct it.")
    return grid.row_numbers.index(number)


def _texts(cells: Sequence[object]) -> list[str]:
    return ["" if is_blank(cell) else str(cell) for cell in cells]


def _bare(text: str) -> str:
    return text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]", "（）") else text


def _is_unit(text: str) -> bool:
    unit = _bare(text)
    of_time = hours_in(unit) or rate_per_hour(unit) or NOT_TIME.fullmatch(unit) or _MULTIPLIER.fullmatch(unit)
    return unit != text or bool(of_time) or unit.lower() in PERCENT or is_physical(unit) or counts_pieces(unit)


def _may_be_header(texts: Sequence[str]) -> bool:
    """It has text and no data. "1/h" is a unit; "1000 h" is one only in brackets, since it could be an MTBF."""
    return any(texts) and not any(rough_amount(text) and not _NUMBER_IN_A_UNIT.match(text) for text in texts)


def _is_known(text: str) -> bool:
    return likely_heading(text).name in COLUMNS


def _continues_header(header: list[str], texts: list[str], search: HeaderSearch) -> bool:
    """A part has a name of its own, and a section heading has nothing but a name."""
    pairs = [(upper, lower) for upper, lower in zip(header, texts, strict=False) if lower and lower != upper]
    under_data = [(upper, lower) for upper, lower in pairs if likely_heading(upper).dimension != "text"]
    if not under_data or not _may_be_header(texts):
        return False
    if search.score(_joined(header, texts, upper_is_header=True)) > search.score(header):
        return True
    names = [lower for upper, lower in pairs if likely_heading(upper).dimension == "text"]
    if not all(_UNIT_LABEL.fullmatch(name) or _is_known(name) or _bare(name) == "-" for name in names):
        return False
    return any(_is_unit(lower) or _is_known(lower) or names_a_resource(lower) for _, lower in under_data) and (
        len(under_data) > 1 or _is_known(under_data[0][0]) or _is_unit(under_data[0][1])
    )


def _joined(upper: list[str], lower: list[str], upper_is_header: bool) -> list[str]:
    """The row above a header may be a title, so it adds only what the header lacks."""
    if not upper_is_header and _is_title(upper, lower):
        return lower
    repeats, texts, group = Counter(lower), [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = above or group  # A heading over several columns stands over the first.
        if below and repeats[below] > 1 and not _is_unit(below) and not _is_known(below) and upper_is_header:
            texts.append(f"{group} {below}")
        else:
            spanned = group if upper_is_header and not above and _is_unit(below) and not _is_known(below) else above
            texts.append(_join(spanned, below, upper_is_header))
    return texts


def _is_title(upper: list[str], header: list[str]) -> bool:
    """One cell, over the first column or over none."""
    filled = [index for index, text in enumerate(upper) if text]
    return len(filled) == 1 and not (any(header[: filled[0]]) and any(header[filled[0] : filled[0] + 1]))


def _join(above: str, below: str, above_is_header: bool) -> str:
    if not above or above == below or (_UNIT_LABEL.fullmatch(above) and below and not above_is_header):
        return below
    if _bare(below) in ("", "-", "–") or (_UNIT_LABEL.fullmatch(below) and likely_heading(above).name == "part"):
        return above
    upper, lower = likely_heading(above), likely_heading(below)
    is_its_unit = upper.dimension in ("time", "rate") and unit_factor(upper.dimension, _bare(below))
    if is_its_unit or (_is_unit(below) and (above_is_header or not _is_known(below)) and lower.name != "failure_rate"):
        title, unit = split_brackets(above)
        if unit and _bare(below).lower() == unit.lower():
            return above
        return f"{title} [{unit} {_bare(below)}]" if unit else f"{above} [{_bare(below)}]"
    if lower.dimension in ("time", "rate") and not lower.unit:
        find = time_in_words if lower.dimension == "time" else rate_in_words
        if (unit := find(above).unit) and not find(below).unit and not re.search(r"(?i)mission", above):
            return f"{below} [{unit}]"
    if _is_unit(above) and not above_is_header and not _is_known(above):
        return below if split_brackets(below)[1] or lower.dimension == "text" else f"{below} [{_bare(above)}]"
    together = f"{above} {below}"
    if _is_known(below) or not (above_is_header or _is_known(together)):
        return together if above.lower() == "total" and above_is_header else below
    if _is_known(together) or above.lower() == "total":
        return together
    return below if names_a_resource(below) else together if _is_known(above) or names_a_resource(above) else below


def is_another_header(cells: Sequence[object], search: HeaderSearch) -> bool:
    return (
        all(isinstance(cell, str) for cell in cells)
        and search.score(cells).likely >= 2
        and _may_be_header(_texts(cells))
    )


def _table_above(grid: Grid, main_row: int, search: HeaderSearch) -> int | None:
    """The number of a row that heads failure data of its own, above the header that was chosen."""
    for index, cells in enumerate(grid.rows[: max(main_row - 1, 0)]):
        has_rates = any(likely_heading(text).name in SOURCES for text in _texts(cells))
        if has_rates and is_another_header(cells, search) and any(map(rough_amount, grid.rows[index + 1])):
            return grid.row_numbers[index]
    return None
