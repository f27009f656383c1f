"""Which rows of a ledger are demand, and with what sign."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from relmilp.common.arrays import Flags, Floats
from relmilp.common.diagnostics import Diagnostic, ask, confirmation, doubt, note, remedy, spelt
from relmilp.common.errors import InputError, listing
from relmilp.common.figures import counted
from relmilp.notation.cells import Cells
from relmilp.reading.records.links import plain_columns
from relmilp.reading.records.matching import values_among
from relmilp.reading.records.movements import ADJUSTMENT, Meaning, Movements, columns_of_codes, movements_in
from relmilp.reading.table.rows import listed_rows
from relmilp.reading.table.sheet import Sheet

# Returns above this share of the units issued are more likely to be receipts.
_MOST_RETURNED = 0.2
_MOST_KINDS_OFFERED = 6
_VOID = re.compile(r"(?i)cancel+ed|void(ed)?|deleted|rejected|planned|reserved|storniert")
_SIGNS = {"below": "<0", "above": ">0"}
_ANSWERS = {"issue": "It is an issue", "return": "A return", "no demand": "No demand"}


class Kinds:
    """The kinds of movement in a ledger whose column of keys is `parts`.

    `given` is the key `kinds`, `taken` the headers that mean something else, and `chosen_by` those in the key `only`.
    """

    def __init__(
        self, sheet: Sheet, parts: Cells, given: Mapping[str, Meaning], taken: Sequence[str], chosen_by: Sequence[str]
    ) -> None:
        self._sheet = sheet
        self._parts = parts
        self._given = given
        self._chosen_by = chosen_by
        self._columns = [own for own in plain_columns(sheet) if own.header not in taken and own.cells is not parts]
        self.movements = movements_in(self._columns, parts, given)
        self.diagnostics: list[Diagnostic] = []
        present = [kind.casefold() for kind in self.movements.kinds] if self.movements else []
        if given and not set(given) & set(present):
            raise InputError(f"kinds: {sheet.source} has no kind of movement {listing(given)}.", "unknown-name")

    @property
    def may_be_demand(self) -> Flags:
        """Whatever kinds the user has chosen with `only` do count."""
        if self.movements is None or self.movements.header in self._chosen_by:
            return np.ones(len(self._parts), np.bool_)
        return ~self.movements.rows_that_are("no demand")

    def signed(self, quantity: Floats, counts: Flags) -> Floats:
        """With issues above 0 and returns below. `counts` marks the rows that are counted."""
        issues = counts
        if self.movements and (self.movements.rows_that_are("issue") & counts).any():
            issues = self.movements.rows_that_are("issue") & counts
        if (quantity[issues] < 0).sum() > (quantity[issues] > 0).sum():
            self.diagnostics.append(note("signs-turned", f"In {self._sheet.source}, issues are negative."))
            quantity = -quantity
        return self._with_returns_negative(self.movements, quantity, counts) if self.movements else quantity

    def _with_returns_negative(self, movements: Movements, quantity: Floats, counts: Flags) -> Floats:
        """Each kind of return has its usual sign, and a row with the other sign reverses a return."""
        source = self._sheet.source
        returns = movements.rows_that_are("return") & counts
        for kind in np.unique(movements.kind_of_row[returns]).tolist():
            rows = returns & (movements.kind_of_row == kind)
            what = f'rows of "{movements.kinds[kind]}"'
            if (quantity[rows] > 0).sum() > (quantity[rows] < 0).sum():
                text = f"In {source}, {what} have the sign of the issues, and are taken as returns."
                self.diagnostics.append(note("signs-turned", text))
                quantity = np.where(rows, -quantity, quantity)
            if (quantity[rows] > 0).any():
                text = f"In {source}, {what} have both signs. The rarer sign is taken to reverse a return."
                self.diagnostics.append(note("signs-turned", text))
        if returns.any() and not quantity[returns].any():
            text = f"Rows of {listing(movements.kinds_among(returns))} have no units, so they cancel no demand."
            self.diagnostics.append(note("ledger-read", text))
        return quantity

    def questions(self, quantity: Floats, counts: Flags, header: str | None) -> Iterator[Diagnostic]:
        """About the rows that count and may be no demand. `quantity` is signed, and from the column `header`."""
        movements = self.movements
        yield from self._about_void_rows(counts)
        if movements and len(movements.kinds) > 1 and movements.header not in self._chosen_by:
            yield from self._about_unknown_kinds(movements, counts)
            yield from self._about_large_adjustments(movements, quantity, counts)
        elif not movements and not (about_codes := list(self._about_codes(counts))):
            yield from self._about_receipts(quantity[counts], header)
        elif not movements:
            yield from about_codes

    def _about_unknown_kinds(self, movements: Movements, counts: Flags) -> Iterator[Diagnostic]:
        for kind in sorted(movements.kinds_among(movements.rows_that_are("unknown") & counts)):
            yield self._about(movements, kind, (movements.kind_of_row == movements.kinds.index(kind)) & counts)

    def _about_large_adjustments(self, movements: Movements, quantity: Floats, counts: Flags) -> Iterator[Diagnostic]:
        """Some stores book their issues as adjustments."""
        issued = quantity[counts & (quantity > 0)].sum()
        for place, kind in enumerate(movements.kinds):
            rows = movements.kind_of_row == place
            is_an_adjustment = ADJUSTMENT.search(kind) and kind.casefold() not in self._given
            if is_an_adjustment and quantity[rows].sum() > _MOST_RETURNED * issued:
                yield self._about(movements, kind, rows)

    def _about(self, movements: Movements, kind: str, rows: Flags) -> Diagnostic:
        text = (
            f'in {self._sheet.source}, column "{movements.header}" has "{kind}" in {counted(int(rows.sum()), "row")}.'
        )
        answers = (remedy(label, kinds={kind: meaning}) for meaning, label in _ANSWERS.items())
        numbers = self._sheet.row_numbers[rows]
        return ask("kind-of-movement", f"{text} What is it?", *answers, column=movements.header, rows=numbers)

    def _about_codes(self, counts: Flags) -> Iterator[Diagnostic]:
        # A column with cancelled rows has a question of its own.
        for own in columns_of_codes((c for c in self._columns if not _VOID.search(c.cells.text)), self._parts):
            if own.header not in self._chosen_by and len(kinds := sorted(own.kinds_among(counts))) > 1:
                text = f'in {self._sheet.source}, column "{own.header}" has {listing(kinds, 12)}. Are all those issues?'
                text += f" To tell returns too, give {spelt(kinds={kinds[0]: 'issue'})} and the like."
                choices = [remedy(f'Count only "{kind}"', only=self._sheet.only(own.header, [kind])) for kind in kinds]
                every = confirmation("kind-of-movement", own.header, "Count them all")
                yield ask("kind-of-movement", text, *choices[:_MOST_KINDS_OFFERED], every, column=own.header)

    def _about_receipts(self, quantity: Floats, header: str | None) -> Iterator[Diagnostic]:
        most, fewer = quantity[quantity > 0].sum(), -quantity[quantity < 0].sum()
        if header and header not in self._chosen_by and fewer > _MOST_RETURNED * most:
            text = f"in {self._sheet.source}, {fewer:,.0f} units have one sign and {most:,.0f} the other."
            text += " That is more like receipts than returns."
            choices = (
                remedy(f"Count only the rows {word} 0", only=self._sheet.only(header, [sign]))
                for word, sign in _SIGNS.items()
            )
            yield doubt("kind-of-movement", text, *choices, column=header)

    def _about_void_rows(self, counts: Flags) -> Iterator[Diagnostic]:
        of_kinds = self.movements.header if self.movements else None
        for column in self._columns:
            if column.header in (of_kinds, *self._chosen_by) or not _VOID.search(column.cells.text):
                continue
            is_void = column.cells.where(lambda cell: _VOID.fullmatch(str(cell)))
            if (rows := self._sheet.row_numbers[is_void & counts]).size:
                others = values_among(column.cells, ~is_void)
                text = f'in {self._sheet.source}, {listed_rows(rows)}: "{column.header}" says that it did not happen.'
                rest = remedy("Count only the rest", only=self._sheet.only(column.header, others))
                yield doubt("kind-of-movement", text, rest, column=column.header, rows=rows)
