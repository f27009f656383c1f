"""What a header or a cell says of an amount of money: its currency, its scale, and the time that it is for."""

import re
from dataclasses import dataclass

from relmilp.common.formatting import CURRENCIES, CURRENCY_CODES
from relmilp.notation.headers import rate_in_words, split_brackets
from relmilp.notation.units import folded

_CODE_OF = {"€": "eur", "£": "gbp", "₹": "inr", "euro": "eur", "us$": "usd", "c$": "cad", "a$": "aud", "dollar": "$"}
# A bare sign may mean any of these.
_MEANINGS = {"$": {"usd", "cad", "aud", "r$"}, "¥": {"jpy", "cny"}}
_CODES = "|".join([*CURRENCY_CODES, "euro", "dollar"])
_MONEY = rf"(?:[{CURRENCIES}]|{_CODES})"
_CURRENCY = re.compile(
    rf"(?<![a-z])(us\$|[car]\$)|([{CURRENCIES}])|(?<![a-z])[kmt]?({_CODES})s?[km]?(?![a-z])",
)
_THOUSAND = r"1[,.']?000(?![\d,.])"
_SCALES = {
    "thousands": rf"\b(k|tsd|tausend|thousands?|000s?)\b|\b[kt]{_MONEY}|{_MONEY}(k\b| ?{_THOUSAND})"
    rf"|[x×] ?{_THOUSAND}|\b{_THOUSAND} ?{_MONEY}",
    "millions": rf"\b(mio|mn|millions?)\b|\bmm? ?{_MONEY}|{_MONEY} ?mm?\b",
    "billions": r"\b(bn|billions?)\b",
    "cents": r"(?<!per )\b(cents?|pence)\b",
}
_PER = re.compile(r"(?i)\s*(?:/|\bper\b|\ban?\b(?!\$)|(?<=unit)-)\s*")
_PER_ANNUM = re.compile(r"(?i)\bp\.a\.?|\bper annum")
# A number after a slash is a pack, as in "Price/100". After another number it is a date.
_SAYS_PER = re.compile(r"(?i)\b(per|an?) \w|(?<!\d)/ ?(\d|unit)")
_OF_ONE = re.compile(rf"(?i)(unit|each|ea|piece|pc|item|part|backorder|order|po|line)( {_MONEY})?")


@dataclass(frozen=True)
class Denomination:
    """The currency and the scale of an amount of money, such as "usd" and "thousands". Each is empty if not stated."""

    currency: str
    scale: str

    @staticmethod
    def of(text: str) -> "Denomination":
        """The currency and the scale that a header or a unit states, such as "Price (k€)"."""
        plain = folded(text).replace("_", " ")
        signs = [next(filter(None, groups)) for groups in _CURRENCY.findall(plain)]
        # "CAD" says more than a "$" beside it.
        currency = max((_CODE_OF.get(sign, sign) for sign in signs), key=len, default="")
        scale = next((name for name, pattern in _SCALES.items() if re.search(pattern, plain)), "")
        return Denomination(currency, scale)

    def __str__(self) -> str:
        return " of ".join(filter(None, [self.scale, self.currency.upper()]))

    @property
    def is_stated(self) -> bool:
        """Whether the text gave a currency or a scale."""
        return bool(self.currency or self.scale)

    def agrees_with(self, other: "Denomination") -> bool:
        """Whether two amounts can be added: they have the same scale, and their currencies do not conflict."""
        if self.scale != other.scale:
            return False
        if not (self.currency and other.currency):
            return True
        shorter, longer = sorted([self.currency, other.currency], key=len)
        return shorter == longer or longer in _MEANINGS.get(shorter, ())


def unit_and_period(text: str) -> tuple[str, str]:
    """Split "$/day" or "$ per unit per day" into "$" and "day". Either may be empty."""
    unit, *periods = _PER.split(_PER_ANNUM.sub("/year", text))
    period = next((word for word in periods if not _OF_ONE.fullmatch(word)), "")
    adjective = rate_in_words(unit)
    if not period and adjective.unit:
        return " ".join(adjective.other_words), adjective.unit.removeprefix("1/")
    return unit.strip(" ,").removeprefix("1"), period


def period_in(header: str) -> str:
    """The period that a header names, such as "day" in "Downtime per day" or "Daily downtime cost". Empty if none."""
    title = split_brackets(header)[0].replace("_", " ")
    if rate := rate_in_words(title).unit:
        return unit_and_period(rate)[1]
    return unit_and_period(title)[1] if _SAYS_PER.search(title) else ""
