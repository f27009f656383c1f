"""The 0-1 model in plain arrays, from which every modeller and solver is fed, and the request and answer of a solve."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, owners, starts_of
from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import INTEGRALITY, SMALLEST_COEFFICIENT
from relmilp.search.knapsack.knapsack import Knapsack


@dataclass(frozen=True)
class Rows:
    """Linear constraints in compressed sparse rows. Each is at most its `rhs` or, where `equal`, exactly that."""

    start: Ints
    variables: Ints
    coefficients: Floats
    rhs: Floats
    equal: Flags

    @staticmethod
    def from_entries(row: Ints, variables: Ints, coefficients: Floats, rhs: Floats, equal: bool) -> "Rows":
        """Build the rows from the row, the variable and the coefficient of each nonzero entry, in any order."""
        order = np.argsort(row, kind="stable")
        start = starts_of(np.bincount(row, minlength=len(rhs)))
        return Rows(start, variables[order], coefficients[order], rhs, np.full(len(rhs), equal))

    def __add__(self, more: "Rows") -> "Rows":
        return Rows(
            np.concatenate([self.start, self.start[-1] + more.start[1:]]),
            np.concatenate([self.variables, more.variables]),
            np.concatenate([self.coefficients, more.coefficients]),
            np.concatenate([self.rhs, more.rhs]),
            np.concatenate([self.equal, more.equal]),
        )

    def __iter__(self) -> Iterator[tuple[list[int], list[float], float, bool]]:
        variables = self.variables.tolist()
        coefficients = self.coefficients.tolist()
        start = self.start.tolist()
        for first, last, rhs, equal in zip(start, start[1:], self.rhs.tolist(), self.equal.tolist(), strict=False):
            yield variables[first:last], coefficients[first:last], rhs, equal


class Encoding(ABC):
    """A formulation: a way to write "one option in each stage" in variables between 0 and 1.

    The first variables each belong to an option, which `option` gives. Any variables after them are bits.
    """

    family: str
    option: Ints
    binary: Flags
    rows: Rows

    def __init__(self, start: Ints, cost: Floats) -> None:
        self.start = start
        self.stage = owners(start)
        self.bits = np.zeros((0, 2), dtype=np.int64)  # the stage and the position of each

    @abstractmethod
    def linear(self, values: Floats) -> tuple[Floats, Floats]:
        """Write any amount that the options have, such as their cost, as a linear form in the variables.

        Args:
            values: the amount of each option.

        Returns:
            A coefficient for each variable and a constant for each stage, which sum to the chosen options' amounts.
        """

    @abstractmethod
    def amounts(self, coefficients: Floats) -> Floats:
        """What each option adds to a linear form with these coefficients. This is the inverse of `linear`."""

    @abstractmethod
    def encode(self, choice: Ints) -> Floats:
        """The value of each variable, given the chosen option of each stage."""

    @abstractmethod
    def decode(self, solution: Floats) -> Ints:
        """The chosen option of each stage, given a solver's value for each variable."""


@dataclass(frozen=True, eq=False)
class Extras:
    """The bounds and integrality of the variables that a user has added. They follow the formulation's variables."""

    lower: Floats
    upper: Floats
    is_whole: Flags

    @property
    def is_binary(self) -> Flags:
        """Which of the variables are whole numbers from 0 to 1."""
        return np.asarray(self.is_whole & (self.lower == 0) & (self.upper == 1))

    @property
    def open_sides(self) -> int:
        """How many of the variables' lower and upper bounds are infinite."""
        return int(np.isinf([self.lower, self.upper]).sum())

    def least(self, coefficients: Floats) -> float:
        """The least value that a linear form with these coefficients can take within the variables' bounds."""
        used = coefficients != 0
        return float(coefficients[used] @ np.where(coefficients > 0, self.lower, self.upper)[used])


NO_EXTRAS = Extras(np.zeros(0), np.zeros(0), np.zeros(0, np.bool_))


@dataclass(frozen=True, eq=False)
class ZeroOneModel:
    """A knapsack as a 0-1 linear model: minimise cost @ y subject to `rows`.

    The knapsack's cost is that objective plus `constant`. The knapsack's capacities are the first rows.
    """

    encoding: Encoding
    cost: Floats
    constant: float
    rows: Rows
    extras: Extras = NO_EXTRAS

    @staticmethod
    def of(knapsack: Knapsack, formulation: type[Encoding]) -> "ZeroOneModel":
        """The model of a knapsack in the given formulation."""
        encoding = formulation(knapsack.start, knapsack.cost)
        cost, constants = encoding.linear(knapsack.cost)
        matrix = np.zeros((len(knapsack.capacity), len(cost)))
        rhs = knapsack.capacity.copy()
        for i, weights in enumerate(knapsack.weights):
            matrix[i], fixed = encoding.linear(weights)
            rhs[i] -= fixed.sum()
        # Solvers drop such entries anyway, some with a warning. An empty row keeps a 0, to be writable.
        present = np.abs(matrix) > SMALLEST_COEFFICIENT
        matrix[~present] = 0
        present[:, :1] |= ~present.any(axis=1, keepdims=True)
        row, variable = np.nonzero(present)
        limits = Rows.from_entries(row, variable, matrix[present], rhs, equal=False)
        rows = limits + encoding.rows
        if len(cost) and not len(rows.rhs):
            # GLPK reads no LP file without a row, so the first variable's bound is repeated as one.
            first = np.zeros(1, np.int64)
            one = np.ones(1)
            rows = Rows.from_entries(first, first, one, one, equal=False)
        return ZeroOneModel(encoding, cost, float(constants.sum()), rows)

    def with_extras(self, extras: Extras, cost: Floats, coefficients: Floats) -> "ZeroOneModel":
        """The model with a user's variables added, at this `cost` in the objective.

        `coefficients` has a row for each of the model's first rows, and a column for each added variable.
        """
        rows = self.rows
        row, extra = np.nonzero(coefficients)
        entries = Rows.from_entries(
            np.concatenate([owners(rows.start), row]),
            np.concatenate([rows.variables, len(self.cost) + extra]),
            np.concatenate([rows.coefficients, coefficients[row, extra]]),
            rows.rhs,
            equal=False,
        )
        return replace(self, cost=np.append(self.cost, cost), rows=replace(entries, equal=rows.equal), extras=extras)

    @property
    def binary(self) -> Flags:
        """Which of the formulation's variables are binary. A user's added variables are not included."""
        return self.encoding.binary

    @property
    def is_whole(self) -> Flags:
        """Which of all the variables, a user's included, must be whole numbers."""
        return np.append(self.binary, self.extras.is_whole)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper bound of each variable, a user's included."""
        count = len(self.binary)
        return np.append(np.zeros(count), self.extras.lower), np.append(np.ones(count), self.extras.upper)

    @property
    def size(self) -> tuple[int, int]:
        """The number of binary variables in the formulation, and the number of rows."""
        return int(self.binary.sum()), len(self.rows.rhs)

    def is_solution(self, values: Floats) -> bool:
        """Whether the values are whole and choose exactly one option in each stage. The limits are not checked."""
        rows = self.encoding.rows
        values = values[: len(self.binary)]
        rounded = np.rint(values)
        if not (np.abs(values - rounded) < INTEGRALITY).all() or ((rounded < 0) | (rounded > 1)).any():
            return False
        sums = np.bincount(owners(rows.start), rows.coefficients * rounded[rows.variables], len(rows.rhs))
        return bool(np.where(rows.equal, sums == rows.rhs, sums <= rows.rhs).all())


@dataclass(frozen=True)
class Effort:
    """The settings for one run of a 0-1 solver: its deadline, the gap to stop at, and whether to presolve."""

    deadline: Deadline
    gap: float  # absolute, in the model's own objective
    presolve: bool = True
    #: The user's `solver_options`, which are set last; and whether to print the solver's log.
    options: Mapping[str, Any] = field(default_factory=dict)
    log: bool = False


@dataclass(frozen=True)
class Answer:
    """What a 0-1 solver returns: its best values, a lower bound on the objective, and whether it finished.

    An answer that is finished and has no values means that the model is infeasible.
    """

    values: Floats | None
    bound: float
    finished: bool
    #: The error that a solver raised, where raising is also how it reports an infeasible model.
    error: str = ""


UNFINISHED = Answer(None, -math.inf, finished=False)
ModelSolver = Callable[[ZeroOneModel, Effort], Answer]
