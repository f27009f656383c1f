"""The terms of a constraint that no per-row amount can stand for: those across stages, and those on single parts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.model.formulas.floats import on_floats
from relmilp.model.formulas.formula import Node
from relmilp.model.formulas.intervals import Interval, on_intervals


@dataclass(frozen=True)
class Count:
    """What a constraint counts in one stage: n['pump'], n['pump', 'rotary'] or uses['pump', 'rotary']."""

    #: As it is written, which is also its name in the formula.
    text: str
    stage: int
    #: Those of the part; None for all of the stage's.
    rows: tuple[int, ...] | None = None
    #: Whether it is 1 for any number of units above 0.
    is_presence: bool = False

    @property
    def is_the_stages_units(self) -> bool:
        return self.rows is None and not self.is_presence

    def among(self, rows: Ints, units: Ints) -> Ints:
        """In builds of its stage, whose rows and their units lie along the last axis."""
        counted = (units if self.rows is None else units * np.isin(rows, self.rows)).sum(axis=-1)
        return np.asarray(np.minimum(counted, 1) if self.is_presence else counted)

    def range_within(self, units: Interval) -> Interval:
        """When the stage has this many units."""
        fewest, most = units if self.rows is None else (0 * units[0], units[1])
        return (np.minimum(fewest, 1), np.minimum(most, 1)) if self.is_presence else (fewest, most)


@dataclass(frozen=True)
class Coupling:
    formula: Node
    counts: tuple[Count, ...]

    @cached_property
    def stages(self) -> tuple[int, ...]:
        return tuple(sorted({count.stage for count in self.counts}))

    def values(self, value_of: Callable[[Count], Floats | Ints]) -> Floats:
        return on_floats(self.formula, {count.text: value_of(count).astype(np.float64) for count in self.counts})

    def least(self, sign: int, units: Mapping[int, Interval], known: Mapping[Count, Interval] | None = None) -> Floats:
        """A lower bound on sign * the term, with units in these ranges. Some counts may be `known` better."""
        ranges = {
            count.text: (known or {}).get(count) or count.range_within(units[count.stage]) for count in self.counts
        }
        low, high = on_intervals(self.formula, ranges)
        return low if sign > 0 else -high
