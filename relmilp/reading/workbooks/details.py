"""What a sheet holds besides its values, in the same form for every file format."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from relmilp.reading.cells import Looks, Unreadable

Place = tuple[int, int]  # row and column, from 0
Range = tuple[Place, Place]


@dataclass(frozen=True)
class Style:
    number_format: str = ""
    is_struck: bool = False
    indent: float = 0
    is_raised: bool = False


PLAIN = Style()


@dataclass(frozen=True)
class Details:
    formats: dict[Place, str] = field(default_factory=dict)
    displayed: dict[Place, str] = field(default_factory=dict)
    unreadable: dict[Place, Unreadable] = field(default_factory=dict)
    merged: list[Range] = field(default_factory=list)
    looks: Looks = field(default_factory=Looks)

    def hide(self, row: int) -> None:
        self.looks.hidden_rows.add(row + 1)

    def add_runs(self, row: int, column: int, runs: Iterable[tuple[str, Style]]) -> None:
        """For text in several styles. A struck-out 4 before a 6 is not 46, and a footnote's mark is no digit."""
        filled = [(text, style) for text, style in runs if text.strip()]
        text = "".join(text for text, _ in filled)
        if filled and all(style.is_struck for _, style in filled):
            self.looks.struck_cells.add((row + 1, column))
        elif any(style.is_struck or style.is_raised for _, style in filled):
            self.looks.struck_cells.discard((row + 1, column))
            if re.fullmatch(r"[\d.,\s]+", text):
                self.unreadable[row, column] = Unreadable(f"{text} (partly struck out or raised)")

    def add_style(self, row: int, column: int, style: Style) -> None:
        if style.number_format.lower() not in ("", "general", "@"):
            self.formats[row, column] = style.number_format
        if style.is_struck:
            self.looks.struck_cells.add((row + 1, column))
        if style.indent:
            self.looks.indents[row + 1, column] = style.indent
