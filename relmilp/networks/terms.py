"""The terms of constraints that span several stages, for many designs at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relmilp.arrays import Flags, Floats
from relmilp.expressions.floats import on_floats
from relmilp.expressions.intervals import Interval
from relmilp.options.option_table import Options
from relmilp.system.question import Question
from relmilp.system.resource import Coupling, Resource


class _Term(NamedTuple):
    row: int  # its sense's place among the question's
    sign: int
    resource: Resource
    coupling: Coupling


@dataclass(frozen=True)
class Terms:
    """Results have a row for each of the question's senses, and a column for each design."""

    options: Options
    sense_count: int
    terms: tuple[_Term, ...]

    @staticmethod
    def of(options: Options, question: Question, among: Flags) -> "Terms":
        """The terms whose stages are among these. A term's stages are always tied into one group."""
        terms = (
            _Term(row, sign, options.resources[name], coupling)
            for row, (name, sign) in enumerate(question.senses)
            for coupling in options.resources[name].couplings
            if among[coupling.stages[0]]
        )
        return Terms(options, len(question.senses), tuple(terms))

    def where(self, holds_of_stages: Callable[[Sequence[int]], bool]) -> "Terms":
        return replace(self, terms=tuple(term for term in self.terms if holds_of_stages(term.coupling.stages)))

    @cached_property
    def rows(self) -> Flags:
        """The senses that have a term."""
        return np.isin(np.arange(self.sense_count), [term.row for term in self.terms])

    @property
    def stages(self) -> set[int]:
        return {stage for term in self.terms for stage in term.coupling.stages}

    def least(self, units: dict[int, Floats], size: int) -> Floats:
        """With these units in some stages, and any of their options in the others."""
        ranges = {s: (units[s], units[s]) if s in units else self.options.unit_ranges[s] for s in self.stages}
        return self.least_within(ranges, size)

    def least_within(self, ranges: dict[int, Interval], size: int) -> Floats:
        least = np.zeros((self.sense_count, size))
        for term in self.terms:
            least[term.row] += np.maximum(term.coupling.least(term.sign, ranges), -1e300)
        return least

    def values(self, units: dict[int, Floats], size: int) -> Floats:
        total = np.zeros((self.sense_count, size))
        for term in self.terms:
            stages = term.coupling.stages
            values = on_floats(term.coupling.formula, {str(stage): units[stage] for stage in stages})
            if (undefined := np.flatnonzero(~np.isfinite(values))).size:
                raise term.resource.undefined_coupling({stage: int(units[stage][undefined[0]]) for stage in stages})
            total[term.row] += term.sign * values
        return total
