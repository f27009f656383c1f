"""The columns that show a design's stages, defined once for the text, the report and the workbook.

To add a count to any of them, add an entry to `COUNTS`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Flag, auto
from functools import partial

import numpy as np

from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.stage_rows import estimated_demand, reorder_points, spares_of_rows, units_to_buy, whole_lots_due
from relmilp.common.arrays import Floats, Ints
from relmilp.common.formatting import chances
from relmilp.model.parts import Parts
from relmilp.model.system import Design
from relmilp.output.labels import capitalised
from relmilp.reading.design.from_a_column import (
    AT_SITE_HEADER,
    ORDER_NOW_HEADER,
    REORDER_HEADER,
    SCHEDULED_HEADER,
    SPARES_HEADER,
    TO_BUY_HEADER,
    UNITS_HEADER,
)
from relmilp.reading.problem_data import ProblemData

# In an array of counts, a row that has none.
_NONE = -1


class View(Flag):
    """The tables that a column can be in."""

    #: The table of stages in the terminal and the notebook, and the report's table of risks.
    TEXT = auto()
    #: The report's table of parts.
    PARTS = auto()
    #: The report's order list.
    ORDERS = auto()
    #: The design table, as a workbook or a CSV file.
    WORKBOOK = auto()


@dataclass(frozen=True)
class CountColumn:
    """A column of whole numbers, with one for each row of the parts that a design uses."""

    header: str
    #: Its header among the user's own columns, which `evaluate` reads back.
    workbook_header: str
    views: View
    counts: Callable[[Parts, Design], Ints]
    #: Whether the problem has a use for the column, and whether its total means something.
    applies: Callable[[ProblemData], bool] = lambda _: True
    adds_up: Callable[[Parts], bool] = lambda _: True

    @property
    def is_of_a_site(self) -> bool:
        """Whether it has the spares at one site."""
        return self.workbook_header.startswith(AT_SITE_HEADER)

    def of_rows(self, parts: Parts, design: Design) -> list[int | None]:
        """The count for each of the design's rows, or None where there is none."""
        return _listed(self.counts(parts, design))

    def of_stages(self, parts: Parts, design: Design) -> list[int | None]:
        """The count for each stage, which adds up the rows of a mix; or None where there is none."""
        totals = np.bincount(parts.stage[design.rows], self.counts(parts, design), parts.stage_count)
        return _listed(totals.astype(np.int64))


def _listed(counts: Ints) -> list[int | None]:
    return [None if count <= _NONE else count for count in counts.tolist()]


def _units(_parts: Parts, design: Design) -> Ints:
    return design.counts


def _units_per_system(parts: Parts, design: Design) -> Ints:
    # A stock that a fleet shares has no number of units in each system.
    return np.where(parts.shares_stock[design.rows], _NONE, design.counts)


def _spares_at(site: int, _parts: Parts, design: Design) -> Ints:
    assert design.placement is not None
    return design.placement[:, site]


def _scheduled(parts: Parts, design: Design) -> Ints:
    return np.where(design.counts > 0, parts.scheduled[design.rows], 0)


def _reorder_points(parts: Parts, design: Design) -> Ints:
    points = reorder_points(parts, design.rows, design.counts)
    return np.array([_NONE if point is None else point for point in points], np.int64)


def _owned(parts: Parts, design: Design) -> Ints:
    return parts.stock[design.rows]


def _is_one_system(problem: ProblemData) -> bool:
    return problem.system.parts.fleet == 1


def _has_units_in_each_system(problem: ProblemData) -> bool:
    return not _is_one_system(problem) and not problem.system.parts.shares_stock.all()


def _is_all_for_the_whole_fleet(parts: Parts) -> bool:
    # Figures for one system do not add to those for a fleet.
    return bool(parts.copies.max() == 1)


def _never(_parts: Parts) -> bool:
    return False


_TO_READ = View.TEXT | View.PARTS
_EVERY_STAGE = _TO_READ | View.WORKBOOK

UNITS = CountColumn("Units", "", _TO_READ, _units, _is_one_system)
UNITS_PER_SYSTEM = CountColumn("Units per system", "", _TO_READ, _units_per_system, _has_units_in_each_system, _never)
#: One system's units and all the spares: what `evaluate` needs to rebuild the design.
UNITS_TO_READ_BACK = CountColumn("", UNITS_HEADER, View.WORKBOOK, _units, adds_up=_never)
SPARES = CountColumn("Spares", SPARES_HEADER, _EVERY_STAGE, spares_of_rows, adds_up=_is_all_for_the_whole_fleet)
SCHEDULED = CountColumn(
    "Scheduled",
    SCHEDULED_HEADER,
    _EVERY_STAGE,
    _scheduled,
    lambda problem: bool(problem.system.parts.scheduled.any()),
    _is_all_for_the_whole_fleet,
)
REORDER_AT = CountColumn(
    "Reorder at", REORDER_HEADER, _EVERY_STAGE | View.ORDERS, _reorder_points, lambda problem: problem.has_lots, _never
)
DUE_NOW = CountColumn(
    "Due now", ORDER_NOW_HEADER, View.ORDERS | View.WORKBOOK, whole_lots_due, lambda problem: problem.has_lots
)
OWNED = CountColumn(
    "Owned", "", View.PARTS | View.ORDERS, _owned, lambda problem: bool(problem.system.parts.stock.any())
)
TO_BUY = CountColumn(
    "To buy", TO_BUY_HEADER, _EVERY_STAGE, units_to_buy, lambda problem: problem.buys_other_than_spares
)

#: In the order in which they are shown. The spares at each site follow `SPARES`.
COUNTS = (UNITS, UNITS_PER_SYSTEM, UNITS_TO_READ_BACK, SPARES, SCHEDULED, REORDER_AT, DUE_NOW, OWNED, TO_BUY)


def count_columns(problem: ProblemData, view: View, is_stock_by_site: bool = False) -> list[CountColumn]:
    """The counts that one kind of table shows for this problem. For stock by site, its plan says what to buy."""
    columns = list(COUNTS)
    if sites := problem.system.parts.sites:
        after_the_spares = columns.index(SPARES) + 1
        columns[after_the_spares:after_the_spares] = [
            CountColumn(f"At {name}", AT_SITE_HEADER + name, View.TEXT | View.WORKBOOK, partial(_spares_at, site))
            for site, name in enumerate(sites.names)
        ]
        # With nothing owned, what to buy only repeats the spares, in a table that is wide already.
        if view is View.TEXT and not problem.has_stock:
            columns.remove(TO_BUY)
    left_out = (OWNED, TO_BUY) if is_stock_by_site else ()
    return [column for column in columns if view in column.views and column.applies(problem) and column not in left_out]


def demand_columns(problem: ProblemData) -> dict[str, Floats]:
    """Each stage's demand in its history and as it was estimated, by header, for a planner to check."""
    if not problem.history:
        return {}
    figures = estimated_demand(problem)
    columns = {"Used a year": figures["past_demand"], "Forecast a year": figures["demand"]}
    if problem.history.forecast:
        columns[f"Chance of use in a {problem.history.period.name}"] = figures["chance_of_use"]
        columns[f"Mean use in such a {problem.history.period.name}"] = figures["order_size"]
    return columns


def stage_table(conclusion: Conclusion, stages: Sequence[int] | None = None) -> list[list[str]]:
    """The table of each stage's counts and risk, with its header: for all the stages, or for those at these indices."""
    problem = conclusion.problem
    parts = problem.system.parts
    stages = range(parts.stage_count) if stages is None else stages
    rows = [conclusion.stage_rows[stage] for stage in stages]

    columns = {"Stage": [row.stage for row in rows]}
    if len(parts) > parts.stage_count:
        columns["Parts"] = [built_from(row.parts) for row in rows]
    for column in count_columns(problem, View.TEXT, conclusion.is_stock_by_site):
        counts = column.of_stages(parts, conclusion.placed.design)
        is_todays = conclusion.is_stock_by_site and column is SPARES
        columns["Spares today" if is_todays else column.header] = [
            "-" if counts[stage] is None else str(counts[stage]) for stage in stages
        ]
    columns[shortfall_header(conclusion)] = chances([row.shortfall for row in rows])
    if problem.system.structure.networks:
        columns["Criticality"] = [f"{row.criticality or 0:.1%}" for row in rows]
        columns["Birnbaum"] = chances([row.birnbaum for row in rows])
    else:
        columns["Risk share"] = [f"{row.risk_share:.1%}" for row in rows]
    if _has_changes(conclusion):
        columns["One more"] = chances([row.one_more for row in rows])
        columns["One fewer"] = chances([row.one_fewer for row in rows])
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def stage_key(conclusion: Conclusion) -> str:
    """The line that explains "One more" and "One fewer" under the table of stages. Empty if it has neither."""
    if not _has_changes(conclusion):
        return ""
    return f"One more, one fewer: the system's {conclusion.measure.shortfall_noun} with that change to the stage."


def _has_changes(conclusion: Conclusion) -> bool:
    """Whether the stages have figures for one unit more and one fewer. A fixed placement at sites has none."""
    return not conclusion.site_rows or any(row.one_more is not None for row in conclusion.stage_rows)


def shortfall_header(conclusion: Conclusion) -> str:
    """The header of each stage's own shortfall, such as "Unreliability"."""
    return capitalised(conclusion.measure.shortfall_header)


def built_from(parts: Mapping[str, int]) -> str:
    """A stage's parts in words, such as "2 x rotary + 1 x piston"."""
    return " + ".join(f"{count} x {part}" for part, count in parts.items())
