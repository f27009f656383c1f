"""A result as plain text. Names go in as they are, and nothing here is markup."""

from collections.abc import Sequence
from itertools import chain

from relmilp.analysis.result_fields import ResultFields, conclusion_of
from relmilp.analysis.stage_rows import StageRow
from relmilp.common.formatting import in_one_notation
from relmilp.output.headline import headline, main_resource, resource_table
from relmilp.output.question_lines import question_lines
from relmilp.output.screen import WHOLE, Screen
from relmilp.output.sites import site_table, transfer_table
from relmilp.output.stage_columns import UNITS, UNITS_PER_SYSTEM, shortfall_header, stage_key, stage_table

HOW_TO_SEE_ALL = "--all-rows shows them all, and so does a pipe or --output."


def result_text(result: ResultFields, screen: Screen = WHOLE) -> str:
    """A result as the command line prints it, fitted to the `screen`."""
    conclusion = conclusion_of(result)
    # The question and the answer are one table with a blank row, so that they are aligned alike.
    sections = [screen.aligned([*question_lines(result.question), ("", ""), *headline(result)], header=False)]
    if result.use and result.summed:
        sections.append(screen.aligned(resource_table(result)))
    if sites := site_table(result):
        sections.append(
            screen.aligned(sites, optional=("Fill rate", "Fill rate today", "Backorders", "Backorders today", "Fleet"))
        )
    if conclusion.best:
        sections.append(_stage_lines(result, screen))
    if transfers := transfer_table(conclusion.transfers):
        sections.append(_transfer_lines(transfers, screen))
    return page(result.name, result.notes, result.warnings, *sections)


def _stage_lines(result: ResultFields, screen: Screen) -> list[str]:
    conclusion = conclusion_of(result)
    stages = conclusion.stage_rows
    remarks = []
    if screen.rows and screen.is_too_long(len(stages)):
        name = main_resource(result)
        shown = _riskiest_and_dearest(stages, name, screen.rows)
        table = stage_table(conclusion, shown)
        if name:
            amounts = in_one_notation([stages[stage].use[name] for stage in shown], result.resource_units.get(name, ""))
            for row, cell in zip(table, [f"Total {name}", *amounts], strict=True):
                row.append(cell)
        which = f"the most {name} or risk" if name else "the most risk"
        remarks.append(f"These are the {len(shown)} of {len(stages):,} stages with {which}. {HOW_TO_SEE_ALL}")
    else:
        table = stage_table(conclusion)
    least_needed_first = (
        "One fewer",
        "One more",
        "Birnbaum",
        shortfall_header(conclusion),
        UNITS.header,
        UNITS_PER_SYSTEM.header,
        *(f"At {row.site}" for row in reversed(conclusion.site_rows)),
    )
    lines = screen.aligned(table, optional=least_needed_first)
    if "One more" in lines[0]:
        lines.append(stage_key(conclusion))
    return [*lines, *remarks]


def _transfer_lines(table: list[list[str]], screen: Screen) -> list[str]:
    if not (screen.rows and screen.is_too_long(len(table) - 1)):
        return screen.aligned(table)
    remark = (
        f"These are the first {screen.rows} of {len(table) - 1:,}. --all-rows shows them all, and so does --output."
    )
    return [*screen.aligned(table[: screen.rows + 1]), remark]


def _riskiest_and_dearest(stages: list[StageRow], resource: str | None, count: int) -> list[int]:
    """The indices of `count` stages, taken by turns from the riskiest and the dearest, in falling order of risk."""
    every = range(len(stages))
    by_risk = sorted(every, key=lambda stage: -stages[stage].risk_share)[:count]
    by_use = sorted(every, key=lambda stage: -(stages[stage].use[resource] or 0))[:count] if resource else by_risk
    by_turns = dict.fromkeys(chain.from_iterable(zip(by_risk, by_use, strict=True)))
    return sorted(list(by_turns)[:count], key=lambda stage: -stages[stage].risk_share)


def page(name: str, notes: Sequence[str], warnings: Sequence[str], *sections: Sequence[str]) -> str:
    """Put any command's text together: the name, the warnings, the command's own sections, and the other notes."""
    others = bullets([note for note in notes if note not in warnings])
    return "\n\n".join("\n".join(lines) for lines in ([name], warnings, *sections, others) if lines)


def bullets(notes: Sequence[str]) -> list[str]:
    """The notes as the lines of a list."""
    return [f"- {note}" for note in notes]
