"""Rows whose meaning is declared: `Part` objects, `Problem.parts`, and either once it is saved.

No header of theirs is matched, and no unit is guessed. They join a table from a file at `Table`, so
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
from relmilp.notation.headers import split_brackets
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.keys.values import as_mission
from relmilp.reading.parts.columns import ALL_SOURCES, DEMAND, DEMAND_SD, PARTS
from relmilp.reading.parts.life_objects import Survival, life_columns, survival_of
from relmilp.reading.table.sheet import Sheet, read_sheet

#: Where the DataFrame of `Problem.parts` keeps what its columns cannot say: see `output/parts_frame.py`.
ATTRS_KEY = "relmilp"
#: The unit that the model holds each kind of value in.
BASE_UNITS = {"time": "h", "rate": "1/h"}
# The column that a life is reduced to, if it is not exponential, Weibull or gamma.
_OF_ANY_LIFE = "unreliability"
_CHANGE_A_LIFE = ("age", "duty_cycle", "k_factor", "life_limit", "stock")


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
    """The sheet of a list of Parts, of a DataFrame from `Problem.parts`, or of either once saved. Otherwise None."""
    mission = None
    if are_parts(source):
        rows = _rows_of(source, keys)
        lives = (row for part, row in zip(source, rows, strict=True) if part.life is not None and part.mission is None)
        if keys.mission and "mission" not in _defaults_of(keys) and any(_OF_ANY_LIFE in row for row in lives):
            mission = keys.mission.hours
        sheet = read_sheet(rows, PARTS, keys)
        resources = {name for part in source for name in part.resources}
        declared = {name: Declared(None, "") if name in resources else _as_a_field(name) for name in sheet.headers}
    elif attrs := declaration_of(source):
        mission = attrs["mission"]
        sheet = read_sheet(source, PARTS, keys)
        specs = {name: None if name in attrs["resources"] else PARTS.specs.get(name) for name in sheet.headers}
        declared = {name: Declared(spec, attrs["units"].get(name, "")) for name, spec in specs.items()}
    elif keys.typed_rows and isinstance(source, list):
        sheet = read_sheet(source, PARTS, keys)
        declared = {header: _as_a_field(*split_brackets(header)) for header in sheet.headers}
    else:
        return None
    if _OF_ANY_LIFE in declared:
        declared[_OF_ANY_LIFE] = declared[_OF_ANY_LIFE]._replace(mission=mission)
    return replace(sheet, is_inline=True, declared=declared)


def _as_a_field(name: str, unit: str = "") -> Declared:
    """The column of a Part's field, or else a resource. A time or a rate is in hours, but a demand never is."""
    spec = PARTS.specs.get(name)
    base_unit = BASE_UNITS.get(spec.kind, "") if spec and name not in (DEMAND, DEMAND_SD) else ""
    return Declared(spec, unit or base_unit)


def _defaults_of(keys: ProblemKeys) -> dict[str, Any]:
    """The key `defaults`, under the columns' own names."""
    return {PARTS.name_of(header) or header: value for header, value in keys.defaults.items()}


def mission_of_the_lives(sheet: Sheet) -> float | None:
    """The mission in hours that some lives were reduced to a probability for. None if the rows hold for any."""
    return sheet.declared[_OF_ANY_LIFE].mission if _OF_ANY_LIFE in sheet.declared else None


def require_the_mission_of_the_lives(sheet: Sheet, keys: ProblemKeys) -> None:
    """Raise InputError if the rows have probabilities that were worked out for another mission than the problem's."""
    hours = mission_of_the_lives(sheet)
    if hours is not None and keys.mission and keys.mission.hours != hours:
        text = f"These parts have an unreliability that was taken from a life, for a mission of {hours:g} h."
        raise InputError(f"{text} For another mission, give the Part objects again.", "unsupported")


def _rows_of(parts: Sequence[Part], keys: ProblemKeys) -> list[dict[str, object]]:
    """A row of the parts table for each Part, with its resources and its life as columns."""
    rows = []
    laws: dict[int, dict[str, float] | None] = {}
    for part in parts:
        row = given_fields(part)
        row = {"part": row.pop("name", ""), **row}
        del row["resources"]
        if part.units is not None:
            row.setdefault("stage", part.name)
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
    given = _defaults_of(keys) | given_fields(part)
    is_active = given.get("redundancy", DEFAULT_REDUNDANCY) == DEFAULT_REDUNDANCY
    mission = as_mission(given["mission"], "mission") if "mission" in given else keys.mission
    unsupported = [name for name in _CHANGE_A_LIFE if name in given]
    unsupported += [name for name, is_set in (("usage", keys.usage), ("rate_factor", keys.rate_factor != 1)) if is_set]
    law = f'The life of "{part.name}" is not an exponential, Weibull or gamma law that starts at 0'
    if not is_active or keys.measure.is_long_run:
        raise InputError(f"{law}, so it is only for an active part on a mission. Fit one of those.", "unsupported")
    if unsupported:
        raise InputError(f"{law}, so it is not supported with {unsupported[0]}. Fit one of those.", "unsupported")
    if mission is None:
        raise InputError(f'"{part.name}" has a life, so the problem needs a mission, such as "2 y".', "no-mission")
    hours = np.array([mission.hours])
    # A distribution's own cdf keeps the digits of a tiny chance.
    cdf = getattr(part.life, "cdf", None)
    fails = cdf(hours)[0] if callable(cdf) else 1 - survival(hours)[0]
    return {"redundancy": DEFAULT_REDUNDANCY, _OF_ANY_LIFE: float(fails)}
