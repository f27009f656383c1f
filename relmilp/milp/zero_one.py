"""The neutral 0-1 model that every modeller and solver adapts, and what a solver is asked and answers."""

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
    """Sparse rows: each is at most its right-hand side or, where `equal`, exactly that."""

    start: Ints
    variables: Ints
    coefficients: Floats
    rhs: Floats
    equal: Flags

    @staticmethod
    def from_entries(row: Ints, variables: Ints, coefficients: Floats, rhs: Floats, equal: bool) -> "Rows":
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
    """A way to write "one option in each stage" in variables between 0 and 1.

    The first variables stand for the options `option`. Any after them are bits.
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
        """Any amount that the options have, as a linear form in the variables.

        Args:
            values: the amount of each option.

        Returns:
            A coefficient for each variable and a constant for each stage, which sum to the chosen options' amounts.
        """

    @abstractmethod
    def amounts(self, coefficients: Floats) -> Floats:
        """The inverse of `linear`: what each option adds to a linear form with these coefficients."""

    @abstractmethod
    def encode(self, choice: Ints) -> Floats:
        """From the option of each stage, the value of each variable."""

    @abstractmethod
    def decode(self, solution: Floats) -> Ints:
        """From a solver's value for each variable, the option of each stage."""


@dataclass(frozen=True, eq=False)
class Extras:
    """Variables of a user's own, which follow those of the encoding."""

    lower: Floats
    upper: Floats
    is_whole: Flags

    @property
    def is_binary(self) -> Flags:
        return np.asarray(self.is_whole & (self.lower == 0) & (self.upper == 1))

    @property
    def open_sides(self) -> int:
        """How many of the bounds are infinite."""
        return int(np.isinf([self.lower, self.upper]).sum())

    def least(self, coefficients: Floats) -> float:
        """Of a linear form, within the bounds."""
        used = coefficients != 0
        return float(coefficients[used] @ np.where(coefficients > 0, self.lower, self.upper)[used])


NO_EXTRAS = Extras(np.zeros(0), np.zeros(0), np.zeros(0, np.bool_))


@dataclass(frozen=True, eq=False)
class ZeroOneModel:
    """Minimise cost @ y. The knapsack's cost is that plus `constant`. Its capacities are the first rows."""

    encoding: Encoding
    cost: Floats
    constant: float
    rows: Rows
    extras: Extras = NO_EXTRAS

    @staticmethod
    def of(knapsack: Knapsack, formulation: type[Encoding]) -> "ZeroOneModel":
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
        """`coefficients` has a row for each of the model's first rows, and a column for each extra."""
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
        """For the encoding's variables alone."""
        return self.encoding.binary

    @property
    def is_whole(self) -> Flags:
        return np.append(self.binary, self.extras.is_whole)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        count = len(self.binary)
        return np.append(np.zeros(count), self.extras.lower), np.append(np.ones(count), self.extras.upper)

    def is_solution(self, values: Floats) -> bool:
        """Whether the values are whole and stand for one option in each stage. The limits are not checked."""
        rows = self.encoding.rows
        values = values[: len(self.binary)]
        rounded = np.rint(values)
        if not (np.abs(values - rounded) < INTEGRALITY).all() or ((rounded < 0) | (rounded > 1)).any():
            return False
        sums = np.bincount(owners(rows.start), rows.coefficients * rounded[rows.variables], len(rows.rhs))
        return bool(np.where(rows.equal, sums == rows.rhs, sums <= rows.rhs).all())


@dataclass(frozen=True)
class Effort:
    """How hard a solver is asked to try."""

    deadline: Deadline
    gap: float  # absolute, in the model's own objective
    presolve: bool = True
    #: The user's own, which are set last; and whether to print the solver's log.
    options: Mapping[str, Any] = field(default_factory=dict)
    log: bool = False


@dataclass(frozen=True)
class Answer:
    """Finished with no values means infeasible."""

    values: Floats | None
    bound: float
    finished: bool
    #: What a solver raised, where that is also its way to say "infeasible".
    complaint: str = ""


UNFINISHED = Answer(None, -math.inf, finished=False)
ModelSolver = Callable[[ZeroOneModel, Effort], Answer]
