"""The report's table of parts: each stage's line, from the user's own cells to what it costs."""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from relmilp.analysis.result_fields import ResultFields, conclusion_of
from relmilp.analysis.stage_rows import StageRow, is_itemised
from relmilp.common.arrays import Floats, none_for_nan
from relmilp.common.formatting import in_one_notation
from relmilp.model.annual_cost import annual_cost_of
from relmilp.model.parts import Parts
from relmilp.model.resource import Resource
from relmilp.model.system import Design
from relmilp.notation.cell_types import Percentage
from relmilp.notation.column_spec import Column
from relmilp.notation.names import displayed_name
from relmilp.output.headline import main_resource
from relmilp.output.labels import labels_of, with_unit
from relmilp.output.report.columns import MOST_ROWS, LineColumn, clipped, counts_column
from relmilp.output.spreadsheets import as_text
from relmilp.output.stage_columns import OWNED, UNITS, UNITS_PER_SYSTEM, CountColumn, View, built_from, count_columns
from relmilp.reading.input_summary import part_number_column
from relmilp.reading.parts.columns import DEMAND, ON_ORDER, PERIOD, STOCK
from relmilp.reading.problem_data import ProblemData

# These say what may be chosen, not what a line comes to.
_NOT_NEEDED_TO_CHECK = ("min_units", "max_units", "max_spares")
Item = TypeVar("Item")
_EVERY_DIGIT = 15
# What fits across a page at full size, and the smallest size that is still easy to read.
_CHARACTERS_UPRIGHT = 92
_CHARACTERS_SIDEWAYS = 136
_SMALLEST_PRINT = 0.75


def parts_columns(result: ResultFields) -> list[LineColumn]:
    """The columns of the table of parts. A long list shows only the stages that use the most, with totals of all."""
    conclusion = conclusion_of(result)
    problem = conclusion.problem
    stages = conclusion.stage_rows
    parts = problem.system.parts
    lines = _Lines(problem, conclusion.placed.design, _stages_to_show(result))
    shown = lines.among(stages)

    columns = lines.names(shown, result)
    if not problem.table.named("quantity"):
        columns.append(lines.default_quantities(shown))
    columns += map(lines.cells, _input_columns(problem))
    if any(stage.expected_failures is not None for stage in stages):
        columns.append(lines.summed(_failures_header(parts), [stage.expected_failures for stage in stages], digits=2))
    if problem.history or problem.table.named("demand_sd"):
        columns.append(LineColumn("Variance to mean", [f"{stage.variance_to_mean or 1:,.1f}" for stage in shown]))
    for count in count_columns(problem, View.PARTS, conclusion.is_stock_by_site):
        # The units of a spares row are only its quantity plus its spares, which have their own columns.
        if not (count in (UNITS, UNITS_PER_SYSTEM) and parts.counts_only_spares.all()):
            columns.append(lines.counts(count))
    labels = labels_of(problem)
    for name, resource in problem.system.resources.items():
        if is_itemised(resource):
            columns += lines.unit_amounts(resource)
            header = with_unit(f"Total {labels.get(name, name)}", resource.unit)
            columns.append(lines.summed(header, [stage.use[name] for stage in stages], resource.unit, digits=5))
    return columns


def _input_columns(problem: ProblemData) -> list[Column]:
    """The user's own columns that a line's figures rest on, with the quantity first."""
    columns = []
    for column, reading in zip(problem.table.columns, problem.columns, strict=True):
        is_read = column.spec and reading.column and column.filled.any()
        is_a_figure = column.kind != "text" or column.name == "redundancy"
        is_left_out = column.cells.is_hidden or column.name in (*_NOT_NEEDED_TO_CHECK, STOCK, ON_ORDER, PERIOD.name)
        if is_read and is_a_figure and not is_left_out:
            columns.append(column)
    return sorted(columns, key=lambda column: column.name != "quantity")


def _failures_header(parts: Parts) -> str:
    return "Failures a year" if parts.measure.is_long_run else "Expected failures"


def parts_key(problem: ProblemData) -> str:
    """The sentences that say how the failures and the totals in the table of parts are worked out."""
    return " ".join([*_about_the_failures(problem), *_about_the_totals(problem)])


def _about_the_failures(problem: ProblemData) -> list[str]:
    parts = problem.system.parts
    given = parts.failure.given
    header = _failures_header(parts)
    factors = f" × {parts.failure.rate_factor:g}" if parts.failure.rate_factor != 1 else ""
    if parts.sites and parts.sites.mean_rate_factor != 1:
        factors += " × the sites' mean rate_factor"

    if problem.history:
        source = "forecast from" if parts.forecast else "used in a year of"
        key = [f"{header} are the units {source} the history{factors}."]
    else:
        systems = f"{parts.fleet:,} systems × " if parts.fleet > 1 else ""
        stress = " × K-factor" if problem.table.given("k_factor").any() else ""
        key = [f"{header} = {systems}quantity × rate × running time{stress}{factors}."]
        if problem.facts.lives and not parts.measure.is_long_run:
            key.append(
                "With a life distribution they are the mean number of renewals or, if active, −ln of the survival."
            )
        if given[DEMAND].any():
            fleet = " × the systems" if problem.keys.demand_per == "system" else ""
            key.append(f"Where there is a demand, they are that{fleet}{factors}.")
    if given["failures"].any():
        key.append("From field data, the rate is (failures + 0.5) / hours.")
    if given["reliability"].any() or given["unreliability"].any():
        key.append("A reliability r stands for a rate × time of −ln r.")
    return key


def _about_the_totals(problem: ProblemData) -> list[str]:
    parts = problem.system.parts
    scheduled = " + scheduled" if parts.scheduled.any() else ""
    key = []
    if parts.counts_only_spares.any():
        stock = " − stock" if problem.has_stock else ""
        key.append(f"A spares row's totals are for its spares{scheduled}{stock}.")
    if annual_cost_of(problem.system):
        key.append("Its annual cost is for all its spares, owned or not.")
    if not parts.counts_only_spares.all():
        whose = "Any other row's" if parts.counts_only_spares.any() else "A row's"
        in_the_fleet = f", in each of the {parts.fleet:,} systems" if parts.fleet > 1 else ""
        key.append(f"{whose} totals are for all its units{scheduled}{in_the_fleet}.")
    return key


class Fit(NamedTuple):
    """How a wide table is printed: on a page turned sideways or not, and at what scale."""

    is_sideways: bool
    scale: float


def fit_for_print(lines: list[LineColumn]) -> Fit:
    """The way to print a table so that it is one page wide."""
    characters = sum(column.characters + 1.8 for column in lines) or 1
    is_sideways = _SMALLEST_PRINT * characters > _CHARACTERS_UPRIGHT
    room = _CHARACTERS_SIDEWAYS if is_sideways else _CHARACTERS_UPRIGHT
    return Fit(is_sideways, round(min(room / characters, 0.8), 2))


def _stages_to_show(result: ResultFields) -> list[int]:
    """The indices of the stages to show: all of them or, from a long list, those that use the most."""
    stages = conclusion_of(result).stage_rows
    if len(stages) <= MOST_ROWS:
        return list(range(len(stages)))
    name = main_resource(result)
    weights = np.array([(stage.use[name] or 0) if name else stage.to_buy for stage in stages])
    return list(np.argsort(-weights, kind="stable")[:MOST_ROWS].tolist())


class _Lines:
    """Makes the columns of the table of parts. A pool or a mix has one line for several of the user's rows."""

    def __init__(self, problem: ProblemData, design: Design, stages: list[int]) -> None:
        """`stages` are those that have a line."""
        self._problem = problem
        self._design = design
        self._stages = stages
        stage_of_row = problem.system.parts.stage[problem.part_of_row]
        #: The rows of the table that are shown.
        self._rows = np.flatnonzero(np.isin(problem.part_of_row, design.rows) & np.isin(stage_of_row, stages))
        places: dict[int, list[int]] = {stage: [] for stage in stages}
        for place, stage in enumerate(stage_of_row[self._rows].tolist()):
            places[stage].append(place)
        self._places_of_stages = list(places.values())

    def among(self, of_every_stage: list[Item]) -> list[Item]:
        return [of_every_stage[stage] for stage in self._stages]

    def summed(self, header: str, values: list[float | None], unit: str = "", digits: int = 3) -> LineColumn:
        known = [value for value in values if value is not None]
        total = float(f"{math.fsum(known):.14g}") if len(known) == len(values) else None
        *cells, total_text = in_one_notation([*self.among(values), total], unit, digits)
        return LineColumn(header, cells, total_text)

    def counts(self, count: CountColumn) -> LineColumn:
        parts = self._problem.system.parts
        counts = count.of_stages(parts, self._design)
        total = sum(filter(None, counts)) if count.adds_up(parts) else None
        # The stock goes under the user's own headers, like the other inputs.
        inputs = self._problem.table.named(STOCK, ON_ORDER) if count is OWNED else []
        header = " + ".join(column.header for column in inputs) or count.header
        return counts_column(header, self.among(counts), total)

    def _cells(self, column: Column) -> list[object]:
        return [column.cells[row] for row in self._rows.tolist()]

    def _numbers(self, of_every_row: Floats) -> list[float | None]:
        return none_for_nan(of_every_row[self._rows])

    def _joined(self, texts: list[str], adds: bool = False) -> list[str]:
        """One cell for each stage, from the texts of its rows. A pool's rows stay in their order."""
        lines = []
        for places in self._places_of_stages:
            of_the_stage = [texts[place] for place in places]
            if adds and self._is_pool(places):
                lines.append(" + ".join(of_the_stage))
            else:
                lines.append("; ".join(of_the_stage if len(set(of_the_stage)) > 1 else of_the_stage[:1]))
        return list(map(clipped, lines))

    def names(self, stages: list[StageRow], result: ResultFields) -> list[LineColumn]:
        table = self._problem.table
        naming = [*table.named("stage"), *table.named("part")]
        header = result.question.pool_header or (naming[0].header if naming else "Stage")
        columns = [LineColumn(header, [clipped(stage.stage) for stage in stages], "Total", is_text=True)]
        if result.has_alternatives:
            columns.append(LineColumn("Parts", [clipped(built_from(stage.parts)) for stage in stages], is_text=True))
        described = table.named("part") if result.question.pool_header else []
        for column in filter(None, (part_number_column(table), *described)):
            if not column.cells.is_hidden and column.header not in [shown.header for shown in columns]:
                texts = [displayed_name(cell) for cell in self._cells(column)]
                columns.append(LineColumn(column.header, self._joined(texts), is_text=True))
        return columns

    def default_quantities(self, stages: list[StageRow]) -> LineColumn:
        """The column of quantities, for a table that has none of its own."""
        cells = []
        for stage, places in zip(stages, self._places_of_stages, strict=True):
            pooled = len(places) if self._is_pool(places) else 1
            cells.append(clipped(" + ".join([f"{stage.quantity // pooled:,}"] * pooled)))
        return LineColumn("Quantity", cells)

    def _is_pool(self, places: list[int]) -> bool:
        return len(places) > 1 and len(set(self._problem.part_of_row[self._rows[places]])) == 1

    def cells(self, column: Column) -> LineColumn:
        """One of the user's columns, with its cells as they were written and its bare numbers in one notation."""
        table = self._problem.table
        numbers = None if column.kind in ("text", "list") else table.plain_numbers(column)
        cells = self._cells(column)
        if numbers is None or any(isinstance(cell, Percentage) for cell in cells):
            texts = [as_text(cell) or "-" for cell in cells]
        else:
            texts = in_one_notation(self._numbers(numbers), digits=_EVERY_DIGIT)
        units = [column.cell_units[row] if column.cell_units else "" for row in self._rows.tolist()]
        texts = [text if text.endswith(unit) else f"{text} {unit}" for text, unit in zip(texts, units, strict=True)]
        return LineColumn(column.header, self._joined(texts, column.name == "quantity"), "", column.kind == "text")

    def unit_amounts(self, resource: Resource) -> list[LineColumn]:
        """The column of what one unit uses of a resource. A formula has none."""
        if not resource.header or resource.curves:
            return []
        amounts = resource.in_user_units(resource.rate)[self._problem.part_of_row]
        texts = in_one_notation(self._numbers(amounts), resource.unit, digits=5)
        return [LineColumn(resource.header, self._joined(texts))]
