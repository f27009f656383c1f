"""Verifying the choices that a search makes from a table."""

from collections.abc import Callable

import numpy as np

from relmilp.arrays import Ints
from relmilp.options.option_table import OptionTable
from relmilp.system.question import Objective, Question
from relmilp.system.system import System
from relmilp.verification import Verified, verify


class Judge:
    """Verifies choices from a table, and remembers the last."""

    def __init__(self, system: System, table: OptionTable) -> None:
        self._system, self._table = system, table
        self._last: tuple[Ints, Verified] | None = None

    def verified(self, choice: Ints) -> Verified:
        if self._last is None or not np.array_equal(self._last[0], choice):
            self._last = choice, verify(self._system, self._table.design(choice))
        return self._last[1]

    def acceptor(self, question: Question) -> Callable[[Ints], bool]:
        return lambda choice: not self.verified(choice).violations(question)


def search_cost(system: System, objective: Objective, design: Verified) -> float:
    """The design's objective as a search sees it."""
    if objective.is_hazard:
        return design.hazard
    resource = system.resources[objective.name]
    return objective.sign * float((design.total(objective.name) - resource.constant) / (resource.tick or 1))
