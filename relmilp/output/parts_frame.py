"""A problem's parts table as it was understood, under relmilp's own column names and in its own units."""

from typing import TYPE_CHECKING, Any

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.reading.parts.columns import DEMAND, DEMAND_SD, ON_ORDER, PARTS, PRICED_PER, STOCK
from relmilp.reading.parts.demand import read_demand
from relmilp.reading.parts.pools import repeats
from relmilp.reading.parts.resource_column import Amounts
from relmilp.reading.parts.typed_rows import ATTRS_KEY, BASE_UNITS, mission_of_the_lives
from relmilp.reading.problem_data import ProblemData

if TYPE_CHECKING:
    import pandas

_POOL = "pool"
_RATIO = "variance_to_mean"


def parts_frame(problem: ProblemData) -> "pandas.DataFrame":
    """A DataFrame with a row for each part, which `Problem` reads back with nothing to guess.

    Joins, defaults, pools and levels have been applied. A forecast does not fit in a few columns, so its history stays,
    with a column for each period. `attrs` says what the columns cannot: their units, which of them are resources, the
    keys that they need, and any one mission that they hold for.
    """
    import pandas

    columns = _names(problem) | _known_columns(problem)
    units = {name: BASE_UNITS.get(PARTS.specs[name].kind, "") for name in columns if name in PARTS.specs}
    # A resource may have the name of a column that is in use, such as "units".
    headers = {name: f"{name} (resource)" if name in columns else name for name in problem.amounts}
    columns |= {headers[name]: _cells_of(amounts) for name, amounts in problem.amounts.items()}
    units |= {headers[name]: amounts.unit for name, amounts in problem.amounts.items()}

    periods = _periods(problem)
    frame = _with_a_row_for_each_pool(pandas.DataFrame(columns | periods), problem, list(periods))
    keys: dict[str, object] = {_POOL: _POOL} if _POOL in frame else {}
    if problem.history and periods:
        keys["history"] = {"columns": list(periods), "period": problem.history.period.name}
    if _RATIO in frame:
        keys["batches"] = problem.listed.batches
    frame.attrs[ATTRS_KEY] = {
        "units": {name: unit for name, unit in units.items() if unit},
        "resources": list(headers.values()),
        "keys": keys,
        "mission": mission_of_the_lives(problem.records.parts_as_read),
    }
    return frame


def sites_as_read(problem: ProblemData) -> list[dict[str, object]]:
    """The table of sites as it was read, as rows for the key `sites`."""
    sheet = problem.records.sites
    assert sheet is not None
    return [
        dict(zip(sheet.headers, row, strict=True))
        for row in zip(*(cells.values for cells in sheet.columns), strict=True)
    ]


def _names(problem: ProblemData) -> dict[str, Any]:
    """The columns of text: each row's part, any stage, and its redundancy."""
    names = problem.listed.names
    stages = [names.stages[stage] for stage in names.stage_of_row.tolist()]
    columns: dict[str, Any] = {"part": names.parts}
    if stages != list(names.parts) or len(problem.system.parts) > len(names.stages):
        columns["stage"] = stages
    return columns | {"redundancy": problem.listed.redundancy.tolist()}


def _with_a_row_for_each_pool(
    frame: "pandas.DataFrame", problem: ProblemData, periods: list[str]
) -> "pandas.DataFrame":
    """The frame with the rows of each pool added up, if they differ only in figures that add.

    Any other pool keeps its rows, since no one row could say the same. The column `pool` then ties them.
    """
    part = problem.part_of_row
    if part.max() + 1 == len(frame):
        return frame
    frame["quantity"] = problem.listed.quantity
    additive = [name for name in ("quantity", DEMAND, STOCK, ON_ORDER, *periods) if name in frame]
    is_alike = frame.drop(columns=additive).map(repr).groupby(part).transform("nunique").eq(1).all(axis=1).to_numpy()
    frame.loc[is_alike, additive] = frame[additive].groupby(part).transform("sum", min_count=1)
    if not is_alike.all():
        frame.insert(1, _POOL, frame["part"].where(~is_alike, ""))
    return frame[~(is_alike & repeats(part))].reset_index(drop=True)


def _known_columns(problem: ProblemData) -> dict[str, Any]:
    """The values of each known column that the table or its defaults give, with NaN for a blank."""
    table = problem.table
    listed = problem.listed
    given = listed.failure.given
    columns: dict[str, Any] = {}
    for name, spec in PARTS.specs.items():
        if spec.kind == "text" or name in (DEMAND_SD, PRICED_PER) or not table.origins(name):
            continue
        if spec.kind == "list":
            columns[name] = [[chance for chance in row if chance] or None for row in table.values(name).tolist()]
        else:
            columns[name] = np.where(given.get(name, True), table.numbers(name), np.nan)
    for name in {name for name, _ in listed.functions.values()}:
        cells = columns[name] = columns[name].tolist()
        for row, (column, function) in listed.functions.items():
            cells[row] = function if column == name else cells[row]

    if given[DEMAND].any() and not listed.forecast:
        demand = read_demand(table, problem.keys, problem.history, displaces=np.zeros(table.size, np.bool_))
        columns[DEMAND] = np.where(given[DEMAND], demand, np.nan)
    if (problem.history and not listed.forecast) or table.named(DEMAND_SD):
        columns[_RATIO] = listed.values[_RATIO]
    if problem.has_stock:
        columns[STOCK] = _in_each_parts_first_row(problem, problem.system.parts.stock - problem.on_order)
    if ON_ORDER in columns:
        columns[ON_ORDER] = _in_each_parts_first_row(problem, problem.on_order)
    return {name: _whole_if_it_can_be(name, values) for name, values in columns.items()}


def _periods(problem: ProblemData) -> dict[str, Floats]:
    """The use in each period, oldest first, if demand is forecast from it. A date alone would not tell a quarter."""
    history = problem.history
    by_period = history.used.T if history and history.forecast else ()
    return {f"period {number}": _in_each_parts_first_row(problem, used) for number, used in enumerate(by_period, 1)}


def _in_each_parts_first_row(problem: ProblemData, of_the_parts: Any) -> Floats:
    """A figure for each part, in the first row of its pool. The pool's other rows have 0."""
    values = np.zeros(problem.table.size)
    values[np.unique(problem.part_of_row, return_index=True)[1]] = of_the_parts
    return values


def _whole_if_it_can_be(name: str, values: Any) -> Any:
    is_whole = PARTS.specs[name].kind == "count" and np.isfinite(values).all()
    return values.astype(np.int64) if is_whole else values


def _cells_of(amounts: Amounts) -> Any:
    """What one unit uses in each row, or the row's formula or function."""
    if not amounts.formulas:
        return amounts.values
    cells = amounts.values.tolist()
    for row, (_, formula) in amounts.formulas.items():
        cells[row] = formula
    return cells
