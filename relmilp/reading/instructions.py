"""What the user has said about how to read their table."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from relmilp.reading.row_choice import RowChoice
from relmilp.system.measure import Measure
from relmilp.system.measures import MISSION_RELIABILITY


@dataclass(frozen=True)
class Instructions:
    """The problem's keys of the same names, checked. `mapping` is [columns]."""

    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    mapping: Mapping[str, str] = field(default_factory=dict)
    defaults: Mapping[str, object] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    skip_unrated: bool = False
    skip_rows: RowChoice = field(default_factory=RowChoice)
    keep_rows: RowChoice = field(default_factory=RowChoice)
    confirm: tuple[str, ...] = ()
    stock: str | None = None
    pool: str | None = None
    measure: Measure = MISSION_RELIABILITY
    #: The names that the question limits, minimises or uses in a formula. No guess takes their columns.
    resource_names: frozenset[str] = frozenset()
