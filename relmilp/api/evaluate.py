"""evaluate: a Result for a design that the user already has."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from relmilp.clock import Clock
from relmilp.engine.comparison import compare_with_optimum
from relmilp.errors import InputError
from relmilp.files import PathLike
from relmilp.inputs.design_column import read_design_column
from relmilp.inputs.given_design import read_design
from relmilp.inputs.problem import Problem, statement_of
from relmilp.inputs.statement import refuse_warnings
from relmilp.notes import warnings_among
from relmilp.results.evaluation import evaluated
from relmilp.results.result import Result, verified_design


def evaluate(
    problem: Problem,
    design: Mapping[Any, Any] | Sequence[int] | PathLike | None = None,
    *,
    units_column: str | None = None,
    spares_column: str | None = None,
    compare: bool = False,
    time_limit: float | None = None,
) -> Result:
    """Recompute a design that you have.

    Args:
        problem: from `load` or `Problem`.
        design: {"pump": 2}, or {"pump": {"rotary": 1, "piston": 1}} where a stage has alternatives; a list in stage
            order; the path of a table such as `save` writes; or None for a column of the parts table, by default
            its stock. The numbers
            count all of a stage's units, installed and spare.
        units_column: the header of the table's column that holds the units.
        spares_column: the same, for a column that holds the spares alone.
        compare: also find what the optimum would save.
        time_limit: seconds for that comparison.

    Returns:
        A Result that is "feasible" if the design meets every limit and the target, else "violated".
    """
    statement, clock = statement_of(problem), Clock.start(time_limit)
    notes: list[str] = []
    if design is None or isinstance(design, str | os.PathLike):
        path = None if design is None else Path(design)
        design, notes = read_design_column(statement, path, units_column, spares_column)
        doubts = [note for note in notes if note in warnings_among(notes) and note not in statement.notes]
        if statement.keys["strict"]:
            refuse_warnings(doubts)
        statement = replace(
            statement, notes=[*doubts, *statement.notes], inputs=(*statement.inputs, *([path] if path else []))
        )
    elif units_column or spares_column:
        raise InputError("The design is given twice, as numbers and as a column. Keep one.")
    result = evaluated(statement, read_design(statement.system.parts, design))
    if compare:
        result.comparison, savings = compare_with_optimum(
            statement, verified_design(result), units_column or spares_column, clock
        )
        notes = savings + notes
    result.notes[:0] = [str(note) for note in notes if note not in result.notes]
    return result
