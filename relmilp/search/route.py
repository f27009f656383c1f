"""A choice of solver, formulation and modeller, checked and turned into back ends."""

import math
from dataclasses import dataclass
from numbers import Real

from relmilp.errors import InputError, require_count, require_known
from relmilp.formulations import FORMULATIONS
from relmilp.solvers import cbc, dp, highs, pulp_model, pyomo_model, reference
from relmilp.solvers.answer import Solver
from relmilp.solvers.milp import Milp
from relmilp.solvers.task import Backend

SOLVERS = ("auto", "highs", "cbc", "enumeration", "dp", "branch-and-bound", "monte-carlo")
MODELLERS = ("pyomo", "pulp")

ADAPTERS: dict[tuple[str, str | None], Solver] = {
    ("highs", None): highs.solve,
    ("highs", "pyomo"): pyomo_model.solve_with_highs,
    ("highs", "pulp"): pulp_model.solve_with_highs,
    ("cbc", None): cbc.solve,
    ("cbc", "pyomo"): pyomo_model.solve_with_cbc,
    ("cbc", "pulp"): pulp_model.solve_with_cbc,
    ("enumeration", None): reference.solve,
}


@dataclass(frozen=True)
class Route:
    solver: str = "auto"
    formulation: str = "one-of-k"
    modeller: str | None = None
    gap: float = 0.0
    reduce: bool = True
    seed: int = 0

    @staticmethod
    def checked(
        solver: str, formulation: str, modeller: str | None, gap: float, reduce: bool, seed: int | None
    ) -> "Route":
        require_known("solver", solver, SOLVERS)
        require_known("formulation", formulation, list(FORMULATIONS))
        if modeller is not None:
            require_known("modeller", modeller, MODELLERS)
        if isinstance(gap, bool) or not isinstance(gap, Real) or not 0 <= gap < 1:
            raise InputError(f"gap is {gap!r}. Give a fraction from 0 to below 1, such as 0.01 for 1%.")
        if not isinstance(reduce, bool):
            raise InputError(f"reduce is {reduce!r}. Give True or False.")
        if seed is not None:
            require_count("seed", seed, least=0)
            if solver != "monte-carlo":
                raise InputError('Only solver "monte-carlo" takes a seed. Leave it out.')
        if solver == "auto" and (modeller or formulation != "one-of-k"):
            solver = "highs"
        if modeller and (solver, modeller) not in ADAPTERS:
            raise InputError(
                f'Solver "{solver}" does not go through {modeller}. Drop the modeller, or use "highs" or "cbc".'
            )
        if solver == "cbc":
            cbc.find_cbc()
        return Route(solver, formulation, modeller, float(gap), reduce, seed or 0)

    @property
    def uses_model(self) -> bool:
        return (self.solver, self.modeller) in ADAPTERS

    @property
    def label(self) -> str:
        pieces = [
            self.solver,
            self.formulation if self.uses_model else "",
            self.modeller,
            "" if self.reduce else "unreduced",
        ]
        return ", ".join(filter(None, pieces))

    def backends(self) -> list[Backend]:
        """To be tried in turn, until one finishes."""
        if self.solver == "dp":
            return dp.FULL_PASSES
        formulation = FORMULATIONS[self.formulation]
        if self.uses_model:
            return [Milp(self.label, formulation, ADAPTERS[self.solver, self.modeller])]
        return [*dp.NARROW_PASSES, Milp("highs", formulation, ADAPTERS["highs", None])]


# For questions that any design answers.
ANY_DESIGN = Route(gap=math.inf)
