"""A first reading of a table that comes with no problem file: the keys that it seems to need, and its resources."""

import re
from pathlib import Path
from typing import Any

from relmilp.problem.columns import PARTS
from relmilp.problem.keys import ProblemKeys, merged
from relmilp.reader.sheet import Sheet
from relmilp.reader.table import Table
from relmilp.records.gather import Records, gather
from relmilp.records.keys import MOST_JOINS
from relmilp.records.matching import distinct_keys
from relmilp.records.other_tables import key_columns
from relmilp.schema.columns import Certainty, Column
from relmilp.schema.headers import is_label, names_a_resource
from relmilp.system.measures import FILL_RATE

_NAMES_THE_PARTS = re.compile(r"(spare )?(bom|parts?|items?|materials?|spares)( list| master)?", re.IGNORECASE)


def suggested_keys(path: Path, keys: dict[str, Any]) -> tuple[dict[str, Any], Records]:
    """The user's `keys` with the sheet, the joins and the history that the workbook suggests; and its records."""
    keys, records = _with_suggestions(path, *_with_the_parts_sheet(path, keys))
    if records.own.name and keys.keys() & {"join", "history"}:
        # Which sheet holds the parts decides the rest, so it is not left to be guessed again.
        keys = {"sheet": records.own.name} | keys
    return keys, records


def _with_the_parts_sheet(path: Path, keys: dict[str, Any]) -> tuple[dict[str, Any], Records]:
    """The keys and the records, with the sheet that lists the parts.

    The reader goes by the headers, and those of a ledger or a price list can pass for a parts table's.
    """
    found = _gathered(path, keys)
    if keys.keys() & {"sheet", "join", "history"}:
        return keys, found
    chosen = _owner_of_the_ledger(path, keys, found) or found
    chosen = _named_list_of_parts(path, keys, chosen) or chosen
    return (keys if chosen is found else {"sheet": chosen.own.name} | keys), chosen


def _owner_of_the_ledger(path: Path, keys: dict[str, Any], found: Records) -> Records | None:
    """A sheet that would take the one that was found for its ledger."""
    for join in _suggested_joins(found):
        other = _gathered(path, {"sheet": join["sheet"]} | keys)
        histories = (own.remedy.keys["history"] for own in other.suggestions if own.is_history)
        if any(history.get("sheet") == found.own.name for history in histories):
            return other
    return None


def _named_list_of_parts(path: Path, keys: dict[str, Any], found: Records) -> Records | None:
    """A sheet named "Parts", or the like, that would join the one that was found, and lists no fewer parts."""
    if _NAMES_THE_PARTS.fullmatch(found.own.name or ""):
        return None
    for sheet in filter(_NAMES_THE_PARTS.fullmatch, found.unread_sheets):
        other = _gathered(path, {"sheet": sheet} | keys)
        joins = (join for join in _suggested_joins(other) if join["sheet"] == found.own.name)
        if any(_lists_no_fewer(other.own, found.own, join) for join in joins):
            return other
    return None


def _lists_no_fewer(ours: Sheet, theirs: Sheet, join: dict[str, Any]) -> bool:
    """Whether our sheet has at least as many distinct keys, in the one pair of columns that a suggested join has."""
    (checked,) = ProblemKeys.read({"join": [join]}).join
    (our_keys,), (their_keys,) = key_columns(ours, theirs, checked.other)
    return len(distinct_keys(our_keys)[0]) >= len(distinct_keys(their_keys)[0])


def _gathered(path: Path, keys: dict[str, Any]) -> Records:
    checked = ProblemKeys.read(keys)
    return gather(path, PARTS, checked, checked.join, checked.history)


def _suggested_joins(records: Records) -> list[dict[str, Any]]:
    return [join for own in records.suggestions for join in own.remedy.keys.get("join", ())]


def _with_suggestions(path: Path, keys: dict[str, Any], records: Records) -> tuple[dict[str, Any], Records]:
    """The keys with each join and history that the workbook seems to need. One join may bring the key of the next."""
    for _ in range(MOST_JOINS):
        has_a_mission = "mission" in keys or ("measure" in keys and not ProblemKeys.read(keys).measure.is_long_run)
        joins = _suggested_joins(records)
        histories = [own.remedy.keys for own in records.suggestions if own.is_history and not has_a_mission]
        if joins:
            keys = keys | merged(keys, {"join": joins})
            records = _gathered(path, keys)
        elif histories:
            # A date that nothing settles is for the first solve to ask about.
            return {"measure": FILL_RATE.name, **keys, **histories[0]}, records
        else:
            break
    return keys, records


def likely_resources(table: Table) -> list[Column]:
    """The columns that a question could minimise or limit, likeliest first."""
    return sorted(filter(is_a_resource, table.columns), key=_unlikeness_to_a_goal)


def _unlikeness_to_a_goal(column: Column) -> tuple[bool, bool]:
    return not re.search("cost|price|preis|prix|precio", column.name), not names_a_resource(column.header)


def is_a_resource(column: Column) -> bool:
    resembles_ours = any(m.certainty == Certainty.MISSPELT or m.spec.claim == "firm" for m in column.matches)
    is_plain = column.kind == "resource" and not is_label(column.name) and not resembles_ours
    return is_plain and column.cells.is_mostly_numbers
