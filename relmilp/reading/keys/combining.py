"""Combining keys: merging a problem's with newer ones, and the errors for keys that cannot be used together."""

from collections.abc import Mapping
from typing import Any

from relmilp.common.diagnostics import remedy
from relmilp.common.errors import InputError
from relmilp.model.annual_cost import ANNUAL_COST
from relmilp.model.measures import AVAILABILITY, BACKORDERS, FILL_RATE
from relmilp.model.stages import multi_site
from relmilp.reading.keys.declaration import as_list
from relmilp.reading.keys.problem_keys import KEYS, ProblemKeys
from relmilp.reading.keys.values import limit_sides
from relmilp.reading.parts.columns import COLUMNS_WITH_A_KEY

#: The keys that are about stocked parts, and so need a long-run measure.
_OF_STOCKED_PARTS = ("history", "batches", "demand_sd", "order_quantity", "scrap", "replacement_time")


def require_consistent(keys: ProblemKeys) -> None:
    """Raise InputError if two keys contradict each other, or if one is not supported with another."""
    if keys.sites:
        _require_what_sites_support(keys)
    if not keys.measure.is_long_run:
        _refuse_keys_of_stocked_parts(keys)
    if keys.batches is False and keys.measure is FILL_RATE and keys.history and keys.history.is_calibrated:
        text = "A calibrated history counts the units that wait, so it is not supported with batches = false."
        raise InputError(text, "unsupported", remedy("Use the plain estimate", history={"estimate": "plain"}))
    is_per_system = keys.demand_per == "system"
    if keys.shortfall_cost is not None and keys.minimize is None:
        text = (
            'shortfall_cost adds to the resource that is minimised. Name its column, such as minimize = "Unit price".'
        )
        raise InputError(text, "bad-key")
    if keys.history and keys.demand_sd:
        raise InputError("history and demand_sd each give the spread of the demand. Keep one.", "bad-key")
    if keys.history and is_per_system:
        text = (
            "A history gives the demand of the whole store, not of one system. Remove demand_per, or use rate_factor."
        )
        raise InputError(text, "bad-key")
    if is_per_system and keys.fleet is None and not keys.sites:
        raise InputError('demand_per = "system" needs the number of systems. Give fleet.', "bad-key")
    if keys.usage and "duty_cycle" in keys.defaults:
        raise InputError("usage and the default duty_cycle say the same thing. Keep one.", "bad-key")


def _refuse_keys_of_stocked_parts(keys: ProblemKeys) -> None:
    reason = f'is for parts that are resupplied, and is not supported with measure "{keys.measure.name}".'
    for name in _OF_STOCKED_PARTS:
        if getattr(keys, name):
            raise InputError(f"{name} {reason}", "unsupported", remedy("Plan for a fill rate", measure=FILL_RATE.name))
    if keys.annual_cost:
        raise InputError(f"{ANNUAL_COST} {reason}", "unsupported", remedy("Count backorders", measure=BACKORDERS.name))


def _require_what_sites_support(keys: ProblemKeys) -> None:
    if keys.measure not in multi_site.MODEL.measures:
        choices = (remedy(f"Plan for {measure.noun}", measure=measure.name) for measure in (AVAILABILITY, BACKORDERS))
        raise InputError(f'measure "{keys.measure.name}" is not supported with sites.', "unsupported", *choices)
    needs_steady_demand = "the model of sites is exact only for steady demand, not for lumpy demand"
    reasons = {
        "history": needs_steady_demand,
        "batches": needs_steady_demand,
        "demand_sd": needs_steady_demand,
        "order_quantity": "each site reorders one for one",
        ANNUAL_COST: "the best placement of stock would depend on those costs",
        "structure": "each system is assumed to need every stage",
    }
    for name, reason in reasons.items():
        if getattr(keys, name):
            raise InputError(f"{name} is not supported with sites: {reason}. Remove {name} or sites.", "unsupported")


def merged(keys: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """The keys in `more`, with each table and list extended by what `keys` has under the same name."""
    changes = dict(more)
    for name in keys.keys() & more.keys() & KEYS.keys():
        old = keys[name]
        new = more[name]
        if KEYS[name].merge == "append" and old and new:
            changes[name] = [*as_list(old), *as_list(new)]
        elif KEYS[name].merge == "by entry" and isinstance(old, Mapping) and isinstance(new, Mapping):
            changes[name] = {**old, **new}
            if name == "limits":
                # A new max for a limit leaves its min in place.
                for resource in old.keys() & new.keys():
                    changes[name][resource] = limit_sides(old[resource]) | limit_sides(new[resource])
    return changes


def override(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The `keys` with `changes` applied. Setting one of two keys that exclude each other drops the other."""
    dropped = {KEYS[name].rival for name, value in changes.items() if name in KEYS and value is not None}
    kept = {name: value for name, value in keys.items() if name not in dropped} | dict(changes)
    columns = kept.get("columns")
    if isinstance(columns, Mapping):
        # A key such as stock replaces the older entry of its name in [columns].
        replaced = [name for name in COLUMNS_WITH_A_KEY if name in changes and name in (keys.get("columns") or ())]
        kept["columns"] = {name: header for name, header in columns.items() if name not in replaced}
    return kept
