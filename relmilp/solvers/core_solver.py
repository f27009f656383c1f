"""The base classes of the solvers that treat a system as a multiple-choice knapsack.

All run the expanding core, and differ only in the back ends that solve each core: the options that reduced-cost fixing
has not ruled out.
"""

import copy
import math
import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from relmilp.common.arrays import Ints
from relmilp.common.errors import InputError, listing
from relmilp.milp.backend import LoosenedMilp, Milp, UntrustedMilp
from relmilp.milp.formulations import FORMULATIONS
from relmilp.milp.zero_one import Answer, Effort, ZeroOneModel
from relmilp.model.question import Question, StoppingCriterion
from relmilp.model.system import System
from relmilp.search.knapsack.backend import Backend, CoreStrategy, Deepening
from relmilp.search.knapsack.dynamic_programme import NARROW_PASSES
from relmilp.search.knapsack.knapsack import Outcome
from relmilp.search.knapsack.minimise import minimise
from relmilp.search.options.option_table import OptionTable
from relmilp.search.options.verifier import Verifier
from relmilp.search.shortlisting.large_blocks import shortlist_blocks
from relmilp.solvers.contract import Job, Route, Search, Solver

# Near enough for a first design, whose only use is to keep blocks small.
_ROUGH_GAP = 1e-4


class CoreSolver(Solver):
    """A solver that reduces the knapsack to a core of promising options, and gives each core to its `backends`."""

    @abstractmethod
    def backends(self, route: Route) -> Sequence[Backend | Deepening]:
        """The back ends that solve this route's cores, to be tried in turn until one finishes."""

    def search(self, job: Job) -> Search:
        table = shortlist_blocks(
            job.system, job.question, job.options, partial(near_optimal_value, job), True, job.deadline
        )
        verifier = Verifier(job.system, table)
        strategy = CoreStrategy(self.backends(job.route), job.route.reduce, self.builds_model)

        def best(asked: Question, known: Ints | None, stopping: StoppingCriterion) -> Outcome:
            reporting = replace(strategy, report=verifier.reporter(asked.objectives[0], job.deadline))
            return minimise(table, asked, reporting, stopping, verifier.acceptor(asked), known, job.deadline)

        return Search(verifier, best)


class ZeroOneSolver(CoreSolver):
    """The base class for a solver of 0-1 models. It supplies the scaling, the verification and the proof."""

    builds_model = True
    #: False if its gaps and tolerances cannot be set, or are unknown. Its designs are then used, but not its claims.
    has_known_tolerances = True
    #: A regular expression for the names of its options that cannot weaken a proof. With None, it takes no options.
    harmless_options: str | None = None
    #: The most that a user's `solver_options` may set each gap or tolerance to, and keep a proof. These set nothing.
    tolerances: Mapping[str, float] = {}
    #: True if it has been seen to lose the optimum of a user's model, with and without presolve.
    needs_a_second_opinion = False
    _options: Mapping[str, Any] = {}
    _log = False

    @abstractmethod
    def solve(self, model: ZeroOneModel, effort: Effort, modeller: str | None) -> Answer:
        """Solve one 0-1 model, which is already scaled.

        Args:
            model: the objective to minimise, the rows, and which variables are binary.
            effort: the deadline, the absolute gap to stop at, and whether to presolve. Set no relative gap.
                A solver with `harmless_options` must also pass on its `options`, and print its log if asked.
            modeller: one of `modellers` to go through, or None for the solver's own interface.

        Returns:
            The best values found, a lower bound on the objective, and whether the solver finished.

        Raises:
            SolverError: the solver is missing or broke down. Infeasibility and a time limit are not errors.
        """

    def solve_with_settings(self, model: ZeroOneModel, effort: Effort, modeller: str | None) -> Answer:
        """Call `solve` with the user's `solver_options` and log. No option may turn presolve on where it is off."""
        options = {
            name: value
            for name, value in self._options.items()
            if effort.presolve or not re.match("presolv|preprocess", name, re.IGNORECASE)
        }
        return self.solve(model, replace(effort, options=options, log=self._log), modeller=modeller)

    def with_settings(self, options: Mapping[str, Any], log: bool) -> Solver:
        if self.harmless_options is None:
            return super().with_settings(options, log)
        self.check_options(options)
        configured = copy.copy(self)
        configured._options = dict(options)
        configured._log = log
        configured.loosened_by = tuple(name for name, value in options.items() if self._loosens(name, value))
        return configured

    def check_options(self, options: Mapping[str, Any]) -> None:
        """Raise InputError for any of the user's `solver_options` that the solver is known to refuse."""
        for name in options:
            if not isinstance(name, str) or not re.fullmatch(r"\w[\w/]*", name):
                raise InputError(f"solver_options has {name!r}. Give each option's name alone, with no dashes.")

    def _loosens(self, name: str, value: object) -> bool:
        if name.lower() in self.tolerances:
            return not (isinstance(value, int | float) and value <= self.tolerances[name.lower()])
        return not re.fullmatch(self.harmless_options or "", name, re.IGNORECASE)

    @property
    def is_trusted(self) -> bool:
        """Whether the solver's bounds, and its claim that there is no solution, can be used in a proof."""
        return self.has_known_tolerances and not self.loosened_by

    @property
    def caveat(self) -> str:
        if self.loosened_by:
            return (
                f"solver_options sets {listing(self.loosened_by)}, which may loosen the proof, so no proof is claimed."
            )
        if self.has_known_tolerances:
            return ""
        return f"relmilp cannot set the tolerances of {self.name}, so any proof or gap is relmilp's own."

    def backends(self, route: Route) -> Sequence[Backend]:
        backend = Milp if self.has_known_tolerances else UntrustedMilp
        if self.loosened_by:
            backend = LoosenedMilp
        solve = partial(self.solve_with_settings, modeller=route.modeller)
        return [backend(route.label, FORMULATIONS[route.formulation], solve)]

    def routes_to_check(self, system: System, question: Question) -> list[Route]:
        return [
            Route(self, formulation, modeller) for modeller in (None, *self.modellers) for formulation in FORMULATIONS
        ]


class OptionalSolver(ZeroOneSolver):
    """A 0-1 solver that few users have installed. It reads an LP file, and `check` skips it if it is missing."""

    modellers = ("pyomo", "pulp")
    takes_a_users_model = True

    def routes_to_check(self, system: System, question: Question) -> list[Route]:
        return [Route(self, formulation) for formulation in FORMULATIONS] if self.is_installed() else []


def near_optimal_value(job: Job, table: OptionTable) -> float:
    """The first objective, in ticks, of a near-optimal design found quickly in this table. Infinite if none is."""
    accept = Verifier(job.system, table).acceptor(job.question)
    strategy = CoreStrategy(NARROW_PASSES)
    choice = minimise(table, job.question, strategy, StoppingCriterion(_ROUGH_GAP), accept, None, job.deadline).choice
    return math.inf if choice is None else float(table.cost(job.question.objectives[0])[choice].sum())
