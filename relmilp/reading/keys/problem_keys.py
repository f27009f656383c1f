"""The keys of a problem, each declared once. Those about reading any table are in `read_options.py`.

To add a key, add a field to ProblemKeys and run `python -m docs.tools.reference`.
`declaration.py` explains the form.
"""

# `key` makes a dataclass field.
# ruff: noqa: RUF009
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from relmilp.common.errors import InputError, require_known
from relmilp.common.files import PathLike
from relmilp.common.flags import FLAGS, SWITCH, Flag
from relmilp.model.measures import MEASURES, Measure
from relmilp.model.question import MEASURE_GOAL
from relmilp.model.typed import Block, ConstraintKeys, OfUnits, Site, StructureKeys
from relmilp.notation.headers import identifier, plain_title
from relmilp.reading.keys.declaration import (
    Key,
    KeySpec,
    Topic,
    as_given,
    as_list,
    as_optional_switch,
    as_switch,
    as_table,
    as_text,
    key,
)
from relmilp.reading.keys.read_options import ReadOptions
from relmilp.reading.keys.values import (
    Mission,
    as_annual_cost,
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
from relmilp.reading.parts.columns import COLUMNS_WITH_A_KEY, PARTS
from relmilp.reading.records.keys import HistoryKeys, JoinKeys, as_history, as_joins, as_kinds, as_only
from relmilp.reading.records.ledger.movements import Meaning
from relmilp.reading.records.sites_schema import SHARED_WITH_THE_PARTS, SITES, SitesKey, as_sites
from relmilp.reading.table.header_matching import IN_FORMULAS

if TYPE_CHECKING:
    import pandas

#: A table: a DataFrame, the path of a file, or a dict for each row.
TableSource: TypeAlias = "pandas.DataFrame | PathLike | Sequence[Mapping[str, object]]"
#: The most that is allowed, or a "min" and a "max".
Bounds = float | str | Mapping[str, float | str | None]

_HEADER = Flag("HEADER")
_QUOTED_HEADER = Flag("HEADER", is_always_quoted=True)


@dataclass(kw_only=True)
class ProblemKeys(ReadOptions):
    """All of a problem's keys but `parts`, checked as far as they can be without the table."""

    name: Key[str | None, str | None] = key(as_text, "A title.")
    mission: Key[float | str | timedelta | None, Mission | None] = key(
        as_mission,
        'The mission time, such as "2 y".',
        Flag("TIME"),
        'It is needed with rates or MTBFs. It may also be "700 d", a timedelta, or a number of hours.',
        regathers="if inferred",
    )
    measure: Key[str | None, Measure] = key(
        as_measure,
        f"What a design is judged by: {', '.join(MEASURES)}.",
        Flag("NAME"),
        'Targets refer to it. The default is "reliability", and the others are for systems with repair and resupply. '
        '"backorders" is minimised, and the rest are maximised.',
        regathers="if inferred",
    )
    minimize: Key[str | None, str | None] = key(
        as_text,
        'The resource to minimise: a column such as mass or unit_price, or "spares" for their number.',
        Flag("NAME"),
        "Without it, the measure is maximised; but a target with nothing to bound the units is reached with the "
        "fewest spares.",
        rival="priorities",
    )
    target: Key[float | str | None, object] = key(
        as_given,
        'The least reliability or other measure, such as 0.999 or "99.9%".',
        Flag("R"),
        "For backorders it is the most that are allowed.",
        rival="max_unreliability",
    )
    max_unreliability: Key[float | str | None, object] = key(
        as_given, "The target as a failure probability, such as 1e-12.", Flag("Q"), rival="target"
    )
    limits: Key[Mapping[str, Bounds | None] | None, dict[str, Any]] = key(
        as_table,
        "Limits on resources.",
        Flag("NAME=X", dict, 'Write mass=12 for at most, or "lift>=120" for at least.', "--limit"),
        'Write {"cost": 130} for at most, or {"lift": {"min": 120, "max": 200}}.',
    )
    priorities: Key[Sequence[str] | None, tuple[str, ...]] = key(
        as_goals,
        "Ranked goals, the most important first.",
        Flag("NAMES", example="Such as reliability,cost."),
        "Each is the measure's name or a resource. They take the place of `minimize`.",
        rival="minimize",
    )
    mixing: Key[bool, bool] = key(as_switch, "Let an active stage mix its alternative parts.", SWITCH, default=False)
    fleet: Key[int | None, int | None] = key(
        as_fleet,
        "The number of identical systems that share their spares.",
        Flag("N", int),
        "All of them must get through a mission.",
    )
    stock: Key[str | None, str | None] = key(as_text, "The column of spares that you already own.", _QUOTED_HEADER)
    pool: Key[str | None, str | None] = key(
        as_text,
        "Spares rows with the same value in this column share a stock.",
        _QUOTED_HEADER,
        'Give its header, such as "Part Number".',
    )
    rate_factor: Key[float | None, float] = key(as_factor, "A factor on every rate.", Flag("X", float))
    skip_unrated: Key[bool, bool] = key(
        as_switch, "Assume that a row with no rate never fails at random.", SWITCH, default=False
    )
    sites: Key["Sequence[Site] | TableSource | Mapping[str, object] | bool | None", SitesKey | None] = key(
        as_sites,
        "The table of depots and bases.",
        Flag("FILE", example="Give a file, or sheet=Sites."),
        'Give a list of `Site`, a DataFrame, a path or {"sheet": "Sites"}. Each row has a `site` name, and perhaps '
        "`supplied_by`, `ship_time`, `fleet`, `rate_factor` and a least availability, `site_target`.",
        regathers="always",
    )
    idle_power: Key[bool | None, bool] = key(
        as_switch, "Count a column of power for units that wait cold or on a shelf, too.", SWITCH
    )
    resources: Key[Mapping[str, str | OfUnits] | None, dict[str, Any]] = key(
        as_table,
        "Formulas for a stage's total of a resource, in terms of its units n.",
        in_python='Such as {"packing": "w * n**2"}. A function of n will do too.',
    )
    constraints: Key[Sequence[ConstraintKeys] | None, dict[str, dict[str, Any]]] = key(
        as_constraints,
        "Limits on formulas across stages.",
        in_python="Each is a dict with a `formula` such as \"n['a'] + n['b']\", a `min` or a `max`, and perhaps a "
        "`name`. n['a', 'x'] is the units of part x in stage a, and uses['a', 'x'] is 1 if there are any.",
    )
    structure: Key[Block | StructureKeys | None, dict[str, Any] | None] = key(
        as_structure,
        "A network or a fault tree. Without it, every stage is needed.",
        in_python='A network is made with series, parallel and k_of_n, or is {"paths": ...} or {"edges": ...}. '
        'A fault tree is {"gates": ...}, or {"open_psa": "tree.xml"}, which needs no `parts`.',
    )

    budget: Key[float | str | None, object] = key(
        as_given,
        "A limit on the table's one column of money, whatever it is called.",
        Flag("AMOUNT"),
        topic=Topic.MONEY,
    )
    shortfall_cost: Key[float | str | None, object] = key(
        as_given,
        "The price of failure, to add to what is minimised.",
        Flag("AMOUNT"),
        "It is the cost of a lost mission, or of a shortfall of 1 under another measure. The resource in `minimize` "
        "plus this times the shortfall is then minimised, and no target is needed.",
        topic=Topic.MONEY,
    )
    annual_cost: Key[Mapping[str, float | str] | None, dict[str, Any]] = key(
        as_annual_cost,
        'The costs that make up the resource "annual_cost" of stocked parts.',
        Flag("KEY=X", dict, "Give price, holding, shortage or ordering, such as holding=0.2."),
        'Such as {"price": "Unit price", "holding": 0.2, "shortage": 5000, "ordering": 50}. Each is a number or a '
        "header. Holding is a share of the price for a year, and shortage is the cost of one backorder for a year.",
        topic=Topic.MONEY,
    )

    join: Key[Sequence[Mapping[str, object]] | None, tuple[JoinKeys, ...] | None] = key(
        as_joins,
        "Other tables whose columns are added to the parts.",
        Flag("KEYS", list, 'Such as "sheet=Prices; on=Part No", or no.', is_always_quoted=True),
        'Such as [{"sheet": "Prices", "on": {"Part No": "Material"}}]. Each has a `sheet` or a `table` (a path or a '
        "DataFrame), the key `on`, and perhaps columns to `add` up.",
        topic=Topic.STORES,
        regathers="always",
    )
    history: Key[Mapping[str, object] | bool | None, HistoryKeys | None] = key(
        as_history,
        "Estimate the demand from what was used.",
        Flag("KEY=X", dict, "Such as table=issues.csv, columns=JAN24:DEC25, or no."),
        'Give {"columns": "JAN24:DEC25"}, or a ledger\'s `sheet` or `table`, `on`, `date` and `quantity`. Its '
        '`estimate` is "calibrated", a forecast from the whole list, or "plain".',
        topic=Topic.STORES,
        regathers="always",
    )
    kinds: Key[Mapping[str, str] | None, dict[str, Meaning]] = key(
        as_kinds,
        "What each kind of movement in a ledger means.",
        Flag("KIND=X", dict, "Such as S=issue, R=return or IM=no-demand.", "--kind"),
        'Such as {"S": "issue", "R": "return", "IM": "no demand"}.',
        topic=Topic.STORES,
        regathers="always",
    )
    batches: Key[bool | None, bool | None] = key(
        as_optional_switch,
        "Whether lumpy demand comes in batches, so that the fill rate counts units.",
        SWITCH,
        topic=Topic.STORES,
    )
    demand_sd: Key[str | None, str | None] = key(
        as_text, "The column of the demand's standard deviation.", _HEADER, topic=Topic.STORES, regathers="if inferred"
    )
    demand_per: Key[str | None, str] = key(
        as_whose_demand,
        'Whether the demand is that of the "fleet" or of one "system".',
        Flag("WHOSE"),
        "One system's is multiplied by `fleet`.",
        topic=Topic.STORES,
        regathers="if inferred",
    )
    on_order: Key[str | None, str | None] = key(
        as_text, "The column of spares on order, which add to the stock.", _HEADER, topic=Topic.STORES
    )
    order_quantity: Key[str | None, str | None] = key(
        as_text, "The column of the lot size in which a part is bought.", _HEADER, topic=Topic.STORES
    )
    usage: Key[str | None, float | None] = key(
        as_usage,
        'One system\'s running time, such as "3000 h/y".',
        Flag("TIME"),
        "It applies to the rows with no duty_cycle.",
        topic=Topic.STORES,
    )
    scrap: Key[str | None, str | None] = key(
        as_text,
        "The column of the share of failed units that are scrapped and bought anew.",
        _HEADER,
        topic=Topic.STORES,
    )
    replacement_time: Key[str | None, str | None] = key(
        as_text, "The column of the time to buy a unit in place of a scrapped one.", _HEADER, topic=Topic.STORES
    )

    only: Key[Mapping[str, str | float | Sequence[str | float]] | None, dict[str, list[object]]] = key(
        as_only,
        "Keep only the rows with these values, in whichever table has the header.",
        Flag("HEADER=VALUES", dict, "Such as Plant=North,South."),
        'Such as {"Failure mode": ["All modes"]}.',
        topic=Topic.READING,
        regathers="always",
    )
    indented: Key[bool | None, bool | None] = key(
        as_optional_switch,
        "Whether an assembly's quantity multiplies the quantities of the rows under it.",
        SWITCH,
        "Give False if a column of levels does not make the list an indented one.",
        topic=Topic.READING,
    )
    typed_rows: Key[bool | None, bool] = key(
        as_switch,
        "Read the rows of `parts` as Python's Part objects are, with no header guessed at. `save` writes this.",
        topic=Topic.READING,
        rereads=True,
    )

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> Self:
        """Check the user's values, and put each where it is read: `stock` in `columns`, for example."""
        return super().read(given)._with_short_forms_in_columns()._with_site_entries_in_sites()

    def _with_short_forms_in_columns(self) -> Self:
        """A copy in which keys such as `stock` are entries of [columns] too."""
        short_forms = {name: getattr(self, name) for name in COLUMNS_WITH_A_KEY if getattr(self, name) is not None}
        for name, header in short_forms.items():
            if self.columns.get(name) not in (None, "", header):
                raise InputError(f"{name} is given twice, as a key and in [columns]. Keep one.", "bad-key")
        return self.with_checked(columns=short_forms | self.columns)

    def _with_site_entries_in_sites(self) -> Self:
        """A copy in which `sites` has the entries of [columns], [units] and [defaults] that are about its table."""
        if self.sites is None:
            return self
        reading = {"decimal": self.decimal, **self.sites.reading}
        of_parts = {}
        for name in SHARED_WITH_THE_PARTS:
            entries = getattr(self, name)
            reading[name] = {column: value for column, value in entries.items() if column in SITES.specs}
            of_parts[name] = {column: value for column, value in entries.items() if column not in SITES.specs}
        return self.with_checked(sites=SitesKey(self.sites.table, reading), **of_parts)

    @property
    def systems(self) -> int:
        """The number of systems: the fleet, or 1."""
        return self.fleet or 1

    @cached_property
    def ranked_goals(self) -> tuple[str, ...]:
        """The priorities, with MEASURE_GOAL in place of the name of whichever measure is used."""
        if self.priorities and self.minimize is not None:
            raise InputError("priorities and minimize cannot both be given. Keep one.", "bad-key")
        measure_names = (MEASURE_GOAL, self.measure.name)
        goals = tuple(MEASURE_GOAL if hyphenated(goal) in measure_names else goal for goal in self.priorities)
        if repeated := [goal for goal in goals if goals.count(goal) > 1]:
            raise InputError(f'priorities lists "{repeated[0]}" twice. List each goal once.', "bad-key")
        return goals

    @property
    def open_psa(self) -> list[Path]:
        """The files of the Open-PSA model, if there is one."""
        if self.structure is None or "open_psa" not in self.structure:
            return []
        files = as_list(self.structure["open_psa"])
        if not files or not all(isinstance(file, str | Path) and file for file in files):
            raise InputError('[structure] open_psa must be a file, such as "tree.xml", or a list of files.', "bad-key")
        return [Path(file) for file in files]

    @property
    def resource_names(self) -> set[str]:
        """The names that the question limits, minimises or uses in a formula. Their headers are never guessed at."""
        formulas = [text for text in (*self.resources.values(), *self.defaults.values()) if isinstance(text, str)]
        names = [self.minimize or "", *self.limits, *self.priorities]
        names += [name for name in re.findall(r"\w+", " ".join(formulas)) if name != IN_FORMULAS]
        names += [header for header in self.annual_cost.values() if isinstance(header, str)]
        return {spelling(name) for name in names for spelling in (identifier, plain_title)}


def _in_the_order_of_help(specs: Mapping[str, KeySpec]) -> dict[str, KeySpec]:
    """The keys by topic, and within each topic those of ReadOptions last."""
    topics = list(Topic)
    of_any_table = ReadOptions.specs()
    names = sorted(specs, key=lambda name: (topics.index(specs[name].topic), name in of_any_table))
    return {name: specs[name] for name in names}


#: The declaration of every key but `parts`.
KEYS = _in_the_order_of_help(ProblemKeys.specs())
FLAGS.update({name: spec.flag for name, spec in KEYS.items() if spec.flag})


def require_key(name: str) -> None:
    """Raise InputError unless a problem has a key of this name, and say where it belongs or what was meant."""
    if name in PARTS.firm and name not in KEYS:
        text = f'Unknown key "{name}". It is a column: to set it for every row, put it under [defaults].'
        raise InputError(text, "unknown-name")
    if name in ("gates", "open_psa", "top", "paths", "edges", "blocks"):
        raise InputError(f'Unknown key "{name}". It belongs under [structure], as structure.{name}.', "unknown-name")
    require_known("key", name, ["parts", *KEYS])
