"""Several designs as a spreadsheet: a row for each, with its figures and then a column for each stage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from relmilp.analysis.conclusion import Result, problem_of, verified_design
from relmilp.common.diagnostics import texts
from relmilp.common.files import atomic
from relmilp.model.parts import Parts
from relmilp.model.system import Design
from relmilp.output.headline import built_from
from relmilp.output.labels import figure_keys
from relmilp.output.question_lines import question_lines
from relmilp.output.spreadsheets import Sections, SheetColumn, write_csv, write_workbook
from relmilp.reading.problem import ProblemData

#: For each stage its units or, where any stage has alternatives, the units of each of its parts.
NamedDesign = Mapping[str, int] | Mapping[str, Mapping[str, int]]


@dataclass(frozen=True)
class ListedDesign:
    """One row of a ranking, a frontier or a sensitivity study. Each row of a list has the same keys."""

    figures: Mapping[str, float | str | None]
    design: NamedDesign | None
    #: What follows the design, such as whether it is proved.
    remarks: Mapping[str, bool | str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """For JSON, or a DataFrame."""
        return {**self.figures, "design": self.design, **self.remarks}


def write_designs(
    path: Path, title: str, problem: ProblemData, listed: Sequence[ListedDesign], notes: Sequence[str]
) -> None:
    headers = _headers(problem)
    rows = [{**one.figures, **one.remarks} for one in listed]
    columns = [SheetColumn(headers.get(key, key), [row[key] for row in rows]) for key in rows[0]]
    parts = problem.system.parts
    for stage in parts.names.stages:
        columns.append(SheetColumn(stage, [_units(one.design, stage) for one in listed]))
    remarks = [units_key(parts), *notes]
    summary: Sections = [
        question_lines(problem.facts),
        [[note] for note in dict.fromkeys([*remarks, *texts(problem.diagnostics)])],
    ]
    with atomic(path) as scratch:
        if path.suffix.lower() == ".csv":
            write_csv(scratch, columns, problem.table.sheet.separator, problem.table.marks.of_the_table())
        else:
            write_workbook(scratch, title, columns, summary)


def units_key(parts: Parts) -> str:
    """What the numbers in a list of designs count."""
    if parts.fleet > 1 and parts.shares_stock.any():
        key = "A stage's units are those that must work in one system, and its spares; a spares row's are the fleet's."
    else:
        key = "A stage's units are those that must work, and the spares."
    return key + " Totals count the scheduled replacements too." * bool(parts.scheduled.any())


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


def ranked_design(place: int, result: Result) -> ListedDesign:
    system = problem_of(result).system
    value_key, shortfall_key = figure_keys(system.measure, problem_of(result).question.resources)
    figures: dict[str, float | str | None] = {
        "rank": place,
        "status": result.status,
        **{name: total for name, total in result.use.items() if system.resources[name].adds_up},
        value_key: result.value,
        shortfall_key: result.shortfall,
    }
    return ListedDesign(figures, named_design(system.parts, verified_design(result).design))


def named_design(parts: Parts, design: Design) -> NamedDesign:
    if len(parts) == parts.stage_count:
        return dict(zip(parts.names.stages, design.counts.tolist(), strict=True))
    return design.by_name(parts)


def _units(design: NamedDesign | None, stage: str) -> int | str | None:
    if design is None:
        return None
    content = design[stage]
    if isinstance(content, int):
        return content
    return content[stage] if list(content) == [stage] else built_from(content)
