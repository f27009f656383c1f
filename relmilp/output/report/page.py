"""Putting the report together: its first page, its appendix, the notes for each, and its scripts."""

import base64
import hashlib
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any

from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.decision.briefing import Briefing
from relmilp.analysis.result_fields import ResultFields
from relmilp.common.diagnostics import texts
from relmilp.output.backtest import promise_table
from relmilp.output.html import template
from relmilp.output.plain_words import plain_finding
from relmilp.output.report.appendix import appendix
from relmilp.output.report.first_page import first_page
from relmilp.output.report.slider import slider_data

_SORTABLE_FROM = 20
# Notes with these codes bear on the decision, and so are on the first page.
_ASSUMED = ("rows-unrated", "quantities-multiplied", "idle-power")
_FINDINGS = ("why-infeasible", "held-back", "comparison", "design-misses", "nothing-pays", "stopped-early")


def write_report(briefing: Briefing, path: Path) -> None:
    """Write a briefing as one HTML file that fetches nothing."""
    result = ResultFields(briefing.conclusion)
    path.write_text(_rendered(briefing, result, "", appendix(briefing, result)), encoding="utf-8", newline="\n")


def first_page_html(briefing: Briefing, toolbar: str) -> str:
    """The report's first page alone, under a `toolbar` of trusted HTML. Its links with `data-follows` get the point."""
    return _rendered(briefing, ResultFields(briefing.conclusion), toolbar, {})


def _rendered(briefing: Briefing, result: ResultFields, toolbar: str, of_the_appendix: dict[str, Any]) -> str:
    conclusion = briefing.conclusion
    decision = briefing.decision
    scripts = ["slider.js"] if decision.proposed else []
    if of_the_appendix and len(conclusion.stage_rows) >= _SORTABLE_FROM:
        scripts.append("sortable.js")
    script = "".join(files("relmilp.output").joinpath("templates", name).read_text("utf-8") for name in scripts)
    page = template("report.html").render(
        result=result,
        decision=decision,
        first=first_page(briefing),
        # A toolbar has downloads of its own.
        slider=slider_data(decision, briefing.stops, exports=not toolbar) if decision.proposed else None,
        toolbar=toolbar,
        replayed=promise_table(conclusion.backtest) if conclusion.backtest else [],
        **_diagnostics(conclusion),
        **of_the_appendix,
        written_on=date.today().isoformat(),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return str(page)


def _diagnostics(conclusion: Conclusion) -> dict[str, list[str]]:
    """The warnings and notes, sorted by where the report shows them. The first page leaves out the remedies."""
    of_the_input = conclusion.problem.diagnostics
    notes = [item for item in conclusion.diagnostics if item.severity != "warning"]
    of_the_search = [item for item in notes if item not in of_the_input]
    # The table of columns says the same as these.
    about_columns = ("columns-read", "columns-unused")
    names = [source.name for source in conclusion.problem.inputs]
    findings = [item for item in notes if item.code in _ASSUMED]
    findings += (item for item in of_the_search if item.code in _FINDINGS)
    return {
        "warnings": [plain_finding(item, names) for item in conclusion.diagnostics if item.severity == "warning"],
        "findings": [plain_finding(item, names) for item in findings],
        "backtest_notes": [plain_finding(item) for item in of_the_search if item.code == "backtest"],
        "search_notes": texts(item for item in of_the_search if item.code not in (*_FINDINGS, "backtest")),
        "input_notes": texts(item for item in notes if item in of_the_input and item.code not in about_columns),
    }
