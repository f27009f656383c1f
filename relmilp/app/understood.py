"""Each part's stock, price and demand as they were understood, with totals, for the user to check before solving."""

from dataclasses import dataclass

import numpy as np

from relmilp.api.problem import data_of
from relmilp.app.reading import Reading
from relmilp.common.arrays import Floats, Ints, none_for_nan
from relmilp.common.formatting import counted, in_one_notation
from relmilp.model.stages.stocked import mean_lead_time
from relmilp.output.part_names import name_columns
from relmilp.output.report.columns import LineColumn, clipped
from relmilp.output.stage_columns import demand_columns
from relmilp.reading.problem_data import ProblemData

_MOST_LINES = 500
_HOURS_A_DAY = 24


@dataclass(frozen=True)
class Understood:
    """The table of the parts, and a sentence on its length."""

    columns: list[LineColumn]
    remark: str


def understood(reading: Reading) -> Understood | None:
    """The parts as the problem has them, after any joins and pools. None while the problem is refused."""
    if reading.problem is None:
        return None
    problem = data_of(reading.problem)
    parts = problem.system.parts
    rows = list(range(min(len(parts), _MOST_LINES)))

    def figures(header: str, values: Floats | Ints, digits: int, is_summed: bool = True) -> LineColumn:
        cells = [
            "" if value is None else f"{value:,.{digits}f}" for value in none_for_nan(values[rows].astype(np.float64))
        ]
        return LineColumn(header, cells, f"{np.nansum(values):,.{digits}f}" if is_summed else "")

    names = name_columns(problem, rows).items()
    columns = [LineColumn(header, list(map(clipped, cells)), is_text=True) for header, cells in names]
    on_hand = parts.stock - problem.on_order
    if problem.table.named("quantity") and not problem.history:
        columns.append(figures("Fitted", parts.quantity, 0))
    columns.append(figures("In stock", on_hand, 0))
    if problem.on_order.any():
        columns.append(figures("On order", problem.on_order, 0))
    columns += _amounts(reading, problem, on_hand, rows)
    if parts.measure.is_long_run and parts.shares_stock.any():
        columns.append(figures("Lead time, days", mean_lead_time(parts) / _HOURS_A_DAY, 0, is_summed=False))
    demands = {header: values[parts.stage] for header, values in list(demand_columns(problem).items())[:2]}
    expected = "Demand a year" if parts.measure.is_long_run else "Failures in the mission"
    for header, values in (demands or {expected: parts.expected_failures(np.arange(len(parts)))}).items():
        columns.append(figures(header, values, _digits_for(values)))

    remark = counted(len(parts), "part") + (
        f", with a history of {problem.history.span()}." if problem.history else "."
    )
    if len(rows) < len(parts):
        remark += f" The first {len(rows):,} are listed, and the totals are of all."
    return Understood(columns, remark if problem.has_stock else f"{remark} No column is read as stock.")


def _amounts(reading: Reading, problem: ProblemData, on_hand: Ints, rows: list[int]) -> list[LineColumn]:
    """The columns for the price and for what is minimised, and the value of the stock."""
    fields = reading.form.fields
    columns = []
    for name in dict.fromkeys((fields["priced"], fields["minimize"])):
        resource = problem.system.resources.get(name)
        if resource is None or resource.curves or resource.counts_spares:
            continue
        each = resource.in_user_units(resource.rate)
        columns.append(
            LineColumn(reading.form.resources[name], in_one_notation(none_for_nan(each[rows]), resource.unit))
        )
        if name == fields["priced"] and on_hand.any():
            values = (each * on_hand).round(2)
            *cells, total = in_one_notation(
                [*none_for_nan(values[rows]), round(float(np.nansum(values)), 2)], resource.unit
            )
            columns.append(LineColumn("Value of the stock", cells, total))
    return columns


def _digits_for(values: Floats) -> int:
    """Enough decimals to show two digits of the typical value."""
    positive = values[values > 0]
    return int(np.clip(1 - np.floor(np.log10(np.median(positive))), 1, 12)) if positive.size else 1
