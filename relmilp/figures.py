"""Numbers in words, the same in notes, the terminal, the notebook and the report."""

import math
from decimal import Decimal

# With more nines than this, a reliability is written as 1 less its unreliability.
_TOO_MANY_NINES = 1e-18
_TOO_MANY_ZEROS = 0.001


def nines(unreliability: float) -> str:
    """A reliability with all its nines, and then four digits of what is left."""
    if unreliability <= 0:
        return "1"
    if unreliability < _TOO_MANY_NINES:
        return f"1 - {unreliability:.3e}"
    places = max(6, 3 - math.floor(math.log10(unreliability)))
    return f"{1 - Decimal(repr(unreliability)):.{places}f}".rstrip("0").rstrip(".") or "0"


def amount(value: float | None, unit: str = "") -> str:
    if value is None:
        return "unknown"
    # Sums of the user's decimals are shown whole; what came from a logarithm is rounded.
    digits = 12 if float(f"{value:.11g}") == float(f"{value:.14g}") else 7
    return f"{value:.{digits}g} {unit}".rstrip()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def chance(value: float | None) -> str:
    return chances([value])[0]


def chances(values: list[float | None]) -> list[str]:
    """All in one notation, so that a column can be compared by eye."""
    style = ".3e" if any(value and value < _TOO_MANY_ZEROS for value in values) else ".6g"
    return ["-" if value is None else format(value, style) for value in values]
