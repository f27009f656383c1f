"""Finding the key that ties two tables. The evidence is in the cells: a column of one has the other's values."""

import re
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Column
from relmilp.notation.headers import identifier, is_label, names_a_resource, plain_title, split_brackets, words_of
from relmilp.notation.units import folded
from relmilp.reading.records.matching import as_a_number, distinct_keys
from relmilp.reading.table.matcher import Schema
from relmilp.reading.table.sheet import Sheet

NAMES_A_PART = re.compile(r"part|item|material|matnr|article|artikel|teil|sku|nsn|(^|_)p_?n$")
# Of the keys of the table that has fewer.
_LEAST_SHARED = 0.6
_LEAST_CODE = 10_000
_KEYS_OF: WeakKeyDictionary[Cells, set[str]] = WeakKeyDictionary()


class Link(NamedTuple):
    """A column of our table, and one of theirs, with the same keys."""

    ours: str
    theirs: str
    #: Whether their table has several rows for some key.
    repeats: bool
    #: False if few keys match, or only small numbers, as they do wherever two tables count their rows.
    is_sure: bool

    @property
    def on(self) -> str | dict[str, str]:
        return self.ours if self.ours == self.theirs else {self.ours: self.theirs}


class _Key(NamedTuple):
    header: str
    values: set[str]
    rows: int


def plain_columns(sheet: Sheet) -> list[Column]:
    """With no meaning yet. Each is named by its header's words: "goods_movement_type" for "GoodsMovementType"."""
    titles = (split_brackets(header) for header in sheet.headers)
    return [
        Column(header, cells, identifier(" ".join(words_of(title))), unit)
        for header, cells, (title, unit) in zip(sheet.headers, sheet.columns, titles, strict=True)
    ]


def links_between(ours: Sheet, theirs: Sheet, schema: Schema) -> list[Link]:
    """The likeliest first."""
    own_keys = _possible_keys(ours, schema)
    pairs = [(own, other) for other in _possible_keys(theirs, schema) for own in own_keys if _share_keys(own, other)]
    pairs.sort(key=_merit, reverse=True)
    return [
        Link(own.header, other.header, other.rows > len(other.values), _is_sure(own, other)) for own, other in pairs
    ]


def keys_in(cells: Cells) -> set[str]:
    if cells not in _KEYS_OF:
        _KEYS_OF[cells] = set(map(as_a_number, distinct_keys(cells)[0])) - {""}
    return _KEYS_OF[cells]


def _possible_keys(sheet: Sheet, schema: Schema) -> list[_Key]:
    """A column of numbers needs the header of a key, or long codes."""
    keys = []
    for header, cells in zip(sheet.headers, sheet.columns, strict=True):
        name = identifier(folded(header))
        known = schema.likeliest(header)
        is_a_figure = names_a_resource(header) or bool(known and known.spec.kind != "text")
        is_named = is_label(name) or NAMES_A_PART.search(name) or re.search("class|key|order", name)
        if header and (not cells.is_mostly_numbers or (not is_a_figure and (is_named or _holds_codes(cells)))):
            keys.append(_Key(header, keys_in(cells), int(cells.filled.sum())))
    return keys


def _holds_codes(cells: Cells) -> bool:
    numbers = cells.plain_numbers(None)
    return numbers is not None and bool((numbers[cells.filled] >= _LEAST_CODE).all() and not np.nansum(numbers % 1))


def _share_keys(own: _Key, theirs: _Key) -> bool:
    """And one of the two tables has a row for each key, or nearly."""
    if _names_a_part(own) or _tells_rows_apart(own):
        return not own.values.isdisjoint(theirs.values) and (_share_most(own, theirs) or not _are_counters(own, theirs))
    return len(own.values & theirs.values) > 1 and _share_most(own, theirs) and len(theirs.values) == theirs.rows


def _share_most(own: _Key, theirs: _Key) -> bool:
    return len(own.values & theirs.values) >= _LEAST_SHARED * min(len(own.values), len(theirs.values))


def _are_counters(own: _Key, theirs: _Key) -> bool:
    return all(value.isdecimal() and int(value) <= 10 * theirs.rows for value in own.values & theirs.values)


def _tells_rows_apart(key: _Key) -> bool:
    return 2 * len(key.values) > key.rows


def _names_a_part(key: _Key) -> bool:
    name = plain_title(folded(key.header))
    return bool(NAMES_A_PART.search(name)) and not re.search("type|group|class|categ|status", name)


def _is_sure(own: _Key, theirs: _Key) -> bool:
    """A bill and a price list may each number their rows under "Item", so only a part's own number will do."""
    are_part_numbers = all(re.search("part|material|artikel|sku", key.header.lower()) for key in (own, theirs))
    if _are_counters(own, theirs):
        return are_part_numbers
    is_the_same_key = _names_a_part(own) and _names_a_part(theirs)
    # One word in common, such as a unit or a maker, is no key.
    has_several = len(own.values & theirs.values) > 1 or theirs.rows == 1 or own.rows == 1
    return is_the_same_key or (_share_most(own, theirs) and has_several)


def _merit(pair: tuple[_Key, _Key]) -> tuple[bool, int, bool, bool]:
    own, theirs = pair
    is_a_number = is_label(identifier(own.header)) or _names_a_part(own)
    return _is_sure(own, theirs), len(own.values & theirs.values), is_a_number, own.header == theirs.header
