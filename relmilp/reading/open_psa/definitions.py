"""Collects the gates, events and parameters that a model defines, and resolves public and private names."""

from collections.abc import Iterable
from dataclasses import dataclass

from relmilp.common.diagnostics import Diagnostic, doubt
from relmilp.notation.names import as_name
from relmilp.reading.open_psa.xml_files import Element

_CONTAINERS = ("define-fault-tree", "define-component")
_EVENTS = ("define-gate", "define-basic-event", "define-house-event", "define-CCF-group")
#: The names of the fault trees and components that contain an element, the outermost first.
Scope = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Definition:
    """A gate, event, common-cause group or parameter that the model defines."""

    element: Element
    scope: Scope
    #: A public definition has its plain name. A private one has its containers' names first, as in "cooling.pump".
    name: str
    is_private: bool

    @property
    def kind(self) -> str:
        """What is defined: "gate", "basic-event", "house-event", "CCF-group" or "parameter"."""
        return self.element.tag.removeprefix("define-")


class Namespace:
    """Definitions that can be looked up by a public name or by a path such as "cooling.pump"."""

    def __init__(self) -> None:
        self.by_name: dict[str, Definition] = {}
        self._name_at_path: dict[str, str] = {}

    def add(self, element: Element, scope: Scope, is_private: bool) -> tuple[Definition, Definition | None]:
        """Add a definition. Returns it, and any earlier one of the same name that it replaces."""
        name = as_name(element.attribute("name"))
        path = ".".join([*scope, name])
        definition = Definition(element, scope, path if is_private else name, is_private)
        earlier = self.by_name.get(definition.name)
        self.by_name[definition.name] = definition
        self._name_at_path[path] = definition.name
        return definition, earlier

    def find(self, reference: Element, scope: Scope) -> Definition | None:
        """Return the definition that a reference names, or None.

        It is looked for in the reference's own container, then as a public name, then as a full path. The containers
        further out are not searched.
        """
        written = as_name(reference.attribute("name"))
        return self.in_container(reference, scope) or self.by_name.get(written) or self._at(written)

    def in_container(self, reference: Element, scope: Scope) -> Definition | None:
        """Return what the container `scope` itself defines under the reference's name, or None."""
        return self._at(".".join([*scope, as_name(reference.attribute("name"))]))

    def _at(self, path: str) -> Definition | None:
        return self.by_name[self._name_at_path[path]] if path in self._name_at_path else None


class Definitions:
    """All of a model's definitions, with one namespace for events and gates and another for parameters."""

    def __init__(self, contents: Iterable[Element]) -> None:
        self.events = Namespace()
        self.parameters = Namespace()
        self.diagnostics: list[Diagnostic] = []
        self._collect(contents, (), is_private=False)

    def _collect(self, elements: Iterable[Element], scope: Scope, is_private: bool) -> None:
        for element in elements:
            if element.tag == "model-data":
                element.require()
                self._collect(element.children, scope, is_private)
            elif element.tag in _CONTAINERS:
                element.require("name", "role")
                inside = (*scope, as_name(element.attribute("name")))
                self._collect(element.children, inside, _is_private(element, is_private))
            elif element.tag in _EVENTS:
                self._add(self.events, element, scope, is_private)
            elif element.tag == "define-parameter":
                self._add(self.parameters, element, scope, is_private)
            else:
                text = "is not supported: only fault trees, their data and beta-factor groups are. Remove it."
                raise element.error(text, "unsupported")

    def _add(self, namespace: Namespace, element: Element, scope: Scope, is_private: bool) -> None:
        """Add a definition. If a name is defined twice, the format asks for a warning and for the last one to hold."""
        new, earlier = namespace.add(element, scope, _is_private(element, is_private))
        if earlier and earlier.kind != new.kind:
            raise element.error(f'"{new.name}" is also a {earlier.kind}, at {earlier.element.place}. Rename one.')
        if earlier:
            text = f'{element.place}: "{new.name}" is defined again, replacing the one at {earlier.element.place}.'
            self.diagnostics.append(doubt("defined-twice", f"{text} Remove one of them."))


def _is_private(element: Element, in_a_private_container: bool) -> bool:
    role = element.attributes.get("role", "private" if in_a_private_container else "public")
    if role not in ("private", "public"):
        raise element.error(f'has role="{role}". Write "public" or "private".')
    return role == "private"
