"""An indented list: which row each row stands under."""

import re
from itertools import pairwise

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.reader.table import Table
from relmilp.records.matching import NO_MATCH, matched
from relmilp.schema.headers import identifier
from relmilp.schema.units import folded

#: The parent of a row that stands under none.
TOP = NO_MATCH
_LEVEL_HEADER = re.compile(
    r"((bom|assembly|assy|structure|tree|hierarchy|indenture?|indentation)_)?(level|lvl|lv|lev)(_no)?"
    r"|indent(ure)?(_code)?|depth|ebene|(bau)?stufe|niveau|nivel"
)
_NUMBERING_HEADER = re.compile(r"(^|_)(wbs|lcn|pbs|item|no|nr|pos|position|id|ref|index|level|outline|line)(_|$)|^$")
_PARENT_HEADER = re.compile(
    r"(parent|nha|next_higher\w*|part_of|used_in)(_(part|item|assembly|assy|id|no|number|name))*"
)
_OUTLINE_NUMBER = re.compile(r"\d+(\.\d+)*\.?")
_BULLET = r"[.\-–>*·•|+└├│─ ]"
_MOST_LEVELS = 12


def parents_of_rows(table: Table) -> Ints | None:
    """From a column of levels or of parents, from numbers such as 1.2.1, or from indented names. None if it is flat."""
    for column in (column for column in table.columns if column.kind in ("resource", "text")):
        header = identifier(folded(column.header))
        parents = None
        if _PARENT_HEADER.fullmatch(header):
            parents = _by_name(table, table.columns.index(column))
        elif column.filled.all() and _LEVEL_HEADER.fullmatch(header):
            parents = _by_level(column.cells.values)
        if parents is None and _NUMBERING_HEADER.search(header) and column.cells.start_with_a_digit.all():
            parents = _by_number(column.cells.values)
        if parents is not None:
            return parents
    return _by_indent(table)


def _by_name(table: Table, index: int) -> Ints | None:
    """The parents are named as in whichever other column has most of them."""
    named = table.columns[index].cells
    found = (matched([other.cells], [named])[1] for other in table.columns if other.cells is not named)
    parents = max(found, key=lambda own: int((own != TOP).sum()), default=np.full(table.size, TOP))
    parents = np.where(parents == np.arange(table.size), TOP, parents)
    above = parents
    for _ in range(_MOST_LEVELS):
        above = np.where(above == TOP, TOP, parents[above])
    return parents if (parents != TOP).any() and (above == TOP).all() else None


def _by_level(cells: list[object]) -> Ints | None:
    texts = [str(cell).lstrip(". ") for cell in cells]
    if all(len(text) == 1 and "A" <= text <= "Z" for text in texts):
        return _parents(list(map(ord, texts)))
    numbers = [text.lstrip("L ") for text in texts]
    return _parents(list(map(int, numbers))) if all(map(str.isdecimal, numbers)) else None


def _by_number(cells: list[object]) -> Ints | None:
    if not all(_OUTLINE_NUMBER.fullmatch(str(cell)) for cell in cells):
        return None
    row_of: dict[str, int] = {}
    parents = []
    for row, number in enumerate(re.sub(r"(\.0+)*\.?$", "", str(cell)) for cell in cells):
        parents.append(row_of.get(number.rpartition(".")[0], TOP))
        row_of[number] = row
    return np.array(parents) if max(parents) != TOP else None


def _by_indent(table: Table) -> Ints | None:
    for cells in (column.cells for column in table.named("part")):
        indents = [cells.indents.get(number, 0) for number in table.sheet.row_numbers.tolist()] if cells.indents else []
        if not any(indents):
            is_bulleted = re.search(rf"\n{_BULLET}{{2}}", f"\n{cells.text}")
            indents = [_bullet_width(str(cell)) for cell in cells.values] if is_bulleted else []
        levels = {indent: level for level, indent in enumerate(sorted(set(indents)))}
        return _parents([levels[indent] for indent in indents]) if len(levels) > 1 else None
    return None


def _bullet_width(name: str) -> int:
    bullets = re.match(rf"{_BULLET}{{2,}}", name)
    return bullets.end() if bullets else 0


def _parents(levels: list[int]) -> Ints | None:
    """None unless the levels make a tree: it starts at the top, and goes down one level at a time."""
    steps = [following - own for own, following in pairwise(levels)]
    if levels[0] != min(levels) or max(steps, default=0) != 1 or max(levels) - levels[0] >= _MOST_LEVELS:
        return None
    last_at: dict[int, int] = {}
    parents = []
    for row, level in enumerate(levels):
        parents.append(last_at.get(level - 1, TOP))
        last_at[level] = row
    return np.array(parents)
