"""Step 2 of reading a ledger: decide which rows are demand, and with what sign.

Each kind of movement is an issue, a return, or no demand, as a receipt is. The numbers in the patterns are SAP's
movement types: 2xx is consumption, and 1xx, 3xx, 5xx and 7xx are receipts, transfers and counts.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.diagnostics import Diagnostic, ask, confirmation, doubt, note, remedy
from relmilp.common.errors import InputError, listing
from relmilp.common.formatting import counted
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Column
from relmilp.notation.names import displayed_name
from relmilp.reading.records.find_key_columns import plain_columns
from relmilp.reading.records.match_rows import BLANK, distinct_keys, values_among, varies_within_a_part
from relmilp.reading.records.stock_questions import count_only_the_rest
from relmilp.reading.table.rows import listed_rows
from relmilp.reading.table.sheet import Sheet

Meaning = Literal["issue", "return", "no demand", "unknown"]
#: The meanings that the key `kinds` may give to a kind of movement.
MEANINGS: tuple[Meaning, ...] = ("issue", "return", "no demand")

_MOST_KINDS = 200
# A column with no known header or word may hold kinds of movement only if it has at most this many values.
_MOST_CODES = 12
_SAYS_KIND = re.compile(
    r"(^|_)(type|movement|mvt|mvmt|mv_t|transaction|txn|trans|direction|action|vorgang|bewegungsart|bwart|bw_?a)(_|$)"
)
_OF_SOMETHING_ELSE = re.compile(r"(^|_)(order|work|wo|job|maint\w*|material|item|part|date|id|no|number|qty)(_|$)")
_REMARK = "remark|comment|bemerkung"
_SAYS_NOT_A_KIND = re.compile(
    rf"{_REMARK}|descr|name|sign(ed|ature)|initials|user|technician|employee"
    r"|plant|werk|site|warehouse|location|lager|store"
    r"|cent(re|er)|department|machine|equipment|asset|currency|supplier|vendor|customer|shift|date|month|year|period"
    r"|(^|_)(notes?|by|to|bin|area|line|dept|uom|units?|me|sloc|order|wo|job)(_|$)"
)
_NO_DEMAND = re.compile(
    r"\b(rece[ip]|adj|transf(?!orm)|vendor|supplier|purchas(?!ed)|stocktake|opening|zugang|umbuch|inventur)|eingang"
    r"|\b(counts?|counting|gr|grn|rcv|rcpt|po|rtv|goods[ -]in)\b|^(in|we|[1357]\d\d)$"
)
_ADJUSTMENT = re.compile(r"(?i)^(?!.*positive).*\badj")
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
_ANSWERS = {"issue": "Count it as an issue", "return": "Count it as a return", "no demand": "Leave it out"}


@dataclass(frozen=True)
class Movements:
    """A ledger's column of movement types, with the meaning of each kind."""

    header: str
    #: Each kind as it is first written, and what it means.
    kinds: list[str]
    meanings: list[Meaning]
    kind_of_row: Ints

    @property
    def known_meanings(self) -> int:
        """How many of the meanings issue, return and no demand occur among the kinds."""
        return len(set(self.meanings) - {"unknown"})

    def rows_that_are(self, meaning: Meaning) -> Flags:
        """For each row, whether its kind of movement has this meaning."""
        return np.asarray(np.equal(self.meanings, meaning)[self.kind_of_row])

    def kinds_among(self, rows: Flags) -> list[str]:
        """The distinct kinds of movement in these rows."""
        return [self.kinds[kind] for kind in np.flatnonzero(np.bincount(self.kind_of_row[rows]))]


def movements_in(columns: Iterable[Column], parts: Cells, given: Mapping[str, Meaning]) -> Movements | None:
    """Find a ledger's column of movement types, or None. `parts` is its column of keys, and `given` is the key `kinds`.

    A column qualifies by its header or by its cells. The one with the most known meanings is taken, and a tie goes to
    the one whose header says so.
    """
    candidates = []
    for column in columns:
        is_named = bool(_SAYS_KIND.search(column.name) and not _OF_SOMETHING_ELSE.search(column.name))
        is_a_remark = re.search(f"{_REMARK}|note", column.name)
        # A number is a kind only under a header that says so, or on the user's word.
        may_hold_kinds = not column.cells.is_mostly_numbers or _SAYS_KIND.search(column.name) or given
        movements = _as_movements(column, given) if may_hold_kinds and not is_a_remark else None
        if not movements:
            continue
        given_kinds = sum(kind.casefold() in given for kind in movements.kinds)
        if column.cells.is_mostly_numbers and not (_SAYS_KIND.search(column.name) or given_kinds == len(given)):
            continue
        has_issues = movements.known_meanings > 1 or (
            "issue" in movements.meanings and len(movements.kinds) <= _MOST_CODES
        )
        if (
            is_named
            or given_kinds
            or (has_issues and column.filled.mean() > 0.5 and varies_within_a_part(column.cells, parts))
        ):
            candidates.append(((given_kinds, movements.known_meanings, is_named), movements))
    return max(candidates, key=lambda pair: pair[0])[1] if candidates else None


def _named(sheet: Sheet, header: str, given: Mapping[str, Meaning]) -> Movements | None:
    """The movement types in the column that the user has named, or None for "". Raises InputError if it has none."""
    if not header:
        return None
    column = plain_columns(sheet)[sheet.find(header, "[history] kind")]
    movements = _as_movements(column, given)
    if movements is None:
        text = f'In {sheet.source}, column "{column.header}" is empty or has over {_MOST_KINDS} different values'
        raise InputError(f"{text}, so it cannot be the kind of movement.", "bad-key", column=column.header)
    return movements


def _columns_of_codes(columns: Iterable[Column], parts: Cells) -> Iterator[Movements]:
    """The columns that could be movement types in unknown codes: a few texts, of which some part has several."""
    for column in columns:
        is_a_code = not column.cells.is_mostly_numbers or re.search("code|reason", column.name)
        movements = _as_movements(column, {}) if is_a_code and not _SAYS_NOT_A_KIND.search(column.name) else None
        if movements and len(movements.kinds) <= _MOST_CODES and varies_within_a_part(column.cells, parts):
            yield movements


def _as_movements(column: Column, given: Mapping[str, Meaning]) -> Movements | None:
    """The column read as movement types. None unless it has only a few distinct values."""
    if not 0 < len(column.cells.counts) <= _MOST_KINDS:
        return None
    keys, kind_of_row = distinct_keys(column.cells)
    first_rows = np.unique(kind_of_row, return_index=True)[1].tolist()
    kinds = [displayed_name(column.cells[row]) or BLANK for row in first_rows]
    usual = list(map(_meaning, keys))
    if {"issue", "unknown"}.isdisjoint(usual):
        # A store that books no issues may book them as adjustments.
        usual = ["unknown" if _ADJUSTMENT.search(key) else meaning for key, meaning in zip(keys, usual, strict=True)]
    meanings = [given.get(key or BLANK) or meaning for key, meaning in zip(keys, usual, strict=True)]
    return Movements(column.header, kinds, meanings, kind_of_row)


def _meaning(kind: str) -> Meaning:
    """What a kind of movement means, judged by its words.

    A "return to vendor" is not a return, and an "issue reversal" is not an issue. A "transfer issue" is unknown.
    """
    if _NO_DEMAND.search(kind):
        return "unknown" if _ISSUE.search(kind) else "no demand"
    # Any other word may turn it round, as in "core return" and "issue cancelled".
    words = re.findall(r"[^\W\d_]+", kind)
    if not all(_PLAIN_WORD.fullmatch(word) or _ISSUE.search(word) or _RETURN.search(word) for word in words):
        return "unknown"
    if _RETURN.search(kind):
        return "return"
    return "issue" if _ISSUE.search(kind) else "unknown"


class DemandRows:
    """Decides which rows of a ledger are demand and with what sign, and asks about those in doubt.

    `parts` is the ledger's column of keys, `given` the key `kinds`, `taken` the headers that mean something else, and
    `chosen_by` the headers in the key `only`. `kind` is the header of the kinds of movement, if the user has named it.
    """

    def __init__(
        self,
        sheet: Sheet,
        parts: Cells,
        given: Mapping[str, Meaning],
        taken: Sequence[str],
        chosen_by: Sequence[str],
        kind: str | None,
    ) -> None:
        self._sheet = sheet
        self._parts = parts
        self._given = given
        self._chosen_by = chosen_by
        self._columns = [c for c in plain_columns(sheet) if c.header not in taken and c.cells is not parts]
        self._is_kind_given = kind is not None
        self.movements = movements_in(self._columns, parts, given) if kind is None else _named(sheet, kind, given)
        self.diagnostics: list[Diagnostic] = []
        present = [kind.casefold() for kind in self.movements.kinds] if self.movements else []
        if given and not set(given) & set(present):
            raise InputError(f"kinds: {sheet.source} has no kind of movement {listing(given)}.", "unknown-name")

    @property
    def may_be_demand(self) -> Flags:
        """For each row, whether its kind of movement may be demand. Kinds chosen with `only` always are."""
        if self.movements is None or self.movements.header in self._chosen_by:
            return np.ones(len(self._parts), np.bool_)
        return ~self.movements.rows_that_are("no demand")

    def signed(self, quantity: Floats, is_counted: Flags) -> Floats:
        """The rows' quantities with issues above 0 and returns below, whichever signs the ledger uses."""
        issues = is_counted
        if self.movements and (self.movements.rows_that_are("issue") & is_counted).any():
            issues = self.movements.rows_that_are("issue") & is_counted
        if (quantity[issues] < 0).sum() > (quantity[issues] > 0).sum():
            self.diagnostics.append(note("signs-turned", f"In {self._sheet.source}, issues are negative."))
            quantity = -quantity
        return self._with_returns_negative(self.movements, quantity, is_counted) if self.movements else quantity

    def _with_returns_negative(self, movements: Movements, quantity: Floats, is_counted: Flags) -> Floats:
        """Make the usual sign of each kind of return negative. A row with the other sign reverses a return."""
        source = self._sheet.source
        returns = movements.rows_that_are("return") & is_counted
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

    def questions(self, quantity: Floats, is_counted: Flags, header: str | None) -> Iterator[Diagnostic]:
        """Ask about counted rows that may not be demand. `quantity` is signed, and comes from the column `header`."""
        movements = self.movements
        yield from self._about_void_rows(is_counted)
        if movements and len(movements.kinds) > 1 and movements.header not in self._chosen_by:
            yield from self._about_unknown_kinds(movements, is_counted)
            yield from self._about_large_adjustments(movements, quantity, is_counted)
        elif not movements:
            about_codes = [] if self._is_kind_given else list(self._about_codes(is_counted))
            yield from about_codes or self._about_receipts(quantity[is_counted], header)

    def _about_unknown_kinds(self, movements: Movements, is_counted: Flags) -> Iterator[Diagnostic]:
        for kind in sorted(movements.kinds_among(movements.rows_that_are("unknown") & is_counted)):
            yield self._about_a_kind(
                movements, kind, (movements.kind_of_row == movements.kinds.index(kind)) & is_counted
            )

    def _about_large_adjustments(
        self, movements: Movements, quantity: Floats, is_counted: Flags
    ) -> Iterator[Diagnostic]:
        """Ask about adjustments that are large beside the issues, since some stores book their issues that way."""
        issued = quantity[is_counted & (quantity > 0)].sum()
        for place, kind in enumerate(movements.kinds):
            rows = movements.kind_of_row == place
            is_an_adjustment = _ADJUSTMENT.search(kind) and kind.casefold() not in self._given
            if is_an_adjustment and quantity[rows].sum() > _MOST_RETURNED * issued:
                yield self._about_a_kind(movements, kind, rows)

    def _about_a_kind(self, movements: Movements, kind: str, rows: Flags) -> Diagnostic:
        row_count = counted(int(rows.sum()), "row")
        text = f'in {self._sheet.source}, column "{movements.header}" has "{kind}" in {row_count}.'
        text += " What kind of movement is it?"
        answers = (remedy(label, kinds={kind: meaning}) for meaning, label in _ANSWERS.items())
        numbers = self._sheet.row_numbers[rows]
        return ask("kind-of-movement", text, *answers, column=movements.header, rows=numbers)

    def _about_codes(self, is_counted: Flags) -> Iterator[Diagnostic]:
        # A column with cancelled rows has a question of its own.
        columns = (column for column in self._columns if not _VOID.search(column.cells.text))
        for codes in _columns_of_codes(columns, self._parts):
            header = codes.header
            kinds = sorted(codes.kinds_among(is_counted))
            if header not in self._chosen_by and len(kinds) > 1:
                text = f'in {self._sheet.source}, column "{header}" has {listing(kinds, 12)}. Are they all issues?'
                choices = [remedy(f'Count only "{kind}"', only=self._sheet.only(header, [kind])) for kind in kinds]
                one_by_one = remedy("Say what each one is", history={"kind": header})
                count_all = confirmation("kind-of-movement", header, "Count them all")
                yield ask(
                    "kind-of-movement", text, one_by_one, *choices[:_MOST_KINDS_OFFERED], count_all, column=header
                )

    def _about_receipts(self, quantity: Floats, header: str | None) -> Iterator[Diagnostic]:
        issued = quantity[quantity > 0].sum()
        returned = -quantity[quantity < 0].sum()
        if header and header not in self._chosen_by and returned > _MOST_RETURNED * issued:
            text = f"in {self._sheet.source}, {returned:,.0f} units have one sign and {issued:,.0f} the other."
            text += " That is too many for returns, so they may be receipts."
            choices = (
                remedy(f"Count only the rows {word} 0", only=self._sheet.only(header, [sign]))
                for word, sign in _SIGNS.items()
            )
            yield doubt("kind-of-movement", text, *choices, column=header)

    def _about_void_rows(self, is_counted: Flags) -> Iterator[Diagnostic]:
        kinds_header = self.movements.header if self.movements else None
        for column in self._columns:
            if column.header in (kinds_header, *self._chosen_by) or not _VOID.search(column.cells.text):
                continue
            is_void = column.cells.where(lambda cell: _VOID.fullmatch(str(cell)))
            rows = self._sheet.row_numbers[is_void & is_counted]
            if rows.size:
                others = values_among(column.cells, ~is_void)
                place = f"in {self._sheet.source}, {listed_rows(rows)}"
                text = f'{place}: "{column.header}" says that the movement did not happen.'
                rest = count_only_the_rest(self._sheet, column.header, others)
                yield doubt("kind-of-movement", text, rest, column=column.header, rows=rows)
