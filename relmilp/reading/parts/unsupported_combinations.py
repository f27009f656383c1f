"""The errors for a row that sets something which its stage model would ignore, such as a switch for active units."""

import math
from collections.abc import Iterator

import numpy as np

from relmilp.common.arrays import Flags
from relmilp.common.diagnostics import remedy
from relmilp.common.tolerances import TIE
from relmilp.model.measures import MEASURES, Measure
from relmilp.model.parts import Parts
from relmilp.model.stage_model import Conflict, StageColumn, StageModel
from relmilp.model.stages import DEFAULT_REDUNDANCY, STAGE_COLUMNS, models_under
from relmilp.model.stages.shared_columns.wear import AGE, WEIBULL_SCALE, life_conflicts
from relmilp.reading.parts.columns import COLUMNS_WITH_A_KEY, DEMAND, SOURCES
from relmilp.reading.table.table import Table


def refuse_unsupported_combinations(table: Table, parts: Parts, is_pooled: Flags) -> None:
    """Record an error in the table for each row whose values its stage model does not support, or would ignore."""
    in_effect = _columns_in_effect(table, parts)
    # These come first, since they name both columns.
    for conflict in life_conflicts(parts, in_effect):
        table.refuse(conflict.code, conflict.rows, conflict.column, conflict.message)
    for index, model in enumerate(parts.models):
        not_taken = [
            Conflict(rows, name, _not_taken(name, model, parts.measure))
            for name, rows in in_effect.items()
            if not model.takes(name)
        ]
        for conflict in (*not_taken, *model.conflicts(parts)):
            # A column that was read without being asked for can be left out.
            is_unasked = conflict.column in COLUMNS_WITH_A_KEY and not table.default(conflict.column or "")
            aside = [remedy("Leave the column out", columns={conflict.column: ""})] if is_unasked else []
            rows = conflict.rows & (parts.model_of_row == index)
            table.refuse(conflict.code, rows, conflict.column, conflict.message, *aside)
        # A mix is valued from its units' hazards, and not by the model's loss.
        if not (model.can_mix and parts.measure.is_reliability):
            subject = f'measure "{parts.measure.name}"' if model.can_mix else model.chosen_by
            message = f"{subject} is not supported with mixing. Change it, or turn mixing off."
            table.refuse("unsupported", parts.mixes & (parts.model_of_row == index), None, message)
    between_rows = _unequal_quantities(parts), _unequal_demands(parts, is_pooled)
    for conflict in (*_factors_without_a_rate(table, parts, in_effect), *between_rows):
        table.refuse(conflict.code, conflict.rows, conflict.column, conflict.message)


def _columns_in_effect(table: Table, parts: Parts) -> dict[str, Flags]:
    """For each column, the rows that set it. A value that changes nothing, such as a switch of 1, sets nothing."""
    in_effect = {
        **parts.failure.given,
        "units": parts.is_fixed,
        "quantity": parts.quantity > 1,
        "life_limit": table.given("life_limit"),
        "duty_cycle": table.values("duty_cycle") < 1,
        "rate_factor": np.full(len(parts), parts.failure.rate_factor != 1),
        "k_factor": table.values("k_factor") != 1,
    }
    for name, column in STAGE_COLUMNS.items():
        given = parts.given[name]
        in_effect[name] = given & ~_is_neutral(parts, column) if given.any() else given
    # Units that fail as fast while they wait are just what an active stage has.
    if in_effect["dormant"].any():
        in_effect["dormant"] &= ~((parts.redundancy == DEFAULT_REDUNDANCY) & (parts.values["dormant"] == 1))
    # At a constant rate an old unit is as good as new.
    del in_effect[AGE]
    # A waiting unit's rate is a fact about the part, which stays true where no unit waits.
    del in_effect["dormant_rate"]
    return in_effect


def _is_neutral(parts: Parts, column: StageColumn) -> Flags:
    if math.isnan(column.neutral) or not parts.given[column.name].any():
        return np.zeros(len(parts), np.bool_)
    is_neutral = np.equal(parts.values[column.name], column.neutral)
    if column.kind == "fraction":
        # Twenty nines are 1 in floats, and still not neutral.
        is_neutral &= parts.complements[column.name] == 1 - column.neutral
    return is_neutral


def _not_taken(column: str, model: StageModel, measure: Measure) -> str:
    """The message for a cell that its row's stage model would ignore, with the two ways out."""
    takers = _models_that_take(column, measure)
    if takers:
        with_a_redundancy = [taker for taker in takers if taker.redundancy]
        choices = [taker.chosen_by for taker in with_a_redundancy or takers]
    else:
        measures = [f'"{name}"' for name in MEASURES if _models_that_take(column, MEASURES[name])]
        choices = [f"measure {' or '.join(measures)}"]
    ways = choices[0] if len(choices) == 1 else f"one of these: {'; '.join(choices)}"
    reason = f'"{column}" is not supported with {model.chosen_by}'
    return f'cannot be used, since {reason}. Either leave "{column}" out, or change to {ways}.'


def _models_that_take(column: str, measure: Measure) -> list[StageModel]:
    return [model for model in models_under(measure) if model.takes(column)]


def _factors_without_a_rate(table: Table, parts: Parts, in_effect: dict[str, Flags]) -> Iterator[Conflict]:
    """The rows with a duty_cycle or a k_factor, and no rate for it to scale.

    A duty cycle is allowed with a life limit, since it sets how often the part is replaced.
    """
    given = parts.failure.given
    reason = "only a rate, such as mtbf or failure_rate, can be scaled"
    has_rate = given["mtbf"] | given["failure_rate"] | given["failures"] | given[WEIBULL_SCALE]
    # Where a demand displaces a rate, a note says so.
    has_rate |= given[DEMAND] & table.given(*SOURCES, default=False)
    for name in ("reliability", "unreliability", DEMAND):
        is_fixed = given[name] & ~has_rate
        has_an_idle_duty_cycle = is_fixed & in_effect["duty_cycle"] & ~in_effect["life_limit"]
        yield Conflict.between(has_an_idle_duty_cycle, "duty_cycle", name, reason)
        yield Conflict.between(is_fixed & in_effect["k_factor"], "k_factor", name, reason)
    for name in ("duty_cycle", "k_factor"):
        yield Conflict.between(parts.given["availability"] & in_effect[name], name, "availability", reason)


def _unequal_quantities(parts: Parts) -> Conflict:
    most = np.zeros(parts.stage_count, dtype=np.int64)
    np.maximum.at(most, parts.stage[parts.mixes], parts.quantity[parts.mixes])
    message = "mixing needs the same quantity in all the active rows of a stage. Make them equal."
    return Conflict(parts.mixes & (parts.quantity < most[parts.stage]), None, message)


def _unequal_demands(parts: Parts, is_pooled: Flags) -> Conflict:
    """The alternatives whose demands differ, under a measure that weighs stages by demand.

    The choice of part would change the weights, so the measure would not be a sum over the stages.
    """
    differs = np.zeros(len(parts), np.bool_)
    if parts.measure.weighs_by_demand:
        differs = ~np.isclose(parts.demand, parts.demand[parts.names.lead_rows][parts.stage], rtol=TIE, atol=0)
    message = f"alternatives that differ in demand are not supported with {parts.measure.noun}. Use another measure."
    return Conflict(differs & ~is_pooled, None, message)
