"""The solver "enumeration": the reference solver of `lemke_spielberg/`, applied to the 0-1 model."""

import numpy as np

from relmilp.common.arrays import owners
from relmilp.common.errors import InputError
from relmilp.milp.formulations import FORMULATIONS
from relmilp.milp.zero_one import Answer, Effort, ZeroOneModel
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.solvers.contract import Route
from relmilp.solvers.core_solver import ZeroOneSolver
from relmilp.solvers.lemke_spielberg.search import implicit_enumeration

_MAX_ENTRIES = 20_000_000


class EnumerationSolver(ZeroOneSolver):
    """Solves the 0-1 model by Lemke and Spielberg's implicit enumeration, as an independent check."""

    name = "enumeration"

    def solve(self, model: ZeroOneModel, effort: Effort, modeller: str | None) -> Answer:
        """Solve the model with every variable binary. Balas's weights are whole anyway once the bits are."""
        rows = model.rows
        if len(rows.rhs) * len(model.cost) > _MAX_ENTRIES:
            raise InputError(
                f"The model's {len(rows.rhs):,} rows and {len(model.cost):,} variables exceed the reference solver's "
                f'limit of {_MAX_ENTRIES:,} matrix entries. Use solver "dp" for a second opinion.',
                "too-large",
            )
        matrix = np.zeros((len(rows.rhs), len(model.cost)))
        matrix[owners(rows.start), rows.variables] = rows.coefficients
        # An equality is written as two inequalities.
        matrix = np.vstack([matrix, -matrix[rows.equal]])
        rhs = np.append(rows.rhs, -rows.rhs[rows.equal])
        result = implicit_enumeration(model.cost, matrix, rhs, time_limit=effort.deadline.remaining)
        values = None if result.x is None else np.array(result.x, dtype=np.float64)
        return Answer(values, result.bound, finished=result.status in ("optimal", "infeasible"))

    def routes_to_check(self, system: System, question: Question) -> list[Route]:
        return [Route(self, formulation, reduce=reduce) for reduce in (True, False) for formulation in FORMULATIONS]


SOLVER = EnumerationSolver()
