"""Carrying the user's choices over to another file. Each is tied to what it was about, and goes if that has gone."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from relmilp.app.checks import answer_to, subject_of
from relmilp.app.choices import Answer, Choices, Keys
from relmilp.app.reading import Files, Reading
from relmilp.app.uploads import first_choices
from relmilp.common.errors import InputError
from relmilp.reading.parts.columns import COLUMNS_WITH_A_KEY
from relmilp.reading.records.find_key_columns import keys_in

# These keys name a sheet, a column or a kind of movement, and hold for as long as the file has it. Any other is about
# particular cells, and is given again only in answer to the same question.
_ABOUT_A_NAME = {
    "sheet",
    "header_row",
    "columns",
    "units",
    "pool",
    "join",
    "history",
    "sites",
    "kinds",
    "only",
    *COLUMNS_WITH_A_KEY,
}
_ABOUT_DATES = {"from", "to", "date_order"}
_OF_THE_LAYOUT = ("sheet", "header_row")


def with_newer_file(old: Reading, files: Files) -> tuple[Reading, str]:
    """The reading of `files` in place of the old ones, and a sentence on what was kept.

    Raises InputError if there is no table in them, and no answer that would find one.
    """
    afresh = replace(first_choices(files.names[0]), typed=old.choices.typed)
    layout = {name: value for name, value in old.choices.readings.items() if name in _OF_THE_LAYOUT}
    new = files.read(afresh.with_keys(layout))
    if layout and not _has_the_same_parts(old, new):
        new = files.read(afresh)
    if new.table is None and not any(item.remedies for item in new.diagnostics):
        raise InputError(diagnostics=new.diagnostics)
    if not _has_the_same_parts(old, new):
        new = files.read(first_choices(files.names[0])) if afresh.typed else new
        return new, "This file has other parts, so it is read afresh, with a question of its own."

    choices = old.choices
    about_cells = [answer for answer in choices.answers_in_force if not _is_about_a_name(answer)]
    for answer in about_cells:
        choices = choices.without_answer(answer)
    kept = _still_named(old, choices.readings, _names_in(old) - _names_in(new))
    kept = {name: value for name, value in kept.items() if name not in _OF_THE_LAYOUT}
    choices = replace(choices, readings=kept | new.choices.readings)
    new = _answered_again(files.read(choices) if kept else new, about_cells)
    lost = [answer for answer in old.choices.answers_in_force if not _has_the_like(new, answer)]
    remark = " An answer about rows or columns that have changed is not used again." if lost else ""
    return new, f"The newer file is read, with your choices and your question.{remark}"


def _has_the_like(reading: Reading, answer: Answer) -> bool:
    return any(other.subject == answer.subject for other in reading.choices.answers_in_force)


def _has_the_same_parts(old: Reading, new: Reading) -> bool:
    """Whether the two tables have at least half of the longer one's names in common, in some column of names."""
    if old.table is None or new.table is None:
        return False
    ours, theirs = (
        [keys_in(column.cells) for column in table.named("part", "pool", "stage") or table.columns[:1]]
        for table in (old.table, new.table)
    )
    return any(2 * len(one & other) >= max(len(one), len(other)) for one in ours for other in theirs)


def _is_about_a_name(answer: Answer) -> bool:
    history = answer.keys.get("history")
    is_about_dates = isinstance(history, dict) and not _ABOUT_DATES.isdisjoint(history)
    return answer.keys.keys() <= _ABOUT_A_NAME and not is_about_dates


def _names_in(reading: Reading) -> set[str]:
    """The names of a file's sheets, and all their headers."""
    assert reading.survey.records is not None
    sheets = [reading.survey.records.parts_as_read, *reading.files.sheets.values()]
    return {name for sheet in sheets for name in (sheet.name or "", *sheet.headers)} - {""}


def _still_named(old: Reading, readings: Keys, gone: set[str]) -> Keys:
    """The readings that are about names, without each entry that has one of the names that are `gone`."""
    assert old.table is not None
    header_of = {column.name: column.header for column in old.table.columns}
    kept: Keys = {}
    for name in readings.keys() & _ABOUT_A_NAME:
        value = readings[name]
        if name in ("columns", "units", "only"):
            about = {entry: (entry, item, header_of.get(entry)) for entry, item in value.items()}
            kept[name] = {entry: item for entry, item in value.items() if gone.isdisjoint(_texts_in(about[entry]))}
        elif gone.isdisjoint(_texts_in(value)):
            kept[name] = value
    return kept


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list | tuple):
        for item in value.items() if isinstance(value, dict) else value:
            yield from _texts_in(item)
    elif isinstance(value, str):
        yield value


def _answered_again(reading: Reading, answers: list[Answer]) -> Reading:
    """The reading with each of these answers given again, if the very same question comes up."""
    labels = {answer.subject: answer.label for answer in answers}
    while labels:
        choices: Choices = reading.choices
        for item in reading.doubts:
            label = labels.pop(subject_of(reading, item), None)
            for remedy in (remedy for remedy in item.remedies if remedy.label == label):
                choices = choices.with_answer(answer_to(reading, item, remedy))
        if choices is reading.choices:
            break
        reading = reading.files.read(choices)
    return reading
