"""What a sheet holds besides its values, in the same form for every file format."""

from dataclasses import dataclass, field

from relmilp.reading.cells import Looks, Unreadable

Place = tuple[int, int]  # row and column, from 0
Range = tuple[Place, Place]


@dataclass(frozen=True)
class Style:
    number_format: str = ""
    is_struck: bool = False
    indent: float = 0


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

    def add_style(self, row: int, column: int, style: Style) -> None:
        if style.number_format.lower() not in ("", "general", "@"):
            self.formats[row, column] = style.number_format
        if style.is_struck:
            self.looks.struck_cells.add((row + 1, column))
        if style.indent:
            self.looks.indents[row + 1, column] = style.indent
