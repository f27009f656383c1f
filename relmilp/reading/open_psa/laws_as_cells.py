"""The law of a model's basic event, as cells of the parts table."""

import math
from decimal import Decimal

import numpy as np

from relmilp.common.diagnostics import spelt
from relmilp.common.errors import InputError
from relmilp.model.stages.wear import WEIBULL_SCALE, WEIBULL_SHAPE
from relmilp.reading.keys import ProblemKeys
from relmilp.reading.open_psa.laws import Exponential, Probability, Weibull
from relmilp.reading.open_psa.model import BasicEvent

#: By the names of their columns.
LawCells = dict[str, object]
UNITS = {"failure_rate": "/h", WEIBULL_SCALE: "h", "mission": "h"}


def cells_of(name: str, event: BasicEvent, keys: ProblemKeys, rows_mission: float | None, stress: float) -> LawCells:
    """The cells that say what the event's law does.

    Args:
        name: the event's, for messages.
        event: one that has a law.
        keys: the problem's.
        rows_mission: in hours. It comes before any time in the law.
        stress: the hours of wear in each hour of the mission. Only a law that becomes a probability needs it here.
    """
    law = event.law
    assert law is not None
    if isinstance(law, Probability):
        chance = law.value if event.group is None else float(f"{event.share * law.value:.15g}")
        # In a fault tree for the long run, a bare probability is an unavailability.
        return {"availability": 1 - Decimal(repr(chance))} if keys.measure.is_long_run else {"unreliability": chance}
    if keys.measure.is_long_run:
        if becomes_a_probability(event):
            text = f'{event.place}: "{name}" has a law in a group or with a shift, which has no {keys.measure.noun}.'
            raise InputError(f"{text} Give it a probability in the model, or a row with its own data.", "unsupported")
        return _life(law)

    times = rows_mission, law.hours, keys.mission.hours if keys.mission else None
    hours = next((own for own in times if own is not None), None)
    if hours is None:
        text = f'{event.place}: "{name}" depends on <system-mission-time>, so the problem needs a mission time.'
        raise InputError(f"{text} Give {spelt(mission='1 y')}, say.", "no-mission")
    if becomes_a_probability(event) or hours == 0:
        chance = event.share * -math.expm1(-_hazard(law, hours * stress * keys.rate_factor))
        return {"unreliability": _before_the_factor(chance, keys.rate_factor)}
    if rows_mission is None and law.hours is not None:
        return _life(law) | {"mission": law.hours}
    return _life(law)


def becomes_a_probability(event: BasicEvent) -> bool:
    """Whether it has a rate or a life that no columns can say: one that is shared in a group, or has a shift."""
    if isinstance(event.law, Weibull):
        return bool(event.group or event.law.shift)
    return isinstance(event.law, Exponential) and bool(event.group)


def _before_the_factor(chance: float, rate_factor: float) -> float:
    """The table raises every reliability to the power of the rate factor, and this `chance` has that in it already."""
    if rate_factor == 1 or chance in (0, 1):
        return chance
    return -math.expm1(math.log1p(-chance) / rate_factor)


def _life(law: Exponential | Weibull) -> LawCells:
    if isinstance(law, Exponential):
        return {"failure_rate": law.per_hour}
    return {WEIBULL_SCALE: law.scale, WEIBULL_SHAPE: law.shape}


def _hazard(law: Exponential | Weibull, hours: float) -> float:
    if isinstance(law, Exponential):
        return law.per_hour * hours
    with np.errstate(over="ignore"):
        return float(np.float64(max(hours - law.shift, 0) / law.scale) ** law.shape)


def depends_on_the_mission(event: BasicEvent) -> bool:
    return isinstance(event.law, Exponential | Weibull) and event.law.hours is None


def own_time_of(event: BasicEvent) -> float | None:
    """In hours, if its law has one."""
    return event.law.hours if isinstance(event.law, Exponential | Weibull) else None
