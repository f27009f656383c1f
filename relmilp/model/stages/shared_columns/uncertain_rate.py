"""A failure rate that is gamma distributed, which makes a Poisson count of failures negative binomial.

From an error factor, the gamma has the coefficient of variation of the lognormal with that factor. From field data it
is the posterior under Jeffreys's prior, whose shape is the failures plus a half.
"""

from collections.abc import Iterator

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import Conflict, StageColumn
from relmilp.notation.column_spec import FILLERS

ERROR_FACTOR = StageColumn(
    "error_factor",
    "factor",
    "the 95th percentile of an uncertain failure rate, over its median",
    least=1,
    most=1e6,
    default=1,
    neutral=1,
    fillers=FILLERS,
    is_firm=True,
)
# An error factor is the ratio of a lognormal's 95th percentile to its median.
_NORMAL_95TH_PERCENTILE = 1.645


def rate_shape(parts: PartData, rows: Ints) -> Floats:
    """The shape of the gamma distribution of each row's uncertain failure rate. Infinite where the rate is known."""
    shape = np.full(len(rows), np.inf)
    error_factor = parts.values["error_factor"][rows]
    estimated = np.flatnonzero(error_factor > 1)
    if estimated.size:
        shape[estimated] = 1 / np.expm1((np.log(error_factor[estimated]) / _NORMAL_95TH_PERCENTILE) ** 2)
    observed = np.flatnonzero(parts.failure.given["failures"][rows])
    if observed.size:
        shape[observed] = parts.failure.observed_failures[rows[observed]] + 0.5
    return shape


def uncertainty_conflicts(parts: PartData, other: str, has_other: Flags, reason: str) -> Iterator[Conflict]:
    """Conflicts for rows that set both error_factor and failures, or set either together with the column `other`."""
    uncertain = {"error_factor": parts.values["error_factor"] > 1, "failures": parts.failure.given["failures"]}
    both = uncertain["error_factor"] & uncertain["failures"]
    yield Conflict.between(both, "error_factor", "failures", "both set the uncertainty of the failure rate")
    for name, rows in uncertain.items():
        yield Conflict.between(rows & has_other, name, other, reason)


def rate_assumptions(parts: PartData) -> dict[str, Flags]:
    """The report's assumptions that a failure rate is known or uncertain, each with the rows that it applies to."""
    is_uncertain = np.isfinite(rate_shape(parts, np.arange(len(parts))))
    return {
        "have a constant failure rate, known exactly": ~is_uncertain,
        "have a constant but uncertain failure rate, gamma distributed": is_uncertain,
    }
