"""Carrying the user's choices over to another file. Each is tied to what it was about, and goes if that has gone."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from relmilp.app.checks import answer_to, subject_of
from relmilp.app.choices import BUDGET, LIMIT, Answer, Choices, Keys
from relmilp.app.reading import Files, Reading
from relmilp.app.uploads import first_choices
from relmilp.common.errors import InputError, listing
from relmilp.reading.keys.declaration import as_list
from relmilp.reading.parts.columns import COLUMNS_WITH_A_KEY
from relmilp.reading.records.find_key_columns import cells_under, keys_in
from relmilp.reading.table.sheet import Sheet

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
    "stock",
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
    kept = _still_named(old, new, choices.readings)
    choices = replace(choices, readings=kept | new.choices.readings)
    new = _answered_again(files.read(choices) if kept else new, about_cells)
    stale = _stale_fields(old, new)
    if stale:
        typed = {name: text for name, text in new.choices.typed.items() if name not in stale}
        new = files.read(replace(new.choices, typed=typed))
    return new, _what_was_kept(old, new, stale)


def _what_was_kept(old: Reading, new: Reading, stale: dict[str, str]) -> str:
    sentences = ["The newer file is read, with your choices and your question."]
    if cleared := list(filter(None, stale.values())):
        sentences = [f"The newer file is read, but its columns have changed. Give again: {'; '.join(cleared)}."]
    if not all(_has_the_like(new, answer) for answer in old.choices.answers_in_force):
        sentences.append("An answer about rows or columns that have changed is not used again.")
    if added := [name for name in new.files.sheets if name not in old.files.sheets]:
        sentences.append(f"See below how {listing(added)} {'is' if len(added) == 1 else 'are'} read.")
    return " ".join(sentences)


def _stale_fields(old: Reading, new: Reading) -> dict[str, str]:
    """The question's fields whose column has gone or has another unit, each with words for it if it was in use."""
    was, now = old.form, new.form
    stale: dict[str, str] = {}
    for name, header in was.resources.items():
        if (header, was.denominations.get(name)) == (now.resources.get(name), now.denominations.get(name)):
            continue
        limit = old.keys.get("limits", {}).get(name)
        stale |= {BUDGET + name: "", LIMIT + name: f'the limit on "{header}", which was {limit}' if limit else ""}
        price = old.keys.get("shortfall_cost")
        if was.fields["priced"] == name:
            stale["shortfall_cost"] = f'the price of failure in "{header}", which was {price}' if price else ""
        if old.keys.get("minimize") == name != new.keys.get("minimize") and "minimize" in old.choices.typed:
            stale["minimize"] = f'what to have least of, which was "{header}"'
    return stale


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


def _sheets_of(reading: Reading) -> list[Sheet]:
    assert reading.survey.records is not None
    return [reading.survey.records.parts_as_read, *reading.files.sheets.values()]


def _names_in(reading: Reading) -> set[str]:
    """The names of a file's sheets, and all their headers."""
    return {name for sheet in _sheets_of(reading) for name in (sheet.name or "", *sheet.headers)} - {""}


def _still_named(old: Reading, new: Reading, readings: Keys) -> Keys:
    """The readings that are about names, without each entry that has a name which the `new` file lacks."""
    assert old.table is not None
    gone = _names_in(old) - _names_in(new)
    header_of = {column.name: column.header for column in old.table.columns}
    readings = _with_the_new_sheets(old, new, readings, gone)
    if "only" in readings:
        # The values to count were chosen from those that there were.
        only = readings["only"].items()
        readings["only"] = {header: kept for header, kept in only if _values(new, header) <= _values(old, header)}
    kept: Keys = {}
    for name in readings.keys() & _ABOUT_A_NAME - set(_OF_THE_LAYOUT):
        value = readings[name]
        if name in ("columns", "units", "only"):
            about = {entry: (entry, item, header_of.get(entry)) for entry, item in value.items()}
            kept[name] = {entry: item for entry, item in value.items() if gone.isdisjoint(_texts_in(about[entry]))}
        elif gone.isdisjoint(_texts_in(value)):
            kept[name] = value
    return kept


def _with_the_new_sheets(old: Reading, new: Reading, readings: Keys, gone: set[str]) -> Keys:
    """The readings, in which a sheet that is new has the role that the `new` reading found for it.

    A key such as `join` lists every sheet with its role, though the user may have chosen for just one of them.
    """
    readings = dict(readings)
    found = new.survey.keys
    added = new.files.sheets.keys() - old.files.sheets.keys()
    if "join" in readings:
        whole = [entry for entry in readings["join"] if gone.isdisjoint(_texts_in(entry))]
        changed = {entry.get("sheet") for entry in readings["join"] if entry not in whole}
        readings["join"] = whole + [entry for entry in found.get("join") or () if entry.get("sheet") in added | changed]
    for name in readings.keys() & {"history", "sites"}:
        chosen, inferred = (as_list((keys.get(name) or {}).get("sheet")) for keys in (readings, found))
        more = [sheet for sheet in inferred if sheet in added]
        left = [sheet for sheet in chosen if sheet not in gone]
        if more and not left:
            del readings[name]
        elif left and name == "history":
            years = [sheet for sheet in more if new.files.sheets[sheet].headers == new.files.sheets[left[0]].headers]
            readings[name] = readings[name] | {"sheet": left + years}
    return readings


def _values(reading: Reading, header: str) -> set[str]:
    """The different cells under a header of the key `only`, which may have a sheet's name in front."""
    headers = {header, header.rpartition(": ")[2]}
    columns = (cells_under(sheet, own) for sheet in _sheets_of(reading) for own in headers & set(sheet.headers))
    return {key for cells in columns for key in keys_in(cells)}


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
