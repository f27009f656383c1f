"""Rankings, frontiers, sensitivity studies, backtests and cut sets as text."""

from collections.abc import Mapping, Sequence

import numpy as np

from relmilp.analysis.backtest import Backtest
from relmilp.analysis.conclusion import Result, summary_of
from relmilp.analysis.cut_sets import CutSet
from relmilp.analysis.frontier import Frontier
from relmilp.analysis.sensitivity import Sensitivity
from relmilp.api.problem import Problem, data_of
from relmilp.cli.terminal import while_in_time
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import texts
from relmilp.common.errors import listing
from relmilp.common.figures import amount, chances, in_one_notation
from relmilp.output import backtest as backtest_wording
from relmilp.output import headline as wording
from relmilp.output import sensitivity as sensitivity_wording
from relmilp.output.labels import dispensable_headers, figure_columns
from relmilp.output.question_lines import question_lines
from relmilp.output.screen import Screen
from relmilp.output.text import HOW_TO_SEE_ALL, bullets, page

FRONTIER_CUT_SHORT = "The time limit ended the search, so points are missing."
_FEW_STAGES = 20


def _design_text(design: Mapping[str, Mapping[str, int] | int]) -> str:
    def stage_text(stage: str, content: Mapping[str, int] | int) -> str:
        if isinstance(content, int):
            return str(content)
        return (
            str(content[stage]) if list(content) == [stage] else "+".join(f"{n}x{part}" for part, n in content.items())
        )

    return ", ".join(stage_text(stage, content) for stage, content in design.items())


def ranking_text(problem: Problem, results: Sequence[Result], deadline: Deadline, screen: Screen) -> str:
    """With many stages, each design is shown as its changes from the best."""
    system = data_of(problem).system
    best = results[0].design
    summary = summary_of(results[0])
    is_plain = not summary.has_alternatives
    summed = summary.summed
    values = [result.value or 0.0 for result in results]
    shortfalls = [result.shortfall or 0.0 for result in results]
    figures = list(zip(*figure_columns(system.measure, system.parts.batches, values, shortfalls), strict=True))
    table = [["Rank", "Status", *figures[0], *summed, "Design"]]
    changed = set()
    for place, result in enumerate(while_in_time(results, deadline), 1):
        design = result.design
        use = result.use
        changes = [stage for stage in best if design[stage] != best[stage]]
        changed.update(changes)
        if len(best) <= _FEW_STAGES:
            text = _design_text({s: sum(parts.values()) if is_plain else parts for s, parts in design.items()})
        else:
            text = ", ".join(f"{s}: {_design_text({s: design[s]})}" for s in changes) or "as in the last column below"
        totals = (amount(use[name], system.resources[name].unit) for name in summed)
        table.append([str(place), result.status, *figures[place], *totals, text])
    stages = list(best)
    remarks = []
    if screen.is_too_long(len(stages)):
        stages = [stage for stage in best if stage in changed][: screen.rows] or stages[: screen.rows]
        remarks.append(f"These are {len(stages)} of the {len(best):,} stages. {HOW_TO_SEE_ALL}")
    bounds = [["Stage", "Lower bound", "Upper bound", "In the best"]]
    for stage in stages:
        low, high = results[0].bounds[stage]
        bounds.append([stage, str(low), "none" if high is None else str(high), _design_text({stage: best[stage]})])
    misses = [f"Each misses {goal} by {excess:.6g}." for goal, excess in results[0].violations.items()]
    unasked = [name for name in summed if name not in data_of(problem).question.resources]
    return page(
        problem.name,
        [*misses, *results[0].notes],
        results[0].warnings,
        screen.aligned(question_lines(summary.question), header=False),
        screen.aligned(table, optional=[*unasked, *dispensable_headers(system.measure)]),
        [*screen.aligned(bounds), *remarks],
    )


def frontier_text(problem: Problem, frontier: Frontier, screen: Screen) -> str:
    question = screen.aligned(question_lines(data_of(problem).facts), header=False)
    if not (count := len(frontier.designs)):
        verdict = "No design meets the limits." if frontier.finished else "The time limit left no point to show."
        return page(problem.name, [], problem.warnings, question, [verdict])
    stages = list(frontier.designs[0])
    shown = np.arange(count)
    remarks = []
    if screen.rows and screen.is_too_long(count):
        shown = np.linspace(0, count - 1, screen.rows).round().astype(int)
        remarks.append(f"These are {len(shown)} of the {count:,} points, evenly spread. {HOW_TO_SEE_ALL}")
    columns = [
        [name, *(amount(total, frontier.units[name]) for total in totals[shown].tolist())]
        for name, totals in frontier.totals.items()
    ]
    measure = frontier.measure
    losses = frontier.losses[shown]
    columns += figure_columns(
        measure, frontier.batches, measure.value(losses).tolist(), measure.shortfall(losses).tolist()
    )
    if (priced := frontier.priced_totals) is not None:
        columns.append(["Total", *in_one_notation(priced[shown].tolist(), frontier.units[frontier.objective.name], 6)])
    if frontier.proved is not None and not frontier.proved.all():
        columns.append(["Proved", *np.where(frontier.proved[shown], "yes", "no").tolist()])
    if len(stages) <= _FEW_STAGES:
        columns.append(["Design", *(_design_text(frontier.designs[index]) for index in shown)])
        remarks.append(f"A design lists the units of: {', '.join(stages)}.")
    else:
        remarks.append("--output and --json have each point's design.")
    table = screen.aligned(list(zip(*columns, strict=True)), optional=dispensable_headers(measure))
    notes = texts(item for item in problem.diagnostics if item.code != "goal-implied")
    return page(problem.name, [*remarks, *frontier_remarks(frontier), *notes], problem.warnings, question, table)


def frontier_remarks(frontier: Frontier) -> list[str]:
    remarks = [] if frontier.finished else [FRONTIER_CUT_SHORT]
    if frontier.sampled and frontier.priced_totals is not None:
        remarks.append("The least total may lie between these points. solve finds it.")
    if end := frontier.up_to:
        remarks.insert(0, f"The curve stops at {frontier.measure.noun} {end:.12g} (--up-to), or where it levels off.")
    return remarks


def sensitivity_text(problem: Problem, study: Sensitivity, screen: Screen) -> str:
    return page(
        problem.name,
        [*study.notes, *problem.notes],
        problem.warnings,
        screen.aligned(question_lines(data_of(problem).facts), header=False),
        [
            *screen.aligned(sensitivity_wording.table(study, {}), optional=["Still fits"]),
            sensitivity_wording.table_key(study),
        ],
        bullets(sensitivity_wording.sentences(study, {})),
    )


def backtest_text(problem: Problem, backtest: Backtest, warnings: list[str], screen: Screen) -> str:
    units = {name: resource.unit for name, resource in data_of(problem).system.resources.items()}
    return page(
        problem.name,
        texts(backtest.diagnostics),
        warnings,
        screen.aligned(backtest_wording.setting(backtest), header=False),
        screen.aligned(backtest_wording.table(backtest, units)),
    )


def cut_sets_text(problem: Problem, result: Result, cut_sets: list[CutSet], screen: Screen) -> str:
    summary = summary_of(result)
    probabilities = chances([cut.probability for cut in cut_sets])
    rows = [
        [chance, str(cut.order), ", ".join(cut.stages)] for cut, chance in zip(cut_sets, probabilities, strict=True)
    ]
    extra = listing(row.stage for row in summary.stages if row.spares)
    design = ("Design", f"with extra units of {extra}" if extra else "with no extra units")
    return page(
        problem.name,
        wording.other_notes(summary),
        summary.warnings,
        screen.aligned([design, *wording.headline(summary)], header=False),
        screen.aligned([["Probability", "Order", "Stages"], *rows]) if rows else ["This design cannot fail."],
    )
