"""The reference solver as a back end for the 0-1 model."""

import numpy as np

from relmilp.common.arrays import owners
from relmilp.common.errors import InputError
from relmilp.milp.formulations import FORMULATIONS
from relmilp.milp.zero_one import Answer, Effort, ZeroOneModel
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.solvers.by_cores import ZeroOneSolver
from relmilp.solvers.contract import Route
from relmilp.solvers.lemke_spielberg.search import implicit_enumeration

MAX_ENTRIES = 20_000_000


class EnumerationSolver(ZeroOneSolver):
    name = "enumeration"

    def solve(self, model: ZeroOneModel, effort: Effort, modeller: str | None) -> Answer:
        """Every variable is taken as binary: Balas's weights are whole anyway once the bits are."""
        rows = model.rows
        if len(rows.rhs) * len(model.cost) > MAX_ENTRIES:
            raise InputError(
                f"The model's {len(rows.rhs):,} rows and {len(model.cost):,} variables are past the reference solver's "
                f'limit of {MAX_ENTRIES:,} matrix entries. Use solver "dp" for a second opinion.',
                "too-large",
            )
        matrix = np.zeros((len(rows.rhs), len(model.cost)))
        matrix[owners(rows.start), rows.variables] = rows.coefficients
        both_ways = np.vstack([matrix, -matrix[rows.equal]]), np.append(rows.rhs, -rows.rhs[rows.equal])
        found = implicit_enumeration(model.cost, *both_ways, time_limit=effort.deadline.remaining)
        values = None if found.x is None else np.array(found.x, dtype=np.float64)
        return Answer(values, found.bound, finished=found.status in ("optimal", "infeasible"))

    def routes_to_check(self, system: System, question: Question) -> list[Route]:
        return [Route(self, formulation, reduce=reduce) for reduce in (True, False) for formulation in FORMULATIONS]


SOLVER = EnumerationSolver()
