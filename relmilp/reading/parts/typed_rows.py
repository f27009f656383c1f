"""Rows whose meaning is declared: `Part` objects, and the DataFrame of `Problem.parts`.

No header of theirs is matched, no unit is guessed and nothing is asked. They join a table from a file at `Table`, so
both meet the same rules of validity.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeGuard

import numpy as np

from relmilp.common.errors import InputError
from relmilp.model.stages import DEFAULT_REDUNDANCY
from relmilp.model.typed import Part, given_fields
from relmilp.notation.column_spec import Declared
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.keys.values import as_mission
from relmilp.reading.parts.columns import ALL_SOURCES, DEMAND, DEMAND_SD, PARTS
from relmilp.reading.parts.life_objects import Survival, life_columns, survival_of
from relmilp.reading.table.sheet import Sheet, read_sheet

#: Where the DataFrame of `Problem.parts` keeps its "units", its "resources", and the "keys" that go with its columns.
ATTRS_KEY = "relmilp"
#: The unit that the model holds each kind of value in.
BASE_UNITS = {"time": "h", "rate": "1/h"}


def are_parts(source: object) -> TypeGuard[Sequence[Part]]:
    """Whether the key `parts` is a list of Part objects. Raises InputError if only some of its items are."""
    if isinstance(source, Part):
        raise InputError("parts is one Part. Put it in a list.", "bad-key")
    if not isinstance(source, list | tuple) or not any(isinstance(row, Part) for row in source):
        return False
    if not all(isinstance(row, Part) for row in source):
        raise InputError("parts has both Part objects and other rows. Make them all the same.", "bad-key")
    return True


def declaration_of(source: object) -> Mapping[str, Any]:
    """What a DataFrame from `Problem.parts` says of its own columns. Empty for any other source."""
    declaration: Mapping[str, Any] = getattr(source, "attrs", {}).get(ATTRS_KEY, {})
    return declaration


def typed_sheet(source: object, keys: ProblemKeys) -> Sheet | None:
    """The sheet of a list of Parts, or of a DataFrame from `Problem.parts`. None for any other source."""
    if are_parts(source):
        resources = {name for part in source for name in part.resources}
        rows = _rows_of(source, keys)
        # A demand is never taken to be per hour.
        specs = (spec for spec in PARTS.specs.values() if spec.name not in (DEMAND, DEMAND_SD, *resources))
        units = {spec.name: BASE_UNITS.get(spec.kind, "") for spec in specs}
        sheet = read_sheet(rows, PARTS, keys)
    elif declaration := declaration_of(source):
        resources = set(declaration["resources"])
        units = declaration["units"]
        sheet = read_sheet(source, PARTS, keys)
    else:
        return None
    declared = {
        header: Declared(None if header in resources else PARTS.specs.get(header), units.get(header, ""))
        for header in sheet.headers
    }
    return replace(sheet, is_inline=True, declared=declared)


def _rows_of(parts: Sequence[Part], keys: ProblemKeys) -> list[dict[str, object]]:
    """A row of the parts table for each Part, with its resources and its life as columns."""
    rows = []
    laws: dict[int, dict[str, float] | None] = {}
    for part in parts:
        row = given_fields(part)
        row = {"part": row.pop("name", ""), **row}
        del row["resources"]
        if row.pop("life", None) is not None:
            if given := [name for name in (*ALL_SOURCES, "weibull_shape", "gamma_shape") if name in row]:
                raise InputError(f'"{part.name}" has both a life and {given[0]}. Keep one.', "columns-disagree")
            survival = survival_of(part.life, part.name)
            if id(part.life) not in laws:
                laws[id(part.life)] = life_columns(survival)
            row |= laws[id(part.life)] or _by_survival(part, survival, keys)
        rows.append(row)
    columns = {name for row in rows for name in row}
    for part, row in zip(parts, rows, strict=True):
        if taken := columns & part.resources.keys():
            text = f'"{part.name}" has a resource called "{min(taken)}", which is also a field of the parts.'
            raise InputError(f"{text} Rename the resource.", "bad-key")
        row |= part.resources
    return rows


def _by_survival(part: Part, survival: Survival, keys: ProblemKeys) -> dict[str, object]:
    """The columns of an active part with any life: one unit's chance of failing in the mission."""
    is_active = (part.redundancy or keys.defaults.get("redundancy", DEFAULT_REDUNDANCY)) == DEFAULT_REDUNDANCY
    mission = keys.mission if part.mission is None else as_mission(part.mission, "mission")
    unsupported = [name for name in ("age", "duty_cycle", "k_factor", "stock") if getattr(part, name) is not None]
    law = f'The life of "{part.name}" is not an exponential, Weibull or gamma law that starts at 0'
    if not is_active or keys.measure.is_long_run:
        raise InputError(f"{law}, so it is only for an active part on a mission. Fit one of those.", "unsupported")
    if unsupported or keys.usage:
        other = unsupported[0] if unsupported else "usage"
        raise InputError(f"{law}, so it is not supported with {other}. Fit one of those.", "unsupported")
    if mission is None:
        raise InputError(f'"{part.name}" has a life, so the problem needs a mission, such as "2 y".', "no-mission")
    hours = np.array([mission.hours])
    # A distribution's own cdf keeps the digits of a tiny chance.
    cdf = getattr(part.life, "cdf", None)
    fails = cdf(hours)[0] if callable(cdf) else 1 - survival(hours)[0]
    return {"redundancy": DEFAULT_REDUNDANCY, "unreliability": float(fails)}
