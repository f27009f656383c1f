"""Which of the user's columns is which: by [columns], then by certain headers, then by guesses."""

import re
from collections.abc import Mapping
from dataclasses import replace

from relmilp.errors import InputError, nearest, require_known, suggestion
from relmilp.reading.cells import is_blank
from relmilp.reading.column import POOL, STOCK, Column
from relmilp.reading.guesses import guesses, is_part_number
from relmilp.reading.headers import (
    COLUMNS,
    SOURCES,
    YIELDING_COLUMNS,
    Heading,
    identifier,
    interpret,
    meant_yielding_column,
    split_brackets,
)
from relmilp.reading.instructions import Instructions
from relmilp.reading.life_columns import with_life_columns
from relmilp.reading.numbers import is_mostly_numbers, rough_amount
from relmilp.reading.sheet import Sheet
from relmilp.reading.yielding_columns import claimed

_SAMPLE = 500
_NEVER_NAMES = re.compile(r"recommended|remark|comment|note|bemerkung|commentaire|observacion")


def name_columns(sheet: Sheet, instructions: Instructions, notes: list[str]) -> list[Column]:
    """A column that [columns] displaces, and any name column but the best, is left with no name."""
    wanted = {mapped_name(ours): theirs for ours, theirs in instructions.mapping.items()}
    chosen = _mapped_columns(sheet, wanted)
    columns = []
    for index, (header, cells) in enumerate(zip(sheet.headers, sheet.columns, strict=True)):
        heading = interpret(header)
        name = chosen.get(index, "" if heading.name in wanted else heading.name)
        columns.append(Column(name, header, heading.unit if name else "", cells))
    for index, column in enumerate(columns):
        if (ours := claimed(column, instructions, is_mapped=index in chosen)) is not column:
            is_displaced = ours.name in wanted and index not in chosen
            if not _is_named_in_a_formula(columns, column.name):
                columns[index] = replace(column, name="", unit="") if is_displaced else ours
    columns = with_life_columns(columns, instructions)
    if instructions.stock:
        _mark_stock(sheet, columns, instructions.stock)
    names = [column.header for column in columns if column.name == "part"]
    # Typed rows with two keys for the name are a slip, unless one holds part numbers.
    if not sheet.inline or any(is_part_number(header) or header == instructions.pool for header in names):
        _keep_best_name_column(columns)
    free = [
        index
        for index, column in enumerate(columns)
        if index not in chosen and column.name and column.dimension == "resource" and column.filled.any()
        if column.name not in instructions.resource_names
    ]
    _add_guesses(columns, free, settled=set(wanted))
    if "part" not in wanted and not any(column.name in ("part", "stage") for column in columns):
        _add_name_column(columns, chosen, notes)
    if instructions.pool:
        index = find_column(sheet, instructions.pool, "pool")
        if columns[index].dimension == "resource":
            columns[index] = replace(columns[index], name=POOL, unit="", read_as="text")
    return columns


def _mark_stock(sheet: Sheet, columns: list[Column], header: str) -> None:
    column = columns[index := find_column(sheet, header, "stock")]
    if column.dimension != "resource":
        raise InputError(
            f'stock: column "{column.header}" is read as {column.name}. Name another, or set that reading aside '
            f'(--column {column.name}="").'
        )
    columns[index] = replace(column, name=STOCK, unit="", read_as="count")


def mapped_name(ours: str) -> str:
    name = interpret(ours).name
    # Any other name makes a resource of the column, so a slip of the keys must not pass for one.
    is_known = name in COLUMNS or name in YIELDING_COLUMNS
    if not is_known and (meant := nearest(name, COLUMNS, cutoff=0.75) or meant_yielding_column(name)):
        raise InputError(f'Unknown key in [columns] "{ours}". Did you mean "{meant}"?')
    return name


def _mapped_columns(sheet: Sheet, wanted: Mapping[str, str]) -> dict[int, str]:
    chosen: dict[int, str] = {}
    for name, theirs in wanted.items():
        if theirs:
            index = find_column(sheet, theirs, f"[columns] {name}")
            if chosen.setdefault(index, name) != name:
                raise InputError(f'[columns] takes "{theirs}" for both {chosen[index]} and {name}. Keep one.')
    return chosen


def _keep_best_name_column(columns: list[Column]) -> None:
    def preference(index: int) -> tuple[bool, int]:
        are_numbers = all(re.fullmatch(r"[\d.]*", str(cell)) for cell in columns[index].cells[:100])
        return are_numbers, interpret(columns[index].header).rank

    for index in sorted((i for i, column in enumerate(columns) if column.name == "part"), key=preference)[1:]:
        columns[index] = replace(columns[index], name="", unit="")


def _add_guesses(columns: list[Column], free: list[int], settled: set[str]) -> None:
    present = {column.name for column in columns}
    candidates: dict[str, list[tuple[int, Heading]]] = {}
    for index in free:
        for heading in guesses(columns[index].header):
            fits = is_mostly_numbers(columns[index].cells) == (heading.name != "part")
            if heading.name == "quantity" and _numbers_the_rows(columns[index].cells):
                continue
            if fits and heading.name not in present | settled:
                candidates.setdefault(heading.name, []).append((index, heading))
    has_source = not present.isdisjoint(SOURCES)
    has_field_data = all(name in present or name in candidates for name in ("failures", "hours"))
    for name, found in candidates.items():
        if (name in SOURCES and has_source) or (name in ("failures", "hours") and not has_field_data):
            continue
        if name == "hours" and has_source and "failures" not in present:
            continue
        if name == "part":
            found = [min(found, key=lambda pair: pair[1].rank)]
        # Several rates are checked against each other. Of several quantities, the user is asked to choose.
        for index, heading in found if len(found) == 1 or name in SOURCES else ():
            if not _is_named_in_a_formula(columns, columns[index].name):
                columns[index] = replace(columns[index], name=name, unit=heading.unit, is_guessed=True)


def _numbers_the_rows(cells: list[object]) -> bool:
    return len(cells) > 2 and all(str(cell) == str(number) for number, cell in enumerate(cells, 1))


def _is_named_in_a_formula(columns: list[Column], name: str) -> bool:
    in_formula = re.compile(rf"(?i)^(?=.*\bn\b)(?=.*[*/+-]).*\b{re.escape(name)}\b")
    cells = (cell for column in columns if column.dimension == "resource" for cell in column.cells)
    return any(map(in_formula.match, [cell for cell in cells if isinstance(cell, str) and "n" in cell.lower()]))


def _add_name_column(columns: list[Column], mapped: Mapping[int, str], notes: list[str]) -> None:
    """The likeliest is the text column that tells most rows apart, with words before codes, and the first of equals."""

    def merit(index: int) -> tuple[float, bool]:
        cells = columns[index].cells[:_SAMPLE]
        texts = {cell for cell in cells if isinstance(cell, str) and cell and rough_amount(cell) is None}
        has_words = 2 * sum(bool(re.search(r"[^\W\d_]{4}|[^\x00-\u024f]", text)) for text in texts) > len(texts)
        return round(len(texts) / len(cells) + 0.3 * has_words, 1), has_words

    candidates = [
        index
        for index, column in enumerate(columns)
        if index not in mapped and column.dimension == "resource" and not _NEVER_NAMES.search(column.name)
        if 2 * column.filled.sum() > len(column.cells) and _holds_names(column.cells[:_SAMPLE])
    ]
    if candidates:
        best = max(candidates, key=merit)
        columns[best] = replace(columns[best], name="part", unit="", is_guessed=True)
        notes.append(
            f'No header says which column names the parts, so "{columns[best].header}" is used. '
            'Choose another with --column part="HEADER".'
        )


def _holds_names(cells: list[object]) -> bool:
    """Text that is no number, no formula, and not the same in every row."""
    texts = [cell for cell in cells if isinstance(cell, str) and cell and not re.search(r"\bn\b", cell)]
    return 2 * len(texts) > len(cells) and len(set(texts)) > (len(cells) > 1) and not is_mostly_numbers(texts)


def find_column(sheet: Sheet, header: str, place: str) -> int:
    """The column whose header is, or is a spelling of, `header`."""
    for spelling in (str, identifier, lambda text: identifier(re.split(r"[(\[]", split_brackets(text)[0])[0])):
        matches = [i for i, text in enumerate(sheet.headers) if spelling(text) == spelling(header)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(f'{place}: {sheet.source} has several columns "{header}". Rename all but one.')
    raise InputError(f'{place}: {sheet.source} has no column "{header}". {suggestion(header, sheet.headers)}')


def ambiguous_columns(sheet: Sheet, name: str, columns: list[Column]) -> InputError:
    headers = " and ".join(f'"{column.header}"' for column in columns)
    return InputError(
        f"{sheet.source}: columns {headers} both give {name}. Rename one, or choose one in [columns] "
        f'(--column {name}="{columns[0].header}").'
    )


def default_columns(instructions: Instructions) -> list[Column]:
    columns = []
    for key, value in instructions.defaults.items():
        heading = interpret(key)
        if heading.name == "part":
            require_known("key in [defaults]", key, [name for name in COLUMNS if name != "part"])
        if not is_blank(value):
            columns.append(claimed(Column(heading.name, key, heading.unit, [value], is_default=True), instructions))
    return columns
