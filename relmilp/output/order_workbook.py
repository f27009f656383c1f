"""A result's workbook: the order list, the user's own rows with the recommended units, and a summary."""

from pathlib import Path

from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.decision.proposal import Decision
from relmilp.analysis.decision.surplus import Surplus
from relmilp.analysis.result_fields import ResultFields
from relmilp.common.files import DESIGN_SHEET, ORDER_SHEET
from relmilp.output.design_table import design_columns
from relmilp.output.headline import headline, other_notes, resource_table
from relmilp.output.labels import labels_of
from relmilp.output.order_sheet import order_columns
from relmilp.output.question_lines import question_lines
from relmilp.output.report.sentences import Sentences
from relmilp.output.sites import site_table
from relmilp.output.spreadsheets import Page, Sections, write_workbook


def write_order_workbook(conclusion: Conclusion, decision: Decision, surplus: Surplus | None, path: Path) -> None:
    """Write the workbook of a conclusion that has a design or a plan. The `decision` and the `surplus` are its own."""
    proposed = decision.proposed
    assert proposed is not None
    words = Sentences(decision)
    heading = [words.headline(), words.detail(proposed)]
    if surplus and surplus.units.any():
        heading.append("The surplus is stock that this plan could do without. Keep any that you hold as insurance.")
    result = ResultFields(conclusion)
    if result.warnings:
        heading.append("See the warnings on the last sheet.")
    orders = order_columns(decision, proposed.design, surplus.units if surplus else None)
    pages = [
        Page(ORDER_SHEET, orders, " ".join(filter(None, heading))),
        Page(DESIGN_SHEET, design_columns(conclusion.plan.best if conclusion.plan else conclusion)),
    ]
    labels = labels_of(conclusion.problem)
    summary: Sections = [
        [[text] for text in result.warnings],
        question_lines(result.question),
        headline(result, labels),
        resource_table(result, labels) if result.summed else [],
        site_table(result),
        [[note] for note in other_notes(result)],
    ]
    write_workbook(path, pages, summary)
