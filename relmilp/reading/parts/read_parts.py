"""Building Parts from the table: each row's redundancy, stage model, bounds on units and stage target."""

from dataclasses import replace

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, Words, segment_min
from relmilp.common.diagnostics import remedy
from relmilp.common.errors import InputError, suggestion
from relmilp.common.tolerances import TIE
from relmilp.model.demand.history import DemandHistory
from relmilp.model.formulas.curves import MOST_UNITS
from relmilp.model.measures import Measure
from relmilp.model.names import Names
from relmilp.model.part_data import FailureData
from relmilp.model.parts import Parts
from relmilp.model.question import STAGE_TARGET
from relmilp.model.sites import Sites
from relmilp.model.stage_model import RowDeclarations, StageModel
from relmilp.model.stages import (
    MODELS,
    ON_A_SHELF,
    REDUNDANCIES,
    STAGE_COLUMNS,
    default_redundancy,
    models_under,
    redundancies_under,
)
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import letters_of
from relmilp.notation.headers import time_in_words
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.parts.columns import ALL_SOURCES, DEMAND, DEMAND_SD, MODE_LISTS, ON_ORDER, PARTS, SOURCES, STOCK
from relmilp.reading.parts.demand import measured_ratio
from relmilp.reading.parts.failure_data import (
    blank_what_does_not_apply,
    functions_in,
    read_failure_data,
    refuse_fractions_as_percentages,
)
from relmilp.reading.parts.names import name_rows
from relmilp.reading.parts.pools import pool_keys
from relmilp.reading.parts.unsupported_combinations import refuse_unsupported_combinations
from relmilp.reading.table.table import Table

_MOST_UNKNOWN_WORDS = 5


def read_parts(
    table: Table,
    keys: ProblemKeys,
    history: DemandHistory | None,
    default: Words | None = None,
    age_factor: float = 1.0,
    sites: Sites | None = None,
) -> tuple[Parts, Flags]:
    """Read the parts with a row for each of the table's, before pooling. Also returns which rows are in a pool.

    `default` is the redundancy of each row that names none, and `age_factor` multiplies each unit's age.
    """
    measure = keys.measure
    blank_what_does_not_apply(table)
    refuse_fractions_as_percentages(table)
    if default is None:
        default = _default_redundancy(table, keys)
    redundancy = _read_redundancy(table, measure, default)
    functions = functions_in(table)
    declared = RowDeclarations(redundancy, table.given, _marked(table, list(functions)), bool(sites))
    models, model_of_row = _choose_models(measure, declared)
    replaces_units = np.array([model.replaces_units for model in models])[model_of_row]
    _refuse_waiting_units_of_unknown_wear(table, replaces_units)
    shares_stock = np.array([model.shares_stock for model in models])[model_of_row]
    takes_a_rate = np.array([any(map(model.takes, SOURCES)) for model in models])[model_of_row]
    pools = pool_keys(table, keys.pool, shares_stock)
    is_pooled = _marked(table, list(pools))
    names = name_rows(table, pools)
    quantity = table.values("quantity")
    sockets = quantity * np.where(shares_stock, keys.systems, 1)
    text = "gives over a billion units in the fleet. Check the quantity and fleet."
    table.refuse("too-large", sockets > MOST_UNITS, "quantity", text)
    given = {name: table.given(name) for name in STAGE_COLUMNS}
    given["availability"] &= ~table.given(*ALL_SOURCES, "mttr")
    needs_no_rate = table.given(*MODE_LISTS, default=False) | ~takes_a_rate | given["availability"]
    failure = read_failure_data(table, keys, needs_no_rate, sockets, history, age_factor)
    if sites:
        table.refuse("unsupported", ~shares_stock, "redundancy", 'is not supported with sites. Write "spares".')
        # A demand is already that of all the sites.
        factor = np.where(failure.given[DEMAND], 1, sites.mean_rate_factor)
        failure = replace(failure, exposure=failure.exposure * factor)
    values = {name: table.values(name) for name in STAGE_COLUMNS}
    is_spread_measured = bool(history or table.named(DEMAND_SD))
    if is_spread_measured:
        ratio = measured_ratio(table, history, keys.pool)
        values["variance_to_mean"] = np.where(np.isnan(ratio), values["variance_to_mean"], ratio)
    if history and len(names.stages) < len(history.used):
        raise InputError("history is not supported with alternatives. Give each row a stage of its own.", "unsupported")
    is_fixed = ~np.isnan(table.values("units"))
    # Bounds hold for a pool as a whole.
    needed = np.where(is_pooled, np.bincount(names.stage_of_row, quantity)[names.stage_of_row], quantity)
    lowest, highest, allowed = _read_bounds(table, names, needed, is_network=keys.structure is not None)
    mixable = [model.redundancy for model in MODELS if model.can_mix and model.redundancy]
    may_mix = np.isin(redundancy, mixable) & ~is_fixed if keys.mixing else np.zeros(table.size, np.bool_)
    parts = Parts(
        source=table.sheet.source,
        row_numbers=table.sheet.row_numbers,
        names=names,
        measure=measure,
        models=models,
        model_of_row=model_of_row,
        redundancy=redundancy,
        quantity=quantity.astype(np.int64),
        is_fixed=is_fixed,
        lowest=lowest,
        highest=highest,
        allowed=allowed,
        failure=failure,
        given=given,
        values=values,
        complements={name: _complement(table, name) for name, spec in STAGE_COLUMNS.items() if spec.kind == "fraction"},
        functions=functions,
        scheduled=(sockets * _scheduled_replacements(table, failure)).astype(np.int64),
        mixes=may_mix & (np.bincount(names.stage_of_row, weights=may_mix)[names.stage_of_row] > 1),
        shares_stock=shares_stock,
        fleet=keys.systems,
        # Unless the user says, lumpy demand that is measured here comes in batches.
        batches=is_spread_measured if keys.batches is None else keys.batches,
        stock=np.zeros(table.size, np.int64),
        forecast=history.forecast if history else None,
        sites=sites,
        max_own_loss=_read_stage_targets(table, names, measure),
    )
    _require_a_time_to_replace_scrap(table)
    refuse_unsupported_combinations(table, parts, is_pooled)
    return parts, is_pooled


def _default_redundancy(table: Table, keys: ProblemKeys) -> Words:
    """The redundancy of each row that names none.

    In a file with stock, a blank stock means spares with none on hand.
    """
    has_stock = table.given(STOCK, ON_ORDER)
    if not table.sheet.is_inline and has_stock.any():
        has_stock = ~table.is_bare
    return default_redundancy(keys.measure, table.given, has_stock, bool(keys.sites))


def spares_rows(table: Table, keys: ProblemKeys) -> Flags:
    """Which rows hold their extra units as spares on a shelf."""
    redundancy = _read_redundancy(table, keys.measure, _default_redundancy(table, keys))
    return np.broadcast_to(redundancy == ON_A_SHELF, table.size)


def _marked(table: Table, rows: list[int]) -> Flags:
    return np.bincount(np.array(rows, np.int64), minlength=table.size) > 0


def _require_a_time_to_replace_scrap(table: Table) -> None:
    if table.origins("replacement_time") and not table.origins("scrap"):
        raise InputError(
            "replacement_time is only for scrapped units. Give the share that is scrapped too, as scrap.", "bad-key"
        )
    if table.origins("replacement_time") or not table.origins("scrap") or not (table.values("scrap") > 0).any():
        return
    scrap = table.origins("scrap")[0]
    unread = (column.header for column in table.columns if column.name and not column.spec)
    timed = (header for header in unread if time_in_words(header).unit)
    choices = [remedy(f'Read "{header}" as the replacement_time', replacement_time=header) for header in timed]
    if not scrap.is_default:
        choices.append(remedy("Leave the scrap out", columns={"scrap": ""}))
    text = f'{table.sheet.source}: "{scrap.header}" needs a replacement_time, the time to buy a new unit.'
    raise InputError(text, "missing-value", *choices, column=scrap.header)


def _complement(table: Table, name: str) -> Floats:
    """One minus each row's value in a column of fractions, without the rounding of a subtraction in floats."""
    if_blank = 1 - STAGE_COLUMNS[name].default
    if not table.origins(name):
        return np.broadcast_to(np.float64(if_blank), table.size)
    return np.nan_to_num(table.numbers(name, complement=True), nan=if_blank)


def _refuse_waiting_units_of_unknown_wear(table: Table, may_wait: Flags) -> None:
    """Refuse standby and spares for rows whose Weibull law was reduced to a probability.

    A unit that starts late needs the whole life distribution, and a probability gives only a constant rate.
    """
    if worn := table.sheet.additions.worn_rows:
        text = "is not supported for a Weibull law in a group or with a shift. Write active, or give the row a life."
        rows = np.isin(table.sheet.row_numbers, list(worn)) & may_wait
        table.refuse("unsupported", rows, "redundancy", text)


def _read_redundancy(table: Table, measure: Measure, default: Words) -> Words:
    """Each row's redundancy.

    An unsupported word gets an error, and the default so that the row can still be checked.
    """
    # With no such column, one cell serves every row.
    cells = next((column.cells for column in table.origins("redundancy")), Cells(""))
    if table.named("redundancy") or table.is_bare.any():
        cells = table.cells("redundancy")
    written = np.array([str(cell) for cell in cells.values])
    distinct, word_of_row = np.unique(written, return_inverse=True)
    known = redundancies_under(measure)
    words = []
    for index, text in enumerate(distinct.tolist()):
        plain = letters_of(text) or text
        word = PARTS.specs["redundancy"].synonyms.get(plain, plain)
        rows = np.broadcast_to(word_of_row == index, table.size)
        words.append(word if word in known else "")
        if word in REDUNDANCIES and word not in known:
            message = f'is not supported with measure "{measure.name}". Use {" or ".join(known)}, or another measure.'
            table.refuse("unsupported", rows, "redundancy", message)
        elif word and word not in known:
            hint = suggestion(text if len(distinct) <= _MOST_UNKNOWN_WORDS else "", REDUNDANCIES)
            aside = remedy("If the column means something else, set it aside", columns={"redundancy": ""})
            table.refuse("bad-cell", rows, "redundancy", f"is not a kind of redundancy. {hint}", aside)
        elif plain.startswith("warm"):
            message = "needs a waiting unit's rate. Give dormant, as a share of the running rate, or dormant_rate."
            table.refuse("missing-value", rows & ~table.given("dormant", "dormant_rate"), "redundancy", message)
        elif plain.startswith("cold"):
            is_warm = (table.values("dormant") > 0) | (table.values("dormant_rate") > 0)
            table.refuse(
                "columns-disagree",
                rows & is_warm,
                "redundancy",
                "has a dormant rate above 0. Write warm, or remove that rate.",
            )
    chosen = np.broadcast_to(np.array(words)[word_of_row], table.size)
    return chosen if all(words) else np.where(chosen == "", default, chosen)


def _choose_models(measure: Measure, declared: RowDeclarations) -> tuple[tuple[StageModel, ...], Ints]:
    """The stage models in use, and each row's index among them."""
    models = models_under(measure)
    applies = np.array([model.applies_to(declared) for model in models])
    assert applies.any(axis=0).all(), "every word of the redundancy column has a model"
    first = applies.argmax(axis=0)
    in_use = np.flatnonzero(np.bincount(first))
    return tuple(models[index] for index in in_use), in_use.searchsorted(first)


def _read_bounds(table: Table, names: Names, quantity: Floats, is_network: bool) -> tuple[Ints, Floats, Flags]:
    """The fewest and the most units of each row, and whether it is allowed: a fixed option outside them is not."""
    units = table.values("units")
    least = table.values("min_units")
    is_fixed = ~np.isnan(units)
    # A part that must be stocked is stocked up to at least one lot.
    lowest = np.where(least > quantity, np.maximum(least, quantity + table.values("order_quantity")), quantity)
    bounds = {"max_units": table.values("max_units"), "max_spares": quantity + table.values("max_spares")}
    for name, bound in bounds.items():
        for minimum, asked in (("quantity", quantity), ("min_units", lowest)):
            text = f"{name} allows fewer units than {minimum} asks for. Raise {name}."
            table.refuse("columns-disagree", (bound < asked) & ~is_fixed, None, text)
    highest = np.minimum(*bounds.values())
    allowed = ~is_fixed | ((units >= np.nan_to_num(least)) & (units <= highest))
    is_empty = np.bincount(names.stage_of_row, weights=allowed)[names.stage_of_row] == 0
    text = "is outside min_units and max_units, as is every row of this stage. Widen those bounds."
    table.refuse("columns-disagree", is_empty, "units", text)
    # Only a network can work with a stage left out.
    lowest = np.where((least == 0) & is_network, 0, lowest)
    return np.where(is_fixed, units, lowest).astype(np.int64), np.where(is_fixed, units, highest), allowed


def _scheduled_replacements(table: Table, failure: FailureData) -> Floats:
    """How often each installed unit reaches its life limit.

    One that lasts to the very end of the mission is not replaced.
    """
    lives = failure.running_hours / table.values("life_limit")
    table.refuse("bad-cell", lives > MOST_UNITS, "life_limit", "is too short for the mission. Check its unit.")
    return np.asarray(np.clip(np.ceil(np.nan_to_num(lives) * (1 - TIE)) - 1, 0, MOST_UNITS))


def _read_stage_targets(table: Table, names: Names, measure: Measure) -> Floats:
    """The most loss that each row's stage may have. One row of a stage may give the target for all."""
    if not table.given(STAGE_TARGET).any():
        return np.broadcast_to(np.inf, table.size)
    values = table.numbers(STAGE_TARGET)
    complements = table.numbers(STAGE_TARGET, complement=True)
    if measure.is_a_share:
        is_faulty = (values <= 0) | (complements <= 0)
        message = "is not strictly between 0 and 1. Give a fraction, or write the % sign; leave it blank for none."
    else:
        is_faulty = values <= 0
        message = f"is not a number of {measure.noun} above 0. Give the most that is allowed."
    table.refuse("bad-cell", is_faulty, STAGE_TARGET, message)
    losses = np.where(is_faulty | np.isnan(values), np.inf, measure.loss_of(values, complements))
    of_stage = segment_min(losses[names.rows_by_stage], names.first_row)[names.stage_of_row]
    is_looser = np.isfinite(losses) & (losses > of_stage)
    table.refuse("columns-disagree", is_looser, STAGE_TARGET, "differs from another row of its stage. Keep one.")
    return of_stage
