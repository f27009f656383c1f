"""The periods that a history is counted in."""

from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.notation.dates import Days

# Day 0 of NumPy's calendar is a Thursday, and a week starts on Monday.
_DAYS_SINCE_MONDAY = 3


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
