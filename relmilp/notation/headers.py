"""Takes a header apart into its title, its brackets, and any unit among its words, as in "mean days to failure"."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from relmilp.common.formatting import CURRENCY_CODES
from relmilp.notation.units import NOT_TIME, SPAN, Kind, folded, hours_in, rate_per_hour, share_of_the_time

PERIODS = {
    "y": r"afr|annual\w*|yearly|pa|p\.a\.?|ja(e)?hrlich\w*|jahres(verbrauch|bedarf)|annuel\w*|anual\w*",
    "month": r"monthly|mthly|monatlich\w*|monats(verbrauch|bedarf)|mensuel\w*|mensual",
    "week": r"weekly|wo(e)?chentlich\w*|hebdomadaire|semanal",
    "d": r"daily|ta(e)?glich\w*|journalier|quotidien|diari[oa]",
    "h": r"hourly|stu(e)?ndlich\w*|horaire|horari[oa]",
}
# Alone in a phrase, these are more often something else: "min MTBF", "supplier A", "second source".
_TWO_MEANINGS = {"a", "an", "s", "w", "mo", "min", "sec", "second", "seconde", "segundo", "tag"}
_PER = {"/", "per", "pro", "par", "por", "je"}
_PERCENT = {"%", "percent", "pct", "prozent"}
_SCALE = re.compile(r"%|percent|pct|ppm|k|thousands?|[mb]illions?|mio|.*(‰|00|10).*|1?e-?\d")
_LONGEST_UNIT = 6
RESOURCE_TRANSLATIONS = {
    "mass": "masse masa gewicht poids peso",
    "weight": "gewicht poids peso masse masa",
    "cost": "kosten preis stuckpreis cout prix coste costo precio",
    "volume": "volumen",
}
_RESOURCE_WORDS = {"price", "power", "area", "length", "width", "height", "energy", "leistung", "puissance"}
_RESOURCE_WORDS |= {"potencia", "wt", *RESOURCE_TRANSLATIONS, *" ".join(RESOURCE_TRANSLATIONS.values()).split()}
_MONEY_WORDS = {"cost", "costs", "price", *RESOURCE_TRANSLATIONS["cost"].split(), *CURRENCY_CODES}
#: A header that counts the time for which a unit runs, and not that of the calendar.
TIME_IN_USE = re.compile(r"(?i)(?<![a-z])(fh|flight|flying|operating|running|betriebs|flug)")
_LABEL = re.compile(
    r"(^|_)(id|no|nr|ref|pn|nsn|code|rev|line|index|row|serial|unnamed|recommended|stock|on_hand)(_|$)|^$"
)
_WIDE_BRACKETS = str.maketrans("（）［］｛｝【】〔〕％／", "()[]{}[][]%/")
_BRACKETED = re.compile(r"(.+?)\s*[(\[{](.*)[)\]}]\s*[*:]?", re.DOTALL)
# A Greek letter in brackets, alone or before a unit, is the column's symbol: "Eta (η, h)".
_GREEK_SYMBOL = re.compile(r"(?<=\S)\s*[(\[][α-ω][)\]]|(?<=[(\[])[α-ω]\s*[,;]\s*")


@dataclass(frozen=True)
class UnitInWords:
    """A unit that was found among a header's words, or "" for none, and the words that are left."""

    unit: str
    other_words: list[str]

    @property
    def unexplained_scale(self) -> str:
        """A leftover word that may still belong to the unit, such as "million" or "cycles", or else ""."""
        return next((word for word in self.other_words if _SCALE.fullmatch(word) or NOT_TIME.fullmatch(word)), "")


def identifier(text: str) -> str:
    """Return the text in lower case with underscores between its words: "unit_cost" for "Unit cost"."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))


@lru_cache(maxsize=64)
def split_brackets(header: str) -> tuple[str, str]:
    """Return a header's title and the text in brackets after it: ("Mass", "kg") for "Mass (kg)"."""
    text = _GREEK_SYMBOL.sub("", " ".join(header.translate(_WIDE_BRACKETS).split()))
    bracketed = _BRACKETED.fullmatch(text)
    return (bracketed[1], bracketed[2].strip()) if bracketed else (text, "")


def plain_title(header: str) -> str:
    """Return the name that a column has as a resource: "unit_cost" for "Unit cost ($)"."""
    return identifier(split_brackets(header)[0])


@lru_cache(maxsize=64)
def unit_in_words(kind: Kind, text: str) -> UnitInWords:
    """Find a unit among the text's words, if `kind` is a time or a rate."""
    if kind not in ("time", "rate"):
        return UnitInWords("", words_of(text))
    return time_in_words(text) if kind == "time" else rate_in_words(text)


def words_of(text: str) -> list[str]:
    """Split a header into lower-case words without accents. CamelCase is split too, and "/" and "%" are words."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    unhyphenated = re.sub(r"(?<=[a-z]{2})-(?=[a-z])|,(?!\d)", " ", folded(spaced))
    return re.findall(r"[/%]|[^\s_/%()\[\]{}:;]+", unhyphenated)


def _spans(words: list[str]) -> list[tuple[int, int]]:
    """Return the start and end of each run of words, longest first, so that "million hours" is found before "hours"."""
    lengths = range(min(len(words), _LONGEST_UNIT), 0, -1)
    return [(start, start + length) for length in lengths for start in range(len(words) - length + 1)]


def time_in_words(text: str) -> UnitInWords:
    """Find a unit of time among the text's words, such as "days" in "mean days to failure"."""
    words = words_of(text)
    for start, end in _spans(words):
        unit = " ".join(words[start:end])
        is_period = start > 1 and words[start - 1] in _PER and any(map(hours_in, words[: start - 1]))
        if hours_in(unit) and unit.rstrip(".") not in _TWO_MEANINGS and not is_period:
            return UnitInWords(re.sub(r"^(in|en|of|de) ", "", unit), words[:start] + words[end:])
    return UnitInWords("", words)


def rate_in_words(text: str) -> UnitInWords:
    """Find a unit of rate among the text's words, such as "FIT", "per year" or "annual"."""
    words = words_of(text)
    for start, end in _spans(words):
        unit = " ".join(words[start:end])
        if rate_per_hour(unit):
            unit = unit.upper() if unit.isalpha() else unit.replace(" / ", "/")
            return _with_per_cent(re.sub(r"^/ ", "1/", unit), words[:start] + words[end:])
    for index, word in enumerate(words):
        for period, adjectives in PERIODS.items():
            if re.fullmatch(adjectives, word):
                return _with_per_cent(f"1/{period}", words[:index] + words[index + 1 :])
    return UnitInWords("", words)


def share_in_words(text: str) -> str:
    """Return a unit for a share of the time, such as "hrs/day" in "Running hrs/day", or else ""."""
    words = words_of(text)
    units = (" ".join(words[start:end]) for start, end in _spans(words))
    return next((unit.replace(" / ", "/") for unit in units if share_of_the_time(unit)), "")


def span_in_words(text: str) -> UnitInWords:
    """Find the span that a total covers, as in "Usage, last 24 months", and give it as a unit of rate.

    An average over a span is not a total, and gives no unit.
    """
    plain = folded(text).replace("_", " ")
    span = SPAN.search(plain)
    others = words_of(plain.replace(span[0], " ") if span else plain)
    if not span or rate_in_words(" ".join(others)).unit or {"average", "avg", "avg.", "mean"}.intersection(others):
        return UnitInWords("", words_of(plain))
    return UnitInWords(f"1/({span['length']} {'months' if span['unit'] == 'm' else span['unit']})", others)


def _with_per_cent(unit: str, others: list[str]) -> UnitInWords:
    """Return the rate's unit, with % in it if one of the other words says per cent."""
    per_cent = f"%{unit[1:]}" if unit.startswith("1/") else f"% {unit}"
    if _PERCENT.intersection(others) and rate_per_hour(per_cent):
        return UnitInWords(per_cent, [word for word in others if word not in _PERCENT])
    return UnitInWords(unit, others)


def names_a_resource(header: str) -> bool:
    """Whether a header has a word for a common resource, such as mass, cost or power."""
    return not _RESOURCE_WORDS.isdisjoint(identifier(folded(header)).split("_"))


def names_money(header: str) -> bool:
    """Whether a header has a word for a cost or a price, or a currency's code."""
    return not _MONEY_WORDS.isdisjoint(identifier(folded(header)).split("_"))


def is_label(name: str) -> bool:
    """Whether the numbers in a column of this name identify rows, so that their sum means nothing."""
    return bool(_LABEL.search(name))
