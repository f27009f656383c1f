"""Lists of designs as data and as spreadsheets: a ranking, a frontier or a sensitivity study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relmilp.analysis.frontier import Frontier
from relmilp.analysis.result_fields import OBJECTIVE, ResultFields, conclusion_of
from relmilp.analysis.stage_rows import NamedDesign, named_design
from relmilp.common.arrays import Floats
from relmilp.common.diagnostics import texts
from relmilp.common.files import atomic
from relmilp.model.parts import Parts
from relmilp.output.labels import figure_keys
from relmilp.output.question_lines import question_lines
from relmilp.output.spreadsheets import Page, Sections, SheetColumn, write_csv, write_workbook
from relmilp.output.stage_columns import built_from
from relmilp.reading.problem_data import ProblemData

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class ListedDesign:
    """One row of a ranking, a frontier or a sensitivity study. Each row of a list has the same keys."""

    figures: Mapping[str, float | str | None]
    design: NamedDesign | None
    #: What follows the design, such as whether it is proved.
    remarks: Mapping[str, bool | str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The row as one dict, for JSON or a DataFrame."""
        return {**self.figures, "design": self.design, **self.remarks}


def write_designs(
    path: Path, title: str, problem: ProblemData, listed: Sequence[ListedDesign], notes: Sequence[str]
) -> None:
    """Write a list of designs as a CSV file or a workbook, with each design's figures and a column for each stage."""
    headers = _headers(problem)
    rows = [{**entry.figures, **entry.remarks} for entry in listed]
    columns = [SheetColumn(headers.get(key, key), [row[key] for row in rows]) for key in rows[0]]
    parts = problem.system.parts
    for stage in parts.names.stages:
        columns.append(SheetColumn(stage, [_units(entry.design, stage) for entry in listed]))
    remarks = [_units_key(parts), *notes]
    summary: Sections = [
        question_lines(problem.facts),
        [[note] for note in dict.fromkeys([*remarks, *texts(problem.diagnostics)])],
    ]
    with atomic(path) as scratch:
        if path.suffix.lower() == ".csv":
            write_csv(scratch, columns, problem.table.sheet.separator, problem.table.marks.of_the_table())
        else:
            write_workbook(scratch, [Page(title, columns)], summary)


def _units_key(parts: Parts) -> str:
    """A sentence that says what the numbers in a list of designs count."""
    if parts.fleet > 1 and parts.shares_stock.any():
        key = "A stage's units are those that must work in one system, and its spares; a spares row's are the fleet's."
    else:
        key = "A stage's units are those that must work, and the spares."
    return f"{key} Totals count the scheduled replacements too." if parts.scheduled.any() else key


def _headers(problem: ProblemData) -> dict[str, str]:
    """For each key, a header that makes sense in a sheet by itself: the measure's name in place of "value"."""
    measure = problem.system.measure
    resources = problem.system.resources
    headers = {name: resource.header for name, resource in resources.items() if resource.header}
    if measure.is_reliability:
        return headers
    value_key, shortfall_key = figure_keys(measure, problem.question.resources)
    figures = {value_key: measure.label(problem.system.parts.batches), shortfall_key: "shortfall"}
    return headers | figures | {f"design_{key}": f"design's {header}" for key, header in figures.items()}


def ranking_row(place: int, result: ResultFields) -> ListedDesign:
    """The row of the design that has this place in a ranking."""
    conclusion = conclusion_of(result)
    system = conclusion.problem.system
    value_key, shortfall_key = figure_keys(system.measure, conclusion.problem.question.resources)
    figures: dict[str, float | str | None] = {
        "rank": place,
        "status": result.status,
        **{name: total for name, total in result.use.items() if system.resources[name].adds_up},
        value_key: result.value,
        shortfall_key: result.shortfall,
    }
    return ListedDesign(figures, named_design(system.parts, conclusion.placed.design))


def frontier_rows(frontier: Frontier) -> list[ListedDesign]:
    """The frontier's designs as rows, for JSON or a spreadsheet."""
    figures = {key: values.tolist() for key, values in _frontier_figures(frontier).items()}
    rows = []
    for index, design in enumerate(frontier.designs):
        remarks = {} if frontier.proved is None else {"proved": bool(frontier.proved[index])}
        rows.append(ListedDesign({key: values[index] for key, values in figures.items()}, design, remarks))
    return rows


def frontier_frame(frontier: Frontier) -> "pandas.DataFrame":
    """The frontier as the DataFrame that `frontier` returns and `plot_frontier` takes."""
    import pandas

    frame = pandas.DataFrame({**_frontier_figures(frontier), "design": frontier.designs})
    if frontier.proved is not None:
        frame["proved"] = frontier.proved
    frame.attrs = {
        "finished": frontier.finished,
        "resource_units": frontier.units,
        "up_to": frontier.up_to,
        "measure": frontier.measure.name,
        "batches": frontier.batches,
        "sampled": frontier.sampled,
        "supported": frontier.supported,
    }
    return frame


def _frontier_figures(frontier: Frontier) -> dict[str, Floats]:
    measure = frontier.measure
    value_key, shortfall_key = figure_keys(measure, frontier.totals)
    figures = dict(frontier.totals)
    figures[value_key] = measure.value(frontier.losses)
    figures[shortfall_key] = measure.shortfall(frontier.losses)
    if frontier.totals_with_penalty is not None:
        figures[OBJECTIVE] = frontier.totals_with_penalty
    return figures


def _units(design: NamedDesign | None, stage: str) -> int | str | None:
    if design is None:
        return None
    content = design[stage]
    if isinstance(content, int):
        return content
    return content[stage] if list(content) == [stage] else built_from(content)
