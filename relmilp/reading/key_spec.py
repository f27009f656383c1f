"""Keys as data. Each field of a `Keys` class is one key, with the KeySpec that checks it and gives it its flag."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any, Self

from relmilp.common.errors import InputError, suggestion
from relmilp.reading.formats.grid import MAX_ROWS
from relmilp.reading.key_declaration import KeySpec, as_count, as_given, as_switch, as_table, as_text, key
from relmilp.reading.key_declaration import as_list as as_list

ROW_KINDS = ("hidden", "struck-out", "nameless", "parents", "repeated", "unpriced")


def _as_texts(value: object, key: str) -> dict[str, str]:
    return {name: as_text(text, f"[{key}] {name}") or "" for name, text in as_table(value, key).items()}


def _as_decimal_mark(value: object, key: str) -> object:
    if value not in (None, ".", ","):
        raise InputError(f'{key} is {value!r}. Give "." or ",".', "bad-key")
    return value


@dataclass(frozen=True)
class RowChoice:
    """The rows that a user keeps or skips, by number or by kind."""

    runs: Sequence[range]
    kinds: set[str]

    @property
    def numbers(self) -> list[int]:
        return [number for run in self.runs for number in run]


def _as_rows(value: object, key: str) -> RowChoice:
    """From 5, "5, 8-10, hidden", or a list of such."""
    runs = []
    kinds = set()
    for item in as_list(value):
        text = str(item) if isinstance(item, str | Integral) else repr(item)
        for piece in map(str.strip, text.split(",")):
            if run := re.fullmatch(r"([0-9]{1,7})(?:\s*[-–]\s*([0-9]{1,7}))?", piece):
                runs.append(range(int(run[1]), min(int(run[2] or run[1]), 2 * MAX_ROWS) + 1))
            elif piece in ROW_KINDS:
                kinds.add(piece)
            else:
                text = f'{key}: "{piece}" is no row number, range such as 8-10, or kind of row.'
                raise InputError(f"{text} {suggestion(piece, ROW_KINDS)}", "bad-key")
    return RowChoice(runs, kinds)


@dataclass(frozen=True)
class ReadOptions:
    """The keys that say how to read any table, checked."""

    columns: dict[str, str] = key(
        'What a header means: quantity="No. fitted".', _as_texts, "OURS=THEIRS", dict, "by entry", rereads=True
    )
    defaults: dict[str, Any] = key(
        "A value for any column, for rows with none.", as_table, "COLUMN=X", dict, "by entry"
    )
    units: dict[str, str] = key(
        "A column's unit: mtbf=d, failure_rate=1/y.", _as_texts, "COLUMN=UNIT", dict, "by entry"
    )
    sheet: str | int | None = key("The workbook's sheet, by name or number.", as_given, "SHEET", rereads=True)
    encoding: str | None = key("The table's encoding, if the guess is wrong.", as_text, "NAME", rereads=True)
    decimal: str | None = key('The decimal mark, "." or ",", if nothing settles it.', _as_decimal_mark, "MARK")
    header_row: int | None = key("The row that holds the headers.", as_count, "N", int, rereads=True)
    skip_rows: RowChoice = key(
        "No parts: 5,8-10, hidden, nameless, parents, repeated or unpriced.",
        _as_rows,
        "ROWS",
        list,
        "append",
        rereads=True,
    )
    keep_rows: RowChoice = key("Parts, whatever they look like.", _as_rows, "ROWS", list, "append", rereads=True)
    confirm: list[Any] = key("Take this as it stands: a CODE, or CODE:HEADER.", as_list, "WHAT", list, "append")
    strict: bool = key("Make every warning an error.", as_switch, "", bool)

    @classmethod
    def specs(cls) -> dict[str, KeySpec]:
        return {own.name: own.metadata["spec"] for own in fields(cls)}

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> Self:
        """From the user's values, of which any may be missing. Raises InputError for one that is wrong."""
        return cls(**{name: spec.read(given.get(name), name) for name, spec in cls.specs().items()})
