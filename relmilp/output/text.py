"""A result as plain text. Names go in as they are, and nothing here is markup."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from relmilp.analysis.result_fields import Summary
from relmilp.analysis.stage_rows import StageRow
from relmilp.common.figures import in_one_notation
from relmilp.output import headline as wording
from relmilp.output.question_lines import question_lines
from relmilp.output.screen import WHOLE, Screen

HOW_TO_SEE_ALL = "--all-rows shows them all, and so does a pipe or --output."


def as_text(summary: Summary, screen: Screen = WHOLE) -> str:
    question = question_lines(summary.question)
    answer = wording.headline(summary)
    # The blank row parts the two, which are aligned alike.
    sections = [screen.aligned([*question, ("", ""), *answer], header=False)]
    if summary.use and summary.summed:
        sections.append(screen.aligned(wording.resource_table(summary)))
    if summary.sites:
        sections.append(screen.aligned(wording.site_table(summary), optional=("Fill rate", "Backorders", "Fleet")))
    if summary.stages:
        sections.append(_stage_lines(summary, screen))
    if transfers := wording.transfer_table(summary):
        sections.append(_transfer_lines(transfers, screen))
    return page(summary.name, summary.notes, summary.warnings, *sections)


def _stage_lines(summary: Summary, screen: Screen) -> list[str]:
    stages = summary.stages
    remarks = []
    if screen.rows and screen.is_too_long(len(stages)):
        name = next((name for name in (summary.minimize, *summary.limits) if name in stages[0].use), None)
        shown = _weightiest(stages, name, screen.rows)
        table = wording.stage_table(replace(summary, stages=shown))
        if name:
            amounts = in_one_notation([stage.use[name] for stage in shown], summary.resource_units.get(name, ""))
            for row, cell in zip(table, [f"Total {name}", *amounts], strict=True):
                row.append(cell)
        which = f"the most {name} or risk" if name else "the most risk"
        remarks.append(f"These are the {len(shown)} of {len(stages):,} stages with {which}. {HOW_TO_SEE_ALL}")
    else:
        table = wording.stage_table(summary)
    least_needed_first = (
        "One fewer",
        "One more",
        "Birnbaum",
        wording.stage_header(summary),
        "Units",
        "Units per system",
        *(f"At {row.site}" for row in reversed(summary.sites)),
    )
    lines = screen.aligned(table, optional=least_needed_first)
    return [*lines, *[wording.stage_key(summary)] * ("One more" in lines[0]), *remarks]


def _transfer_lines(table: list[list[str]], screen: Screen) -> list[str]:
    if not (screen.rows and screen.is_too_long(len(table) - 1)):
        return screen.aligned(table)
    remark = (
        f"These are the first {screen.rows} of {len(table) - 1:,}. --all-rows shows them all, and so does --output."
    )
    return [*screen.aligned(table[: screen.rows + 1]), remark]


def _weightiest(stages: list[StageRow], resource: str | None, count: int) -> list[StageRow]:
    """By turns, those with the most risk and those that use most. In order of risk."""
    by_risk = sorted(stages, key=lambda stage: -stage.risk_share)[:count]
    by_use = sorted(stages, key=lambda stage: -(stage.use[resource] or 0))[:count] if resource else by_risk
    chosen = {stage.stage: stage for stage in chain.from_iterable(zip(by_risk, by_use, strict=True))}
    return sorted(list(chosen.values())[:count], key=lambda stage: -stage.risk_share)


def page(name: str, notes: Sequence[str], warnings: Sequence[str], *sections: Sequence[str]) -> str:
    """Every command's text: the name, the warnings, its own sections, and the other notes."""
    others = bullets([note for note in notes if note not in warnings])
    return "\n\n".join("\n".join(lines) for lines in ([name], warnings, *sections, others) if lines)


def bullets(notes: Sequence[str]) -> list[str]:
    return [f"- {note}" for note in notes]
