"""Matching the rows of two tables by a key, however each table has stored it."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from relmilp.common.arrays import Flags, Ints
from relmilp.model.names import displayed_name, displayed_names
from relmilp.notation.cells import Cells
from relmilp.notation.numbers import with_a_leading_minus

#: The key of a row that is blank, or that the other table lacks.
NO_MATCH = -1
#: What the keys `only` and `kinds` call a cell with nothing in it.
BLANK = "(blank)"
_WHOLE_NUMBER = re.compile(r"0*([0-9]+)(\.0)?")


def distinct_keys(cells: Cells) -> tuple[list[str], Ints]:
    """The keys, whatever their case and outer spaces, and each row's place among them."""
    texts = cells.values if cells.types == {str} else displayed_names(cells)
    spellings = list(dict.fromkeys(texts))
    places: dict[str, int] = {}
    folded = (name.casefold() for name in displayed_names(Cells(list(spellings))))
    place_of = {text: places.setdefault(key, len(places)) for text, key in zip(spellings, folded, strict=True)}
    return list(places), np.fromiter(map(place_of.__getitem__, texts), np.int64, len(texts))


def as_a_number(key: str) -> str:
    """As a spreadsheet would keep it: "123" for "000123". Any other key stays as it is."""
    return match[1] if key[:1].isdigit() and (match := _WHOLE_NUMBER.fullmatch(key)) else key


def _codes(ours: Cells, theirs: Cells) -> tuple[Ints, Ints]:
    """For the rows of each table, a number that is the same for the same key."""
    our_keys, our_places = distinct_keys(ours)
    their_keys, their_places = distinct_keys(theirs)
    our_numbers = list(map(as_a_number, our_keys))
    their_numbers = list(map(as_a_number, their_keys))
    # Where either table has both "0123" and "123", the zeros tell two parts apart.
    ambiguous = {number for own in (our_numbers, their_numbers) for number, count in Counter(own).items() if count > 1}
    exact = {key: code for code, key in enumerate(our_keys) if key}
    by_number = {number: code for code, number in enumerate(our_numbers) if number and number not in ambiguous}
    their_codes = [
        exact.get(key, by_number.get(number, NO_MATCH)) for key, number in zip(their_keys, their_numbers, strict=True)
    ]
    our_codes = [exact.get(key, NO_MATCH) for key in our_keys]
    return np.array(our_codes, np.int64)[our_places], np.array(their_codes, np.int64)[their_places]


def matched(ours: Sequence[Cells], theirs: Sequence[Cells]) -> tuple[Ints, Ints]:
    """Match on one or more pairs of columns.

    Returns:
        For each of our rows, and then for each of theirs: the first of our rows with that key, or NO_MATCH.
    """
    size = len(ours[0])
    codes = np.array([np.concatenate(_codes(own, other)) for own, other in zip(ours, theirs, strict=True)])
    combined = codes[0] if len(codes) == 1 else np.unique(codes, axis=1, return_inverse=True)[1].ravel()
    first = np.full(combined.max() + 2, NO_MATCH)
    first[combined[:size][::-1]] = np.arange(size)[::-1]
    rows = np.where((codes == NO_MATCH).any(axis=0), NO_MATCH, first[combined])
    return rows[:size], rows[size:]


def places_among(names: Sequence[str], cells: Cells) -> Ints:
    """For each cell, the place in `names` of the one that it matches, or NO_MATCH."""
    return matched([Cells([*names])], [cells])[1]


def near_misses(ours: Cells, theirs: Cells, our_rows: Flags, their_rows: Flags) -> list[tuple[str, str]]:
    """Among these rows, the pairs of keys that differ only in their signs, spaces and leading zeros."""

    def loosely(cells: Cells, rows: Flags) -> dict[str, str]:
        keys = displayed_names(Cells(list(dict.fromkeys(cells[row] for row in np.flatnonzero(rows).tolist()))))
        return {re.sub(r"[\W_]|(?<!\d)0+(?=\d)", "", key.casefold()): key for key in keys}

    other = loosely(theirs, their_rows)
    own = loosely(ours, our_rows) if other else {}
    return sorted((own[key], other[key]) for key in own.keys() & other.keys() if key)


def rows_with(cells: Cells, values: Sequence[object]) -> tuple[Flags, list[str]]:
    """The rows with any of these values, where "<0" and ">0" stand for a sign; and the values that none has."""
    keys, key_of_row = distinct_keys(cells)
    # A flag parts its values at the commas, though one may have its own.
    whole = ",".join(map(str, values))
    values = [whole] if whole.strip().casefold() in keys else values
    wanted = ["" if key == BLANK else as_a_number(key) for key in distinct_keys(Cells(list(values)))[0]]
    is_negative = [with_a_leading_minus(key).startswith("-") for key in keys]
    found = [{as_a_number(key), "<0" if minus else ">0"} for key, minus in zip(keys, is_negative, strict=True)]
    absent = [value for value in wanted if not any(value in own for own in found)]
    return np.array([not own.isdisjoint(wanted) for own in found])[key_of_row], absent


def values_among(cells: Cells, rows: Flags) -> list[str]:
    """Each once, as the key `only` names them."""
    return list(dict.fromkeys(displayed_name(cells[row]) or BLANK for row in np.flatnonzero(rows).tolist()))


def varies_in_a_part(column: Cells, parts: Cells) -> bool:
    """Whether the rows of some part differ in it. If not, it says something of the part and not of the row."""
    values, value_of_row = distinct_keys(column)
    keys, part_of_row = distinct_keys(parts)
    return len(np.unique(part_of_row * len(values) + value_of_row)) > len(keys)
