"""Units of time, of failure rate and of resources, as people spell them."""

import re
import unicodedata

from relmilp.figures import CURRENCIES, CURRENCY_CODES

# A lone "j" is left out: it is a day in French and a year in German.
_HOURS = {
    spelling: hours
    for hours, spellings in {
        1 / 3600: "s sec secs second seconds sekunde sekunden seconde secondes segundo segundos",
        1 / 60: "min mins minute minutes minuten minuto minutos",
        1.0: "h hr hrs hour hours fh std stunde stunden heure heures hora horas 時間 小时",
        1000.0: "kh khr khrs khours",
        1e6: "mh mhr mhrs mhours",
        24.0: "d day days tag tage tagen jour jours dia dias 日 天",
        168.0: "w wk wks week weeks woche wochen semaine semaines semana semanas",
        730.0: "mo month months monat monate monaten mois mes meses",
        8760.0: "y a yr yrs year years annum jahr jahre jahren an ans annee annees ano anos 年",
    }.items()
    for spelling in spellings.split()
}
NAMED_RATES = {"fit": 1e-9, "fits": 1e-9, "fpmh": 1e-6, "fpbh": 1e-9, "pmh": 1e-6, "ppm/h": 1e-6}
_MULTIPLES = {
    spelling: multiple
    for multiple, spellings in {
        1e3: "thousands thousand tausend tsd milliers mille mil",
        1e6: "millionen millions million millones millon mio",
        1e9: "billions billion milliarden milliarde milliards milliard mrd",
    }.items()
    for spelling in spellings.split()
}
FAILURE_WORDS = r"failures?|fails?|ausfalle|ausfaelle|fehler|pannes?|defaillances?|fall[oa]s?|averias?"
_OF_USE = r"operating|flight|betriebs|flug|\bde (vol|vuelo|fonctionnement|funcionamiento|operacion)"
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+")
_POWER = r"(?:10\^|10\*\*|10(?=-)|1?e)\(?([+-]?\d{1,2})\)?"
# "Millions" is not a million seconds.
_TIME = re.compile(
    rf"[x×*]?(?:{_POWER}|(10*(?:[,.']000)*|['’]?000s?)|({'|'.join(_MULTIPLES)})(?!s$))?({'|'.join(_HOURS)})"
)
_RATE = re.compile(
    rf"[x×*]?\s*(?:{_POWER}|(%)|1)?\s*(?:{FAILURE_WORDS}|f)?\s*(?:/|per|(?:pro|je|par|por cada|por|al|cada) )(.+)"
)

PERCENT = ("%", "percent", "pct", "in %", "in percent", "per cent", "prozent", "en %")
#: Things that wear a part out, and that no factor turns into hours.
NOT_TIME = re.compile(
    r"(?i)(?<![a-z])(cycles?|zyklen|ciclos?|km|miles?|demands?|starts|landings|operations|revolutions)(?![a-z])"
)
_SAME_SYMBOL = {"usd": "$", "eur": "€", "gbp": "£", "lbs": "lb", "kgs": "kg"}
_PHYSICAL = re.compile(
    rf"[mk]?g|t|lbs?|oz|[cmkd]?m\^?[23]?|(in|ft)\^?[23]?|m?l|[mk]?(w|wh|v|a|ah|va|n|j|hz|pa)|bar|psi|rpm|db|°?[cf]"
    rf"|[km]?\s?([{CURRENCIES}]|{'|'.join(CURRENCY_CODES)})\s?[km]?"
)


def folded(text: str) -> str:
    """In lower case, without accents or full-width forms."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", _SUPERSCRIPTS.sub(r"^\g<0>", text).casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).replace("−", "-")


def _plain(unit: str) -> str:
    text = re.sub(r"(?<=[a-z])\.", " ", folded(unit)).replace("_", " ").strip(" .")
    return re.sub(r"^(in|en) ", "", text)


def hours_in(unit: str) -> float | None:
    """How many hours one `unit` is: 24 for "d", 1e6 for "10^6 h". None if it is no unit of time."""
    text = re.sub(rf"{_OF_USE}|\bof\b|\bde\b|\bd['’]|\s", "", _plain(unit))
    match = _TIME.fullmatch(re.sub(r"^([a-z]+?)[x×*](1[\d,.^]+)$", r"\2\1", text))
    if not match:
        return None
    power, digits, word, name = match.groups()
    multiple = float(f"1e{power}") if power else float("1" + "0" * digits.count("0")) if digits else 1.0
    return multiple * _MULTIPLES.get(word, 1.0) * _HOURS[name]


def rate_per_hour(unit: str) -> float | None:
    """What a rate of one `unit` is per hour: 1e-9 for "FIT". None if it is no unit of rate."""
    text = _plain(unit)
    if text in NAMED_RATES:
        return NAMED_RATES[text]
    match = _RATE.fullmatch(re.sub(r"\b([a-z]+)\^?-1$", r"/\1", text))
    hours = hours_in(match[3]) if match else None
    # "x10^6/h" may multiply the numbers or the unit, a trillion times apart.
    if not match or not hours or int(match[1] or 0) > 0:
        return None
    return (float(f"1e{match[1]}") if match[1] else 0.01 if match[2] else 1.0) / hours


def is_physical(unit: str) -> bool:
    """Whether this is a common unit of mass, size, power, money or the like."""
    return bool(_PHYSICAL.fullmatch(_plain(unit)))


def symbol(unit: str) -> str:
    """One spelling for a resource's unit, so that "USD" and "$" compare equal."""
    return _SAME_SYMBOL.get(unit.lower(), unit.lower())
