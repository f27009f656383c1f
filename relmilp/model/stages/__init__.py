"""The stage models: what n units of one part give. To add one, write a file that defines MODEL, and name it here.

`model/stage_model.py` has their contract. They share this notation:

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
    return [model for model in MODELS if measure in model.measures]


def redundancies_under(measure: Measure) -> dict[str, StageModel]:
    """The words that have a model, each with the plainest that it stands for."""
    return {model.redundancy: model for model in models_under(measure) if model.redundancy}


def is_read_under(column: str, measure: Measure) -> bool:
    """Whether some model with a loss for this measure takes the column."""
    only_for = STAGE_COLUMNS[column].only_for if column in STAGE_COLUMNS else ()
    return measure in only_for if only_for else any(model.takes(column) for model in models_under(measure))


def default_redundancy(measure: Measure, given: Callable[[str], Flags], has_stock: Flags, has_sites: bool) -> Words:
    """For the rows that name none. In the long run a stock is resupplied, so there it is the lead time that tells."""
    is_always_resupplied = has_sites or DEFAULT_REDUNDANCY not in redundancies_under(measure)
    is_resupplied = given("lead_time") | given("replacement_time") | is_always_resupplied
    if not measure.is_long_run:
        is_resupplied = is_resupplied | has_stock
    if not is_resupplied.any():
        return np.broadcast_to(np.array(DEFAULT_REDUNDANCY), is_resupplied.shape)
    return np.where(is_resupplied, ON_A_SHELF, DEFAULT_REDUNDANCY)
