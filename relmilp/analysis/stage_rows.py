"""The figures of each stage in a design: its units, its share of the risk, and the effect of one more or fewer."""

import inspect
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from relmilp.analysis.importance import Importance
from relmilp.common.arrays import Flags, Floats, Ints, none_for_nan, sums_of_the_rest
from relmilp.common.errors import InputError
from relmilp.common.record import Record
from relmilp.model.measures import Product
from relmilp.model.mixes import hazard_of_mix
from relmilp.model.part_data import HOURS_A_YEAR
from relmilp.model.parts import Parts
from relmilp.model.resource import Resource
from relmilp.model.stages.stocked import order_quantities
from relmilp.model.system import Design, System
from relmilp.model.verification import Verified
from relmilp.reading.problem_data import ProblemData

_RATIOS = ("criticality", "fussell_vesely", "risk_achievement", "risk_reduction")


#: For each stage its units or, where any stage has alternatives, the units of each of its parts.
NamedDesign = Mapping[str, int] | Mapping[str, Mapping[str, int]]


class StageRow(Record):
    """One stage of a design. docs/reference/results.md describes each field, under the same name."""

    stage: str
    units: int
    spares: int
    parts: dict[str, int]
    scheduled: int
    quantity: int
    expected_failures: float | None
    to_buy: int
    shares_stock: bool
    use: dict[str, float | None]
    unreliability: float | None
    measure: str
    value: float
    shortfall: float
    risk_share: float
    birnbaum: float
    criticality: float | None
    fussell_vesely: float | None
    risk_achievement: float | None
    risk_reduction: float | None
    one_more: float | None
    one_fewer: float | None
    reorder_point: int | None
    order_quantity: int | None
    variance_to_mean: float | None
    past_demand: float | None
    demand: float | None
    chance_of_use: float | None
    order_size: float | None
    sites: dict[str, int] | None


def stage_rows(problem: ProblemData, verified: Verified, placement: Ints | None) -> list[StageRow]:
    """A row of figures for each stage of the design. With sites, `placement` has each stage's spares at each."""
    system = problem.system
    parts = system.parts
    design = verified.design
    losses = verified.stage_losses
    units = design.stage_units(parts)
    lead = design.rows[np.searchsorted(parts.stage[design.rows], np.arange(parts.stage_count))]
    measure = system.measure
    own_losses = parts.own_losses(losses)
    shortfalls = measure.shortfall(own_losses)
    importance = Importance.of(system.structure, losses) if isinstance(measure, Product) else None
    birnbaum = importance.birnbaum if importance else parts.weight[parts.names.lead_rows]
    # In a series losses add up, so their shares do too. A network's stages count as far as they are critical.
    risk = shortfalls * birnbaum if system.structure.networks else losses

    def system_shortfall(step: int) -> list[float | None]:
        # One unit more or fewer means the best placement of that total, which is no neighbour of any other placement.
        if design.placement is not None:
            return [None] * len(lead)
        changed = _changed_losses(parts, verified, lead, units, step)
        if importance:
            return none_for_nan(importance.unreliability_at(changed))
        return none_for_nan(measure.shortfall(sums_of_the_rest(losses) + changed))

    is_resupplied = parts.shares_stock[lead] & measure.is_long_run
    columns = {
        "stage": parts.names.stages,
        "units": units.tolist(),
        "spares": np.maximum(units - parts.quantity[lead], 0).tolist(),
        "parts": design.by_name(parts).values(),
        "scheduled": (parts.scheduled[lead] * (units > 0)).tolist(),
        "quantity": parts.quantity[lead].tolist(),
        "expected_failures": none_for_nan(parts.expected_failures(lead)),
        "to_buy": np.bincount(parts.stage[design.rows], units_to_buy(parts, design)).astype(np.int64).tolist(),
        "shares_stock": parts.shares_stock[lead].tolist(),
        "use": _use_of_stages(system, design),
        "unreliability": shortfalls.tolist() if measure.is_reliability else [None] * len(lead),
        "measure": [measure.name] * len(lead),
        "value": measure.value(own_losses).tolist(),
        "shortfall": shortfalls.tolist(),
        "risk_share": (risk / (risk.sum() or 1)).tolist(),
        "birnbaum": birnbaum.tolist(),
        **{name: none_for_nan(getattr(importance, name)) if importance else [None] * len(lead) for name in _RATIOS},
        "one_more": system_shortfall(1),
        "one_fewer": system_shortfall(-1),
        "reorder_point": [None] * len(lead) if parts.sites else reorder_points(parts, lead, units),
        "order_quantity": _only(is_resupplied, order_quantities(parts)[lead]),
        "variance_to_mean": _only(is_resupplied, parts.values["variance_to_mean"][lead]),
        **{name: none_for_nan(figures) for name, figures in estimated_demand(problem).items()},
        "sites": _by_site(parts, placement),
    }
    names = list(inspect.get_annotations(StageRow))
    rows = zip(*(columns[name] for name in names), strict=True)
    return [StageRow(**dict(zip(names, row, strict=True))) for row in rows]


def estimated_demand(problem: ProblemData) -> dict[str, Floats]:
    """Each stage's demand in its history and as it was estimated, by the fields of StageRow. NaN where it has none."""
    parts = problem.system.parts
    history = problem.history
    forecast = parts.forecast
    unknown = np.full(parts.stage_count, np.nan)
    return {
        "past_demand": history.past_rate * HOURS_A_YEAR if history else unknown,
        "demand": history.rate * HOURS_A_YEAR * parts.failure.rate_factor if history else unknown,
        "chance_of_use": forecast.chance_of_use if forecast else unknown,
        "order_size": forecast.mean_order if forecast else unknown,
    }


def _by_site(parts: Parts, placement: Ints | None) -> list[dict[str, int] | None]:
    if parts.sites is None or placement is None:
        return [None] * parts.stage_count
    return [dict(zip(parts.sites.names, spares, strict=True)) for spares in placement.tolist()]


def _only(rows: Flags, values: Floats | Ints) -> list[Any]:
    """The `values` in the flagged `rows`, and None in the others."""
    figures = np.full(len(rows), None)
    figures[rows] = values[rows].tolist()
    return list(figures.tolist())


def reorder_points(parts: Parts, rows: Ints, units: Ints) -> list[int | None]:
    """For each row, the inventory position at which a lot is ordered. None if the part is not stocked or resupplied."""
    points = units - parts.quantity[rows] - order_quantities(parts)[rows]
    return _only((points >= 0) & parts.shares_stock[rows] & parts.measure.is_long_run, points)


def units_to_buy(parts: Parts, design: Design) -> Ints:
    """For each of the design's rows, the units that have to be paid for, in the whole fleet."""
    paid_for = np.maximum(design.counts + parts.paid_offset[design.rows], 0) * parts.copies[design.rows]
    return np.where(design.counts > 0, paid_for, 0)


def spares_of_rows(parts: Parts, design: Design) -> Ints:
    """The spares in each of the design's rows. In a mix, the first parts supply the units that must work."""
    stages = parts.stage[design.rows]
    units_before = np.cumsum(design.counts) - design.counts
    # The rows are in stage order, so this leaves the units of the earlier rows of the same stage.
    units_before -= units_before[np.searchsorted(stages, stages)]
    still_needed = np.maximum(parts.quantity[design.rows] - units_before, 0)
    return np.maximum(design.counts - still_needed, 0)


def whole_lots_due(parts: Parts, design: Design) -> Ints:
    """For each of the design's rows, the units, in whole lots, that take today's stock above its reorder point."""
    points = reorder_points(parts, design.rows, design.counts)
    least_stock = np.array([0 if point is None else point + 1 for point in points], np.int64)
    short = np.maximum(least_stock - parts.stock[design.rows], 0)
    lots = order_quantities(parts)[design.rows]
    lots_due: Ints = (short + lots - 1) // lots
    return lots_due * lots


def named_design(parts: Parts, design: Design) -> NamedDesign:
    """The design by the names of its stages, and of their parts too if any stage has alternatives."""
    if len(parts) == parts.stage_count:
        return dict(zip(parts.names.stages, design.counts.tolist(), strict=True))
    return design.by_name(parts)


def is_itemised(resource: Resource) -> bool:
    """Whether each row's use of the resource deserves a column. The number of spares has one already."""
    return resource.adds_up and not resource.is_constraint and not resource.counts_spares


def use_of_rows(system: System, design: Design, name: str) -> Floats:
    """How much of a resource each of the design's rows uses, in the user's units. NaN where a cell is blank."""
    resource = system.resources[name]
    parts = system.parts
    if resource.tick is not None:
        paid_for = np.maximum(design.counts, -resource.offset[design.rows] * (design.counts > 0))
        return resource.in_user_units(resource.use(design.rows, paid_for))
    known = ~np.isnan(resource.rate[design.rows])
    amounts = np.full(len(design.rows), np.nan)
    units = design.stage_units(parts)[parts.stage[design.rows]]
    amounts[known] = resource.exact_use(design.rows[known], design.counts[known], units[known]).astype(np.float64)
    return amounts


def _use_of_stages(system: System, design: Design) -> list[dict[str, float | None]]:
    names = [name for name, resource in system.resources.items() if not resource.is_constraint]
    if not names:
        return [{} for _ in range(system.parts.stage_count)]
    stage = system.parts.stage[design.rows]
    totals = (np.bincount(stage, use_of_rows(system, design, name)) for name in names)
    columns = [none_for_nan(np.asarray(total, np.float64)) for total in totals]
    return [dict(zip(names, amounts, strict=True)) for amounts in zip(*columns, strict=True)]


def expected_failures(parts: Parts, verified: Verified | None) -> float | None:
    """The mean number of failures among the units that must work. None if a stage has no rate for one unit.

    With no design, each stage is taken to use its first part.
    """
    if verified:
        rows = verified.design.rows[np.searchsorted(parts.stage[verified.design.rows], np.arange(parts.stage_count))]
    else:
        rows = parts.names.lead_rows
    total = float(parts.expected_failures(rows).sum())
    return None if math.isnan(total) else total


def _changed_losses(parts: Parts, verified: Verified, lead: Ints, units: Ints, step: int) -> Floats:
    """Each stage's loss with `step` more units, or NaN where there is no such option."""
    changed = np.full(len(lead), np.nan)
    n = units + step
    possible = n >= np.minimum(parts.quantity[lead], parts.lowest[lead])
    special = (
        parts.is_fixed[lead]
        | np.isin(lead, list(parts.functions))
        | (np.bincount(parts.stage[verified.design.rows]) > 1)
    )
    usual = np.flatnonzero(possible & ~special)
    changed[usual] = parts.loss(lead[usual], n[usual])
    for stage in np.flatnonzero(special & (possible | parts.is_fixed[lead])).tolist():
        changed[stage] = _changed_loss_of_one_stage(parts, verified, stage, int(lead[stage]), int(n[stage]), step)
    return np.where(np.isfinite(changed), changed, np.nan)


def _changed_loss_of_one_stage(parts: Parts, verified: Verified, stage: int, row: int, n: int, step: int) -> float:
    """The loss of a mix, a fixed option or a user's function when the stage has `n` units. NaN if undefined."""
    if parts.mixes[row]:
        inside = parts.stage[verified.design.rows] == stage
        rows = verified.design.rows[inside]
        counts = verified.design.counts[inside]
        # The best such change, among the parts that the stage already has.
        return min(hazard_of_mix(parts, rows, counts + step * (rows == changed)) for changed in rows)
    candidates = [row]
    if parts.is_fixed[row]:
        sized = [
            other for other in parts.names.rows_of(stage).tolist() if parts.is_fixed[other] and parts.lowest[other] == n
        ]
        candidates = [other for other in sized if parts.names.parts[other] == parts.names.parts[row]] or sized
    try:
        return float(parts.loss(np.array(candidates, np.int64), np.full(len(candidates), n)).min(initial=np.inf))
    except InputError:
        return np.nan  # A user's function need not be defined outside the user's bounds.
