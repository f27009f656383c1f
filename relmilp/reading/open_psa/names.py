"""Where the names of a problem file meet those of its Open-PSA model. A slip here would lose a branch or a cause."""

from collections.abc import Collection, Iterator

from relmilp.common.diagnostics import Diagnostic, doubt
from relmilp.common.errors import InputError, listing, suggestion
from relmilp.model.names import Names
from relmilp.model.structure.written import WrittenStructure
from relmilp.reading.open_psa.model import Model

_MOST_GUESSES = 8


def joined_to_the_model(written: WrittenStructure, model: Model) -> WrittenStructure:
    """The structure, in which each member of a group brings its common cause. No gate may hide one of the events."""
    for name in written.tree.gates:
        if name in model.events and (event := model.events[name]).is_defined:
            text = f"{written.tree.places[name]}: {event.place} has that name too."
            raise InputError(f"{text} Rename the gate.", "bad-structure")
    return written.with_common_causes(model.common_causes)


def require_every_name(written: WrittenStructure, model: Model, rows: Names | None) -> None:
    """Each stage of the structure must be an event of the model, or have a row."""
    for name in written.stage_names:
        if name not in model.events and not (rows and rows.has(name)):
            known = [*(rows.stages if rows else ()), *written.tree.gates, *model.events]
            namesake = model.namesake_of(name)
            hint = f'Did you mean "{namesake}"?' if namesake else suggestion(name, known[:5000])
            raise InputError(f'[structure]: there is no stage or gate "{name}". {hint}', "unknown-name")


def about_names(written: WrittenStructure, model: Model, without_a_row: Collection[str]) -> Iterator[Diagnostic]:
    yield from _about_undefined_events(model, without_a_row)
    stages = written.stage_names
    others = (name for name in stages if name not in model.events)
    if namesakes := {name: meant for name in others if (meant := model.namesake_of(name))}:
        text = f"{model.paths[0].name} has no event {listing(namesakes)}, so its data and its groups do not apply."
        yield doubt("event-undefined", text + _questions(namesakes))

    used = {*stages, *(name for formula in model.tree.gates.values() for name in formula.names())}
    for name, cause in model.common_causes.items():
        if name not in used:
            text = f'{model.events[name].place}: "{name}" is a member of the group "{cause}", and no gate uses it.'
            yield doubt("member-unused", f"{text} Check its name.")


def _about_undefined_events(model: Model, without_a_row: Collection[str]) -> Iterator[Diagnostic]:
    """In a model that defines its events, a name with no definition and no row is likely a slip."""
    undefined = [name for name in without_a_row if not model.events[name].is_defined]
    if not any(event.is_defined for event in model.events.values()):
        # The defaults are then meant for all. Only a gate's name, written in another way, stands out.
        undefined = list(filter(model.namesake_of, undefined))
    if undefined:
        guesses = {name: meant for name in undefined[:_MOST_GUESSES] if (meant := model.meant_by(name))}
        text = f"{model.events[undefined[0]].place}: nothing defines {listing(undefined)}, so each is taken as a new"
        yield doubt("event-undefined", f"{text} basic event, with the defaults.{_questions(guesses)}")


def _questions(meant: dict[str, str]) -> str:
    return "".join(f' Is "{name}" meant to be "{meant[name]}"?' for name in list(meant)[:_MOST_GUESSES])
