"""Finding the row that holds the headers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import NamedTuple

from relmilp.reading.grid import HEADER_SEARCH_ROWS
from relmilp.reading.guesses import likely_heading
from relmilp.reading.headers import COLUMNS, identifier, interpret, split_brackets

NumberedRow = tuple[int, Sequence[object]]


class Score(NamedTuple):
    """How many different columns a row would name, were it the header: with guesses, and without."""

    likely: int
    certain: int


@dataclass(frozen=True)
class HeaderSearch:
    mapped: frozenset[str] = frozenset()
    row: int | None = None

    @staticmethod
    def knowing(mapped_headers: Iterable[str], row: int | None = None) -> "HeaderSearch":
        """`mapped_headers` are those that the user has named, with or without a unit."""
        spellings = (text for header in mapped_headers for text in (header, split_brackets(header)[0]))
        return HeaderSearch(frozenset(filter(None, map(identifier, spellings))), row)

    def score(self, cells: Sequence[object]) -> Score:
        texts = [cell for cell in cells if isinstance(cell, str) and 0 < len(cell) < 200]
        mapped = {identifier(text) for text in texts} & self.mapped
        others = [text for text in texts if identifier(text) not in mapped]
        certain = {interpret(text).name for text in others} & COLUMNS.keys()
        # A row of units, such as "days", must not pass for a header of field data.
        guessed = {likely_heading(text).name for text in others} & COLUMNS.keys() - {"hours"}
        return Score(len(mapped) + len(certain | guessed), len(mapped) + len(certain))

    def candidates(self, rows: Iterable[NumberedRow]) -> Iterator[NumberedRow]:
        if (wanted := self.row) is None:
            return islice(rows, HEADER_SEARCH_ROWS)
        return (row for row in takewhile(lambda row: row[0] <= wanted, rows) if row[0] == wanted)

    def best(self, rows: Iterable[NumberedRow]) -> tuple[int | None, Score]:
        """The number of the first row that is most like a header."""
        scores = {number: self.score(cells) for number, cells in self.candidates(rows)}
        number = max(scores, key=scores.__getitem__, default=None)
        return number, Score(0, 0) if number is None else scores[number]
