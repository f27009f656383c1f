"""Naming the stages and parts of a table, so that no two share a name."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from relmilp.common.diagnostics import Diagnostic, note
from relmilp.common.errors import listing
from relmilp.model.names import Names
from relmilp.notation.cell_types import Formatted, FormattedDate
from relmilp.notation.cells import Cells, are_distinct
from relmilp.notation.column_spec import Certainty
from relmilp.notation.names import as_name, displayed_names
from relmilp.reading.table.table import Table


def name_rows(table: Table, pools: Mapping[int, str]) -> Names:
    """Give each row a stage and a part name, numbering any that repeat.

    `pools` has the key of each pooled row, which names both its stage and its part.
    """
    parts = table.cells("part")
    stages = table.cells("stage") if table.given("stage").any() else None
    stage_names = displayed_names(stages) if stages else None
    names = _distinct_names(table, displayed_names(parts), stage_names, pools, table.diagnostics)
    is_guessed = any(column.certainty == Certainty.GUESSED for column in table.named("part"))
    cell_types = parts.types | stages.types if stages else parts.types
    if not is_guessed and cell_types.isdisjoint([Formatted, FormattedDate]):
        return names
    plain_parts = [""] * table.size if is_guessed else _unformatted_names(parts)
    plain = _distinct_names(table, plain_parts, _unformatted_names(stages) if stages else None, pools, [])
    return replace(names, plain=plain) if np.array_equal(plain.stage_of_row, names.stage_of_row) else names


def _unformatted_names(cells: Cells) -> list[str]:
    return [as_name(_without_its_format(cell)) for cell in cells.values]


def _without_its_format(cell: object) -> object:
    if isinstance(cell, FormattedDate):
        return cell.value
    return float(cell) if isinstance(cell, Formatted) else cell


def _distinct_names(
    table: Table, parts: list[str], stages: list[str] | None, pools: Mapping[int, str], notes: list[Diagnostic]
) -> Names:
    if not stages and not pools and all(parts) and are_distinct(parts):
        return Names(parts, parts, np.arange(len(parts)), {})
    stages = stages or [""] * table.size
    for row, key in pools.items():
        parts[row] = key
    if unnamed := [row for row in range(table.size) if not parts[row] and not stages[row]]:
        for row, number in zip(unnamed, table.numbers_of(unnamed).tolist(), strict=True):
            parts[row] = f"row {number}"
        text = f"Rows with no part name are named by number: {listing(parts[row] for row in unnamed)}."
        notes.append(note("rows-named", text, rows=table.numbers_of(unnamed)))
    alone = [row for row, stage in enumerate(stages) if not stage and row not in pools] if any(stages) else []
    if alone:
        text = f"Rows with a blank stage are stages of their own: {listing(parts[row] for row in alone)}."
        notes.append(note("stages", text, rows=table.numbers_of(alone)))
    # The tuple keeps a pool apart from a stage that has the same name.
    keys = [(pools[row],) if row in pools else stage or row for row, stage in enumerate(stages)]
    index: dict[Hashable, int] = {}
    stage_of_row = [index.setdefault(key, len(index)) for key in keys]
    first_rows = np.unique(stage_of_row, return_index=True)[1].tolist()
    bare = [pools.get(row) or stages[row] or parts[row] for row in first_rows]
    distinct = _number_repeats(bare, bare)
    repeated: dict[str, list[str]] = {}
    for old, new in zip(bare, distinct, strict=True):
        if old != new:
            repeated.setdefault(old, []).append(new)
    if repeated:
        example = listing(next(iter(repeated.values())), 2)
        notes.append(note("rows-named", f"Rows that repeat a name are separate stages, numbered in order: {example}."))
    if any(stages):
        parts = [part or stage for part, stage in zip(parts, stages, strict=True)]
        distinct_parts = _distinct_within_stages(parts, stage_of_row, table)
        parts = [pools.get(row, part) for row, part in enumerate(distinct_parts)]
    return Names(distinct, parts, np.array(stage_of_row), repeated)


def _distinct_within_stages(parts: list[str], stage_of_row: list[int], table: Table) -> list[str]:
    """Number the part names that repeat within a stage. Fixed options may share one, since their units differ."""
    units = np.nan_to_num(table.numbers("units"), nan=-1).tolist()
    sized = {(stage, part) for stage, part, n in zip(stage_of_row, parts, units, strict=True) if n < 0}
    keys = [
        (stage, part, -1 if (stage, part) in sized else n)
        for stage, part, n in zip(stage_of_row, parts, units, strict=True)
    ]
    return _number_repeats(parts, keys)


def _number_repeats(names: list[str], keys: Sequence[Hashable]) -> list[str]:
    """The names, with " #1", " #2" and so on after those whose keys repeat."""
    counts = Counter(keys)
    taken = set(names)
    if len(counts) == len(keys):
        return names
    seen: Counter[Hashable] = Counter()
    numbered = []
    for name, key in zip(names, keys, strict=True):
        if counts[key] > 1:
            seen[key] += 1
            while f"{name} #{seen[key]}" in taken:
                seen[key] += 1
        numbered.append(f"{name} #{seen[key]}" if counts[key] > 1 else name)
    return numbered
