"""Messages for readers who type no keys or flags: those of the page, and of a report's first page."""

import re
from collections.abc import Iterable

from relmilp.common.diagnostics import Diagnostic, finding_of
from relmilp.output.labels import capitalised

#: The field's words for the names of keys, columns and units that do not read well with mere spaces.
WORDS = {
    "mtbf": "MTBF",
    "mttr": "MTTR",
    "nrts": "NRTS",
    "k_factor": "K-factor",
    "demand_sd": "deviation of demand",
    "stage_target": "part's own target",
    "max_units": "limit on units",
    "min_units": "fewest units",
    "max_spares": "limit on spares",
    "shortfall_cost": "price of failure",
    "skip_rows": "your choice of rows",
    "header_row": "the row of headers",
    "fill-rate": "fill rate",
    "FIT": "FIT (failures per billion hours)",
    "FPMH": "failures per million hours",
}
_SPANS = {"h": "hour", "d": "day", "w": "week", "y": "year"}
# What users wrote is set aside, each piece as one of Unicode's private characters, so that no rule touches it.
_USERS_TEXT = r'"[^"]*"|(?<!\w)\'[^\']*\'(?!\w)'
_FIRST_PRIVATE = 0xF0000
_KEYS_IN_BRACKETS = re.compile(r" \((--|\w+=)[^()]*\)")
_PLACE = re.compile(r"^(\[+\w+\]+( \w+)?|\w+_\w+): ")
_TYPED = re.compile(r"\w ?= ?\S|\[\w+\]|(?<!\S)--\w|relmilp (backtest|frontier|solve|explain)")


def name_in_words(name: str) -> str:
    """The name of a key or a column as it is said, such as "lead time" or "MTBF"."""
    return WORDS.get(name) or name.replace("_", " ")


def unit_in_words(unit: str) -> str:
    """A unit as it follows a noun: "in days" for "d", and "per year" for "1/y"."""
    span = unit.removeprefix("1/").removeprefix("per ").strip("()")
    if unit.startswith(("1/", "per ")):
        return f"per {_SPANS.get(span, span)}"
    return f"in {_SPANS[unit]}s" if unit in _SPANS else f"in {name_in_words(unit)}"


def in_plain_words(text: str, file_names: Iterable[str] = ()) -> str:
    """The text without its advice on what to type, and with keys and units in words. Users' own text stays as it is."""
    pieces: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        pieces.append(match[0])
        return chr(_FIRST_PRIVATE + len(pieces) - 1)

    text = re.sub(r'\b(measure|redundancy) "([a-z-]+)"', r"\1 \2", text)
    text = re.sub("|".join([*map(re.escape, file_names), _USERS_TEXT, r"\S+\.(csv|xlsx?|ods|xml)\b"]), set_aside, text)
    text = text.replace(", or a formula in n", "")
    finding, *advice = re.split(r"(?<=[.?]) ", _PLACE.sub("", _KEYS_IN_BRACKETS.sub("", text)))
    finding = re.sub(r"\[+(\w+)\]+", r"the \1", finding).replace(" = ", " of ")
    text = " ".join([finding, *(line for line in advice if not _TYPED.search(line))])
    text = re.sub(r"\bin (1/\w+|per \w+|[hdwy]\b)", lambda match: unit_in_words(match[1]), text)
    text = re.sub(r"fill-rate|\w+", lambda match: name_in_words(match[0]), text)
    return capitalised(text).translate(dict(enumerate(pieces, _FIRST_PRIVATE)))


def plain_finding(item: Diagnostic, file_names: Iterable[str] = ()) -> str:
    """What a diagnostic found, in plain words and without its remedies."""
    return in_plain_words(finding_of(item), file_names)
