"""The terms of constraints that span several stages, for many designs at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relmilp.common.arrays import Flags, Floats
from relmilp.model.coupling import Count, Coupling
from relmilp.model.formulas.intervals import Interval
from relmilp.model.question import Question
from relmilp.model.resource import Resource
from relmilp.search.options.option_table import Options


class _Term(NamedTuple):
    row: int  # its sense's place among the question's
    sign: int
    resource: Resource
    coupling: Coupling


@dataclass(frozen=True)
class Terms:
    """Results have a row for each of the question's senses, and a column for each design."""

    options: Options
    signed_resource_count: int
    terms: tuple[_Term, ...]

    @staticmethod
    def of(options: Options, question: Question, among: Flags) -> "Terms":
        """The terms whose stages are among these. A term's stages are always tied into one group."""
        terms = (
            _Term(row, sign, options.resources[name], coupling)
            for row, (name, sign) in enumerate(question.signed_resources)
            for coupling in options.resources[name].ties
            if among[coupling.stages[0]]
        )
        return Terms(options, len(question.signed_resources), tuple(terms))

    def where(self, holds_of_stages: Callable[[Sequence[int]], bool]) -> "Terms":
        return replace(self, terms=tuple(term for term in self.terms if holds_of_stages(term.coupling.stages)))

    @cached_property
    def rows(self) -> Flags:
        """The senses that have a term."""
        return np.isin(np.arange(self.signed_resource_count), [term.row for term in self.terms])

    @property
    def counts(self) -> list[Count]:
        return list(dict.fromkeys(count for term in self.terms for count in term.coupling.counts))

    def least(self, settled: dict[Count, Floats], size: int) -> Floats:
        """With these counts in some stages, and any of their options in the others."""
        return self.least_within({count: (values, values) for count, values in settled.items()}, size)

    def least_within(self, ranges: dict[Count, Interval], size: int) -> Floats:
        least = np.zeros((self.signed_resource_count, size))
        for term in self.terms:
            least[term.row] += np.maximum(term.coupling.least(term.sign, self.options.unit_ranges, ranges), -1e300)
        return least

    def values(self, settled: dict[Count, Floats], size: int) -> Floats:
        total = np.zeros((self.signed_resource_count, size))
        for term in self.terms:
            values = term.coupling.values(settled.__getitem__)
            if (undefined := np.flatnonzero(~np.isfinite(values))).size:
                raise term.resource.undefined_coupling({c: int(settled[c][undefined[0]]) for c in term.coupling.counts})
            total[term.row] += term.sign * values
        return total
