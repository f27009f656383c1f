"""What a model defines, and what a name refers to from inside a fault tree or a component."""

from collections.abc import Iterable
from dataclasses import dataclass

from relmilp.common.diagnostics import Diagnostic, doubt
from relmilp.model.names import as_name
from relmilp.reading.open_psa.elements import Element

_CONTAINERS = ("define-fault-tree", "define-component")
_EVENTS = ("define-gate", "define-basic-event", "define-house-event", "define-CCF-group")
#: The names of the containers round something, the outermost first.
Scope = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Definition:
    element: Element
    scope: Scope
    #: Its own name if it is public. A private one has its containers' before it, as in "cooling.pump".
    name: str
    is_private: bool

    @property
    def kind(self) -> str:
        """gate, basic-event, house-event, CCF-group or parameter."""
        return self.element.tag.removeprefix("define-")


class Namespace:
    def __init__(self) -> None:
        self.by_name: dict[str, Definition] = {}
        self._name_at_path: dict[str, str] = {}

    def add(self, element: Element, scope: Scope, is_private: bool) -> tuple[Definition, Definition | None]:
        """The new definition, and any that it replaces."""
        own = as_name(element.attribute("name"))
        path = ".".join([*scope, own])
        definition = Definition(element, scope, path if is_private else own, is_private)
        earlier = self.by_name.get(definition.name)
        self.by_name[definition.name] = definition
        self._name_at_path[path] = definition.name
        return definition, earlier

    def find(self, reference: Element, scope: Scope) -> Definition | None:
        """In the reference's own container, or else by a public name or a full path. No container between counts."""
        written = as_name(reference.attribute("name"))
        return self.in_container(reference, scope) or self.by_name.get(written) or self._at(written)

    def in_container(self, reference: Element, scope: Scope) -> Definition | None:
        """What that very container defines under the name."""
        return self._at(".".join([*scope, as_name(reference.attribute("name"))]))

    def _at(self, path: str) -> Definition | None:
        return self.by_name[self._name_at_path[path]] if path in self._name_at_path else None


class Definitions:
    """Events and parameters have a namespace each."""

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
                text = "is not supported: only fault trees, their data and beta-factor groups are. Take it out."
                raise element.error(text, "unsupported")

    def _add(self, namespace: Namespace, element: Element, scope: Scope, is_private: bool) -> None:
        """The format asks for a warning where a name is defined twice, and for the last definition to hold."""
        new, earlier = namespace.add(element, scope, _is_private(element, is_private))
        if earlier and earlier.kind != new.kind:
            raise element.error(f'"{new.name}" is also a {earlier.kind}, at {earlier.element.place}. Rename one.')
        if earlier:
            text = f'{element.place}: "{new.name}" is defined again, and this replaces {earlier.element.place}.'
            self.diagnostics.append(doubt("defined-twice", f"{text} Take one out."))


def _is_private(element: Element, in_a_private_container: bool) -> bool:
    role = element.attributes.get("role", "private" if in_a_private_container else "public")
    if role not in ("private", "public"):
        raise element.error(f'has role="{role}". Write "public" or "private".')
    return role == "private"
