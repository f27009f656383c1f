"""The Problem: a parts table and a question about it."""

import copy
import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from relmilp.arrays import Floats, Ints
from relmilp.errors import InputError, require_known
from relmilp.notes import warning, warnings_among
from relmilp.problem import settings
from relmilp.problem.constraints import read_constraint
from relmilp.problem.doubts import warn_about_columns
from relmilp.problem.keys import FILE_KEYS, KEYS, override, read_instructions
from relmilp.problem.parts import Parts, read_parts
from relmilp.problem.question import RELIABILITY, Question
from relmilp.problem.resource import Resource
from relmilp.problem.resource_columns import ResourceFinder
from relmilp.problem.structure import Structure, read_structure
from relmilp.problem.sums import warn_about_sums
from relmilp.problem.understanding import column_readings, input_notes, question_facts
from relmilp.problem.unit_doubts import warn_about_units
from relmilp.reading.selection import table_of_parts
from relmilp.reading.sheet import Sheet, read_sheet
from relmilp.reading.table import Table


@dataclasses.dataclass(frozen=True, eq=False)
class System:
    """All that the steps after this one know about the hardware."""

    parts: Parts
    resources: Mapping[str, Resource]  # the constraints across stages too
    structure: Structure

    def with_bounds(self, lowest: Ints, highest: Floats) -> "System":
        return dataclasses.replace(self, parts=dataclasses.replace(self.parts, lowest=lowest, highest=highest))


@dataclasses.dataclass(frozen=True, eq=False)
class Checked:
    """A problem in the form that the package works on."""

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


class Problem:
    """A system and a question about it. The arguments are the keys of a problem file.

    `parts` is a DataFrame, the path of a table, or a list of dicts. Everything is checked here,
    once, and bad input raises `InputError`. A Problem never changes: `replace` and `with_limits`
    give changed copies.
    """

    def __init__(
        self,
        parts: object = None,
        *,
        name: str | None = None,
        mission: float | str | None = None,
        minimize: str | None = None,
        target: float | str | None = None,
        max_unreliability: float | str | None = None,
        mixing: bool = False,
        priorities: Sequence[str] | None = None,
        limits: Mapping[str, Any] | None = None,
        defaults: Mapping[str, Any] | None = None,
        columns: Mapping[str, str] | None = None,
        resources: Mapping[str, Any] | None = None,
        constraints: Sequence[Mapping[str, Any]] | None = None,
        structure: Mapping[str, Any] | None = None,
        sheet: str | int | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        units: Mapping[str, str] | None = None,
        header_row: int | None = None,
        skip_unrated: bool = False,
        skip_rows: Sequence[int | str] | str | None = None,
        keep_rows: Sequence[int | str] | str | None = None,
        confirm: Sequence[str] | None = None,
        strict: bool = False,
        **unknown: object,
    ) -> None:
        given = locals()
        for key in unknown:
            require_known("key", key, KEYS)
        if parts is None:
            raise InputError('The problem has no parts. Set parts = "table.csv", or list rows as [[parts]].')
        self._checked = _check(parts, {key: _snapshot(given[key]) for key in KEYS[1:]})

    @property
    def name(self) -> str:
        return self._checked.name

    @property
    def stages(self) -> list[str]:
        return list(self._checked.system.parts.names.stages)

    @property
    def resources(self) -> list[str]:
        """The names that can be limited or traded off, constraints included."""
        return list(self._checked.system.resources)

    @property
    def notes(self) -> list[str]:
        """How the input was understood, and any warnings."""
        return [str(note) for note in self._checked.notes]

    @property
    def warnings(self) -> list[str]:
        """The notes that could mean a wrong answer. Each names the flag or edit that settles it."""
        return warnings_among(self._checked.notes)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some keys changed; None removes one. `target` displaces `max_unreliability`, and so on."""
        old = self._checked
        reread = changes.keys() & set(FILE_KEYS) and old.sheet.path
        keys = override({"parts": reread or old.sheet, **old.keys}, changes)
        if "parts" in changes:
            keys |= {key: changes.get(key) for key in FILE_KEYS if key != "columns"}
        return with_inputs(Problem(**keys), old.inputs)

    def with_limits(self, limits: Mapping[str, Any] | None = None, /, **more: Any) -> "Problem":
        """A copy with these limits changed or added, and the others kept; None removes one."""
        merged = {**(self._checked.keys["limits"] or {}), **(limits or {}), **more}
        return self.replace(limits={name: limit for name, limit in merged.items() if limit is not None})

    def __repr__(self) -> str:
        question = self._checked.question
        goal = "most reliable" if question.objectives[0].is_hazard else f"least {question.objectives[0].name}"
        goal = f"priorities {', '.join(self._checked.priorities)}" if self._checked.priorities else goal
        limits = f", limits on {', '.join(question.limits)}" if question.limits else ""
        return f"<Problem {self.name!r}: {self._checked.system.parts.stage_count} stages, {goal}{limits}>"


def checked(problem: Problem) -> Checked:
    if not isinstance(problem, Problem):
        raise InputError(f"Expected a Problem, not {type(problem).__name__}. Make one with load(path) or Problem(...).")
    return problem._checked


def with_inputs(problem: Problem, paths: Sequence[Path], notes: Sequence[str] = ()) -> Problem:
    """Record more files that the problem came from, so that no output overwrites them."""
    problem = copy.copy(problem)
    inputs = tuple(dict.fromkeys([*problem._checked.inputs, *paths]))
    problem._checked = dataclasses.replace(problem._checked, inputs=inputs, notes=[*notes, *problem._checked.notes])
    if problem._checked.keys["strict"]:
        _refuse_warnings(notes)
    return problem


def _refuse_warnings(notes: Sequence[str]) -> None:
    if warnings := warnings_among(notes):
        raise InputError("\n  ".join(["strict is set, so each warning is an error:", *warnings]))


def _snapshot(value: Any) -> Any:
    """A copy of the containers, so that the caller's later changes do not reach into the Problem."""
    if isinstance(value, Mapping):
        return {key: _snapshot(item) for key, item in value.items()}
    return [_snapshot(item) for item in value] if isinstance(value, list | tuple) else value


def _check(rows: object, keys: dict[str, Any]) -> Checked:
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
        _refuse_warnings(notes)
    return Checked(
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
