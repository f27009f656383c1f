"""A Python function from n to the whole stage's reliability or unreliability. Nothing is assumed of it."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.errors import InputError
from relmilp.common.hazards import as_hazard
from relmilp.model.formulas.curves import call
from relmilp.model.measures import MISSION_RELIABILITY
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import Conflict, RowDeclarations, StageModel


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
