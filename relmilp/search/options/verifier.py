"""Verify the choices that a search makes from an option table, and report their cost and gap."""

import math
from collections.abc import Callable

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.common.deadline import Deadline
from relmilp.common.formatting import amount, chance
from relmilp.model.question import Objective, Question
from relmilp.model.system import System
from relmilp.model.verification import Verified, verify
from relmilp.search.options.option_table import OptionTable


class Verifier:
    """Verifies choices from an option table, and caches the last result."""

    def __init__(self, system: System, table: OptionTable) -> None:
        self._system = system
        self._table = table
        self._last: tuple[Ints, Verified] | None = None

    def verified(self, choice: Ints) -> Verified:
        """Return the design for this choice, with its figures recomputed from the parts."""
        if self._last is None or not np.array_equal(self._last[0], choice):
            self._last = choice, verify(self._system, self._table.design(choice))
        return self._last[1]

    def reporter(self, objective: Objective, deadline: Deadline) -> Callable[[Ints | None, float], None]:
        """Return a callback that reports the best choice so far, and its gap to a bound, as a progress line."""

        def report(choice: Ints | None, bound: float) -> None:
            if deadline.listener:
                deadline.say(self._progress(objective, choice, bound))

        return report

    def _progress(self, objective: Objective, choice: Ints | None, bound: float) -> str:
        if choice is None:
            return "looking for a design"
        system = self._system
        design = self.verified(choice)
        if objective.is_loss:
            figure = f"{system.measure.shortfall_noun} {chance(design.shortfall)}"
        else:
            total = amount(float(design.total(objective.name)), system.resources[objective.name].unit)
            figure = f"{objective.name} {total}"
        gap = relative_gap(system, objective, design, bound)
        return f"best so far: {figure}" + ("" if gap is None else f", at most {100 * gap:.3g}% from the best")

    def acceptor(self, question: Question) -> Callable[[Ints], bool]:
        """Return a test of whether a choice, once verified, meets all the question's limits and targets."""
        return lambda choice: not self.verified(choice).violations(question)


def search_cost(system: System, objective: Objective, design: Verified) -> float:
    """Return the design's objective in the search's units: its loss, or a signed total in ticks with any penalty."""
    if objective.is_loss:
        return design.loss
    resource = system.resources[objective.name]
    use = objective.sign * float((design.total(objective.name) - resource.constant) / (resource.tick or 1))
    return use + resource.in_ticks(design.penalty(objective))


def relative_gap(system: System, objective: Objective, design: Verified, bound: float) -> float | None:
    """Return the optimality gap: the share by which the design's shortfall or total might still fall, given `bound`.

    It is None if there is no finite bound, or the design's value is 0.
    """
    value = search_cost(system, objective, design)
    if objective.is_loss:
        value = design.shortfall
        bound = system.measure.shortfall(max(bound, 0.0))
    if bound >= value:
        return 0.0
    return (value - bound) / abs(value) if value and math.isfinite(bound) else None
