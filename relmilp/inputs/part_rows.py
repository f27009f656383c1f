"""From a table to Parts, row by row: which stage model each uses, and what that needs."""

import numpy as np

from relmilp.arrays import Flags, Floats, Ints, Words, segment_min
from relmilp.errors import suggestion
from relmilp.expressions.curves import MOST_UNITS
from relmilp.hazards import as_hazard
from relmilp.inputs.column_values import positive, stage_column, whole_numbers
from relmilp.inputs.combinations import refuse_combinations_without_a_model
from relmilp.inputs.failure_data import functions_in, read_failure_data
from relmilp.inputs.pools import pool_keys
from relmilp.inputs.row_names import name_rows
from relmilp.inputs.settings import Circumstances
from relmilp.inputs.unit_bounds import read_bounds
from relmilp.reading.headers import MODE_LISTS, SOURCES
from relmilp.reading.table import Table
from relmilp.stages import DEFAULT_REDUNDANCY, MODELS, REDUNDANCIES, STAGE_COLUMNS
from relmilp.system.names import Names
from relmilp.system.parts import FailureData, Parts
from relmilp.system.question import STAGE_TARGET
from relmilp.system.stage_model import Declared, StageModel
from relmilp.tolerances import TIE


def read_parts(table: Table, circumstances: Circumstances) -> tuple[Parts, Flags]:
    """Also the rows that are in a pool."""
    redundancy, functions = _read_redundancy(table), functions_in(table)
    has_function = np.isin(np.arange(table.size), list(functions))
    models, model_of_row = _choose_models(Declared(redundancy, table.given, has_function))
    shares_stock = np.array([model.shares_stock for model in models])[model_of_row]
    pools = pool_keys(table, shares_stock)
    names = name_rows(table, pools)
    takes_a_rate = np.array([any(map(model.takes, SOURCES)) for model in models])[model_of_row]
    has_lists = np.any([table.given(name, default=False) for name in MODE_LISTS], axis=0)
    failure = read_failure_data(table, circumstances, needs_none=has_lists | ~takes_a_rate)

    quantity = whole_numbers(table, "quantity", 1, 1)
    bounds = read_bounds(table, names, quantity, circumstances.is_network)
    sockets = quantity * np.where(shares_stock, circumstances.fleet, 1)
    table.fault_where(sockets > MOST_UNITS, "quantity", "is over a billion units in the fleet. Check it, and fleet.")

    mixable_words = [word for word, model in REDUNDANCIES.items() if model.can_mix]
    may_mix = circumstances.mixing & np.isin(redundancy, mixable_words) & ~bounds.finished
    fractions = [column for column in STAGE_COLUMNS.values() if column.dimension == "fraction"]
    parts = Parts(
        source=table.sheet.source,
        row_numbers=table.sheet.row_numbers,
        names=names,
        models=models,
        model_of_row=model_of_row,
        redundancy=redundancy,
        quantity=quantity.astype(np.int64),
        finished=bounds.finished,
        lowest=bounds.lowest,
        highest=bounds.highest,
        allowed=bounds.allowed,
        failure=failure,
        given={name: table.given(name) for name in STAGE_COLUMNS},
        values={name: stage_column(table, column) for name, column in STAGE_COLUMNS.items()},
        complements={
            c.name: np.nan_to_num(table.numbers(c.name, complement=True), nan=1 - c.if_blank) for c in fractions
        },
        functions=functions,
        scheduled=(sockets * _replacements(table, failure)).astype(np.int64),
        mixes=may_mix & (np.bincount(names.stage_of_row, weights=may_mix)[names.stage_of_row] > 1),
        fleet=circumstances.fleet,
        stock=np.zeros(table.size, np.int64),
        max_hazard=_read_stage_targets(table, names),
    )
    refuse_combinations_without_a_model(table, parts)
    return parts, np.isin(np.arange(table.size), list(pools))


def _read_redundancy(table: Table) -> Words:
    """A row whose word is unknown gets a fault, and the default so that its other cells can be checked."""
    cells = [str(cell) for cell in table.cells("redundancy")]
    words = {cell: cell.strip().lower() or DEFAULT_REDUNDANCY for cell in set(cells)}
    unknown = [row for row, cell in enumerate(cells) if words[cell] not in REDUNDANCIES]
    for row in unknown:
        remedy = f"Use {', '.join(REDUNDANCIES)}." if row > 200 else suggestion(cells[row], REDUNDANCIES)
        if len(unknown) == len(cells) and table.named("redundancy"):
            remedy += ' If the column means something else, set it aside (--column redundancy="").'
        table.fault(table.origin("redundancy", row), row, f"is not a kind of redundancy. {remedy}")
    return np.array([words[cell] if words[cell] in REDUNDANCIES else DEFAULT_REDUNDANCY for cell in cells])


def _choose_models(declared: Declared) -> tuple[tuple[StageModel, ...], Ints]:
    """The models in use, and each row's place among them."""
    claims = np.array([model.claims(declared) for model in MODELS])
    assert claims.any(axis=0).all(), "every word of the redundancy column has a model that claims it"
    in_use, model_of_row = np.unique(claims.argmax(axis=0), return_inverse=True)
    return tuple(MODELS[index] for index in in_use), model_of_row


def _replacements(table: Table, failure: FailureData) -> Floats:
    """For each installed unit. One that lasts to the very end of the mission is not replaced."""
    lives = failure.running_hours / positive(table, "life_limit", np.nan)
    table.fault_where(lives > MOST_UNITS, "life_limit", "is too short for the mission. Check its unit.")
    return np.asarray(np.clip(np.ceil(np.nan_to_num(lives) * (1 - TIE)) - 1, 0, MOST_UNITS))


def _read_stage_targets(table: Table, names: Names) -> Floats:
    """As a hazard. One row of a stage may give it for all."""
    if not table.given(STAGE_TARGET).any():
        return np.full(table.size, np.inf)
    works, fails = table.numbers(STAGE_TARGET), table.numbers(STAGE_TARGET, complement=True)
    message = "is not strictly between 0 and 1. Give a fraction, or write the % sign; leave it blank for none."
    table.fault_where((works <= 0) | (fails <= 0), STAGE_TARGET, message)
    hazards = np.where((works > 0) & (fails > 0), as_hazard(fails, works), np.inf)
    of_stage = segment_min(hazards[names.rows_by_stage], names.first_row)[names.stage_of_row]
    table.fault_where(
        np.isfinite(hazards) & (hazards > of_stage), STAGE_TARGET, "differs from another row of its stage. Keep one."
    )
    return of_stage
