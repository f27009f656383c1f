"""Finding a unit of time or of rate among other words, as in "annual_failure_rate" or "mean days to failure"."""

import re
from dataclasses import dataclass

from relmilp.reading.unit_spellings import NOT_TIME, folded, hours_in, rate_per_hour

_PERIODS = {
    "y": r"afr|annual\w*|yearly|pa|p\.a\.?|ja(e)?hrlich\w*|annuel\w*|anual\w*",
    "month": r"monthly|monatlich\w*|mensuel\w*|mensual",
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


@dataclass(frozen=True)
class Found:
    unit: str
    other_words: list[str]

    @property
    def unexplained_scale(self) -> str:
        """A word left over that may still be part of the unit, such as "million" or "cycles"."""
        return next((word for word in self.other_words if _SCALE.fullmatch(word) or NOT_TIME.fullmatch(word)), "")


def words_of(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    unhyphenated = re.sub(r"(?<=[a-z]{2})-(?=[a-z])|,(?!\d)", " ", folded(spaced))
    return re.findall(r"[/%]|[^\s_/%()\[\]{}:;]+", unhyphenated)


def _spans(words: list[str]) -> list[tuple[int, int]]:
    """Longest first, so that "million hours" is not taken for "hours"."""
    lengths = range(min(len(words), _LONGEST_UNIT), 0, -1)
    return [(start, start + length) for length in lengths for start in range(len(words) - length + 1)]


def time_in_words(text: str) -> Found:
    words = words_of(text)
    for start, end in _spans(words):
        unit = " ".join(words[start:end])
        is_period = start > 1 and words[start - 1] in _PER and any(map(hours_in, words[: start - 1]))
        if hours_in(unit) and unit not in _TWO_MEANINGS and not is_period:
            return Found(re.sub(r"^(in|en|of|de) ", "", unit), words[:start] + words[end:])
    return Found("", words)


def rate_in_words(text: str) -> Found:
    words = words_of(text)
    for start, end in _spans(words):
        if rate_per_hour(unit := " ".join(words[start:end])):
            unit = unit.upper() if unit.isalpha() else unit.replace(" / ", "/")
            return _with_per_cent(re.sub(r"^/ ", "1/", unit), words[:start] + words[end:])
    for index, word in enumerate(words):
        for period, adjectives in _PERIODS.items():
            if re.fullmatch(adjectives, word):
                return _with_per_cent(f"1/{period}", words[:index] + words[index + 1 :])
    return Found("", words)


def _with_per_cent(unit: str, others: list[str]) -> Found:
    per_cent = f"%{unit[1:]}" if unit.startswith("1/") else f"% {unit}"
    if _PERCENT.intersection(others) and rate_per_hour(per_cent):
        return Found(per_cent, [word for word in others if word not in _PERCENT])
    return Found(unit, others)
