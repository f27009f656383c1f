"""The options and the scaling of a model that goes to the user's own solver."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from relmilp.arrays import Floats, segment_argmin
from relmilp.clock import Clock
from relmilp.errors import listing
from relmilp.knapsack.knapsack import Knapsack, as_knapsack
from relmilp.networks.blocks import combinations_in, in_series, tied_groups
from relmilp.networks.priced_blocks import series_table
from relmilp.options.build import build_options
from relmilp.options.capacities import hazard_capacity
from relmilp.options.narrowing import narrow
from relmilp.options.option_table import Options, OptionTable
from relmilp.options.scope import Scope, first_scale, scale_of, useful_ranges
from relmilp.options.unit_ranges import ENDLESS, SHORT, UnitRanges
from relmilp.solvers import DEFAULT_ROUTE
from relmilp.solvers.by_cores import achieved_on
from relmilp.solvers.contract import Job
from relmilp.system.question import Objective, Question
from relmilp.system.system import System
from relmilp.tolerances import SMALLEST_HAZARD
from relmilp.verification import Verified

_ALL_OPTIONS_UP_TO = 3_000
_ALL_COMBINATIONS_UP_TO = 5_000
# The optimum and the reliability row are scaled to this, far above any solver's tolerances.
_SIZE = 1e4
_LARGEST_COST = 1e15


def table_for_export(
    system: System, question: Question, reference: Verified | None, notes: list[str], clock: Clock
) -> OptionTable:
    parts = system.parts
    known = (name for name, resource in system.resources.items() if not np.isnan(resource.rate).any())
    everything = question.asking(
        *question.objectives, *(Objective(name) for name in known if name not in question.resources)
    )
    scale = first_scale(question) if reference is None else scale_of(reference.hazard)
    ranges = UnitRanges.given(parts)
    narrow(system, question, ranges)
    if (ranges.last - ranges.first).sum() > _ALL_OPTIONS_UP_TO and np.isinf(parts.highest).any():
        useful = useful_ranges(system, question, scale, beyond=min(SHORT, _ALL_OPTIONS_UP_TO // len(parts))).last
        useful = np.where(useful - ranges.first > ENDLESS, ranges.first + 8 * SHORT, useful)
        if (cut := np.isinf(parts.highest) & (useful < ranges.last)).any():
            stages = listing(parts.names.stages[stage] for stage in np.unique(parts.stage[cut]))
            notes.append(f"The options of {stages} end where more units gain nothing. Set max_units to have more.")
            ranges.last = np.where(cut, useful, ranges.last)
    options = _without_hopeless(build_options(system, everything, ranges, False, clock), question, system)
    groups = tied_groups(system, question)
    if all(combinations_in(options, group) <= _ALL_COMBINATIONS_UP_TO for group in groups):
        return in_series(system, everything, options, clock, keep_all_up_to=math.inf)

    notes.append(
        "Tied stages are reduced to the designs that can be best in the problem as stated, so an added constraint "
        f"may miss its optimum. Lower max_units until each group has {_ALL_COMBINATIONS_UP_TO:,} combinations or fewer."
    )
    scope = Scope(system, question, scale)
    if scope.trials() and reference:
        scope = replace(scope, ceiling=reference.value(question.objectives[0]))
    job = Job(system, question, scope.options(False, clock), DEFAULT_ROUTE, clock)
    return series_table(system, question, job.options, partial(achieved_on, job), True, clock)


def _without_hopeless(options: Options, question: Question, system: System) -> Options:
    """An option that misses the target on its own is of no use under any added constraint."""
    kept = (options.hazard <= hazard_capacity(question)) | ~system.structure.plain[options.stage]
    kept[segment_argmin(options.hazard, options.start)] = True
    return options.take(np.flatnonzero(kept))


def scaled_for_export(
    system: System, question: Question, table: OptionTable, reference: Verified | None
) -> tuple[Knapsack, float]:
    """With every limit as a row, in the user's units where solvers can take those. Also what one unit of cost is."""
    objective = question.objectives[0]
    knapsack = as_knapsack(table, question)
    rows = dict(zip(knapsack.senses, zip(knapsack.weights, knapsack.capacity, strict=True), strict=True))
    if math.isfinite(knapsack.ceiling):
        rows[objective.name, objective.sign] = knapsack.cost, knapsack.ceiling

    def in_user_units(name: str, ticks: Floats) -> Floats:
        return system.resources[name].in_user_units(ticks)

    weights, capacity = np.zeros((len(rows), len(knapsack.cost))), np.zeros(len(rows))
    for i, ((name, _), (row, amount)) in enumerate(rows.items()):
        both = np.append(row, amount)
        if Objective(name).is_hazard:
            both = np.minimum(both, 2 * amount) * (_SIZE / amount)
        else:
            both = in_user_units(name, both)
            both = both / _unit_for(abs(both[-1]) or np.abs(both).max())
        weights[i], capacity[i] = both[:-1], both[-1]

    if objective.is_hazard:
        cost = knapsack.cost
        unit = 10.0 ** math.floor(
            math.log10(
                max((reference.hazard if reference else 1) / _SIZE, cost.max() / _LARGEST_COST, SMALLEST_HAZARD / _SIZE)
            )
        )
    else:
        cost = in_user_units(objective.name, knapsack.cost)
        unit = _unit_for(abs(float(reference.total(objective.name))) if reference else 1)
    return replace(knapsack, cost=cost / unit, weights=weights, capacity=capacity, senses=tuple(rows)), unit


def _unit_for(size: float) -> float:
    return 1.0 if not size or 0.5 <= size <= 1e7 else 10.0 ** math.floor(math.log10(size / _SIZE))
