"""The rows that are parts, now that the columns are known: the others are skipped with a note, or warned about."""

import numpy as np

from relmilp.arrays import Flags
from relmilp.errors import InputError
from relmilp.notes import warning
from relmilp.reading.column import STOCK, Column
from relmilp.reading.headers import ALL_SOURCES, MODE_LISTS, is_label
from relmilp.reading.instructions import Instructions
from relmilp.reading.numbers import is_mostly_numbers
from relmilp.reading.outline import parent_rows
from relmilp.reading.row_choice import listed_rows, row_flags
from relmilp.reading.sheet import Sheet
from relmilp.reading.table import Table

# For each kind of row in ROW_KINDS: what it is, and why counting it may be wrong.
_DOUBTS = {
    "hidden": "hidden, and counted like any other",
    "struck-out": "struck out, and counted like any other",
    "nameless": "no name, as a total or a leftover would have, and counted as a part",
    "parents": "an assembly with its parts indented under it, and both are counted",
}


def table_of_parts(sheet: Sheet, instructions: Instructions) -> Table:
    sheet = _without_numbered_rows(sheet, instructions)
    table = Table(sheet, instructions)
    numbers = instructions.keep_rows.numbers
    kept = {row for row, number in enumerate(sheet.row_numbers) if number in numbers} if numbers else set()
    skipped: set[int] = set()
    notes: list[str] = []

    def skip(rows: list[int], reason: str) -> list[int]:
        if rows := [row for row in rows if row not in kept and row not in skipped]:
            skipped.update(rows)
            notes.append(f"Skipped {describe_rows(table, rows)}: {reason}.")
        return rows

    headings = _headings(table)
    skip([row for row, is_plain in headings.items() if is_plain], "a section heading")
    if doubtful := [row for row in headings if row not in skipped | kept]:
        skipped.update(doubtful)
        notes.append(_doubt_about_headings(table, doubtful))
    unfitted = skip(_with_quantity_zero(table), "the quantity is 0")
    notes += _doubts_about_lost_stock(table, unfitted)
    suspects = {"hidden": _hidden(table), "struck-out": _struck(table), "nameless": _nameless(table)}
    parents = parent_rows(table)
    # One with no rate of its own is not counted twice.
    suspects["parents"] = np.array(parents, np.int64)[_rated(table)[parents]].tolist() if parents else []
    for kind in sorted(instructions.skip_rows.kinds):
        if not skip(parents if kind == "parents" else suspects[kind], f"{kind}, as skip_rows asks"):
            notes.append(f"skip_rows asks for {kind} rows, and there are none to skip.")
    for kind, rows in suspects.items():
        rows = [row for row in rows if row not in kept and row not in skipped]
        if rows and kind not in instructions.keep_rows.kinds:
            notes.append(warning(f"{describe_rows(table, rows)}: {_DOUBTS[kind]}. {row_flags([], kind)}"))
    if repeated := _fitted_several_times(table, parents):
        text = "the parts under it are not multiplied by its quantity. Give each part's quantity in the whole system."
        notes += table.doubts(table.named("quantity")[0], f"{describe_rows(table, repeated)}: {text}")
    if skipped:
        return Table(sheet.without(skipped, *notes), instructions)
    table.notes += notes
    return table


def describe_rows(table: Table, rows: list[int]) -> str:
    """For a message: their numbers, and their names."""
    columns = [*table.named("part"), *table.named("stage")]
    names = [next((str(column.cells[row]) for column in columns if column.filled[row]), "") for row in rows[:10]]
    return listed_rows([table.sheet.row_numbers[row] for row in rows], names)


def _without_numbered_rows(sheet: Sheet, instructions: Instructions) -> Sheet:
    skip, keep = instructions.skip_rows, instructions.keep_rows
    if both := [*sorted(skip.numbers & keep.numbers), *sorted(skip.kinds & keep.kinds)]:
        raise InputError(f"skip_rows and keep_rows both name {both[0]}. Take it out of one.")
    present = set(sheet.row_numbers) if skip.runs or keep.runs else set()
    for key, choice in (("skip_rows", skip), ("keep_rows", keep)):
        for run in choice.runs:
            if present.isdisjoint(run):
                raise InputError(
                    f"{key}: {sheet.source} has no row {run.start} under its header. Give a number from "
                    f"{sheet.row_numbers[0]} to {sheet.row_numbers[-1]}, as your editor shows it."
                )
    if numbers := skip.numbers & present:
        rows = {row for row, number in enumerate(sheet.row_numbers) if number in numbers}
        return sheet.without(rows, f"Skipped {listed_rows(sorted(numbers))}, as skip_rows asks.")
    return sheet


def _rated(table: Table) -> Flags:
    return np.asarray(np.any([table.given(name) for name in (*ALL_SOURCES, *MODE_LISTS)], axis=0))


def _holds_data(column: Column) -> bool:
    if column.dimension == "resource":
        return bool(column.name) and not is_label(column.name) and is_mostly_numbers(column.cells)
    return column.dimension != "text"


def _headings(table: Table) -> dict[int, bool]:
    """Rows with a title and no data, above a part. For each, whether it is plainly no part with its data missing."""
    rated = _rated(table)
    if table.sheet.inline or rated.all() or not rated.any():
        return {}
    outline_columns = ("level", "pos", "position", "wbs")
    data = [column.filled for column in table.columns if _holds_data(column) and column.name not in outline_columns]
    is_bare = ~np.any(data, axis=0) & (np.sum([column.filled for column in table.columns], axis=0) <= 2)
    rows = np.flatnonzero(is_bare[: np.flatnonzero(rated)[-1]]).tolist()

    def is_styled(row: int) -> bool:
        texts = [cell for column in table.columns if isinstance(cell := column.cells[row], str)]
        return any(text.endswith(":") or (text.isupper() and len(text) > 3) for text in texts)

    shouts_throughout = all(is_styled(row) for row in np.flatnonzero(rated)[:20].tolist())
    has_no_part_name = ~table.given("part") if table.named("part") else np.zeros(table.size, np.bool_)
    # With one column of data, a part whose rate is missing looks just the same as a heading.
    opens_the_table = bool(rows) and rows[0] == 0 and len(data) > 1
    plain = {
        row: opens_the_table or has_no_part_name[row] or (is_styled(row) and not shouts_throughout) for row in rows
    }
    return {row: is_plain for row, is_plain in plain.items() if is_plain or len(data) > 1}


def _doubt_about_headings(table: Table, rows: list[int]) -> str:
    text = f"{describe_rows(table, rows)}: a name and no data, so it was skipped as a section heading."
    if table.instructions.skip_unrated:
        return text[:1].upper() + text[1:]
    numbers = ",".join(str(table.sheet.row_numbers[row]) for row in rows)
    return warning(f"{text} If it is a part, give its rate; if not, say so with --skip-rows {numbers}.")


def _with_quantity_zero(table: Table) -> list[int]:
    counts = [table.rough_numbers(column) for column in table.named("quantity")]
    return np.flatnonzero(np.fmax.reduce(np.abs(counts)) == 0).tolist() if counts else []


def _doubts_about_lost_stock(table: Table, skipped: list[int]) -> list[str]:
    for column in table.named(STOCK) if table.instructions.pool else ():
        owned = table.rough_numbers(column)
        if rows := [row for row in skipped if owned[row] > 0]:
            text = "skipped, so its stock is in no pool. Move the stock to a row whose quantity is not 0."
            return table.doubts(column, f"{describe_rows(table, rows)}: {text}")
    return []


def _hidden(table: Table) -> list[int]:
    hidden = table.sheet.looks.hidden_rows
    return [row for row, number in enumerate(table.sheet.row_numbers) if number in hidden] if hidden else []


def _struck(table: Table) -> list[int]:
    """A remark that is struck out says nothing about its row."""
    telling = {i for i, column in enumerate(table.columns) if column.name in ("part", "quantity", *ALL_SOURCES)}
    struck = {number for number, column in table.sheet.looks.struck_cells if column in telling}
    return [row for row, number in enumerate(table.sheet.row_numbers) if number in struck] if struck else []


def _nameless(table: Table) -> list[int]:
    named = table.given("part") | table.given("stage")
    return np.flatnonzero(~named).tolist() if named.any() and not table.sheet.inline else []


def _fitted_several_times(table: Table, rows: list[int]) -> list[int]:
    counts = [table.rough_numbers(column) for column in table.named("quantity")] if rows else []
    return [row for row in rows if any(column[row] > 1 for column in counts)]
