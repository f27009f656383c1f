"""Plain text. Names go in as they are, and nothing here is markup."""

from collections.abc import Sequence

from relmilp.results import wording
from relmilp.results.question_lines import question_lines
from relmilp.results.wording import Summary

_LEFT_ALIGNED = ("Stage", "Parts", "Resource", "Limit", "Design", "Route", "Status", "Verdict")


def aligned(table: Sequence[Sequence[str]], header: bool = True) -> list[str]:
    from rich.cells import cell_len

    columns = []
    for cells in zip(*table, strict=True):
        widths = [len(cell) if cell.isascii() else cell_len(cell) for cell in cells]
        widest, left = max(widths), not header or cells[0] in _LEFT_ALIGNED
        padding = (" " * (widest - width) for width in widths)
        columns.append([cell + pad if left else pad + cell for cell, pad in zip(cells, padding, strict=True)])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


def as_text(summary: Summary) -> str:
    question, answer = question_lines(summary["question"]), wording.headline(summary)
    facts = aligned([*question, *answer], header=False)
    sections = [facts[: len(question)], facts[len(question) :]]
    if summary["use"]:
        sections.append(aligned(wording.resource_table(summary)))
    if summary["stages"]:
        sections.append([*aligned(wording.stage_table(summary)), wording.STAGE_KEY])
    return page(summary["name"], summary["notes"], summary["warnings"], *sections)


def page(name: str, notes: Sequence[str], warnings: Sequence[str], *sections: Sequence[str]) -> str:
    """Every command's text: the name, the warnings, its own sections, and the other notes."""
    others = bullets([note for note in notes if note not in warnings])
    return "\n\n".join("\n".join(lines) for lines in ([name], warnings, *sections, others) if lines)


def bullets(notes: Sequence[str]) -> list[str]:
    return [f"- {note}" for note in notes]
