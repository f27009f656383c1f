"""The parts table as checked arrays, one element for each row. This is all that a stage model is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, Words
from relmilp.model.demand.forecast import Forecast
from relmilp.model.measures import Measure
from relmilp.model.names import Names
from relmilp.model.sites import Sites

#: Under a long-run measure, failures are counted over a year in place of a mission.
HOURS_A_YEAR = 8760.0
Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class FailureData:
    """How often one unit of each row fails."""

    #: The rate times the time, λt. From a reliability r it is -ln r; with a life, the time in mean lives.
    exposure: Floats
    #: The row's own mission, or the problem's; NaN with neither.
    mission_hours: Floats
    #: The mission hours times the duty cycle.
    running_hours: Floats
    #: The running hours times the K-factor and the rate factor.
    stressed_hours: Floats
    #: The failures seen in the field; NaN where the rate is given.
    observed_failures: Floats
    #: For each column of failure data, the rows that use it.
    given: dict[str, Flags]
    #: The rows that skip_unrated takes never to fail.
    unrated: Flags
    rate_factor: float
    #: What each hour of a unit's age counts for.
    age_factor: float

    @property
    def rate(self) -> Floats:
        """Each row's failure rate per stressed hour, for a stage model that needs the rate apart from the time."""
        return self.exposure / self.stressed_hours


@dataclass(frozen=True, eq=False, kw_only=True)
class PartData:
    """The parts table as checked arrays, with one element for each part. Rows that share a stage are alternatives."""

    #: The file, and each row's number in it, for messages.
    source: str
    row_numbers: Ints
    names: Names
    measure: Measure
    fleet: int
    #: Whether lumpy demand comes in batches.
    batches: bool
    redundancy: Words
    #: The units that must work in one system: the k of k-out-of-n.
    quantity: Ints
    #: The fewest and the most units that the user allows. The most may be infinite.
    lowest: Ints
    highest: Floats
    #: A fixed option gives the figures of a whole stage of one size, so its lowest and highest are equal.
    is_fixed: Flags
    #: False for a fixed option that the user's bounds exclude.
    allowed: Flags
    #: Whether the row's units may be mixed with those of its stage's other rows.
    mixes: Flags
    #: Whether one stock serves the whole fleet. If not, each system has its own copy of the stage.
    shares_stock: Flags
    failure: FailureData
    #: For each of the stage models' own columns: the rows that fill it, and its values.
    given: Mapping[str, Flags]
    values: Mapping[str, Floats]
    #: For the columns that are fractions, 1 minus the value, with none of its digits lost.
    complements: Mapping[str, Floats]
    #: For each row whose reliability or unreliability is a Python function: which of the two, and the function.
    functions: Mapping[int, tuple[str, Callable[[int], float]]]
    #: Replacements at the life limit, for all the systems that the stage serves.
    scheduled: Ints
    #: Spares that are already owned.
    stock: Ints
    #: The largest loss that meets the stage's own target; infinite if it has none.
    max_own_loss: Floats
    #: The demand of each stage, if it is the calibrated estimate from a history.
    forecast: Forecast | None = None
    #: Where the stock is held, if that is more than one place.
    sites: Sites | None = None
    #: Where rows are pooled: the parts as they were listed, and the row that each has here.
    before_pooling: tuple["PartData", Ints] | None = None

    def __len__(self) -> int:
        return len(self.quantity)

    @property
    def stage(self) -> Ints:
        """The number of the stage that each row belongs to."""
        return self.names.stage_of_row

    @property
    def stage_count(self) -> int:
        """The number of stages in the system."""
        return len(self.names.stages)

    @cached_property
    def copies(self) -> Ints:
        """For each row, how many copies of its stage the fleet has: 1 if the stock is shared, else one a system."""
        return np.where(self.shares_stock, 1, self.fleet)

    @cached_property
    def sockets(self) -> Ints:
        """For each row, the units that must work in all the systems that one copy of its stage serves."""
        return self.quantity * np.where(self.shares_stock, self.fleet, 1)

    @cached_property
    def demand(self) -> Floats:
        """For each row, the expected failures in all its `sockets`, over the mission or over a year."""
        return self.sockets * self.failure.exposure

    def place(self, row: int) -> str:
        """Where a row is, for a message: its file, its row number and its stage."""
        return f'{self.source}, row {self.row_numbers[row]} (stage "{self.names.stages[self.stage[row]]}")'


def cached_for_the_table(compute: Callable[[PartData], Value]) -> Callable[[PartData], Value]:
    """Decorate a function of the parts, so that it runs once for each parts table. It must not use their bounds.

    A search copies the parts to change their bounds. The copies share their failure data, so that is the cache's key.
    """
    known: WeakKeyDictionary[FailureData, Value] = WeakKeyDictionary()

    @wraps(compute)
    def cached(parts: PartData) -> Value:
        if parts.failure not in known:
            known[parts.failure] = compute(parts)
        return known[parts.failure]

    return cached
