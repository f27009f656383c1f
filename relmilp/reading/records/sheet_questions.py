"""The questions about a workbook's sheets whose role is in doubt: is one the parts table, or should it be joined?"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from relmilp.common.diagnostics import Diagnostic, Remedy, ask, confirmation, remedy
from relmilp.common.errors import listing
from relmilp.reading.records.find_key_columns import Link, cells_under, keys_in, links_between, plain_columns
from relmilp.reading.records.sheet_roles import UNIT_COUNTS, has_rates, holds_issues, join_entry, known_columns
from relmilp.reading.table.header_matching import Schema
from relmilp.reading.table.sheet import Sheet

# A sheet with one of these columns is about parts, whatever the header of its keys.
_COLUMNS_OF_PARTS = {"stock", "on_order", "order_quantity", "mtbf", "failure_rate"}


class _Join(NamedTuple):
    #: The two key columns, in words.
    headers: str
    #: Its entry in the key `join`.
    entry: dict[str, Any]


class _SheetInDoubt(NamedTuple):
    sheet: str | None
    text: str
    #: The ways to join it, the likeliest first.
    joins: list[_Join]
    #: The answer that reads it as a ledger, if it looks like one.
    as_a_history: tuple[Remedy, ...] = ()


def about_a_register(parts: Sheet, other: Sheet, schema: Schema) -> Iterator[Diagnostic]:
    """Ask whether a sheet that repeats the parts lists the fitted units, if `parts` has rates but no quantity."""
    known = known_columns(parts, schema)
    is_rated = not known.isdisjoint(set(schema.with_role("source")) - {"demand"})
    if is_rated and "quantity" not in known and known_columns(other, schema).isdisjoint(UNIT_COUNTS):
        text = f'sheet "{other.name}" has several rows for a part of "{parts.name}", which has no quantity.'
        fitted = remedy(f'Use "{other.name}" as the list of fitted parts', sheet=other.name)
        yield ask("sheet-in-doubt", text, fitted, remedy(f'Plan for the parts of "{parts.name}"', sheet=parts.name))


def about_parts_left_out(parts: Sheet, other: Sheet, link: Link, schema: Schema) -> Iterator[Diagnostic]:
    """Ask which sheet is the parts table, if the other has rates for parts that `parts` lacks.

    A bill of materials picks its parts from a longer list of rates, but a mere list of names may be out of date.
    """
    is_a_bill = "quantity" in known_columns(parts, schema)
    if is_a_bill or not has_rates(other, schema):
        return
    if missing := sorted(keys_in(cells_under(other, link.theirs)) - keys_in(cells_under(parts, link.ours))):
        text = f'sheet "{other.name}" has rates for {listing(missing)}, which "{parts.name}" lacks.'
        choices = (remedy(f'Plan for the parts of "{sheet.name}"', sheet=sheet.name) for sheet in (other, parts))
        yield ask("sheet-in-doubt", text, *choices)


def about_unjoined_sheets(
    parts: Sheet, others: Sequence[Sheet], joins: list[dict[str, Any]], schema: Schema
) -> list[Diagnostic]:
    """Ask about the sheets that have figures, but no key that surely matches the parts. `joins` are those made so far.

    An answer sets the whole key `join`, so if it could name several sheets they share one question.
    """
    doubts = list(filter(None, (_doubt_about(parts, other, schema) for other in others)))
    joinable = [doubt for doubt in doubts if doubt.joins]
    if len(doubts) < 2 or not joinable:
        return [_about_one_sheet(doubt, joins) for doubt in doubts]
    text = f"sheets {listing(doubt.sheet for doubt in doubts)} have figures, but no key that surely matches the parts."
    for doubt in joinable:
        text += f' For "{doubt.sheet}", a join would match {doubt.joins[0].headers}.'
    groups = [joinable]
    if len(joinable) > 1:
        groups += ([doubt] for doubt in joinable)
    histories = [answer for doubt in doubts for answer in doubt.as_a_history]
    choices = []
    for group in groups:
        entries = [doubt.joins[0].entry for doubt in group]
        choices.append(remedy(f"Join {listing(doubt.sheet for doubt in group)} and no other", join=[*joins, *entries]))
    return [ask("sheet-in-doubt", text, *histories, *choices, remedy("Leave them all out", join=joins))]


def _about_one_sheet(doubt: _SheetInDoubt, joins: list[dict[str, Any]]) -> Diagnostic:
    choices = (remedy(f"Match {join.headers}", join=[*joins, join.entry]) for join in doubt.joins)
    leave = confirmation("sheet-in-doubt", doubt.sheet, "Leave it out")
    return ask("sheet-in-doubt", doubt.text, *doubt.as_a_history, *choices, leave, column=doubt.sheet)


def _doubt_about(parts: Sheet, other: Sheet, schema: Schema) -> _SheetInDoubt | None:
    """The doubt about a sheet whose keys only may match the parts, or that has no key but figures that they lack."""
    joins = []
    links = links_between(parts, other, schema)
    for link in links:
        if entry := join_entry(parts, other, link, schema):
            joins.append(_Join(f'"{link.ours}" with its "{link.theirs}"', entry))
    known = known_columns(other, schema)
    lacking = known - known_columns(parts, schema) - set(schema.with_role("name"))
    if joins:
        text = f'sheet "{other.name}" has figures, but its match with the parts is not sure:'
        text += " few of its names or numbers are theirs, or they may be row numbers."
    elif lacking and (lacking & _COLUMNS_OF_PARTS or "part" in known):
        text = f'sheet "{other.name}" has {listing(sorted(lacking))}, but none of its columns has the parts\' keys.'
        text += " Spell the part names or numbers alike in both sheets."
    else:
        return None
    as_a_history = []
    for link in links[:1]:
        part = plain_columns(other)[other.headers.index(link.theirs)]
        if link.repeats and not has_rates(parts, schema) and holds_issues(other, part, schema) != "none":
            label = f'Read "{other.name}" as the history of issues'
            as_a_history.append(remedy(label, history={"sheet": other.name, "on": link.on}))
    return _SheetInDoubt(other.name, text, joins[:4], tuple(as_a_history))
