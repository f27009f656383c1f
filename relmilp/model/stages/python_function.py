"""A Python function from n to the whole stage's reliability or unreliability.

It may rise and fall. One that only ever falls is refused: it is far likelier to be a survival function, of time.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.errors import InputError
from relmilp.common.hazards import as_hazard
from relmilp.model.formulas.curves import call
from relmilp.model.measures import MISSION_RELIABILITY
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import Conflict, RowDeclarations, StageModel

_MOST_UNITS_TRIED = 2**16


class PythonFunction(StageModel):
    """A stage whose reliability with n units comes from the user's Python function. It need not be monotone."""

    redundancy = None
    chosen_by = "a reliability function"
    gist = "a Python function"
    measures = (MISSION_RELIABILITY,)
    columns = ()
    also_takes = ("units", "reliability", "unreliability", "mtbf", "failure_rate", "duty_cycle", "k_factor", "quantity")
    is_monotone = False
    can_mix = False
    replaces_units = False
    shares_stock = False

    def applies_to(self, declared: RowDeclarations) -> Flags:
        return declared.has_function

    def conflicts(self, parts: PartData) -> Iterator[Conflict]:
        shares_a_stock = self.counts_only_spares(parts, np.arange(len(parts))) & (parts.fleet > 1)
        message = "a reliability function is not supported with spares that a fleet shares. Give an mtbf instead."
        yield Conflict(shares_a_stock, None, message)
        for name in ("reliability", "unreliability"):
            rows = [row for row, (column, _) in parts.functions.items() if column == name]
            worsening = np.isin(np.arange(len(parts)), [row for row in rows if self._only_worsens(parts, row)])
            message = (
                f"the {name} function only gets worse as n grows, so it looks like a function of time. It must take "
                "the stage's number of units. For a life distribution, give Part(life=...)."
            )
            yield Conflict(worsening, None, message)

    def _only_worsens(self, parts: PartData, row: int) -> bool:
        """Whether the stage's loss rises, and never falls, as its units are doubled within their bounds."""
        first = max(int(parts.lowest[row]), 1)
        last = min(parts.highest[row], _MOST_UNITS_TRIED)
        sizes = [int(min(first + 2**step - 1, last)) for step in range(_MOST_UNITS_TRIED.bit_length() + 1)]
        losses: list[float] = []
        # The search reports a fault in the function, if it ever needs a size at which there is one.
        with suppress(InputError):
            for n in dict.fromkeys(sizes) if first < last else ():
                losses += self.loss(parts, np.array([row]), np.array([n])).tolist()
                if losses[-1] < max(losses):
                    return False
        return bool(losses) and losses[-1] > losses[0]

    def loss(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        fails, works = np.empty((2, len(rows)))
        for i, (row, count) in enumerate(zip(rows.tolist(), n.tolist(), strict=True)):
            column, function = parts.functions[row]
            label = f"The {column} function of {parts.place(row)}"
            value = call(function, count, label)
            if not 0 <= value <= 1:
                raise InputError(
                    f"{label} gives {value} at n = {count}. It must give a probability, from 0 to 1.", "bad-formula"
                )
            complement = float(1 - Decimal(repr(value)))
            fails[i], works[i] = (value, complement) if column == "unreliability" else (complement, value)
        return as_hazard(fails, works)

    def floor(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        return np.zeros(len(rows))

    def has_a_best_size(self, parts: PartData, rows: Ints) -> Flags:
        return np.zeros(len(rows), np.bool_)

    def counts_only_spares(self, parts: PartData, rows: Ints) -> Flags:
        """Whether each row's redundancy is "spares". That column still decides which units are paid for."""
        return np.equal(parts.redundancy[rows], "spares")

    def expected_failures(self, parts: PartData, rows: Ints) -> Floats:
        return np.full(len(rows), np.nan)

    def assumptions(self, parts: PartData) -> Mapping[str, Flags | bool]:
        return {"have a Python function for the whole stage's reliability": True}


MODEL = PythonFunction()
