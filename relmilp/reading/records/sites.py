"""The table of sites: its schema, and the key `sites` that says where it is."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from relmilp.common.errors import InputError, require_known
from relmilp.model.sites import SITE_TARGET
from relmilp.notation.column_spec import FILLERS, ColumnSpec
from relmilp.reading.table.matcher import Schema

SITES = Schema(
    [
        ColumnSpec(
            "site",
            "text",
            "its name",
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
            "from that site, with the time to order",
            role="source",
            fillers=FILLERS,
            spellings="shipping_time shipment_time transit transit_time transport_time transfer_time delivery_time "
            "order_and_ship_time order_ship_time ost lead_time",
        ),
        ColumnSpec(
            "fleet",
            "count",
            "the systems that it runs itself",
            default=0,
            role="weight",
            spellings="fleet_size systems number_of_systems installed_base aircraft vehicles machines",
        ),
        ColumnSpec("usage", "text", "the running time of each of them, such as 3000 h/y", spellings="usage_per_system"),
        ColumnSpec("rate_factor", "factor", "multiplies their failure rates", default=1, most=1e6),
        ColumnSpec(
            SITE_TARGET,
            "fraction",
            "their least availability",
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
    #: A path, a DataFrame or a list of dicts. None for the workbook of the parts.
    table: object
    #: Keys of `ReadOptions`.
    reading: dict[str, Any] = field(default_factory=dict)


def as_sites(value: object, key: str) -> SitesKey | None:
    if value is None or value is False or (isinstance(value, str) and not value):
        return None
    if not isinstance(value, Mapping):
        return SitesKey(value)
    for name in value:
        require_known(f"key in {key}", name, ("table", *_HOW_TO_READ))
    if value.get("table") is None and value.get("sheet") is None:
        raise InputError(f'{key} names no table. Give a path, a list of sites, or {{ sheet = "Sites" }}.', "bad-key")
    return SitesKey(value.get("table"), {name: value[name] for name in _HOW_TO_READ if name in value})


def lists_sites(headers: Iterable[str]) -> bool:
    """Whether a table with these headers is one of sites. A list of suppliers has no ship time and no fleet."""
    names = set(map(SITES.name_of, headers))
    return {"supplied_by", "fleet"} <= names or {"site", "supplied_by", "ship_time"} <= names
