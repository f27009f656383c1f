"""What a design is judged by. Searches see only a sum of the stages' losses; the measure says what it means.

They call that sum the hazard, which is what it is under mission reliability.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, TypeVar

import numpy as np

from relmilp.arrays import Floats
from relmilp.figures import nines, percentage
from relmilp.hazards import CERTAIN_FAILURE, as_hazard

Loss = TypeVar("Loss", float, Floats)


@dataclass(frozen=True, kw_only=True)
class Measure(ABC):
    """A subclass has the arithmetic, and an instance the words. `value` and `shortfall` take a loss, or an array."""

    name: str
    #: What it is, in a sentence; what its shortfall is; and that as a column's header.
    noun: str
    shortfall_noun: str
    shortfall_header: str
    definition: str
    #: Shown beside every value, where two measures are often confused.
    formula: str = ""
    #: An average over a long time, for which a failed unit is repaired or replaced. If not, it is about a mission.
    is_long_run: bool = True
    #: Whether a stage's value is the chance that it works, so that stages can form a network.
    suits_networks: bool = False
    #: Whether its shortfall is the share of the time that the system is down.
    counts_downtime: bool = False

    #: No design is worse than one with this loss, however many stages add to it.
    worst: ClassVar[float] = math.inf
    #: Whether the value lies between 0 and 1, and more is better. If not, it is the shortfall itself.
    is_a_share: ClassVar[bool] = True
    #: Whether each stage's own loss counts by its share of the demand.
    weighs_by_demand: ClassVar[bool] = False
    #: The shortfall, with {} for the loss.
    shortfall_formula: ClassVar[str] = "{}"

    @abstractmethod
    def value(self, loss: Loss) -> Loss:
        """The figure that users ask for."""

    @abstractmethod
    def shortfall(self, loss: Loss) -> Loss:
        """How far that is from perfect."""

    @abstractmethod
    def loss_at(self, shortfall: Loss) -> Loss:
        """Infinite for a shortfall that every design meets."""

    @abstractmethod
    def loss_of(self, value: Floats, complement: Floats) -> Floats:
        """For targets. `complement` is 1 - value, taken before any of the user's digits were lost."""

    def miss(self, allowed: float, loss: float) -> float:
        """By how much the value falls short of a target."""
        return loss - allowed

    @property
    def label(self) -> str:
        return f"{self.noun}, {self.formula}" if self.formula else self.noun

    @property
    def period(self) -> str:
        """Over which failures are counted."""
        return "a year" if self.is_long_run else "in the mission"

    @property
    def best(self) -> str:
        return f"best {self.noun}" if self.is_a_share else f"fewest {self.noun}"

    def written(self, value: float, shortfall: float) -> str:
        return nines(value, shortfall) if self.is_a_share else f"{value:.6g}"

    def in_full(self, loss: float) -> str:
        return self.written(self.value(loss), self.shortfall(loss))

    def in_brief(self, loss: float) -> str:
        """For a sentence."""
        return percentage(self.value(loss), self.shortfall(loss)) if self.is_a_share else f"{loss:.3g} {self.noun}"


def _like(given: Loss, result: object) -> Loss:
    """NumPy turns a float into a type of its own, which prints differently."""
    return np.asarray(result) if isinstance(given, np.ndarray) else float(np.asarray(result))


class Product(Measure):
    """The stages' values multiply, so a loss is -ln of one."""

    worst = CERTAIN_FAILURE
    shortfall_formula = "1 - exp(-({}))"

    def value(self, loss: Loss) -> Loss:
        return np.exp(-loss) if isinstance(loss, np.ndarray) else math.exp(-loss)

    def shortfall(self, loss: Loss) -> Loss:
        return -np.expm1(-loss) if isinstance(loss, np.ndarray) else -math.expm1(-loss)

    def loss_at(self, shortfall: Loss) -> Loss:
        with np.errstate(divide="ignore"):
            return _like(shortfall, -np.log1p(-np.minimum(shortfall, 1)))

    def loss_of(self, value: Floats, complement: Floats) -> Floats:
        return as_hazard(complement, value)

    def miss(self, allowed: float, loss: float) -> float:
        return math.exp(-allowed) * -math.expm1(allowed - loss)


class ShareOfDemand(Measure):
    """The mean of the stages' values, weighted by demand. A loss is a share of all the demand."""

    weighs_by_demand = True

    def value(self, loss: Loss) -> Loss:
        return 1 - self.shortfall(loss)

    def shortfall(self, loss: Loss) -> Loss:
        # The weights may add up to a hair over 1.
        return _like(loss, np.minimum(loss, 1))

    def loss_at(self, shortfall: Loss) -> Loss:
        return _like(shortfall, np.where(shortfall < 1, shortfall, np.inf))

    def loss_of(self, value: Floats, complement: Floats) -> Floats:
        return complement


class Total(Measure):
    """The stages' values add up, and less is better."""

    is_a_share = False

    def value(self, loss: Loss) -> Loss:
        return loss

    def shortfall(self, loss: Loss) -> Loss:
        return loss

    def loss_at(self, shortfall: Loss) -> Loss:
        return shortfall

    def loss_of(self, value: Floats, complement: Floats) -> Floats:
        return value
