"""How a file that relmilp wrote is told from any other, so that it may be replaced without asking."""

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
# As Python prints one: 7.0 or 1e-05, where a spreadsheet writes 7.
_FLOAT = re.compile(r"-?\d+([.,]\d+|([.,]\d+)?e[+-]\d+)")
# Enough for a header with a column for each of many stages.
_BYTES_READ = 2_000_000


def is_written_by_relmilp(path: Path) -> bool:
    """For a file that exists, and has one of the endings that relmilp writes."""
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        if suffix == ".xlsx":
            file.seek(max(path.stat().st_size - len(OF_A_WORKBOOK), 0))
            return file.read() == OF_A_WORKBOOK
        start = file.read(_BYTES_READ)
    text = start.decode("utf-8-sig", "replace")
    if suffix != ".csv":
        return bool(re.match(_START_OF_A_TEXT[suffix], text))
    return start.startswith(codecs.BOM_UTF8) and any(_is_our_table(text, mark) for mark in ",;")


def _is_our_table(text: str, separator: str) -> bool:
    """A CSV file has no place for a mark, so it is known by its first two rows."""
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    try:
        header, first_row = next(rows, []), next(rows, [])
    except csv.Error:
        return False
    shortfall = next((place for place, title in enumerate(header) if title in ("unreliability", "shortfall")), 0)
    is_a_design = {"Recommended units", "Recommended spares"} <= set(header) and header[-1].startswith("Recommended ")
    is_a_plan = header[:6] == ["Action", "Stage", "Part", "Units", "From", "To"]
    is_a_ranking = header[:2] == ["rank", "status"] and shortfall > 0
    is_a_study = header[:1] == ["change"] and "design_fits" in header
    # Totals, a measure, its shortfall, and then the stages. A parts table would have a name before its numbers.
    figures = first_row[: shortfall + 1]
    is_a_frontier = 2 < len(figures) < len(header) and all(map(_FLOAT.fullmatch, figures))
    return is_a_design or is_a_plan or is_a_ranking or is_a_study or is_a_frontier
