"""From a table to Parts: which stage model each row uses, and its bounds on units."""

import numpy as np

from relmilp.arrays import Flags, Floats, Ints, Words
from relmilp.errors import suggestion
from relmilp.expressions.curves import MOST_UNITS
from relmilp.inputs.column_values import positive, stage_column, whole_numbers
from relmilp.inputs.combinations import refuse_combinations_without_a_model
from relmilp.inputs.failure_data import functions_in, read_failure_data
from relmilp.inputs.row_names import name_rows
from relmilp.reading.headers import MODE_LISTS, SOURCES
from relmilp.reading.table import Table
from relmilp.stages import DEFAULT_REDUNDANCY, MODELS, REDUNDANCIES, STAGE_COLUMNS
from relmilp.system.parts import FailureData, Parts
from relmilp.system.stage_model import Declared, StageModel
from relmilp.tolerances import TIE


def read_parts(table: Table, mission: float | None, mixing: bool, is_network: bool) -> Parts:
    names, redundancy, functions = name_rows(table), _read_redundancy(table), functions_in(table)
    has_function = np.isin(np.arange(table.size), list(functions))
    models, model_of_row = _choose_models(Declared(redundancy, table.given, has_function))
    takes_a_rate = np.array([any(map(model.takes, SOURCES)) for model in models])[model_of_row]
    has_lists = np.any([table.given(name, default=False) for name in MODE_LISTS], axis=0)
    failure = read_failure_data(table, mission, needs_none=has_lists | ~takes_a_rate)

    quantity = whole_numbers(table, "quantity", 1, 1)
    units, least = (whole_numbers(table, name, 0, np.nan) for name in ("units", "min_units"))
    finished = ~np.isnan(units)
    # Only a network can work with a stage left out.
    lowest = np.where((least == 0) & is_network, 0, np.fmax(least, quantity))
    highest = _read_highest(table, quantity, np.fmax(least, quantity), finished)
    allowed = ~finished | ((units >= np.nan_to_num(least)) & (units <= highest))
    empty = np.bincount(names.stage_of_row, weights=allowed)[names.stage_of_row] == 0
    table.fault_where(empty, "units", "is outside min_units and max_units, as are all this stage's rows. Widen them.")

    mixable_words = [word for word, model in REDUNDANCIES.items() if model.can_mix]
    may_mix = mixing & np.isin(redundancy, mixable_words) & ~finished
    fractions = [column for column in STAGE_COLUMNS.values() if column.dimension == "fraction"]
    parts = Parts(
        source=table.sheet.source,
        row_numbers=table.sheet.row_numbers,
        names=names,
        models=models,
        model_of_row=model_of_row,
        redundancy=redundancy,
        quantity=quantity.astype(np.int64),
        finished=finished,
        lowest=np.where(finished, units, lowest).astype(np.int64),
        highest=np.where(finished, units, highest),
        allowed=allowed,
        failure=failure,
        given={name: table.given(name) for name in STAGE_COLUMNS},
        values={name: stage_column(table, column) for name, column in STAGE_COLUMNS.items()},
        complements={
            c.name: np.nan_to_num(table.numbers(c.name, complement=True), nan=1 - c.if_blank) for c in fractions
        },
        functions=functions,
        scheduled=(quantity * _replacements(table, failure)).astype(np.int64),
        mixes=may_mix & (np.bincount(names.stage_of_row, weights=may_mix)[names.stage_of_row] > 1),
    )
    refuse_combinations_without_a_model(table, parts)
    return parts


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


def _read_highest(table: Table, quantity: Floats, lowest: Floats, finished: Flags) -> Floats:
    bounds = {
        "max_units": whole_numbers(table, "max_units", 1, np.inf),
        "max_spares": quantity + whole_numbers(table, "max_spares", 0, np.inf),
    }
    for name, bound in bounds.items():
        for row in np.flatnonzero((bound < lowest) & ~finished).tolist():
            other = "quantity" if bound[row] < quantity[row] else "min_units"
            table.fault(
                None, row, f"{name} allows {bound[row]:g} units, but {other} asks for {lowest[row]:g}. Raise {name}."
            )
    return np.minimum(bounds["max_units"], bounds["max_spares"])
