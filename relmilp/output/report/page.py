"""Putting the report together, and sharing its time among the searches that it needs."""

import base64
import hashlib
import platform
from dataclasses import replace
from datetime import date
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from relmilp.analysis.conclusion import Result, problem_of, summary_of, verified_design
from relmilp.analysis.decision.curve import curve_of
from relmilp.analysis.decision.proposal import Decision, decision_of
from relmilp.analysis.result_fields import Summary
from relmilp.analysis.sensitivity import study_sensitivity
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import texts, without_flags
from relmilp.output import headline as wording
from relmilp.output import sensitivity as sensitivity_wording
from relmilp.output.html import render
from relmilp.output.labels import labels_of
from relmilp.output.report.appendix import assumptions_of
from relmilp.output.report.columns import MOST_LINES, MOST_ROWS, clipped
from relmilp.output.report.equal_apportionment import against_equal_apportionment
from relmilp.output.report.first_page import first_page
from relmilp.output.report.parts_table import fit_for_print, line_columns, lines_key
from relmilp.output.report.pictures import risks_picture, total_picture
from relmilp.output.report.sentences import promised_beside_achieved
from relmilp.output.report.structure_picture import structure_pictures
from relmilp.version import __version__

_CURVE_SECONDS = 60
_SURPLUS_SECONDS = 20
_SENSITIVITY_SECONDS = 40
_RULE_SECONDS = 10
_SECONDS_TO_WRITE = 1.0
_AS_IN_THE_PLAN = " As in the plan, costs and limits count only what is bought beyond today's stock."
_SORTABLE_FROM = 20
# Notes with these codes bear on the decision, and so are on the first page.
_ASSUMED = ("rows-unrated", "quantities-multiplied", "idle-power")
_FINDINGS = ("why-infeasible", "held-back", "comparison", "design-misses", "nothing-pays", "stopped-early")


def write_report(result: Result, path: Path, deadline: Deadline) -> None:
    """The first page has the first call on the time. A section that gets none says so."""
    summary = summary_of(result)
    decision = decision_of(result)
    searching = deadline.later(-_SECONDS_TO_WRITE)
    curve = curve_of(decision, searching.share(0.5).at_most(_CURVE_SECONDS))
    first = first_page(decision, curve, searching.share(0.4).at_most(_SURPLUS_SECONDS))

    scripts = ["slider.js"] * bool(first.slider) + ["sortable.js"] * (len(summary.stages) >= _SORTABLE_FROM)
    script = "".join(files("relmilp.output").joinpath("templates", name).read_text("utf-8") for name in scripts)
    page = render(
        "report.html",
        summary,
        decision=decision,
        first=first,
        moves=_first_rows(wording.transfer_table(summary), MOST_LINES),
        replayed=promised_beside_achieved(summary.backtest) if summary.backtest else [],
        total=total_picture(decision, curve, summary),
        **_diagnostics(result),
        **_evidence(result, summary),
        **_what_ifs(result, decision, searching),
        written_on=date.today().isoformat(),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    path.write_text(page, encoding="utf-8", newline="\n")


def _diagnostics(result: Result) -> dict[str, list[str]]:
    """Each in its place. The first page has a warning without its remedies, and the appendix has it whole."""
    of_the_input = problem_of(result).diagnostics
    notes = [item for item in result.diagnostics if item.severity != "warning"]
    of_the_search = [item for item in notes if item not in of_the_input]
    # The table of columns says the same as these.
    about_columns = ("columns-read", "columns-unused")
    return {
        "warnings": [without_flags(item) for item in result.diagnostics if item.severity == "warning"],
        "findings": [
            *(without_flags(item) for item in notes if item.code in _ASSUMED),
            *texts(item for item in of_the_search if item.code in _FINDINGS),
        ],
        "backtest_notes": texts(item for item in of_the_search if item.code == "backtest"),
        "search_notes": texts(item for item in of_the_search if item.code not in (*_FINDINGS, "backtest")),
        "input_notes": texts(item for item in notes if item in of_the_input and item.code not in about_columns),
    }


def _evidence(result: Result, summary: Summary) -> dict[str, Any]:
    """The parts of the appendix that need no search."""
    problem = problem_of(result)
    labels = labels_of(problem)
    written = problem.written_structure if summary.stages else None
    lines = line_columns(problem, verified_design(result).design, summary) if summary.stages else []
    riskiest = summary.stages
    if len(riskiest) > MOST_ROWS:
        riskiest = sorted(riskiest, key=lambda stage: -stage.risk_share)[:MOST_ROWS]
    risk_table = wording.stage_table(replace(summary, stages=riskiest)) if riskiest else []
    hidden = {column.header for column in problem.table.columns if column.cells.is_hidden}
    shown = [own for own in summary.columns if own.column or own.header not in hidden]
    columns = [[own.header or "(no header)", own.column or "not used", own.unit or ""] for own in shown]
    libraries = [f"{name} {version(name)}" for name in ("highspy", "numpy", "scipy", "pyomo", "pulp")]
    return {
        "labels": labels,
        "goal": wording.goal(summary, labels, tuple(map(problem.question.name_of, problem.priorities))),
        "risks": risks_picture(summary),
        "risk_table": [[clipped(cell) for cell in row] for row in risk_table],
        "structure": structure_pictures(written, problem.system.parts.names, summary) if written else None,
        "lines": lines,
        "lines_key": lines_key(problem),
        "fit": fit_for_print(lines),
        "most_rows": MOST_ROWS,
        "assumptions": assumptions_of(problem),
        "inputs": [source.name for source in problem.inputs],
        "columns": [["Header", "Read as", "Unit"], *columns],
        "versions": [f"relmilp {__version__}", f"Python {platform.python_version()}", *libraries],
    }


def _what_ifs(result: Result, decision: Decision, deadline: Deadline) -> dict[str, Any]:
    """The sensitivity study, and what the optimum saves against the usual rule."""
    if decision.is_extended:
        words = ["It is not worked out, since other designs would not heed your additions to the model."]
        return {"sensitivity": [], "sensitivity_key": "", "sensitivity_words": words, "saving": ""}
    labels = labels_of(decision.problem)
    study = study_sensitivity(decision.problem, result, deadline.share(0.8).at_most(_SENSITIVITY_SECONDS))
    sentences = sensitivity_wording.sentences(study, labels, result is not study.cases[0].optimum)
    return {
        "sensitivity": sensitivity_wording.table(study, labels) if len(study.cases) > 1 else [],
        "sensitivity_key": sensitivity_wording.table_key(study) + _AS_IN_THE_PLAN * bool(result.plan),
        "sensitivity_words": [*sentences, *study.notes],
        "saving": against_equal_apportionment(result, labels, deadline.at_most(_RULE_SECONDS)),
    }


def _first_rows(table: list[list[str]], most: int) -> tuple[list[list[str]], int]:
    """The header and the `most` rows under it, and how many that leaves out."""
    return [[clipped(cell) for cell in row] for row in table[: most + 1]], max(len(table) - 1 - most, 0)
