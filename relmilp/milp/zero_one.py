"""The neutral 0-1 model that every modeller and solver adapts."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from relmilp.arrays import Flags, Floats, Ints, owners, starts_of
from relmilp.knapsack.knapsack import Knapsack
from relmilp.tolerances import INTEGRALITY, SMALLEST_COEFFICIENT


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
        variables, coefficients, start = (self.variables.tolist(), self.coefficients.tolist(), self.start.tolist())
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
        self.start, self.stage = start, owners(start)
        self.bits = np.zeros((0, 2), dtype=np.int64)  # the stage and the position of each

    @abstractmethod
    def linear(self, values: Floats) -> tuple[Floats, Floats]:
        """The chosen options' values: a coefficient for each variable, and a constant for each stage."""

    @abstractmethod
    def decode(self, solution: Floats) -> Ints: ...


@dataclass(frozen=True, eq=False)
class ZeroOneModel:
    """Minimise cost @ y. The knapsack's cost is that plus `constant`. Its capacities are the first rows."""

    encoding: Encoding
    cost: Floats
    constant: float
    rows: Rows

    @staticmethod
    def of(knapsack: Knapsack, formulation: type[Encoding]) -> "ZeroOneModel":
        encoding = formulation(knapsack.start, knapsack.cost)
        cost, constants = encoding.linear(knapsack.cost)
        matrix, rhs = np.zeros((len(knapsack.capacity), len(cost))), knapsack.capacity.copy()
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
            first, one = np.zeros(1, np.int64), np.ones(1)
            rows = Rows.from_entries(first, first, one, one, equal=False)
        return ZeroOneModel(encoding, cost, float(constants.sum()), rows)

    @property
    def binary(self) -> Flags:
        return self.encoding.binary

    def is_solution(self, values: Floats) -> bool:
        """Whether the values are whole and stand for one option in each stage. The limits are not checked."""
        rows = self.encoding.rows
        rounded = np.rint(values)
        if not (np.abs(values - rounded) < INTEGRALITY).all() or ((rounded < 0) | (rounded > 1)).any():
            return False
        sums = np.bincount(owners(rows.start), rows.coefficients * rounded[rows.variables], len(rows.rhs))
        return bool(np.where(rows.equal, sums == rows.rhs, sums <= rows.rhs).all())
