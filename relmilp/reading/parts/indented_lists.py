"""Indented parts lists, such as a bill of materials: finding the assembly that each row belongs to."""

import re
from itertools import pairwise

import numpy as np

from relmilp.common.arrays import Flags, Ints
from relmilp.notation.headers import identifier
from relmilp.notation.units import folded
from relmilp.reading.records.match_rows import NO_MATCH, matched
from relmilp.reading.table.table import Table

#: The parent of a row at the top level.
TOP = NO_MATCH
_LEVEL_HEADER = re.compile(
    r"((bom|assembly|assy|structure|tree|hierarchy|indenture?|indentation)_)?(level|lvl|lv|lev)(_no)?"
    r"|indent(ure)?(_code)?|depth|ebene|(bau)?stufe|niveau|nivel"
)
_SAYS_LEVEL = re.compile(r"level|lvl|stufe|ebene|nive|indent")
_NUMBERING_HEADER = re.compile(r"(^|_)(wbs|lcn|pbs|item|no|nr|pos|position|id|ref|index|level|outline|line)(_|$)|^$")
_PARENT_HEADER = re.compile(
    r"(parent|nha|next_higher\w*|part_of|used_in)(_(part|item|assembly|assy|id|no|number|name))*"
)
_OUTLINE_NUMBER = re.compile(r"\d+(\.\d+)*\.?")
_BULLET = r"[.\-–>*·•|+└├│─ ]"
_MOST_LEVELS = 12


def parents_of_rows(table: Table) -> Ints | None:
    """The row of each row's parent assembly, or TOP. None if the list is flat.

    They come from a column of levels or of parents, from numbers such as 1.2.1, or from indented names.
    """
    rates = [table.rough_numbers(column) > 0 for column in table.named(*table.schema.with_role("source"))]
    lacks_a_rate = ~np.any([np.zeros(table.size, np.bool_), *rates], axis=0)
    for column in table.columns:
        if column.kind not in ("resource", "text"):
            continue
        header = identifier(folded(column.header))
        parents = None
        if _PARENT_HEADER.fullmatch(header):
            parents = _by_name(table, table.columns.index(column))
        elif column.filled.all() and _LEVEL_HEADER.fullmatch(header):
            parents = _by_level(column.cells.values, lacks_a_rate, is_named_level=True)
        elif column.filled.all() and (_SAYS_LEVEL.search(header) or column.cells.text.startswith(".")):
            parents = _by_level(column.cells.values, lacks_a_rate, is_named_level=False)
        if parents is None and _NUMBERING_HEADER.search(header) and column.cells.start_with_a_digit.all():
            parents = _by_number(column.cells.values)
        if parents is not None:
            return parents
    return _by_indent(table)


def _by_name(table: Table, index: int) -> Ints | None:
    """Each row's parent from a column that names it. The names are looked up in whichever column has most of them."""
    named = table.columns[index].cells
    candidates = (matched([column.cells], [named])[1] for column in table.columns if column.cells is not named)
    parents = max(candidates, key=lambda rows: int((rows != TOP).sum()), default=np.full(table.size, TOP))
    parents = np.where(parents == np.arange(table.size), TOP, parents)
    above = parents
    for _ in range(_MOST_LEVELS):
        above = np.where(above == TOP, TOP, parents[above])
    return parents if (parents != TOP).any() and (above == TOP).all() else None


def _by_level(cells: list[object], lacks_a_rate: Flags, is_named_level: bool) -> Ints | None:
    """Each row's parent from a column of levels, or None if they do not make a tree.

    If the header `is_named_level`, a regular tree is enough. Otherwise the assemblies must be rows with no rate.
    """
    texts = [re.sub(r"^[.\s]*(L ?(?=\d))?", "", str(cell)) for cell in cells]
    if all(len(text) == 1 and "A" <= text <= "Z" for text in texts):
        levels = list(map(ord, texts))
    elif all(re.fullmatch(r"(0\.)?\d+", text) for text in texts):
        levels = [int(text.removeprefix("0.")) for text in texts]  # A spreadsheet takes ".1" for a number.
    else:
        return None
    parents = _parents(levels)
    assemblies = np.unique(parents[parents != TOP])
    are_headings = bool(assemblies.size and lacks_a_rate[assemblies].all() and not lacks_a_rate.all())
    is_dotted = any(str(cell).startswith("..") for cell in cells)
    return parents if are_headings or ((is_named_level or is_dotted) and _is_regular(levels)) else None


def _by_number(cells: list[object]) -> Ints | None:
    """Each row's parent from outline numbers such as 1.2.1, or None."""
    if not all(_OUTLINE_NUMBER.fullmatch(str(cell)) for cell in cells):
        return None
    row_of: dict[str, int] = {}
    parents = []
    for row, number in enumerate(re.sub(r"(\.0+)*\.?$", "", str(cell)) for cell in cells):
        parents.append(row_of.get(number.rpartition(".")[0], TOP))
        row_of[number] = row
    return np.array(parents) if max(parents) != TOP else None


def _by_indent(table: Table) -> Ints | None:
    """Each row's parent from the indents or the bullets of the part names, or None."""
    names = table.named("part")
    if not names:
        return None
    cells = names[0].cells
    indents = [cells.indents.get(number, 0) for number in table.sheet.row_numbers.tolist()] if cells.indents else []
    if not any(indents):
        is_bulleted = re.search(rf"\n{_BULLET}{{2}}", f"\n{cells.text}")
        indents = [_bullet_width(str(cell)) for cell in cells.values] if is_bulleted else []
    levels = {indent: level for level, indent in enumerate(sorted(set(indents)))}
    of_rows = [levels[indent] for indent in indents]
    return _parents(of_rows) if len(levels) > 1 and _is_regular(of_rows) else None


def _bullet_width(name: str) -> int:
    bullets = re.match(rf"{_BULLET}{{2,}}", name)
    return bullets.end() if bullets else 0


def _is_regular(levels: list[int]) -> bool:
    """Whether the levels start at the top, and go down one level at a time."""
    steps = [following - level for level, following in pairwise(levels)]
    return levels[0] == min(levels) and max(steps, default=0) == 1 and max(levels) - levels[0] < _MOST_LEVELS


def _parents(levels: list[int]) -> Ints:
    """Each row's parent: the last row before it that is at a higher level."""
    path: list[int] = []
    parents = []
    for row, level in enumerate(levels):
        while path and levels[path[-1]] >= level:
            path.pop()
        parents.append(path[-1] if path else TOP)
        path.append(row)
    return np.array(parents)
