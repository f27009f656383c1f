"""Checks a problem's names against its Open-PSA model, since a mistyped name would lose a branch or a common cause."""

from collections.abc import Collection, Iterator

from relmilp.common.diagnostics import Diagnostic, doubt
from relmilp.common.errors import InputError, listing, suggestion
from relmilp.model.names import Names
from relmilp.model.structure.written import WrittenStructure
from relmilp.reading.open_psa.model import Model

_MOST_GUESSES = 8


def with_model_common_causes(written: WrittenStructure, model: Model) -> WrittenStructure:
    """Return the structure with the model's common causes added. A gate may not have a basic event's name."""
    for name in written.tree.gates:
        event = model.events.get(name)
        if event and event.is_defined:
            text = f"{written.tree.places[name]}: the basic event at {event.place} has the same name."
            raise InputError(f"{text} Rename the gate.", "bad-structure")
    return written.with_common_causes(model.common_causes)


def require_every_name(written: WrittenStructure, model: Model, rows: Names | None) -> None:
    """Raise InputError unless each stage of the structure is an event of the model or has a row in the table."""
    for name in written.stage_names:
        if name not in model.events and not (rows and rows.has(name)):
            known = [*(rows.stages if rows else ()), *written.tree.gates, *model.events]
            namesake = model.namesake_of(name)
            hint = f'Did you mean "{namesake}"?' if namesake else suggestion(name, known[:5000])
            raise InputError(f'[structure]: there is no stage or gate "{name}". {hint}', "unknown-name")


def name_questions(written: WrittenStructure, model: Model, without_a_row: Collection[str]) -> Iterator[Diagnostic]:
    """Yield questions about names that look mistyped: undefined events, and group members that no gate uses."""
    yield from _undefined_event_questions(model, without_a_row)
    stages = written.stage_names
    others = (name for name in stages if name not in model.events)
    namesakes = {name: meant for name in others if (meant := model.namesake_of(name))}
    if namesakes:
        text = f"{model.paths[0].name} has no event {listing(namesakes)}, so the model's data and groups are not used."
        yield doubt("event-undefined", text + _suggestions(namesakes))

    used = {*stages, *(name for formula in model.tree.gates.values() for name in formula.names())}
    for name, cause in model.common_causes.items():
        if name not in used:
            text = f'{model.events[name].place}: "{name}" is a member of the group "{cause}", but no gate uses it.'
            yield doubt("member-unused", f"{text} Check its name.")


def _undefined_event_questions(model: Model, without_a_row: Collection[str]) -> Iterator[Diagnostic]:
    """Ask about events with no definition and no row. In a model that defines others, they are likely mistyped."""
    undefined = [name for name in without_a_row if not model.events[name].is_defined]
    if not any(event.is_defined for event in model.events.values()):
        # The defaults are then meant for every event, and only a misspelt name of a gate is suspicious.
        undefined = list(filter(model.namesake_of, undefined))
    if undefined:
        guesses = {name: meant for name in undefined[:_MOST_GUESSES] if (meant := model.meant_by(name))}
        text = f"{model.events[undefined[0]].place}: nothing defines {listing(undefined)}, so each is taken as a new"
        yield doubt("event-undefined", f"{text} basic event, with the defaults.{_suggestions(guesses)}")


def _suggestions(meant: dict[str, str]) -> str:
    return "".join(f' Is "{name}" meant to be "{meant[name]}"?' for name in list(meant)[:_MOST_GUESSES])
