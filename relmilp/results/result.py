"""The Result."""

import copy
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from relmilp.errors import InputError
from relmilp.figures import amount, counted, nines
from relmilp.inputs.statement import Statement
from relmilp.notes import warnings_among
from relmilp.results.html import notebook_html
from relmilp.results.plots import plot_risks
from relmilp.results.stage_rows import expected_failures, stage_rows
from relmilp.results.text import as_text
from relmilp.verification import Verified

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

Status = Literal["optimal", "feasible", "compromise", "infeasible", "unknown", "violated"]


class Result:
    """A status and, unless that is "infeasible" or "unknown", a design recomputed outside the solver.

    Results come from `solve`, `evaluate`, `rank` and `decode`; the constructor is not for users.
    `print` gives the command line's text, and a notebook shows tables.

    Attributes:
        status: "optimal" (proved best), "feasible" (meets every limit), "compromise" (misses the ranked goals
            least), "infeasible" (proved to have no design), "unknown" (no design and no proof), or "violated" (a
            design of yours that misses a limit).
        gap: the share by which a "feasible" design might be beaten; 0 if optimal, None if no bound is known.
        method: the route that gave it, such as "highs, one-of-k, pyomo".
        model_size: the binaries and rows of the largest 0-1 model that a solver was given.
        notes: findings, warnings, and how the input was read.
        warnings: the notes that could mean a wrong answer.
        attainable: if infeasible, for each goal, the nearest value that has a design when that goal alone moves.
        bounds: from `rank`, each stage's least and most units in any feasible design, as far as they are proved.
        comparison: from `evaluate(compare=True)`, for each resource, what the optimum would do.
    """

    def __init__(
        self,
        problem: Statement,
        status: Status,
        verified: Verified | None,
        gap: float | None,
        notes: Sequence[str],
        method: str,
        model_size: tuple[int, int] = (0, 0),
        attainable: Mapping[str, float | None] | None = None,
        bounds: Mapping[str, tuple[int, int | None]] | None = None,
    ) -> None:
        self._problem, self._verified = problem, verified
        self.model_size = model_size
        self.status, self.gap, self.method = status, gap, method
        self.notes = [str(note) for note in (*notes, *problem.notes)]
        self.warnings = warnings_among((*notes, *problem.notes))
        self.attainable = attainable or {}
        self.bounds = bounds or {}
        self.comparison: dict[str, dict[str, Any]] = {}

    @property
    def reliability(self) -> float | None:
        """The chance of getting through the mission. None with no design."""
        return self._verified.reliability if self._verified else None

    @property
    def unreliability(self) -> float | None:
        """Computed directly, so it keeps its digits where 1 - reliability would have none."""
        return self._verified.unreliability if self._verified else None

    @property
    def use(self) -> dict[str, float | None]:
        """The total of each resource and constraint. None where a blank cell leaves it unknown."""
        totals = self._verified.totals if self._verified else {}
        return {name: None if total is None else float(total) for name, total in totals.items()}

    @property
    def violations(self) -> dict[str, float]:
        """For each limit that is missed, by how much; for "reliability" and "stage_target", the target less the
        reliability.
        """
        return self._verified.violations(self._problem.question) if self._verified else {}

    @property
    def design(self) -> dict[str, dict[str, int]]:
        """The units of each part in each stage, as `evaluate` takes them."""
        return self._verified.design.by_name(self._problem.system.parts) if self._verified else {}

    @cached_property
    def stages(self) -> list[dict[str, Any]]:
        """A dict for each stage: `stage`, `units`, `spares`, `parts`, `scheduled`, `quantity`, `expected_failures`,
        `to_buy`, `use`, `unreliability`, `risk_share`, `birnbaum`, and the
        system's unreliability with `one_more` or `one_fewer` unit.
        """
        return self._stage_rows()

    def _stage_rows(self) -> list[dict[str, Any]]:
        rows = stage_rows(self._problem.system, self._verified) if self._verified else []
        for row in rows if self.bounds else ():
            row["lower_bound"], row["upper_bound"] = self.bounds[row["stage"]]
        return rows

    def to_dict(self) -> dict[str, Any]:
        """Everything, with the question too, ready for JSON."""
        problem, question = self._problem, self._problem.question
        parts, first = problem.system.parts, question.objectives[0]
        return {
            "name": problem.name,
            "status": self.status,
            "reliability": self.reliability,
            "unreliability": self.unreliability,
            "gap": self.gap,
            "use": self.use,
            "violations": self.violations,
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "question": copy.deepcopy(problem.facts) | {"expected_failures": expected_failures(parts, self._verified)},
            "minimize": None if first.is_hazard or problem.priorities else first.name,
            "max_unreliability": -math.expm1(-question.max_hazard) if math.isfinite(question.max_hazard) else None,
            "target": _target(question.max_hazard),
            "limits": self._limits(),
            "resource_units": {name: r.unit for name, r in problem.system.resources.items() if r.unit},
            "summed": [name for name, resource in problem.system.resources.items() if resource.adds_up],
            "attainable": dict(self.attainable),
            "comparison": copy.deepcopy(self.comparison),
            "method": self.method,
            "has_alternatives": len(parts) > parts.stage_count,
            "is_network": bool(problem.system.structure.networks),
            "columns": copy.deepcopy(problem.columns),
            "stages": self._stage_rows(),
        }

    def _limits(self) -> dict[str, dict[str, float | None]]:
        limits = {}
        for name, limit in self._problem.question.limits.items():
            slack = (
                min(sign * (bound - self._verified.total(name)) for sign, bound in limit.sides)
                if self._verified
                else None
            )
            values = {"min": limit.low, "max": limit.high, "slack": slack}
            limits[name] = {key: None if value is None else float(value) + 0.0 for key, value in values.items()}
        return limits

    def to_frame(self) -> "pandas.DataFrame":
        """One row for each stage."""
        import pandas

        return pandas.DataFrame(self._stage_rows())

    def plot(self, ax: "Axes | None" = None, top: int = 15) -> "Axes":
        """Bars of the `top` stages with the largest shares of the risk, on the Matplotlib axes `ax` or new ones."""
        return plot_risks(self.to_dict(), ax, top)

    def __str__(self) -> str:
        return as_text(self.to_dict())

    def __repr__(self) -> str:
        resources = self._problem.system.resources
        facts = [
            self.status,
            *(f"{name} {amount(total)}" for name, total in self.use.items() if resources[name].adds_up),
        ]
        if self._verified:
            facts.insert(1, f"reliability {nines(self._verified.reliability, self._verified.unreliability)}")
        if self.warnings:
            facts.append(counted(len(self.warnings), "warning"))
        return f"<Result {', '.join(facts)}>"

    def _repr_html_(self) -> str:
        return notebook_html(self.to_dict())


def _target(max_hazard: float) -> float | None:
    return float(f"{math.exp(-max_hazard):.15g}") if math.isfinite(max_hazard) else None


def problem_of(result: Result) -> Statement:
    return result._problem


def verified_design(result: Result) -> Verified:
    if result._verified is None:
        raise InputError(f"A result that is {result.status} has no design.")
    return result._verified
