"""The parts table as checked arrays, one element for each row."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from relmilp.arrays import TIE, Flags, Floats, Ints
from relmilp.errors import suggestion
from relmilp.problem.failure import (
    CERTAIN_FAILURE,
    FailureData,
    fraction,
    positive,
    read_failure_data,
    read_modes,
    whole,
)
from relmilp.problem.names import Names, name_rows
from relmilp.reading.headers import SOURCES
from relmilp.reading.table import Table


class Kind(IntEnum):
    ACTIVE = 0
    STANDBY = 1
    SPARES = 2
    MODES = 3


KINDS = {kind.name.lower(): kind for kind in Kind}


@dataclass(frozen=True, eq=False)
class Parts:
    source: str
    row_numbers: list[int]
    names: Names
    kind: Ints
    quantity: Ints
    finished: Flags  # rows with `units`, for which lowest = highest = units
    lowest: Ints
    highest: Floats  # infinite where the user sets no bound
    allowed: Flags  # false for a finished row that the user's bounds exclude
    failure: FailureData
    switch: Floats
    switch_fails: Floats  # 1 - switch, with none of its digits lost
    dormant: Floats
    common_cause: Floats
    scheduled: Ints
    fails_if_all: Floats
    fails_if_any: Floats
    mixes: Flags

    def __len__(self) -> int:
        return len(self.kind)

    @property
    def stage(self) -> Ints:
        return self.names.stage_of_row

    @property
    def stage_count(self) -> int:
        return len(self.names.stages)

    @property
    def custom(self) -> Flags:
        rows = np.zeros(len(self), dtype=np.bool_)
        rows[list(self.failure.custom)] = True
        return rows

    def doubt_about_rates(self) -> str:
        """A rate in the wrong unit shows as an absurd number of failures."""
        failure = self.failure
        absurd = failure.exposure > np.where(self.kind == Kind.ACTIVE, 20, 5000)
        rows = np.flatnonzero(absurd & (failure.given["mtbf"] | failure.given["failure_rate"]))
        if not rows.size:
            return ""
        return (
            f"{self.place(rows[0])} expects {failure.exposure[rows[0]]:,.0f} failures of each unit in the mission. "
            "If its MTBF is not in hours, or its rate not per hour, give the unit (--unit mtbf=d, say)."
        )

    def place(self, row: int) -> str:
        return f'{self.source}, row {self.row_numbers[row]} (stage "{self.names.stages[self.stage[row]]}")'


def read_parts(table: Table, mission: float | None, mixing: bool, is_network: bool) -> Parts:
    names = name_rows(table)
    kind = _read_kinds(table)
    has_modes = table.given("fails_if_all", default=False) | table.given("fails_if_any", default=False)
    failure = read_failure_data(table, mission, has_modes | (kind == Kind.MODES))
    quantity = whole(table, "quantity", 1, 1)
    units = whole(table, "units", 0, np.nan)
    finished = ~np.isnan(units)
    least = whole(table, "min_units", 0, np.nan)
    # Only a network can work with a stage left out.
    lowest = np.where((least == 0) & is_network, 0, np.fmax(least, quantity))
    highest = _read_highest(table, quantity, np.fmax(least, quantity), finished)
    allowed = ~finished | ((units >= np.nan_to_num(least)) & (units <= highest))
    empty = np.bincount(names.stage_of_row, weights=allowed)[names.stage_of_row] == 0
    table.fault_where(empty, "units", "is outside min_units and max_units, as are all this stage's rows. Widen them.")

    lives = failure.running_hours / positive(table, "life_limit", np.nan)
    table.fault_where(lives > 1e9, "life_limit", "is too short for the mission. Check its unit.")
    replacements = np.clip(np.ceil(np.nan_to_num(lives) * (1 - TIE)) - 1, 0, 1e9)
    may_mix = mixing & (kind == Kind.ACTIVE) & ~finished
    parts = Parts(
        source=table.sheet.source,
        row_numbers=table.sheet.row_numbers,
        names=names,
        kind=kind,
        quantity=quantity.astype(np.int64),
        finished=finished,
        lowest=np.where(finished, units, lowest).astype(np.int64),
        highest=np.where(finished, units, highest),
        allowed=allowed,
        failure=failure,
        switch=fraction(table, "switch", 1),
        switch_fails=np.nan_to_num(table.numbers("switch", complement=True)),
        dormant=fraction(table, "dormant", 0),
        common_cause=fraction(table, "common_cause", 0),
        scheduled=(quantity * replacements).astype(np.int64),
        fails_if_all=read_modes(table, "fails_if_all"),
        fails_if_any=read_modes(table, "fails_if_any"),
        mixes=may_mix & (np.bincount(names.stage_of_row, weights=may_mix)[names.stage_of_row] > 1),
    )
    _refuse_combinations_without_a_model(table, parts)
    return parts


def _read_kinds(table: Table) -> Ints:
    cells = [str(cell) for cell in table.cells("redundancy")]
    kinds = {cell: KINDS.get(cell.strip().lower() or "active", -1) for cell in set(cells)}
    kind = np.array([kinds[cell] for cell in cells], dtype=np.int64)
    for row in np.flatnonzero(kind < 0).tolist():
        remedy = f"Use {', '.join(KINDS)}." if row > 200 else suggestion(cells[row], KINDS)
        if (kind < 0).all() and table.named("redundancy"):
            remedy += ' If the column means something else, set it aside (--column redundancy="").'
        table.fault(table.origin("redundancy", row), row, f"is not a kind of redundancy. {remedy}")
    return kind


def _read_highest(table: Table, quantity: Floats, lowest: Floats, finished: Flags) -> Floats:
    bounds = {
        "max_units": whole(table, "max_units", 1, np.inf),
        "max_spares": quantity + whole(table, "max_spares", 0, np.inf),
    }
    for name, bound in bounds.items():
        for row in np.flatnonzero((bound < lowest) & ~finished).tolist():
            other = "quantity" if bound[row] < quantity[row] else "min_units"
            table.fault(
                None, row, f"{name} allows {bound[row]:g} units, but {other} asks for {lowest[row]:g}. Raise {name}."
            )
    return np.minimum(bounds["max_units"], bounds["max_spares"])


def _refuse_combinations_without_a_model(table: Table, parts: Parts) -> None:
    active, modes, given = parts.kind == Kind.ACTIVE, parts.kind == Kind.MODES, parts.failure.given
    # A value that changes nothing, such as a switch of 1, goes with anything.
    has = {
        "switch": parts.switch_fails > 0,
        "dormant": table.given("dormant") & np.where(active, parts.dormant < 1, True),
        "error_factor": table.numbers("error_factor") > 1,
        "life_limit": table.given("life_limit"),
        "common_cause": parts.common_cause > 0,
        "duty_cycle": table.numbers("duty_cycle") < 1,
        "k_factor": np.abs(table.numbers("k_factor") - 1) > 0,
        "quantity": parts.quantity > 1,
        "fails_if_all": table.given("fails_if_all"),
        "fails_if_any": table.given("fails_if_any"),
        **given,
    }
    by_rate = given["mtbf"] | given["failure_rate"] | given["failures"]
    waiting = ("switch", "dormant", "error_factor", "failures", "life_limit")
    lists = ("fails_if_all", "fails_if_any")
    rules = [
        (parts.finished, "units", (*waiting, "common_cause", *lists), "a finished option is taken as it is"),
        (parts.custom, "a reliability function", (*waiting, "common_cause"), "the function gives the whole stage"),
        (active, 'redundancy "active"', waiting, 'it needs redundancy "standby" or "spares"'),
        (modes, 'redundancy "modes"', (*waiting, *SOURCES, "common_cause", "quantity"), "only the modes count"),
        (modes, 'redundancy "modes"', ("duty_cycle", "k_factor"), "it scales rates only"),
        (~modes & (parts.kind >= 0), "this redundancy", lists, 'it needs redundancy "modes"'),
        (has["failures"], "failures", ("error_factor",), "each describes the uncertainty on its own"),
        (parts.dormant > 0, "dormant", ("error_factor", "failures"), "warm standby needs a known rate"),
        (parts.mixes, "mixing", ("common_cause",), "unlike parts have no common rate"),
    ]
    for name in ("reliability", "unreliability"):
        fixed = given[name] & ~by_rate
        rules.append((fixed & ~has["life_limit"], name, ("duty_cycle",), "it scales only mtbf and failure_rate"))
        certain = fixed & ~active & ~parts.finished & (parts.failure.exposure >= CERTAIN_FAILURE)
        table.fault_where(certain, name, "is certain failure, which no number of spares covers. Give an mtbf instead.")
        rules.append((fixed, name, ("k_factor",), "it scales only mtbf and failure_rate"))
    for rows, other, names, reason in rules:
        for name in names:
            message = f"sets {name}, which has no model with {other}: {reason}. Change one of them."
            table.fault_where(rows & has[name], name, message)

    no_modes = modes & ~has["fails_if_all"] & ~has["fails_if_any"]
    table.fault_where(no_modes, None, 'redundancy "modes" needs fails_if_all or fails_if_any. Give one or both.')
    table.fault_where(parts.mixes & parts.custom, None, "a reliability function has no model with mixing. Drop one.")
    most = np.zeros(parts.stage_count, dtype=np.int64)
    np.maximum.at(most, parts.stage[parts.mixes], parts.quantity[parts.mixes])
    differs = "mixing needs the same quantity in all the active rows of a stage. Make them equal."
    table.fault_where(parts.mixes & (parts.quantity < most[parts.stage]), None, differs)
