"""The parts with their stage models: what any number of units of any row adds to the system's loss."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.diagnostics import spelt
from relmilp.common.hazards import CERTAIN_FAILURE, of_copies
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import StageModel

# Failures of one unit in the mission that suggest a wrong unit: where none is replaced, and anywhere.
DOZENS_OF_FAILURES = 20
ABSURDLY_MANY_FAILURES = 5000


@dataclass(frozen=True, eq=False, kw_only=True)
class Parts(PartData):
    """The parts, each with its stage model. The methods take rows and numbers of units, and ask each row's model."""

    #: The models in use, and each row's index among them.
    models: tuple[StageModel, ...]
    model_of_row: Ints

    def where_model(self, holds: Callable[[StageModel], bool]) -> Flags:
        """The rows of whose model this holds."""
        return np.array([holds(model) for model in self.models])[self.model_of_row]

    @cached_property
    def is_monotone(self) -> Flags:
        return self.where_model(lambda model: model.is_monotone)

    @cached_property
    def paid_offset(self) -> Ints:
        """With n units, one copy of the stage pays for n and this many more."""
        return self.scheduled - self.stock - self.quantity * self.counts_only_spares

    @cached_property
    def weight(self) -> Floats:
        """What the stage's own loss counts for in the system's."""
        if not self.measure.weighs_by_demand:
            return np.ones(len(self))
        return np.asarray(self.demand / (self.demand[self.names.lead_rows].sum() or 1))

    @cached_property
    def max_loss(self) -> Floats:
        """A stage with no demand meets any target."""
        return np.where(self.weight > 0, self.max_own_loss, np.inf) * np.where(self.weight > 0, self.weight, 1)

    def own_losses(self, stage_losses: Floats) -> Floats:
        """What each stage comes to by itself."""
        weight = self.weight[self.names.lead_rows]
        return np.divide(stage_losses, weight, np.zeros(self.stage_count), where=weight > 0)

    @cached_property
    def stage_max_loss(self) -> Floats:
        return self.max_loss[self.names.lead_rows]

    @cached_property
    def has_stage_targets(self) -> bool:
        return bool(np.isfinite(self.max_own_loss).any())

    @property
    def has_site_targets(self) -> bool:
        return self.sites is not None and self.sites.has_targets

    def _in_the_system(self, rows: Ints, losses: Floats) -> Floats:
        """The whole fleet must get through a mission. A long-run average is the same for each of its systems."""
        if self.measure.weighs_by_demand:
            return losses * self.weight[rows]
        if self.fleet == 1 or self.measure.is_long_run:
            return losses
        return of_copies(losses, self.copies[rows], self.measure.worst)

    def loss(self, rows: Ints, n: Ints) -> Floats:
        """What a stage with n units of the row adds to the loss. Infinite where that is no option."""
        can_work = (n >= self.quantity[rows]) | self.is_fixed[rows]
        if can_work.all():
            return self._in_the_system(
                rows, self._by_model(rows, lambda model, own: model.loss(self, rows[own], n[own]))
            )
        losses = np.full(len(rows), CERTAIN_FAILURE)
        losses[can_work] = self.loss(rows[can_work], n[can_work])
        return losses

    def loss_floor(self, rows: Ints, n: Ints) -> Floats:
        """A loss that no stage with more than n units of the row gets below."""
        return self._in_the_system(rows, self._by_model(rows, lambda model, own: model.floor(self, rows[own], n[own])))

    @cached_property
    def next_size(self) -> Ints:
        rows = np.arange(len(self))
        return self._by_model(rows, lambda model, own: model.next_size(self, rows[own])).astype(np.int64)

    def is_on_offer(self, rows: Ints, n: Ints) -> Flags:
        """False for a size that a row skips, such as a stock of less than one lot."""
        return (n <= self.lowest[rows]) | (n >= self.next_size[rows])

    def unit_hazard(self, rows: Ints) -> Floats:
        return self._by_model(rows, lambda model, own: model.unit_hazard(self, rows[own]))

    def has_a_best_size(self, rows: Ints) -> Flags:
        return self._by_model(rows, lambda model, own: model.has_a_best_size(self, rows[own])).astype(np.bool_)

    def expected_failures(self, rows: Ints) -> Floats:
        return self.fleet * self._by_model(rows, lambda model, own: model.expected_failures(self, rows[own]))

    @cached_property
    def counts_only_spares(self) -> Flags:
        rows = np.arange(len(self))
        return self._by_model(rows, lambda model, own: model.counts_only_spares(self, rows[own])).astype(np.bool_)

    def _by_model(self, rows: Ints, ask: Callable[[StageModel, Flags | slice], Floats | Flags | Ints]) -> Floats:
        """Each model is asked about its own among these rows."""
        if len(self.models) == 1:
            return np.asarray(ask(self.models[0], slice(None)), np.float64)
        answers = np.empty(len(rows))
        model_of_row = self.model_of_row[rows]
        for index, model in enumerate(self.models):
            if (own := model_of_row == index).any():
                answers[own] = ask(model, own)
        return answers

    def hint_about_rates(self) -> str:
        """A rate in the wrong unit shows as an absurd number of failures."""
        failure = self.failure
        most = np.where(
            self.where_model(lambda model: model.replaces_units), ABSURDLY_MANY_FAILURES, DOZENS_OF_FAILURES
        )
        rows = np.flatnonzero((failure.exposure > most) & (failure.given["mtbf"] | failure.given["failure_rate"]))
        if not rows.size:
            return ""
        return (
            f"{self.place(rows[0])} expects {failure.exposure[rows[0]]:,.0f} failures of each unit "
            f"{self.measure.period}. If its MTBF is not in hours, or its rate not per hour, give the unit "
            f"({spelt(units={'mtbf': 'd'})}, say)."
        )
