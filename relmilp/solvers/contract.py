"""The contract of a solver, and the route: a solver with the formulation, modeller and settings to use it with."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from relmilp.common.arrays import Ints
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError, SolverError
from relmilp.model.question import Question, StoppingCriterion
from relmilp.model.system import System
from relmilp.search.knapsack.knapsack import Outcome
from relmilp.search.options.option_table import Options
from relmilp.search.options.verifier import Verifier


class CannotWeighLossError(Exception):
    """Raised by a search that cannot minimise a resource plus a multiple of the loss (a `loss_cost`)."""


@dataclass(frozen=True)
class Route:
    """A solver, with the formulation, modeller and settings to use. `solve` takes one; `check` compares them all."""

    solver: "Solver"
    formulation: str = "one-of-k"
    modeller: str | None = None
    reduce: bool = True
    seed: int = 0

    @property
    def label(self) -> str:
        """The route in words, such as "cbc, balas, pyomo"."""
        formulation = self.formulation if self.solver.builds_model else ""
        reduction = "" if self.reduce else "unreduced"
        return ", ".join(filter(None, [self.solver.name, formulation, self.modeller, reduction]))


@dataclass(frozen=True)
class Job:
    """What a solver is given: the system, the question, and the options of each stage."""

    system: System
    question: Question
    options: Options
    route: Route
    deadline: Deadline


@dataclass(frozen=True)
class Search:
    """A solver's prepared search of one job. Its `minimise` is called once for each objective."""

    #: Verifies the choices that `minimise` gives.
    verifier: Verifier
    #: Takes a question, a choice that is known to meet it or None, and when to stop. Minimises the first objective.
    minimise: Callable[[Question, Ints | None, StoppingCriterion], Outcome]


class Solver(ABC):
    """The base class of every solver. Most need only subclass `ZeroOneSolver`, in `core_solver.py`."""

    name: str
    #: Whether it is given a 0-1 model, so that the formulation matters.
    builds_model = False
    #: The modellers that it can go through.
    modellers: tuple[str, ...] = ()
    takes_seed = False
    #: False for a heuristic, whose answers are only ever "feasible" or "unknown".
    proves = True
    #: The names of the user's `solver_options` that may loosen its proof.
    loosened_by: tuple[str, ...] = ()
    #: Whether it can solve a Pyomo or PuLP model that the user has extended.
    takes_a_users_model = False

    @abstractmethod
    def search(self, job: Job) -> Search:
        """Prepare to search, doing once the work that all the objectives share.

        Args:
            job: the problem, the route and the deadline.

        Returns:
            A function that minimises one objective, and the verifier of its choices.

        Raises:
            NoDesignError: it is already proved that nothing meets the question.
            OutOfTimeError: the deadline passed first.
            CannotWeighLossError: the objective has a `loss_cost`, and this search has no way to count it.
            InputError: the problem is too large for this solver.
        """

    @abstractmethod
    def routes_to_check(self, system: System, question: Question) -> list[Route]:
        """The routes through this solver that `check` should run on this problem. There may be none."""

    @property
    def caveat(self) -> str:
        """A note for the result on the limits of this solver's proof, or an empty string if there are none."""
        return ""

    def require_installed(self) -> None:
        """Raise a SolverError that says what to install, if the solver is missing."""
        return

    def is_installed(self) -> bool:
        """Whether the solver's program or library is available."""
        try:
            self.require_installed()
        except SolverError:
            return False
        return True

    def delegate(self, needs_a_zero_one_solver: bool) -> "Solver":
        """The solver that does the work when a user names this one: itself, unless "auto" must use a 0-1 solver."""
        return self

    def with_settings(self, options: Mapping[str, Any], log: bool) -> "Solver":
        """A copy of the solver with the user's `solver_options` and `log`. Raises InputError if it takes neither."""
        raise InputError(
            f'Solver "{self.name}" takes no solver_options and has no log. Leave them out, or use "highs".'
        )

    def narrowed(self, system: System, question: Question, route: Route) -> tuple[System, bool]:
        """The system whose options this solver searches, and whether dominated mixes of parts may be left out."""
        return system, route.reduce
