"""Rankings, frontiers, sensitivity studies, backtests, cut sets and cross-checks as text."""

from collections.abc import Iterable, Mapping
from itertools import chain

import numpy as np

from relmilp.analysis.backtest import Backtest
from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.cross_check import RouteReport, agreement
from relmilp.analysis.cut_sets import CutSet
from relmilp.analysis.formulations import FormulationRow
from relmilp.analysis.frontier import Frontier
from relmilp.analysis.result_fields import ResultFields, conclusion_of
from relmilp.analysis.sensitivity import Sensitivity
from relmilp.common.diagnostics import texts
from relmilp.common.errors import listing
from relmilp.common.formatting import amount, chances, in_one_notation
from relmilp.output.backtest import backtest_setting, backtest_table
from relmilp.output.headline import headline, other_notes
from relmilp.output.labels import dispensable_headers, figure_columns
from relmilp.output.question_lines import question_lines
from relmilp.output.screen import Screen
from relmilp.output.sensitivity import sensitivity_key, sensitivity_sentences, sensitivity_table
from relmilp.output.text import HOW_TO_SEE_ALL, bullets, page
from relmilp.reading.problem_data import ProblemData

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


def ranking_text(results: Iterable[ResultFields], screen: Screen) -> str:
    """A ranking as text: a row for each design, and each stage's bounds. Long designs show only how they differ."""
    results = iter(results)
    first = next(results)
    conclusion = conclusion_of(first)
    system = conclusion.problem.system
    best = conclusion.units_by_name
    summed = first.summed
    rows = []
    verified = []
    changed = set()
    for result in chain([first], results):
        design = conclusion_of(result).units_by_name
        changes = [stage for stage in best if design[stage] != best[stage]]
        changed.update(changes)
        if len(best) > _FEW_STAGES:
            text = ", ".join(f"{stage}: {_design_text({stage: design[stage]})}" for stage in changes)
        elif first.has_alternatives:
            text = _design_text(design)
        else:
            text = _design_text({stage: sum(parts.values()) for stage, parts in design.items()})
        use = result.use
        totals = [amount(use[name], system.resources[name].unit) for name in summed]
        rows.append((result.status, [*totals, text or "as in the last column below"]))
        verified.append(conclusion_of(result).placed)

    values = [system.measure.value(design.loss) for design in verified]
    shortfalls = [design.shortfall for design in verified]
    headers, *figures = zip(*figure_columns(system.measure, system.parts.batches, values, shortfalls), strict=True)
    table = [["Rank", "Status", *headers, *summed, "Design"]]
    table += [[str(place + 1), status, *figures[place], *cells] for place, (status, cells) in enumerate(rows)]
    misses = [f"Each misses {goal} by {excess:.6g}." for goal, excess in first.violations.items()]
    unasked = [name for name in summed if name not in conclusion.problem.question.resources]
    return page(
        first.name,
        [*misses, *first.notes],
        first.warnings,
        screen.aligned(question_lines(first.question), header=False),
        screen.aligned(table, optional=[*unasked, *dispensable_headers(system.measure)]),
        _bound_lines(conclusion, changed, screen),
    )


def _bound_lines(first: Conclusion, changed: set[str], screen: Screen) -> list[str]:
    """The table of each stage's least and most units. If it is too long, it keeps the stages that `changed`."""
    best = first.units_by_name
    stages = list(best)
    remarks = []
    if screen.is_too_long(len(stages)):
        stages = [stage for stage in best if stage in changed][: screen.rows] or stages[: screen.rows]
        remarks.append(f"These are {len(stages)} of the {len(best):,} stages. {HOW_TO_SEE_ALL}")
    table = [["Stage", "Lower bound", "Upper bound", "In the best"]]
    for stage in stages:
        low, high = first.bounds[stage]
        table.append([stage, str(low), "none" if high is None else str(high), _design_text({stage: best[stage]})])
    return [*screen.aligned(table), *remarks]


def frontier_text(problem: ProblemData, frontier: Frontier, screen: Screen) -> str:
    """A frontier as text, with a row for each design. A terminal gets only some, evenly spread."""
    question = screen.aligned(question_lines(problem.facts), header=False)
    count = len(frontier.designs)
    if not count:
        verdict = "No design meets the limits." if frontier.finished else "The time limit left no point to show."
        return page(problem.name, [], texts(problem.diagnostics, "warning"), question, [verdict])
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
    totals = frontier.totals_with_penalty
    if totals is not None:
        columns.append(["Total", *in_one_notation(totals[shown].tolist(), frontier.units[frontier.objective.name], 6)])
    if frontier.proved is not None and not frontier.proved.all():
        columns.append(["Proved", *np.where(frontier.proved[shown], "yes", "no").tolist()])
    if len(stages) <= _FEW_STAGES:
        columns.append(["Design", *(_design_text(frontier.designs[index]) for index in shown)])
        remarks.append(f"A design lists the units of: {', '.join(stages)}.")
    else:
        remarks.append("--output and --json have each point's design.")
    table = screen.aligned(list(zip(*columns, strict=True)), optional=dispensable_headers(measure))
    notes = texts(item for item in problem.diagnostics if item.code != "goal-implied")
    return page(
        problem.name,
        [*remarks, *frontier_remarks(frontier), *notes],
        texts(problem.diagnostics, "warning"),
        question,
        table,
    )


def frontier_remarks(frontier: Frontier) -> list[str]:
    """The notes on where a frontier stops, and on any points that it lacks."""
    remarks = [] if frontier.finished else [FRONTIER_CUT_SHORT]
    if frontier.sampled and frontier.totals_with_penalty is not None:
        remarks.append("The least total may lie between these points. Run solve to find it.")
    if frontier.supported is not None:
        supported = f"{frontier.measure.noun} than {frontier.measure.rounded(frontier.supported)}"
        remarks.append(f"The history supports no better {supported}. The points beyond that are not assured.")
    if end := frontier.up_to:
        remarks.insert(0, f"The curve stops at {frontier.measure.noun} {end:.12g} (--up-to), or where it levels off.")
    return remarks


def sensitivity_text(problem: ProblemData, study: Sensitivity, screen: Screen) -> str:
    """A sensitivity study as text: its table, and a sentence for each change."""
    return page(
        problem.name,
        [*study.notes, *texts(problem.diagnostics)],
        texts(problem.diagnostics, "warning"),
        screen.aligned(question_lines(problem.facts), header=False),
        [
            *screen.aligned(sensitivity_table(study, {}), optional=["Still fits"]),
            sensitivity_key(study),
        ],
        bullets(sensitivity_sentences(study, {})),
    )


def backtest_text(problem: ProblemData, backtest: Backtest, warnings: list[str], screen: Screen) -> str:
    """A backtest as text: its periods, and what each design promised and achieved."""
    units = {name: resource.unit for name, resource in problem.system.resources.items()}
    return page(
        problem.name,
        texts(backtest.diagnostics),
        warnings,
        screen.aligned(backtest_setting(backtest), header=False),
        screen.aligned(backtest_table(backtest, units)),
    )


def cut_sets_text(result: ResultFields, cut_sets: list[CutSet], screen: Screen) -> str:
    """A design's likeliest minimal cut sets as text, under its headline."""
    probabilities = chances([cut.probability for cut in cut_sets])
    rows = [
        [chance, str(cut.order), ", ".join(cut.stages)] for cut, chance in zip(cut_sets, probabilities, strict=True)
    ]
    extra = listing(row.stage for row in conclusion_of(result).stage_rows if row.spares)
    design = ("Design", f"with extra units of {extra}" if extra else "with no extra units")
    return page(
        result.name,
        other_notes(result),
        result.warnings,
        screen.aligned([design, *headline(result)], header=False),
        screen.aligned([["Probability", "Order", "Stages"], *rows]) if rows else ["This design cannot fail."],
    )


def cross_check_text(name: str, objective: str, reports: list[RouteReport], warnings: list[str], screen: Screen) -> str:
    """A cross-check as text: a row for each route, and whether they agree."""
    table = [["Route", "Binaries", "Rows", "Seconds", "Status", objective.capitalize(), "Verdict"]]
    for report in reports:
        sizes = [f"{size:,}" if size else "-" for size in (report["binaries"], report["rows"])]
        value = "-" if report["objective"] is None else f"{report['objective']:.10g}"
        seconds = f"{report['seconds']:.2f}"
        table.append([report["route"], *sizes, seconds, report["status"] or "-", value, report["verdict"]])
    agreeing = sum(report["verdict"] == "agrees" for report in reports)
    verdict = {
        True: f"All {agreeing} routes that finished agree.",
        False: "The routes DO NOT agree. Trust the best design, which is verified, and no claim that beats it.",
        None: "Too few routes finished to compare. Raise the time limit.",
    }[agreement(reports)]
    notes = bullets(list(dict.fromkeys(report["note"] for report in reports if report["note"])))
    return page(name, [], warnings, screen.aligned(table, optional=("Rows", "Binaries", "Seconds")), [*notes, verdict])


def formulations_text(problem: ProblemData, rows: list[FormulationRow], screen: Screen) -> str:
    """A comparison of the formulations as text, with a row for each."""
    table = [["Formulation", "Binaries", "Rows", "LP bound", "Objective", "Status", "Seconds"]]
    for row in rows:
        figures = ("-" if figure is None else f"{figure:.8g}" for figure in (row.lp_bound, row.objective))
        table.append(
            [row.formulation, f"{row.binaries:,}", f"{row.rows:,}", *figures, row.status, f"{row.seconds:.3f}"]
        )
    return page(problem.name, [], texts(problem.diagnostics, "warning"), screen.aligned(table))
