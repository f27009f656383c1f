"""The keys that say how to read any table. The other keys of a problem are in `problem_keys.py`."""

# `key` makes a dataclass field.
# ruff: noqa: RUF009
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from relmilp.common.errors import InputError, suggestion
from relmilp.common.flags import SWITCH, Flag
from relmilp.model.typed import OfUnits, Time
from relmilp.reading.formats.grid import MAX_ROWS
from relmilp.reading.keys.declaration import (
    Key,
    KeySet,
    Topic,
    as_count,
    as_given,
    as_list,
    as_switch,
    as_table,
    as_text,
    key,
)

_ROW_KINDS = ("hidden", "struck-out", "nameless", "parents", "repeated", "unpriced")


@dataclass(frozen=True)
class RowChoice:
    """The rows that a user keeps or skips, by number or by kind."""

    runs: Sequence[range]
    kinds: set[str]

    @property
    def numbers(self) -> list[int]:
        """Every row number in the ranges."""
        return [number for run in self.runs for number in run]


def _as_rows(value: object, key: str) -> RowChoice:
    """Read a choice of rows: 5, or "5, 8-10, hidden", or a list of those."""
    runs = []
    kinds = set()
    for item in as_list(value):
        text = str(item) if isinstance(item, str | Integral) else repr(item)
        for piece in map(str.strip, text.split(",")):
            if run := re.fullmatch(r"([0-9]{1,7})(?:\s*[-–]\s*([0-9]{1,7}))?", piece):
                last = min(int(run[2] or run[1]), 2 * MAX_ROWS)
                runs.append(range(int(run[1]), last + 1))
            elif piece in _ROW_KINDS:
                kinds.add(piece)
            else:
                text = f'{key}: "{piece}" is not a row number, a range such as 8-10, or a kind of row.'
                raise InputError(f"{text} {suggestion(piece, _ROW_KINDS)}", "bad-key")
    return RowChoice(runs, kinds)


def _as_texts(value: object, key: str) -> dict[str, str]:
    return {name: as_text(text, f"[{key}] {name}") or "" for name, text in as_table(value, key).items()}


def _as_decimal_mark(value: object, key: str) -> str | None:
    if value not in (None, ".", ","):
        raise InputError(f'{key} is {value!r}. Give "." or ",".', "bad-key")
    return None if value is None else str(value)


@dataclass(kw_only=True)
class ReadOptions(KeySet):
    """The keys that say how to read any table, checked."""

    columns: Key[Mapping[str, str] | None, dict[str, str]] = key(
        _as_texts,
        "Which of your headers holds a column.",
        Flag("OURS=THEIRS", dict, 'Such as quantity="No. fitted".', "--column", is_always_quoted=True),
        'Such as {"quantity": "Number fitted"}. An empty header leaves a column out.',
        topic=Topic.READING,
        rereads=True,
    )
    defaults: Key[Mapping[str, Time | OfUnits | Sequence[float] | None] | None, dict[str, Any]] = key(
        as_table,
        "A value for any column, for rows with none.",
        Flag("COLUMN=X", dict, name="--default"),
        'Such as {"redundancy": "spares"}.',
    )
    units: Key[Mapping[str, str] | None, dict[str, str]] = key(
        _as_texts,
        "A column's unit, where its header has none.",
        Flag("COLUMN=UNIT", dict, "Such as mtbf=d or failure_rate=1/y.", "--unit"),
        'Such as {"mtbf": "d"}.',
        topic=Topic.READING,
    )
    sheet: Key[str | int | None, str | int | None] = key(
        as_given,
        "The workbook's sheet, by name or number.",
        Flag("SHEET", is_always_quoted=True),
        topic=Topic.READING,
        rereads=True,
    )
    encoding: Key[str | None, str | None] = key(
        as_text, "A text file's encoding, if the guess is wrong.", Flag("NAME"), topic=Topic.READING, rereads=True
    )
    decimal: Key[str | None, str | None] = key(
        _as_decimal_mark,
        'The decimal mark, "." or ",", if the table does not show which it uses.',
        Flag("MARK", is_always_quoted=True),
        topic=Topic.READING,
        regathers="if inferred",
    )
    header_row: Key[int | None, int | None] = key(
        as_count, "The number of the row that holds the headers.", Flag("N", int), topic=Topic.READING, rereads=True
    )
    skip_rows: Key[Sequence[int | str] | str | None, RowChoice] = key(
        _as_rows,
        "Rows that are not parts.",
        Flag("ROWS", list, "Give numbers such as 5,8-10, or hidden, nameless, parents, repeated or unpriced."),
        'Give numbers, ranges such as "8-10", or "hidden", "nameless", "parents", "repeated" and "unpriced".',
        topic=Topic.READING,
        rereads=True,
    )
    keep_rows: Key[Sequence[int | str] | str | None, RowChoice] = key(
        _as_rows,
        "Rows that are parts, whatever they look like.",
        Flag("ROWS", list),
        'Give them as for `skip_rows`, or "struck-out".',
        topic=Topic.READING,
        rereads=True,
    )
    confirm: Key[Sequence[str] | None, list[Any]] = key(
        as_list,
        "Answer a question or a warning by accepting the table as it was read.",
        Flag("WHAT", list, "Give its CODE, or CODE:HEADER.", is_always_quoted=True),
        'Each item is a code, or "code:header".',
        topic=Topic.READING,
        regathers="if inferred",
    )
    strict: Key[bool, bool] = key(as_switch, "Make every warning an error.", SWITCH, topic=Topic.READING, default=False)
