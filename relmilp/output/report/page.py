"""Putting the report together: its first page, its appendix, the notes for each, and its scripts."""

import base64
import hashlib
from datetime import date
from importlib.resources import files
from pathlib import Path

from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.decision.briefing import Briefing
from relmilp.analysis.result_fields import ResultFields
from relmilp.common.diagnostics import texts, without_flags
from relmilp.output.backtest import promise_table
from relmilp.output.html import template
from relmilp.output.report.appendix import appendix
from relmilp.output.report.columns import MOST_LINES, clipped
from relmilp.output.report.first_page import first_page
from relmilp.output.sites import transfer_table

_SORTABLE_FROM = 20
# Notes with these codes bear on the decision, and so are on the first page.
_ASSUMED = ("rows-unrated", "quantities-multiplied", "idle-power")
_FINDINGS = ("why-infeasible", "held-back", "comparison", "design-misses", "nothing-pays", "stopped-early")


def write_report(briefing: Briefing, path: Path) -> None:
    """Write a briefing as one HTML file that fetches nothing."""
    conclusion = briefing.conclusion
    result = ResultFields(conclusion)
    first = first_page(briefing)
    scripts = ["slider.js"] if first.slider else []
    if len(conclusion.stage_rows) >= _SORTABLE_FROM:
        scripts.append("sortable.js")
    script = "".join(files("relmilp.output").joinpath("templates", name).read_text("utf-8") for name in scripts)
    transfers = conclusion.transfers
    page = template("report.html").render(
        result=result,
        decision=briefing.decision,
        first=first,
        moves=[[clipped(cell) for cell in row] for row in transfer_table(transfers[:MOST_LINES])],
        moves_left_out=max(len(transfers) - MOST_LINES, 0),
        replayed=promise_table(conclusion.backtest) if conclusion.backtest else [],
        **_diagnostics(conclusion),
        **appendix(briefing, result),
        written_on=date.today().isoformat(),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    path.write_text(page, encoding="utf-8", newline="\n")


def _diagnostics(conclusion: Conclusion) -> dict[str, list[str]]:
    """The warnings and notes, sorted by where the report shows them. The first page leaves out the remedies."""
    of_the_input = conclusion.problem.diagnostics
    notes = [item for item in conclusion.diagnostics if item.severity != "warning"]
    of_the_search = [item for item in notes if item not in of_the_input]
    # The table of columns says the same as these.
    about_columns = ("columns-read", "columns-unused")
    return {
        "warnings": [without_flags(item) for item in conclusion.diagnostics if item.severity == "warning"],
        "findings": [
            *(without_flags(item) for item in notes if item.code in _ASSUMED),
            *texts(item for item in of_the_search if item.code in _FINDINGS),
        ],
        "backtest_notes": texts(item for item in of_the_search if item.code == "backtest"),
        "search_notes": texts(item for item in of_the_search if item.code not in (*_FINDINGS, "backtest")),
        "input_notes": texts(item for item in notes if item in of_the_input and item.code not in about_columns),
    }
