"""The Statement: a problem, checked, in the form that the package works on."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from relmilp.errors import InputError
from relmilp.inputs import settings
from relmilp.inputs.constraints import read_constraint
from relmilp.inputs.doubts.about_columns import warn_about_columns
from relmilp.inputs.doubts.about_sums import warn_about_sums
from relmilp.inputs.doubts.about_units import warn_about_units
from relmilp.inputs.keys import read_instructions
from relmilp.inputs.part_rows import read_parts
from relmilp.inputs.resource_columns import ResourceFinder
from relmilp.inputs.structure_keys import read_structure
from relmilp.inputs.understanding import column_readings, input_notes, question_facts
from relmilp.notes import warning, warnings_among
from relmilp.reading.selection import table_of_parts
from relmilp.reading.sheet import Sheet, read_sheet
from relmilp.reading.table import Table
from relmilp.system.question import RELIABILITY, Question
from relmilp.system.system import System


@dataclasses.dataclass(frozen=True, eq=False)
class Statement:
    """What a Problem holds: the system, the question, and how the input was read."""

    name: str
    system: System
    question: Question
    priorities: tuple[str, ...]
    mission: float | None
    notes: list[str]
    columns: list[dict[str, str | None]]
    facts: dict[str, Any]
    sheet: Sheet  # as read, with the rows that `table` skips
    table: Table
    keys: dict[str, Any]
    inputs: tuple[Path, ...]


def read_statement(rows: object, keys: dict[str, Any]) -> Statement:
    name, minimize = (settings.as_text(keys[key], key) for key in ("name", "minimize"))
    mixing, strict = (settings.as_switch(keys[key], key) for key in ("mixing", "strict"))
    mission = settings.read_mission(keys["mission"])
    max_hazard = settings.read_max_hazard(keys["target"], keys["max_unreliability"])
    priorities = settings.read_priorities(keys["priorities"], minimize)
    constraints = settings.read_constraints(keys["constraints"])
    limits, formulas = (settings.as_table(keys[key], key) for key in ("limits", "resources"))
    instructions = read_instructions(keys)
    goals = priorities or ((minimize,) if minimize is not None else ())
    wanted = _wanted_resources(minimize, priorities, limits, constraints)

    sheet = rows if isinstance(rows, Sheet) else read_sheet(rows, instructions)
    table = table_of_parts(sheet, instructions)
    hours = mission.hours if mission else None
    parts = read_parts(table, hours, mixing, is_network=keys["structure"] is not None)
    finder = ResourceFinder(table, parts, formulas)
    resources = finder.find(wanted)
    table.raise_faults()

    bounds = {key: settings.read_limit(limit, f"[limits] {key}", resources[key].unit) for key, limit in limits.items()}
    for key, constraint in constraints.items():
        if key in resources:
            raise InputError(f'"{key}" names both a constraint and a resource. Rename the constraint.')
        resources[key] = read_constraint(key, constraint.pop("formula"), parts)
        bounds[key] = settings.read_limit(constraint, f'constraint "{key}"')
    warn_about_columns(table, parts, finder.decisive)
    warn_about_units(table, parts, mission, finder.decisive)
    warn_about_sums(table, parts, resources)
    readings = column_readings(table)
    notes = list(dict.fromkeys([*table.notes, *input_notes(table, parts, readings, mission, mixing)]))
    if minimize and max_hazard == math.inf and all(limit.low is None for limit in bounds.values()):
        notes.append(
            warning(f"with no target, the least {minimize} is sought whatever the reliability. Give --target.")
        )
    form = None if keys["structure"] is None else settings.as_table(keys["structure"], "structure")
    structure = read_structure(form, parts.names, notes)
    if strict:
        refuse_warnings(notes)
    return Statement(
        name or (sheet.path.stem if sheet.path else "System"),
        System(parts, resources, structure),
        Question(settings.objectives_of(goals, bounds, ranked=bool(priorities)), bounds, max_hazard),
        priorities,
        hours,
        notes,
        readings,
        question_facts(table, parts, mission),
        sheet,
        table,
        keys,
        (sheet.path,) if sheet.path else (),
    )


def _wanted_resources(
    minimize: str | None, priorities: Sequence[str], limits: Mapping[str, Any], constraints: Mapping[str, Any]
) -> dict[str, str]:
    """The resources that the question uses, each with the place where it does."""
    if minimize in (RELIABILITY, "unreliability"):
        raise InputError("minimize names a resource. Leave it out to maximise reliability.")
    if RELIABILITY in limits:
        raise InputError("[limits] is for resources. Set a least reliability with target = 0.999, say.")
    wanted = dict.fromkeys([] if minimize is None else [minimize], "minimize")
    wanted |= {goal: "priorities" for goal in priorities if goal != RELIABILITY}
    return {name: place for name, place in wanted.items() if name not in constraints} | dict.fromkeys(
        limits, "[limits]"
    )


def refuse_warnings(notes: Sequence[str]) -> None:
    if warnings := warnings_among(notes):
        raise InputError("\n  ".join(["strict is set, so each warning is an error:", *warnings]))
