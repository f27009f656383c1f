"""The report's appendix: the question, the assumptions, the proof, the sensitivity, and each part's figures."""

import platform
from collections import Counter
from importlib.metadata import version
from typing import Any

from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.decision.briefing import Briefing, UsualRule
from relmilp.analysis.result_fields import ResultFields
from relmilp.common.formatting import amount, counted
from relmilp.model.structure.written import TopGate
from relmilp.output.headline import goal_sentence, headline, resource_table
from relmilp.output.labels import Labels, labels_of
from relmilp.output.question_lines import question_lines
from relmilp.output.report.columns import MOST_ROWS, clipped
from relmilp.output.report.parts_table import fit_for_print, parts_columns, parts_key
from relmilp.output.report.pictures import risks_picture, total_picture
from relmilp.output.report.structure_picture import structure_pictures
from relmilp.output.sensitivity import sensitivity_key, sensitivity_sentences, sensitivity_table
from relmilp.output.sites import site_table
from relmilp.output.stage_columns import stage_key, stage_table
from relmilp.reading.problem_data import ProblemData
from relmilp.version import __version__

_AS_IN_THE_PLAN = " As in the plan, costs and limits count only what is bought beyond today's stock."


def appendix(briefing: Briefing, result: ResultFields) -> dict[str, Any]:
    """The texts, tables and pictures that `appendix.html` is filled with, by their names there."""
    conclusion = briefing.conclusion
    problem = conclusion.problem
    labels = labels_of(problem)
    has_a_design = conclusion.best is not None
    written = problem.written_structure if has_a_design else None
    lines = parts_columns(result) if has_a_design else []
    libraries = [f"{name} {version(name)}" for name in ("highspy", "numpy", "scipy", "pyomo", "pulp")]
    return {
        "goal": goal_sentence(result, labels),
        "question": question_lines(result.question),
        "assumptions": _assumptions(problem),
        "answer": headline(result, labels),
        "saving": _saving(briefing.usual_rule, conclusion, labels) if briefing.usual_rule else "",
        "resources": resource_table(result, labels),
        "total": total_picture(briefing.decision, briefing.curve, result),
        "sites": site_table(result),
        "structure": structure_pictures(written, problem.system.parts.names, conclusion.stage_rows)
        if written
        else None,
        **_sensitivity(briefing),
        "risks": risks_picture(result),
        "stage_count": len(conclusion.stage_rows),
        "most_rows": MOST_ROWS,
        "lines": lines,
        "lines_key": parts_key(problem),
        "fit": fit_for_print(lines),
        "risk_table": _risk_table(conclusion) if has_a_design else [],
        "risk_key": stage_key(conclusion),
        "inputs": [source.name for source in problem.inputs],
        "columns": _readings_table(problem),
        "versions": [f"relmilp {__version__}", f"Python {platform.python_version()}", *libraries],
    }


def _risk_table(conclusion: Conclusion) -> list[list[str]]:
    rows = conclusion.stage_rows
    stages = list(range(len(rows)))
    if len(stages) > MOST_ROWS:
        stages = sorted(stages, key=lambda stage: -rows[stage].risk_share)[:MOST_ROWS]
    return [[clipped(cell) for cell in row] for row in stage_table(conclusion, stages)]


def _readings_table(problem: ProblemData) -> list[list[str]]:
    """The table of what each column was read as. A hidden column is listed only if it was read."""
    hidden = {column.header for column in problem.table.columns if column.cells.is_hidden}
    table = [["Header", "Read as", "Unit"]]
    for reading in problem.columns:
        if reading.column or reading.header not in hidden:
            table.append([reading.header or "(no header)", reading.column or "not used", reading.unit or ""])
    return table


def _sensitivity(briefing: Briefing) -> dict[str, Any]:
    study = briefing.sensitivity
    if study is None:
        words = ["It is not worked out, since other designs would ignore your additions to the model."]
        return {"sensitivity": [], "sensitivity_key": "", "sensitivity_words": words}
    labels = labels_of(briefing.decision.problem)
    sentences = sensitivity_sentences(study, labels, with_first=briefing.conclusion is not study.cases[0].optimum)
    key = sensitivity_key(study)
    return {
        "sensitivity": sensitivity_table(study, labels) if len(study.cases) > 1 else [],
        "sensitivity_key": key + _AS_IN_THE_PLAN if briefing.conclusion.plan else key,
        "sensitivity_words": [*sentences, *study.notes],
    }


def _saving(rule: UsualRule, optimum: Conclusion, labels: Labels) -> str:
    """A paragraph on what the optimum saves against equal apportionment."""
    system = optimum.problem.system
    measure = system.measure
    stages = counted(system.parts.stage_count, "stage")
    opening = (
        f"The usual rule, equal apportionment, sets each of the {stages} the same target for its {measure.level_noun}."
    )
    goal = measure.in_brief(rule.loss, digits=5)
    if rule.failure:
        return f"{opening} {rule.failure}"
    if rule.best is None:
        return f"{opening} No such design within the bounds and limits reaches {goal}."
    name = rule.resource
    unit = system.resources[name].unit
    total = rule.best.design.total(name)
    saving = total - optimum.placed.total(name)
    needs = (
        f"The cheapest such design that reaches {goal} "
        f"sets it at {measure.in_full(rule.best.level)}, and gives {measure.in_brief(rule.best.design.loss)}. "
        f"Its total {labels.get(name, name)} is {amount(float(total), unit)}."
    )
    if saving <= 0:
        return f"{opening} {needs} The optimum uses no less."
    return f"{opening} {needs} The optimum saves {amount(float(saving), unit)}, or {saving / total:.1%}."


def _assumptions(problem: ProblemData) -> list[str]:
    """What the result takes for granted, in sentences."""
    parts = problem.system.parts
    keys = problem.keys
    where = ", where a row has none of its own" if problem.facts.own_missions else ""
    mission = problem.facts.mission_hours
    lines = [f"The mission lasts {amount(mission)} h{where}."] if mission else []
    lines.append(_about_the_structure(problem))
    if parts.measure.is_long_run:
        lines.append("Stages fail and are restored independently of each other. Every figure is a long-run average.")
    else:
        lines.append("Stages fail independently of each other, and nothing is repaired or resupplied.")
    if len(parts) < problem.table.size:
        lines.append("The rows of a pool draw on one stock, and count as one row here.")
    for site in problem.facts.sites:
        supply = "is the top"
        if site.supplied_by:
            supply = f'is supplied by "{site.supplied_by}" in {amount(site.ship_time_hours)} h'
        rates = f", at {site.rate_factor:g} times the rates" if site.rate_factor != 1 else ""
        lines.append(f'Site "{site.site}" {supply}, and runs {counted(site.fleet, "system")}{rates}.')
    if parts.fleet > 1 and not parts.sites:
        lines.append("Any system can draw on the stock of a spares row at once. Every other row is built for each.")
    if problem.history:
        lines.append(f"Demand goes on as in the history of {problem.history.span()}, with no trend and no season.")
    counts: Counter[str] = Counter()
    for index, model in enumerate(parts.models):
        for text, rows in model.assumptions(parts).items():
            counts[text] += int((rows & (parts.model_of_row == index)).sum())
    lines += [f"{count:,} of {len(parts):,} rows {text}." for text, count in counts.items() if count]
    if keys.annual_cost:
        costs = ", ".join(f"{entry} = {value}" for entry, value in keys.annual_cost.items())
        lines.append(f"The annual cost has {costs}. It counts all the stock, owned or not, and leaves out purchases.")
    if keys.defaults:
        lines.append(f"Defaults: {', '.join(f'{key} = {value}' for key, value in keys.defaults.items())}.")
    lines += [
        f"{name} = {formula}, summed over the stages."
        for name, formula in keys.resources.items()
        if isinstance(formula, str)
    ]
    lines += [
        f"Constraint {name.removeprefix('constraint ')}: {given['formula']}" for name, given in keys.constraints.items()
    ]
    if problem.priorities:
        lines.append(f"Goals, most important first: {', '.join(map(problem.question.name_of, problem.priorities))}.")
    return lines


def _about_the_structure(problem: ProblemData) -> str:
    written = problem.written_structure
    if written is None:
        return "The system needs every stage."
    if isinstance(written.form, TopGate):
        gates = counted(len(written.tree.gates_under(written.form.name)), "gate")
        return f'The system fails if the top event "{written.form.name}" happens, in a fault tree of {gates}.'
    return f"The structure is given by its {written.key}: {str((problem.keys.structure or {})[written.key])[:1500]}"
