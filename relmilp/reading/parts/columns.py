"""The schema of the parts table. To add a column, add its ColumnSpec here, or to the stage model that reads it."""

import re
from collections.abc import Sequence
from functools import cache, partial
from itertools import takewhile
from typing import Any

from relmilp.common.formatting import CURRENCIES
from relmilp.common.tolerances import TINY
from relmilp.model.measures import MEASURES, MISSION_RELIABILITY, Measure
from relmilp.model.question import STAGE_TARGET
from relmilp.model.stages import STAGE_COLUMNS, is_read_under
from relmilp.model.stages.shared_columns.wear import WEIBULL_SCALE, WEIBULL_SHAPE, header_is_made_of
from relmilp.notation.column_spec import FILLERS, Certainty, Column, ColumnSpec, Phrase, beside
from relmilp.notation.headers import identifier, names_money, rate_in_words, span_in_words, split_brackets, words_of
from relmilp.notation.units import (
    FAILURE_WORDS,
    HOURS,
    NAMED_RATES,
    folded,
    is_a_unit_of_count,
    rate_of_one_in_span,
    rate_per_hour,
)
from relmilp.reading.table.header_matching import Schema, without_fillers

#: The columns that can say how likely a unit is to fail. Where a row has several, the first is used.
SOURCES = ("unreliability", "reliability", "mtbf", "failure_rate", "failures")
#: A demand is the rate of a whole fleet, and takes the place of those.
DEMAND = "demand"
DEMAND_SD = "demand_sd"
STOCK = "stock"
ON_ORDER = "on_order"
PRICED_PER = "priced_per"
ALL_SOURCES = (*SOURCES, WEIBULL_SCALE, DEMAND)
#: The columns that hold lists of probabilities, and take the place of a rate.
MODE_LISTS = tuple(name for name, column in STAGE_COLUMNS.items() if column.kind == "list")

_REDUNDANCY_WORDS = {"hot": "active", "parallel": "active", "warm": "standby", "cold": "standby"}
_REDUNDANCY_WORDS |= {"hotspare": "active", "hotspares": "active", "passive": "standby"}
_ENDINGS = ("", "standby", "redundancy", "redundant")
_PER_WHOLE = "system|systeme|sistema|assy|assembly|anlage|pro|par|por|je"
_OF_EXPOSURE = "total|cumulative|operating|service|running|run|drive|device|fleet|exposure|time|betriebszeit"
_CALENDAR_RATES = [1 / HOURS[period] for period in ("d", "week", "month", "y")]
_PART_NUMBER = re.compile(
    r"((mfr|mfg|manufacturer|vendor|supplier|internal)_)?(part_?(number|num|no|nr|code|id)|p_?n)|(item|article|stock)_code"
    r"|(material|article|stock|component)_(number|no|nr)|code|nsn|niin|mpn|sku|(teile|artikel|sach|material)_?(nummer|nr)"
)


def is_part_number(header: str) -> bool:
    """Whether a header names a column of part numbers, such as "P/N", "NSN" or "Material No"."""
    name = identifier(folded(header))
    return bool(_PART_NUMBER.fullmatch(name)) or (name == "part" and "#" in header)


def _spells(phrase: Phrase, *names: str) -> bool:
    """Whether a header is one of these columns' spellings, once its unit and filler words are taken out."""
    return any(without_fillers(phrase.words, FILLERS) in PARTS.specs[name].words for name in names)


def _names_a_running_time(phrase: Phrase) -> bool:
    return bool(phrase.unit) and not without_fillers(phrase.words, f"{FILLERS}|{_OF_EXPOSURE}")


def _names_a_failure_rate(phrase: Phrase) -> bool:
    words = words_of(split_brackets(phrase.header)[0])
    says_failures = any(word in NAMED_RATES or re.fullmatch(f"afr|{FAILURE_WORDS}", word) for word in words)
    is_bare = without_fillers(phrase.words, FILLERS) in ("", "rate") and says_failures
    is_short = without_fillers(phrase.words, FILLERS) == "fr"
    return bool(phrase.unit) and (is_bare or is_short or _spells(phrase, "failure_rate", "failures"))


def _names_a_demand(phrase: Phrase) -> bool:
    """Whether a header names a demand, such as "Annual usage".

    With another word it may be hours or money, and per hour it is one unit's failure rate.
    """
    span = span_in_words(phrase.header)
    per_time = span if span.unit else rate_in_words(phrase.header)
    rest = [word for word in per_time.other_words if not is_a_unit_of_count(word) and word not in ("qty", "fleet")]
    is_money = "value" in rest or any(sign in phrase.header for sign in CURRENCIES)
    is_by_the_calendar = rate_per_hour(per_time.unit) in _CALENDAR_RATES if per_time.unit else "usage" not in rest
    is_by_the_calendar |= bool(span.unit) and (rate_of_one_in_span(span.unit) or 1) < _CALENDAR_RATES[0]
    names = r"(demands?|usage|consumption)(rate)?|removals|issues|bedarf|verbrauch"
    core = without_fillers(rest, FILLERS)
    return bool(re.fullmatch(names, core) or (not core and "used" in rest)) and is_by_the_calendar and not is_money


def _has_no_surer_source(column: Column, columns: Sequence[Column]) -> bool:
    surer = (other for other in columns if other.spec and other.certainty < column.certainty and not other.is_default)
    return not any(other.name in SOURCES for other in surer)


def _is_field_data(column: Column, columns: Sequence[Column]) -> bool:
    return _has_no_surer_source(column, columns) and beside("hours")(column, columns)


def _is_not_the_row_number(column: Column, columns: Sequence[Column]) -> bool:
    cells = column.cells.values
    return len(cells) <= 2 or any(str(cell) != str(number) for number, cell in enumerate(cells, 1))


def _is_a_weibull_scale(column: Column, columns: Sequence[Column]) -> bool:
    is_in_company = "weibull" in column.header.lower() or beside(WEIBULL_SHAPE)(column, columns)
    return is_in_company and _displaces_no_given_rate(column, columns)


def _displaces_no_given_rate(column: Column, columns: Sequence[Column]) -> bool:
    """Whether this column may be a source of failure data.

    A guess may not, if the user named one that fills every row.
    """
    sources = (other for other in columns if other.spec and other.spec.role == "source" and not other.is_default)
    given = (source for source in sources if source.certainty == Certainty.GIVEN)
    return column.certainty < Certainty.GUESSED or not any(source.has_number.all() for source in given)


def _is_the_demands_spread(column: Column, columns: Sequence[Column]) -> bool:
    """Whether a standard deviation is the demand's. A bare "Std dev" belongs to the figure on its left."""
    to_the_left = takewhile(lambda other: other is not column, columns)
    figures = [other.name for other in to_the_left if other.spec and other.kind in ("time", "rate")]
    is_named = re.search("demand|usage", column.header.lower())
    return beside(DEMAND)(column, columns) and bool(is_named or figures[-1:] == [DEMAND])


def _is_a_price_unit(column: Column, columns: Sequence[Column]) -> bool:
    """Whether a column gives the pieces that a price is for, in powers of ten.

    With no other price in the table, "Price/unit" is the price itself.
    """
    cells = (str(cell) for cell in column.cells.counts if cell != "")
    is_the_price = [other for other in columns if names_money(other.header)] == [column]
    has_lot_sizes = not is_the_price and all(re.fullmatch(r"10{0,4}([.,]00?0?)?", cell) for cell in cells)
    return has_lot_sizes or column.header == PRICED_PER


def _names_a_spread(phrase: Phrase) -> bool:
    rest = without_fillers(phrase.words, f"{FILLERS}|demand|usage")
    return rest in ("sd", "std", "stdev", "stddev", "sigma", "σ", "standarddeviation")


_SOURCE: dict[str, Any] = {"role": "source", "fillers": FILLERS, "accepts": _has_no_surer_source}
PARTS = Schema(
    [
        ColumnSpec(
            "part",
            "text",
            "the part's name",
            role="name",
            spellings="part_name component component_name item_name name item equipment description part_description "
            "item_description nomenclature parts components part_number component_number component_no part_no p_n pn "
            "lru",
            translations="bauteil komponente bezeichnung benennung teil ersatzteil gerat artikel beschreibung "
            "composant piece designation equipement libelle nom article componente pieza repuesto equipo nombre "
            "descripcion denominacion articulo teilenummer artikelnummer sachnummer",
        ),
        ColumnSpec("stage", "text", "rows that share it are alternatives", role="name", spellings="stage_name"),
        ColumnSpec(
            "redundancy",
            "text",
            "how a stage's extra units are held",
            spellings="redundancy_type redundancy_kind",
            synonyms={word + ending: meaning for word, meaning in _REDUNDANCY_WORDS.items() for ending in _ENDINGS},
        ),
        ColumnSpec(
            "reliability",
            "fraction",
            "the chance that one unit survives the whole mission",
            **_SOURCE,
            takes_functions=True,
            spellings="unit_reliability",
            symbols="R r Rs Ri",
            translations="zuverlassigkeit zuverlaessigkeit uberlebenswahrscheinlichkeit fiabilite fiabilidad "
            "confiabilidad",
        ),
        ColumnSpec(
            "unreliability",
            "fraction",
            "the chance that one unit fails in the mission",
            **_SOURCE,
            takes_functions=True,
            spellings="failure_probability probability_of_failure",
            symbols="Q q F",
            translations="ausfallwahrscheinlichkeit probabilitedefaillance probabilitepanne probabilidadfallo "
            "probabilidadfalla",
        ),
        ColumnSpec(
            "mtbf",
            "time",
            "one unit's mean time between failures",
            least=TINY,
            **_SOURCE,
            spellings="mttf m_t_b_f mean_time_between_failures mean_time_between_failure mean_time_to_failure",
            translations="mttfmtbf mtbfmttf mtbur mtbr meantimebetweenunscheduledremovals meantimebetweenremovals "
            "ausfallabstand mittlererausfallabstand mittlerelebensdauer tempsmoyenentrepannes "
            "tempsmoyenentredefaillances tempsmoyenbonfonctionnement tiempomedioentrefallos tiempomedioentrefallas "
            "tmef",
            lookalikes=r"mtb[a-z]|mttf|mean_(time|life)",
        ),
        ColumnSpec(
            "failure_rate",
            "rate",
            "one unit's failure rate",
            **_SOURCE,
            spellings="failure_rates fail_rate lambda λ hazard_rate",
            translations="λp lambdap ausfallrate fehlerrate tauxdefaillance tauxdefaillances tauxpanne tauxpannes "
            "tasafallo tasafallos tasafalla tasafallas tasaaverias",
            is_named_by=_names_a_failure_rate,
            lookalikes=r"(^|_)(fr|afr|fits?|fpmh|lambda|λ\w?|rate)(_|$)|failure|fail\w*_rate",
        ),
        ColumnSpec(
            "failures",
            "count",
            "the failures seen in the field, in place of a rate",
            role="source",
            fillers=FILLERS,
            accepts=_is_field_data,
            translations="ausfalle ausfaelle anzahlausfalle pannes nombrepannes defaillances fallos fallas averias "
            "numerofallos numberfailures failurecount",
        ),
        ColumnSpec(
            "hours",
            "time",
            "the running time in which the failures were seen",
            least=TINY,
            fillers=FILLERS,
            accepts=beside("failures"),
            is_named_by=_names_a_running_time,
        ),
        ColumnSpec(
            "quantity",
            "count",
            "the units that must work",
            least=1,
            default=1,
            role="weight",
            symbols="n N Q q",
            spellings="qty qpa qpei quantity_per_assembly qty_per_assembly quantity_required qty_required",
            translations="anzahl anz menge stuckzahl stueckzahl stuck stk quantite qte nombre nb nbre "
            "cantidad cant ctd norequired numberrequired howmany",
            fillers=f"{FILLERS}|{_PER_WHOLE}",
            accepts=_is_not_the_row_number,
            lookalikes=r"q[un]*ty|qpa|qpei|menge|quant|number_(in|of|per|req)|^(number|required|needed)$"
            r"|^((no|min)_)?req(uired|d|_d)?$|(^|_)(no_off?|num|count|installed|fitted|pcs|anzahl|menge)(_|$)",
        ),
        ColumnSpec(
            "life_limit",
            "time",
            "the running time after which a unit is replaced",
            least=TINY,
            fillers=FILLERS,
            lookalikes=r"(^|_)(?<!end_of_)(?<!shelf_)life(?!_?cycle)|replacement_interval|lebensdauer|duree_de_vie|vida_util",
        ),
        ColumnSpec(
            "duty_cycle",
            "fraction",
            "the share of the time in which a unit runs",
            default=1,
            spellings="duty duty_factor",
            symbols="d D",
            translations="einschaltdauer tauxutilisation facteurmarche cicloservicio ciclotrabajo",
            fillers=FILLERS,
            lookalikes=r"duty(?!_(rate|paid|code))|utili[sz]ation|^usage|on_time|^on$|^op\w*_ratio"
            r"|(^|_)(h|hrs?|hours)_(per_|a_)?(d|day|week|wk|month|y|yr|year)$",
        ),
        ColumnSpec("k_factor", "factor", "multiplies the failure rate", default=1, fillers=FILLERS),
        ColumnSpec("min_units", "count", "the fewest units of a stage", spellings="minimum_units"),
        ColumnSpec(
            "max_units", "count", "the most units of a stage", least=1, default=float("inf"), spellings="maximum_units"
        ),
        ColumnSpec(
            "max_spares",
            "count",
            "the most units beyond the quantity",
            default=float("inf"),
            spellings="maximum_spares",
        ),
        ColumnSpec("units", "count", "the row is a whole stage of this many units"),
        ColumnSpec(
            "mission",
            "time",
            "the row's own mission time",
            is_firm=False,
            spellings="mission_time mission_duration mission_length",
        ),
        ColumnSpec(
            STAGE_TARGET,
            "fraction",
            "the target that the stage must reach by itself",
            is_firm=False,
            lookalikes=r"^((reliability_)?target(_reliability)?|(confidence|protection|service)_level|confidence"
            r"|(target_)?fill_rate(_target)?)$",
        ),
        ColumnSpec(
            DEMAND,
            "rate",
            "the whole fleet's demand, in place of a rate",
            role="source",
            is_firm=False,
            spellings="demand_rate",
            is_named_by=_names_a_demand,
            accepts=_displaces_no_given_rate,
            takes_spans=True,
            lookalikes=r"(^|_)(demands?|usage|used|issued?s?|consumption|removals?)(_|$)",
        ),
        ColumnSpec(
            WEIBULL_SCALE,
            "time",
            "the characteristic life",
            least=TINY,
            role="source",
            is_firm=False,
            accepts=_is_a_weibull_scale,
            is_named_by=partial(header_is_made_of, "scale eta η characteristic char char.", "weibull parameter life"),
        ),
        ColumnSpec(
            DEMAND_SD,
            "rate",
            "the standard deviation of the demand per unit of time",
            is_firm=False,
            is_named_by=_names_a_spread,
            accepts=_is_the_demands_spread,
            takes_spans=True,
            synonyms=dict.fromkeys(["units", "pcs", "ea", "each"], ""),
            lookalikes=r"(^|_)(std_?dev\w*|st_?dev|std|sd|sigma|σ|standard_deviation)(_|$)",
        ),
        ColumnSpec(
            STOCK,
            "count",
            "the spares that are owned",
            default=0,
            is_firm=False,
            spellings="on_hand in_stock stock_on_hand soh qoh inventory on_board on_shelf held unrestricted "
            "unrestricted_use serviceable curbal",
            translations="stockhand hand board lagerbestand bestand istbestand freiverwendbar existencias voorraad",
            fillers="qty|quantity|units?|spares?|current|actual|physical|total|level|pcs|ea|on|in|en|of",
            lookalikes=r"^(?!.*(safety|value|min|max|sicherheit|melde|target|reorder|days|cover|code|_no$|number|loc"
            r"|supplier|vendor))"
            r"(.*_)?(on_?hand|stock|soh|qoh|inventory|\w*bestand|avail|available)(_|$)",
        ),
        ColumnSpec(
            ON_ORDER,
            "count",
            "spares that are bought and not yet delivered",
            default=0,
            is_firm=False,
            spellings="qty_on_order quantity_on_order on_order_qty on_order_quantity open_orders open_order_qty "
            "open_po open_po_qty open_pos due_in dues_in",
            translations="bestellt bestellbestand",
            lookalikes=r"(^|_)(on_order|open_(pos?|orders?|purchase\w*)|dues?_in|in_transit|(qty|quantity)_ordered)(_|$)"
            r"|^bestellt$|bestellbestand|(^|_)(on|open)_(\w+_)?(orders?|pos?)(_|$)"
            r"|(^|_)(ordered|outstanding|inbound|incoming|e[mn]_pedido|en_commande|besteld)(_|$)",
        ),
        ColumnSpec(
            PRICED_PER,
            "count",
            "the number of pieces that the row's prices are for",
            least=1,
            default=1,
            is_firm=False,
            translations="priceunit priceper per preiseinheit peinh",
            accepts=_is_a_price_unit,
        ),
        *STAGE_COLUMNS.values(),
    ]
)
#: The columns that have a key of their own name, as a short form of their entry in [columns].
COLUMNS_WITH_A_KEY = (STOCK, ON_ORDER, DEMAND_SD, "order_quantity", "scrap", "replacement_time")


class _Marker(ColumnSpec):
    """A spec outside the schema. It is recognised with `is`, so a pickle or a copy gives the same object back."""

    def __reduce__(self) -> str:
        return "POOL" if self is POOL else "PERIOD"


#: The column that the key `pool` points to, if it has no other meaning.
POOL = _Marker("pool key", "text", "rows that share it share a stock")
#: Each of the columns that the key `history` points to.
PERIOD = _Marker("history", "count", "the units that were used in one period", is_firm=False)


@cache
def unread_under(measure: Measure) -> frozenset[str]:
    """The names of the columns that only other measures read. Under this measure their headers can name resources."""
    of_the_long_run = (name for name in (*STAGE_COLUMNS, DEMAND) if not is_read_under(name, MISSION_RELIABILITY))
    idle = {name for name in of_the_long_run if not is_read_under(name, measure)}
    return frozenset(idle if measure.is_long_run else idle | {DEMAND_SD})


def column_under_another_measure(column: Column) -> str | None:
    """The name that an unread column would have under a measure that reads it, such as lead_time. Otherwise None."""
    specs = [] if column.spec or not column.name else column.could_be(Certainty.GUESSED)
    for spec in specs:
        if any(spec.name in unread_under(measure) for measure in MEASURES.values()):
            return spec.name
    return None
