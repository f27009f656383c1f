"""The order list as a spreadsheet: what to buy, the dearest first, then what to move, and then the surplus."""

from typing import NamedTuple

import numpy as np

from relmilp.analysis.decision.proposal import Decision
from relmilp.analysis.stage_rows import use_of_rows
from relmilp.common.arrays import Ints
from relmilp.common.formatting import is_money
from relmilp.model.stages.multi_site import placed
from relmilp.model.system import Design
from relmilp.output.labels import label_with_its_unit
from relmilp.output.part_names import name_columns
from relmilp.output.spreadsheets import SheetColumn
from relmilp.output.stage_columns import OWNED, SPARES, View, count_columns, demand_columns

_BUY = "buy"
_MOVE = "move"
_SURPLUS = "surplus"
_DIGITS = 12


class _Line(NamedTuple):
    action: str
    #: Its row of the system's parts.
    row: int
    units: int
    source: str = ""
    destination: str = ""


def order_columns(decision: Decision, design: Design, surplus: Ints | None = None) -> list[SheetColumn]:
    """The columns of a design's order list. `surplus` has the units of each row of the parts that could go."""
    problem = decision.problem
    lines = _lines(decision, design, surplus)
    amounts = {name: _amounts(decision, design, lines, name) for name in decision.ordered_resources}
    worth = next(iter(amounts.values()), [line.units for line in lines])
    actions = (_BUY, _MOVE, _SURPLUS)
    order = sorted(range(len(lines)), key=lambda index: (actions.index(lines[index].action), -worth[index]))
    lines = [lines[index] for index in order]
    rows = [line.row for line in lines]

    def of_one_action(action: str, header: str, values: list[float], number_format: str = "General") -> SheetColumn:
        cells = [value if line.action == action else "" for line, value in zip(lines, values, strict=True)]
        return SheetColumn(header, cells, True, number_format)

    units: list[float] = [line.units for line in lines]
    columns = [SheetColumn(header, cells) for header, cells in name_columns(problem, rows).items()]
    columns.append(of_one_action(_BUY, "Buy" if decision.is_an_order else "Units", units))
    has_surplus = surplus is not None and bool(surplus.any())
    of_the_surplus = [of_one_action(_SURPLUS, "Surplus", units)] if has_surplus else []
    for name, unsorted in amounts.items():
        resource = problem.system.resources[name]
        label = label_with_its_unit(problem, name)
        code = "#,##0.00" if is_money(resource.unit) or name == decision.price else "General"
        values = [unsorted[index] for index in order]
        if decision.has_a_unit_price(name):
            columns.append(SheetColumn("Each", resource.in_user_units(resource.rate[rows]).tolist(), False, code))
        columns.append(of_one_action(_BUY, f"Total {label}", values, code))
        if has_surplus and not resource.curves:
            of_the_surplus.append(of_one_action(_SURPLUS, f"Surplus {label}", values, code))
    if decision.is_by_site:
        columns.append(of_one_action(_MOVE, "Move", units))
        columns.append(SheetColumn("From", [line.source for line in lines]))
        columns.append(SheetColumn("To", [line.destination for line in lines]))
    return [*columns, *of_the_surplus, *_about_the_parts(decision, design, lines)]


def _lines(decision: Decision, design: Design, surplus: Ints | None) -> list[_Line]:
    if decision.is_by_site:
        names = decision.problem.system.parts.names
        row_of = {(names.stages[names.stage_of_row[row]], names.parts[row]): row for row in design.rows.tolist()}
        lines = [
            _Line(
                _MOVE if transfer.source else _BUY,
                row_of[transfer.stage, transfer.part],
                transfer.units,
                transfer.source or "",
                transfer.destination,
            )
            for transfer in decision.transfers_to(design)
        ]
    else:
        bought = zip(design.rows.tolist(), decision.bought(design).tolist(), strict=True)
        lines = [_Line(_BUY, row, units) for row, units in bought if units]
    spare = [] if surplus is None else surplus.tolist()
    return [*lines, *(_Line(_SURPLUS, row, units) for row, units in enumerate(spare) if units)]


def _amounts(decision: Decision, design: Design, lines: list[_Line], name: str) -> list[float]:
    """What each line comes to in a resource. A purchase has its share of what its row uses in the design."""
    system = decision.problem.system
    resource = system.resources[name]
    each = np.zeros(len(system.parts)) if resource.curves else resource.in_user_units(resource.rate)
    each_bought = np.zeros(len(system.parts))
    each_bought[design.rows] = use_of_rows(system, design, name) / np.maximum(decision.bought(design), 1)
    amounts = ((each_bought if line.action == _BUY else each)[line.row] * line.units for line in lines)
    return [float(f"{amount:.{_DIGITS}g}") for amount in amounts]


def _about_the_parts(decision: Decision, design: Design, lines: list[_Line]) -> list[SheetColumn]:
    """Each part's stock before and after, its reordering and its demand. A part has them in its first line alone."""
    problem = decision.problem
    parts = problem.system.parts
    design = placed(parts, design)
    counts = {count.header: count for count in count_columns(problem, View.ORDERS)}
    if decision.counts_only_spares:
        owned = "Owned or on order" if problem.on_order.any() else "Owned now"
        counts = {owned: counts.pop(OWNED.header)} | counts if OWNED.header in counts else counts
        counts["Spares in all"] = SPARES
    counts |= {count.header: count for count in count_columns(problem, View.TEXT) if count.is_of_a_site}
    figures = {header: list[object](count.of_rows(parts, design)) for header, count in counts.items()}
    if (added := decision.added(design)) is not None:
        figures["Of them, added"] = added.tolist()
    for header, demand in demand_columns(problem).items():
        figures[header] = demand[parts.stage[design.rows]].round(3).tolist()

    unseen = {row: place for place, row in enumerate(design.rows.tolist())}
    places = [unseen.pop(line.row, None) for line in lines]
    columns = {
        header: [None if place is None else cells[place] for place in places] for header, cells in figures.items()
    }
    # An alternative that was not chosen is in no design, and all that is owned of it is surplus.
    chosen = set(design.rows.tolist())
    for header in (header for header, count in counts.items() if count.header == OWNED.header):
        pairs = zip(lines, columns[header], strict=True)
        columns[header] = [cell if line.row in chosen else int(parts.stock[line.row]) for line, cell in pairs]
    return [SheetColumn(header, cells, is_marked=True) for header, cells in columns.items()]
