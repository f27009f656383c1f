"""The keys of a problem. To add one, add a field to ProblemKeys, and an argument to Problem."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from relmilp.common.diagnostics import remedy
from relmilp.common.errors import InputError, require_known
from relmilp.common.tolerances import EPSILON
from relmilp.model.measures import AVAILABILITY, BACKORDERS, FILL_RATE, MEASURES, MISSION_RELIABILITY, Measure
from relmilp.model.question import RELIABILITY, Limit
from relmilp.model.stages import multi_site
from relmilp.model.stages.annual_cost import ANNUAL_COST, COMPONENTS
from relmilp.notation.headers import identifier, plain_title
from relmilp.notation.numbers import AmbiguousMarkError, Amount, CellError, parse_amount
from relmilp.notation.units import conversion, hours_in
from relmilp.reading.key_spec import ReadOptions, as_count, as_given, as_list, as_switch, as_table, as_text, key
from relmilp.reading.parts.columns import PARTS, WITH_A_KEY
from relmilp.reading.records.keys import HistoryKeys, JoinKeys, as_history, as_joins, as_kinds, as_only
from relmilp.reading.records.movements import Meaning
from relmilp.reading.records.sites import SHARED_WITH_THE_PARTS, SITES, SitesKey, as_sites
from relmilp.reading.table.matcher import IN_FORMULAS

LARGEST_FLEET = 1_000_000


@dataclass(frozen=True)
class Mission:
    hours: float
    text: str
    has_unit: bool


def as_amount(value: object, place: str) -> Amount:
    try:
        amount = parse_amount(value, None)
    except CellError as error:
        is_ambiguous = isinstance(error, AmbiguousMarkError)
        reason = "is ambiguous. Write it with no comma" if is_ambiguous else f"{error}. Give a number"
        raise InputError(f'{place}: "{value}" {reason}.', "bad-key") from None
    if abs(amount.value) > Decimal("1e300"):
        raise InputError(f'{place}: "{value}" is too large. Use a larger unit.', "bad-key")
    return amount


def _as_mission(value: object, key: str) -> Mission | None:
    if value is None:
        return None
    amount = as_amount(value, key)
    factor = hours_in(amount.suffix or "h")
    if factor is None or amount.value <= 0:
        raise InputError(
            f'{key}: "{value}" is not a length of time. Write "16800 h", "700 d" or "2 y", say.', "bad-key"
        )
    text = f"{float(amount.value):.12g} {amount.suffix}".strip()
    return Mission(float(amount.value * Decimal(repr(factor))), text, has_unit=bool(amount.suffix))


def _hyphenated(name: str) -> str:
    return re.sub(r"[\s_]+", "-", name.strip().lower())


def _as_measure(value: object, key: str) -> Measure:
    if (text := as_text(value, "measure")) is None:
        return MISSION_RELIABILITY
    require_known("measure", _hyphenated(text), list(MEASURES))
    return MEASURES[_hyphenated(text)]


def _as_factor(value: object, key: str) -> float:
    amount = as_amount(1 if value is None else value, key)
    if amount.suffix or not float(amount.value) > 0:
        raise InputError(f'{key}: "{value}" is not a factor. Give a number above 0, such as 2.', "bad-key")
    return float(amount.value)


def _as_fleet(value: object, key: str) -> int | None:
    if (fleet := as_count(value, key)) and fleet > LARGEST_FLEET:
        limit = f"the limit of {LARGEST_FLEET:,} systems"
        raise InputError(f"fleet is {fleet:,}, past {limit}. Plan for a part of it.", "too-large")
    return fleet


def as_usage(value: object, key: str) -> float | None:
    """As a share of the time."""
    if value is None:
        return None
    amount = as_amount(value, key)
    running, *period = re.split(r"\s*(?:/|\bper\b|\ba\b)\s*", amount.suffix, maxsplit=1)
    hours = hours_in(running)
    hours_in_all = hours_in(period[0]) if period else None
    if not hours or not hours_in_all or not 0 < (share := float(amount.value) * hours / hours_in_all) <= 1:
        raise InputError(f'{key}: "{value}" is no running time of one system. Write "3000 h/y", say.', "bad-key")
    return share


def _as_whose_demand(value: object, key: str) -> str:
    whose = as_text(value, key) or "fleet"
    require_known(key, whose, ("fleet", "system"))
    return whose


def _as_choice_or_none(value: object, key: str) -> bool | None:
    return None if value is None else as_switch(value, key)


def read_probability(value: object, key: str) -> Decimal:
    amount = as_amount(value, key)
    probability = amount.value / 100 if amount.suffix == "%" else amount.value
    if amount.suffix not in ("", "%") or not 0 < probability < 1:
        raise InputError(
            f'{key}: "{value}" is not strictly between 0 and 1. Give a fraction, or write the % sign.', "bad-key"
        )
    return probability


def _read_most(value: object, key: str, measure: Measure) -> Decimal:
    amount = as_amount(value, key)
    if amount.suffix or not float(amount.value) > 0:
        raise InputError(
            f'{key}: "{value}" is no number of {measure.noun}. Give the most that is allowed, above 0.', "bad-key"
        )
    return amount.value


def read_max_loss(measure: Measure, target: object, max_unreliability: object = None, key: str = "target") -> float:
    if target is not None and max_unreliability is not None:
        raise InputError(f"{key} and max_unreliability say the same thing. Keep one.", "bad-key")
    if target is not None:
        checked = read_probability(target, key) if measure.is_a_share else _read_most(target, key, measure)
        return float(measure.loss_of(np.array(float(checked)), np.array(float(1 - checked))))
    if max_unreliability is not None:
        return measure.loss_at(min(float(read_probability(max_unreliability, "max_unreliability")), 1 - EPSILON))
    return math.inf


def read_limit(value: object, place: str, unit: str = "") -> Limit:
    sides = as_table(limit_sides(value), place)
    if not sides:
        raise InputError(f"{place} has no bound. Give it a min, a max or both.", "bad-key")
    bounds = {}
    for side, bound in sides.items():
        require_known(f"key in {place}", side, ("min", "max"))
        amount = as_amount(bound, place)
        if (factor := conversion(amount.suffix or unit, unit)) is None:
            raise InputError(
                f'{place}: "{bound}" is not in the unit of its column. Give a bare number in that unit.', "bad-key"
            )
        bounds[side] = amount.value if factor == 1 else amount.value * factor
    limit = Limit(bounds.get("min"), bounds.get("max"))
    if limit.low is not None and limit.high is not None and limit.low > limit.high:
        raise InputError(f"{place}: min {limit.low} is above max {limit.high}. Swap them.", "bad-key")
    return limit


def _as_constraints(value: object, key: str) -> dict[str, dict[str, Any]]:
    if value is not None and (isinstance(value, str) or not isinstance(value, Sequence)):
        raise InputError(
            "constraints must be a list of tables: write [[constraints]], with double brackets.", "bad-key"
        )
    named: dict[str, dict[str, Any]] = {}
    for number, item in enumerate(value or (), 1):
        keys = as_table(item, "[constraints]")
        name = as_text(keys.pop("name", None), "A constraint's name") or f"constraint {number}"
        for own in keys:
            require_known(f'key in constraint "{name}"', own, ("name", "formula", "min", "max"))
        if "formula" not in keys:
            raise InputError(f"Constraint \"{name}\" has no formula. Give one, such as \"n['a'] + n['b']\".", "bad-key")
        if name in named or name == RELIABILITY:
            raise InputError(f'The name "{name}" is taken. Give each constraint a name of its own.', "bad-key")
        named[name] = keys
    return named


def _as_goals(value: object, key: str) -> tuple[str, ...]:
    if value is None:
        return ()
    if not isinstance(value, list | tuple) or not value or not all(isinstance(goal, str) for goal in value):
        raise InputError(f'{key} must be a list of names, such as ["reliability", "cost"].', "bad-key")
    return tuple(goal.strip() for goal in value)


def _as_annual_cost(value: object, key: str) -> dict[str, Any]:
    entries = as_table(value, key)
    for entry in entries:
        require_known(f"key in [{key}]", entry, ("price", *COMPONENTS))
    if value is not None and not entries.keys() >= {"price", "holding"}:
        example = 'price = "Unit price", and holding = 0.2 for a fifth of it each year'
        raise InputError(f"[{key}] needs price and holding, such as {example}.", "bad-key")
    return entries


def _as_structure(value: object, key: str) -> dict[str, Any] | None:
    return None if value is None else as_table(value, key)


@dataclass(frozen=True)
class ProblemKeys(ReadOptions):
    """All of a problem's keys but `parts`, checked as far as they can be without the table."""

    name: str | None = key("A title.", as_text)
    mission: Mission | None = key('The mission time, such as "2 y".', _as_mission, "TIME")
    measure: Measure = key(f"{', '.join(MEASURES)}.", _as_measure, "NAME")
    minimize: str | None = key(
        "A column, such as mass or unit_price; or spares for their number.", as_text, "NAME", rival="priorities"
    )
    target: object = key(
        "The least reliability, or other measure: 0.999 or 99.9%.", as_given, "R", rival="max_unreliability"
    )
    max_unreliability: object = key("The target, as a failure probability.", as_given, "Q", rival="target")
    limits: dict[str, Any] = key(
        'mass=12 for at most, "lift>=120" for at least. Repeat for more.', as_table, "NAME=X", dict, "by entry"
    )
    budget: object = key("The most of the table's one column of money.", as_given, "AMOUNT")
    shortfall_cost: object = key("The price of failure, to add to what is minimised.", as_given, "AMOUNT")
    annual_cost: dict[str, Any] = key(
        "price, holding, shortage or ordering: holding=0.2. Repeat for more.",
        _as_annual_cost,
        "KEY=X",
        dict,
        "by entry",
    )
    priorities: tuple[str, ...] = key("Ranked goals, such as reliability,cost.", _as_goals, "NAMES", rival="minimize")
    mixing: bool = key("Let an active stage mix its alternative parts.", as_switch, "", bool)
    fleet: int | None = key("Identical systems that share their spares.", _as_fleet, "N", int)
    stock: str | None = key("The column of spares that you already own.", as_text, "HEADER")
    pool: str | None = key("Rows with the same value in this column share a stock.", as_text, "HEADER")
    rate_factor: float = key("Multiply every rate.", _as_factor, "X", float)
    skip_unrated: bool = key("A row with no rate never fails at random.", as_switch, "", bool)
    sites: SitesKey | None = key("The table of depots and bases, or sheet=Sites.", as_sites, "FILE")
    join: tuple[JoinKeys, ...] | None = key(
        'Add columns from another table: "sheet=Prices; on=Part No", or no. Repeat for more.',
        as_joins,
        "KEYS",
        list,
        "append",
    )
    history: HistoryKeys | None = key(
        "Demand from what was used: table=issues.csv, columns=JAN24:DEC25, or no. Repeat for more.",
        as_history,
        "KEY=X",
        dict,
        "by entry",
    )
    kinds: dict[str, Meaning] = key(
        "What a ledger's kind of movement is: S=issue, return or no-demand.", as_kinds, "KIND=X", dict, "by entry"
    )
    only: dict[str, list[object]] = key(
        "Keep the rows with these values: Plant=North,South.", as_only, "HEADER=VALUES", dict, "by entry"
    )
    indented: bool | None = key("Levels multiply the quantities under them.", _as_choice_or_none, "", bool)
    idle_power: bool = key("A unit that waits cold, or on a shelf, draws its power.", as_switch, "", bool)
    batches: bool | None = key("Lumpy demand comes in batches.", _as_choice_or_none, "", bool)
    demand_sd: str | None = key("The column of the demand's standard deviation.", as_text, "HEADER")
    demand_per: str = key("Whose the demand is: fleet, or system.", _as_whose_demand, "WHOSE")
    on_order: str | None = key("The column of spares on order, which add to the stock.", as_text, "HEADER")
    order_quantity: str | None = key("The column of the lot in which a part is bought.", as_text, "HEADER")
    usage: float | None = key('One system\'s running time, such as "3000 h/y".', as_usage, "TIME")
    scrap: str | None = key("The column of the share of failed units that is bought anew.", as_text, "HEADER")
    replacement_time: str | None = key("The column of the time to buy a unit that is scrapped.", as_text, "HEADER")
    resources: dict[str, Any] = key("Formulas for a stage's total, in its units n.", as_table)
    constraints: dict[str, dict[str, Any]] = key("Limits on formulas across stages.", _as_constraints)
    structure: dict[str, Any] | None = key("A network, as paths, edges or blocks; or a fault tree.", _as_structure)

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> Self:
        """With short forms such as `stock` in [columns], and the entries about the sites handed over to those."""
        keys = super().read(given)
        short_forms = {name: header for name in WITH_A_KEY if (header := getattr(keys, name)) is not None}
        for name in (name for name, header in short_forms.items() if keys.columns.get(name) not in (None, "", header)):
            raise InputError(f"{name} is given twice, as a key and in [columns]. Keep one.", "bad-key")
        keys = replace(keys, columns=short_forms | keys.columns)
        if keys.sites is None:
            return keys
        reading = {"decimal": keys.decimal, **keys.sites.reading}
        of_parts: dict[str, Any] = {}
        for name in SHARED_WITH_THE_PARTS:
            entries = getattr(keys, name)
            reading[name] = {column: value for column, value in entries.items() if column in SITES.specs}
            of_parts[name] = {column: value for column, value in entries.items() if column not in SITES.specs}
        return replace(keys, sites=SitesKey(keys.sites.table, reading), **of_parts)

    @property
    def systems(self) -> int:
        return self.fleet or 1

    @cached_property
    def ranked_goals(self) -> tuple[str, ...]:
        """The priorities, with RELIABILITY for whichever measure is asked."""
        if self.priorities and self.minimize is not None:
            raise InputError("priorities and minimize exclude each other. Keep one.", "bad-key")
        of_the_measure = (RELIABILITY, self.measure.name)
        goals = tuple(RELIABILITY if _hyphenated(goal) in of_the_measure else goal for goal in self.priorities)
        if repeated := [goal for goal in goals if goals.count(goal) > 1]:
            raise InputError(f'priorities lists "{repeated[0]}" twice. List each goal once.', "bad-key")
        return goals

    @property
    def open_psa(self) -> list[Path]:
        """The files of the Open-PSA model, if there is one."""
        if "open_psa" not in (self.structure or {}):
            return []
        files = as_list((self.structure or {})["open_psa"])
        if not files or not all(isinstance(file, str | Path) and file for file in files):
            raise InputError('[structure] open_psa must be a file, such as "tree.xml", or a list of files.', "bad-key")
        return [Path(file) for file in files]

    @property
    def resource_names(self) -> set[str]:
        """The names that the question limits, minimises or uses in a formula. No guess takes their columns."""
        formulas = [text for text in (*self.resources.values(), *self.defaults.values()) if isinstance(text, str)]
        names = [self.minimize or "", *self.limits, *self.priorities]
        names += [name for name in re.findall(r"\w+", " ".join(formulas)) if name != IN_FORMULAS]
        names += [header for header in self.annual_cost.values() if isinstance(header, str)]
        return {spelling(name) for name in names for spelling in (identifier, plain_title)}


KEYS = ProblemKeys.specs()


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


def require_key(name: str) -> None:
    if name in PARTS.firm and name not in KEYS:
        text = f'Unknown key "{name}". It is a column: to set it for every row, put it under [defaults].'
        raise InputError(text, "unknown-name")
    if name in ("gates", "open_psa", "top", "paths", "edges", "blocks"):
        raise InputError(f'Unknown key "{name}". It belongs under [structure], as structure.{name}.', "unknown-name")
    require_known("key", name, ["parts", *KEYS])


def merged(keys: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """`more`, in which each table and list has taken in what `keys` has under the same name."""
    changes = dict(more)
    for name in keys.keys() & more.keys() & KEYS.keys():
        old = keys[name]
        new = more[name]
        if KEYS[name].merge == "append" and old and new:
            changes[name] = [*as_list(old), *as_list(new)]
        elif KEYS[name].merge == "by entry" and isinstance(old, Mapping) and isinstance(new, Mapping):
            changes[name] = {**old, **new}
            # A new max for a limit leaves its min in place.
            for limited in old.keys() & new.keys() if name == "limits" else ():
                changes[name][limited] = limit_sides(old[limited]) | limit_sides(new[limited])
    return changes


def limit_sides(limit: object) -> dict[str, Any]:
    return dict(limit) if isinstance(limit, Mapping) else {"max": limit}


def override(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Apply changes. Setting one of two keys that exclude each other drops the other."""
    dropped = {KEYS[name].rival for name, value in changes.items() if name in KEYS and value is not None}
    kept = {name: value for name, value in keys.items() if name not in dropped} | dict(changes)
    if isinstance(columns := kept.get("columns"), Mapping):
        # A short form displaces the older entry that it stands for.
        replaced = [name for name in WITH_A_KEY if name in changes and name in (keys.get("columns") or ())]
        kept["columns"] = {name: header for name, header in columns.items() if name not in replaced}
    return kept
