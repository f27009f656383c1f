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
from relmilp.reading.evident import gathered, keys_with
from relmilp.reading.keys import ProblemKeys
from relmilp.reading.parts.columns import WITH_A_KEY
from relmilp.reading.parts.rows import table_of_parts
from relmilp.reading.records.gather import Records
from relmilp.reading.table.table import Table

Keys = dict[str, Any]
PROBLEM_FILE = Path("problem.toml")


@dataclass(frozen=True)
class Reading:
    """What a set of keys comes to. A problem that is refused may still have a table to show."""

    keys: Keys
    problem: Problem | None
    records: Records | None
    table: Table | None
    diagnostics: list[Diagnostic]

    @property
    def doubts(self) -> list[Diagnostic]:
        """What the user should see before solving: errors, questions, warnings, and the notes that offer a choice."""
        return [item for item in self.diagnostics if item.severity != "note" or item.remedies]


class Workspace:
    """Its `folder` must be the current one too, so that messages and reports name files as the user does."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.inputs: list[str] = []
        self.reading: Reading | None = None
        self.run: Run | None = None
        #: It grows with every change, so that a page that is out of date can be told from the current one.
        self.revision = 0
        self._earlier: list[Keys] = []

    @property
    def is_busy(self) -> bool:
        return self.run is not None and self.run.is_going

    @property
    def stem(self) -> str:
        """What the names of downloads start with."""
        return Path(self.inputs[0]).stem

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    def replace_files(self, contents: dict[str, bytes]) -> None:
        """These take the place of all that was open."""
        for name in self.inputs:
            (self.folder / name).unlink(missing_ok=True)
        self.inputs = list(contents)
        self.reading = None
        self._earlier.clear()
        self._forget_the_answer()
        for name, content in contents.items():
            (self.folder / name).write_bytes(content)

    def change(self, keys: Keys) -> None:
        if self.reading and keys == self.reading.keys:
            return
        earlier = [self.reading.keys] if self.reading else []
        self._read(keys)
        self._earlier += earlier

    def undo(self) -> None:
        if self._earlier:
            self._read(self._earlier.pop())

    def start(self, from_todays_stock: bool) -> None:
        assert self.reading is not None
        assert self.reading.problem is not None
        self._forget_the_answer()
        self.run = Run(self.reading.problem, from_todays_stock)

    def _forget_the_answer(self) -> None:
        self.revision += 1
        self.run = None
        shutil.rmtree(self.folder / OUTPUTS, ignore_errors=True)

    def _read(self, keys: Keys) -> None:
        self._forget_the_answer()
        (self.folder / PROBLEM_FILE).write_text(tomli_w.dumps(keys), encoding="utf-8")
        try:
            problem = load(PROBLEM_FILE)
        except InputError as error:
            self.reading = Reading(keys, None, *_as_far_as_it_reads(keys), error.diagnostics)
        else:
            data = data_of(problem)
            self.reading = Reading(keys, problem, data.records, data.table, problem.diagnostics)


def _as_far_as_it_reads(keys: Keys) -> tuple[Records | None, Table | None]:
    """The user needs to see the table most when it is refused. So whatever keys stand in the way are left out."""
    of_the_file = [name for name, spec in ProblemKeys.specs().items() if spec.rereads and name != "columns"]
    of_the_columns = [*of_the_file, "measure", "join", "columns", "pool", *WITH_A_KEY]
    for names in (keys, [*of_the_columns, "history", "units"], of_the_columns, of_the_file):
        try:
            given = {"join": [], "history": False} if names is of_the_file else {}
            given |= {name: keys[name] for name in names if name in keys}
            records = gathered(keys["parts"], given)
            return records, table_of_parts(records.sheet, keys_with(records, given))
        except InputError:
            continue
    return None, None
