"""What tables call their columns: a design's value and shortfall, and the resources."""

import re
from collections.abc import Container, Mapping, Sequence

from relmilp.common.formatting import chances, is_money
from relmilp.model.annual_cost import ANNUAL_COST
from relmilp.model.measures import Measure
from relmilp.notation.headers import split_brackets
from relmilp.reading.problem_data import ProblemData

#: For each resource, what to call it in place of its name.
Labels = Mapping[str, str]
_FOR_ONE_UNIT = re.compile(r"(?i)^unit[ _](?=\w)|(?<=\w),?[ _](each|per[ _]unit)$")


def figure_keys(measure: Measure, taken: Container[str] = ()) -> tuple[str, str]:
    """The keys for a design's value and shortfall in a list of designs. They avoid the `taken` names of resources."""
    if measure.is_reliability:
        return "reliability", "unreliability"
    value, shortfall = (f"{measure.name} {key}" if key in taken else key for key in ("value", "shortfall"))
    return value, shortfall


def capitalised(text: str) -> str:
    """The text with its first letter in upper case, and the rest as it is."""
    return text[:1].upper() + text[1:]


def figure_columns(
    measure: Measure, batches: bool, values: Sequence[float], shortfalls: Sequence[float]
) -> list[list[str]]:
    """The columns of some designs' values and shortfalls, each with its header. For backorders these are one column."""
    of_shortfalls = [capitalised(measure.shortfall_noun), *chances(list(shortfalls))]
    if not measure.is_a_share:
        return [of_shortfalls]
    return [[capitalised(measure.label(batches)), *map(measure.written, values, shortfalls)], of_shortfalls]


def dispensable_headers(measure: Measure) -> list[str]:
    """The headers among `figure_columns` that a narrow terminal can leave out."""
    return [capitalised(measure.shortfall_noun)] if measure.is_a_share else []


def labels_of(problem: ProblemData) -> dict[str, str]:
    """What to call each resource's total: the user's own header, without its unit and without "Unit" or "each"."""
    titles = {
        name: split_brackets(resource.header)[0] if resource.unit else resource.header
        for name, resource in problem.system.resources.items()
        if resource.header
    }
    short = {name: _FOR_ONE_UNIT.sub("", title) for name, title in titles.items()}
    return short if len(set(short.values())) == len(short) else titles


def label_in_a_sentence(problem: ProblemData, resource: str) -> str:
    """What to call a resource in the middle of a sentence: "cost" for the header "Unit cost ($)"."""
    label = {ANNUAL_COST: "annual cost", **labels_of(problem)}.get(resource, resource)
    return label.lower() if label[1:].islower() else label


def with_unit(label: str, unit: str | None) -> str:
    """A header with its unit in brackets, if it has one."""
    return f"{label} ({unit})" if unit else label


def label_with_its_unit(problem: ProblemData, name: str) -> str:
    """A resource's label for the header of a list. Amounts of money show their own unit."""
    unit = problem.system.resources[name].unit
    return label_in_a_sentence(problem, name) + (f" ({unit})" if unit and not is_money(unit) else "")
