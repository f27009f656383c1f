"""evaluate: a Result for a design that the user already has."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from relmilp.analysis.comparison import compare_with_optimum
from relmilp.analysis.evaluation import evaluated, evaluated_as_stock
from relmilp.analysis.restocking_plan import plan_from
from relmilp.api.problem import Problem, data_of
from relmilp.api.result import Result
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import Diagnostic, caution, note
from relmilp.common.errors import InputError, listing
from relmilp.common.files import PathLike
from relmilp.model.system import Design
from relmilp.reading.checks import unsettled
from relmilp.reading.design.from_a_column import read_design_column
from relmilp.reading.design.from_python import read_design
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.sites.read_stock import read_site_stock

if TYPE_CHECKING:
    import pandas

#: A stage's units; or those of each of its parts, or its spares at each site; or each part's spares at each site.
StageDesign = int | Mapping[str, int] | Mapping[str, Mapping[str, int]]


def evaluate(
    problem: Problem,
    design: "Mapping[str, StageDesign] | Sequence[int] | PathLike | pandas.DataFrame | None" = None,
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
            its stock. The numbers count all of a stage's units, installed and spare. With sites, a stage may have
            its spares at each, as {"Depot": 2, "North": 1}, and a table a column for each site or a row for each part
            and site, in a file or a DataFrame. Totals alone are taken in their best placement. An event of an Open-PSA
            model that has no row may be left out, and then has no spare.
        units_column: the header of the table's column that holds the units.
        spares_column: the same, for a column that holds the spares alone.
        compare: also find what the optimum would save or, for stock by site, the `plan` of what to buy and move.
        time_limit: seconds for that comparison.

    Returns:
        A Result that is "feasible" if the design meets every limit and the target, else "violated".

    Raises:
        InputError: the design names an unknown stage or part, leaves a stage out, or cannot be read.
    """
    data = data_of(problem)
    deadline = Deadline.start(time_limit)
    notes: list[Diagnostic] = []
    may_be_todays = True
    if design is None and not (units_column or spares_column or len(data.sheet.row_numbers)):
        design = {}  # A model with no table is valued as it is.
    path = Path(design) if isinstance(design, str | os.PathLike) else None
    is_a_frame = bool(data.system.parts.sites) and hasattr(design, "columns")
    is_a_table = design is None or path is not None or is_a_frame
    if design is None and data.today and not (units_column or spares_column):
        given, data = data.today
    elif is_a_table:
        given, may_be_todays, notes = _from_a_table(data, path or design, units_column, spares_column)
        notes = unsettled(data, notes)
        data = replace(data, inputs=(*data.inputs, *([path] if path else [])))
    elif units_column or spares_column:
        raise InputError("The design is given twice, as numbers and as a column. Keep one.", "bad-design")
    else:
        given = read_design(data.system.parts, design, data.events_without_a_row)

    is_todays_stock = may_be_todays and given.placement is not None
    if is_todays_stock and is_a_table and data.today:
        # A table of stock takes the place of the workbook's own.
        data = replace(data.today[1], inputs=data.inputs)
    conclusion, remarks = evaluated_as_stock(data, given) if is_todays_stock else (evaluated(data, given), [])
    notes = [*remarks, *notes]
    if is_todays_stock and (compare or is_a_table):
        plan, remarks = plan_from(data, given, deadline) if compare else (None, [])
        conclusion = replace(conclusion, is_stock_by_site=True, plan=plan)
        notes = [*remarks, *notes]
    elif compare:
        comparison, savings = compare_with_optimum(data, conclusion.placed, units_column or spares_column, deadline)
        conclusion = replace(conclusion, comparison=comparison)
        notes = [*(note("comparison", text) for text in savings), *notes]
    return Result(conclusion.with_notes(notes), deadline.elapsed)


def _from_a_table(
    data: ProblemData, source: object, units_column: str | None, spares_column: str | None
) -> tuple[Design, bool, list[Diagnostic]]:
    """Read a design from a path, a DataFrame or the parts table.

    Returns the design, whether it is today's stock by site, and the notes on reading it.
    """
    parts = data.system.parts
    stock = read_site_stock(data, source, spares_column) if parts.sites and not units_column else None
    if stock:
        return stock.design, stock.is_todays, stock.diagnostics
    try:
        if not (source is None or isinstance(source, Path)):
            raise InputError("Give totals as a mapping or a list.", "bad-design")
        named, notes = read_design_column(data, source, units_column, spares_column)
        design = read_design(parts, named, data.events_without_a_row)
    except InputError as error:
        if not parts.sites or units_column or (spares_column and error.diagnostics[0].code == "unknown-name"):
            raise
        raise InputError(
            f"No stock by site was found. Give a column for each of {listing(parts.sites.names, 3)}, or one column "
            'of site names. Use one row of headers and, in a workbook, a sheet called "Stock". '
            f"Reading the table as totals failed too: {error}",
            error.diagnostics[0].code,
        ) from None
    if parts.sites:
        text = "the table gives no stock by site, so each part's spares are taken to be in their best placement."
        notes.append(caution("stock-not-placed", text))
    return design, False, notes
