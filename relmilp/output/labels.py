"""What tables call their columns: a design's value and shortfall, and the resources."""

import re
from collections.abc import Container, Sequence

from relmilp.common.figures import chances
from relmilp.model.measures import Measure
from relmilp.model.resource import Resource
from relmilp.notation.headers import split_brackets
from relmilp.reading.problem import ProblemData


def figure_keys(measure: Measure, taken: Container[str] = ()) -> tuple[str, str]:
    """`taken` are the names of the resources that stand beside them."""
    if measure.is_reliability:
        return "reliability", "unreliability"
    value, shortfall = (f"{measure.name} {key}" if key in taken else key for key in ("value", "shortfall"))
    return value, shortfall


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def figure_columns(
    measure: Measure, batches: bool, values: Sequence[float], shortfalls: Sequence[float]
) -> list[list[str]]:
    """Each with its header. A shortfall that is the value itself is shown once."""
    of_shortfalls = [capitalised(measure.shortfall_noun), *chances(list(shortfalls))]
    if not measure.is_a_share:
        return [of_shortfalls]
    return [[capitalised(measure.label(batches)), *map(measure.written, values, shortfalls)], of_shortfalls]


def dispensable_headers(measure: Measure) -> list[str]:
    return [capitalised(measure.shortfall_noun)] * measure.is_a_share


_FOR_ONE_UNIT = re.compile(r"(?i)^unit[ _](?=\w)|(?<=\w),?[ _](each|per[ _]unit)$")


def labels_of(problem: ProblemData) -> dict[str, str]:
    """For totals: the user's own headers, less any unit, which goes with the number, and "Unit" or "each"."""
    titles = {
        name: split_brackets(resource.header)[0] if resource.unit else resource.header
        for name, resource in problem.system.resources.items()
        if resource.header
    }
    short = {name: _FOR_ONE_UNIT.sub("", title) for name, title in titles.items()}
    return short if len(set(short.values())) == len(short) else titles


def is_itemised(resource: Resource) -> bool:
    """Whether each row's share of it deserves a column. The number of spares has one already."""
    return resource.adds_up and not resource.is_constraint and not resource.counts_spares
