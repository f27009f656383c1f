"""Checks of the values of a problem's keys, such as a mission time, a target or a limit.

Each `as_` function takes the user's value, or None, and the key's name. It returns the checked value, or raises
InputError.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from relmilp.common.errors import InputError, require_known
from relmilp.common.tolerances import EPSILON
from relmilp.model.annual_cost import COMPONENTS
from relmilp.model.measures import MEASURES, MISSION_RELIABILITY, Measure
from relmilp.model.question import MEASURE_GOAL, Limit
from relmilp.model.typed import Block, ConstraintKeys
from relmilp.notation.numbers import AmbiguousMarkError, Amount, CellError, parse_amount
from relmilp.notation.units import conversion, hours_in
from relmilp.reading.keys.declaration import as_count, as_optional_table, as_table, as_text

LARGEST_FLEET = 1_000_000
_POINT_FOR_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}\.\d{3}(?![\d.,])")


@dataclass(frozen=True)
class Mission:
    """The mission time, in hours and as the user wrote it."""

    hours: float
    text: str
    has_unit: bool


def as_amount(value: object, place: str) -> Amount:
    """Parse a number with any unit after it. `place` names the key in errors."""
    try:
        amount = parse_amount(value, None)
    except CellError as error:
        is_ambiguous = isinstance(error, AmbiguousMarkError)
        reason = "is ambiguous. Write it with no comma" if is_ambiguous else f"{error}. Give a number"
        raise InputError(f'{place}: "{value}" {reason}.', "bad-key") from None
    if amount.is_currency and _POINT_FOR_THOUSANDS.search(str(value)):
        raise InputError(f'{place}: "{value}" is ambiguous. Write it with no mark for thousands.', "bad-key")
    if abs(amount.value) > Decimal("1e300"):
        raise InputError(f'{place}: "{value}" is too large. Use a larger unit.', "bad-key")
    return amount


def as_mission(value: object, key: str) -> Mission | None:
    """Read a mission time such as "2 y". A bare number is in hours."""
    if value is None:
        return None
    amount = as_amount(value, key)
    factor = hours_in(amount.suffix or "h")
    if factor is None or amount.value <= 0:
        raise InputError(f'{key}: "{value}" is not a length of time, such as "16800 h", "700 d" or "2 y".', "bad-key")
    text = f"{float(amount.value):.12g} {amount.suffix}".strip()
    return Mission(float(amount.value * Decimal(repr(factor))), text, has_unit=bool(amount.suffix))


def hyphenated(name: str) -> str:
    """A name in lower case with hyphens, as measures are spelt: "Fill rate" becomes "fill-rate"."""
    return re.sub(r"[\s_]+", "-", name.strip().lower())


def as_measure(value: object, key: str) -> Measure:
    """The measure with this name, or mission reliability if none is given."""
    text = as_text(value, "measure")
    if text is None:
        return MISSION_RELIABILITY
    require_known("measure", hyphenated(text), list(MEASURES))
    return MEASURES[hyphenated(text)]


def as_factor(value: object, key: str) -> float:
    """Read a factor above 0. A missing one is 1."""
    amount = as_amount(1 if value is None else value, key)
    if amount.suffix or not float(amount.value) > 0:
        raise InputError(f'{key}: "{value}" is not a factor. Give a number above 0, such as 2.', "bad-key")
    return float(amount.value)


def as_fleet(value: object, key: str) -> int | None:
    """Read a number of systems, up to LARGEST_FLEET."""
    fleet = as_count(value, key)
    if fleet and fleet > LARGEST_FLEET:
        limit = f"the limit of {LARGEST_FLEET:,} systems"
        raise InputError(f"fleet is {fleet:,}, above {limit}. Plan for a part of the fleet.", "too-large")
    return fleet


def as_usage(value: object, key: str) -> float | None:
    """The share of the time that a system runs, from a running time such as "3000 h/y"."""
    if value is None:
        return None
    amount = as_amount(value, key)
    running, *period = re.split(r"\s*(?:/|\bper\b|\ba\b)\s*", amount.suffix, maxsplit=1)
    hours = hours_in(running)
    hours_in_all = hours_in(period[0]) if period else None
    if not hours or not hours_in_all:
        raise InputError(
            f'{key} is "{value}". It needs a unit of running time per period, such as "3000 h/y".', "bad-key"
        )
    share = float(amount.value) * hours / hours_in_all
    if not 0 < share <= 1:
        text = f'{key} is "{value}". The running time of one system must be above 0 and fit in its period'
        raise InputError(f'{text}, such as "3000 h/y".', "bad-key")
    return share


def as_whose_demand(value: object, key: str) -> str:
    """Read whose demand the table gives: "fleet", which is the default, or "system"."""
    whose = as_text(value, key) or "fleet"
    require_known(key, whose, ("fleet", "system"))
    return whose


def _read_probability(value: object, key: str) -> Decimal:
    amount = as_amount(value, key)
    probability = amount.value / 100 if amount.suffix == "%" else amount.value
    if amount.suffix not in ("", "%") or not 0 < probability < 1:
        raise InputError(
            f'{key}: "{value}" is not strictly between 0 and 1. Give a fraction, or write the % sign.', "bad-key"
        )
    return probability


def _read_most(value: object, key: str, measure: Measure) -> Decimal:
    """Read a target that is an upper bound on a count, such as backorders."""
    amount = as_amount(value, key)
    if amount.suffix or not float(amount.value) > 0:
        raise InputError(
            f'{key}: "{value}" is not a number of {measure.noun} above 0. Give the most that is allowed.', "bad-key"
        )
    return amount.value


def read_max_loss(measure: Measure, target: object, max_unreliability: object = None, key: str = "target") -> float:
    """The most loss that a target or a `max_unreliability` allows. Infinite if neither is given."""
    if target is not None and max_unreliability is not None:
        raise InputError(f"{key} and max_unreliability say the same thing. Keep one.", "bad-key")
    if target is not None:
        checked = _read_probability(target, key) if measure.is_a_share else _read_most(target, key, measure)
        return float(measure.loss_of(np.array(float(checked)), np.array(float(1 - checked))))
    if max_unreliability is not None:
        shortfall = float(_read_probability(max_unreliability, "max_unreliability"))
        return measure.loss_at(min(shortfall, 1 - EPSILON))
    return math.inf


def read_limit(value: object, place: str, unit: str = "") -> Limit:
    """Read a limit's min and max, converted to `unit`. A bare amount is a max."""
    sides = as_table(limit_sides(value), place)
    if not sides:
        raise InputError(f"{place} has no bound. Give it a min, a max or both.", "bad-key")
    bounds = {}
    for side, bound in sides.items():
        require_known(f"key in {place}", side, ("min", "max"))
        amount = as_amount(bound, place)
        factor = conversion(amount.suffix or unit, unit)
        if factor is None:
            raise InputError(
                f'{place}: "{bound}" is not in the unit of its column. Give a bare number in that unit.', "bad-key"
            )
        bounds[side] = amount.value if factor == 1 else amount.value * factor
    limit = Limit(bounds.get("min"), bounds.get("max"))
    if limit.low is not None and limit.high is not None and limit.low > limit.high:
        raise InputError(f"{place}: min {limit.low} is above max {limit.high}. Swap them.", "bad-key")
    return limit


def as_constraints(value: object, key: str) -> dict[str, dict[str, Any]]:
    """Each entry of [[constraints]] by its name, with its formula and bounds still unread."""
    if value is not None and (isinstance(value, str) or not isinstance(value, Sequence)):
        raise InputError(
            "constraints must be a list of tables: write [[constraints]], with double brackets.", "bad-key"
        )
    named: dict[str, dict[str, Any]] = {}
    for number, item in enumerate(value or (), 1):
        keys = as_table(item, "[constraints]")
        name = as_text(keys.pop("name", None), "A constraint's name") or f"constraint {number}"
        for entry in keys:
            require_known(f'key in constraint "{name}"', entry, list(ConstraintKeys.__annotations__))
        if "formula" not in keys:
            raise InputError(f"Constraint \"{name}\" has no formula. Give one, such as \"n['a'] + n['b']\".", "bad-key")
        if name in named or name == MEASURE_GOAL:
            raise InputError(f'The name "{name}" is taken. Give each constraint a name of its own.', "bad-key")
        named[name] = keys
    return named


def as_goals(value: object, key: str) -> tuple[str, ...]:
    """Read a list of the names of goals. A missing one is empty."""
    if value is None:
        return ()
    if not isinstance(value, list | tuple) or not value or not all(isinstance(goal, str) for goal in value):
        raise InputError(f'{key} must be a list of names, such as ["reliability", "cost"].', "bad-key")
    return tuple(goal.strip() for goal in value)


def as_annual_cost(value: object, key: str) -> dict[str, Any]:
    """Check the names in [annual_cost], which must include price and holding."""
    entries = as_table(value, key)
    for entry in entries:
        require_known(f"key in [{key}]", entry, ("price", *COMPONENTS))
    if value is not None and not entries.keys() >= {"price", "holding"}:
        example = 'price = "Unit price", and holding = 0.2 for a fifth of the price each year'
        raise InputError(f"[{key}] needs price and holding, such as {example}.", "bad-key")
    return entries


def limit_sides(limit: object) -> dict[str, Any]:
    """A limit as a table of "min" and "max". A bare amount is a max."""
    return dict(limit) if isinstance(limit, Mapping) else {"max": limit}


def as_structure(value: object, key: str) -> dict[str, Any] | None:
    """Check that the structure is a table of keys. A Block is written as the key `blocks`, and is read like it."""
    return {"blocks": repr(value)} if isinstance(value, Block) else as_optional_table(value, key)
