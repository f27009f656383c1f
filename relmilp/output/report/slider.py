"""What the report's script needs: each stop of the slider in words and tables, and the order lists that it exports."""

from typing import Any

from relmilp.analysis.decision.proposal import Decision
from relmilp.model.verification import Verified
from relmilp.output.order_sheet import order_columns
from relmilp.output.report.order_list import Lister
from relmilp.output.report.sentences import Sentences
from relmilp.output.spreadsheets import csv_lines

# The report stays small and quick. Past so many parts it exports only the proposal's list, and past so many characters
# no further list.
_MOST_PARTS_TO_EXPORT_EACH_STOP = 2_000
_MOST_CHARACTERS = 500_000


def slider_data(decision: Decision, stops: list[Verified], exports: bool) -> dict[str, Any]:
    """The data for `slider.js`. Every figure is worded here, so that the script has no arithmetic to get wrong."""
    words = Sentences(decision)
    lister = Lister(decision)
    described = [_stop(decision, stop, words, lister) for stop in stops] if len(stops) > 1 else []
    rows = sorted({row for stop in described for row in stop["rows"]})
    return {
        "proposed": next(index for index, stop in enumerate(stops) if stop is decision.proposed),
        "names": dict(zip(rows, zip(*(column.cells for column in lister.names(rows)), strict=True), strict=True)),
        "stops": described,
        "exported": _exported(decision, stops) if exports else None,
    }


def _stop(decision: Decision, stop: Verified, words: Sentences, lister: Lister) -> dict[str, Any]:
    orders = lister.orders(stop.design)
    moves, moves_left_out = lister.moves(stop.design)
    return {
        # By the id of the element that shows each.
        "texts": {
            "sentence": words.headline() if stop is decision.proposed else words.action(stop),
            "detail": words.detail(stop),
            "assurance": words.assurance(stop),
            "rest": orders.rest,
            "rest-of-the-moves": moves_left_out,
        },
        "side_by_side": words.side_by_side(stop),
        "rows": orders.rows,
        "figures": [column.cells for column in orders.figures],
        "totals": [column.total for column in orders.figures],
        "moves": moves[1:],
    }


def _exported(decision: Decision, stops: list[Verified]) -> dict[str, Any]:
    """Each stop's whole order list as lines of a CSV file. Most are shared between stops, and are stored once."""
    table = decision.problem.table
    is_short = len(decision.problem.system.parts) <= _MOST_PARTS_TO_EXPORT_EACH_STOP
    wanted = [stop for stop in stops if stop is decision.proposed or is_short]
    numbers: dict[str, int] = {}
    lists = {}
    for stop in sorted(wanted, key=lambda stop: stop is not decision.proposed):
        lines = csv_lines(order_columns(decision, stop.design), table.sheet.separator, table.marks.of_the_table())
        if sum(map(len, {*numbers, *lines})) > _MOST_CHARACTERS:
            break
        lists[stop] = [numbers.setdefault(line, len(numbers)) for line in lines]
    return {"name": "order-list.csv", "lines": list(numbers), "lists": [lists.get(stop) for stop in stops]}
