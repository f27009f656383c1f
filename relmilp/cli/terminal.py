"""Printing, and progress. Text is never read as markup, so names appear as they are."""

import json
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from relmilp.clock import Clock
from relmilp.figures import amount, chance, nines
from relmilp.inputs.problem import Problem, statement_of
from relmilp.results.question_lines import question_lines
from relmilp.results.result import Result
from relmilp.results.text import aligned, page

if TYPE_CHECKING:
    import pandas

FRONTIER_CUT_SHORT = "The time limit ended the search, so points are missing."
_SECONDS_TO_PRINT = 0.2
_COLOURS = {"optimal": "green", "feasible|compromise": "yellow", "infeasible|unknown|violated": "red"}


def show(text: str) -> None:
    if not sys.stdout.isatty():
        print(text)
        return
    from rich.console import Console
    from rich.text import Text

    styled = Text(text)
    styled.highlight_regex(r"\A.*|(?m:^(Resource|Stage|Route|Rank)  .*)", "bold")
    styled.highlight_regex(r"(?m)^Warning: .*", "yellow")
    for statuses, colour in _COLOURS.items():
        styled.highlight_regex(rf"(?m)^Status +({statuses})\b", f"bold {colour}")
    Console().print(styled, soft_wrap=True)


def show_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def show_json_list(items: Iterable[object]) -> None:
    texts = [textwrap.indent(json.dumps(item, indent=2, allow_nan=False), "  ") for item in items]
    print("[\n" + ",\n".join(texts) + "\n]" if texts else "[]")


def while_in_time(results: Sequence[Result], clock: Clock) -> Iterator[Result]:
    """Printing thousands of designs takes longer than finding them."""
    for place, result in enumerate(results):
        if place and clock.later(_SECONDS_TO_PRINT).expired:
            print(f"The time limit ended the list after {place:,} of {len(results):,} designs.", file=sys.stderr)
            return
        yield result


@contextmanager
def progress(doing: str) -> Iterator[Callable[[str], None] | None]:
    """A line on standard error, if that is a terminal, which is gone when the work is."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        task = display.add_task(doing)
        yield lambda state: display.update(task, description=f"{doing}: {state}")


def _design_text(design: dict[str, dict[str, int] | int]) -> str:
    def stage_text(stage: str, content: dict[str, int] | int) -> str:
        if isinstance(content, int):
            return str(content)
        return (
            str(content[stage]) if list(content) == [stage] else "+".join(f"{n}x{part}" for part, n in content.items())
        )

    return ", ".join(stage_text(stage, content) for stage, content in design.items())


def ranking_text(name: str, results: Sequence[Result], plain: bool, clock: Clock) -> str:
    """With many stages, each design is shown as its changes from the best."""
    best, stages = results[0].design, list(results[0].design)
    table = [["Rank", "Status", "Reliability", "Failure probability", *results[0].use, "Design"]]
    for place, result in enumerate(while_in_time(results, clock), 1):
        design, unreliability = result.design, result.unreliability or 0.0
        if len(stages) <= 20:
            text = _design_text({s: sum(parts.values()) if plain else parts for s, parts in design.items()})
        else:
            changes = (f"{s}: {_design_text({s: design[s]})}" for s in stages if design[s] != best[s])
            text = ", ".join(changes) or "as in the last column below"
        figures = [
            nines(unreliability),
            chance(unreliability),
            *map(amount, result.use.values()),
        ]
        table.append([str(place), result.status, *figures, text])
    bounds = [["Stage", "Lower bound", "Upper bound", "In the best"]]
    for stage, (low, high) in results[0].bounds.items():
        bounds.append([stage, str(low), "none" if high is None else str(high), _design_text({stage: best[stage]})])
    misses = [f"Each misses {goal} by {excess:.6g}." for goal, excess in results[0].violations.items()]
    question = aligned(question_lines(results[0].to_dict()["question"]), header=False)
    return page(name, [*misses, *results[0].notes], results[0].warnings, question, aligned(table), aligned(bounds))


def frontier_text(problem: Problem, frame: "pandas.DataFrame") -> str:
    unit_names = frame.attrs["resource_units"]
    stages = list(frame["design"].iloc[0]) if len(frame) else []
    short = len(stages) <= 20
    table = [[*unit_names, "Reliability", "Failure probability", *(["Design"] if short else [])]]
    for row in frame.to_dict("records"):
        totals = [amount(row[resource], unit) for resource, unit in unit_names.items()]
        figures = [nines(row["unreliability"]), chance(row["unreliability"])]
        table.append([*totals, *figures, *([_design_text(row["design"])] if short else [])])
    remarks = [f"A design lists the units of: {', '.join(stages)}." if short else "--json has each point's design."]
    if frame.attrs["up_to"]:
        remarks.append(f"The curve stops at reliability {frame.attrs['up_to']:.12g} (--up-to), or where it levels off.")
    question = aligned(question_lines(statement_of(problem).facts), header=False)
    if not len(frame):
        verdict = "No design meets the limits." if frame.attrs["finished"] else "The time limit left no point to show."
        return page(problem.name, [], problem.warnings, question, [verdict])
    remarks += [] if frame.attrs["finished"] else [FRONTIER_CUT_SHORT]
    if "proved" in frame and not frame["proved"].all():
        for line, is_proved in zip(table, ["Proved", *frame["proved"].map({True: "yes", False: "no"})], strict=True):
            line.insert(len(unit_names) + 2, is_proved)
    return page(problem.name, [*remarks, *problem.notes], problem.warnings, question, aligned(table))


def show_warnings(problem: Problem) -> None:
    """On standard error, for output that has no place for them."""
    for text in problem.warnings:
        print(text, file=sys.stderr)
