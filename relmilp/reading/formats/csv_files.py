"""Text files: bytes to text through chardet, and the cells of a CSV or TSV file through the csv module.

The separator is the one that gives the header with the most known columns. CleverCSV judges by the shape of the rows
instead, and takes a short table with semicolons for one with commas if its title lines contain commas.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.common.diagnostics import Diagnostic, caution, key_text, remedy, warning
from relmilp.common.errors import InputError, listing
from relmilp.notation.cells import Cells
from relmilp.reading.formats.grid import HEADER_SEARCH_ROWS, Grid, HeaderScore, NumberedRow, Score, require_size

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
# Western, Turkish, Greek, Arabic, Japanese, simplified Chinese and Korean. A table is mostly ASCII, which gives chardet
# little to go on: with Cyrillic, Central European, DOS or Big5 on the list, it misreads a lone "à", "£" or "ö".
_CODE_PAGES = ("cp1252", "cp1254", "cp1253", "cp1256", "cp932", "gb18030", "cp949")
_SEPARATORS = ",;\t|"
# Few enough that the garbage collector never has to look through them.
_ROWS_AT_A_TIME = 200
# Beyond this many columns, an empty one is dropped, so that a stray far cell takes no memory.
_NEAR_COLUMNS = 256


def decode(data: bytes, path: Path, encoding: str | None = None) -> tuple[str, list[Diagnostic]]:
    """Return a file's text, with a warning that shows some of its words if a code page had to be guessed."""
    chosen = encoding or _detect_encoding(data.rstrip(b"\x1a"))
    try:
        text = data.decode(chosen).lstrip("\ufeff").rstrip("\x00\x1a")
    except LookupError:
        raise InputError(f'Unknown encoding "{chosen}". Give a name such as "utf-8" or "cp1252".', "bad-key") from None
    except UnicodeDecodeError as error:
        raise _bad_byte(path, chosen, error) from None
    if "\x00" in text:
        line = _line_after(text[: text.index("\x00")])
        raise InputError(f"{path}, line {line}: a text file cannot contain a NUL character. Remove it.", "bad-file")
    if encoding or chosen in _UNICODE:
        return text, []
    _refuse_damaged_utf8(data, path)
    # The first such word may be far down a long file, and finding one character is much quicker than finding words.
    first = re.search(r"[^\x00-\x7f]", text)
    start = max(first.start() - 10, 0) if first else 0
    words = re.findall(r"\w{0,10}[^\x00-\x7f]\w{0,10}", text[start : start + 100_000])[:3]
    message = f"{path.name} is not UTF-8. It was read as {chosen}, which gives {listing(words)}."
    if path.suffix.lower() == ".toml":
        return text, [caution("encoding-guessed", f"{message} Save it as UTF-8.")]
    return text, [warning("encoding-guessed", message, remedy("Keep this encoding", encoding=chosen))]


def _detect_encoding(data: bytes) -> str:
    """Return chardet's guess, which decodes the whole file. What it takes for binary is left for UTF-8 to refuse."""
    import chardet

    guess = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_UNICODE + _CODE_PAGES, compat_names=False)
    return guess["encoding"] or "utf-8"


def _refuse_damaged_utf8(data: bytes, path: Path) -> None:
    """Raise InputError if the file is mostly UTF-8 but has bad bytes. A code page would garble all its names."""
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        text = data.decode("utf-8", "replace")
        not_ascii = len(text) - len(text.encode("ascii", "ignore"))
        if 2 * text.count("\ufffd") <= not_ascii:
            raise _bad_byte(path, "utf-8", error) from None


def _bad_byte(path: Path, encoding: str, error: UnicodeDecodeError) -> InputError:
    line = _line_after(error.object[: error.start].decode(encoding, "replace"))
    return InputError(
        f"{path}, line {line}: byte 0x{error.object[error.start]:02x} is not {encoding} text. "
        f"Retype that line and save the file as UTF-8, or give {key_text(encoding='NAME')}.",
        "bad-file",
    )


def _line_after(text: str) -> int:
    """Return the number of the line that holds the character after `text`."""
    return len(f"{text}.".splitlines())


def read_delimited(data: bytes, path: Path, encoding: str | None, score: HeaderScore) -> Grid:
    """Return the cells of a CSV or TSV file, all as text."""
    text, diagnostics = decode(data, path, encoding)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    require_size(path, text.count("\n"), 1)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text):
        separator = declared[1]
        text = text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _separator_score(text, candidate, score))
    columns, widths, row_numbers = _read_columns(text, separator, path)
    _record_indents(columns, text, separator)
    kept_widths = np.searchsorted(list(columns), widths)
    return Grid(str(path), list(columns.values()), row_numbers, separator, kept_widths, diagnostics=diagnostics)


def _separator_score(text: str, separator: str, score: HeaderScore) -> tuple[Score, int]:
    """Return the score of the best header under this separator and, to break ties, the width of the widest row."""
    widths = (len(cells) for _, cells in islice(_numbered_rows(text, separator), HEADER_SEARCH_ROWS))
    return score(_numbered_rows(text, separator)), max(widths, default=0)


def _numbered_rows(text: str, separator: str, keeps_spaces: bool = False) -> Iterator[NumberedRow]:
    """Yield each row with the line on which it starts, up to the first row that cannot be read."""
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=not keeps_spaces)
    line = 1
    with suppress(csv.Error):
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1


def _read_columns(text: str, separator: str, path: Path) -> tuple[dict[int, Cells], Ints, Ints]:
    """Return the columns by their index, each row's number of cells, and the line on which each row starts."""
    # Each batch of a column is held as one text with a NUL between its cells, which takes little memory.
    batches: dict[int, list[str]] = {}
    widths: list[int] = []
    row_numbers: list[int] = []
    for rows, lines in _batches_of_rows(text, separator, path):
        transposed = enumerate(zip_longest(*rows, fillvalue=""))
        columns = {index: cells for index, cells in transposed if index < _NEAR_COLUMNS or any(cells)}
        require_size(path, len(widths) + len(rows), len(columns.keys() | batches.keys()))
        for index in columns.keys() - batches.keys():
            batches[index] = [""] * len(widths)
        blanks = [""] * len(rows)
        for index, column in batches.items():
            column.append(_join_stripped(columns.get(index, blanks)))
        widths += map(len, rows)
        row_numbers += lines
    cells = {index: _as_cells("\0".join(batches[index])) for index in sorted(batches)}
    return cells, np.array(widths, np.int64), np.array(row_numbers, np.int64)


def _join_stripped(texts: Sequence[str]) -> str:
    """Join the texts with NULs, each without its outer spaces. Stripping is slow, so it is skipped if none has any."""
    joined = "\0".join(texts)
    has_white_space = joined.split(maxsplit=1) != [joined]
    return "\0".join(map(str.strip, texts)) if has_white_space else joined


def _as_cells(joined: str) -> Cells:
    """Make a column from texts with a NUL between them. It is split only if a cell has a line break of its own."""
    return Cells([*joined.split("\0")] if "\n" in joined else joined.replace("\0", "\n"))


def _batches_of_rows(text: str, separator: str, path: Path) -> Iterator[tuple[list[list[str]], Iterable[int]]]:
    """Yield the rows a few at a time, with the lines on which they start."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    while True:
        first_line = reader.line_num + 1
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, _ROWS_AT_A_TIME))
        except csv.Error:
            # A cell is past the csv module's limit, which is nearly always because a quotation mark is left open.
            line = first_line + len(rows)
            raise _unclosed_quote(path, line) if '"' in text else _cell_too_long(path, line) from None
        if not rows:
            return
        lines = range(first_line, reader.line_num + 1)
        has_a_line_for_each_row = len(lines) == len(rows) and "\n" not in "".join(rows[-1])
        yield rows, lines if has_a_line_for_each_row else _first_lines(rows, first_line, text, separator, path)


def _first_lines(rows: list[list[str]], line: int, text: str, separator: str, path: Path) -> Iterator[int]:
    """Yield the line on which each row starts, where some quoted cells span several lines.

    An unclosed quotation mark gives such a cell too, and swallows other rows. So a cell whose later lines look like
    rows must be quoted strictly.
    """
    for cells in rows:
        yield line
        later_lines = [piece for cell in cells for piece in cell.split("\n")[1:]]
        if any(piece.count(separator) >= 2 for piece in later_lines):
            lines_of_row = islice(io.StringIO(text), line - 1, line + len(later_lines))
            try:
                list(csv.reader(lines_of_row, delimiter=separator, skipinitialspace=True, strict=True))
            except csv.Error:
                raise _unclosed_quote(path, line) from None
        line += 1 + len(later_lines)


def _unclosed_quote(path: Path, line: int) -> InputError:
    text = f'{path}, row {line}: a quotation mark is never closed. Close it, or write it twice ("").'
    return InputError(text, "bad-file", rows=[line])


def _cell_too_long(path: Path, line: int) -> InputError:
    text = f"{path}, row {line}: a cell is longer than the limit of {csv.field_size_limit():,} characters. Shorten it."
    return InputError(text, "too-large", rows=[line])


def _record_indents(columns: dict[int, Cells], text: str, separator: str) -> None:
    """Record the spaces before each cell's text, which give the levels of an indented list."""
    indents = [indent for indent in ("  ", "\xa0\xa0") if indent in text]
    if any(start + indent in text for indent in indents for start in ("\n", separator, '"')):
        for line, row in _numbered_rows(text, separator, keeps_spaces=True):
            for index, cells in columns.items():
                if index < len(row):
                    cells.note_indent(line, str(row[index]))
