"""What a result takes for granted, for the report."""

from collections import Counter

from relmilp.common.figures import amount, counted
from relmilp.model.structure.written import TopGate
from relmilp.reading.problem import ProblemData


def assumptions_of(problem: ProblemData) -> list[str]:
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
        supply = (
            f'is supplied by "{site.supplied_by}" in {amount(site.ship_time_hours)} h'
            if site.supplied_by
            else "is the top"
        )
        rates = f", at {site.rate_factor:g} times the rates" * (site.rate_factor != 1)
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
