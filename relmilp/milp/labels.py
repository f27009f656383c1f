"""Names for a model's variables and rows."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from relmilp.common.arrays import Floats
from relmilp.milp.zero_one import ZeroOneModel

# Variables, their coefficients, and a constant.
Expression = tuple[list[int], list[float], float]


@dataclass(frozen=True)
class Labels:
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
        encoding = model.encoding
        keys = variable_keys(model, range(len(encoding.start)), range(len(encoding.stage)))
        keys += [("extra", place, 0) for place in range(len(model.extras.lower))]
        return Labels("core", keys, [f"row {i}" for i in range(len(model.rows.rhs) - len(encoding.rows.rhs))])

    @property
    def indexed_expressions(self) -> dict[str, dict[Any, Expression]]:
        return {name: getattr(self, name) for name in ("units", "spares", "to_buy", "part_units", "uses", "use")}

    def variable_names(self) -> list[str]:
        return _safe_names(["_".join(_ascii(str(piece))[:30] for piece in key) for key in self.keys])

    def row_names(self, count: int) -> list[str]:
        limits = [f"limit_{_ascii(name)[:60]}" for name in self.limits]
        return _safe_names([*limits, *(f"link_{i}" for i in range(count - len(limits)))])


def variable_keys(
    model: ZeroOneModel, stages: Sequence[Hashable], options: Sequence[Hashable]
) -> list[tuple[str, Hashable, Hashable]]:
    encoding = model.encoding
    pairs = zip(encoding.stage[encoding.option].tolist(), encoding.option.tolist(), strict=True)
    keys: list[tuple[str, Hashable, Hashable]] = [(encoding.family, stages[s], options[o]) for s, o in pairs]
    return keys + [("bit", stages[stage], position) for stage, position in encoding.bits.tolist()]


def expression(coefficients: Floats, constant: float, first: int = 0) -> Expression:
    (present,) = coefficients.nonzero()
    return (present + first).tolist(), coefficients[present].tolist(), float(constant)


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub("[^A-Za-z0-9]+", "_", plain).strip("_")


def _safe_names(names: list[str]) -> list[str]:
    """Distinct, whatever was lost in making them ASCII."""
    taken: dict[str, None] = {}
    for index, name in enumerate(names):
        while name in taken:
            name += f"_v{index}"
        taken[name] = None
    return list(taken)
