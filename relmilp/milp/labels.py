"""Names for a 0-1 model's variables and rows, and the named expressions that a user can build on."""

import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.milp.zero_one import ZeroOneModel

# Variables, their coefficients, and a constant.
Expression = tuple[list[int], list[float], float]


@dataclass(frozen=True)
class Labels:
    """The names of a 0-1 model's variables and limits, and its linear expressions such as `units` and `use`."""

    title: str
    keys: list[tuple[str, Hashable, Hashable]]  # for each variable: its family, its stage, its option or bit
    limits: list[str]
    units: dict[str, Expression] = field(default_factory=dict)
    spares: dict[str, Expression] = field(default_factory=dict)
    to_buy: dict[str, Expression] = field(default_factory=dict)
    part_units: dict[tuple[str, str], Expression] = field(default_factory=dict)
    uses: dict[tuple[str, str], Expression] = field(default_factory=dict)
    use: dict[str, Expression] = field(default_factory=dict)
    hazard: Expression | None = None

    @staticmethod
    def numbered(model: ZeroOneModel) -> "Labels":
        """Labels that only number the variables and rows, for a model that no user will see."""
        encoding = model.encoding
        keys = variable_keys(model, range(len(encoding.start)), range(len(encoding.stage)))
        keys += [("extra", place, 0) for place in range(len(model.extras.lower))]
        limit_count = len(model.rows.rhs) - len(encoding.rows.rhs)
        return Labels("core", keys, [f"row {i}" for i in range(limit_count)])

    @property
    def indexed_expressions(self) -> dict[str, dict[Any, Expression]]:
        """The expressions that are indexed by stage, part or resource, under the names that a user sees."""
        return {name: getattr(self, name) for name in ("units", "spares", "to_buy", "part_units", "uses", "use")}

    def variable_names(self) -> list[str]:
        """A distinct ASCII name for each variable, fit for an LP or MPS file and for PuLP."""
        return list(self._variable_names)

    @cached_property
    def _variable_names(self) -> list[str]:
        return _distinct(["_".join([ascii_name(str(piece))[:30] for piece in key]) for key in self.keys])

    def row_names(self, count: int) -> list[str]:
        """A distinct ASCII name for each of `count` rows: first the limits, then the formulation's linking rows."""
        limits = [f"limit_{ascii_name(name)[:60]}" for name in self.limits]
        return _distinct([*limits, *(f"link_{i}" for i in range(count - len(limits)))])


def variable_keys(
    model: ZeroOneModel, stages: Sequence[Hashable], options: Sequence[Hashable]
) -> list[tuple[str, Hashable, Hashable]]:
    """For each of the formulation's variables: its family, its stage's name, and its option's name or its bit."""
    encoding = model.encoding
    pairs = zip(encoding.stage[encoding.option].tolist(), encoding.option.tolist(), strict=True)
    keys: list[tuple[str, Hashable, Hashable]] = [(encoding.family, stages[s], options[o]) for s, o in pairs]
    return keys + [("bit", stages[stage], position) for stage, position in encoding.bits.tolist()]


def expression(coefficients: Floats, constant: float, first: int = 0) -> Expression:
    """A sparse linear expression, from dense coefficients of the variables numbered from `first` on."""
    present = np.flatnonzero(coefficients)
    return (present + first).tolist(), coefficients[present].tolist(), float(constant)


def in_column_order(values: Mapping[str, float | None], names: Sequence[str]) -> Floats:
    """A solver's values by variable name, as an array in the order of `names`. A missing value is 0."""
    return np.array([values.get(name) or 0.0 for name in names])


@lru_cache(maxsize=1000)
def ascii_name(text: str) -> str:
    """The text with only ASCII letters, digits and underscores."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub("[^A-Za-z0-9]+", "_", plain).strip("_")


def _distinct(names: list[str]) -> list[str]:
    """The names, with a suffix on any that became the same as an earlier one when made ASCII."""
    taken: dict[str, None] = {}
    for index, name in enumerate(names):
        while name in taken:
            name += f"_v{index}"
        taken[name] = None
    return list(taken)
