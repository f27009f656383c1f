"""A ledger as the page shows it: what each column is read as, and its kinds of movement to tick."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from relmilp.app.choices import Keys, Menu
from relmilp.app.column_form import NOT_USED, ShownColumn, first_cells
from relmilp.app.survey import Survey
from relmilp.model.demand.history import PERIODS
from relmilp.notation.names import displayed_name
from relmilp.reading.records.find_key_columns import cells_under
from relmilp.reading.records.match_rows import BLANK, distinct_keys
from relmilp.reading.table.sheet import Sheet

_READINGS = {NOT_USED: "Not used", "date": "Date", "quantity": "Quantity", "kind": "Kind of movement"}
_MEANINGS = {"issue": "Issue", "return": "Return", "no demand": "Not demand"}
_MOST_KINDS_SHOWN = 200


@dataclass(frozen=True)
class Kind:
    """One kind of movement: its rows, the sum of their quantities as they are written, and its ticks."""

    name: str
    rows: int
    units: float | None
    menu: Menu


class LedgerForm:
    """The controls for the ledger in these `sheets`, which have the same headers."""

    def __init__(self, survey: Survey, sheets: list[Sheet]) -> None:
        self._sheets = sheets
        self._history: Keys = survey.keys["history"]
        self._ledger = survey.records.ledger if survey.records else None
        self._only = (survey.keys.get("only") or {}) | self._history.get("only", {})
        self._given_kinds = survey.keys.get("kinds") or {}
        self._headers = {name: self._history.get(name, "") for name in _READINGS if name}
        if self._ledger:
            self._headers["kind"] = self._ledger.kind_header

    def column(self, header: str) -> ShownColumn:
        """The line for one of the ledger's columns, other than its key."""
        chosen = next((name for name, own in self._headers.items() if own == header), NOT_USED)
        # A ledger cannot do without its dates, so they can only be given to another column.
        options = {"date": _READINGS["date"]} if chosen == "date" else _READINGS
        menu = Menu(f"How {header} is read", options, chosen, partial(self._read_as, header, chosen))
        return ShownColumn(header, first_cells(cells_under(self._sheets[0], header)), bool(chosen), [menu])

    @property
    def period(self) -> Menu:
        """The menu for the period that its issues are counted by."""
        in_force = self._ledger.period.name if self._ledger else self._history.get("period", "month")
        options = {name: name for name in PERIODS}
        return Menu("The period that the issues are counted by", options, in_force, self._counted_by)

    def _counted_by(self, keys: Keys, period: str) -> Keys:
        return keys | {"history": self._history | {"period": period}}

    @property
    def remark(self) -> str:
        """What follows from the columns that it lacks."""
        remarks = {
            "quantity": "No column is the quantity, so each row counts as one unit.",
            "kind": "No column is the kind of movement.",
        }
        return " ".join(text for name, text in remarks.items() if not self._headers[name])

    def _read_as(self, header: str, old: str, keys: Keys, choice: str) -> Keys:
        history = self._history | ({old: ""} if old else {}) | ({choice: header} if choice else {})
        if "kind" in (old, choice):
            # The ticks were about another column's values.
            keys = {name: value for name, value in keys.items() if name != "kinds"}
        return keys | {"history": history}

    def kinds(self) -> list[Kind]:
        """The kinds of movement, the most frequent first. One whose meaning is not known has no tick."""
        header = self._headers["kind"]
        if header not in self._sheets[0].headers:
            return []
        names: dict[str, str] = {}
        rows: Counter[str] = Counter()
        units: dict[str, float] = {}
        for sheet in self._sheets:
            cells = cells_under(sheet, header)
            folded, kind_of_row = distinct_keys(cells)
            quantity = self._headers["quantity"]
            numbers = cells_under(sheet, quantity).plain_numbers(None) if quantity in sheet.headers else None
            first_rows = np.unique(kind_of_row, return_index=True)[1].tolist()
            for place, key in enumerate(folded[:_MOST_KINDS_SHOWN]):
                name = names.setdefault(key, displayed_name(cells[first_rows[place]]) or BLANK)
                rows[name] += int((kind_of_row == place).sum())
                if numbers is not None:
                    units[name] = units.get(name, 0) + float(np.nansum(numbers[kind_of_row == place]))
        meanings = self._meanings(list(rows))
        return [
            Kind(
                name,
                count,
                units.get(name),
                Menu(f"What {name} means", _MEANINGS, meanings.get(name, ""), partial(self._tick, meanings, name)),
            )
            for name, count in rows.most_common()
        ]

    def _meanings(self, kinds: list[str]) -> dict[str, str]:
        for header, counted in self._only.items():
            if self._is_of_the_kinds(header):
                return {kind: "issue" if kind in counted else "no demand" for kind in kinds}
        return dict(self._ledger.kinds if self._ledger else self._given_kinds)

    def _is_of_the_kinds(self, header: str) -> bool:
        """Whether an entry of `only` is about the column of kinds. It may have the sheet's name in front."""
        return bool(header.rpartition(": ")[2] == self._headers["kind"])

    def _tick(self, meanings: dict[str, str], kind: str, keys: Keys, meaning: str) -> Keys:
        """The keys with this tick. Ticks replace any rule that counted only some kinds, so that rule's are written."""
        only = {header: kept for header, kept in keys.get("only", {}).items() if not self._is_of_the_kinds(header)}
        of_the_rule = meanings if len(only) < len(keys.get("only", {})) else {}
        kinds = keys.get("kinds", {}) | of_the_rule | {kind: meaning}
        return keys | {"history": self._history | {"kind": self._headers["kind"]}, "only": only, "kinds": kinds}
