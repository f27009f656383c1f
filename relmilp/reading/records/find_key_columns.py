"""Finds the key columns on which two tables can be joined. The evidence is that both columns hold the same values."""

import re
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Column
from relmilp.notation.headers import identifier, is_label, names_a_resource, plain_title, split_brackets, words_of
from relmilp.notation.units import folded
from relmilp.reading.records.match_rows import distinct_keys, without_leading_zeros
from relmilp.reading.table.header_matching import Schema
from relmilp.reading.table.sheet import Sheet

NAMES_A_PART = re.compile(r"part|item|material|matnr|article|artikel|teil|sku|nsn|(^|_)p_?n$")
# The share of keys that must match, out of those of the table that has fewer.
_LEAST_SHARED = 0.6
_LEAST_CODE = 10_000
_KEYS_OF: WeakKeyDictionary[Cells, set[str]] = WeakKeyDictionary()


class Link(NamedTuple):
    """A column of our table and a column of theirs that hold the same keys."""

    ours: str
    theirs: str
    #: Whether their table has several rows for some key.
    repeats: bool
    #: False if few keys match, or only small numbers, as they do wherever two tables count their rows.
    is_sure: bool

    @property
    def on(self) -> str | dict[str, str]:
        """The two headers as a value for `on`, in an entry of `join` or in `history`."""
        return self.ours if self.ours == self.theirs else {self.ours: self.theirs}


class _KeyColumn(NamedTuple):
    header: str
    values: set[str]
    rows: int


def plain_columns(sheet: Sheet) -> list[Column]:
    """A sheet's columns, not matched to any schema. Each is named by its header: "movement_type" for "MovementType"."""
    titles = (split_brackets(header) for header in sheet.headers)
    return [
        Column(header, cells, identifier(" ".join(words_of(title))), unit)
        for header, cells, (title, unit) in zip(sheet.headers, sheet.columns, titles, strict=True)
    ]


def cells_under(sheet: Sheet, header: str) -> Cells:
    """The cells of the sheet's column that has exactly this header."""
    return sheet.columns[sheet.headers.index(header)]


def links_between(ours: Sheet, theirs: Sheet, schema: Schema) -> list[Link]:
    """The pairs of columns on which two tables could be joined, the likeliest first."""
    our_keys = _possible_keys(ours, schema)
    their_keys = _possible_keys(theirs, schema)
    pairs = [(our, their) for their in their_keys for our in our_keys if _share_keys(our, their)]
    pairs.sort(key=_likelihood, reverse=True)
    return [
        Link(our.header, their.header, their.rows > len(their.values), _is_sure(our, their)) for our, their in pairs
    ]


def keys_in(cells: Cells) -> set[str]:
    """The distinct keys in a column, ignoring case, leading zeros and blanks. The result is cached."""
    if cells not in _KEYS_OF:
        _KEYS_OF[cells] = set(map(without_leading_zeros, distinct_keys(cells)[0])) - {""}
    return _KEYS_OF[cells]


def _possible_keys(sheet: Sheet, schema: Schema) -> list[_KeyColumn]:
    """The columns that could be keys: any of text, and those of numbers that are headed as keys or hold long codes."""
    keys = []
    for header, cells in zip(sheet.headers, sheet.columns, strict=True):
        name = identifier(folded(header))
        known = schema.likeliest(header)
        is_a_figure = names_a_resource(header) or bool(known and known.spec.kind != "text")
        is_named = is_label(name) or NAMES_A_PART.search(name) or re.search("class|key|order", name)
        if header and (not cells.is_mostly_numbers or (not is_a_figure and (is_named or _holds_codes(cells)))):
            keys.append(_KeyColumn(header, keys_in(cells), int(cells.filled.sum())))
    return keys


def _holds_codes(cells: Cells) -> bool:
    numbers = cells.plain_numbers(None)
    return numbers is not None and bool((numbers[cells.filled] >= _LEAST_CODE).all() and not np.nansum(numbers % 1))


def _share_keys(ours: _KeyColumn, theirs: _KeyColumn) -> bool:
    """Whether two columns hold the same keys, and one of them has about one row for each key."""
    if _names_a_part(ours) or _is_mostly_distinct(ours):
        return not ours.values.isdisjoint(theirs.values) and (
            _share_most(ours, theirs) or not _are_counters(ours, theirs)
        )
    return len(ours.values & theirs.values) > 1 and _share_most(ours, theirs) and len(theirs.values) == theirs.rows


def _share_most(ours: _KeyColumn, theirs: _KeyColumn) -> bool:
    return len(ours.values & theirs.values) >= _LEAST_SHARED * min(len(ours.values), len(theirs.values))


def _are_counters(ours: _KeyColumn, theirs: _KeyColumn) -> bool:
    return all(value.isdecimal() and int(value) <= 10 * theirs.rows for value in ours.values & theirs.values)


def _is_mostly_distinct(key: _KeyColumn) -> bool:
    return 2 * len(key.values) > key.rows


def _names_a_part(key: _KeyColumn) -> bool:
    name = plain_title(folded(key.header))
    return bool(NAMES_A_PART.search(name)) and not re.search("type|group|class|categ|status", name)


def _is_sure(ours: _KeyColumn, theirs: _KeyColumn) -> bool:
    """Whether two columns surely hold the same key.

    A bill and a price list may each number their rows under "Item", so small numbers need the header of a part number.
    """
    are_part_numbers = all(re.search("part|material|artikel|sku", key.header.lower()) for key in (ours, theirs))
    if _are_counters(ours, theirs):
        return are_part_numbers
    is_the_same_key = _names_a_part(ours) and _names_a_part(theirs)
    # One word in common, such as a unit or a maker, is not a key.
    has_several = len(ours.values & theirs.values) > 1 or theirs.rows == 1 or ours.rows == 1
    return is_the_same_key or (_share_most(ours, theirs) and has_several)


def _likelihood(pair: tuple[_KeyColumn, _KeyColumn]) -> tuple[bool, int, bool, bool]:
    ours, theirs = pair
    is_a_number = is_label(identifier(ours.header)) or _names_a_part(ours)
    return _is_sure(ours, theirs), len(ours.values & theirs.values), is_a_number, ours.header == theirs.header
