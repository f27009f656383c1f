"""Survey: a file's tables as far as they can be read, which the user most needs to see when the problem is refused."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from relmilp.app.choices import Keys
from relmilp.common.errors import InputError
from relmilp.model.measures import AVAILABILITY, FILL_RATE, MISSION_RELIABILITY
from relmilp.model.stages.stocked import LEAD_TIME
from relmilp.reading.keys.inferred import checked_keys, gather_records, keys_inferred_so_far
from relmilp.reading.keys.read_options import ReadOptions
from relmilp.reading.parts.columns import PARTS, column_under_another_measure
from relmilp.reading.parts.row_selection import table_of_parts
from relmilp.reading.records.all_tables import Records
from relmilp.reading.records.sheet_roles import tables_in
from relmilp.reading.table.sheet import Sheet, open_workbook
from relmilp.reading.table.table import Table

# What is left out, in turn, until the parts can be read.
_FALLBACKS: tuple[Keys, ...] = (
    {},
    {"history": False, "sites": "", "kinds": None, "only": None},
    {"history": False, "sites": "", "kinds": None, "only": None, "join": [], "units": None},
)
_OF_THE_PARTS_SHEET = ("sheet", "header_row", "encoding")


@dataclass(frozen=True)
class Survey:
    """The tables of a file under some readings. There is no table if even the parts cannot be read."""

    records: Records | None
    table: Table | None
    #: The readings, completed by the keys that the tables make evident, and with a measure.
    keys: Keys


def sheets_in(name: str) -> dict[str, Sheet]:
    """The tables on the visible sheets of a workbook, by name. Empty for any other file."""
    with suppress(InputError):
        if book := open_workbook(Path(name), {}):
            return {sheet.name or "": sheet for sheet in tables_in(book, Path(name), PARTS, ReadOptions.read({}), ())}
    return {}


def survey_of(readings: Keys, measure: str | None) -> Survey:
    """Read the tables under this `measure` or, with none, under the one that they suggest."""
    parts = readings["parts"]
    given = {name: value for name, value in readings.items() if name != "parts"} | {"measure": measure}
    bare = {name: given.get(name) for name in _OF_THE_PARTS_SHEET} | _FALLBACKS[-1]
    inferred = None
    for keys in (*(given | fallback for fallback in _FALLBACKS), bare):
        try:
            records = gather_records(parts, keys)
            inferred = records.inferred_keys if inferred is None else inferred
            table = table_of_parts(records.sheet, checked_keys(records, keys))
            likely = measure or _likely_measure(table, given | inferred)
            table = table_of_parts(records.sheet, checked_keys(records, keys | {"measure": likely}))
        except InputError:
            if inferred is None:
                # The joins that were made stop short of the one that failed, which the user has to see.
                inferred = keys_inferred_so_far(parts, given) | ({"join": given["join"]} if "join" in given else {})
        else:
            return Survey(records, table, given | inferred | {"measure": likely})
    return Survey(None, None, given | {"measure": measure or MISSION_RELIABILITY.name})


def _likely_measure(table: Table, keys: Keys) -> str:
    if keys["measure"]:
        return str(keys["measure"])
    if keys.get("sites"):
        return AVAILABILITY.name
    has_a_lead_time = table.named(LEAD_TIME.name) or LEAD_TIME.name in map(column_under_another_measure, table.columns)
    return FILL_RATE.name if keys.get("history") or has_a_lead_time else MISSION_RELIABILITY.name
