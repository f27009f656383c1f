"""The rows that a user keeps or skips, by number or by kind, and how messages name rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

from relmilp.errors import InputError, suggestion
from relmilp.reading.grid import MAX_ROWS

ROW_KINDS = ("hidden", "struck-out", "nameless", "parents")
_MOST_LISTED = 8


@dataclass(frozen=True)
class RowChoice:
    runs: tuple[range, ...] = ()
    kinds: frozenset[str] = frozenset()

    @property
    def numbers(self) -> set[int]:
        return {number for run in self.runs for number in run}

    @staticmethod
    def read(value: object, key: str) -> "RowChoice":
        """From 5, "5, 8-10, hidden", or a list of such."""
        items = value if isinstance(value, list | tuple | range) else [] if value is None else [value]
        runs, kinds = [], set()
        for item in items:
            text = str(item) if isinstance(item, str | Integral) else repr(item)
            for piece in map(str.strip, text.split(",")):
                if run := re.fullmatch(r"([0-9]{1,7})(?:\s*[-–]\s*([0-9]{1,7}))?", piece):
                    runs.append(range(int(run[1]), min(int(run[2] or run[1]), 2 * MAX_ROWS) + 1))
                elif piece in ROW_KINDS:
                    kinds.add(piece)
                else:
                    raise InputError(
                        f'{key}: "{piece}" is no row number, range such as 8-10, or kind of row. '
                        + suggestion(piece, ROW_KINDS)
                    )
        return RowChoice(tuple(runs), frozenset(kinds))


def listed_rows(numbers: Sequence[int], names: Sequence[str] = ()) -> str:
    """As in 'rows 5 ("Old motor"), 9 and 12 more'."""
    shown = [str(number) for number in numbers[:_MOST_LISTED]]
    for index, name in enumerate(names[:_MOST_LISTED]):
        shown[index] += f' ("{name[:60]}")' if name else ""
    more = f" and {len(numbers) - _MOST_LISTED:,} more" if len(numbers) > _MOST_LISTED else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(shown)}{more}"


def row_flags(numbers: Sequence[int], kind: str = "") -> str:
    """The two ways to settle a doubt about these rows."""
    which = kind or ",".join(map(str, numbers))
    return f"Settle it with --skip-rows {which} or --keep-rows {which}."
