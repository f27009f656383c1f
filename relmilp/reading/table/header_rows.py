"""Finds a table's header, which may take several rows, and joins it into one text for each column."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise, takewhile, zip_longest

from relmilp.common.diagnostics import Diagnostic, ask, key_text, note, remedy
from relmilp.common.errors import InputError, listing
from relmilp.notation.column_spec import Certainty
from relmilp.notation.dates import month_in_header
from relmilp.notation.headers import identifier, names_a_resource, split_brackets, unit_in_words
from relmilp.notation.numbers import rough_amount
from relmilp.notation.units import (
    NOT_TIME,
    PERCENT,
    Kind,
    hours_in,
    is_a_unit_of_count,
    is_physical,
    rate_per_hour,
    unit_factor,
)
from relmilp.reading.formats.grid import HEADER_SEARCH_ROWS, Grid, NumberedRow, Score
from relmilp.reading.keys.read_options import ReadOptions
from relmilp.reading.table.header_matching import Schema

_MOST_ROWS_BELOW = 2
_UNIT_LABEL = re.compile(r"(?i)(units?|uom|einheit(en)?|unités?|unidad(es)?)\W*")
_NUMBER_IN_A_UNIT = re.compile(r"1\s*/|10[\^³⁶⁹⁻]|(10|1[eE])-\d+\s*(/|per)")
_DATE = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d")
_YEAR = re.compile(r"((?:19|20)\d\d)(\.0)?")
_MULTIPLIER = re.compile(r"[x×*]\s*(10+|10\^?-?\d+|1?e-?\d+)|10\^-?\d+", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """A table's header, with one text for each column."""

    texts: list[str]
    #: The indices of its rows in the grid.
    rows: range
    diagnostics: list[Diagnostic]


class HeaderFinder:
    """Finds the header of a table: the row that names the most columns of the schema or of [columns]."""

    def __init__(self, schema: Schema, options: ReadOptions) -> None:
        self.schema = schema
        self.given_row = options.header_row
        spellings = (text for header in options.columns.values() for text in (header, split_brackets(header)[0]))
        self._mapped = set(filter(None, map(identifier, spellings)))

    def score(self, cells: Sequence[object]) -> Score:
        """Return how many different known columns a row would name if it were the header."""
        pairs = ((cell, after) for cell, after in pairwise([*cells, ""]) if isinstance(cell, str))
        # "Mission time:" with its figure beside it is a caption.
        texts = [cell for cell, after in pairs if 0 < len(cell) < 200 and not (cell[-1] == ":" and rough_amount(after))]
        mapped = {identifier(text) for text in texts} & self._mapped
        others = (text for text in texts if identifier(text) not in mapped and any(map(str.isalpha, text)))
        matches = list(filter(None, map(self.schema.likeliest, others)))
        certain = {match.spec for match in matches if match.certainty == Certainty.SPELT}
        # A row of units, such as "days", must not pass for a header.
        guessed = {match.spec for match in matches if match.spec.kind != "time" or match.spec.role == "source"}
        return Score(len(mapped) + len(certain | guessed), len(mapped) + len(certain))

    def _scores(self, rows: Iterable[NumberedRow]) -> dict[int, Score]:
        """Return the score of each row that may be the header, by its number."""
        wanted = self.given_row
        if wanted is None:
            return {number: self.score(cells) for number, cells in islice(rows, HEADER_SEARCH_ROWS)}
        up_to_it = takewhile(lambda row: row[0] <= wanted, rows)
        return {number: self.score(cells) for number, cells in up_to_it if number == wanted}

    def best_score(self, rows: Iterable[NumberedRow]) -> Score:
        """Return the score of the likeliest header among these rows."""
        return max(self._scores(rows).values(), default=Score())

    def is_another_header(self, cells: Sequence[object]) -> bool:
        """Whether a row looks like the header of a table: it is all text, and names at least two known columns."""
        is_all_text = all(isinstance(cell, str) for cell in cells)
        return is_all_text and _may_be_header(_texts(cells)) and self.score(cells).likely >= 2

    def read(self, grid: Grid) -> Header:
        """Return the grid's header, with any rows of units or headings joined in. Raises InputError if it has none."""
        first = last = main = self._main_row(grid)
        texts = _texts(grid.row(main))
        below = _texts(grid.row(main + 1)) if main + 1 < len(grid) else []
        dated = _months_with_years(texts, below)
        if dated != below:
            last += 1
            texts = [lower or upper for upper, lower in zip_longest(texts, dated, fillvalue="")]
        while last < min(main + _MOST_ROWS_BELOW, len(grid) - 1) and self._continues(texts, _texts(grid.row(last + 1))):
            last += 1
            texts = self._joined(texts, _texts(grid.row(last)), upper_is_header=True)
        above = _texts(grid.row(main - 1)) if main else []
        dated = _months_with_years(above, texts)
        if dated != texts:
            first = main - 1
            texts = [lower or upper for upper, lower in zip_longest(above, dated, fillvalue="")]
        elif _may_be_header(above) and not _is_title(above, texts):
            joined = self._joined(above, texts, upper_is_header=False)[: len(texts)]
            if joined != texts:
                first = main - 1
                texts = joined
        numbers = grid.row_numbers[: last + 1].tolist()
        diagnostics = []
        if first < last:
            text = f"The headers are made from rows {numbers[first]} to {numbers[last]}."
            diagnostics.append(note("header-rows", text, rows=numbers[first : last + 1]))
        earlier = self._table_above(grid, first) if self.given_row is None else None
        if earlier is not None:
            choices = (
                remedy(f"Read the table at row {numbers[row]}", header_row=numbers[row]) for row in (main, earlier)
            )
            text = f"row {numbers[earlier]} starts another table, which was not read."
            diagnostics.append(ask("table-above", text, *choices, rows=[numbers[earlier]]))
        return Header(texts, range(first, last + 1), diagnostics)

    def _main_row(self, grid: Grid) -> int:
        """Return the index of the header's main row."""
        scores = self._scores(grid.rows())
        number = max(scores, key=scores.__getitem__, default=None)
        index = -1 if number is None else int(grid.row_numbers.searchsorted(number))
        if self.given_row is not None and (number is None or not any(_texts(grid.row(index)))):
            text = f"{grid.source}: header_row is {self.given_row}, but no row of cells starts there. Correct it."
            raise InputError(text, "no-header")
        if number is not None and (self.given_row is not None or scores[number].likely):
            return index
        # Words over numbers are a header, even if none of them is known. A pivot table has more such rows above.
        rows = range(min(len(grid) - 1, HEADER_SEARCH_ROWS))
        first = next((index for index in rows if _words_over_numbers(grid, index)), None)
        if first is not None:
            return max(rows[first : first + _MOST_ROWS_BELOW + 1], key=lambda index: _words_over_numbers(grid, index))
        raise InputError(
            f"{grid.source} has no header row in its first {HEADER_SEARCH_ROWS} rows. Add one, with names such as "
            f"{listing(self.schema.firm[:1] + self.schema.with_role('source'), 5)}, or give its row number, "
            f"such as {key_text(header_row=60)}.",
            "no-header",
        )

    def _table_above(self, grid: Grid, main_row: int) -> int | None:
        """Return the index of a row that heads another table above the chosen header, or None."""
        for index in range(main_row - 1):
            cells = grid.row(index)
            has_a_source = any(self.role(text) == "source" for text in _texts(cells))
            if has_a_source and self.is_another_header(cells) and any(map(rough_amount, grid.row(index + 1))):
                return index
        return None

    def kind(self, text: str) -> Kind:
        """Return what a column with this header probably holds, such as "time", or "resource" if it is unknown."""
        match = self.schema.likeliest(text)
        return match.spec.kind if match else "resource"

    def role(self, text: str) -> str:
        """Return the `ColumnSpec.role` of the column that this header probably names, or ""."""
        match = self.schema.likeliest(text)
        return match.spec.role if match else ""

    def _is_known(self, text: str) -> bool:
        return self.kind(text) != "resource"

    def _continues(self, header: list[str], texts: list[str]) -> bool:
        """Whether the row `texts` continues the header above it, and is neither a record nor a section heading."""
        pairs = [(upper, lower) for upper, lower in zip(header, texts, strict=False) if lower and lower != upper]
        under_data = [(upper, lower) for upper, lower in pairs if self.kind(upper) != "text"]
        if not under_data or not _may_be_header(texts):
            return False
        if self.score(self._joined(header, texts, upper_is_header=True)) > self.score(header):
            return True
        names = [lower for upper, lower in pairs if self.kind(upper) == "text"]
        if not all(_UNIT_LABEL.fullmatch(name) or self._is_known(name) or _bare(name) == "-" for name in names):
            return False
        adds_something = any(_is_unit(text) or self._is_known(text) or names_a_resource(text) for _, text in under_data)
        upper, lower = under_data[0]
        return adds_something and (len(under_data) > 1 or self._is_known(upper) or _is_unit(lower))

    def _joined(self, upper: list[str], lower: list[str], upper_is_header: bool) -> list[str]:
        """Join two rows of a header into one text for each column."""
        repeats = Counter(lower)
        pairs = list(zip_longest(upper, lower, fillvalue=""))
        # A heading for several columns is written above the first of them.
        groups: list[str] = []
        for above, _ in pairs:
            groups.append(above if above or not groups else groups[-1])
        members = Counter(group for group, (_, below) in zip(groups, pairs, strict=True) if not _is_unit(below))
        texts = []
        for group, (above, below) in zip(groups, pairs, strict=True):
            is_unknown = upper_is_header and not self._is_known(below)
            # As "Mean" and "Upper" are, under "Failure rate".
            is_a_member = is_unknown and members[group] > 1 and self.role(group) == "source"
            if group and below and (repeats[below] > 1 or is_a_member) and not _is_unit(below):
                title, unit = split_brackets(group)
                texts.append(f"{title} {below} ({unit})" if unit else f"{group} {below}")
            else:
                texts.append(self._join(group if is_unknown and _is_unit(below) else above, below, upper_is_header))
        return texts

    def _join(self, above: str, below: str, above_is_header: bool) -> str:
        """Join two cells of one column's header. The row above a header may be a title, so it only fills in gaps."""
        if not above or above == below or (_UNIT_LABEL.fullmatch(above) and below and not above_is_header):
            return below
        if _bare(below) in ("", "-", "–") or (_UNIT_LABEL.fullmatch(below) and self.role(above) == "name"):
            return above
        upper = self.kind(above)
        lower = self.kind(below)
        is_its_unit = upper in ("time", "rate") and unit_factor(upper, _bare(below))
        # "MTBF" over "days".
        if is_its_unit or (_is_unit(below) and (above_is_header or not self._is_known(below)) and lower != "rate"):
            title, unit = split_brackets(above)
            if unit and _bare(below).lower() == unit.lower():
                return above
            return f"{title} [{unit} {_bare(below)}]" if unit else f"{above} [{_bare(below)}]"
        # "Times in days" over "MTBF".
        match = self.schema.likeliest(below)
        unit = unit_in_words(lower, above).unit
        if match and unit and not (match.unit or unit_in_words(lower, below).unit or "mission" in above.lower()):
            return f"{below} [{unit}]"
        # "kg" over "Mass".
        if _is_unit(above) and not above_is_header and not self._is_known(above):
            return below if split_brackets(below)[1] or lower == "text" else f"{below} [{_bare(above)}]"
        # "Failure" over "rate" is one header. A group's heading, such as "Properties" over "Mass", is dropped.
        together = f"{above} {below}"
        if self._is_known(below) or not (above_is_header or self._is_known(together)):
            return together if above.lower() == "total" and above_is_header else below
        if self._is_known(together) or above.lower() == "total":
            return together
        is_qualified = not names_a_resource(below) and (self._is_known(above) or names_a_resource(above))
        return together if is_qualified else below


def _words_over_numbers(grid: Grid, index: int) -> int:
    """Return how many words a row has, if it is mostly words and the next row has more numbers, or else 0."""
    cells = [cell for cell in grid.row(index) if cell != ""]
    below = next((row for row in map(grid.row, range(index + 1, len(grid))[:3]) if any(row)), [])
    numbers = _count_numbers(cells)
    words = len(cells) - numbers
    return words if words > max(1, numbers) and _count_numbers(below) > numbers else 0


def _months_with_years(above: list[str], header: list[str]) -> list[str]:
    """Return the header with a year added to each month. The year is above each month, or above its first."""
    texts = []
    year = ""
    for upper, lower in zip_longest(above[: len(header)], header, fillvalue=""):
        if upper:
            match = _YEAR.fullmatch(upper)
            year = match[1] if match else ""
        texts.append(f"{lower} {year}" if year and month_in_header(lower) else lower)
    return texts


def _texts(cells: Sequence[object]) -> list[str]:
    return [str(cell) for cell in cells]


def _count_numbers(cells: Sequence[object]) -> int:
    """Count the cells that are numbers or dates."""
    return sum(rough_amount(cell) is not None or bool(_DATE.match(str(cell))) for cell in cells)


def _bare(text: str) -> str:
    """Return the text without the brackets around it."""
    return text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]", "（）") else text


def _is_unit(text: str) -> bool:
    unit = _bare(text)
    of_time = hours_in(unit) or rate_per_hour(unit) or NOT_TIME.fullmatch(unit) or _MULTIPLIER.fullmatch(unit)
    return unit != text or bool(of_time) or unit.lower() in PERCENT or is_physical(unit) or is_a_unit_of_count(unit)


def _may_be_header(texts: Sequence[str]) -> bool:
    """Whether a row has text and no figures. "1/h" is a unit, but "1000 h" outside brackets could be an MTBF."""
    return any(texts) and not any(rough_amount(text) and not _NUMBER_IN_A_UNIT.match(text) for text in texts)


def _is_title(upper: list[str], header: list[str]) -> bool:
    """Whether the row above the header is a title: a single cell, above the first column or above no column."""
    filled = [index for index, text in enumerate(upper) if text]
    return len(filled) == 1 and not (any(header[: filled[0]]) and any(header[filled[0] : filled[0] + 1]))
