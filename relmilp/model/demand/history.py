"""A history of demand: its periods, the use of each part in each, and the demand that is estimated from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.common.formatting import counted
from relmilp.model.demand.forecast import Forecast
from relmilp.notation.dates import Days

# Day 0 of NumPy's calendar is a Thursday, and a week starts on Monday.
_DAYS_SINCE_MONDAY = 3
#: The largest history, in parts times periods.
MOST_CELLS = 30_000_000
LARGEST_RATIO = 100_000
#: A plan can be checked on this many periods in all, with this many orders in those that are replayed.
FEWEST_PERIODS = 12
FEWEST_ORDERS = 30
# In the plain estimate a part that was never used is taken to have used this much, as by Jeffreys's prior.
_USE_OF_AN_UNUSED_PART = 0.5


@dataclass(frozen=True)
class Period:
    """A kind of calendar period, such as a week or a quarter, that is `months` long or else `days` long.

    Periods are numbered from the start of 1970.
    """

    name: str
    #: Its nominal length.
    hours: float
    months: int = 0
    days: int = 0

    def numbers_of(self, dates: Days) -> Ints:
        """The number of the period that each date falls in, counted from the start of 1970."""
        if self.months:
            return dates.astype("datetime64[M]").astype(np.int64) // self.months
        return (dates.astype(np.int64) + _DAYS_SINCE_MONDAY) // self.days

    def first_day(self, number: int) -> np.datetime64:
        """The date on which the period with this number starts."""
        if self.months:
            return np.datetime64(f"{np.datetime64(int(number) * self.months, 'M')}-01")
        return np.datetime64(int(number) * self.days - _DAYS_SINCE_MONDAY, "D")

    def label(self, number: int) -> str:
        """A name for the period with this number: "2024-03" for a month or longer, and else its first day."""
        day = str(self.first_day(number))
        return day[:7] if self.months else day


#: Shortest first.
PERIODS = {
    period.name: period
    for period in (
        Period("day", 24, days=1),
        Period("week", 168, days=7),
        Period("month", 730, months=1),
        Period("quarter", 2190, months=3),
        Period("year", 8760, months=12),
    )
}


@dataclass(frozen=True, eq=False)
class DemandHistory:
    """How many units of each part were used in each past period."""

    #: A row for each stage, and a column for each period, oldest first. Never below 0.
    used: Floats
    period: Period
    labels: list[str]
    #: For the user: where it was read from.
    source: str
    #: For each row of the parts table, its stage. The rows of a pool have the same one.
    stage_of_row: Ints
    #: False for the plain estimate.
    is_calibrated: bool

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def forecast(self) -> Forecast | None:
        """The calibrated estimate of demand. None if the plain one was asked for."""
        return Forecast.of(self.used, self.period.hours) if self.is_calibrated else None

    @property
    def rate(self) -> Floats:
        """Each stage's estimated demand per hour."""
        if self.forecast:
            return self.forecast.mean / self.period.hours
        total = self.used.sum(axis=1)
        return np.where(total > 0, total, _USE_OF_AN_UNUSED_PART) / (len(self) * self.period.hours)

    @property
    def past_rate(self) -> Floats:
        """Each stage's mean use per hour, over the whole history."""
        return np.asarray(self.used.mean(axis=1) / self.period.hours)

    @cached_property
    def plain_ratio(self) -> Floats:
        """Each stage's sample variance of use per period over its mean, and at least 1."""
        mean = self.used.mean(axis=1)
        variance = self.used.var(axis=1, ddof=1) if len(self) > 1 else mean
        return np.asarray(np.maximum(np.divide(variance, mean, np.ones(len(mean)), where=mean > 0), 1))

    @property
    def ratio(self) -> Floats:
        """Each stage's estimated variance-to-mean ratio of use per period, and at least 1."""
        return np.maximum(self.forecast.variance_to_mean, 1) if self.forecast else self.plain_ratio

    def first(self, periods: int) -> "DemandHistory":
        """The history cut to its first `periods`. Its estimate knows nothing of the later ones."""
        return replace(self, used=self.used[:, :periods], labels=self.labels[:periods])

    @property
    def usual_hold_out(self) -> int:
        """How many of the last periods a backtest replays by default: a third of them."""
        return len(self) // 3

    def can_check_a_plan(self, hold_out: int) -> bool:
        """Whether the history is long enough for a backtest, and has enough orders in its last `hold_out` periods."""
        orders = int(np.count_nonzero(self.used[:, len(self) - hold_out :]))
        return len(self) >= FEWEST_PERIODS and orders >= FEWEST_ORDERS

    def span(self, start: int = 0, stop: int | None = None) -> str:
        """The periods from `start` to `stop` in words, such as "24 months (JAN24 to DEC25)"."""
        labels = self.labels[start:stop]
        ends = labels[0] if len(labels) == 1 else f"{labels[0]} to {labels[-1]}"
        return f"{counted(len(labels), self.period.name)} ({ends})"
