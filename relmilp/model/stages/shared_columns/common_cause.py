"""Common-cause failure, by the beta-factor model: the share beta of the rate fails all of a stage's units at once."""

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import StageColumn
from relmilp.notation.column_spec import FILLERS

COMMON_CAUSE = StageColumn(
    "common_cause",
    "fraction",
    "the share of the failure rate that fails all of a stage's units at once",
    default=0,
    neutral=0,
    spellings="beta_factor",
    lookalikes=r"^(ccf|beta|β)(_|$)",
    fillers=FILLERS,
    is_firm=True,
)


def shared_exposure(parts: PartData, rows: Ints) -> Floats:
    """Each row's exposure to the common cause, which fails all its units at once: beta times rate times time."""
    return parts.failure.exposure[rows] * parts.values["common_cause"][rows]


def independent_exposure(parts: PartData, rows: Ints) -> Floats:
    """Each unit's exposure to failures that are independent of the others: (1 - beta) times rate times time."""
    return parts.failure.exposure[rows] * (1 - parts.values["common_cause"][rows])


def common_cause_assumption(parts: PartData) -> dict[str, Flags]:
    """The report's assumption about a common cause, with the rows that it applies to."""
    return {"have a common cause that fails all their units": parts.values["common_cause"] > 0}
