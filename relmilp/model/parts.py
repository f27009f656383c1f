"""The parts with their stage models: what any number of units of any row adds to the system's loss."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.diagnostics import key_text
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
        """Which rows have a stage model for which `holds` is true."""
        return np.array([holds(model) for model in self.models])[self.model_of_row]

    @cached_property
    def is_monotone(self) -> Flags:
        """For each row, whether one more unit never makes its stage worse."""
        return self.where_model(lambda model: model.is_monotone)

    @cached_property
    def paid_offset(self) -> Ints:
        """For each row, what to add to a stage's units to get the units that one copy of the stage pays for."""
        return self.scheduled - self.stock - self.quantity * self.counts_only_spares

    @cached_property
    def weight(self) -> Floats:
        """For each row, the weight of its stage's loss in the system's: its share of the demand, or else 1."""
        if not self.measure.weighs_by_demand:
            return np.ones(len(self))
        return np.asarray(self.demand / (self.demand[self.names.lead_rows].sum() or 1))

    @cached_property
    def max_loss(self) -> Floats:
        """For each row, the largest weighted loss that meets its stage's target. Infinite if it has no demand."""
        return np.where(self.weight > 0, self.max_own_loss, np.inf) * np.where(self.weight > 0, self.weight, 1)

    def own_losses(self, stage_losses: Floats) -> Floats:
        """Each stage's loss as if it stood alone, with its weight in the system divided out."""
        weight = self.weight[self.names.lead_rows]
        return np.divide(stage_losses, weight, np.zeros(self.stage_count), where=weight > 0)

    @cached_property
    def stage_max_loss(self) -> Floats:
        """For each stage, the largest weighted loss that meets its own target."""
        return self.max_loss[self.names.lead_rows]

    @cached_property
    def has_stage_targets(self) -> bool:
        """Whether any stage has a target of its own."""
        return bool(np.isfinite(self.max_own_loss).any())

    @property
    def has_site_targets(self) -> bool:
        """Whether any site has an availability target of its own."""
        return self.sites is not None and self.sites.has_targets

    def _as_system_loss(self, rows: Ints, losses: Floats) -> Floats:
        """What these stage losses add to the system's loss, after weighting by demand or counting the fleet.

        The whole fleet must get through a mission, whereas a long-run average is the same for each of its systems.
        """
        if self.measure.weighs_by_demand:
            return losses * self.weight[rows]
        if self.fleet == 1 or self.measure.is_long_run:
            return losses
        return of_copies(losses, self.copies[rows], self.measure.worst)

    def loss(self, rows: Ints, n: Ints) -> Floats:
        """What a stage with n units of each row adds to the system's loss. Infinite where that size is not allowed."""
        can_work = (n >= self.quantity[rows]) | self.is_fixed[rows]
        if can_work.all():
            losses = self._by_model(rows, lambda model, subset: model.loss(self, rows[subset], n[subset]))
            return self._as_system_loss(rows, losses)
        losses = np.full(len(rows), CERTAIN_FAILURE)
        losses[can_work] = self.loss(rows[can_work], n[can_work])
        return losses

    def loss_floor(self, rows: Ints, n: Ints) -> Floats:
        """For each row, a lower bound on the loss of any stage with more than n of its units."""
        floors = self._by_model(rows, lambda model, subset: model.floor(self, rows[subset], n[subset]))
        return self._as_system_loss(rows, floors)

    @cached_property
    def next_size(self) -> Ints:
        """For each row, the next allowed number of units above its lowest, if it skips some sizes. Else 0."""
        rows = np.arange(len(self))
        return self._by_model(rows, lambda model, subset: model.next_size(self, rows[subset])).astype(np.int64)

    def is_on_offer(self, rows: Ints, n: Ints) -> Flags:
        """Whether each row can have n units. False for a size that it skips, such as a stock of less than one lot."""
        return (n <= self.lowest[rows]) | (n >= self.next_size[rows])

    def unit_hazard(self, rows: Ints) -> Floats:
        """For each row, -ln of the reliability of one unit. Only for rows that can be mixed."""
        return self._by_model(rows, lambda model, subset: model.unit_hazard(self, rows[subset]))

    def has_a_best_size(self, rows: Ints) -> Flags:
        """For each row, whether its loss stops improving at some number of units, so that it needs no limit."""
        return self._by_model(rows, lambda model, subset: model.has_a_best_size(self, rows[subset])).astype(np.bool_)

    def expected_failures(self, rows: Ints) -> Floats:
        """For each row, the expected failures in the whole fleet, over the mission or a year. NaN if unknown."""
        return self.fleet * self._by_model(rows, lambda model, subset: model.expected_failures(self, rows[subset]))

    @cached_property
    def counts_only_spares(self) -> Flags:
        """For each row, whether only its spares use resources, because its installed units are already paid for."""
        rows = np.arange(len(self))
        answers = self._by_model(rows, lambda model, subset: model.counts_only_spares(self, rows[subset]))
        return answers.astype(np.bool_)

    def _by_model(self, rows: Ints, ask: Callable[[StageModel, Flags | slice], Floats | Flags | Ints]) -> Floats:
        """Call `ask` for each stage model with a selector of its rows among `rows`, and gather the answers."""
        if len(self.models) == 1:
            return np.asarray(ask(self.models[0], slice(None)), np.float64)
        answers = np.empty(len(rows))
        model_of_row = self.model_of_row[rows]
        for index, model in enumerate(self.models):
            uses_model = model_of_row == index
            if uses_model.any():
                answers[uses_model] = ask(model, uses_model)
        return answers

    def hint_about_rates(self) -> str:
        """A sentence that names a part with implausibly many failures, which suggests a wrong unit. "" if none."""
        failure = self.failure
        is_replaced = self.where_model(lambda model: model.replaces_units)
        most = np.where(is_replaced, ABSURDLY_MANY_FAILURES, DOZENS_OF_FAILURES)
        rows = np.flatnonzero((failure.exposure > most) & (failure.given["mtbf"] | failure.given["failure_rate"]))
        if not rows.size:
            return ""
        return (
            f"{self.place(rows[0])} expects {failure.exposure[rows[0]]:,.0f} failures of each unit "
            f"{self.measure.period}. If its MTBF is not in hours, or its rate not per hour, give the unit, "
            f"such as {key_text(units={'mtbf': 'd'})}."
        )
