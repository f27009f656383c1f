"""Which numeric columns have a total that means something."""

import re

from relmilp.reading.guesses import names_a_resource
from relmilp.reading.headers import identifier, split_brackets
from relmilp.reading.unit_spellings import PERCENT, folded, hours_in, is_physical

_NEVER_ADDS = re.compile(
    r"(^|_)(lead|leadtime|lieferzeit|delai|mttr|tat|life|age|year|date|temp|temperature|voltage|pressure|rating|level"
    r"|class|category|priority|criticality|severity|rpn|trl|moq|length|width|height|diameter|total|ext|extended)(_|$)"
)


def adds_up(header: str, unit: str, is_typed_in: bool) -> bool:
    """For a column that the question does not use. In a file, only what is plainly an amount of each unit does."""
    return not never_adds_up(header, unit) and (is_typed_in or names_a_resource(header) or is_physical(unit))


def never_adds_up(header: str, unit: str) -> bool:
    title = identifier(folded(split_brackets(header)[0]))
    return bool(_NEVER_ADDS.search(title) or (unit and (hours_in(unit) or unit.lower() in PERCENT)))
