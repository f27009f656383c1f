"""The report's table of parts: each stage's line, from the user's own cells to what it costs."""

import math
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from relmilp.analysis.result_fields import Summary
from relmilp.analysis.stage_rows import StageRow
from relmilp.common.arrays import Floats, none_for_nan
from relmilp.common.figures import in_one_notation
from relmilp.model.names import displayed_name
from relmilp.model.resource import Resource
from relmilp.model.stages.annual_cost import annual_cost_of
from relmilp.model.system import Design
from relmilp.notation.column_spec import Column
from relmilp.notation.values import Percentage
from relmilp.output.headline import built_from, units_column
from relmilp.output.labels import is_itemised, labels_of
from relmilp.output.report.columns import MOST_ROWS, LineColumn, clipped, counts_column
from relmilp.output.spreadsheets import as_text
from relmilp.reading.as_understood import part_number_column
from relmilp.reading.parts.columns import DEMAND, ON_ORDER, PERIOD, STOCK
from relmilp.reading.problem import ProblemData

# These say what may be chosen, not what a line comes to.
_NOT_NEEDED_TO_CHECK = ("min_units", "max_units", "max_spares")
Item = TypeVar("Item")
_EVERY_DIGIT = 15
# What fits across a page at full size, and the smallest size that is still easy to read.
_CHARACTERS_UPRIGHT = 92
_CHARACTERS_SIDEWAYS = 136
_SMALLEST_PRINT = 0.75


def line_columns(problem: ProblemData, design: Design, summary: Summary) -> list[LineColumn]:
    """Of a long list, only the stages that use the most. The totals are of all."""
    stages = summary.stages
    parts = problem.system.parts
    lines = _Lines(problem, design, _weightiest(summary))
    of_the_shown = replace(summary, stages=lines.among(stages))
    columns = lines.names(of_the_shown)
    inputs = [
        c
        for c, read in zip(problem.table.columns, problem.columns, strict=True)
        if c.spec and read.column and c.filled.any() and not c.cells.is_hidden
    ]
    inputs = [column for column in inputs if column.kind != "text" or column.name == "redundancy"]
    if not problem.table.named("quantity"):
        columns.append(lines.default_quantities(of_the_shown.stages))
    ordered = sorted(inputs, key=lambda column: column.name != "quantity")
    columns += [
        lines.cells(column)
        for column in ordered
        if column.name not in (*_NOT_NEEDED_TO_CHECK, STOCK, ON_ORDER, PERIOD.name)
    ]
    if any(stage.expected_failures is not None for stage in stages):
        header = "Failures a year" if parts.measure.is_long_run else "Expected failures"
        columns.append(lines.summed(header, [stage.expected_failures for stage in stages], digits=2))
    if problem.history or problem.table.named("demand_sd"):
        ratios = [f"{stage.variance_to_mean or 1:,.1f}" for stage in of_the_shown.stages]
        columns.append(LineColumn("Variance to mean", ratios))
    # Figures for one system do not add to those for a fleet.
    is_summed = bool(parts.copies.max() == 1)
    if not parts.counts_only_spares.all():
        for header, cells in units_column(of_the_shown).items():
            columns.append(
                lines.counts(header, [stage.units for stage in stages])
                if parts.fleet == 1
                else LineColumn(header, cells)
            )
    columns.append(lines.counts("Spares", [stage.spares for stage in stages], is_summed))
    if any(stage.scheduled for stage in stages):
        columns.append(lines.counts("Scheduled", [stage.scheduled for stage in stages], is_summed))
    if problem.has_lots:
        points = ("-" if stage.reorder_point is None else f"{stage.reorder_point:,}" for stage in of_the_shown.stages)
        columns.append(LineColumn("Reorder at", list(points)))
    owned = " + ".join(column.header for column in problem.table.named(STOCK, ON_ORDER))
    if owned and not summary.plan:
        columns.append(lines.summed(owned, np.bincount(parts.stage[design.rows], parts.stock[design.rows]).tolist()))
    if problem.buys_other_than_spares and not summary.plan:
        columns.append(lines.counts("To buy", [stage.to_buy for stage in stages]))
    labels = labels_of(problem)
    for name, resource in problem.system.resources.items():
        if is_itemised(resource):
            columns += lines.unit_amounts(resource)
            amounts = [stage.use[name] for stage in stages]
            unit = f" ({resource.unit})" * bool(resource.unit)
            columns.append(lines.summed(f"Total {labels.get(name, name)}{unit}", amounts, resource.unit, digits=5))
    return columns


def lines_key(problem: ProblemData) -> str:
    parts = problem.system.parts
    systems = f"{parts.fleet:,} systems × " * (parts.fleet > 1)
    factor = f" × {parts.failure.rate_factor:g}" * (parts.failure.rate_factor != 1)
    factor += " × the sites' mean rate_factor" * bool(parts.sites and parts.sites.mean_rate_factor != 1)
    stress = " × K-factor" * bool(problem.table.given("k_factor").any())
    failures = "Failures a year" if parts.measure.is_long_run else "Expected failures"
    key = [f"{failures} = {systems}quantity × rate × running time{stress}{factor}."]
    if problem.facts.lives and not parts.measure.is_long_run:
        key.append("With a life distribution they are the mean number of renewals or, if active, −ln of the survival.")
    if problem.history:
        key = [f"{failures} are the units used in a year of the history{factor}."]
    elif parts.failure.given[DEMAND].any():
        key.append(
            f"Where there is a demand, they are that{' × the systems' * (problem.keys.demand_per == 'system')}{factor}."
        )
    if parts.failure.given["failures"].any():
        key.append("From field data, the rate is (failures + 0.5) / hours.")
    if parts.failure.given["reliability"].any() or parts.failure.given["unreliability"].any():
        key.append("A reliability r stands for a rate × time of −ln r.")
    scheduled = " + scheduled" * bool(parts.scheduled.any())
    stock = " − stock" * problem.has_stock
    if parts.counts_only_spares.any():
        key.append(f"A spares row's totals are for its spares{scheduled}{stock}.")
    if annual_cost_of(problem.system):
        key.append("Its annual cost is for all its spares, owned or not.")
    if not parts.counts_only_spares.all():
        whose = "Any other row's" if parts.counts_only_spares.any() else "A row's"
        each = f", in each of the {parts.fleet:,} systems" * (parts.fleet > 1)
        key.append(f"{whose} totals are for all its units{scheduled}{each}.")
    return " ".join(key)


class Fit(NamedTuple):
    is_sideways: bool
    scale: float


def fit_for_print(lines: list[LineColumn]) -> Fit:
    """How to print the table one page wide."""
    characters = sum(column.characters + 1.8 for column in lines) or 1
    is_sideways = _SMALLEST_PRINT * characters > _CHARACTERS_UPRIGHT
    room = _CHARACTERS_SIDEWAYS if is_sideways else _CHARACTERS_UPRIGHT
    return Fit(is_sideways, round(min(room / characters, 0.8), 2))


def _weightiest(summary: Summary) -> list[int]:
    """The stages to show: all in their order, or as many as fit, in that of the question's first resource."""
    stages = summary.stages
    if len(stages) <= MOST_ROWS:
        return list(range(len(stages)))
    name = next((name for name in (summary.minimize, *summary.limits) if name in stages[0].use), None)
    weights = np.array([(stage.use[name] or 0) if name else stage.to_buy for stage in stages])
    return list(np.argsort(-weights, kind="stable")[:MOST_ROWS].tolist())


class _Lines:
    """A stage's line comes from several of the user's rows if it is a pool or a mix."""

    def __init__(self, problem: ProblemData, design: Design, stages: list[int]) -> None:
        """`stages` are those that have a line."""
        self._problem = problem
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

    def counts(self, header: str, counts: list[int], is_summed: bool = True) -> LineColumn:
        return counts_column(header, self.among(counts), sum(counts) if is_summed else None)

    def _cells(self, column: Column) -> list[object]:
        return [column.cells[row] for row in self._rows.tolist()]

    def _numbers(self, of_every_row: Floats) -> list[float | None]:
        return none_for_nan(of_every_row[self._rows])

    def _joined(self, texts: list[str], adds: bool = False) -> list[str]:
        """The rows of a pool stay in their order, so that each quantity can be matched with its rate."""
        lines = []
        for places in self._places_of_stages:
            own = [texts[place] for place in places]
            if adds and self._is_pool(places):
                lines.append(" + ".join(own))
            else:
                lines.append("; ".join(own if len(set(own)) > 1 else own[:1]))
        return list(map(clipped, lines))

    def names(self, summary: Summary) -> list[LineColumn]:
        table = self._problem.table
        stages = summary.stages
        naming = [*table.named("stage"), *table.named("part")]
        header = summary.question.pool_header or (naming[0].header if naming else "Stage")
        columns = [LineColumn(header, [clipped(stage.stage) for stage in stages], "Total", is_text=True)]
        if summary.has_alternatives:
            columns.append(LineColumn("Parts", [clipped(built_from(stage.parts)) for stage in stages], is_text=True))
        described = table.named("part") if summary.question.pool_header else []
        for column in filter(None, (part_number_column(table), *described)):
            if not column.cells.is_hidden and column.header not in [shown.header for shown in columns]:
                texts = [displayed_name(cell) for cell in self._cells(column)]
                columns.append(LineColumn(column.header, self._joined(texts), is_text=True))
        return columns

    def default_quantities(self, stages: list[StageRow]) -> LineColumn:
        """For a table with no such column, whose rows all have the same."""
        cells = []
        for stage, places in zip(stages, self._places_of_stages, strict=True):
            pooled = len(places) if self._is_pool(places) else 1
            cells.append(clipped(" + ".join([f"{stage.quantity // pooled:,}"] * pooled)))
        return LineColumn("Quantity", cells)

    def _is_pool(self, places: list[int]) -> bool:
        return len(places) > 1 and len(set(self._problem.part_of_row[self._rows[places]])) == 1

    def cells(self, column: Column) -> LineColumn:
        """As the user wrote them; bare numbers in one notation."""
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
        """No column for a formula, which has no amount for one unit."""
        if not resource.header or resource.curves:
            return []
        amounts = resource.in_user_units(resource.rate)[self._problem.part_of_row]
        texts = in_one_notation(self._numbers(amounts), resource.unit, digits=5)
        return [LineColumn(resource.header, self._joined(texts))]
