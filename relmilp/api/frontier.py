"""frontier: what each further amount of a resource buys."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from relmilp.analysis.comparison import traded_by_default
from relmilp.analysis.frontier import Frontier, trace_frontier
from relmilp.api.problem import Problem, data_of
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError, require_count, require_known
from relmilp.output.design_lists import frontier_frame
from relmilp.reading.keys.values import read_max_loss
from relmilp.reading.parts.resources import SPARES
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.read_problem import with_spare_count

if TYPE_CHECKING:
    import pandas

MAX_POINTS = 10_000


def frontier(
    problem: Problem,
    resources: Sequence[str] | str | None = None,
    points: int | None = None,
    *,
    up_to: float | str | None = None,
    time_limit: float | None = None,
) -> "pandas.DataFrame":
    """The nondominated designs within the limits: no other is as reliable for less of the resources.

    Args:
        problem: from `load` or `Problem`. Its target does not filter the designs.
        resources: the name or names to trade against reliability; by default the one that is minimised, or else the
            first that is limited, or else all that add up.
        points: only this many designs, spread along the first resource.
        up_to: the value at which to stop. Where nothing else ends the curve it is the target, or a shortfall of 1e-6.
        time_limit: seconds. With one, a column "proved" marks the rows that are proved nondominated, and
            `attrs["finished"]` is False if rows are missing.

    Returns:
        A DataFrame with a row for each design: the resources, "reliability", "unreliability" and "design". Under
        another measure, which `attrs["measure"]` names, the two figures are "value" and "shortfall". With a
        `shortfall_cost`, "objective" is each design's total.

    Raises:
        InputError: an argument is wrong, a resource is unknown, or the designs are too many to list.
    """
    return frontier_frame(checked_frontier(data_of(problem), resources, points, up_to, time_limit))


def checked_frontier(
    data: ProblemData,
    resources: Sequence[str] | str | None,
    points: int | None,
    up_to: float | str | None,
    time_limit: float | None,
) -> Frontier:
    """Check the arguments of `frontier`, and trace it. The command line shows this, where Python gets a DataFrame."""
    if points is not None:
        require_count("points", points)
        if points > MAX_POINTS:
            raise InputError(
                f"points is {points:,}, past the limit of {MAX_POINTS:,}. Ask for fewer, or for all with None."
            )
    end = None if up_to is None else read_max_loss(data.system.measure, up_to, key="up_to")
    traded = _traded_resources(data, resources)
    return trace_frontier(with_spare_count(data), traded, points, end, Deadline.start(time_limit))


def _traded_resources(problem: ProblemData, resources: Sequence[str] | str | None) -> list[str]:
    """The names of the resources to trade, checked: those given, or else the default."""
    system = with_spare_count(problem).system
    if resources is None:
        is_asked = problem.question.resources and not problem.is_goal_implied
        resources = traded_by_default(problem)[: 1 if is_asked else None] or [SPARES]
    if not isinstance(resources, Iterable):
        raise InputError(f"resources is {resources!r}. Give a name or a list of names; for a number, write points=.")
    traded = list(dict.fromkeys([resources] if isinstance(resources, str) else resources))
    if not traded:
        raise InputError(
            f"A frontier needs a resource to trade against {system.measure.noun}. Name a column such as mass or cost."
        )
    for name in traded:
        require_known("resource", name, list(system.resources))
        blank = np.flatnonzero(np.isnan(system.resources[name].rate))
        if blank.size:
            raise InputError(
                f'{system.parts.place(blank[0])} has no usable value for "{name}". Enter one, to trade it off.'
            )
    return traded
