"""The kinds of movement that a ledger names: issues, returns, and those that are no demand, such as receipts.

The numbers are SAP's movement types: 2xx is consumption, and 1xx, 3xx, 5xx and 7xx are receipts, transfers and counts.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from relmilp.common.arrays import Flags, Ints
from relmilp.model.names import displayed_name
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Column
from relmilp.reading.records.matching import BLANK, distinct_keys, varies_in_a_part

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
