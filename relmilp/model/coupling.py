"""The terms of a constraint that are not an amount for each row: those that span stages, or count a single part."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.model.formulas.evaluation import on_floats
from relmilp.model.formulas.formula import Node
from relmilp.model.formulas.intervals import Interval, on_intervals


@dataclass(frozen=True)
class Count:
    """A count in a constraint's formula, for one stage: n['pump'], n['pump', 'rotary'] or uses['pump', 'rotary']."""

    #: The count as it is written, which is also its name in the formula.
    text: str
    stage: int
    #: The rows of the part that is counted. None counts all the stage's rows.
    rows: tuple[int, ...] | None = None
    #: Whether it is 1 for any number of units above 0.
    is_presence: bool = False

    @property
    def counts_all_units(self) -> bool:
        """Whether this counts all the units of its stage, as n['pump'] does."""
        return self.rows is None and not self.is_presence

    def among(self, rows: Ints, units: Ints) -> Ints:
        """The count's value in each option of its stage. An option's rows and their units lie along the last axis."""
        counted = (units if self.rows is None else units * np.isin(rows, self.rows)).sum(axis=-1)
        return np.asarray(np.minimum(counted, 1) if self.is_presence else counted)

    def range_within(self, units: Interval) -> Interval:
        """The least and the most that the count can be, when the stage's units lie in this range."""
        fewest, most = units if self.rows is None else (0 * units[0], units[1])
        return (np.minimum(fewest, 1), np.minimum(most, 1)) if self.is_presence else (fewest, most)


@dataclass(frozen=True)
class Coupling:
    """One term of a constraint: a formula, and the counts of units that it depends on."""

    formula: Node
    counts: tuple[Count, ...]

    @cached_property
    def stages(self) -> tuple[int, ...]:
        """The stages whose units the term depends on, in order."""
        return tuple(sorted({count.stage for count in self.counts}))

    def values(self, value_of: Callable[[Count], Floats | Ints]) -> Floats:
        """The term's values in floats, where `value_of` gives the values of each of its counts."""
        return on_floats(self.formula, {count.text: value_of(count).astype(np.float64) for count in self.counts})

    def least(self, sign: int, units: Mapping[int, Interval], known: Mapping[Count, Interval] | None = None) -> Floats:
        """A lower bound on sign * the term, when each stage's units lie in its range in `units`.

        `known` has tighter ranges for some of the counts.
        """
        known = known or {}
        ranges = {count.text: known.get(count) or count.range_within(units[count.stage]) for count in self.counts}
        low, high = on_intervals(self.formula, ranges)
        return low if sign > 0 else -high
