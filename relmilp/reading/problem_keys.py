"""The keys of a problem."""

# `key` makes a dataclass field.
# ruff: noqa: RUF009

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from relmilp.common.errors import InputError, require_known
from relmilp.model.measures import MEASURES, Measure
from relmilp.model.question import RELIABILITY
from relmilp.notation.headers import identifier, plain_title
from relmilp.reading.key_declaration import as_given, as_list, as_switch, as_table, as_text, key
from relmilp.reading.key_spec import ReadOptions
from relmilp.reading.key_values import (
    Mission,
    as_annual_cost,
    as_choice_or_none,
    as_constraints,
    as_factor,
    as_fleet,
    as_goals,
    as_measure,
    as_mission,
    as_structure,
    as_usage,
    as_whose_demand,
    hyphenated,
)
from relmilp.reading.parts.columns import PARTS, WITH_A_KEY
from relmilp.reading.records.keys import HistoryKeys, JoinKeys, as_history, as_joins, as_kinds, as_only
from relmilp.reading.records.movements import Meaning
from relmilp.reading.records.sites import SHARED_WITH_THE_PARTS, SITES, SitesKey, as_sites
from relmilp.reading.table.matcher import IN_FORMULAS


@dataclass(frozen=True)
class ProblemKeys(ReadOptions):
    """All of a problem's keys but `parts`, checked as far as they can be without the table."""

    name: str | None = key("A title.", as_text)
    mission: Mission | None = key('The mission time, such as "2 y".', as_mission, "TIME")
    measure: Measure = key(f"{', '.join(MEASURES)}.", as_measure, "NAME")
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
        as_annual_cost,
        "KEY=X",
        dict,
        "by entry",
    )
    priorities: tuple[str, ...] = key("Ranked goals, such as reliability,cost.", as_goals, "NAMES", rival="minimize")
    mixing: bool = key("Let an active stage mix its alternative parts.", as_switch, "", bool)
    fleet: int | None = key("Identical systems that share their spares.", as_fleet, "N", int)
    stock: str | None = key("The column of spares that you already own.", as_text, "HEADER")
    pool: str | None = key("Rows with the same value in this column share a stock.", as_text, "HEADER")
    rate_factor: float = key("Multiply every rate.", as_factor, "X", float)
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
    indented: bool | None = key("Levels multiply the quantities under them.", as_choice_or_none, "", bool)
    idle_power: bool = key("A unit that waits cold, or on a shelf, draws its power.", as_switch, "", bool)
    batches: bool | None = key("Lumpy demand comes in batches.", as_choice_or_none, "", bool)
    demand_sd: str | None = key("The column of the demand's standard deviation.", as_text, "HEADER")
    demand_per: str = key("Whose the demand is: fleet, or system.", as_whose_demand, "WHOSE")
    on_order: str | None = key("The column of spares on order, which add to the stock.", as_text, "HEADER")
    order_quantity: str | None = key("The column of the lot in which a part is bought.", as_text, "HEADER")
    usage: float | None = key('One system\'s running time, such as "3000 h/y".', as_usage, "TIME")
    scrap: str | None = key("The column of the share of failed units that is bought anew.", as_text, "HEADER")
    replacement_time: str | None = key("The column of the time to buy a unit that is scrapped.", as_text, "HEADER")
    resources: dict[str, Any] = key("Formulas for a stage's total, in its units n.", as_table)
    constraints: dict[str, dict[str, Any]] = key("Limits on formulas across stages.", as_constraints)
    structure: dict[str, Any] | None = key("A network, as paths, edges or blocks; or a fault tree.", as_structure)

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
        goals = tuple(RELIABILITY if hyphenated(goal) in of_the_measure else goal for goal in self.priorities)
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


def require_key(name: str) -> None:
    if name in PARTS.firm and name not in KEYS:
        text = f'Unknown key "{name}". It is a column: to set it for every row, put it under [defaults].'
        raise InputError(text, "unknown-name")
    if name in ("gates", "open_psa", "top", "paths", "edges", "blocks"):
        raise InputError(f'Unknown key "{name}". It belongs under [structure], as structure.{name}.', "unknown-name")
    require_known("key", name, ["parts", *KEYS])
