"""The stage table: each stage's units, its share of the risk, and what one unit more or fewer would do."""

import math
from typing import Any

import numpy as np

from relmilp.arrays import Floats, Ints
from relmilp.errors import InputError
from relmilp.stages.mixes import hazard_of_mix
from relmilp.system.parts import Parts
from relmilp.system.system import System
from relmilp.verification import Verified


def stage_rows(system: System, verified: Verified) -> list[dict[str, Any]]:
    parts, design, hazards = system.parts, verified.design, verified.stage_hazards
    units = design.stage_units(parts)
    lead = design.rows[np.searchsorted(parts.stage[design.rows], np.arange(parts.stage_count))]
    if_works, if_fails = system.structure.conditional_unreliability(hazards)
    birnbaum, fails = np.maximum(if_fails - if_works, 0), -np.expm1(-hazards)
    # In a series hazards add up, so their shares do too. A network's stages count as far as they are critical.
    risk = fails * birnbaum if system.structure.networks else hazards

    def system_unreliability(step: int) -> list[float | None]:
        changed = _changed_hazards(parts, verified, lead, units, step)
        values = -np.expm1(-changed) * if_fails + np.exp(-changed) * if_works
        return [None if value != value else value for value in values.tolist()]

    columns = {
        "stage": parts.names.stages,
        "units": units.tolist(),
        "spares": np.maximum(units - parts.quantity[lead], 0).tolist(),
        "parts": design.by_name(parts).values(),
        "scheduled": (parts.scheduled[lead] * (units > 0)).tolist(),
        "unreliability": fails.tolist(),
        "risk_share": (risk / (risk.sum() or 1)).tolist(),
        "birnbaum": birnbaum.tolist(),
        "one_more": system_unreliability(1),
        "one_fewer": system_unreliability(-1),
    }
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def expected_failures(parts: Parts, verified: Verified | None) -> float | None:
    """In the mission, among the units that must work: of the design's parts or, with none, of each stage's first.

    None if a stage's model has no rate for one unit.
    """
    if verified:
        rows = verified.design.rows[np.searchsorted(parts.stage[verified.design.rows], np.arange(parts.stage_count))]
    else:
        rows = parts.names.rows_by_stage[parts.names.first_row[:-1]]
    total = float(parts.expected_failures(rows).sum())
    return None if math.isnan(total) else total


def _changed_hazards(parts: Parts, verified: Verified, lead: Ints, units: Ints, step: int) -> Floats:
    """NaN where there is no such option."""
    changed, n = np.full(len(lead), np.nan), units + step
    possible = n >= np.minimum(parts.quantity[lead], parts.lowest[lead])
    special = (
        parts.finished[lead]
        | np.isin(lead, list(parts.functions))
        | (np.bincount(parts.stage[verified.design.rows]) > 1)
    )
    usual = np.flatnonzero(possible & ~special)
    changed[usual] = parts.hazard(lead[usual], n[usual])
    for stage in np.flatnonzero(special & (possible | parts.finished[lead])).tolist():
        changed[stage] = _changed_special(parts, verified, stage, int(lead[stage]), int(n[stage]), step)
    return np.where(np.isfinite(changed), changed, np.nan)


def _changed_special(parts: Parts, verified: Verified, stage: int, row: int, n: int, step: int) -> float:
    if parts.mixes[row]:
        inside = parts.stage[verified.design.rows] == stage
        rows, counts = verified.design.rows[inside], verified.design.counts[inside]
        # The kindest change, among the parts that the stage already has.
        return min(hazard_of_mix(parts, rows, counts + step * (rows == changed)) for changed in rows)
    candidates = [row]
    if parts.finished[row]:
        sized = [
            other for other in parts.names.rows_of(stage).tolist() if parts.finished[other] and parts.lowest[other] == n
        ]
        candidates = [other for other in sized if parts.names.parts[other] == parts.names.parts[row]] or sized
    try:
        return float(parts.hazard(np.array(candidates, np.int64), np.full(len(candidates), n)).min(initial=np.inf))
    except InputError:
        return np.nan  # A user's function need not be defined outside the user's bounds.
