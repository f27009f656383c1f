"""How likely a basic event is: a number, an exponential law or a Weibull law, with their parameters looked up."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from relmilp.common.diagnostics import Diagnostic, doubt
from relmilp.common.errors import suggestion
from relmilp.model.part_data import HOURS_A_YEAR
from relmilp.reading.open_psa.definitions import Namespace, Scope
from relmilp.reading.open_psa.elements import Element

Role = Literal["probability", "rate", "time", "shape"]
# For each role of a number: the units that its parameter may have, with their sizes in hours or per hour.
_UNITS: dict[Role, dict[str, float]] = {
    "probability": {"demands": 1},
    "rate": {"hours-1": 1, "years-1": 1 / HOURS_A_YEAR, "fit": 1e-9},
    "time": {"hours": 1, "years": HOURS_A_YEAR},
    "shape": {},
}
_NO_UNITS = ("", "float", "int")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_LAWS = ("exponential", "Weibull")
_SUPPORTED = "Use <float>, <int>, <parameter>, <exponential> or <Weibull>."


@dataclass(frozen=True)
class Probability:
    value: float


@dataclass(frozen=True)
class Exponential:
    per_hour: float
    #: None for the problem's mission.
    hours: float | None


@dataclass(frozen=True)
class Weibull:
    scale: float
    shape: float
    #: The hours before which nothing fails.
    shift: float
    hours: float | None


Law = Probability | Exponential | Weibull


class LawReader:
    def __init__(self, parameters: Namespace) -> None:
        self._parameters = parameters
        self.diagnostics: list[Diagnostic] = []
        for definition in parameters.by_name.values():
            definition.element.require("name", "role", "unit", children=1)
        # One that nothing uses is checked too.
        for definition in parameters.by_name.values():
            self._resolved(definition.element.children[0], definition.scope)

    def law(self, expression: Element, scope: Scope) -> Law:
        element, inner, units = self._resolved(expression, scope)
        if element.tag in _LAWS:
            self._size_of_the_unit(units, "probability")
        if element.tag == "exponential":
            element.require(children=2)
            rate, time = element.children
            return Exponential(self.number(rate, inner, "rate"), self._time(time, inner))
        if element.tag == "Weibull":
            element.require(children=4)
            scale, shape, shift, time = element.children
            law = Weibull(
                self.number(scale, inner, "time"),
                self.number(shape, inner, "shape"),
                self.number(shift, inner, "time"),
                self._time(time, inner),
            )
            if not (law.scale > 0 and 0.1 <= law.shape <= 100):
                raise element.error("needs a scale above 0 and a shape from 0.1 to 100, in that order. Correct them.")
            return law
        return Probability(self.number(expression, scope, "probability"))

    def number(self, expression: Element, scope: Scope, role: Role) -> float:
        """In hours, or per hour."""
        element, _, units = self._resolved(expression, scope)
        if element.tag not in ("float", "int"):
            raise element.error(f"is not supported as a {role}. Give a number there.", "unsupported")
        element.require("value", children=0)
        text = element.attribute("value")
        most = 1 if role == "probability" else math.inf
        if not (_NUMBER.fullmatch(text) and 0 <= float(text) <= most and math.isfinite(float(text))):
            wanted = "from 0 to 1" if role == "probability" else "of 0 or more"
            raise element.error(f'has value="{text[:40]}", which is no {role}. Give a number {wanted}.')
        return float(text) * self._size_of_the_unit(units, role)

    def _time(self, expression: Element, scope: Scope) -> float | None:
        element, _, units = self._resolved(expression, scope)
        if element.tag != "system-mission-time":
            return self.number(expression, scope, "time")
        element.require("unit", children=0)
        if {*units, element.attributes.get("unit", "hours")} != {"hours"}:
            text = "is supported only in hours. Take its unit out, and give each rate's parameter its own."
            raise element.error(text, "unsupported")
        return None

    def _resolved(self, element: Element, scope: Scope) -> tuple[Element, Scope, dict[str, Element]]:
        """What stands behind any parameters; its scope; and the units on the way, each with an element that has it."""
        units: dict[str, Element] = {}
        followed = set()
        while element.tag == "parameter":
            element.require("name", "unit", children=0)
            name = element.attribute("name")
            if not (definition := self._parameters.find(element, scope)):
                hint = suggestion(name, self._parameters.by_name)
                raise element.error(f'"{name}" is not defined. {hint}', "unknown-name")
            if definition in followed:
                raise element.error(f'"{name}" is defined by itself. Give it a value.')
            followed.add(definition)
            units |= {own.attributes.get("unit", ""): own for own in (element, definition.element)}
            element = definition.element.children[0]
            scope = definition.scope
        if element.tag not in ("float", "int", "system-mission-time", *_LAWS):
            raise element.error(f"is not supported. {_SUPPORTED}", "unsupported")
        return element, scope, {unit: own for unit, own in units.items() if unit not in _NO_UNITS}

    def _size_of_the_unit(self, units: dict[str, Element], role: Role) -> float:
        if not units:
            return 1
        (unit, element), *others = units.items()
        if others:
            raise element.error(f'has unit="{unit}", and {others[0][1].place} has "{others[0][0]}". Keep one.')
        if unit not in _UNITS[role]:
            raise element.error(f'has unit="{unit}", and is used as a {role}. Correct the unit, or its place.')
        if (size := _UNITS[role][unit]) != 1:
            text = f'parameters with unit="{unit}" are converted, and any number with no unit is in hours or per hour.'
            self.diagnostics.append(doubt("model-units", f"{text} Some tools take a unit for a mere label."))
        return size
