"""Reads an Open-PSA model: its gates, house events and common-cause groups, and its basic events with their laws."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from relmilp.common.diagnostics import Diagnostic, note
from relmilp.common.errors import listing, nearest
from relmilp.model.structure.fault_tree import NEGATING, WHY_ONLY_COHERENT, FaultTree, Formula
from relmilp.model.structure.gates import NEVER, Certain
from relmilp.notation.names import as_name
from relmilp.reading.open_psa.definitions import Definition, Definitions, Scope
from relmilp.reading.open_psa.laws import Law, LawReader
from relmilp.reading.open_psa.xml_files import Element, Files

_REFERENCES = ("event", "gate", "basic-event", "house-event")
_MOST_COMPARED = 5000


@dataclass(frozen=True)
class BasicEvent:
    """A basic event of the model, with the file and line where it appears and its failure law."""

    place: str
    #: None if the model leaves it to the parts table.
    law: Law | None
    #: Its share of the law's probability, which a beta-factor group splits between a member and the common cause.
    share: float = 1.0
    #: The name of that group, which is also the name of its common cause.
    group: str | None = None
    #: False if a gate names it, and the model has nothing else about it.
    is_defined: bool = True


@dataclass(frozen=True, eq=False)
class Model:
    """An Open-PSA model that has been read: its gates, its basic events by name, and the files that it came from."""

    tree: FaultTree
    events: dict[str, BasicEvent]
    #: The first is the one that the user named first.
    paths: tuple[Path, ...]
    diagnostics: list[Diagnostic]

    @property
    def common_causes(self) -> dict[str, str]:
        """The name of the common-cause event for each member of a beta-factor group."""
        return {name: event.group for name, event in self.events.items() if event.group and event.group != name}

    @cached_property
    def _defined(self) -> dict[str, str]:
        """The names of the defined gates and events, keyed by the name in lower case without its containers."""
        names = [*self.tree.gates, *(name for name, event in self.events.items() if event.is_defined)]
        return {_plain(name): name for name in names}

    def namesake_of(self, name: str) -> str | None:
        """Return the defined gate or event whose name differs from `name` only in case or path, or None."""
        return self._defined.get(_plain(name))

    def meant_by(self, name: str) -> str | None:
        """Return the defined gate or event that a mistyped `name` probably means, or None."""
        return self.namesake_of(name) or nearest(name, list(self._defined.values())[:_MOST_COMPARED])


def _plain(name: str) -> str:
    return name.rpartition(".")[2].lower()


def read_model(paths: Sequence[Path]) -> Model:
    """Read these Open-PSA files as one model.

    Raises:
        InputError: a file cannot be read, is past a limit, or holds something that is wrong or not supported.
    """
    files = Files()
    reader = _Reader(Definitions([element for path in paths for element in files.contents(path)]))
    return Model(reader.tree(), reader.events, tuple(files.paths), reader.diagnostics())


class _Reader:
    """Turns a model's definitions into gates and basic events."""

    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        self._laws = LawReader(definitions.parameters)
        self.events: dict[str, BasicEvent] = {}
        self._houses: dict[str, Certain] = {}
        for definition in self._of_kind("basic-event"):
            expression = _only_child(definition.element)
            law = self._laws.law(expression, definition.scope) if expression else None
            self.events[definition.name] = BasicEvent(definition.element.place, law)
        for definition in self._of_kind("house-event"):
            value = _only_child(definition.element)
            self._houses[definition.name] = _constant(value) if value else NEVER
        for definition in self._of_kind("CCF-group"):
            self._read_group(definition)

    def _of_kind(self, kind: str) -> list[Definition]:
        return [definition for definition in self._definitions.events.by_name.values() if definition.kind == kind]

    def diagnostics(self) -> list[Diagnostic]:
        diagnostics = [*self._definitions.diagnostics, *self._laws.diagnostics]
        for happens in (True, False):
            if names := [name for name, value in self._houses.items() if value.happens == happens]:
                diagnostics.append(note("open-psa", f"House events that are {str(happens).lower()}: {listing(names)}."))
        return diagnostics

    def tree(self) -> FaultTree:
        gates = {}
        places = {}
        for definition in self._of_kind("gate"):
            definition.element.require("name", "role", children=1)
            formula = self._formula(definition.element.children[0], definition.scope)
            gates[definition.name] = formula if isinstance(formula, Formula) else Formula(1, (formula,))
            places[definition.name] = definition.element.place
        return FaultTree(gates, places)

    def _formula(self, element: Element, scope: Scope) -> str | Formula | Certain:
        if element.tag in _REFERENCES:
            return self._reference(element, scope)
        if element.tag == "constant":
            return _constant(element)
        if element.tag == "not" and len(element.children) == 1:
            element.require()
            # The opposite of a house event is a constant too.
            negated = self._formula(element.children[0], scope)
            if isinstance(negated, Certain):
                return Certain(not negated.happens)
        if element.tag in NEGATING:
            raise element.error(f"is not supported. {WHY_ONLY_COHERENT}", "unsupported")
        if element.tag not in ("or", "and", "atleast"):
            raise element.error("is not supported in a gate. Use <or>, <and>, <atleast> or an event.", "unsupported")
        attributes = ["min"] if element.tag == "atleast" else []
        element.require(*attributes)
        inputs = tuple(self._formula(child, scope) for child in element.children)
        if not inputs:
            raise element.error("has no inputs. Add them, or remove it.")
        if element.tag == "or":
            return Formula(1, inputs)
        if element.tag == "and":
            return Formula(len(inputs), inputs)
        minimum = element.attribute("min")
        if minimum not in map(str, range(1, len(inputs) + 1)):
            raise element.error(f'has min="{minimum[:20]}". Give a whole number from 1 to its {len(inputs)} inputs.')
        vote = Formula(int(minimum), inputs)
        if twice := vote.named_twice():
            raise element.error(f'gives "{twice}" two votes. Name it once.')
        return vote

    def _reference(self, element: Element, scope: Scope) -> str | Certain:
        """Return the name that a reference means, or a house event's value. A basic event needs no definition."""
        attributes = ["name", "type"] if element.tag == "event" else ["name"]
        element.require(*attributes, children=0)
        kind = element.attributes.get("type", element.tag)
        definition = self._definitions.events.find(element, scope)
        name = definition.name if definition else as_name(element.attribute("name"))
        if definition and kind not in ("event", definition.kind):
            text = f'"{name}" is a {definition.kind}, at {definition.element.place}.'
            raise element.error(f"{text} Correct the reference or the definition.")
        if not definition and kind not in ("event", "basic-event"):
            text = f'"{name}" is not defined. Define it, or list every file of the model in open_psa.'
            raise element.error(text, "unknown-name")
        if definition and definition.kind == "gate":
            return name
        if name in self._houses:
            return self._houses[name]
        self.events.setdefault(name, BasicEvent(element.place, None, is_defined=False))
        return name

    def _read_group(self, group: Definition) -> None:
        """Add a beta-factor group's members, and one more event for their common cause."""
        element = group.element
        element.require("name", "model", "role")
        model = element.attribute("model")
        if model != "beta-factor":
            raise element.error(f'has model="{model}", which is not supported. Use "beta-factor".', "unsupported")
        children = {child.tag: child for child in element.children}
        if "factors" in children:
            children["factors"].require(children=1)
            factor = children.pop("factors").children[0]
            children[factor.tag] = factor
        if len(element.children) != 3 or set(children) != {"members", "distribution", "factor"}:
            raise element.error("takes <members>, a <distribution> and one <factor>, and nothing else. Correct it.")
        children["members"].require()
        children["distribution"].require(children=1)
        children["factor"].require("level", children=1)
        members = children["members"].children
        if len(members) < 2:
            raise children["members"].error("must name two basic events or more. Add them.")
        level = children["factor"].attributes.get("level", "2")
        if level not in ("2", str(len(members))):
            raise children["factor"].error(f'has level="{level[:20]}". Write the number of members, or leave it out.')
        law = self._laws.law(children["distribution"].children[0], group.scope)
        beta = self._laws.number(children["factor"].children[0], group.scope, "probability")
        self.events[group.name] = BasicEvent(element.place, law, beta, group.name)
        for member in members:
            self.events[self._member(member, group)] = BasicEvent(member.place, law, 1 - beta, group.name)

    def _member(self, member: Element, group: Definition) -> str:
        """Return the name of a common-cause group's member. A new event is defined here, public or private as its group
        is.
        """
        member.require("name", children=0)
        events = self._definitions.events
        look_up = events.in_container if group.is_private else events.find
        definition = look_up(member, group.scope)
        if member.tag != "basic-event" or (definition and definition.kind != "basic-event"):
            raise member.error("is not a basic event, so it cannot be a member of a group. Remove it.")
        if definition is None:
            as_defined = Element("define-basic-event", member.attributes, member.path, member.line)
            return events.add(as_defined, group.scope, is_private=group.is_private)[0].name
        earlier = self.events[definition.name]
        if earlier.law:
            text = f'"{definition.name}" takes its probability from this group, but also has one at {earlier.place}.'
            raise member.error(f"{text} Keep one.")
        return definition.name


def _only_child(definition: Element) -> Element | None:
    """Return the one element inside a definition, or None if it is empty."""
    definition.require("name", "role", children=min(len(definition.children), 1))
    return next(iter(definition.children), None)


def _constant(element: Element) -> Certain:
    value = element.attributes.get("value")
    if element.tag != "constant" or value not in ("true", "false"):
        raise element.error('is not a truth value. Write <constant value="true"/> or "false".')
    element.require("value", children=0)
    return Certain(value == "true")
