"""The names of stages and parts, and looking them up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relmilp.common.arrays import Ints, starts_of
from relmilp.common.errors import InputError, listing, suggestion
from relmilp.notation.names import as_name


@dataclass(frozen=True, eq=False)
class Names:
    """The names of the stages, the name of each row's part, and the stage that each row belongs to."""

    stages: list[str]
    parts: list[str]
    stage_of_row: Ints
    #: For a name that several stages share, the distinct names that they were given.
    repeated: dict[str, list[str]]
    #: The names without formats or a guessed name column: 123 for 000123, "row 2". Files may use these too.
    plain: "Names | None" = None

    @cached_property
    def index(self) -> dict[str, int]:
        """Each stage's number, by its name."""
        return {name: i for i, name in enumerate(self.stages)}

    @cached_property
    def rows_by_stage(self) -> Ints:
        """All the rows, sorted by stage. Within a stage they keep the table's order."""
        return np.argsort(self.stage_of_row, kind="stable")

    @cached_property
    def first_row(self) -> Ints:
        """The position in `rows_by_stage` at which each stage starts, followed by the number of rows."""
        return starts_of(np.bincount(self.stage_of_row))

    @cached_property
    def lead_rows(self) -> Ints:
        """Each stage's first row in the table."""
        return self.rows_by_stage[self.first_row[:-1]]

    def rows_of(self, stage: int) -> Ints:
        """The rows of one stage, which are the alternative parts for it."""
        return self.rows_by_stage[self.first_row[stage] : self.first_row[stage + 1]]

    def is_called(self, row: int, name: object) -> bool:
        """Whether the part in this row has this name, with or without its cell's number format."""
        return as_name(name) in (self.parts[row], (self.plain or self).parts[row])

    def has(self, name: str) -> bool:
        """Whether at least one stage has this name."""
        return name in self.index or name in self.repeated or bool(self.plain and name in self.plain.index)

    def find(self, name: object, place: str) -> int:
        """The number of the stage with this name. Raises InputError, citing `place`, unless exactly one has it."""
        text = as_name(name)
        if text in self.index:
            return self.index[text]
        if self.plain and text in self.plain.index:
            return self.plain.index[text]
        if text in self.repeated:
            raise InputError(
                f'{place}: several stages are called "{text}". Use one of {listing(self.repeated[text], 50)}.',
                "unknown-name",
            )
        raise InputError(f'{place}: there is no stage "{text}". {suggestion(text, self.stages[:5000])}', "unknown-name")
