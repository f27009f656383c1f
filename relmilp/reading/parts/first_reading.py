"""The resources of a table that comes with no question yet."""

import re

from relmilp.notation.column_spec import Certainty, Column
from relmilp.notation.headers import is_label, names_a_resource
from relmilp.reading.table.table import Table


def likely_resources(table: Table) -> list[Column]:
    """The columns that a question could minimise or limit, likeliest first."""
    return sorted(filter(is_a_resource, table.columns), key=_unlikeness_to_a_goal)


def _unlikeness_to_a_goal(column: Column) -> tuple[bool, bool]:
    return not re.search("cost|price|preis|prix|precio", column.name), not names_a_resource(column.header)


def is_a_resource(column: Column) -> bool:
    resembles_ours = any(m.certainty == Certainty.MISSPELT or m.spec.is_firm for m in column.matches)
    is_plain = column.kind == "resource" and not is_label(column.name) and not resembles_ours
    return is_plain and column.cells.is_mostly_numbers
