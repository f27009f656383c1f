"""A design's promise, where demand is forecast from a history: its likely range, and how much the history supports."""

import math
from dataclasses import dataclass
from functools import cached_property

from relmilp.analysis.backtest import Backtest
from relmilp.common.diagnostics import Diagnostic, caution
from relmilp.common.errors import listing
from relmilp.common.record import Record
from relmilp.model.demand.order_sizes import LARGEST_SURGE
from relmilp.model.demand.reliance import least_supported_loss, likely_losses
from relmilp.model.verification import Verified
from relmilp.reading.problem_data import ProblemData


class PromiseFields(Record):
    """How far a design's value can be relied on. docs/reference/results.md describes each field."""

    low: float
    high: float
    supported: float
    is_supported: bool


@dataclass(frozen=True, eq=False)
class Promise:
    """What a design may be expected to achieve. Only for a problem whose parts have a forecast."""

    problem: ProblemData
    best: Verified
    backtest: Backtest | None = None

    @cached_property
    def _least_loss(self) -> float:
        return least_supported_loss(self.problem.system, self.best.design)

    @property
    def supported_loss(self) -> float:
        """The design's loss, or the greater one that the history's surges or a failed backtest point to."""
        broken = self.backtest.broken if self.backtest else None
        return max(self.best.loss, self._least_loss, broken.loss if broken else 0)

    @property
    def is_supported(self) -> bool:
        """Whether the history supports the design's own figure."""
        return self.supported_loss == self.best.loss

    @property
    def is_in_doubt(self) -> bool:
        """Whether the history supports neither the design's figure nor any target, so that no output may claim it."""
        return not (self.is_supported or self._meets_the_target(self.supported_loss))

    def _meets_the_target(self, loss: float) -> bool:
        return loss <= self.problem.question.max_loss < math.inf

    @cached_property
    def likely_losses(self) -> tuple[float, float]:
        """The least and the most loss that a year is likely to bring, if demand follows the forecast."""
        return likely_losses(self.problem.system, self.best)

    @property
    def fields(self) -> PromiseFields:
        """The promise as users read it."""
        value = self.best.measure.value
        low, high = sorted(map(value, self.likely_losses))
        return PromiseFields(low=low, high=high, supported=value(self.supported_loss), is_supported=self.is_supported)

    @property
    def warnings(self) -> list[Diagnostic]:
        """A warning, if the figure is better than the history supports. A failed backtest has its own."""
        code = "beyond-the-history"
        parts = self.problem.system.parts
        is_enough = self._least_loss <= self.best.loss or self._meets_the_target(self._least_loss)
        if not parts.forecast or is_enough or code in self.problem.keys.confirm:
            return []
        measure = parts.measure
        text = f"the history supports only {measure.in_brief(self._least_loss)} for this stock."
        text += f" The forecast's {measure.in_brief(self.best.loss)} is not assured, since"
        surging = dict.fromkeys(parts.forecast.sizes.surges.part.tolist())
        if not surging:
            return [caution(code, f"{text} the history has too few orders to show so rare a shortage.")]
        names = listing(parts.names.stages[stage] for stage in surging)
        text += f" it leaves out surges of over {LARGEST_SURGE} times a part's usual order, as in {names}."
        return [caution(code, f"{text} Check those records.", rows=parts.row_numbers[sorted(surging)])]
