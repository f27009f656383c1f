"""The columns that a table of sites may have, and the key `sites`, which says where that table is.

Its rows are read and checked in `reading/sites/read_sites.py`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from relmilp.common.errors import InputError, require_known
from relmilp.model.sites import SITE_TARGET
from relmilp.model.typed import Site, given_fields
from relmilp.notation.column_spec import FILLERS, ColumnSpec
from relmilp.reading.table.header_matching import Schema

SITES = Schema(
    [
        ColumnSpec(
            "site",
            "text",
            "the site's name",
            role="name",
            spellings="site_name base base_name location location_name station warehouse storeroom plant name",
            translations="standort lager werk sitio emplacement",
        ),
        ColumnSpec(
            "supplied_by",
            "text",
            "the site that resupplies it; blank for the top",
            spellings="supplied_from resupplied_by resupplied_from supplier supplying_site parent parent_site source "
            "supported_by replenished_from",
        ),
        ColumnSpec(
            "ship_time",
            "time",
            "the order and ship time from the site that resupplies it",
            role="source",
            fillers=FILLERS,
            spellings="shipping_time shipment_time transit transit_time transport_time transfer_time delivery_time "
            "order_and_ship_time order_ship_time ost lead_time",
        ),
        ColumnSpec(
            "fleet",
            "count",
            "the number of systems that the site itself runs",
            default=0,
            role="weight",
            spellings="fleet_size systems number_of_systems installed_base aircraft vehicles machines",
        ),
        ColumnSpec(
            "usage", "text", "the running time of each of its systems, such as 3000 h/y", spellings="usage_per_system"
        ),
        ColumnSpec("rate_factor", "factor", "multiplies the failure rates of its systems", default=1, most=1e6),
        ColumnSpec(
            SITE_TARGET,
            "fraction",
            "the least availability that its systems must have",
            spellings="target availability_target target_availability min_availability "
            "minimum_availability least_availability required_availability",
        ),
    ]
)
_HOW_TO_READ = ("sheet", "header_row", "encoding", "decimal")
#: The keys whose entries for the columns above are about this table, and not the parts.
SHARED_WITH_THE_PARTS = ("columns", "units", "defaults")


@dataclass(frozen=True, eq=False)
class SitesKey:
    """The key `sites`, parsed: where the table of sites is, and how to read it."""

    #: A path, a DataFrame or a list of dicts. None for the workbook of the parts.
    table: object
    #: Keys of `ReadOptions`.
    reading: dict[str, Any] = field(default_factory=dict)


def as_sites(value: object, key: str) -> SitesKey | None:
    """Parse the key `sites`. None if it is absent or switched off. Raises InputError if it names no table."""
    if value is None or value is False or (isinstance(value, str) and not value):
        return None
    if isinstance(value, list | tuple):
        return SitesKey([site_row(row) if isinstance(row, Site) else row for row in value])
    if not isinstance(value, Mapping):
        return SitesKey(value)
    for name in value:
        require_known(f"key in {key}", name, ("table", *_HOW_TO_READ))
    if value.get("table") is None and value.get("sheet") is None:
        raise InputError(f'{key} names no table. Give a path, a list of sites, or {{ sheet = "Sites" }}.', "bad-key")
    return SitesKey(value.get("table"), {name: value[name] for name in _HOW_TO_READ if name in value})


def site_row(site: Site) -> dict[str, object]:
    """A Site as a row of the table of sites."""
    row = given_fields(site)
    return {"site": row.pop("name", ""), **row}


def lists_sites(headers: Iterable[str]) -> bool:
    """Whether a table with these headers lists sites. A list of suppliers, with no ship time or fleet, does not."""
    names = set(map(SITES.name_of, headers))
    return {"supplied_by", "fleet"} <= names or {"site", "supplied_by", "ship_time"} <= names
