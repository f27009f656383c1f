"""The names of stages and parts, made distinct, and looking them up."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relmilp.arrays import Ints, starts_of
from relmilp.errors import InputError, listing, suggestion
from relmilp.reading.cells import Formatted, FormattedDate
from relmilp.reading.number_formats import as_displayed
from relmilp.reading.table import Table


@dataclass(frozen=True, eq=False)
class Names:
    stages: list[str]
    parts: list[str]
    stage_of_row: Ints
    repeated: dict[str, list[str]]
    #: The names without formats or a guessed name column: 123 for 000123, "row 2". Files may use these too.
    plain: "Names | None" = None

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.stages)}

    @cached_property
    def rows_by_stage(self) -> Ints:
        return np.argsort(self.stage_of_row, kind="stable")

    @cached_property
    def first_row(self) -> Ints:
        """Where each stage starts in `rows_by_stage`."""
        return starts_of(np.bincount(self.stage_of_row))

    def rows_of(self, stage: int) -> Ints:
        return self.rows_by_stage[self.first_row[stage] : self.first_row[stage + 1]]

    def is_called(self, row: int, name: object) -> bool:
        return as_name(name) in (self.parts[row], (self.plain or self).parts[row])

    def find(self, name: object, place: str) -> int:
        text = as_name(name)
        if text in self.index:
            return self.index[text]
        if self.plain and text in self.plain.index:
            return self.plain.index[text]
        if text in self.repeated:
            raise InputError(
                f'{place}: several stages are called "{text}". Use one of {listing(self.repeated[text], 50)}.'
            )
        raise InputError(f'{place}: there is no stage "{text}". {suggestion(text, self.stages[:5000])}')


def as_name(cell: object) -> str:
    cell = as_displayed(cell) if isinstance(cell, Formatted) else cell
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    if text.startswith("'") and text.lstrip("'").startswith(("=", "+", "-", "@")):
        text = text[1:]  # The guard that keeps a spreadsheet from running a name as a formula.
    if not (text.isascii() and text.isprintable()):
        text = re.sub(r"\x1b\[[0-9;]*m", "", text)
        visible = "".join(
            c for c in text if c.isspace() or (unicodedata.category(c) != "Cc" and c not in "\u200b\ufeff")
        )
        text = unicodedata.normalize("NFC", " ".join(visible.split()))
    return text.strip()


def name_rows(table: Table) -> Names:
    parts = table.cells("part")
    stages = table.cells("stage") if table.given("stage").any() else [""] * table.size
    names = _named(table, parts, stages, table.notes)
    is_guessed = any(column.is_guessed for column in table.named("part"))
    if not is_guessed and {Formatted, FormattedDate}.isdisjoint(map(type, [*parts, *stages])):
        return names
    plain = _named(table, [""] * table.size if is_guessed else _unformatted(parts), _unformatted(stages), [])
    return replace(names, plain=plain) if np.array_equal(plain.stage_of_row, names.stage_of_row) else names


def _unformatted(cells: Sequence[object]) -> list[object]:
    return [float(c) if isinstance(c, Formatted) else c.value if isinstance(c, FormattedDate) else c for c in cells]


def _named(table: Table, part_cells: Sequence[object], stage_cells: Sequence[object], notes: list[str]) -> Names:
    parts = [as_name(cell) for cell in part_cells]
    stages = [as_name(cell) if cell != "" else "" for cell in stage_cells]
    if unnamed := [row for row in range(table.size) if not parts[row] and not stages[row]]:
        for row in unnamed:
            parts[row] = f"row {table.sheet.row_numbers[row]}"
        notes.append(f"Rows with no part name are named by number: {listing(parts[row] for row in unnamed)}.")
    if any(stages) and not all(stages):
        alone = listing(part for part, stage in zip(parts, stages, strict=True) if not stage)
        notes.append(f"Rows with a blank stage are stages of their own: {alone}.")

    index: dict[str | int, int] = {}
    stage_of_row = [index.setdefault(stage or row, len(index)) for row, stage in enumerate(stages)]
    bare = [key if isinstance(key, str) else parts[key] for key in index]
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
        parts = _distinct_within_stages(parts, stage_of_row, table)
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
