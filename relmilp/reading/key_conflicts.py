"""Keys that cannot be used together."""

from relmilp.common.diagnostics import remedy
from relmilp.common.errors import InputError
from relmilp.model.measures import AVAILABILITY, BACKORDERS, FILL_RATE
from relmilp.model.stages import multi_site
from relmilp.model.stages.annual_cost import ANNUAL_COST
from relmilp.reading.problem_keys import ProblemKeys

#: The keys that are about stocked parts, and so need a long-run measure.
_OF_STOCKED_PARTS = ("history", "batches", "demand_sd", "order_quantity", "scrap", "replacement_time")


def require_consistent(keys: ProblemKeys) -> None:
    """Refuse a key that another leaves with no meaning."""
    if keys.sites:
        _require_what_sites_support(keys)
    for name in () if keys.measure.is_long_run else _OF_STOCKED_PARTS:
        if getattr(keys, name):
            text = f'{name} is for parts that are resupplied, and is not supported with measure "{keys.measure.name}".'
            raise InputError(text, "unsupported", remedy("Plan for a fill rate", measure=FILL_RATE.name))
    if keys.annual_cost and not keys.measure.is_long_run:
        text = (
            f'{ANNUAL_COST} is for parts that are resupplied, and is not supported with measure "{keys.measure.name}".'
        )
        raise InputError(text, "unsupported", remedy("Count backorders", measure=BACKORDERS.name))
    if keys.batches is False and keys.measure is FILL_RATE and keys.history and keys.history.is_calibrated:
        text = "A calibration counts the units that wait, and is not supported with batches = false."
        raise InputError(text, "unsupported", remedy("Take the plain estimate", history={"estimate": "plain"}))
    is_per_system = keys.demand_per == "system"
    for is_wrong, text in (
        (
            keys.shortfall_cost is not None and keys.minimize is None,
            'shortfall_cost adds to the resource that is minimised. Name its column: minimize = "Unit price", say.',
        ),
        (keys.history and keys.demand_sd, "history and demand_sd each give the spread of the demand. Keep one."),
        (
            keys.history and is_per_system,
            "A history is that of the whole store. Remove demand_per, or use rate_factor.",
        ),
        (
            is_per_system and keys.fleet is None and not keys.sites,
            'demand_per = "system" needs the number of systems. Give fleet.',
        ),
        (
            keys.usage and "duty_cycle" in keys.defaults,
            "usage and the default duty_cycle say the same thing. Keep one.",
        ),
    ):
        if is_wrong:
            raise InputError(text, "bad-key")


def _require_what_sites_support(keys: ProblemKeys) -> None:
    if keys.measure not in multi_site.MODEL.measures:
        choices = (remedy(f"Plan for {other.noun}", measure=other.name) for other in (AVAILABILITY, BACKORDERS))
        raise InputError(f'measure "{keys.measure.name}" is not supported with sites.', "unsupported", *choices)
    is_steady = "their pipelines are exact only for steady demand, and no lumpy demand"
    for name, reason in (
        *((name, is_steady) for name in ("history", "batches", "demand_sd")),
        ("order_quantity", "each site reorders one for one"),
        (ANNUAL_COST, "the best placement would depend on it"),
        ("structure", "each system is taken to need every stage"),
    ):
        if getattr(keys, name):
            raise InputError(f"{name} is not supported with sites: {reason}. Remove one of them.", "unsupported")
