"""formulate: the 0-1 model of a problem, whole, for modellers to extend."""

import math
from dataclasses import replace
from decimal import Decimal

import numpy as np

from relmilp.arrays import Floats, segment_argmin
from relmilp.clock import Clock, OutOfTimeError
from relmilp.errors import InputError, listing, require_known
from relmilp.formulations import FORMULATIONS
from relmilp.networks.blocks import combinations_in, in_series, tied_groups
from relmilp.options.bounds import ENDLESS, SHORT, UnitRanges, narrow, require_bounded
from relmilp.options.build import build_options
from relmilp.options.capacities import hazard_capacity
from relmilp.options.table import NoDesignError, Options, OptionTable
from relmilp.problem.problem import Problem, System, checked
from relmilp.problem.question import Objective, Question
from relmilp.reduction.knapsack import Knapsack, as_knapsack
from relmilp.search.model import Model
from relmilp.search.optimise import achieved_on, optimise
from relmilp.search.preparation import first_scale, prepare, scale_of, unit_ranges
from relmilp.search.priced_blocks import series_table
from relmilp.search.route import Route
from relmilp.verification import Verified

_ALL_OPTIONS_UP_TO = 3_000
_ALL_COMBINATIONS_UP_TO = 5_000
# The optimum and the reliability row are scaled to this, far above any solver's tolerances.
_SIZE = 1e4
_LARGEST_COST = 1e15


def formulate(problem: Problem, formulation: str = "one-of-k", *, time_limit: float | None = None) -> Model:
    """The problem as a 0-1 model: "one-of-k", "expansion" or "balas".

    No option is dropped for being dominated or dear, since a constraint that you add could make
    it the best. `Model.notes` says where a list of options had to be ended. A model that is not whole after
    `time_limit` seconds is an InputError.
    """
    inner, clock = checked(problem), Clock.start(time_limit)
    require_known("formulation", formulation, list(FORMULATIONS))
    system, question = inner.system, inner.question
    require_bounded(system, question)
    notes = []
    if inner.priorities:
        notes.append(f"The goals are hard limits in this model, and its objective is {inner.priorities[0]} alone.")
    reference = optimise(system, question, Route(gap=1e-3), clock.share(1 / 3).at_most(10)).best
    try:
        table = _table(system, question, reference, notes, clock)
    except OutOfTimeError:
        raise InputError("The time limit ended before the model was whole. Raise it, or lower max_units.") from None
    except NoDesignError:
        raise InputError(
            "Some stage or network has no option within the limits, so there is no model. solve explains why."
        ) from None
    knapsack, unit = _scaled(system, question, table, reference)
    return Model(inner, formulation, table, knapsack, unit, notes)


def _table(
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
        useful = unit_ranges(system, question, scale, beyond=min(SHORT, _ALL_OPTIONS_UP_TO // len(parts))).last
        useful = np.where(useful - ranges.first > ENDLESS, ranges.first + 8 * SHORT, useful)
        if (cut := np.isinf(parts.highest) & (useful < ranges.last)).any():
            stages = listing(parts.names.stages[stage] for stage in np.unique(parts.stage[cut]))
            notes.append(f"The options of {stages} end where more units gain nothing. Set max_units to have more.")
            ranges.last = np.where(cut, useful, ranges.last)
    options = _without_hopeless(build_options(system, everything, ranges, False, clock), question, system)
    groups = tied_groups(system, question)
    if all(combinations_in(options, group) <= _ALL_COMBINATIONS_UP_TO for group in groups):
        return in_series(system, everything, options, clock, keep_all_up_to=math.inf)

    def achievable(_: System) -> Decimal | float | None:
        return reference.value(question.objectives[0]) if reference else None

    notes.append(
        "Tied stages are reduced to the designs that can be best in the problem as stated, so an added constraint "
        f"may miss its optimum. Lower max_units until each group has {_ALL_COMBINATIONS_UP_TO:,} combinations or fewer."
    )
    options = prepare(system, question, scale, clock, achievable, prune=False).options
    return series_table(
        system, question, options, lambda table: achieved_on(system, question, table, clock), True, clock
    )


def _without_hopeless(options: Options, question: Question, system: System) -> Options:
    """An option that misses the target on its own is of no use under any added constraint."""
    kept = (options.hazard <= hazard_capacity(question)) | ~system.structure.plain[options.stage]
    kept[segment_argmin(options.hazard, options.start)] = True
    return options.take(np.flatnonzero(kept))


def _scaled(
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
            math.log10(max((reference.hazard if reference else 1) / _SIZE, cost.max() / _LARGEST_COST, 1e-290))
        )
    else:
        cost = in_user_units(objective.name, knapsack.cost)
        unit = _unit_for(abs(float(reference.total(objective.name))) if reference else 1)
    return replace(knapsack, cost=cost / unit, weights=weights, capacity=capacity, senses=tuple(rows)), unit


def _unit_for(size: float) -> float:
    return 1.0 if not size or 0.5 <= size <= 1e7 else 10.0 ** math.floor(math.log10(size / _SIZE))
