"""A cell as a name, the way that a spreadsheet displays it."""

import re
import unicodedata
from typing import cast

from relmilp.notation.cell_types import Formatted
from relmilp.notation.cells import Cells
from relmilp.notation.number_formats import as_displayed

# A name with only these characters is shown as it is typed.
_ORDINARY = bytes(range(ord(" "), ord("~") + 1)).replace(b"'", b"")


def as_name(cell: object) -> str:
    """A cell as a clean name: 12.0 becomes "12", and control characters and outer spaces are dropped."""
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


def displayed_name(cell: object) -> str:
    """A cell as a name, the way that a spreadsheet displays it: 123 in the format 000000 is "000123"."""
    return as_name(as_displayed(cell) if isinstance(cell, Formatted) else cell)


def displayed_names(cells: Cells) -> list[str]:
    """A column's cells as names, the way that a spreadsheet displays them. Plain ASCII text is passed straight on."""
    if cells.types == {str}:
        texts = cast(list[str], cells.values)
        joined = "".join(texts)
        if joined.isascii() and not joined.encode().translate(None, _ORDINARY):
            return list(texts)
    return [displayed_name(cell) for cell in cells.values]
