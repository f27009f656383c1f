"""Numbers in words, the same in notes, the terminal, the notebook and the report."""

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
    """A reliability with all its nines, and then four digits of what is left."""
    if reliability < _TOO_MANY_ZEROS:
        return f"{reliability:.3e}" if reliability > _LEAST_SHOWN else f"below {_LEAST_SHOWN:g}"
    if unreliability <= 0:
        return "1"
    if unreliability < _TOO_MANY_NINES:
        return f"1 - {unreliability:.3e}"
    places = max(6, 3 - math.floor(math.log10(unreliability)))
    return f"{1 - Decimal(repr(unreliability)):.{places}f}".rstrip("0").rstrip(".")


def reliabilities(pairs: Sequence[tuple[float, float] | None]) -> list[str]:
    """A column of reliabilities, each given with its unreliability, all to the same number of places."""
    least = min((pair[1] for pair in pairs if pair and pair[1] > 0), default=1)
    if least < _TOO_MANY_NINES:
        return [f"1 - {pair[1]:.3e}" if pair else "-" for pair in pairs]
    places = max(6, 3 - math.floor(math.log10(least)))
    rounded = [round(1 - Decimal(repr(pair[1])), places) if pair else None for pair in pairs]
    smallest = f"{Decimal(1).scaleb(-places):f}"
    too_small = {None: "-", Decimal(0): f"< {smallest}"}
    return [f"{value:f}" if value else too_small[value] for value in rounded]


def rounded_up(value: float, digits: int) -> Decimal:
    """What is a hair over a round figure, by the rounding of floats alone, stays at it."""
    if _NEARLY_ALL < value < 1:
        digits += 1  # So that what is left of 1 keeps as many.
    return Context(digits, ROUND_CEILING).create_decimal(repr(value * (1 - LOOSE_ROUNDING)))


def per_cent(share: Decimal) -> str:
    return f"{(100 * share).normalize():f}%"


def percentage(reliability: float, unreliability: float, digits: int = 2) -> str:
    """For a sentence: with a few digits of the unreliability, which is rounded up so that it never flatters."""
    rounded = rounded_up(unreliability, digits)
    if rounded == 1 or unreliability < _MOST_NINES_IN_A_PERCENTAGE:
        return nines(reliability, unreliability)
    return per_cent(1 - rounded)


def duration(hours: float) -> str:
    """To three digits, in a unit that keeps the number short."""
    units = (("days", 24, 72), ("h", 1, 1), ("min", 1 / 60, 1 / 60))
    name, size = next(((name, size) for name, size, least in units if hours >= least), ("s", 1 / 3600))
    return f"{hours / size:.3g} {name}"


def is_money(unit: str) -> bool:
    return unit in _MONEY_SIGNS or unit.lower() in CURRENCY_CODES


def _with_unit(number: str, unit: str) -> str:
    if unit in _MONEY_SIGNS:
        return f"-{unit}{number[1:]}" if number.startswith("-") else unit + number
    return f"{number} {unit}".rstrip()


def in_one_notation(values: Sequence[float | None], unit: str = "", digits: int = 3) -> list[str]:
    """For a column, whose header has the unit unless it is money. The smallest number keeps `digits` digits."""
    known = {abs(value) for value in values if value}
    least = min(known, default=1)
    most = max(known, default=1)
    if least < _TOO_MANY_ZEROS or most >= 1e15:
        places = next(p for p in range(digits) if p == digits - 1 or all(float(f"{v:.{p}e}") == v for v in known))
        style = f".{places}e"
    else:
        enough = max(digits - 1 - math.floor(math.log10(least)), 2)
        places = next(p for p in range(enough + 1) if p == enough or all(round(v, p) == v for v in known))
        style = f",.{max(places, 2) if is_money(unit) else places}f"
    shown_unit = unit if is_money(unit) else ""
    return ["-" if value is None else _with_unit(format(value, style), shown_unit) for value in values]


def amount(value: float | None, unit: str = "") -> str:
    if value is None:
        return "unknown"
    if is_money(unit):
        return in_one_notation([value], unit)[0]
    # Sums of the user's decimals are shown whole; what came from a logarithm is rounded.
    digits = 12 if float(f"{value:.11g}") == float(f"{value:.14g}") else 7
    return f"{value:.{digits}g} {unit}".rstrip()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def chance(value: float | None) -> str:
    if value is None:
        return "-"
    return format(value, ".3e" if 0 < value < _TOO_MANY_ZEROS else ".6g")


def chances(values: list[float | None]) -> list[str]:
    """All in one notation, so that a column can be compared by eye."""
    style = ".3e" if any(value and value < _TOO_MANY_ZEROS for value in values) else ".6f"
    return ["-" if value is None else format(value, style) for value in values]
