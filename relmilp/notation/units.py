"""The spellings of units of time, of failure rate and of resources, and the factors that convert them.

The spellings are listed here because tables use ones, such as "FIT", "%/1000 h" and "Tagen", that pint misreads or does
not know.
"""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import Literal

from relmilp.common.formatting import CURRENCIES, CURRENCY_CODES

# A lone "j" is left out: it is a day in French and a year in German.
HOURS = {
    spelling: hours
    for hours, spellings in {
        1 / 3600: "s sec secs second seconds sekunde sekunden seconde secondes segundo segundos",
        1 / 60: "min mins minute minutes minuten minuto minutos",
        1.0: "h hr hrs hour hours fh std stunde stunden heure heures hora horas 時間 小时",
        1000.0: "kh khr khrs khours",
        1e6: "mh mhr mhrs mhours",
        24.0: "d day days tag tage tagen jour jours dia dias 日 天",
        168.0: "w wk wks week weeks woche wochen semaine semaines semana semanas",
        730.0: "mo mth mths month months monat monate monaten mois mes meses",
        8760.0: "y a yr yrs year years annum jahr jahre jahren an ans annee annees ano anos 年",
    }.items()
    for spelling in spellings.split()
}
NAMED_RATES = {"fit": 1e-9, "fits": 1e-9, "fpmh": 1e-6, "fpbh": 1e-9, "pmh": 1e-6, "ppm/h": 1e-6}
MULTIPLES = {
    spelling: multiple
    for multiple, spellings in {
        1e3: "thousands thousand tausend tsd milliers mille mil",
        1e6: "millionen millions million millones millon mio",
        1e9: "billions billion milliarden milliarde milliards milliard mrd",
    }.items()
    for spelling in spellings.split()
}
FAILURE_WORDS = r"failures?|fails?|ausfalle|ausfaelle|fehler|pannes?|defaillances?|fall[oa]s?|averias?"
_OF_USE = r"operating|\bop\b|flight|betriebs|flug|\bde (vol|vuelo|fonctionnement|funcionamiento|operacion)"
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+")
_POWER = r"(?:10\^|10\*\*|10(?=-)|1?e)\(?([+-]?\d{1,2})\)?"
# "Millions" is not a million seconds.
_TIME = re.compile(
    rf"[x×*]?(?:{_POWER}|(10*(?:[,.']000)*|['’]?000s?)|({'|'.join(MULTIPLES)})(?!s$))?({'|'.join(HOURS)})"
)
_RATE = re.compile(
    rf"[x×*]?\s*(?:{_POWER}|(%)|1)?\s*(?:{FAILURE_WORDS}|f)?\s*(?:/|per|(?:pro|je|par|por cada|por|al|cada) )(.+)"
)

# In a span, a bare "m" is a month.
_SPAN_HOURS = {name: hours for name, hours in HOURS.items() if hours >= 1}
_SPAN_HOURS |= {"m": HOURS["month"]} | dict.fromkeys(("quarter", "quarters", "qtr", "qtrs"), 3 * HOURS["month"])
_CALENDAR_UNITS = "|".join(sorted(_SPAN_HOURS, key=len, reverse=True))
SPAN = re.compile(
    r"(?:\b(?:per|in|over|the|last|past|previous|rolling) )*"
    rf"(?<![\^*]\()(?<![\w.,^*-])(?P<length>(?!00)\d{{1,3}}(?:[.,]\d\d?)?|\d{{4}}(?= ?days))"
    rf"[ -]?(?P<unit>{_CALENDAR_UNITS})\b"
)
PERCENT = ("%", "percent", "pct", "in %", "in percent", "per cent", "prozent", "en %")
#: Things that wear a part out, and that no factor turns into hours.
NOT_TIME = re.compile(
    r"(?i)(?<![a-z])(cycles?|zyklen|ciclos?|km|miles?|demands?|starts|landings|operations|revolutions)(?![a-z])"
)
_SAME_SYMBOL = {"usd": "$", "eur": "€", "gbp": "£", "lbs": "lb", "kgs": "kg", "gram": "g", "grams": "g"}
_PHYSICAL = re.compile(
    rf"[mk]?g|t|lbs?|oz|[cmkd]?m\^?[23]?|(in|ft)\^?[23]?|m?l|[mk]?(w|wh|v|a|ah|va|n|j|hz|pa)|bar[ag]?|psi[ag]?|rpm|db|°?[cf]"
    rf"|[km]?\s?([{CURRENCIES}]|{'|'.join(CURRENCY_CODES)})\s?[km]?"
)

# The sizes of the units that a resource may mix: in grams, watts, litres and metres.
_SIZES = (
    {"mg": "0.001", "g": "1", "kg": "1000", "t": "1e6", "oz": "28.349523125", "lb": "453.59237"},
    {"mW": "0.001", "w": "1", "kw": "1000", "MW": "1e6"},
    {"ml": "0.001", "cm3": "0.001", "cm³": "0.001", "l": "1", "dm3": "1", "m3": "1000", "m³": "1000"},
    {"mm": "0.001", "cm": "0.01", "m": "1", "km": "1000", "in": "0.0254", "ft": "0.3048"},
)
_MILLI_OR_MEGA = {"Mg", "MG", "Ml", "ML", "Mm"}
_UNITLESS = re.compile(r"-|–|1|#|0\s*(-|–|\.\.|to)\s*1|fraction|ratio|k|count|no\.?|ea\.?|each|pcs\.?|pieces|units?")
_PIECES = re.compile(
    r"(x|×|off|nos|pc|piece|items?|stk|stck|st|stück|pièces?|pces?|unités?|u|uds?|unidad(es)?|pzas?|piezas?)\.?"
)

#: What a column holds. A "list" holds several fractions in each cell.
Kind = Literal["text", "fraction", "time", "rate", "count", "factor", "list", "resource"]


def folded(text: str) -> str:
    """Return the text in lower case, without accents or full-width forms."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", _SUPERSCRIPTS.sub(r"^\g<0>", text).casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).replace("−", "-")


def _plain(unit: str) -> str:
    text = re.sub(r"(?<=[a-z])\.", " ", folded(unit)).replace("_", " ").strip(" .")
    return re.sub(r"^(in|en) ", "", text)


@lru_cache(maxsize=4096)
def hours_in(unit: str) -> float | None:
    """Return the hours in one `unit`: 24 for "d", 1e6 for "10^6 h". None if it is not a unit of time."""
    text = re.sub(rf"{_OF_USE}|\bof\b|\bde\b|\bd['’]|\s", "", _plain(unit))
    match = _TIME.fullmatch(re.sub(r"^([a-z]+?)[x×*](1[\d,.^]+)$", r"\2\1", text))
    if not match:
        return None
    power, digits, word, name = match.groups()
    exponent = power or (digits or "").count("0")
    multiple = float(f"1e{exponent}")
    return multiple * MULTIPLES.get(word, 1.0) * HOURS[name]


@lru_cache(maxsize=4096)
def rate_per_hour(unit: str) -> float | None:
    """Return one `unit` as a rate per hour: 1e-9 for "FIT". None if it is not a unit of rate."""
    text = _plain(unit)
    if text in NAMED_RATES:
        return NAMED_RATES[text]
    match = _RATE.fullmatch(re.sub(r"\b([a-z]+)\^?-1$", r"/\1", text))
    hours = hours_in(re.sub(r"^\((.*)\)$", r"\1", match[3])) if match else None
    # "x10^6/h" may multiply the numbers or the unit, a trillion times apart.
    if not match or not hours or int(match[1] or 0) > 0:
        return None
    multiple = 0.01 if match[2] else float(f"1e{match[1] or 0}")
    return multiple / hours


def share_of_the_time(unit: str) -> float | None:
    """Return the fraction that one `unit` means: 1/24 for "h/day". None unless it is a time per longer time."""
    times = [hours_in(side) for side in re.split(r"/|\b(?:per|a|pro|par|por)\b", _plain(unit))]
    return times[0] / times[1] if len(times) == 2 and times[0] and times[1] and times[0] < times[1] else None


def rate_of_one_in_span(unit: str) -> float | None:
    """Return the rate per hour of one event in a span such as "24 months", "last 2 y" or "1/(90 d)", or else None."""
    match = SPAN.fullmatch(re.sub(r"^1? ?/ ?|[()]", "", _plain(unit)))
    length = float(match["length"].replace(",", ".")) if match else 0
    return 1 / (length * _SPAN_HOURS[match["unit"]]) if match and length else None


def is_physical(unit: str) -> bool:
    """Whether this is a common unit of mass, size, power, money or the like."""
    return bool(_PHYSICAL.fullmatch(_plain(unit)))


def symbol(unit: str) -> str:
    """Return the standard spelling of a resource's unit, so that "USD" and "$" compare equal."""
    return _SAME_SYMBOL.get(unit.lower(), unit.lower())


def conversion(unit: str, to: str) -> Decimal | None:
    """Return the factor from one unit of a resource to another: 0.001 from "g" to "kg". None if there is none."""
    if symbol(unit) == symbol(to) and {unit, to} != {"mW", "MW"}:
        return Decimal(1)
    if _MILLI_OR_MEGA.intersection((unit, to)):
        return None
    for sizes in _SIZES:
        from_size = sizes.get(unit) or sizes.get(symbol(unit))
        to_size = sizes.get(to) or sizes.get(symbol(to))
        if from_size and to_size:
            return Decimal(from_size) / Decimal(to_size)
    return None


def unit_factor(kind: Kind, unit: str) -> float | None:
    """Return the factor that turns a number in `unit` into hours, a rate per hour or a fraction.

    It is None if the unit does not suit this `kind` of column.
    """
    if not unit or kind in ("text", "resource"):
        return 1.0
    if kind == "time":
        return hours_in(unit)
    if kind == "rate":
        return rate_per_hour(unit)
    if kind in ("fraction", "list") and unit.lower() in PERCENT:
        return 0.01
    share = share_of_the_time(unit) if kind == "fraction" else None
    if share:
        return share
    return 1.0 if _UNITLESS.fullmatch(unit.lower()) else None


def is_a_unit_of_count(unit: str) -> bool:
    """Whether a number with this after it is a plain count, as in "2 off" or "2 Stk."."""
    return unit.lower() != "k" and bool(_PIECES.fullmatch(unit.lower()) or _UNITLESS.fullmatch(unit.lower()))
