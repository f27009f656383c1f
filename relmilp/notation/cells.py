"""Cells: one column of a table, with tests and conversions that work on a long column without a Python loop."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import cast

import numpy as np
from numpy.typing import NDArray

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.formatting import CURRENCY_CODES
from relmilp.notation.cell_types import Formatted, Omitted
from relmilp.notation.numbers import rough_amount, with_a_leading_minus

_IN_PLAIN_NUMBERS = b"0123456789.,eE+-\n"
# This many cells at the top can be read without splitting a long column.
_HEAD = 1000
_ONE_DIGIT = str.maketrans("23456789", "11111111")
#: What people write for "does not apply". "TBD" is not among them: a figure that is not known yet is still needed.
NO_VALUE = re.compile(r"(?i)[-–—]+|n/?a|n\.a\.?|nil")
# A price may start with letters, as "R$ 12" and "USD 12" do.
_BEFORE_A_PRICE = ("$", *(f"{code.upper()} " for code in CURRENCY_CODES))
_NEWLINE = ord("\n")
_EXACT_DIGITS = 15
# Working in blocks of this size reuses memory. On a long column, allocating it would take most of the time.
_BLOCK = 50_000
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_EXACT_DIGITS + 1)])


def _as_bytes(text: str) -> NDArray[np.uint8]:
    """Return a text's UTF-8 bytes as an array."""
    return np.frombuffer(text.encode(errors="surrogatepass"), np.uint8)


def _as_text(codes: NDArray[np.uint8]) -> str:
    return str(codes.data, errors="surrogatepass")


class Cells:
    """One column's cells, made from a list of values in which a blank is "", or from a text with a line for each.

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
        """Record the indent of a cell's text, if it starts with two or more spaces."""
        if text[:2].isspace() and not text.isspace():
            self.indents[row_number] = len(text) - len(text.lstrip())

    @cached_property
    def values(self) -> list[object]:
        """Every cell as a Python object, with "" for a blank."""
        return cast(list[object], self._content.split("\n")) if isinstance(self._content, str) else self._content

    @cached_property
    def _head(self) -> list[str]:
        return self.text.split("\n", _HEAD)[:_HEAD]

    @cached_property
    def counts(self) -> Counter[object]:
        """How many of the filled cells hold each value."""
        filled = compress(self.values, self.filled.tolist())
        return Counter(filled if all(issubclass(kind, Hashable) for kind in self.types) else map(str, filled))

    @cached_property
    def has_repeats(self) -> bool:
        """Whether two filled cells hold the same value."""
        if self.types == {str} and self.filled.all():
            return not are_distinct(cast(list[str], self.values))
        return len(self.counts) < int(self.filled.sum())

    @cached_property
    def types(self) -> set[type]:
        """The Python types that occur among the cells."""
        return {str} if isinstance(self._content, str) else set(map(type, self.values))

    @cached_property
    def text(self) -> str:
        """The column as one text with a line for each cell. The line is empty for a cell that is not text."""
        if isinstance(self._content, str):
            return self._content
        return "\n".join([cell.replace("\n", " ") if isinstance(cell, str) else "" for cell in self.values])

    @cached_property
    def _bytes(self) -> NDArray[np.uint8]:
        return _as_bytes(f"{self.text}\n")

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
        """Return a column with only these rows, which must be in ascending order."""
        if len(rows) == len(self):
            return self
        if isinstance(self._content, str) and len(rows) and rows[-1] - rows[0] == len(rows) - 1:
            first, after = self._line_starts[[rows[0], rows[-1] + 1]]
            taken = Cells(_as_text(self._bytes[first : after - 1]), self)
            # What is known of a long column need not be worked out, nor held, twice.
            vars(taken).update(_bytes=self._bytes[first:after], _lengths=self._lengths[rows[0] : rows[-1] + 1])
            return taken
        return Cells(self._objects()[rows].tolist(), self)

    def blanked(self, rows: Flags) -> "Cells":
        """Return a copy of the column in which these rows are blank."""
        return Cells(np.where(rows, "", self._objects()).tolist(), self)

    @cached_property
    def filled(self) -> Flags:
        """Which cells are not blank."""
        return self._lengths > 0 if isinstance(self._content, str) else np.asarray(self._objects() != "")

    @cached_property
    def longest(self) -> int:
        """The length of the longest text, in bytes."""
        return int(self._lengths.max())

    @cached_property
    def start_with_a_digit(self) -> Flags:
        """Which cells start with a digit. A number, a date or any other value that is not text counts too."""
        initials = self._bytes[self._line_starts[:-1]]
        return np.asarray(self.filled & (_is_digit(initials) | (initials == _NEWLINE)))

    @cached_property
    def is_mostly_numbers(self) -> bool:
        """Whether more than half the filled cells are numbers, leaving out those such as "-" or "n/a"."""
        if self._floats is not None:
            return bool(self.filled.any())
        initials = self._bytes[self._line_starts[:-1]] | ord(" ")
        is_a_word = (initials >= ord("a")) & (initials <= ord("z")) & (self._lengths > len("n.a."))
        if 2 * is_a_word.sum() >= self.filled.sum() and not any(sign in self.text for sign in _BEFORE_A_PRICE):
            return False
        no_values = sum(count for shape, count in self.shapes.items() if NO_VALUE.fullmatch(shape))
        half = (self.filled.sum() - no_values) / 2
        others = () if self.types == {str} else (cell for cell in self.values if not isinstance(cell, str))
        numbers = sum(count for shape, count in self.shapes.items() if rough_amount(with_a_leading_minus(shape)))
        return bool(numbers + sum(rough_amount(cell) is not None for cell in others) > half)

    @cached_property
    def shapes(self) -> Counter[str]:
        """How often each text occurs once the digits 2 to 9 are replaced by 1. A long column of numbers has few."""
        return Counter(self.text.translate(_ONE_DIGIT).split("\n"))

    @cached_property
    def suffixes(self) -> set[str]:
        """The units written after the numbers in the text cells, with "" if any such number has none."""
        if self._floats is not None:
            return {""} if self.longest else set()
        return {amount.suffix for amount in map(rough_amount, self.shapes) if amount}

    def containing(self, patterns: Mapping[str, str]) -> Flags:
        """Return which cells contain any key of `patterns`, in any case, followed by a match of that key's pattern.

        A newline stands for a cell's start or end.
        """
        text = f"\n{self.text.lower()}\n"
        is_match = np.zeros(len(self), np.bool_)
        for word in (word for word in patterns if all(letter in text for letter in word)):
            row = -1
            counted_to = 0
            for match in re.finditer(f"{word}(?={patterns[word]})", text):
                row += text.count("\n", counted_to, match.start() + 1)
                is_match[row] = True
                counted_to = match.start() + 1
        return is_match

    def where(self, holds: Callable[[object], object]) -> Flags:
        """Return which cells pass the test `holds`. It is called only once for each distinct text."""
        if self.types == {str}:
            holds = {cell: holds(cell) for cell in set(self.values)}.__getitem__
        return np.fromiter(map(bool, map(holds, self.values)), np.bool_, len(self))

    def plain_numbers(self, mark: str | None) -> Floats | None:
        """Return the cells as floats, with NaN for blanks, if all are bare numbers with only this decimal mark."""
        has_another_mark = any(sign in self.text for sign in ".," if sign != mark)
        return None if has_another_mark else self._floats

    @cached_property
    def _floats(self) -> Floats | None:
        """The cells as floats, taking any point or comma for a decimal mark. None if any is not a bare number."""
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
        """Return the value of each cell that is a few digits and at most one decimal mark, and NaN for the others.

        Each is a whole number over a power of ten. Floats hold both exactly, so the quotient is rounded correctly.
        """
        places = self._line_starts[:-1][rows].astype(np.intp)
        whole = np.zeros(len(places))
        digits, marks, decimals = np.zeros((3, len(places)), np.uint8)
        for _ in range(min(self.longest, _EXACT_DIGITS)):
            codes = self._bytes.take(places)
            is_digit = _is_digit(codes)
            # Append the digit, if it is one. Arithmetic on the flags is faster than np.where.
            whole *= 1 + np.uint8(9) * is_digit
            whole += (codes - ord("0")) * is_digit
            digits += is_digit
            decimals += is_digit & (marks > 0)
            marks += (codes == ord(".")) | (codes == ord(","))
            places += codes != _NEWLINE
        is_short = (digits + marks == self._lengths[rows]) & (digits > 0) & (marks <= 1)
        return np.where(is_short, whole / _POWERS_OF_TEN[decimals], np.nan)


def _is_digit(codes: NDArray[np.uint8]) -> Flags:
    return (codes >= ord("0")) & (codes <= ord("9"))


def are_distinct(names: Sequence[Hashable]) -> bool:
    """Whether no name occurs twice. On a long list, sorting the hashes takes half the time of making a set."""
    hashes = np.fromiter(map(hash, names), np.int64, len(names))
    hashes.sort()
    return bool((hashes[1:] != hashes[:-1]).all()) or len(set(names)) == len(names)
