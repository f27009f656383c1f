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
    """A search that minimises a resource or the loss was asked for their sum, an objective with a `loss_cost`."""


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
    """What a solver is given: the system, the question, and the options of each stage."""

    system: System
    question: Question
    options: Options
    route: Route
    deadline: Deadline


@dataclass(frozen=True)
class Search:
    """A solver's way through one job, which is asked once for each objective."""

    #: Verifies the choices that `minimise` gives.
    verifier: Verifier
    #: Takes a question, a choice that is known to meet it or None, and when to stop. Minimises the first objective.
    minimise: Callable[[Question, Ints | None, StoppingCriterion], Outcome]


class Solver(ABC):
    """A way to search. Most solvers need only subclass `ZeroOneSolver`, in `by_cores.py`."""

    name: str
    #: Whether it is given a 0-1 model, so that the formulation matters.
    builds_model = False
    #: The modellers that it can go through.
    modellers: tuple[str, ...] = ()
    takes_seed = False
    #: False for a heuristic, whose answers are only ever "feasible" or "unknown".
    proves = True
    #: Those of the user's options for it that may loosen its proof.
    loosened_by: tuple[str, ...] = ()
    #: Whether its models may have variables of the user's own.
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
        """The routes through this solver that `check` should run on this problem. It may be none."""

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

    def stand_in(self, wants_a_model: bool) -> "Solver":
        """The solver to use when a user names this one. `wants_a_model` if they ask for what only a 0-1 solver has."""
        return self

    def with_settings(self, options: Mapping[str, Any], log: bool) -> "Solver":
        """A copy that is given these options, and prints its log if asked. Raises InputError if it has neither."""
        raise InputError(
            f'Solver "{self.name}" takes no solver_options and has no log. Leave them out, or use "highs".'
        )

    def narrowed(self, system: System, question: Question, route: Route) -> tuple[System, bool]:
        """The system to list options for, and whether dominated mixes may be left out of them."""
        return system, route.reduce
