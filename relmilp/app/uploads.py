"""Uploaded files: checking a file's name, and choosing the problem keys to start from."""

import re
from contextlib import suppress
from pathlib import Path

from relmilp.app.workspace import Keys
from relmilp.common.errors import InputError
from relmilp.model.measures import FILL_RATE
from relmilp.model.stages.stocked import LEAD_TIME
from relmilp.reading.keys.inferred import checked_keys, gather_records
from relmilp.reading.parts.columns import column_under_another_measure
from relmilp.reading.parts.resource_column import likely_resources
from relmilp.reading.parts.resources import SPARES
from relmilp.reading.parts.row_selection import table_of_parts

MOST_MEGABYTES = 50
#: Only tables. A problem file or a fault tree can name other files, and an upload must not make the app read any.
SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv", ".txt")
_LONGEST_NAME = 200
_FIRST_TARGET = "95%"


def safe_name(sent: str) -> str:
    """An uploaded file's name, with any folder and unsafe characters removed. Raises InputError if it is not a table.

    The name is otherwise kept, since the problem file will use it.
    """
    without_folder = re.split(r"[/\\]", sent)[-1]
    name = re.sub(r'[:*?"<>|\x00-\x1f\x7f]', "_", without_folder).strip().lstrip(".~")
    if not name:
        raise InputError("No file was chosen. Choose one, or drop it on the page.", "bad-file")
    if Path(name).suffix.lower() not in SUFFIXES:
        text = f'"{name}" is not a table. Choose a file that ends in {", ".join(SUFFIXES)}.'
        raise InputError(f"{text} A problem file or a fault tree needs the command line.", "bad-file")
    if len(name.encode()) > _LONGEST_NAME:
        raise InputError(f"The file's name is longer than {_LONGEST_NAME} bytes. Shorten it.", "bad-file")
    return name


def first_keys(name: str, sheet: str | None = None, header_row: int | None = None) -> Keys:
    """The problem keys to start from for an uploaded table: a likely measure, a resource to minimise and a target."""
    keys: Keys = {key: value for key, value in (("sheet", sheet), ("header_row", header_row)) if value}
    goal = SPARES
    # If the table is refused, loading these keys will say why.
    with suppress(InputError):
        records = gather_records(Path(name), keys)
        table = table_of_parts(records.sheet, checked_keys(records, keys))
        if "measure" in records.inferred_keys:
            keys["measure"] = records.inferred_keys["measure"]
        elif LEAD_TIME.name in map(column_under_another_measure, table.columns):
            keys["measure"] = FILL_RATE.name
            table = table_of_parts(records.sheet, checked_keys(records, keys))
        if "history" not in records.inferred_keys and not table.named("redundancy", "mttr"):
            keys["defaults"] = {"redundancy": "spares"}
        goal = next((column.name for column in likely_resources(table)), SPARES)
    return {"name": Path(name).stem, "parts": name, **keys, "minimize": goal, "target": _FIRST_TARGET}
