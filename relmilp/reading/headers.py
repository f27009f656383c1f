"""What a header means: which column it is, and in what unit."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from relmilp.errors import nearest
from relmilp.reading.unit_spellings import PERCENT, hours_in, rate_per_hour
from relmilp.stages import STAGE_COLUMNS
from relmilp.stages.wear import WEIBULL_SCALE
from relmilp.system.stage_model import Dimension

_OF_STAGE_MODELS = {name: (column.dimension, column.spellings) for name, column in STAGE_COLUMNS.items()}
_FIRM_STAGE_COLUMNS = ("fails_if_all", "fails_if_any", "common_cause", "switch", "dormant", "error_factor")
# Column: its dimension, and its other spellings. Of several name columns, the earliest spelling wins.
COLUMNS: dict[str, tuple[Dimension, str]] = {
    "part": (
        "text",
        "part_name component component_name item_name name item equipment description part_description "
        "item_description nomenclature parts components part_number part_no p_n pn",
    ),
    "stage": ("text", "stage_name"),
    "redundancy": ("text", "redundancy_type redundancy_kind"),
    "reliability": ("fraction", "unit_reliability"),
    "unreliability": ("fraction", "failure_probability probability_of_failure"),
    "mtbf": ("time", "mttf m_t_b_f mean_time_between_failures mean_time_between_failure mean_time_to_failure"),
    "failure_rate": ("rate", "failure_rates fail_rate lambda λ hazard_rate"),
    "k_factor": ("factor", ""),
    "duty_cycle": ("fraction", "duty duty_factor"),
    "quantity": ("count", "qty qpa quantity_per_assembly qty_per_assembly quantity_required qty_required"),
    "min_units": ("count", "minimum_units"),
    "max_units": ("count", "maximum_units"),
    "max_spares": ("count", "maximum_spares"),
    "units": ("count", ""),
    "failures": ("count", ""),
    "hours": ("time", ""),
    "life_limit": ("time", ""),
    **{name: _OF_STAGE_MODELS[name] for name in _FIRM_STAGE_COLUMNS},
}
#: Columns under whose headers a valid table may hold something else. See yielding_columns.py.
YIELDING_COLUMNS: dict[str, tuple[Dimension, str]] = {
    "mission": ("time", "mission_time mission_duration mission_length"),
    "stage_target": ("fraction", ""),
    "demand": ("rate", "demand_rate"),
    WEIBULL_SCALE: ("time", ""),
    **{name: meaning for name, meaning in _OF_STAGE_MODELS.items() if name not in COLUMNS},
}
SPELLINGS = {
    spelling.replace("_", ""): (name, rank)
    for name, (_, others) in COLUMNS.items()
    for rank, spelling in enumerate([name, *others.split()])
}
#: The columns that can say how likely a unit is to fail. Where a row has several, the first is used.
SOURCES = ("unreliability", "reliability", "mtbf", "failure_rate", "failures")
#: A demand is the rate of a whole fleet, and takes the place of those.
DEMAND = "demand"
ALL_SOURCES = (*SOURCES, WEIBULL_SCALE, DEMAND)
#: The columns that hold lists of probabilities, and stand in for a rate.
MODE_LISTS = tuple(name for name, column in STAGE_COLUMNS.items() if column.dimension == "list")
_WIDE_BRACKETS = str.maketrans("（）［］｛｝【】〔〕％／", "()[]{}[][]%/")
_BRACKETED = re.compile(r"(.+?)\s*[(\[{](.*)[)\]}]\s*[*:]?", re.DOTALL)
_UNITLESS = re.compile(r"-|–|1|#|0\s*(-|–|\.\.|to)\s*1|fraction|ratio|k|count|no\.?|ea\.?|each|pcs\.?|pieces|units?")
_PIECES = re.compile(
    r"(x|×|off|nos|pc|piece|items?|stk|stck|st|stück|pièces?|pces?|unités?|u|uds?|unidad(es)?|pzas?|piezas?)\.?"
)
_LABEL = re.compile(
    r"(^|_)(id|no|nr|ref|pn|nsn|code|rev|line|index|row|serial|unnamed|recommended|stock|on_hand)(_|$)|^$"
)


@dataclass(frozen=True)
class Heading:
    name: str
    unit: str = ""
    rank: int = 0

    @property
    def dimension(self) -> Dimension:
        return dimension_of(self.name)


def dimension_of(name: str) -> Dimension:
    return COLUMNS[name][0] if name in COLUMNS else "resource"


def identifier(text: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))


def unit_factor(dimension: Dimension, unit: str) -> float | None:
    """What turns a number in `unit` into hours, a rate per hour or a fraction. None if it does not fit."""
    if not unit or dimension in ("text", "resource"):
        return 1.0
    if dimension == "time":
        return hours_in(unit)
    if dimension == "rate":
        return rate_per_hour(unit)
    if dimension in ("fraction", "list") and unit.lower() in PERCENT:
        return 0.01
    return 1.0 if _UNITLESS.fullmatch(unit.lower()) else None


def counts_pieces(unit: str) -> bool:
    """Whether a number with this after it is a plain count, as in "2 off" or "2 Stk."."""
    return unit.lower() != "k" and bool(_PIECES.fullmatch(unit.lower()) or _UNITLESS.fullmatch(unit.lower()))


def split_brackets(header: str) -> tuple[str, str]:
    """The title, and what stands in brackets after it."""
    text = " ".join(header.translate(_WIDE_BRACKETS).split())
    bracketed = _BRACKETED.fullmatch(text)
    return (bracketed[1], bracketed[2].strip()) if bracketed else (text, "")


@lru_cache(maxsize=4096)
def interpret(header: str) -> Heading:
    """The column that a header names beyond doubt. Any other header names a resource."""
    title, unit = split_brackets(header)
    if rate_per_hour(title) and not title.startswith("1"):
        return Heading("failure_rate", title)
    words = list(re.finditer(r"[^\W_]+", title))
    for word in reversed(words):
        known = SPELLINGS.get(identifier(title[: word.end()]).replace("_", ""))
        if not known:
            continue
        name, rank = known
        rest = title[word.end() :].strip(" _,.:*").replace("_", " ")
        if not rest:
            is_synonym = SPELLINGS.get(identifier(unit), ("",))[0] == name and name != "hours"
            return Heading(name, "" if is_synonym or dimension_of(name) == "text" else unit, rank)
        if rest == "#" and name == "part":
            return Heading(name, rank=len(SPELLINGS))
        for spelling in (rest, rest.lstrip("/ ")):
            if not unit and dimension_of(name) != "text" and unit_factor(dimension_of(name), spelling):
                return Heading(name, spelling, rank)
    return Heading(identifier(title), unit)


def meant_yielding_column(name: str) -> str | None:
    """Slips seldom touch the first letter, and "emission" is none."""
    return nearest(name, [known for known in YIELDING_COLUMNS if known[:1] == name[:1]], cutoff=0.85)


def is_label(name: str) -> bool:
    """Whether numbers under this header identify rows, so that their sum means nothing."""
    return bool(_LABEL.search(name))
