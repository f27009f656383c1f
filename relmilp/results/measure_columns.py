"""A design's value and shortfall as columns: their keys in frames and records, and their headers in tables."""

from collections.abc import Container, Sequence

from relmilp.figures import chances
from relmilp.system.measure import Measure


def figure_keys(measure: Measure, taken: Container[str] = ()) -> tuple[str, str]:
    """`taken` are the names of the resources that stand beside them."""
    if not measure.is_long_run:
        return "reliability", "unreliability"
    value, shortfall = (f"{measure.name} {key}" if key in taken else key for key in ("value", "shortfall"))
    return value, shortfall


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def figure_columns(measure: Measure, values: Sequence[float], shortfalls: Sequence[float]) -> list[list[str]]:
    """Each with its header. A shortfall that is the value itself is shown once."""
    of_shortfalls = [capitalised(measure.shortfall_noun), *chances(list(shortfalls))]
    if not measure.is_a_share:
        return [of_shortfalls]
    return [[capitalised(measure.label), *map(measure.written, values, shortfalls)], of_shortfalls]


def dispensable_headers(measure: Measure) -> list[str]:
    return [capitalised(measure.shortfall_noun)] * measure.is_a_share
