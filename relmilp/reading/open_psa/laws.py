"""Reads the failure law of a basic event: a probability, an exponential law or a Weibull law, with its parameters."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from relmilp.common.diagnostics import Diagnostic, doubt
from relmilp.common.errors import suggestion
from relmilp.model.part_data import HOURS_A_YEAR
from relmilp.reading.open_psa.definitions import Namespace, Scope
from relmilp.reading.open_psa.xml_files import Element

_Role = Literal["probability", "rate", "time", "shape"]
# For each role of a number: the units that its parameter may have, with their sizes in hours or per hour.
_UNITS: dict[_Role, dict[str, float]] = {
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
    """A fixed probability that a basic event occurs."""

    value: float


@dataclass(frozen=True)
class Exponential:
    """A constant failure rate, and the time over which it applies."""

    per_hour: float
    #: None for the problem's mission.
    hours: float | None


@dataclass(frozen=True)
class Weibull:
    """A Weibull life with its scale in hours, and the time over which it applies: None for the problem's mission."""

    scale: float
    shape: float
    #: The hours before which nothing fails.
    shift: float
    hours: float | None


Law = Probability | Exponential | Weibull


class LawReader:
    """Turns the model's expressions into laws and numbers, following parameters and converting their units."""

    def __init__(self, parameters: Namespace) -> None:
        self._parameters = parameters
        self.diagnostics: list[Diagnostic] = []
        for definition in parameters.by_name.values():
            definition.element.require("name", "role", "unit", children=1)
        # Parameters that nothing uses are checked too.
        for definition in parameters.by_name.values():
            self._resolved(definition.element.children[0], definition.scope)

    def law(self, expression: Element, scope: Scope) -> Law:
        """Return the failure law that an expression gives. Raises InputError if it is invalid or unsupported."""
        element, inner, units = self._resolved(expression, scope)
        if element.tag in _LAWS:
            self._unit_factor(units, "probability")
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

    def number(self, expression: Element, scope: Scope, role: _Role) -> float:
        """Return an expression's value, checked for its `role`. A time is in hours, and a rate per hour."""
        element, _, units = self._resolved(expression, scope)
        if element.tag not in ("float", "int"):
            raise element.error(f"is not supported as a {role}. Give a number there.", "unsupported")
        element.require("value", children=0)
        text = element.attribute("value")
        most = 1 if role == "probability" else math.inf
        if not (_NUMBER.fullmatch(text) and 0 <= float(text) <= most and math.isfinite(float(text))):
            wanted = "from 0 to 1" if role == "probability" else "of 0 or more"
            raise element.error(f'has value="{text[:40]}", which is not a {role}. Give a number {wanted}.')
        return float(text) * self._unit_factor(units, role)

    def _time(self, expression: Element, scope: Scope) -> float | None:
        """Return a law's time in hours, or None if it is the system's mission time."""
        element, _, units = self._resolved(expression, scope)
        if element.tag != "system-mission-time":
            return self.number(expression, scope, "time")
        element.require("unit", children=0)
        if {*units, element.attributes.get("unit", "hours")} != {"hours"}:
            text = "is supported only in hours. Remove its unit, and put a unit on each rate's parameter instead."
            raise element.error(text, "unsupported")
        return None

    def _resolved(self, element: Element, scope: Scope) -> tuple[Element, Scope, dict[str, Element]]:
        """Follow parameters to the expression that they name.

        Returns that expression, its scope, and each unit that was declared on the way with an element that declares it.
        """
        units: dict[str, Element] = {}
        followed = set()
        while element.tag == "parameter":
            element.require("name", "unit", children=0)
            name = element.attribute("name")
            definition = self._parameters.find(element, scope)
            if not definition:
                hint = suggestion(name, self._parameters.by_name)
                raise element.error(f'"{name}" is not defined. {hint}', "unknown-name")
            if definition in followed:
                raise element.error(f'"{name}" is defined in terms of itself. Give it a value.')
            followed.add(definition)
            units |= {source.attributes.get("unit", ""): source for source in (element, definition.element)}
            element = definition.element.children[0]
            scope = definition.scope
        if element.tag not in ("float", "int", "system-mission-time", *_LAWS):
            raise element.error(f"is not supported. {_SUPPORTED}", "unsupported")
        return element, scope, {unit: source for unit, source in units.items() if unit not in _NO_UNITS}

    def _unit_factor(self, units: dict[str, Element], role: _Role) -> float:
        """Return the factor from the declared unit to hours or per hour. Conflicting units are an error."""
        if not units:
            return 1
        (unit, element), *others = units.items()
        if others:
            other_unit, other_element = others[0]
            raise element.error(f'has unit="{unit}", but {other_element.place} has "{other_unit}". Keep one.')
        if unit not in _UNITS[role]:
            raise element.error(f'has unit="{unit}", but is used as a {role}. Correct the unit, or where it is used.')
        size = _UNITS[role][unit]
        if size != 1:
            text = f'parameters with unit="{unit}" are converted, and any number with no unit is in hours or per hour.'
            self.diagnostics.append(doubt("model-units", f"{text} Some tools treat a unit as only a label."))
        return size
