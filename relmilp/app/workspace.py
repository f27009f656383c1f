"""Workspace: the one problem that is open, as files in a folder of its own and the keys that the page has set."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from relmilp.api.load import load
from relmilp.api.problem import Problem, data_of
from relmilp.app.run import OUTPUTS, Run
from relmilp.common.diagnostics import Diagnostic
from relmilp.common.errors import InputError
from relmilp.reading.keys.inferred import checked_keys, gather_records
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.parts.columns import COLUMNS_WITH_A_KEY
from relmilp.reading.parts.row_selection import table_of_parts
from relmilp.reading.records.all_tables import Records
from relmilp.reading.table.table import Table

Keys = dict[str, Any]
PROBLEM_FILE = Path("problem.toml")


@dataclass(frozen=True)
class Reading:
    """The result of loading a set of keys: the problem, or the errors. A refused problem may still have a table."""

    keys: Keys
    problem: Problem | None
    records: Records | None
    table: Table | None
    diagnostics: list[Diagnostic]

    @property
    def doubts(self) -> list[Diagnostic]:
        """The diagnostics that the user should see before solving: all but the notes that offer no choice."""
        return [item for item in self.diagnostics if item.severity != "note" or item.remedies]


class Workspace:
    """The one problem that is open in the app: its files, its keys, their undo history, and its latest solve.

    `folder` must also be the current directory, so that messages and reports name files as the user does.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.inputs: list[str] = []
        self.reading: Reading | None = None
        self.run: Run | None = None
        #: It grows with every change, so that a page that is out of date can be recognised.
        self.revision = 0
        self._earlier: list[Keys] = []

    @property
    def is_busy(self) -> bool:
        """Whether a solve is running."""
        return self.run is not None and self.run.is_going

    @property
    def stem(self) -> str:
        """The first input file's name without its suffix, which the names of downloads start with."""
        return Path(self.inputs[0]).stem

    @property
    def can_undo(self) -> bool:
        """Whether there is an earlier set of keys to go back to."""
        return bool(self._earlier)

    def replace_files(self, contents: dict[str, bytes]) -> None:
        """Close the open problem, delete its files, and save these `contents` in their place, by name."""
        for name in self.inputs:
            (self.folder / name).unlink(missing_ok=True)
        self.inputs = list(contents)
        self.reading = None
        self._earlier.clear()
        self._forget_the_answer()
        for name, content in contents.items():
            (self.folder / name).write_bytes(content)

    def change(self, keys: Keys) -> None:
        """Load the problem with these keys, and keep the old ones for `undo`. Does nothing if they are the same."""
        if self.reading and keys == self.reading.keys:
            return
        before = self.reading
        self._read(keys)
        if before:
            self._earlier.append(before.keys)

    def undo(self) -> None:
        """Go back to the keys from before the last change, if there was one."""
        if self._earlier:
            self._read(self._earlier.pop())

    def start(self, from_todays_stock: bool) -> None:
        """Start solving the open problem in a thread, and discard any earlier answer."""
        assert self.reading is not None
        assert self.reading.problem is not None
        self._forget_the_answer()
        self.run = Run(self.reading.problem, from_todays_stock)

    def _forget_the_answer(self) -> None:
        self.revision += 1
        self.run = None
        shutil.rmtree(self.folder / OUTPUTS, ignore_errors=True)

    def _read(self, keys: Keys) -> None:
        """Write the keys as a problem file, and load it into `reading`."""
        self._forget_the_answer()
        (self.folder / PROBLEM_FILE).write_text(tomli_w.dumps(keys), encoding="utf-8")
        try:
            problem = load(PROBLEM_FILE)
        except InputError as error:
            self.reading = Reading(keys, None, *_table_despite_errors(keys), error.diagnostics)
        else:
            data = data_of(problem)
            self.reading = Reading(keys, problem, data.records, data.table, problem.diagnostics)


def _table_despite_errors(keys: Keys) -> tuple[Records | None, Table | None]:
    """The records and the parts table of a refused problem, read with ever fewer keys until that works.

    The user most needs to see the table when it is refused.
    """
    of_the_file = [name for name, spec in ProblemKeys.specs().items() if spec.rereads and name != "columns"]
    of_the_columns = [*of_the_file, "measure", "join", "columns", "pool", *COLUMNS_WITH_A_KEY]
    for names in (keys, [*of_the_columns, "history", "units"], of_the_columns, of_the_file):
        try:
            given = {"join": [], "history": False} if names is of_the_file else {}
            given |= {name: keys[name] for name in names if name in keys}
            records = gather_records(keys["parts"], given)
            return records, table_of_parts(records.sheet, checked_keys(records, given))
        except InputError:
            continue
    return None, None
