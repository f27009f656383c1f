"""The order list of a design, dearest line first; and the same kind of list for surplus stock."""

from dataclasses import dataclass

import numpy as np

from relmilp.analysis.decision.proposal import Decision
from relmilp.analysis.stage_rows import use_of_rows
from relmilp.common.arrays import Floats, Ints
from relmilp.common.formatting import counted, in_one_notation
from relmilp.model.stages.multi_site import placed
from relmilp.model.system import Design
from relmilp.output.labels import label_with_its_unit
from relmilp.output.part_names import name_columns
from relmilp.output.report.columns import MOST_LINES, LineColumn, clipped, counts_column
from relmilp.output.sites import transfer_table
from relmilp.output.stage_columns import OWNED, CountColumn, View, count_columns, demand_columns

_MOST_SURPLUS_LINES = 30
_MOST_RESOURCES = 3
_SITES_NAMED = 6
_MOVES = ["Action", "Units", "Part", "From", "To"]


@dataclass(frozen=True)
class Listing:
    """The dearest lines of an order list or a list of surplus stock. Its totals are of all the lines."""

    #: The row of the system's parts for each line. Their names come before the `figures`.
    rows: list[int]
    figures: list[LineColumn]
    #: What is left out, in words.
    rest: str


class Lister:
    """Makes the lists of one decision, all with the same columns."""

    def __init__(self, decision: Decision) -> None:
        self._decision = decision
        self._problem = decision.problem
        self._system = decision.problem.system
        self._parts = decision.problem.system.parts
        self._demand_columns = demand_columns(decision.problem)

    def orders(self, design: Design) -> Listing:
        """The list of what a design buys."""
        decision = self._decision
        bought = decision.bought(design)
        names = decision.ordered_resources[:_MOST_RESOURCES]
        amounts = {name: np.where(bought > 0, use_of_rows(self._system, design, name), 0) for name in names}
        lines, rest = _dearest_lines(bought, amounts, MOST_LINES)
        placement = None if design.placement is None else design.placement[lines]
        shown = Design(design.rows[lines], design.counts[lines], placement)

        counts = count_columns(self._problem, View.ORDERS)
        figures = []
        if OWNED in counts:
            figures.append(counts_column(OWNED.header, OWNED.of_rows(self._parts, shown)))
        header = "Buy" if decision.is_an_order else "Units"
        figures.append(counts_column(header, bought[lines].tolist(), int(bought.sum())))
        if (added := decision.added(design)) is not None:
            figures.append(counts_column("Of them, added", added[lines].tolist(), int(added.sum())))
        figures += self._amount_columns(shown.rows, amounts, lines)
        figures += [self._count_column(count, design, shown) for count in counts if count is not OWNED]
        # The page has room for the two yearly figures alone.
        for title, demand in list(self._demand_columns.items())[:2]:
            figures.append(LineColumn(title, [f"{units:,.1f}" for units in demand[self._parts.stage[shown.rows]]]))
        if self._parts.sites:
            figures.append(self._placement_column(shown))
        return Listing(shown.rows.tolist(), figures, rest)

    def surplus(self, units: Ints) -> Listing:
        """The list of surplus stock, where `units` has the surplus of each row of the parts."""
        resources = (self._system.resources[name] for name in self._decision.resources[:_MOST_RESOURCES])
        amounts = {
            resource.name: resource.in_user_units(resource.rate * units)
            for resource in resources
            if not resource.curves
        }
        rows, rest = _dearest_lines(units, amounts, _MOST_SURPLUS_LINES)
        figures = [
            counts_column(OWNED.header, self._parts.stock[rows].tolist()),
            counts_column("Surplus", units[rows].tolist(), int(units.sum())),
            *self._amount_columns(rows, amounts, rows),
        ]
        return Listing(rows.tolist(), figures, rest)

    def _count_column(self, count: CountColumn, design: Design, shown: Design) -> LineColumn:
        total = int(count.counts(self._parts, design).sum()) if count.adds_up(self._parts) else None
        return counts_column(count.header, count.of_rows(self._parts, shown), total)

    def _amount_columns(self, rows: Ints, amounts: dict[str, Floats], lines: Ints) -> list[LineColumn]:
        columns = []
        for name, values in amounts.items():
            resource = self._system.resources[name]
            label = label_with_its_unit(self._problem, name)
            if self._decision.has_a_unit_price(name):
                each = resource.in_user_units(resource.rate[rows]).tolist()
                columns.append(LineColumn("Each", in_one_notation(each, resource.unit)))
            total = float(f"{values.sum():.12g}")
            *cells, total_text = in_one_notation([*values[lines].tolist(), total], resource.unit)
            columns.append(LineColumn(f"Total {label}", cells, total_text))
        return columns

    def _placement_column(self, design: Design) -> LineColumn:
        assert self._parts.sites is not None
        cells = []
        placement = placed(self._parts, design).placement if len(design.rows) else None
        for spares in [] if placement is None else placement.tolist():
            held = [f"{site} {count:,}" for site, count in zip(self._parts.sites.names, spares, strict=True) if count]
            more = f", and {counted(len(held) - _SITES_NAMED, 'other site')}" if len(held) > _SITES_NAMED else ""
            cells.append(clipped(", ".join(held[:_SITES_NAMED]) + more))
        return LineColumn("Then held at", cells, is_text=True)

    def moves(self, design: Design) -> tuple[list[list[str]], str]:
        """The table of a design's purchases and moves by site, and words for the lines that it leaves out."""
        if not self._decision.is_by_site:
            return [], ""
        transfers = self._decision.transfers_to(design)
        table = [[clipped(cell) for cell in row] for row in [_MOVES, *transfer_table(transfers[:MOST_LINES])[1:]]]
        left_out = len(transfers) - MOST_LINES
        return table, f"The workbook has {counted(left_out, 'more line')}." if left_out > 0 else ""

    def names(self, rows: list[int]) -> list[LineColumn]:
        """The part number and the description of these rows of the parts."""
        columns = name_columns(self._problem, rows).items()
        return [LineColumn(header, list(map(clipped, cells)), is_text=True) for header, cells in columns]

    def columns(self, listing: Listing) -> list[LineColumn]:
        """All the columns of a list: the names of its parts, and then its figures."""
        first, *others = self.names(listing.rows)
        return [LineColumn(first.header, first.cells, "Total", is_text=True), *others, *listing.figures]


def _dearest_lines(units: Ints, amounts: dict[str, Floats], most: int) -> tuple[Ints, str]:
    """The lines with units, in falling order of the first amount; and words for those beyond the `most`."""
    lines = np.flatnonzero(units > 0)
    weights = next(iter(amounts.values()), units)[lines]
    if len(lines) <= most:
        return lines[np.argsort(-weights, kind="stable")], ""
    dearest = np.flatnonzero(weights >= np.partition(weights, -most)[-most])
    dearest = dearest[np.argsort(-weights[dearest], kind="stable")][:most]
    per_cent = int(100 * weights[dearest].sum() / weights.sum()) if weights.min() >= 0 < weights.sum() else 0
    share = f", which make up {per_cent}% of it" if per_cent else ""
    return lines[dearest], f"The total is of all {len(lines):,} lines. These are the first {most:,}{share}."
