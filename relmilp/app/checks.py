"""The page's diagnostics: one open question at a time, in plain words, with its answers as buttons."""

from dataclasses import dataclass

import numpy as np

from relmilp.app.choices import Answer, Menu
from relmilp.app.column_form import as_shown
from relmilp.app.reading import Reading
from relmilp.common.diagnostics import Diagnostic, Remedy, finding_of
from relmilp.output.plain_words import in_plain_words, plain_finding
from relmilp.reading.table.sheet import Sheet

_ROWS_SHOWN = 5
# The lists of columns say the same as these.
_ABOUT_COLUMNS = ("columns-read", "columns-unused", "sheet-chosen")
_IN_THE_FILE = ("sheets", "Change how your file is read")
#: For the codes whose way out is elsewhere on the page: the id of that place, and the words of a link to it.
_PLACES = {
    "no-mission": ("mission", "Say how long the mission is"),
    "running-time-assumed": ("usage", "Say how much each system runs"),
    "unbounded": ("question", "Fill in a limit or a target"),
    "nothing-limited": ("question", "Fill in a limit or a target"),
    "no-rate-column": ("sheets", "Say which column has the demand or the failure rate, or which sheet has the issues"),
    "bad-key": ("question", "Check your question"),
    "unsupported": ("question", "Check your question"),
    "kind-of-movement": ("kinds", "See all the kinds of movement"),
}
_FOR_A_LEAD_TIME = ("lead_time", "Give one lead time for the parts that have none")


@dataclass(frozen=True)
class Card:
    """A diagnostic as the page shows it."""

    code: str
    severity: str
    finding: str
    #: The label of each button, by its value.
    buttons: dict[str, str]
    #: Where else on the page it can be put right: each place's id, and the words for a link.
    links: list[tuple[str, str]]
    #: The first rows that it is about, each with its number and cells; and the column in question.
    rows: list[tuple[int, dict[str, str]]]
    column: str | None


@dataclass(frozen=True)
class Checks:
    """All that the page says about a reading."""

    #: The one question to answer now, and how many are open.
    question: Card | None
    open_questions: int
    #: The errors that no button mends. They wait until the questions are answered, since those often cause them.
    errors: list[Card]
    #: The warnings, and the notes that offer a choice.
    remarks: list[Card]
    notes: list[str]


def checks_of(reading: Reading, diagnostics: list[Diagnostic]) -> Checks:
    """Sort these diagnostics of a reading for the page. A button's value is its place among them."""
    places = list(enumerate(diagnostics))
    questions = [(place, item) for place, item in places if item.severity == "question"]
    questions += [(place, item) for place, item in places if item.severity == "error" and item.remedies]
    errors = [] if questions else [(place, item) for place, item in places if item.severity == "error"]
    remarks = [
        (place, item)
        for place, item in places
        if item.severity == "warning" or (item.severity == "note" and item.remedies)
    ]
    notes = [item for item in diagnostics if item.severity == "note" and not item.remedies]
    return Checks(
        question=_card(reading, *questions[0]) if questions else None,
        open_questions=len(questions),
        errors=[_card(reading, *pair) for pair in errors],
        remarks=[_card(reading, *pair) for pair in remarks],
        notes=[plain_finding(item, reading.files.names) for item in notes if item.code not in _ABOUT_COLUMNS],
    )


def _card(reading: Reading, place: int, item: Diagnostic) -> Card:
    links = [_PLACES[item.code]] if item.code in _PLACES else []
    if item.code == "missing-value" and "lead_time" in item.message:
        links.append(_FOR_A_LEAD_TIME)
    if item.severity in ("question", "error") and item.code not in _PLACES and reading.table:
        links.append(_IN_THE_FILE)
    rows = _rows(_sheet_of(reading, item), item.rows[:_ROWS_SHOWN]) if item.severity != "note" else []
    finding = plain_finding(item, reading.files.names)
    sheets = reading.files.sheets
    is_of_a_joined_column = reading.table and item.column in reading.table.sheet.lookups
    if len(sheets) > 1 and item.sheet in sheets and f'"{item.sheet}"' not in finding and not is_of_a_joined_column:
        finding = f'Sheet "{item.sheet}". {finding}'
    for label, other in _confirmed_with(reading, item):
        finding += f' "{label}" settles this too: {plain_finding(other, reading.files.names)}'
    return Card(
        code=item.code,
        severity=item.severity,
        finding=finding,
        buttons={f"{place} {index}": in_plain_words(remedy.label) for index, remedy in enumerate(item.remedies)},
        links=links,
        rows=[(number, {header: as_shown(cell) for header, cell in cells.items()}) for number, cells in rows],
        column=item.column,
    )


def _confirmed_with(reading: Reading, item: Diagnostic) -> list[tuple[str, Diagnostic]]:
    """The other doubts that a confirmation of this one would silence, each with the words on that button."""
    confirmations = [remedy for remedy in item.remedies if "confirm" in remedy.keys]
    return [
        (remedy.label, other)
        for remedy in confirmations
        for other in reading.doubts
        if other != item and {other.code, f"{other.code}:{other.column}"} & set(remedy.keys["confirm"])
    ]


def _sheet_of(reading: Reading, item: Diagnostic) -> Sheet | None:
    """The table whose rows a diagnostic names."""
    records = reading.survey.records
    if records and item.sheet in (None, records.sheet.name):
        return records.parts_as_read if item.code == "kind-of-movement" else records.sheet
    return reading.files.sheets.get(item.sheet or "")


def _rows(sheet: Sheet | None, numbers: tuple[int, ...]) -> list[tuple[int, dict[str, object]]]:
    """Those of these rows that the sheet has, each with its cells by header."""
    if sheet is None:
        return []
    columns = [
        (header, cells) for header, cells in zip(sheet.headers, sheet.columns, strict=True) if not cells.is_hidden
    ]
    return [
        (int(sheet.row_numbers[index]), {header: cells[index] for header, cells in columns})
        for index in np.flatnonzero(np.isin(sheet.row_numbers, numbers)).tolist()
    ]


def why_not(menu: Menu, option: str, before: Reading, tried: Reading) -> str:
    """Why a menu's option did not take, as a notice. `tried` is the reading with it."""
    errors = [item for item in tried.diagnostics if item.severity == "error" and item not in before.diagnostics]
    reason = "It has no use with this question and with the rest of the file as it is read."
    reason = plain_finding(errors[0], before.files.names) if errors else reason
    return f'{menu.label} cannot be changed to "{menu.options[option].partition(" (")[0]}". {reason}'


def subject_of(reading: Reading, item: Diagnostic) -> object:
    """What an answer to a diagnostic is about. Another version of the file shares it only if it has the same doubts."""
    doubts = [item, *(other for _, other in _confirmed_with(reading, item))]
    return tuple(_content_of(reading, doubt) for doubt in doubts)


def _content_of(reading: Reading, item: Diagnostic) -> object:
    """The cells of a diagnostic's rows, wherever they have moved to; or else all its words but the file's name."""
    rows = _rows(_sheet_of(reading, item), item.rows)
    if rows and len(rows) == len(set(item.rows)):
        return item.code, item.column, tuple(sorted(tuple(map(str, cells.values())) for _, cells in rows))
    return item.code, item.column, finding_of(item).replace(reading.files.names[0], "")


def answer_to(reading: Reading, item: Diagnostic, remedy: Remedy) -> Answer:
    """The record of pressing this remedy's button."""
    return Answer(plain_finding(item, reading.files.names), subject_of(reading, item), remedy.label, remedy.keys)
