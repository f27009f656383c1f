"""The stage models: what n units of one part give. To add one, write a file that defines MODEL, and name it here.

Start at `active.py`, the plainest. `model/stage_model.py` has their contract. What several of them use is in folders:
`shared_columns/` for effects such as common cause and wear, `probability/` for distributions, and `echelons/` for stock
at several sites. They share this notation:

    k   the units that must work: the row's quantity
    n   the stage's units, and s = n - k its spares
    x   one unit's *exposure*: its failure rate times the time, so that it survives with chance exp(-x)

A *socket* is a place for one working unit. Under mission reliability a stage's loss is its cumulative hazard, -ln R.
"""

from collections.abc import Callable
from importlib import import_module

import numpy as np

from relmilp.common.arrays import Flags, Words
from relmilp.model.measures import Measure
from relmilp.model.stage_model import StageModel

# A row uses the first model that applies to it, among those with a loss for the measure.
_FILES = (
    "failure_modes",
    "python_function",
    "fixed_option",
    "fixed_shortfall",
    "wearing_active",
    "wearing_standby",
    "wearing_spares",
    "active",
    "standby",
    "spares",
    "multi_site",
    "stocked",
    "repaired",
    "repaired_standby",
)

MODELS: tuple[StageModel, ...] = tuple(import_module(f"relmilp.model.stages.{name}").MODEL for name in _FILES)
STAGE_COLUMNS = {column.name: column for model in MODELS for column in model.columns}
#: The words of the redundancy column.
REDUNDANCIES = sorted({model.redundancy for model in MODELS if model.redundancy})
DEFAULT_REDUNDANCY = "active"
ON_A_SHELF = "spares"


def models_under(measure: Measure) -> list[StageModel]:
    """The stage models that can give a loss for this measure, in the order in which they are tried."""
    return [model for model in MODELS if measure in model.measures]


def redundancies_under(measure: Measure) -> dict[str, StageModel]:
    """The words of the redundancy column that this measure allows, each with the plainest model that it selects."""
    return {model.redundancy: model for model in models_under(measure) if model.redundancy}


def is_read_under(column: str, measure: Measure) -> bool:
    """Whether any stage model that serves this measure reads the column."""
    only_for = STAGE_COLUMNS[column].only_for if column in STAGE_COLUMNS else ()
    return measure in only_for if only_for else any(model.takes(column) for model in models_under(measure))


def default_redundancy(measure: Measure, given: Callable[[str], Flags], has_stock: Flags, has_sites: bool) -> Words:
    """The redundancy of each row that names none: "spares" if the part is resupplied, and else "active".

    In a mission, a row that has stock is "spares" too. In the long run every stock is resupplied, so the lead time
    decides.
    """
    is_always_resupplied = has_sites or DEFAULT_REDUNDANCY not in redundancies_under(measure)
    is_resupplied = given("lead_time") | given("replacement_time") | is_always_resupplied
    if not measure.is_long_run:
        is_resupplied = is_resupplied | has_stock
    if not is_resupplied.any():
        return np.broadcast_to(np.array(DEFAULT_REDUNDANCY), is_resupplied.shape)
    return np.where(is_resupplied, ON_A_SHELF, DEFAULT_REDUNDANCY)
