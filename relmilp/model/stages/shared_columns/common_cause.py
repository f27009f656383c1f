"""Common-cause failure, by the beta-factor model: the share beta of the rate fails all of a stage's units at once."""

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import StageColumn
from relmilp.notation.column_spec import FILLERS

COMMON_CAUSE = StageColumn(
    "common_cause",
    "fraction",
    "the share of the rate that fails all of a stage's units at once",
    default=0,
    neutral=0,
    spellings="beta_factor",
    lookalikes=r"^(ccf|beta|β)(_|$)",
    fillers=FILLERS,
    is_firm=True,
)


def shared_exposure(parts: PartData, rows: Ints) -> Floats:
    """beta x: the exposure to the cause that fails all units."""
    return parts.failure.exposure[rows] * parts.values["common_cause"][rows]


def own_exposure(parts: PartData, rows: Ints) -> Floats:
    """(1 - beta) x: the exposure of each unit by itself."""
    return parts.failure.exposure[rows] * (1 - parts.values["common_cause"][rows])


def common_cause_assumption(parts: PartData) -> dict[str, Flags]:
    return {"have a common cause that fails all their units": parts.values["common_cause"] > 0}
