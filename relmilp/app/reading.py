"""Reading: one version of the user's file under one set of choices, with the problem or the reasons for none."""

import contextlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import tomli_w

from relmilp.api.load import load
from relmilp.api.problem import Problem, data_of
from relmilp.app.choices import Choices, Keys
from relmilp.app.question_form import QuestionForm, question_form
from relmilp.app.survey import Survey, sheets_in, survey_of
from relmilp.common.diagnostics import Diagnostic
from relmilp.common.errors import InputError
from relmilp.model.measures import MEASURES
from relmilp.reading.sites.read_stock import SiteStock, read_site_stock
from relmilp.reading.table.sheet import Sheet
from relmilp.reading.table.table import Table

PROBLEM_FILE = Path("problem.toml")


@dataclass(frozen=True, eq=False)
class Files:
    """The user's files, in a folder of their own. It is the current one while they are read, so that messages name a
    file as the user does.
    """

    folder: Path
    names: tuple[str, ...]
    # The latest survey, by what it depends on. A change to the question alone needs no new one.
    _surveys: dict[str, Survey] = field(default_factory=dict)

    @cached_property
    def sheets(self) -> dict[str, Sheet]:
        """The tables of the first file by name, if it is a workbook."""
        with contextlib.chdir(self.folder):
            return sheets_in(self.names[0])

    def read(self, choices: Choices) -> "Reading":
        """Write the problem file that these choices make, and load it."""
        with contextlib.chdir(self.folder):
            survey = self._survey(choices)
            form = question_form(survey, choices.typed)
            keys = form.keys(choices.readings)
            PROBLEM_FILE.write_text(tomli_w.dumps(keys), encoding="utf-8")
            try:
                problem = load(PROBLEM_FILE)
            except InputError as error:
                return Reading(self, choices, survey, form, keys, None, None, error.diagnostics)
            return Reading(self, choices, survey, form, keys, problem, _stock_by_site(problem), problem.diagnostics)

    def _survey(self, choices: Choices) -> Survey:
        measure = choices.typed.get("measure")
        depends_on = repr((choices.readings, measure))
        if depends_on not in self._surveys:
            self._surveys.clear()
            self._surveys[depends_on] = survey_of(choices.readings, measure if measure in MEASURES else None)
        return self._surveys[depends_on]


def _stock_by_site(problem: Problem) -> SiteStock | None:
    data = data_of(problem)
    source = data.sheet.path if data.records.other_sheets else None
    return read_site_stock(data.today[1], source, None) if data.today else None


@dataclass(frozen=True, eq=False)
class Reading:
    """What came of loading the files with some choices."""

    files: Files
    choices: Choices
    survey: Survey
    form: QuestionForm
    #: Those of the problem file.
    keys: Keys
    #: None if it was refused.
    problem: Problem | None
    stock_by_site: SiteStock | None
    diagnostics: list[Diagnostic]

    @property
    def title(self) -> str:
        """The problem's title, which is the file's name unless an example gives another."""
        return str(self.keys["name"])

    @property
    def table(self) -> Table | None:
        """The parts table with any joined columns. None if it cannot be read at all."""
        return data_of(self.problem).table if self.problem else self.survey.table

    @property
    def doubts(self) -> list[Diagnostic]:
        """The diagnostics that the user should see before solving: all but the notes that offer no choice."""
        return [item for item in self.diagnostics if item.severity != "note" or item.remedies]
