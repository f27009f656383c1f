"""Naming the stages and parts of a table, so that no two share a name."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from relmilp.errors import listing
from relmilp.reading.cells import Formatted, FormattedDate
from relmilp.reading.number_formats import as_displayed
from relmilp.reading.table import Table
from relmilp.system.names import Names, as_name


def displayed_name(cell: object) -> str:
    return as_name(as_displayed(cell) if isinstance(cell, Formatted) else cell)


def name_rows(table: Table, pools: Mapping[int, str]) -> Names:
    """`pools` has the key of each row that is pooled, which names its stage and its part."""
    parts = table.cells("part")
    stages = table.cells("stage") if table.given("stage").any() else [""] * table.size
    names = _named(table, parts, stages, pools, table.notes)
    is_guessed = any(column.is_guessed for column in table.named("part"))
    if not is_guessed and {Formatted, FormattedDate}.isdisjoint(map(type, [*parts, *stages])):
        return names
    plain = _named(table, [""] * table.size if is_guessed else _unformatted(parts), _unformatted(stages), pools, [])
    return replace(names, plain=plain) if np.array_equal(plain.stage_of_row, names.stage_of_row) else names


def _unformatted(cells: Sequence[object]) -> list[object]:
    return [float(c) if isinstance(c, Formatted) else c.value if isinstance(c, FormattedDate) else c for c in cells]


def _named(
    table: Table,
    part_cells: Sequence[object],
    stage_cells: Sequence[object],
    pools: Mapping[int, str],
    notes: list[str],
) -> Names:
    parts = [displayed_name(cell) for cell in part_cells]
    stages = [displayed_name(cell) if cell != "" else "" for cell in stage_cells]
    for row, key in pools.items():
        parts[row] = key
    if unnamed := [row for row in range(table.size) if not parts[row] and not stages[row]]:
        for row in unnamed:
            parts[row] = f"row {table.sheet.row_numbers[row]}"
        notes.append(f"Rows with no part name are named by number: {listing(parts[row] for row in unnamed)}.")
    if any(stages) and (alone := [parts[row] for row, stage in enumerate(stages) if not stage and row not in pools]):
        notes.append(f"Rows with a blank stage are stages of their own: {listing(alone)}.")

    # A pool is no stage of the stage column, even one of the same name.
    keys = [(pools[row],) if row in pools else stage or row for row, stage in enumerate(stages)]
    index: dict[Hashable, int] = {}
    stage_of_row = [index.setdefault(key, len(index)) for key in keys]
    bare = [parts[key] if isinstance(key, int) else key[0] if isinstance(key, tuple) else str(key) for key in index]
    distinct = _number_repeats(bare, bare)
    repeated: dict[str, list[str]] = {}
    for old, new in zip(bare, distinct, strict=True):
        if old != new:
            repeated.setdefault(old, []).append(new)
    if repeated:
        example = listing(next(iter(repeated.values())), 2)
        notes.append(f"Rows that repeat a name are separate stages, numbered in order: {example}.")
    if any(stages):
        parts = [part or stage for part, stage in zip(parts, stages, strict=True)]
        distinct_parts = _distinct_within_stages(parts, stage_of_row, table)
        parts = [pools.get(row, part) for row, part in enumerate(distinct_parts)]
    return Names(distinct, parts, np.array(stage_of_row), repeated)


def _distinct_within_stages(parts: list[str], stage_of_row: list[int], table: Table) -> list[str]:
    """Finished options may share a name, since their number of units tells them apart."""
    units = np.nan_to_num(table.numbers("units"), nan=-1).tolist()
    sized = {(stage, part) for stage, part, n in zip(stage_of_row, parts, units, strict=True) if n < 0}
    keys = [
        (stage, part, -1 if (stage, part) in sized else n)
        for stage, part, n in zip(stage_of_row, parts, units, strict=True)
    ]
    return _number_repeats(parts, keys)


def _number_repeats(names: list[str], keys: Sequence[Hashable]) -> list[str]:
    counts, taken = Counter(keys), set(names)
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
