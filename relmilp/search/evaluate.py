"""evaluate: a Result for a design that the user already has."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from relmilp.clock import Clock
from relmilp.errors import InputError, listing, suggestion
from relmilp.files import PathLike
from relmilp.options.table import Design
from relmilp.problem.curves import MOST_UNITS
from relmilp.problem.parts import Parts
from relmilp.problem.problem import Checked, Problem, checked
from relmilp.problem.stock import read_stock
from relmilp.results.result import Result, verified_design
from relmilp.search.comparison import compare_with_optimum
from relmilp.verification import verify


def evaluate(
    problem: Problem,
    design: Mapping[Any, Any] | Sequence[int] | PathLike | None = None,
    *,
    units_column: str | None = None,
    spares_column: str | None = None,
    compare: bool = False,
    time_limit: float | None = None,
) -> Result:
    """Recompute a design: {"pump": 2}, or {"pump": {"rotary": 1, "piston": 1}} where a stage has alternatives.

    The numbers count all of a stage's units, installed and spare. A list gives them in stage order.
    A path is a table such as `save` writes. `units_column` or `spares_column` names the column of
    that table, or of the parts table, that holds the numbers.
    `compare` also finds what the optimum would save, within `time_limit` seconds.
    The status is "feasible" if the design meets every limit and the target, else "violated".
    """
    inner, clock = checked(problem), Clock.start(time_limit)
    notes: list[str] = []
    if design is None or isinstance(design, str | os.PathLike):
        path = None if design is None else Path(design)
        design, notes = read_stock(inner, path, units_column, spares_column)
        inner = replace(inner, inputs=(*inner.inputs, *([path] if path else [])))
    elif units_column or spares_column:
        raise InputError("The design is given twice, as numbers and as a column. Keep one.")
    result = evaluated(inner, read_design(inner.system.parts, design))
    if compare:
        result.comparison, savings = compare_with_optimum(inner, verified_design(result), clock)
        notes = savings + notes
    result.notes[:0] = notes
    return result


def evaluated(problem: Checked, design: Design) -> Result:
    parts = problem.system.parts
    units = design.stage_units(parts)[parts.stage[design.rows]]
    left_out = (units == 0) & ~problem.system.structure.plain[parts.stage[design.rows]]
    short = (units < parts.quantity[design.rows]) & (units != parts.lowest[design.rows]) & ~left_out
    if short.any():
        raise InputError(
            f"{parts.place(design.rows[short][0])} needs {parts.quantity[design.rows[short][0]]} working, and the "
            f"design gives it {units[short][0]}. Count the installed units as well as the spares."
        )
    verified = verify(problem.system, design)
    if np.isinf(verified.stage_hazards).any():
        stage = parts.names.stages[int(verified.stage_hazards.argmax())]
        raise InputError(
            f'Stage "{stage}": with that many units its failure modes sum to 1 or more. Use another number.'
        )
    beyond = np.maximum(units - parts.highest[design.rows], parts.lowest[design.rows] - units)
    stages = np.unique(parts.stage[design.rows[(beyond > 0) | ~parts.allowed[design.rows]]])
    notes = [f"Outside the bounds on units: {listing(parts.names.stages[s] for s in stages)}."] if len(stages) else []
    return Result(
        problem,
        "violated" if notes or verified.violations(problem.question) else "feasible",
        verified,
        None,
        notes,
        "evaluation",
    )


def read_design(parts: Parts, design: Any) -> Design:
    names = parts.names
    if not hasattr(design, "items"):
        if not isinstance(design, list | tuple | np.ndarray) or len(design) != parts.stage_count:
            raise InputError(
                f"The design must map stage names to units, or list the units of all {parts.stage_count} stages."
            )
        design = dict(zip(names.stages, design, strict=True))
    chosen: dict[int, list[tuple[int, int]]] = {}
    for name, content in design.items():
        stage = names.find(name, "The design")
        if stage in chosen:
            raise InputError(f'The design names stage "{name}" twice. Keep one.')
        chosen[stage] = _read_stage(parts, stage, content)
    if missing := [name for stage, name in enumerate(names.stages) if stage not in chosen]:
        raise InputError(f"The design leaves out {listing(missing)}. Give the units of every stage.")
    rows, counts = np.array([pair for stage in range(parts.stage_count) for pair in chosen[stage]]).T
    return Design(rows, counts)


def _read_stage(parts: Parts, stage: int, content: object) -> list[tuple[int, int]]:
    rows = parts.names.rows_of(stage).tolist()
    place = f'The design, stage "{parts.names.stages[stage]}"'
    if not isinstance(content, Mapping):
        return [_read_row(parts, rows, content, place)]
    pairs = []
    for name, count in content.items():
        named = [row for row in rows if parts.names.is_called(row, name)]
        if not named:
            known = dict.fromkeys(parts.names.parts[row] for row in rows)
            raise InputError(f'{place}: there is no part "{name}". {suggestion(name, known)}')
        if count != 0 or all(other == 0 for other in content.values()):
            pairs.append(_read_row(parts, named, count, place))
    if not pairs:
        raise InputError(f"{place}: no part is given. Name one, with its units.")
    pairs = pairs if pairs[0][1] else pairs[:1]
    if len(pairs) > 1 and not all(parts.mixes[row] for row, _ in pairs):
        raise InputError(f"{place}: only active parts can be mixed, and only with mixing = true. Choose one part.")
    return pairs


def _read_row(parts: Parts, rows: list[int], count: Any, place: str) -> tuple[int, int]:
    if isinstance(count, bool) or not isinstance(count, Real) or not 0 <= float(count) <= MOST_UNITS or count % 1:
        raise InputError(f"{place}: {count!r} is not a number of units. Give a whole number, 0 or more.")
    matching = [row for row in rows if not parts.finished[row] or parts.lowest[row] == count]
    if not matching:
        raise InputError(f"{place}: no row has units = {count}. Choose from {listing(parts.lowest[rows])}.")
    if len(matching) > 1:
        example = {parts.names.parts[matching[0]]: count}
        raise InputError(
            f"{place} has the alternatives {listing(parts.names.parts[row] for row in matching)}. Say which: {example}."
        )
    return matching[0], int(float(count))
