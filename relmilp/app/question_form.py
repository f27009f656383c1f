"""The page's form for the question: the values that its fields show, and the problem keys that they set."""

from collections.abc import Mapping
from dataclasses import dataclass

from relmilp.app.workspace import Keys, Reading
from relmilp.model.measures import MEASURES, MISSION_RELIABILITY
from relmilp.reading.keys.values import limit_sides
from relmilp.reading.parts.resource_column import likely_resources
from relmilp.reading.parts.resources import SPARES

#: The keys that the question's fields show. Of `defaults` they show the redundancy alone.
QUESTION_KEYS = ("measure", "mission", "fleet", "minimize", "target", "shortfall_cost", "limits")
REDUNDANCIES = {
    "spares": "On a shelf, as spares that replace what fails",
    "standby": "Fitted, and waiting to take over",
    "active": "Fitted, and all running",
    "": "As the table says. By default, resupplied parts are on a shelf, and other parts are all running",
}
_MOST_RESOURCES = 8


@dataclass(frozen=True)
class ShownQuestion:
    """The value of each field in the page's form for the question."""

    measure: str
    mission: str
    redundancy: str
    fleet: str
    #: "target", "limits" or "price".
    goal: str
    minimize: str
    target: str
    shortfall_cost: str
    #: What can be minimised or limited, each with the words for it; and the limit on each that has one.
    resources: dict[str, str]
    limits: dict[str, str]


def shown_question(reading: Reading) -> ShownQuestion:
    """The values for the fields of the question's form, from the problem's current keys."""
    keys = reading.keys
    columns = likely_resources(reading.table)[:_MOST_RESOURCES] if reading.table else []
    resources = {column.name: column.header for column in columns} | {SPARES: "number of spares"}
    limits = {name: str(limit_sides(limit).get("max", "")) for name, limit in keys.get("limits", {}).items()}
    for name in filter(None, (keys.get("minimize"), *limits)):
        resources.setdefault(name, name)
    goal = "target" if "minimize" in keys or "target" in keys else "limits"
    return ShownQuestion(
        measure=keys.get("measure", MISSION_RELIABILITY.name),
        mission=str(keys.get("mission", "")),
        redundancy=keys.get("defaults", {}).get("redundancy", ""),
        fleet=str(keys.get("fleet", "")),
        goal="price" if "shortfall_cost" in keys else goal,
        minimize=keys.get("minimize", ""),
        target=str(keys.get("target", "")),
        shortfall_cost=str(keys.get("shortfall_cost", "")),
        resources=resources,
        limits=limits,
    )


def with_the_question(keys: Keys, reading: Reading, form: Mapping[str, str]) -> Keys:
    """The problem's keys, updated from the question's form. Typed text is passed on for `load` to read or refuse."""
    if "goal" not in form:
        return keys
    shown = shown_question(reading)
    typed = {name: text.strip() for name, text in form.items()}
    measure = MEASURES.get(typed.get("measure", ""), MISSION_RELIABILITY)
    goal = typed["goal"]
    fleet = typed.get("fleet", "")
    limits = {name: typed.get(f"limit-{place}") for place, name in enumerate(shown.resources)}
    defaults = keys.get("defaults", {}) | {"redundancy": typed.get("redundancy")}
    asked = {
        "measure": measure.name,
        "mission": None if measure.is_long_run else typed.get("mission"),
        "fleet": int(fleet) if fleet.isascii() and fleet.isdecimal() and len(fleet) < 10 else fleet,
        "minimize": None if goal == "limits" else typed.get("minimize"),
        "target": typed.get("target") if goal == "target" else None,
        "limits": {name: most for name, most in limits.items() if most},
        "defaults": {name: value for name, value in defaults.items() if value not in (None, "")},
    }
    blank = [name for name, value in asked.items() if value in (None, "", {})]
    keys = {name: value for name, value in (keys | asked).items() if name not in blank}
    keys.pop("shortfall_cost", None)
    # A blank price is passed on to be refused, since without the key this would be another question.
    return keys | {"shortfall_cost": typed.get("shortfall_cost", "")} if goal == "price" else keys
