"""Solution: the answer to a model of the user's own, with a Result for each system in it."""

from dataclasses import dataclass

from relmilp.analysis.solving.driver import Status
from relmilp.api.result import Result
from relmilp.common.errors import listing


@dataclass(frozen=True, repr=False)
class Solution:
    """What `solve` found for a Pyomo or PuLP model that holds systems from `Model.add_to`.

    Its variables, yours too, have been given their values.

    Attributes:
        status: "optimal" (proved best), "feasible" (meets every constraint), "infeasible" (proved to have no
            solution) or "unknown".
        objective: the value of the model's objective. None with no solution.
        bound: the proved bound on the objective, which no solution can beat. None if none is known.
        gap: the share by which a "feasible" solution might be beaten; 0 if optimal, None if no bound is known.
        results: a Result for each system, by its name. Each design is recomputed from that system's parts.
        notes: what the proof rests on, or why there is none.
        seconds: how long the solve took.
    """

    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    results: dict[str, Result]
    notes: list[str]
    seconds: float

    def __str__(self) -> str:
        return "\n".join([repr(self), *(f"  {name}: {result!r}" for name, result in self.results.items()), *self.notes])

    def __repr__(self) -> str:
        objective = "" if self.objective is None else f", objective {self.objective:.10g}"
        return f"<Solution {self.status}{objective}, systems {listing(self.results)}>"
