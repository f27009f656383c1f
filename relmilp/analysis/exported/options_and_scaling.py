"""Which options go into an exported model, and how its rows and objective are scaled for the user's own solver."""

import math
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import partial

import numpy as np

from relmilp.analysis.exported.omissions import Omissions
from relmilp.analysis.solving.site_targets.export import Placements, most_units_to_place, placement_options
from relmilp.common.arrays import Floats, Ints, segment_argmin
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import Diagnostic, note, warning
from relmilp.common.errors import listing
from relmilp.common.tolerances import SMALLEST_LOSS
from relmilp.milp.tightening import SIZE, Row, is_well_scaled, tightened
from relmilp.model.parts import Parts
from relmilp.model.question import Objective, Question, SignedResource
from relmilp.model.sites import SITE_TARGET
from relmilp.model.system import System
from relmilp.model.verification import Verified
from relmilp.search.knapsack.knapsack import Knapsack, as_knapsack
from relmilp.search.networks.blocks import blocks_as_stages, combinations_in, tied_groups
from relmilp.search.options.bound_tightening import narrow
from relmilp.search.options.build import build_options
from relmilp.search.options.capacities import loss_capacity, widened_target
from relmilp.search.options.mixing import TooManyMixesError
from relmilp.search.options.option_table import Options, OptionTable
from relmilp.search.options.scope import Scope, first_scale, scale_of, useful_ranges
from relmilp.search.options.unit_ranges import ENDLESS, SHORT, UnitRanges
from relmilp.search.shortlisting.large_blocks import shortlist_blocks
from relmilp.solvers import DEFAULT_ROUTE
from relmilp.solvers.contract import Job
from relmilp.solvers.core_solver import near_optimal_value

_ALL_OPTIONS_UP_TO = 3_000
_ALL_COMBINATIONS_UP_TO = 5_000
# As shares of a limit. Solvers take 1e-5 of an option for none of it, and so pass a target by that much anyway.
_LOSS_LEEWAY = 1e-5
_RESOURCE_LEEWAY = 1e-12
_WIDEST_COSTS = 1e7
_LARGEST_COST = 1e15


def needs_a_tangent(question: Question) -> bool:
    """Whether the objective has a price of failure that is not linear in the loss, and must be linearised."""
    measure = question.measure
    return bool(question.objectives[0].shortfall_cost) and measure.slope(math.inf) != measure.slope(0)


def with_a_linear_objective(
    question: Question, reference: Verified | None, notes: list[Diagnostic]
) -> tuple[Question, float]:
    """The question with any price of failure replaced by its tangent at the `reference` design, and the intercept.

    The tangent lies above the true total, and touches it at the reference. So if the reference is the problem's
    optimum, it is the model's too.
    """
    first = question.objectives[0]
    if not first.shortfall_cost:
        return question, 0.0
    measure = question.measure
    loss = reference.loss if reference else 0.0
    slope = first.shortfall_cost * measure.slope(loss)
    if needs_a_tangent(question):
        text = (
            "The price of failure is not linear, so the objective uses its tangent at the best design found, where "
            f"{measure.shortfall_header} is {measure.shortfall(loss):.6g}. The tangent overstates the total of designs "
            "far from that one, so with an added constraint the model may miss the optimum. decode gives the true "
            "total."
        )
        notes.append(note("objective-linearised", text))
    intercept = first.shortfall_cost * measure.shortfall(loss) - slope * loss
    return question.asking(Objective(first.name, loss_cost=slope)), intercept


def table_for_export(
    system: System, question: Question, reference: Verified | None, notes: list[Diagnostic], deadline: Deadline
) -> tuple[OptionTable, Omissions]:
    """The options of an exported model, as many as it can hold, and what is left out. Adds `notes` on any cut."""
    parts = system.parts
    omissions = Omissions()
    complete_resources = (name for name, resource in system.resources.items() if not np.isnan(resource.rate).any())
    everything = question.asking(
        *question.objectives, *(Objective(name) for name in complete_resources if name not in question.resources)
    )
    scale = first_scale(question) if reference is None else scale_of(reference.loss)
    ranges = UnitRanges.given(parts)
    narrow(system, question, ranges)
    if parts.has_site_targets:
        last = most_units_to_place(system, ranges, reference.design if reference else None)
        if stages := _cut_ranges(last, parts, ranges, omissions):
            text = f"The options of {stages} are cut off where there are too many ways to place the spares at sites."
            notes.append(note("options-cut", f"{text} Set max_spares to choose the cut-off."))
        return placement_options(system, everything, ranges, deadline), omissions
    if (ranges.last - ranges.first).sum() > _ALL_OPTIONS_UP_TO and np.isinf(parts.highest).any():
        useful = useful_ranges(system, question, scale, beyond=min(SHORT, _ALL_OPTIONS_UP_TO // len(parts))).last
        is_endless = useful - ranges.first > ENDLESS
        useful = np.where(is_endless, ranges.first + 8 * SHORT, useful)
        last = np.where(np.isinf(parts.highest), useful, ranges.last)
        if stages := _cut_ranges(last, parts, ranges, omissions):
            text = f"The options of {stages} end where more units gain nothing. Set max_units to include more."
            notes.append(note("options-cut", text))
        omissions.saturated = omissions.last_units.keys() - parts.stage[is_endless].tolist()
    try:
        options = build_options(system, everything, ranges, False, deadline)
    except TooManyMixesError:
        omissions.is_reduced = True
        options = _with_fewer_mixes(system, everything, scale, reference, notes, deadline)
    options = _without_hopeless(options, question, system)
    groups = tied_groups(system, question)
    if all(combinations_in(options, group) <= _ALL_COMBINATIONS_UP_TO for group in groups):
        return blocks_as_stages(system, everything, options, deadline, keep_all_up_to=math.inf), omissions

    omissions.is_reduced = True
    text = (
        "For stages tied by a network or a constraint, the model has only the designs that can be best in the problem "
        "as stated, so with an added constraint it may miss the optimum. To include them all, lower max_units until "
        f"each group of tied stages has at most {_ALL_COMBINATIONS_UP_TO:,} combinations."
    )
    notes.append(note("options-cut", text))
    scope = Scope(system, question, scale)
    if scope.trials() and reference:
        scope = replace(scope, ceiling=reference.value(question.objectives[0]))
    job = Job(system, question, scope.options(False, deadline), DEFAULT_ROUTE, deadline)
    return shortlist_blocks(system, question, job.options, partial(near_optimal_value, job), True, deadline), omissions


def _cut_ranges(last: Floats, parts: Parts, ranges: UnitRanges, omissions: Omissions) -> str:
    """End the unit ranges at `last`, record which stages that shortens, and return their names as text."""
    rows = np.flatnonzero(last < ranges.last)
    ranges.last[rows] = last[rows]
    omissions.last_units = dict(zip(parts.stage[rows].tolist(), last[rows].astype(np.int64).tolist(), strict=True))
    return listing(parts.names.stages[stage] for stage in sorted(omissions.last_units))


def _with_fewer_mixes(
    system: System,
    question: Question,
    scale: float,
    reference: Verified | None,
    notes: list[Diagnostic],
    deadline: Deadline,
) -> Options:
    """The options with only the mixes that fit within twice the best total or, if too many, those `solve` lists."""
    objective = question.objectives[0]
    remedy = "Lower max_units to include them all."
    if reference and not objective.is_loss:
        total = Decimal(reference.value(objective))
        ceiling = total + objective.sign * abs(total)
        with suppress(TooManyMixesError):
            options = Scope(system, question, scale, ceiling).options(False, deadline)
            text = (
                f"There are too many mixes of parts, so the model leaves out those that would take {objective.name} "
                f"past {ceiling:g}. {remedy}"
            )
            notes.append(note("options-cut", text))
            return options
    scope = Scope(system, question, scale, reference.value(objective) if reference else None)
    options = scope.options(True, deadline)
    text = (
        "There are too many mixes of parts, so the model has only those that can be best in the problem as stated. "
        f"With an added constraint it may miss the optimum. {remedy}"
    )
    notes.append(note("options-cut", text))
    return options


def _without_hopeless(options: Options, question: Question, system: System) -> Options:
    """The options without those that miss the target on their own, which no added constraint can make useful."""
    kept = (options.loss <= loss_capacity(question)) | ~system.structure.plain[options.stage]
    kept[segment_argmin(options.loss, options.start)] = True
    return options.take(np.flatnonzero(kept))


def with_every_limit(system: System, question: Question, table: OptionTable) -> Knapsack:
    """The question's knapsack, unscaled, with a row for a limit on the objective and for each site's target too."""
    knapsack = as_knapsack(table, question)
    rows = dict(zip(knapsack.signed_resources, map(Row, knapsack.weights, knapsack.capacity.tolist()), strict=True))
    if math.isfinite(knapsack.ceiling):
        rows[question.objectives[0].signed_resource] = Row(knapsack.cost, knapsack.ceiling)
    sites = system.parts.sites
    if isinstance(table, Placements) and sites:
        for site, losses in zip(np.flatnonzero(np.isfinite(sites.max_loss)), table.site_losses.T, strict=True):
            rows[f"{SITE_TARGET} {sites.names[site]}", 1] = Row(losses, float(widened_target(sites.max_loss[site])))
    return _with_rows(knapsack.start, knapsack.cost, rows)


def _with_rows(start: Ints, cost: Floats, rows: dict[SignedResource, Row]) -> Knapsack:
    weights = np.array([row.weights for row in rows.values()]).reshape(len(rows), len(cost))
    capacity = np.array([row.capacity for row in rows.values()])
    return Knapsack(start, cost, weights, capacity, signed_resources=tuple(rows))


def scaled_for_export(
    system: System, question: Question, knapsack: Knapsack, reference: Verified | None, notes: list[Diagnostic]
) -> tuple[Knapsack, float]:
    """The knapsack scaled for export, and how much of the objective one unit of its cost is.

    Rows keep the user's units where solvers can take those. A warning is added to `notes` where scaling is not enough.
    """
    objective = question.objectives[0]
    given = zip(knapsack.signed_resources, map(Row, knapsack.weights, knapsack.capacity.tolist()), strict=True)
    rows = {limited: _scaled_row(system, limited[0], row, knapsack.start) for limited, row in given}
    for (name, _), row in rows.items():
        if row.leeway > (_RESOURCE_LEEWAY if name in system.resources else _LOSS_LEEWAY):
            text = (
                f"The options differ in {question.name_of(name)} by too many powers of ten for one row, so a solver's "
                "design may miss that limit slightly. Check the design with decode or evaluate."
            )
            notes.append(warning("model-badly-scaled", text))

    cost, unit = _scaled_objective(system, objective, knapsack.cost, reference)
    best = _objective_size(objective, reference) / unit if reference else 0.0
    if best > 0 and np.abs(cost).max() > _WIDEST_COSTS * best:
        text = (
            f"Some options add {np.abs(cost).max() / best:.0e} times the optimum to the objective, so a solver may "
            "call a worse design optimal. Rule those options out with a target or limit nearer to the optimum."
        )
        notes.append(warning("model-badly-scaled", text))
    return _with_rows(knapsack.start, cost, rows), unit


def _scaled_row(system: System, name: str, row: Row, start: Ints) -> Row:
    """A limit's constraint, scaled for a solver.

    It stays in the user's units, times a power of ten, if it can. Otherwise it becomes an equivalent constraint whose
    coefficients span a narrower range.
    """
    if name in system.resources:
        both = system.resources[name].in_user_units(np.append(row.weights, row.capacity))
        both = both / _unit_for_size(abs(both[-1]) or np.abs(both).max())
        as_written = Row(both[:-1], both[-1])
        if is_well_scaled(as_written, start):
            return as_written
    return tightened(row, start)


def _objective_size(objective: Objective, reference: Verified) -> float:
    return reference.loss if objective.is_loss else abs(float(reference.value(objective)))


def _scaled_objective(
    system: System, objective: Objective, cost: Floats, reference: Verified | None
) -> tuple[Floats, float]:
    size = _objective_size(objective, reference) if reference else 1
    if objective.is_loss:
        unit = 10.0 ** math.floor(math.log10(max(size / SIZE, cost.max() / _LARGEST_COST, SMALLEST_LOSS / SIZE)))
        return cost / unit, unit
    unit = _unit_for_size(size)
    return system.resources[objective.name].in_user_units(cost) / unit, unit


def _unit_for_size(size: float) -> float:
    return 1.0 if not size or 0.5 <= size <= 1e7 else 10.0 ** math.floor(math.log10(size / SIZE))
