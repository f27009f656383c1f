"""Pairs the rows of two tables by a key, such as a part number, ignoring case, outer spaces and leading zeros."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from relmilp.common.arrays import Flags, Ints
from relmilp.notation.cells import Cells
from relmilp.notation.names import displayed_name, displayed_names
from relmilp.notation.numbers import with_a_leading_minus

#: In place of a row's index, where its key is blank or the other table lacks it.
NO_MATCH = -1
#: What the keys `only` and `kinds` call a cell with nothing in it.
BLANK = "(blank)"
_WHOLE_NUMBER = re.compile(r"0*([0-9]+)(\.0)?")


def distinct_keys(cells: Cells) -> tuple[list[str], Ints]:
    """The distinct keys in a column, ignoring case and outer spaces, and each row's index among them."""
    texts = cells.values if cells.types == {str} else displayed_names(cells)
    spellings = list(dict.fromkeys(texts))
    places: dict[str, int] = {}
    folded = (name.casefold() for name in displayed_names(Cells(list(spellings))))
    place_of = {text: places.setdefault(key, len(places)) for text, key in zip(spellings, folded, strict=True)}
    return list(places), np.fromiter(map(place_of.__getitem__, texts), np.int64, len(texts))


def without_leading_zeros(key: str) -> str:
    """A numeric key as a spreadsheet would store it: "123" for "000123" or "123.0". Any other key is unchanged."""
    match = key[:1].isdigit() and _WHOLE_NUMBER.fullmatch(key)
    return match[1] if match else key


def _codes(ours: Cells, theirs: Cells) -> tuple[Ints, Ints]:
    """For the rows of each table, a number that is the same for the same key."""
    our_keys, our_places = distinct_keys(ours)
    their_keys, their_places = distinct_keys(theirs)
    our_numbers = list(map(without_leading_zeros, our_keys))
    their_numbers = list(map(without_leading_zeros, their_keys))
    # Where either table has both "0123" and "123", the zeros tell two parts apart.
    most_spellings = Counter(our_numbers) | Counter(their_numbers)
    ambiguous = {number for number, count in most_spellings.items() if count > 1}
    exact = {key: code for code, key in enumerate(our_keys) if key}
    by_number = {number: code for code, number in enumerate(our_numbers) if number and number not in ambiguous}
    their_codes = [
        exact.get(key, by_number.get(number, NO_MATCH)) for key, number in zip(their_keys, their_numbers, strict=True)
    ]
    our_codes = [exact.get(key, NO_MATCH) for key in our_keys]
    return np.array(our_codes, np.int64)[our_places], np.array(their_codes, np.int64)[their_places]


def matched(ours: Sequence[Cells], theirs: Sequence[Cells]) -> tuple[Ints, Ints]:
    """Match the rows of two tables on one or more pairs of key columns.

    Returns two arrays, for our rows and for theirs. Each gives the first of our rows with the same key, or NO_MATCH.
    """
    size = len(ours[0])
    codes = np.array([np.concatenate(_codes(*pair)) for pair in zip(ours, theirs, strict=True)])
    combined = codes[0] if len(codes) == 1 else np.unique(codes, axis=1, return_inverse=True)[1].ravel()
    first = np.full(combined.max() + 2, NO_MATCH)
    first[combined[:size][::-1]] = np.arange(size)[::-1]
    rows = np.where((codes == NO_MATCH).any(axis=0), NO_MATCH, first[combined])
    return rows[:size], rows[size:]


def places_among(names: Sequence[str], cells: Cells) -> Ints:
    """For each cell, the index of the name that it matches in `names`, or NO_MATCH."""
    return matched([Cells([*names])], [cells])[1]


def near_misses(ours: Cells, theirs: Cells, our_rows: Flags, their_rows: Flags) -> list[tuple[str, str]]:
    """The pairs of keys, among these rows of two tables, that differ only in punctuation, spaces and leading zeros."""

    def loosely(cells: Cells, rows: Flags) -> dict[str, str]:
        keys = displayed_names(Cells(list(dict.fromkeys(cells[row] for row in np.flatnonzero(rows).tolist()))))
        return {re.sub(r"[\W_]|(?<!\d)0+(?=\d)", "", key.casefold()): key for key in keys}

    their_keys = loosely(theirs, their_rows)
    our_keys = loosely(ours, our_rows) if their_keys else {}
    return sorted((our_keys[key], their_keys[key]) for key in our_keys.keys() & their_keys.keys() if key)


def rows_with(cells: Cells, values: Sequence[object]) -> tuple[Flags, list[str]]:
    """The rows whose cell is any of `values`, and the values that no row has. "<0" and ">0" match by sign."""
    keys, key_of_row = distinct_keys(cells)
    # A flag's values are split at commas, but one value may contain a comma.
    whole = ",".join(map(str, values))
    values = [whole] if whole.strip().casefold() in keys else values
    wanted = ["" if key == BLANK else without_leading_zeros(key) for key in distinct_keys(Cells(list(values)))[0]]
    signs = ("<0" if with_a_leading_minus(key).startswith("-") else ">0" for key in keys)
    values_of_keys = [{without_leading_zeros(key), sign} for key, sign in zip(keys, signs, strict=True)]
    absent = [value for value in wanted if not any(value in matches for matches in values_of_keys)]
    is_wanted = np.array([not matches.isdisjoint(wanted) for matches in values_of_keys])
    return is_wanted[key_of_row], absent


def values_among(cells: Cells, rows: Flags) -> list[str]:
    """The distinct values in these rows of a column, spelt as the key `only` takes them."""
    return list(dict.fromkeys(displayed_name(cells[row]) or BLANK for row in np.flatnonzero(rows).tolist()))


def varies_within_a_part(column: Cells, parts: Cells) -> bool:
    """Whether the rows of some part differ in this column. If not, the column describes the part and not the row."""
    values, value_of_row = distinct_keys(column)
    keys, part_of_row = distinct_keys(parts)
    return len(np.unique(part_of_row * len(values) + value_of_row)) > len(keys)
