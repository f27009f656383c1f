"""Headers that name no column beyond doubt: translations, longer phrases, and lookalikes.

A guess is taken only where no certain header gives the same thing, so a table's other columns never displace it.
"""

import re
from functools import lru_cache

from relmilp.errors import nearest
from relmilp.figures import CURRENCIES
from relmilp.reading.headers import (
    COLUMNS,
    SPELLINGS,
    Heading,
    counts_pieces,
    dimension_of,
    identifier,
    interpret,
    meant_yielding_column,
    split_brackets,
)
from relmilp.reading.unit_spellings import FAILURE_WORDS, NAMED_RATES, folded, rate_per_hour
from relmilp.reading.unit_words import rate_in_words, time_in_words, words_of

# German, French and Spanish, without accents, articles or spaces. Of several name columns, the earliest wins.
_TRANSLATIONS = {
    "part": "bauteil komponente bezeichnung benennung teil ersatzteil gerat artikel beschreibung composant piece "
    "designation equipement libelle nom article componente pieza repuesto equipo nombre descripcion denominacion "
    "articulo teilenummer artikelnummer sachnummer",
    "quantity": "anzahl anz menge stuckzahl stueckzahl stuck stk quantite qte nombre nb nbre cantidad cant ctd",
    "reliability": "zuverlassigkeit zuverlaessigkeit uberlebenswahrscheinlichkeit fiabilite fiabilidad confiabilidad",
    "unreliability": "ausfallwahrscheinlichkeit probabilitedefaillance probabilitepanne probabilidadfallo "
    "probabilidadfalla",
    "mtbf": "mttfmtbf mtbfmttf mtbur mtbr meantimebetweenunscheduledremovals meantimebetweenremovals "
    "ausfallabstand mittlererausfallabstand mittlerelebensdauer tempsmoyenentrepannes "
    "tempsmoyenentredefaillances tempsmoyenbonfonctionnement tiempomedioentrefallos tiempomedioentrefallas tmef",
    "failure_rate": "λp lambdap ausfallrate fehlerrate tauxdefaillance tauxdefaillances tauxpanne tauxpannes "
    "tasafallo tasafallos tasafalla tasafallas tasaaverias",
    "duty_cycle": "einschaltdauer tauxutilisation facteurmarche cicloservicio ciclotrabajo",
    "failures": "ausfalle ausfaelle anzahlausfalle pannes nombrepannes defaillances fallos fallas averias "
    "numerofallos numberfailures failurecount",
}
_RESOURCES = {
    "mass": "masse masa gewicht poids peso",
    "weight": "gewicht poids peso masse masa",
    "cost": "kosten preis stuckpreis cout prix coste costo precio",
    "volume": "volumen",
}
_RESOURCE_WORDS = {"price", "power", "area", "length", "width", "height", "energy", "leistung", "puissance"}
_RESOURCE_WORDS |= {"potencia", "wt", *_RESOURCES, *" ".join(_RESOURCES.values()).split()}
# Words that leave a column's meaning as it is. "Total" and "base" are not among them.
_NEUTRAL = re.compile(
    r"predicted|estimated|est|calculated|calc|assumed|expected|nominal|rated|average|avg|observed|measured|field"
    r"|demonstrated|vendor|datasheet|value|unit|part|component|each|per|/|installed|fitted|required|used"
    r"|of|in|de|des|du|d|la|en|der|unitaire|unitari[oa]|installee?s?|instalad[oa]s?|verbaut"
)
_PER_WHOLE = re.compile(r"system|systeme|sistema|assy|assembly|anlage|pro|par|por|je")
_EXPOSURE = re.compile(r"total|cumulative|operating|service|running|run|drive|device|fleet|exposure|time|betriebszeit")

_LOOKALIKES = {
    "failure_rate": r"(^|_)(fr|afr|fits?|fpmh|lambda|λ\w?)(_|$)|(fail\w*|hazard|removal)_rate",
    "mtbf": r"mtb[a-z]|mttf|mean_(time|life)",
    "quantity": r"q[un]*ty|qpa|qpei|menge|quant"
    r"|number_(in|of|per|req)|^(number|required|needed)$"
    r"|(^|_)(no_off?|num|count|installed|fitted|pcs|anzahl|menge)(_|$)",
    "life_limit": r"(^|_)(?<!end_of_)(?<!shelf_)life(?!_?cycle)|replacement_interval"
    r"|lebensdauer|duree_de_vie|vida_util",
    "common_cause": r"^(ccf|beta|β)(_|$)",
    "duty_cycle": r"duty(?!_(rate|paid|code))|utili[sz]ation|^usage|on_time|^on$"
    r"|^op\w*_ratio|hours_(per|a)_(day|year)",
}
_PART_NUMBER = re.compile(
    r"((mfr|mfg|manufacturer|vendor|supplier|internal)_)?(part_?(number|num|no|nr|code|id)|p_?n)|(item|article|stock)_code"
    r"|(material|article|stock)_(number|no|nr)|code|nsn|niin|mpn|sku|(teile|artikel|sach|material)_?(nummer|nr)"
)
_DEMAND = re.compile(r"(demands?|usage|consumption)(rate)?|removals|issues|bedarf|verbrauch")
_CALENDAR_RATES = [rate_per_hour(f"1/{period}") for period in ("d", "week", "month", "y")]
_VAGUELY_A_RATE = re.compile(r"(^|_)rate(_|$)|failure")


def _spelt(text: str) -> list[tuple[str, int]]:
    known = [SPELLINGS[text]] if text in SPELLINGS else []
    return known + [
        (name, len(SPELLINGS) + spellings.split().index(text))
        for name, spellings in _TRANSLATIONS.items()
        if text in spellings.split()
    ]


def _without_neutral(words: list[str], name: str = "") -> str:
    pieces = [piece for word in words for piece in re.findall(r"[^\W_]+", word)]
    kept = [p for p in pieces if not _NEUTRAL.fullmatch(p) and not (name == "quantity" and _PER_WHOLE.fullmatch(p))]
    # "Failure rate λ" says the same thing twice.
    return "".join(kept[:-1] if len(kept) > 1 and kept[-1] in ("λ", "λp", "lambda") else kept)


def is_neutral(remark: str, name: str) -> bool:
    """Whether words in brackets, such as "predicted" or "per system", leave this column's meaning as it is."""
    return not _without_neutral(words_of(remark), name) and bool(re.search(r"\w\w", remark))


@lru_cache(maxsize=4096)
def guesses(header: str) -> tuple[Heading, ...]:
    """The columns that a header may name. There can be two: "Nombre" is a count in French and a name in Spanish."""
    title, unit = split_brackets(header)
    words, as_time, as_rate = words_of(title), time_in_words(title), rate_in_words(title)
    found = _spelt(identifier(folded(title)).replace("_", ""))
    found += [pair for pair in _spelt(_without_neutral(words)) if dimension_of(pair[0]) not in ("text", "count")]
    found += [pair for pair in _spelt(_without_neutral(words)) if pair[0] == "failures"]
    found += [pair for pair in _spelt(_without_neutral(words, "quantity")) if pair[0] == "quantity"]
    found += [pair for pair in _spelt(_without_neutral(as_time.other_words)) if pair[0] == "mtbf"]
    if as_rate.unit or rate_in_words(unit).unit:
        rest = _without_neutral(as_rate.other_words)
        names_failures = any(word in NAMED_RATES or re.fullmatch(f"afr|{FAILURE_WORDS}", word) for word in words)
        is_rate = rest in ("", "rate") and names_failures
        if is_rate or any(name in ("failure_rate", "failures") for name, _ in _spelt(rest)):
            found = [("failure_rate", 0)]
    if as_time.unit or time_in_words(unit).unit:
        rest = _without_neutral([word for word in as_time.other_words if not _EXPOSURE.fullmatch(word)])
        found += [] if rest else [("hours", 0)]
    return tuple(Heading(name, "" if name == "part" else unit, rank) for name, rank in dict(found).items())


def names_a_demand(header: str) -> bool:
    """As in "Annual usage" or "Demand per month".

    With any other word it may be hours or money, and by the hour or as a rate of removals it is that of one unit.
    """
    found = rate_in_words(header)
    rest = [word for word in found.other_words if not counts_pieces(word) and word not in ("qty", "fleet")]
    is_money = "value" in rest or any(sign in header for sign in CURRENCIES)
    is_by_the_calendar = rate_per_hour(found.unit) in _CALENDAR_RATES if found.unit else "usage" not in rest
    return bool(_DEMAND.fullmatch(_without_neutral(rest))) and is_by_the_calendar and not is_money


def likely_heading(header: str) -> Heading:
    """From the header alone, for finding the header row and the totals."""
    heading = interpret(header)
    return heading if heading.name in COLUMNS else next(iter(guesses(header)), heading)


def resembles(header: str) -> str | None:
    """The column that an unrecognised header may have been meant as."""
    name = identifier(folded(header))
    # "Unit" is far more often a unit of measure than a slip for "units".
    if name != "unit" and (misspelt := nearest(name, COLUMNS, cutoff=0.82) or meant_yielding_column(name)):
        return misspelt
    lookalike = next((column for column, pattern in _LOOKALIKES.items() if re.search(pattern, name)), None)
    return lookalike or ("failure_rate" if _VAGUELY_A_RATE.search(name) else None)


def is_part_number(header: str) -> bool:
    name = identifier(folded(header))
    return bool(_PART_NUMBER.fullmatch(name)) or (name == "part" and "#" in header)


def names_a_resource(header: str) -> bool:
    return not _RESOURCE_WORDS.isdisjoint(identifier(folded(header)).split("_"))


def translates(resource: str, name: str) -> bool:
    """Whether a column called `name` is the resource in another language."""
    return folded(name) in _RESOURCES.get(resource.lower(), "").split()
