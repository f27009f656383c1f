"""Text files: their encoding, and the rows of a CSV or TSV file."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from pathlib import Path

from relmilp.errors import InputError, listing
from relmilp.notes import warning
from relmilp.reading.cells import Looks
from relmilp.reading.grid import Grid, require_size
from relmilp.reading.header_search import HeaderSearch, Score

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LEGACY = ["gb18030", "cp932", "cp950", "cp949", "cp850", "mac_roman", *(f"cp{page}" for page in range(1250, 1258))]
_MOST_SHARED_CELLS = 50_000
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")


def decode(data: bytes, path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text, and a warning if its encoding had to be guessed."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    chosen = encoding or marked or _guess_encoding(data)
    try:
        text = data.decode(chosen).lstrip("\ufeff").rstrip("\x00\x1a")
    except LookupError:
        raise InputError(f'Unknown encoding "{chosen}". Give a name such as "utf-8" or "cp1252".') from None
    except UnicodeDecodeError as error:
        line = len((data[: error.start].decode(chosen, "replace") + ".").splitlines())
        raise InputError(
            f"{path}, line {line}: byte 0x{data[error.start]:02x} is not {chosen} text. "
            "Retype that line and save the file as UTF-8, or set encoding (--encoding)."
        ) from None
    if "\x00" in text:
        line = len((text[: text.index("\x00")] + ".").splitlines())
        raise InputError(f"{path}, line {line}: there is a NUL character, which text does not have. Remove it.")
    if encoding or chosen.startswith("utf"):
        return text, []
    sample = re.findall(r"\w{0,10}[^\x00-\x7f]\w{0,10}", text[:100_000])[:3]
    remedy = "Save it as UTF-8" + ("" if path.suffix.lower() == ".toml" else f", or say which (--encoding {chosen})")
    return text, [
        warning(f"{path.name} is not UTF-8. It was read as {chosen}, which gives {listing(sample)}. {remedy}.")
    ]


def _guess_encoding(data: bytes) -> str:
    start = data[:2000]
    if start.count(0) > len(start) / 8:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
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


def _records(text: str, separator: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Each record, with the line on which it starts."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # An unclosed quote silently swallows the rows after it.
            swallowed = reader.line_num > line and any(
                piece.count(separator) >= 2 for cell in cells for piece in cell.split("\n")[1:]
            )
            if strict and swallowed and _is_unclosed(text, line, reader.line_num, separator):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise InputError(
                f'row {line}: a quotation mark is never closed. Close it, or write it twice ("").'
            ) from None


def _is_unclosed(text: str, first: int, last: int, separator: str) -> bool:
    lines = islice(io.StringIO(text, newline=None), first - 1, last)
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return False


def read_delimited(data: bytes, path: Path, encoding: str | None, search: HeaderSearch) -> Grid:
    text, notes = decode(data, path, encoding)
    require_size(path, max(text.count("\n"), text.count("\r")), 1)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text):
        separator, text = declared[1], text[declared.end() :]
    else:

        def best_header(separator: str) -> tuple[Score, int]:
            candidates = search.candidates(_records(text if search.row else text[:200_000], separator, strict=False))
            return max(((search.score(cells), len(cells)) for _, cells in candidates), default=(Score(0, 0), 0))

        separator = max(",;\t|", key=best_header)
    rows: list[list[object]] = []
    lines = []
    # In a long list most cells repeat, and one copy of each saves much memory.
    shared = lru_cache(_MOST_SHARED_CELLS)(str.strip)
    try:
        for line, cells in _records(text, separator, strict=True):
            rows.append(list(map(shared, cells)))
            lines.append(line)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    return Grid(str(path), rows, lines, separator, notes, _indentation(text, separator))


def _indentation(text: str, separator: str) -> Looks:
    """The spaces before names, which set the levels of an indented list apart."""
    looks = Looks()
    if "  " in text or "\xa0\xa0" in text:
        reader, line = csv.reader(io.StringIO(text, newline=None), delimiter=separator), 1
        with suppress(csv.Error):
            for cells in reader:
                for column, cell in enumerate(cells):
                    if cell[:2].isspace() and not cell.isspace():
                        looks.indents[line, column] = len(cell) - len(cell.lstrip())
                line = reader.line_num + 1
    return looks
