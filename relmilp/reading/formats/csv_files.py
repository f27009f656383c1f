"""Text files: their encoding, and the rows of a CSV or TSV file."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.common.diagnostics import Diagnostic, caution, remedy, spelt, warning
from relmilp.common.errors import InputError, listing
from relmilp.notation.cells import Cells, as_bytes, as_text
from relmilp.reading.formats.grid import HEADER_SEARCH_ROWS, Grid, HeaderScore, NumberedRow, Score, require_size

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LEGACY = ["gb18030", "cp932", "cp950", "cp949", "cp850", "mac_roman", *(f"cp{page}" for page in range(1250, 1258))]
_SIGNS_AT_A_TIME = 250_000
# Few enough that the garbage collector never has to look through them.
_ROWS_AT_A_TIME = 250
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")
_SEPARATORS = ",;\t|"

# Beyond this many, a column that holds nothing is dropped, so that a stray far cell costs nothing.
_NEAR_COLUMNS = 256

#: By its index, each column as one text with a NUL between its cells, which takes little memory. Then each row's
#: number of cells, and the line on which it starts.
Split = tuple[dict[int, str], Ints, Ints]


def decode(data: bytes, path: Path, encoding: str | None = None) -> tuple[str, list[Diagnostic]]:
    """The text, and a warning if its encoding had to be guessed."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    chosen = encoding or marked or _guess_encoding(data)
    try:
        text = data.decode(chosen).lstrip("\ufeff").rstrip("\x00\x1a")
    except LookupError:
        raise InputError(f'Unknown encoding "{chosen}". Give a name such as "utf-8" or "cp1252".', "bad-key") from None
    except UnicodeDecodeError as error:
        line = len((data[: error.start].decode(chosen, "replace") + ".").splitlines())
        raise InputError(
            f"{path}, line {line}: byte 0x{data[error.start]:02x} is not {chosen} text. "
            f"Retype that line and save the file as UTF-8, or give {spelt(encoding='NAME')}.",
            "bad-file",
        ) from None
    if "\x00" in text:
        line = len((text[: text.index("\x00")] + ".").splitlines())
        raise InputError(
            f"{path}, line {line}: there is a NUL character, which text does not have. Remove it.", "bad-file"
        )
    if encoding or chosen.startswith("utf"):
        return text, []
    sample = re.findall(r"\w{0,10}[^\x00-\x7f]\w{0,10}", text[:100_000])[:3]
    found = f"{path.name} is not UTF-8. It was read as {chosen}, which gives {listing(sample)}."
    if path.suffix.lower() == ".toml":
        return text, [caution("encoding-guessed", f"{found} Save it as UTF-8.")]
    return text, [warning("encoding-guessed", found, remedy("Say which it is", encoding=chosen))]


def _guess_encoding(data: bytes) -> str:
    start = data[:2000]
    if start.count(0) > len(start) / 8:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if data.isascii():
        return "utf-8"
    as_utf8 = data.decode("utf-8", "replace")
    # Mostly sound UTF-8 is damaged UTF-8, which any other reading would garble throughout.
    damaged = as_utf8.count("\ufffd") - data.count("\ufffd".encode())
    if 2 * damaged <= len(as_utf8) - len(as_utf8.encode("ascii", "ignore")):
        return "utf-8"
    from charset_normalizer import from_bytes

    # A few accents among ASCII letters are too little to detect from, and are nearly always Western.
    high = re.findall(rb"[\x80-\xff]+", data)
    if sum(len(run) for run in high if len(run) > 2) < sum(map(len, high)) / 3 and not _NOT_WESTERN.search(data):
        return "cp1252"
    best = from_bytes(data, cp_isolation=_LEGACY).best()
    return best.encoding if best else "latin-1"


def read_delimited(data: bytes, path: Path, encoding: str | None, score: HeaderScore) -> Grid:
    """The cells of a CSV or TSV file, with the separator that gives the best header."""
    text, diagnostics = decode(data, path, encoding)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    require_size(path, text.count("\n"), 1)

    def merit(separator: str) -> tuple[Score, int]:
        widths = (len(cells) for _, cells in islice(_numbered_records(text, separator), HEADER_SEARCH_ROWS))
        return score(_numbered_records(text, separator)), max(widths, default=0)

    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text):
        separator = declared[1]
        text = text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=merit)
    split = _split_with_quotes if '"' in text or separator not in _SEPARATORS else _split_at_once
    joined, widths, row_numbers = split(text, separator, path)
    columns = {index: _as_cells(joined[index]) for index in sorted(joined)}
    _note_indents(columns, text, separator)
    widths = np.searchsorted(list(columns), widths)
    return Grid(str(path), list(columns.values()), row_numbers, separator, widths, diagnostics=diagnostics)


def _numbered_records(text: str, separator: str, keeps_spaces: bool = False) -> Iterator[NumberedRow]:
    """Each record with the line on which it starts, as far as they can be read."""
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=not keeps_spaces)
    line = 1
    with suppress(csv.Error):
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1


def _split_at_once(text: str, separator: str, path: Path) -> Split:
    """With no quotation marks, every separator ends a cell, so no row needs a look of its own."""
    pieces: dict[int, list[str]] = {}
    widths: list[Ints] = []
    rows = 0
    for block in _blocks_of_lines(text):
        columns, own_widths = _split_block(block, separator, path)
        for index in columns.keys() - pieces.keys():
            # A column that starts in this block is blank in all the rows before it.
            pieces[index] = ["\0" * (rows - 1)] if rows else []
        for index, column in pieces.items():
            column.append(columns.get(index, "\0" * (len(own_widths) - 1)))
        widths.append(own_widths)
        rows += len(own_widths)
        require_size(path, rows, len(pieces))
    joined = {index: "\0".join(pieces.pop(index)) for index in list(pieces)}
    return joined, np.concatenate(widths), np.arange(1, rows + 1)


def _blocks_of_lines(text: str) -> Iterator[str]:
    """Each ends with a newline. Small blocks reuse their memory, and fresh memory takes most of a split's time."""
    start = 0
    while (end := text.find("\n", start + _SIGNS_AT_A_TIME) + 1) and end < len(text):
        yield text[start:end]
        start = end
    yield text[start:].removesuffix("\n") + "\n"


def _split_block(block: str, separator: str, path: Path) -> tuple[dict[int, str], Ints]:
    """Its columns, with a null between cells, and the number of cells in each row."""
    signs = as_bytes(block)
    ends = np.flatnonzero((signs == ord(separator)) | (signs == ord("\n"))).astype(np.int32)
    lengths = np.diff(ends, prepend=np.int32(-1))
    last_cells = np.flatnonzero(signs[ends] == ord("\n"))
    widths = np.diff(last_cells, prepend=-1)
    indices = set(range(min(widths.max(), _NEAR_COLUMNS)))
    for row in np.flatnonzero(widths > _NEAR_COLUMNS):
        indices.update(np.flatnonzero(lengths[last_cells[row] + 1 - widths[row] : last_cells[row] + 1] > 1).tolist())
    require_size(path, len(widths), len(indices))
    columns = {}
    for index in indices:
        cells = np.minimum(last_cells - widths + 1 + index, last_cells)
        # Each cell is copied with the sign that ends it. A row that is too short gives that sign alone.
        own_lengths = np.where(index < widths, lengths[cells], 1)
        own_ends = np.cumsum(own_lengths, dtype=np.int32) - 1
        places = np.repeat(ends[cells] - own_ends, own_lengths)
        places += np.arange(len(places), dtype=np.int32)
        column = signs[places]
        column[own_ends] = 0
        columns[index] = as_text(column[:-1])
    return columns, widths


def _split_with_quotes(text: str, separator: str, path: Path) -> Split:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    columns: dict[int, list[str]] = {}
    widths: list[int] = []
    row_numbers: list[int] = []
    while True:
        first_line = reader.line_num + 1
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, _ROWS_AT_A_TIME))
        except csv.Error:
            raise _unclosed_quote(path, first_line + len(rows)) from None
        if not rows:
            return {index: "\0".join(own) for index, own in columns.items()}, np.array(widths), np.array(row_numbers)
        if reader.line_num - first_line + 1 == len(rows) and "\n" not in "".join(rows[-1]):
            row_numbers += range(first_line, reader.line_num + 1)
        else:
            row_numbers += _first_lines(rows, first_line, text, separator, path)
        pieces = list(zip_longest(*rows, fillvalue=""))
        indices = {index for index, own in enumerate(pieces) if index < _NEAR_COLUMNS or any(own)}
        require_size(path, len(row_numbers), len(indices | columns.keys()))
        columns |= {index: [""] * len(widths) for index in indices - columns.keys()}
        for index, joined in columns.items():
            joined.append("\0".join(pieces[index] if index < len(pieces) else [""] * len(rows)))
        widths += map(len, rows)


def _as_cells(joined: str) -> Cells:
    """From texts with a NUL between, which may have outer spaces."""
    if "\n" in joined:
        return Cells([text.strip() for text in joined.split("\0")])
    if joined.isascii():
        spaces = [sign for sign in map(chr, range(1, ord(" ") + 1)) if sign in joined]
        stretches = (joined[max(joined.find(sign) - 1, 0) : joined.rfind(sign) + 2] for sign in spaces)
        is_outer = (f"\0{sign}" in own or f"{sign}\0" in own for sign, own in zip(spaces, stretches, strict=True))
        if not (any(is_outer) or joined[:1] in spaces or joined[-1:] in spaces):
            return Cells(joined.replace("\0", "\n"))
    return Cells("\n".join(map(str.strip, joined.split("\0"))))


def _first_lines(rows: list[list[str]], line: int, text: str, separator: str, path: Path) -> Iterator[int]:
    """For rows among which a quoted cell takes several lines. An unclosed quote does so, and swallows other rows."""
    for cells in rows:
        yield line
        later_lines = [piece for cell in cells for piece in cell.split("\n")[1:]]
        if any(piece.count(separator) >= 2 for piece in later_lines):
            own_lines = islice(io.StringIO(text), line - 1, line + len(later_lines))
            try:
                list(csv.reader(own_lines, delimiter=separator, skipinitialspace=True, strict=True))
            except csv.Error:
                raise _unclosed_quote(path, line) from None
        line += 1 + len(later_lines)


def _unclosed_quote(path: Path, line: int) -> InputError:
    text = f'{path}, row {line}: a quotation mark is never closed. Close it, or write it twice ("").'
    return InputError(text, "bad-file", rows=[line])


def _has_indent(text: str, indent: str) -> bool:
    """One sign is far quicker to find than two, and in most long files only the header has a space."""
    return text.find(indent, max(text.find(indent[0]), 0), text.rfind(indent[0]) + 1) >= 0


def _note_indents(columns: dict[int, Cells], text: str, separator: str) -> None:
    """The spaces before names, which set the levels of an indented list apart."""
    indents = [indent for indent in ("  ", "\xa0\xa0") if _has_indent(text, indent)]
    if any(start + indent in text for indent in indents for start in ("\n", separator, '"')):
        for line, row in _numbered_records(text, separator, keeps_spaces=True):
            for index in (index for index in columns if index < len(row)):
                columns[index].note_indent(line, str(row[index]))
