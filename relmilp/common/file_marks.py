"""Recognising the files that relmilp wrote by a mark in each, so that they may be replaced without asking."""

import codecs
import csv
import io
import re
from pathlib import Path

#: A workbook's archive has this for its comment. A spreadsheet drops it on saving, so an edited workbook is the user's.
OF_A_WORKBOOK = b"Written by relmilp"

_START_OF_A_TEXT = {
    ".html": r'(?s)<!DOCTYPE html>.{0,100}<meta name="generator" content="relmilp">',
    ".json": r'\{\s*"generator": "relmilp"',
    ".lp": r"\\ relmilp, ",
    ".mps": r"\* relmilp, ",
}
# Enough for a header with a column for each of many stages.
_BYTES_READ = 2_000_000


def is_written_by_relmilp(path: Path) -> bool:
    """Whether a file still has relmilp's mark. It must exist, and have one of the suffixes that relmilp writes."""
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        if suffix == ".xlsx":
            file.seek(max(path.stat().st_size - len(OF_A_WORKBOOK), 0))
            return file.read() == OF_A_WORKBOOK
        start = file.read(_BYTES_READ)
    text = start.decode("utf-8", "replace")
    if suffix != ".csv":
        return bool(re.match(_START_OF_A_TEXT[suffix], text))
    return any(_has_a_marked_header(text, separator) for separator in ",;")


def marked_header(headers: list[str], separator: str) -> str:
    """A CSV file's header line, with relmilp's mark: quotes round the last header that does not need them.

    A CSV reader ignores the quotes. A spreadsheet drops them on saving, so an edited file counts as the user's.
    """
    is_bare = [not re.search(f'["\r\n{separator}]', header) for header in headers]
    if any(is_bare):
        last_bare = max(index for index, bare in enumerate(is_bare) if bare)
        is_bare[last_bare] = False
    cells = [header if bare else _in_quotes(header) for header, bare in zip(headers, is_bare, strict=True)]
    # The character at the start tells Excel that this is UTF-8.
    return codecs.BOM_UTF8.decode() + separator.join(cells) + "\r\n"


def _has_a_marked_header(text: str, separator: str) -> bool:
    try:
        headers = next(csv.reader(io.StringIO(text[1:], newline=""), delimiter=separator), [])
    except csv.Error:
        return False
    line = marked_header(headers, separator)
    # Some programs put every header in quotes.
    return text.startswith(line) and line[1:-2] != separator.join(map(_in_quotes, headers))


def _in_quotes(header: str) -> str:
    return '"' + header.replace('"', '""') + '"'
