"""The kinds of movement that a ledger names: issues, returns, and those that are no demand, such as receipts.

The numbers are SAP's movement types: 2xx is consumption, and 1xx, 3xx, 5xx and 7xx are receipts, transfers and counts.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.diagnostics import Diagnostic, ask, confirmation, doubt, note, remedy, spelt
from relmilp.common.errors import InputError, listing
from relmilp.common.figures import counted
from relmilp.model.names import displayed_name
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Column
from relmilp.reading.records.links import plain_columns
from relmilp.reading.records.matching import BLANK, distinct_keys, values_among, varies_in_a_part
from relmilp.reading.table.rows import listed_rows
from relmilp.reading.table.sheet import Sheet

Meaning = Literal["issue", "return", "no demand", "unknown"]
#: What the key `kinds` may call one.
MEANINGS: tuple[Meaning, ...] = ("issue", "return", "no demand")

_MOST_KINDS = 200
# A column with no telling header or word is suspect only if it has so few values.
_MOST_CODES = 12
_SAYS_KIND = re.compile(
    r"(^|_)(type|movement|mvt|mvmt|mv_t|transaction|txn|trans|direction|action|vorgang|bewegungsart|bwart|bw_?a)(_|$)"
)
_OF_SOMETHING_ELSE = re.compile(r"(^|_)(order|work|wo|job|maint\w*|material|item|part|date|id|no|number|qty)(_|$)")
_SAYS_NO_KIND = re.compile(
    r"remark|comment|bemerkung|descr|name|sign(ed|ature)|initials|user|technician|employee|plant|werk|site|warehouse|location|lager|store"
    r"|cent(re|er)|department|machine|equipment|asset|currency|supplier|vendor|customer|shift|date|month|year|period"
    r"|(^|_)(notes?|by|to|bin|area|line|dept|uom|units?|me|sloc|order|wo|job)(_|$)"
)
_NO_DEMAND = re.compile(
    r"\b(rece[ip]|adj|transf(?!orm)|vendor|supplier|purchas(?!ed)|stocktake|opening|zugang|umbuch|inventur)|eingang"
    r"|\b(counts?|counting|gr|grn|rcv|rcpt|po|rtv|goods[ -]in)\b|^(in|we|[1357]\d\d)$"
)
ADJUSTMENT = re.compile(r"(?i)^(?!.*positive).*\badj")
_RETURN = re.compile(r"return(?!able)|revers|r(ü|ue)ck|storno|^(ret|rtn|2\d2)$")
_ISSUE = re.compile(
    r"(?<!free[ -])issue|consum(?!able)|usage|withdrawal|ausgang|abgang|entnahme|verbrauch|^(out|gi|iss|wa|2\d1)$"
)
_PLAIN_WORD = re.compile(
    r"goods|stock|stores?|warehouse|counter|materials?|parts?|spares?|item|unused|work|order|job|wo|project|maintenance"
    r"|production|cost|cent(er|re)|account|direct|(un)?planned|non|returnable|to|from|for|of|on|an|aus|f(ü|ue)r|auftrag"
)
# Returns above this share of the units issued are more likely to be receipts.
_MOST_RETURNED = 0.2
_MOST_KINDS_OFFERED = 6
_VOID = re.compile(r"(?i)cancel+ed|void(ed)?|deleted|rejected|planned|reserved|storniert")
_SIGNS = {"below": "<0", "above": ">0"}
_ANSWERS = {"issue": "It is an issue", "return": "A return", "no demand": "No demand"}


@dataclass(frozen=True)
class Movements:
    """A ledger's column of kinds."""

    header: str
    #: Each kind as it is first written, and what it means.
    kinds: list[str]
    meanings: list[Meaning]
    kind_of_row: Ints

    @property
    def known_meanings(self) -> int:
        return len(set(self.meanings) - {"unknown"})

    def rows_that_are(self, meaning: Meaning) -> Flags:
        return np.asarray(np.equal(self.meanings, meaning)[self.kind_of_row])

    def kinds_among(self, rows: Flags) -> list[str]:
        return [self.kinds[kind] for kind in np.flatnonzero(np.bincount(self.kind_of_row[rows]))]


def movements_in(columns: Iterable[Column], parts: Cells, given: Mapping[str, Meaning]) -> Movements | None:
    """The column of kinds in a ledger whose column of keys is `parts`, or None. `given` is the key `kinds`.

    A column qualifies by its header or by its cells. The one with the most known meanings is taken, and of two such,
    the one whose header says so.
    """
    found = []
    for column in columns:
        is_named = bool(_SAYS_KIND.search(column.name) and not _OF_SOMETHING_ELSE.search(column.name))
        is_a_remark = re.search("remark|comment|bemerkung|note", column.name)
        # A number is a kind only under a header that says so, or on the user's word.
        may_be_one = not column.cells.is_mostly_numbers or _SAYS_KIND.search(column.name) or given
        if is_a_remark or not may_be_one or not (own := _as_movements(column, given)):
            continue
        said = sum(kind.casefold() in given for kind in own.kinds)
        if column.cells.is_mostly_numbers and not (_SAYS_KIND.search(column.name) or said == len(given)):
            continue
        has_issues = own.known_meanings > 1 or ("issue" in own.meanings and len(own.kinds) <= _MOST_CODES)
        if is_named or said or (has_issues and column.filled.mean() > 0.5 and varies_in_a_part(column.cells, parts)):
            found.append(((said, own.known_meanings, is_named), own))
    return max(found, key=lambda pair: pair[0])[1] if found else None


def columns_of_codes(columns: Iterable[Column], parts: Cells) -> Iterator[Movements]:
    """Those that could be of kinds that relmilp has no words for: a few texts, of which some part has several."""
    for column in columns:
        is_a_code = not column.cells.is_mostly_numbers or re.search("code|reason", column.name)
        own = _as_movements(column, {}) if is_a_code and not _SAYS_NO_KIND.search(column.name) else None
        if own and len(own.kinds) <= _MOST_CODES and varies_in_a_part(column.cells, parts):
            yield own


def _as_movements(column: Column, given: Mapping[str, Meaning]) -> Movements | None:
    """None unless the column has a few distinct values."""
    if not 0 < len(column.cells.counts) <= _MOST_KINDS:
        return None
    keys, kind_of_row = distinct_keys(column.cells)
    first_rows = np.unique(kind_of_row, return_index=True)[1].tolist()
    kinds = [displayed_name(column.cells[row]) or BLANK for row in first_rows]
    usual = list(map(_meaning, keys))
    if {"issue", "unknown"}.isdisjoint(usual):
        # A store that books no issues may book them as adjustments.
        usual = ["unknown" if ADJUSTMENT.search(key) else own for key, own in zip(keys, usual, strict=True)]
    meanings = [given.get(key or BLANK) or own for key, own in zip(keys, usual, strict=True)]
    return Movements(column.header, kinds, meanings, kind_of_row)


def _meaning(kind: str) -> Meaning:
    """A "return to vendor" is no return, and an "issue reversal" no issue. A "transfer issue" could be either."""
    if _NO_DEMAND.search(kind):
        return "unknown" if _ISSUE.search(kind) else "no demand"
    # Any other word may turn it round, as in "core return" and "issue cancelled".
    words = re.findall(r"[^\W\d_]+", kind)
    if not all(_PLAIN_WORD.fullmatch(word) or _ISSUE.search(word) or _RETURN.search(word) for word in words):
        return "unknown"
    if _RETURN.search(kind):
        return "return"
    return "issue" if _ISSUE.search(kind) else "unknown"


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
