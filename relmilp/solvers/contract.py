"""The contract of a solver, and the route: a solver with the formulation, modeller and settings to use it with."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from relmilp.arrays import Ints
from relmilp.clock import Clock
from relmilp.errors import SolverError
from relmilp.knapsack.knapsack import Outcome
from relmilp.options.judge import Judge
from relmilp.options.option_table import Options
from relmilp.system.question import Aim, Question
from relmilp.system.system import System


@dataclass(frozen=True)
class Route:
    """One way to answer a question. `solve` takes one, and `check` sets them all side by side."""

    solver: "Solver"
    formulation: str = "one-of-k"
    modeller: str | None = None
    reduce: bool = True
    seed: int = 0

    @property
    def label(self) -> str:
        formulation = self.formulation if self.solver.builds_model else ""
        return ", ".join(
            filter(None, [self.solver.name, formulation, self.modeller, "" if self.reduce else "unreduced"])
        )


@dataclass(frozen=True)
class Job:
    system: System
    question: Question
    options: Options
    route: Route
    clock: Clock


@dataclass(frozen=True)
class Search:
    """A solver's way through one job, which is asked once for each objective."""

    #: Verifies the choices that `minimise` gives.
    judge: Judge
    #: From a question, a choice that is known to meet it or None, and an aim: the best by its first objective.
    minimise: Callable[[Question, Ints | None, Aim], Outcome]


class Solver(ABC):
    name: str
    #: Whether it is given a 0-1 model, so that the formulation matters.
    builds_model = False
    #: The modellers that it can go through.
    modellers: tuple[str, ...] = ()
    takes_seed = False
    #: False for a heuristic, whose answers are only ever "feasible" or "unknown".
    proves = True

    @abstractmethod
    def search(self, job: Job) -> Search: ...

    @abstractmethod
    def routes_to_check(self, system: System, question: Question) -> list[Route]:
        """What `check` runs of it, for this problem."""

    @property
    def caveat(self) -> str:
        """For the result's notes, where the search itself has no remark."""
        return ""

    def require_installed(self) -> None:
        """Raises a SolverError that says what to install."""
        return

    def is_installed(self) -> bool:
        try:
            self.require_installed()
        except SolverError:
            return False
        return True

    def stand_in(self, formulation: str, modeller: str | None) -> "Solver":
        """The solver to use when a user names this one with these."""
        return self

    def narrowed(self, system: System, question: Question, route: Route) -> tuple[System, bool]:
        """The system to list options for, and whether dominated mixes may be left out of them."""
        return system, route.reduce
