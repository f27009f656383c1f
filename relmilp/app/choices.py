"""Choices: all that the user has chosen about one file, and the menus that change them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from relmilp.reading.keys.combining import merged, override

Keys = dict[str, Any]
# These keys have a field in the form for the question, as do these entries of `defaults`.
_FIELDS = ("measure", "mission", "fleet", "usage", "minimize", "target", "shortfall_cost")
DEFAULTS_WITH_A_FIELD = ("redundancy", "lead_time")
#: A field for a limit is named by one of these, and then the resource. The first is for a question that has only
#: limits, and the second for one with a target or a price, so that a budget does not follow the user there.
BUDGET = "budget-"
LIMIT = "limit-"


@dataclass(frozen=True)
class Answer:
    """A button that the user pressed in answer to a diagnostic."""

    #: The diagnostic in plain words, and what tells it from any other in this file or the next.
    finding: str
    subject: object
    label: str
    keys: Keys


@dataclass(frozen=True)
class Choices:
    """How a file is to be read, and what is asked of it."""

    #: The keys of the problem file, without those of the question.
    readings: Keys
    #: The fields of the question that the user has changed. Each is kept, even while the question has no use for it.
    typed: Mapping[str, str] = field(default_factory=dict)
    answers: tuple[Answer, ...] = ()

    def with_keys(self, keys: Mapping[str, Any]) -> "Choices":
        """The choices with these keys of a problem file added, each to the readings or to its field."""
        defaults = dict(keys.get("defaults", {}))
        typed = {name: keys[name] for name in _FIELDS if name in keys}
        typed |= {name: defaults.pop(name) for name in DEFAULTS_WITH_A_FIELD if name in defaults}
        limit = LIMIT if "minimize" in keys else BUDGET
        typed |= {limit + name: most for name, most in keys.get("limits", {}).items()}
        rest = {name: value for name, value in keys.items() if name not in (*_FIELDS, "limits", "defaults")}
        rest |= {"defaults": defaults} if defaults else {}
        readings = override(self.readings, merged(self.readings, rest))
        as_text = {name: "" if value is None else str(value) for name, value in typed.items()}
        return replace(self, readings=readings, typed={**self.typed, **as_text})

    def with_answer(self, answer: Answer) -> "Choices":
        """The choices with an answer's keys added."""
        return replace(self.with_keys(answer.keys), answers=(*self.answers, answer))

    def without_answer(self, answer: Answer) -> "Choices":
        """The choices with an answer taken back, so that its question is open again."""
        others = tuple(other for other in self.answers if other is not answer)
        return replace(self, readings=_less(self.readings, answer.keys), answers=others)

    @property
    def answers_in_force(self) -> list[Answer]:
        """The answers that the readings still hold. A menu may have overruled others, and a field shows its own."""
        return [answer for answer in self.answers if _holds(self.readings, answer.keys)]


def _holds(whole: Any, part: Any) -> bool:
    if isinstance(whole, dict) and isinstance(part, dict):
        return all(name in whole and _holds(whole[name], value) for name, value in part.items())
    if isinstance(whole, list) and isinstance(part, list):
        return all(item in whole for item in part)
    return bool(whole == part)


def _less(whole: Keys, part: Keys) -> Keys:
    """The keys in `whole` without what `part` added to them. A table or a list that ends up empty goes too."""
    rest = dict(whole)
    for name in whole.keys() & part.keys():
        value = rest.pop(name)
        if isinstance(value, dict) and isinstance(part[name], dict):
            left: object = _less(value, part[name])
        else:
            left = [item for item in value if item not in part[name]] if isinstance(value, list) else None
        rest |= {name: left} if left else {}
    return rest


@dataclass(frozen=True, eq=False)
class Menu:
    """A control on the page that changes the readings. The browser sends only which of its options was picked."""

    label: str
    #: The words for each option, and the one that is in force.
    options: Mapping[str, str]
    chosen: str
    change: Callable[[Keys, str], Keys]
