"""Exact totals for partial designs that grow one stage at a time."""

from decimal import localcontext

import numpy as np

from relmilp.common.arrays import Decimals, Flags, Floats, Ints
from relmilp.model.formulas.evaluation import WORKING
from relmilp.model.question import Question, SignedResource
from relmilp.search.options.capacities import fits_exactly
from relmilp.search.options.option_table import OptionTable


class ExactTotals:
    """Keeps exact decimal totals of states signed resources for the states of a dynamic programme.

    Each new state is a parent state plus an option of the table. With totals in decimals, designs that tie within
    rounding are compared, and merged, like any others.
    """

    def __init__(
        self, table: OptionTable, question: Question, signed_resources: list[SignedResource], settled: Ints
    ) -> None:
        self._table = table
        self._question = question
        self.signed_resources = signed_resources
        self._rough = self._use(settled).sum(axis=1, keepdims=True)
        with localcontext(WORKING):
            self._exact = [np.array([table.exact_use(name, settled).sum()], np.object_) for name, _ in signed_resources]

    def criteria(self, parents: Ints, options: Ints) -> Floats:
        """Return, for each signed resource (a row), numbers in the same order as the new states' exact totals."""
        totals: Floats = self._rough[:, parents] + self._use(options)
        for row, signed_resource in enumerate(self.signed_resources):

            def exact_of(states: Ints, row: int = row, sign: int = signed_resource[1]) -> Decimals:
                return self._exact_totals(row, parents[states], options[states], sign)

            totals[row] = self._table.rounding(signed_resource).in_exact_order(totals[row], exact_of)
        return totals

    def fit(self, parents: Ints, options: Ints) -> Flags:
        """Flag the complete designs, each a parent state plus an option, that meet the limits exactly."""
        fit = np.ones(len(parents), np.bool_)
        for row, totals in enumerate(self._rough[:, parents] + self._use(options)):

            def exact_of(states: Ints, row: int = row) -> Decimals:
                return self._exact_totals(row, parents[states], options[states])

            fit &= fits_exactly(self._table, self._question, self.signed_resources[row], totals, exact_of)
        return fit

    def advance(self, parents: Ints, options: Ints) -> None:
        """Move on one stage: these new states become the parents of the next."""
        self._rough = self._rough[:, parents] + self._use(options)
        self._exact = [self._exact_totals(row, parents, options) for row in range(len(self.signed_resources))]

    def _use(self, options: Ints) -> Floats:
        use = [sign * self._table.use[name][options] for name, sign in self.signed_resources]
        return np.array(use).reshape(len(self.signed_resources), len(options))

    def _exact_totals(self, row: int, parents: Ints, options: Ints, sign: int = 1) -> Decimals:
        with localcontext(WORKING):
            totals: Decimals = self._exact[row][parents] + self._table.exact_use(self.signed_resources[row][0], options)
            return totals if sign > 0 else -totals
