"""Formatting numbers as text, the same way in notes, the terminal, the notebook and the report."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context, Decimal

from relmilp.common.tolerances import LOOSE_ROUNDING

# With more nines than this, a reliability is written as 1 less its unreliability.
_TOO_MANY_NINES = 1e-18
_TOO_MANY_ZEROS = 0.001
_NEARLY_ALL = 0.9
_LEAST_SHOWN = 1e-300
_MOST_NINES_IN_A_PERCENTAGE = 1e-9
CURRENCIES = "$€£¥₹"
_MONEY_SIGNS = tuple(CURRENCIES)
CURRENCY_CODES = ("usd", "eur", "gbp", "chf", "jpy", "cny", "inr", "cad", "aud")


def nines(reliability: float, unreliability: float) -> str:
    """A reliability as text, with all its leading nines and four more digits, such as "0.99998766"."""
    if reliability < _TOO_MANY_ZEROS:
        return f"{reliability:.3e}" if reliability > _LEAST_SHOWN else f"below {_LEAST_SHOWN:g}"
    if unreliability <= 0:
        return "1"
    if unreliability < _TOO_MANY_NINES:
        return f"1 - {unreliability:.3e}"
    places = max(6, 3 - math.floor(math.log10(unreliability)))
    return f"{1 - Decimal(repr(unreliability)):.{places}f}".rstrip("0").rstrip(".")


def reliabilities(pairs: Sequence[tuple[float, float] | None]) -> list[str]:
    """A column of reliabilities as text, all to the same places. Each is given with its unreliability, or is None."""
    least = min((pair[1] for pair in pairs if pair and pair[1] > 0), default=1)
    if least < _TOO_MANY_NINES:
        return [f"1 - {pair[1]:.3e}" if pair else "-" for pair in pairs]
    places = max(6, 3 - math.floor(math.log10(least)))
    rounded = [round(1 - Decimal(repr(pair[1])), places) if pair else None for pair in pairs]
    smallest = f"{Decimal(1).scaleb(-places):f}"
    too_small = {None: "-", Decimal(0): f"< {smallest}"}
    return [f"{value:f}" if value else too_small[value] for value in rounded]


def rounded_up(value: float, digits: int) -> Decimal:
    """The value rounded up to `digits` significant digits. An excess that is only float error is ignored."""
    if _NEARLY_ALL < value < 1:
        digits += 1  # So that what is left of 1 keeps as many.
    return Context(digits, ROUND_CEILING).create_decimal(repr(value * (1 - LOOSE_ROUNDING)))


def per_cent(share: Decimal) -> str:
    """A share as an exact percentage with no trailing zeros: 0.995 is "99.5%"."""
    return f"{(100 * share).normalize():f}%"


def percentage(reliability: float, unreliability: float, digits: int = 2) -> str:
    """A reliability as a short percentage, keeping `digits` digits of the unreliability. It is never rounded up."""
    rounded = rounded_up(unreliability, digits)
    if rounded == 1 or unreliability < _MOST_NINES_IN_A_PERCENTAGE:
        return nines(reliability, unreliability)
    return per_cent(1 - rounded)


def duration(hours: float) -> str:
    """A number of hours as text, to three digits, in days, hours, minutes or seconds, whichever keeps it short."""
    if hours >= 72:
        return f"{hours / 24:.3g} days"
    if hours >= 1:
        return f"{hours:.3g} h"
    if hours >= 1 / 60:
        return f"{hours * 60:.3g} min"
    return f"{hours * 3600:.3g} s"


def is_money(unit: str) -> bool:
    """Whether a unit is a currency's sign or code, such as "$" or "EUR"."""
    return unit in _MONEY_SIGNS or unit.lower() in CURRENCY_CODES


def _with_unit(number: str, unit: str) -> str:
    if unit in _MONEY_SIGNS:
        return f"-{unit}{number[1:]}" if number.startswith("-") else unit + number
    return f"{number} {unit}".rstrip()


def in_one_notation(values: Sequence[float | None], unit: str = "", digits: int = 3) -> list[str]:
    """A column of numbers as text, all in one format, in which the smallest keeps `digits` digits.

    The unit is written only if it is money, since the column's header has any other.
    """
    known = {abs(value) for value in values if value}
    least = min(known, default=1)
    most = max(known, default=1)
    if least < _TOO_MANY_ZEROS or most >= 1e15:
        exact_at = (p for p in range(digits - 1) if all(float(f"{value:.{p}e}") == value for value in known))
        places = next(exact_at, digits - 1)
        style = f".{places}e"
    else:
        enough = max(digits - 1 - math.floor(math.log10(least)), 2)
        exact_at = (p for p in range(enough) if all(round(value, p) == value for value in known))
        places = next(exact_at, enough)
        style = f",.{max(places, 2) if is_money(unit) else places}f"
    shown_unit = unit if is_money(unit) else ""
    return ["-" if value is None else _with_unit(format(value, style), shown_unit) for value in values]


def amount(value: float | None, unit: str = "") -> str:
    """An amount of a resource as text with its unit, such as "17.6 kg" or "$1,200.00". None is "unknown"."""
    if value is None:
        return "unknown"
    if is_money(unit):
        return in_one_notation([value], unit)[0]
    # Sums of the user's decimals are shown whole; what came from a logarithm is rounded.
    digits = 12 if float(f"{value:.11g}") == float(f"{value:.14g}") else 7
    return f"{value:.{digits}g} {unit}".rstrip()


def counted(count: int, noun: str) -> str:
    """A count with its noun in the singular or the plural: "1 row", "1,200 rows"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def chance(value: float | None) -> str:
    """A probability as text, in scientific notation if it is small. None is "-"."""
    if value is None:
        return "-"
    return format(value, ".3e" if 0 < value < _TOO_MANY_ZEROS else ".6g")


def chances(values: list[float | None]) -> list[str]:
    """A column of probabilities as text, all in one notation so that they can be compared by eye."""
    style = ".3e" if any(value and value < _TOO_MANY_ZEROS for value in values) else ".6f"
    return ["-" if value is None else format(value, style) for value in values]
