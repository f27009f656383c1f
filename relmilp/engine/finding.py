"""What a search for one design comes to."""

import math
from dataclasses import dataclass, replace

from relmilp.options.judge import search_cost
from relmilp.system.question import Objective
from relmilp.system.system import System
from relmilp.verification import Verified


@dataclass(frozen=True)
class Finding:
    """Proved with no design means infeasible."""

    best: Verified | None
    proved: bool
    gap: float | None = None
    note: str = ""
    model_size: tuple[int, int] = (0, 0)

    def unproved(self) -> "Finding":
        return replace(self, proved=False, gap=None)


def relative_gap(system: System, objective: Objective, design: Verified, bound: float) -> float | None:
    """By what share the shortfall, or the resource, might still fall."""
    value = search_cost(system, objective, design)
    if objective.is_hazard:
        value, bound = design.shortfall, system.measure.shortfall(max(bound, 0.0))
    if bound >= value:
        return 0.0
    return (value - bound) / abs(value) if value and math.isfinite(bound) else None
