"""What a design is judged by. Searches see only a sum of the stages' losses; the measure says what it means."""

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    name: str
    #: From the sum of the losses: the figure that users ask for, and how far that is from perfect.
    value: Callable[[float], float]
    shortfall: Callable[[float], float]


def _reliability(hazard: float) -> float:
    return math.exp(-hazard)


def _unreliability(hazard: float) -> float:
    return -math.expm1(-hazard)


#: The chance of getting through the mission. Its loss is the hazard.
MISSION_RELIABILITY = Measure("reliability", _reliability, _unreliability)
