"""The measures that a system can be judged by: reliability, availability, fill rate, no-shortage chance and backorders.

Each is turned into a *loss*, which adds up over the stages of a series and of which less is better. For reliability the
loss is the cumulative hazard, -ln R. The searches see nothing but losses.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, TypeVar

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.formatting import nines, percentage, rounded_up
from relmilp.common.hazards import CERTAIN_FAILURE, as_hazard

Loss = TypeVar("Loss", float, Floats)


@dataclass(frozen=True, kw_only=True)
class Measure(ABC):
    """A measure of a system, such as reliability or fill rate: its names, and how its value follows from a loss.

    A subclass has the arithmetic, and an instance the words. The *value* is the figure that users ask for, such as a
    reliability of 0.999. The *shortfall* is its distance from perfect, 0.001, which keeps its digits when it is tiny.
    """

    name: str
    #: The words for it and for its shortfall in a sentence, and for its shortfall in a column's header.
    noun: str
    shortfall_noun: str
    shortfall_header: str
    definition: str
    #: What a shortfall of 1 is, to complete "the price of ...".
    whole_shortfall: str = "a shortfall of 1"
    #: Shown beside every value, where two measures are often confused.
    formula: str = ""
    #: An average over a long time, for which a failed unit is repaired or replaced. If not, it is about a mission.
    is_long_run: bool
    #: Whether it is mission reliability itself, which has keys of its own in results: "reliability", "unreliability".
    is_reliability: bool = False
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

    def __reduce__(self) -> tuple[object, ...]:
        # Measures are told apart with `is`, so a pickle or a copy must give the same object back.
        return _named, (self.name,)

    @abstractmethod
    def value(self, loss: Loss) -> Loss:
        """The value of a system with this loss. Takes a float or an array, and returns the same."""

    @abstractmethod
    def shortfall(self, loss: Loss) -> Loss:
        """The shortfall of a system with this loss. Takes a float or an array, and never falls as the loss grows."""

    @abstractmethod
    def loss_at(self, shortfall: Loss) -> Loss:
        """The loss at which a system has this shortfall. Infinite for a shortfall that every design meets."""

    @abstractmethod
    def loss_of(self, value: Floats, complement: Floats) -> Floats:
        """The largest loss that still meets each target value.

        Args:
            value: the targets.
            complement: 1 - value, taken before any of the user's digits were lost.
        """

    def slope(self, loss: float) -> float:
        """The derivative of the shortfall with respect to the loss.

        It must never rise, because the search with a penalty on the shortfall relies on concavity.
        """
        return 1.0

    def miss(self, allowed: float, loss: float) -> float:
        """By how much the value at `loss` falls short of the value at the `allowed` loss."""
        return loss - allowed

    def formula_for(self, batches: bool) -> str:
        """The formula to show beside a value. It is "" for a fill rate with `batches`, where it does not hold."""
        return "" if batches and self.weighs_by_demand else self.formula

    def label(self, batches: bool) -> str:
        """The measure's name for a heading, with its formula if it has one: "fill rate, P(X <= s - 1)"."""
        formula = self.formula_for(batches)
        return f"{self.noun}, {formula}" if formula else self.noun

    @property
    def period(self) -> str:
        """The period over which failures are counted, in words: "a year" or "in the mission"."""
        return "a year" if self.is_long_run else "in the mission"

    @property
    def level_noun(self) -> str:
        """The word for the level that a design reaches: the measure's noun, or "confidence" for a reliability."""
        return "confidence" if self.is_reliability else self.noun

    @property
    def best(self) -> str:
        """The words for the measure's optimum, such as "best fill rate" or "fewest backorders"."""
        return f"best {self.noun}" if self.is_a_share else f"fewest {self.noun}"

    def written(self, value: float, shortfall: float) -> str:
        """The value as text, with as many digits as its shortfall needs."""
        return nines(value, shortfall) if self.is_a_share else f"{value:.6g}"

    def rounded(self, value: float) -> str:
        """An observed value as text, such as "94.5%". It is short, since few of its digits are significant."""
        return f"{value:.1%}" if self.is_a_share else f"{value:,.2f}"

    def in_full(self, loss: float) -> str:
        """The value at this loss as text, with as many digits as its shortfall needs."""
        return self.written(self.value(loss), self.shortfall(loss))

    def in_brief(self, loss: float, digits: int = 2) -> str:
        """The value at this loss as short text for a sentence, such as "99.5%". It is never rounded to look better."""
        if self.is_a_share:
            return percentage(self.value(loss), self.shortfall(loss), digits)
        return f"{float(rounded_up(loss, digits)):,.12g} {self.noun}"


def _as_type_of(given: Loss, result: object) -> Loss:
    """`result` as an array if `given` is one, and else as a Python float, since NumPy's floats print differently."""
    return np.asarray(result) if isinstance(given, np.ndarray) else float(np.asarray(result))


class Product(Measure):
    """A measure whose stage values multiply, such as reliability. The loss is -ln of the value."""

    worst = CERTAIN_FAILURE
    shortfall_formula = "1 - exp(-({}))"

    def value(self, loss: Loss) -> Loss:
        return np.exp(-loss) if isinstance(loss, np.ndarray) else math.exp(-loss)

    def shortfall(self, loss: Loss) -> Loss:
        return -np.expm1(-loss) if isinstance(loss, np.ndarray) else -math.expm1(-loss)

    def loss_at(self, shortfall: Loss) -> Loss:
        with np.errstate(divide="ignore"):
            return _as_type_of(shortfall, -np.log1p(-np.minimum(shortfall, 1)))

    def loss_of(self, value: Floats, complement: Floats) -> Floats:
        return as_hazard(complement, value)

    def slope(self, loss: float) -> float:
        return math.exp(-loss)

    def miss(self, allowed: float, loss: float) -> float:
        return math.exp(-allowed) * -math.expm1(allowed - loss)


class ShareOfDemand(Measure):
    """A measure that is the demand-weighted mean of the stage values, such as fill rate. The loss is 1 - the value."""

    weighs_by_demand = True

    def value(self, loss: Loss) -> Loss:
        return 1 - self.shortfall(loss)

    def shortfall(self, loss: Loss) -> Loss:
        # The weights may add up to a hair over 1.
        return _as_type_of(loss, np.minimum(loss, 1))

    def loss_at(self, shortfall: Loss) -> Loss:
        return _as_type_of(shortfall, np.where(shortfall < 1, shortfall, np.inf))

    def loss_of(self, value: Floats, complement: Floats) -> Floats:
        return complement


class Total(Measure):
    """A measure whose stage values add up, and of which less is better, such as backorders. The loss is the value."""

    is_a_share = False

    def value(self, loss: Loss) -> Loss:
        return loss

    def shortfall(self, loss: Loss) -> Loss:
        return loss

    def loss_at(self, shortfall: Loss) -> Loss:
        return shortfall

    def loss_of(self, value: Floats, complement: Floats) -> Floats:
        return value


MISSION_RELIABILITY = Product(
    name="reliability",
    noun="reliability",
    shortfall_noun="failure probability",
    shortfall_header="unreliability",
    definition="the chance of getting through the mission, with no repair or resupply",
    whole_shortfall="a lost mission",
    is_long_run=False,
    is_reliability=True,
    suits_networks=True,
)
AVAILABILITY = Product(
    name="availability",
    noun="availability",
    shortfall_noun="unavailability",
    shortfall_header="unavailability",
    definition="the share of the time that a system is up",
    whole_shortfall="being down all the time",
    is_long_run=True,
    suits_networks=True,
    counts_downtime=True,
)
FILL_RATE = ShareOfDemand(
    name="fill-rate",
    noun="fill rate",
    shortfall_noun="share of demands that wait",
    shortfall_header="waiting share",
    formula="P(X <= s - 1)",
    definition="the share of demands met from the shelf, with s spares and X units away",
    whole_shortfall="every demand waiting",
    is_long_run=True,
)
NO_SHORTAGE = Product(
    name="no-shortage",
    noun="no-shortage chance",
    shortfall_noun="chance of a shortage",
    shortfall_header="shortage chance",
    formula="P(X <= s)",
    definition="the chance that no part is owed at a random moment, with s spares and X units away",
    whole_shortfall="being short all the time",
    is_long_run=True,
)
BACKORDERS = Total(
    name="backorders",
    noun="backorders",
    shortfall_noun="backorders",
    shortfall_header="backorders",
    definition="the mean number of units that are owed",
    whole_shortfall="one unit owed all the time",
    is_long_run=True,
)

MEASURES: dict[str, Measure] = {
    measure.name: measure for measure in (MISSION_RELIABILITY, AVAILABILITY, FILL_RATE, NO_SHORTAGE, BACKORDERS)
}


def _named(name: str) -> Measure:
    return MEASURES[name]
