"""A column of cells. Whatever a clean column needs is done on the whole of it, with no Python loop over its cells."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from itertools import compress
from typing import cast

import numpy as np
from numpy.typing import NDArray

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.figures import CURRENCY_CODES
from relmilp.notation.numbers import rough_amount, with_a_leading_minus
from relmilp.notation.values import Formatted, Omitted

_IN_PLAIN_NUMBERS = b"0123456789.,eE+-\n"
# So many cells can be had without splitting a long column.
_HEAD = 1000
_ONE_DIGIT = str.maketrans("23456789", "11111111")
#: What people write for "does not apply". "TBD" is not among them: a figure that is not known yet is still needed.
NO_VALUE = re.compile(r"(?i)[-–—]+|n/?a|n\.a\.?|nil")
# A price may start with letters, as "R$ 12" and "USD 12" do.
_BEFORE_A_PRICE = ("$", *(f"{code.upper()} " for code in CURRENCY_CODES))
_NEWLINE = ord("\n")
_EXACT_DIGITS = 15
# Work on this many at a time reuses its memory, and on a long column fresh memory takes most of the time.
_BLOCK = 50_000
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_EXACT_DIGITS + 1)])


def as_bytes(text: str) -> NDArray[np.uint8]:
    return np.frombuffer(text.encode(errors="surrogatepass"), np.uint8)


def as_text(signs: NDArray[np.uint8]) -> str:
    return str(signs.data, errors="surrogatepass")


class Cells:
    """From a list of values, in which a blank is "", or from a text with a line for each cell.

    A text is split only if some cell is asked for, so a long column of numbers never becomes Python objects.

    Attributes:
        struck: the numbers of the rows whose cell is struck out.
        indents: by row number, how far a cell is indented.
        is_hidden: whether its workbook hides the column.
    """

    def __init__(self, content: list[object] | str, like: "Cells | None" = None) -> None:
        self._content = content
        self.struck: set[int] = like.struck if like is not None else set()
        self.indents: dict[int, float] = like.indents if like is not None else {}
        self.is_hidden: bool = like is not None and like.is_hidden

    def __len__(self) -> int:
        return len(self._line_starts) - 1 if isinstance(self._content, str) else len(self._content)

    def __getitem__(self, row: int) -> object:
        return self._head[row] if isinstance(self._content, str) and 0 <= row < _HEAD else self.values[row]

    def note_indent(self, row_number: int, text: str) -> None:
        if text[:2].isspace() and not text.isspace():
            self.indents[row_number] = len(text) - len(text.lstrip())

    @cached_property
    def values(self) -> list[object]:
        return cast(list[object], self._content.split("\n")) if isinstance(self._content, str) else self._content

    @cached_property
    def _head(self) -> list[str]:
        return self.text.split("\n", _HEAD)[:_HEAD]

    @cached_property
    def counts(self) -> Counter[object]:
        """How often each value stands in a cell that is filled."""
        filled = compress(self.values, self.filled.tolist())
        return Counter(filled if all(issubclass(kind, Hashable) for kind in self.types) else map(str, filled))

    @cached_property
    def types(self) -> set[type]:
        return {str} if isinstance(self._content, str) else set(map(type, self.values))

    @cached_property
    def text(self) -> str:
        """A line for each cell. One that is no text has an empty line."""
        if isinstance(self._content, str):
            return self._content
        return "\n".join([cell.replace("\n", " ") if isinstance(cell, str) else "" for cell in self.values])

    @cached_property
    def _bytes(self) -> NDArray[np.uint8]:
        return as_bytes(f"{self.text}\n")

    @cached_property
    def _line_starts(self) -> NDArray[np.int32]:
        ends = (
            first + 1 + np.flatnonzero(self._bytes[first : first + _BLOCK] == _NEWLINE).astype(np.int32)
            for first in range(0, len(self._bytes), _BLOCK)
        )
        return np.concatenate([np.zeros(1, np.int32), *ends])

    @cached_property
    def _lengths(self) -> NDArray[np.int32]:
        return np.diff(self._line_starts) - 1

    def _objects(self) -> NDArray[np.object_]:
        return np.fromiter(self.values, np.object_, len(self))

    def take(self, rows: Ints) -> "Cells":
        """Only these rows, which must be in order."""
        if len(rows) == len(self):
            return self
        if isinstance(self._content, str) and len(rows) and rows[-1] - rows[0] == len(rows) - 1:
            first, after = self._line_starts[[rows[0], rows[-1] + 1]]
            taken = Cells(as_text(self._bytes[first : after - 1]), self)
            # What is known of a long column need not be worked out, nor held, twice.
            vars(taken).update(_bytes=self._bytes[first:after], _lengths=self._lengths[rows[0] : rows[-1] + 1])
            return taken
        return Cells(self._objects()[rows].tolist(), self)

    def blanked(self, rows: Flags) -> "Cells":
        return Cells(np.where(rows, "", self._objects()).tolist(), self)

    @cached_property
    def filled(self) -> Flags:
        return self._lengths > 0 if isinstance(self._content, str) else np.asarray(self._objects() != "")

    @cached_property
    def longest(self) -> int:
        """The length of the longest text, in bytes."""
        return int(self._lengths.max())

    @cached_property
    def start_with_a_digit(self) -> Flags:
        """A cell that is no text, such as a number or a date, counts as one that does."""
        initials = self._bytes[self._line_starts[:-1]]
        return np.asarray(self.filled & (_is_digit(initials) | (initials == _NEWLINE)))

    @cached_property
    def is_mostly_numbers(self) -> bool:
        """Of the cells that say anything, which a dash or "n/a" does not."""
        if self._floats is not None:
            return bool(self.filled.any())
        initials = self._bytes[self._line_starts[:-1]] | ord(" ")
        is_a_word = (initials >= ord("a")) & (initials <= ord("z")) & (self._lengths > len("n.a."))
        if 2 * is_a_word.sum() >= self.filled.sum() and not any(sign in self.text for sign in _BEFORE_A_PRICE):
            return False
        half = (self.filled.sum() - sum(count for shape, count in self.shapes.items() if NO_VALUE.fullmatch(shape))) / 2
        others = () if self.types == {str} else (cell for cell in self.values if not isinstance(cell, str))
        numbers = sum(count for shape, count in self.shapes.items() if rough_amount(with_a_leading_minus(shape)))
        return bool(numbers + sum(rough_amount(cell) is not None for cell in others) > half)

    @cached_property
    def shapes(self) -> Counter[str]:
        """The texts, with 1 for each digit but 0. Even a long column of numbers has few."""
        return Counter(self.text.translate(_ONE_DIGIT).split("\n"))

    @cached_property
    def suffixes(self) -> set[str]:
        """The units written after the numbers in the text cells, with "" if any such number has none."""
        if self._floats is not None:
            return {""} if self.longest else set()
        return {amount.suffix for amount in map(rough_amount, self.shapes) if amount}

    def containing(self, patterns: Mapping[str, str]) -> Flags:
        """The cells that have any of these words, in any case, and after it a match of its pattern.

        A newline stands for a cell's start or end.
        """
        text = f"\n{self.text.lower()}\n"
        found = np.zeros(len(self), np.bool_)
        for word in (word for word in patterns if all(letter in text for letter in word)):
            row = -1
            counted_to = 0
            for match in re.finditer(f"{word}(?={patterns[word]})", text):
                row += text.count("\n", counted_to, match.start() + 1)
                found[row] = True
                counted_to = match.start() + 1
        return found

    def where(self, holds: Callable[[object], object]) -> Flags:
        """The cells of which this holds. It is asked once for each distinct text."""
        if self.types == {str}:
            holds = {cell: holds(cell) for cell in set(self.values)}.__getitem__
        return np.fromiter(map(bool, map(holds, self.values)), np.bool_, len(self))

    def plain_numbers(self, mark: str | None) -> Floats | None:
        """All cells as numbers, and NaN for blanks. None unless each is bare digits, with only this decimal mark."""
        return None if any(other in self.text for other in ".," if other != mark) else self._floats

    @cached_property
    def _floats(self) -> Floats | None:
        has_other_signs = self._bytes.tobytes().translate(None, _IN_PLAIN_NUMBERS)
        if has_other_signs or not self.types <= {str, Omitted, int, float, Formatted}:
            return None
        floats = np.empty(len(self))
        for first in range(0, len(self), _BLOCK):
            floats[first : first + _BLOCK] = self._short_decimals(slice(first, first + _BLOCK))
        rest = self.filled & np.isnan(floats)
        try:
            if rest.any():
                cells = Cells(self.text.replace(",", ".")) if self.types == {str} else self
                floats[rest] = cells._objects()[rest].astype(np.float64)
        except (ValueError, OverflowError):
            return None
        floats.flags.writeable = False
        return None if np.isinf(floats).any() else floats

    def _short_decimals(self, rows: slice) -> Floats:
        """Those cells that are a few digits and at most one mark, and NaN for the others.

        Each is a whole number over a power of ten. Floats hold both exactly, so the quotient is rounded correctly.
        """
        places = self._line_starts[:-1][rows].astype(np.intp)
        whole = np.zeros(len(places))
        digits, marks, decimals = np.zeros((3, len(places)), np.uint8)
        for _ in range(min(self.longest, _EXACT_DIGITS)):
            signs = self._bytes.take(places)
            is_digit = _is_digit(signs)
            whole *= 1 + np.uint8(9) * is_digit
            whole += (signs - ord("0")) * is_digit
            digits += is_digit
            decimals += is_digit & (marks > 0)
            marks += (signs == ord(".")) | (signs == ord(","))
            places += signs != _NEWLINE
        is_short = (digits + marks == self._lengths[rows]) & (digits > 0) & (marks <= 1)
        return np.where(is_short, whole / _POWERS_OF_TEN[decimals], np.nan)


def _is_digit(signs: NDArray[np.uint8]) -> Flags:
    return (signs >= ord("0")) & (signs <= ord("9"))
