"""A sensitivity study as a list of designs, as a table and in sentences."""

import math

from relmilp.analysis.result_fields import OBJECTIVE, ResultFields
from relmilp.analysis.sensitivity import AS_GIVEN, PENALTY, RATES, STAGE_TARGETS, Case, Sensitivity
from relmilp.analysis.stage_rows import named_design
from relmilp.common.formatting import amount, chances, in_one_notation, reliabilities
from relmilp.model.verification import Verified
from relmilp.output.design_lists import ListedDesign
from relmilp.output.labels import Labels, capitalised, figure_keys, with_unit
from relmilp.reading.problem_data import ProblemData


def sensitivity_key(study: Sensitivity) -> str:
    """The line that explains the columns of `sensitivity_table`."""
    noun = study.cases[0].problem.system.measure.noun
    others = " The other columns are the best design found after the change." if study.has_optima else ""
    return f"This design: its {noun} after the change.{others}"


def _best(case: Case) -> Verified | None:
    return case.optimum.placed if case.optimum and case.optimum.best else None


def _resources(study: Sensitivity) -> list[str]:
    return study.cases[0].problem.question.resources


def _title(case: Case, labels: Labels) -> str:
    change = case.change
    if change is None:
        return AS_GIVEN
    if change.is_limit:
        return f"{labels.get(change.subject, change.subject)} limit {change.factor - 1:+.0%}"
    scaled = "halved" if change.factor < 1 else "doubled"
    return (
        f"{change.subject} {scaled}"
        if change.subject in (RATES, PENALTY)
        else f"shortfall of {change.subject} {scaled}"
    )


def sensitivity_rows(study: Sensitivity) -> list[ListedDesign]:
    """The study's cases as rows, for a DataFrame, JSON or a spreadsheet."""
    return [_listed(study, case) for case in study.cases]


def _listed(study: Sensitivity, case: Case) -> ListedDesign:
    best = _best(case)
    measure = case.problem.system.measure
    assert case.optimum is not None, "only a report's study can lack an optimum"
    optimum = ResultFields(case.optimum)
    value_key, shortfall_key = figure_keys(measure, _resources(study))
    figures: dict[str, float | str | None] = {
        "change": _title(case, {}),
        f"design_{value_key}": measure.value(case.design.loss) if case.design else None,
        f"design_{shortfall_key}": case.design.shortfall if case.design else None,
        "design_fits": case.design_fits,
        "status": optimum.status,
        value_key: optimum.value,
        shortfall_key: optimum.shortfall,
        **{name: optimum.use.get(name) for name in _resources(study)},
        **({OBJECTIVE: optimum.objective} if case.problem.question.objectives[0].has_penalty else {}),
    }
    design = named_design(case.problem.system.parts, best.design) if best else None
    return ListedDesign(figures, design, {"in_words": _sentence(case, study.cases[0], {})})


def sensitivity_table(study: Sensitivity, labels: Labels) -> list[list[str]]:
    """The study as a table: each change, how the design fares under it, and the new optimum."""
    measure = study.cases[0].problem.system.measure

    def column(designs: list[Verified | None]) -> list[str]:
        if not measure.is_a_share:
            return chances([design.shortfall if design else None for design in designs])
        return reliabilities([(measure.value(design.loss), design.shortfall) if design else None for design in designs])

    cases = study.cases
    resources = study.cases[0].problem.system.resources
    columns = [
        ["Change", *(_title(case, labels) for case in cases)],
        ["This design", *column([case.design for case in cases])],
        ["Still fits", *({True: "yes", False: "no", None: "-"}[case.design_fits] for case in cases)],
    ]
    optima = [ResultFields(case.optimum) for case in cases if case.optimum]
    if optima:
        columns.append(["Status", *(optimum.status for optimum in optima)])
        label = measure.label(cases[0].problem.system.parts.batches)
        columns.append([capitalised(label), *column([_best(case) for case in cases])])
        for name in _resources(study):
            totals = [optimum.use.get(name) for optimum in optima]
            unit = resources[name].unit
            columns.append([with_unit(labels.get(name, name), unit), *in_one_notation(totals, unit, digits=6)])
        objective = cases[0].problem.question.objectives[0]
        if objective.has_penalty:
            totals = [optimum.objective for optimum in optima]
            columns.append(["Total", *in_one_notation(totals, resources[objective.name].unit, digits=6)])
    return [list(row) for row in zip(*columns, strict=True)]


def sensitivity_sentences(study: Sensitivity, labels: Labels, with_first: bool = False) -> list[str]:
    """A sentence for each change. The problem as given gets one only `with_first`."""
    return [_sentence(case, study.cases[0], labels) for case in study.cases[0 if with_first else 1 :]]


def _sentence(case: Case, given: Case, labels: Labels) -> str:
    outcome = _outcome(case, given.problem, None if case is given else _best(given), labels)
    change = case.change
    if change is None:
        return f"As given, {outcome}."
    if change.is_limit:
        name = labels.get(change.subject, change.subject)
        limit = case.problem.question.limits[change.subject]
        unit = case.problem.system.resources[change.subject].unit
        bounds = " to ".join(amount(float(bound), unit) for _, bound in reversed(limit.sides))
        if limit.low is not None:
            return f"With the limit on {name} 10% {'lower' if change.factor < 1 else 'higher'} ({bounds}), {outcome}."
        return f"With 10% {'less' if change.factor < 1 else 'more'} {name} ({bounds}), {outcome}."
    if change.subject == RATES:
        condition = f"If the rates are {'half' if change.factor < 1 else 'twice'} as high"
        fares = f"this design gives {_in_brief(case.design)}, and " if case.design and case.optimum else ""
        return f"{condition}, {fares}{outcome}."
    if change.subject == PENALTY:
        return f"If failure costs {'half' if change.factor < 1 else 'twice'} as much, {outcome}."
    if change.subject == STAGE_TARGETS:
        return f"If each stage may fall {'half' if change.factor < 1 else 'twice'} as far short, {outcome}."
    loss = case.problem.question.max_loss
    target = f"a target of {case.problem.system.measure.in_brief(loss, digits=5)}"
    return f"With {target if math.isfinite(loss) else 'no target'}, {outcome}."


def _in_brief(design: Verified) -> str:
    return design.measure.in_brief(design.loss)


def _outcome(case: Case, given: ProblemData, before: Verified | None, labels: Labels) -> str:
    if case.optimum is None:
        return f"this design gives {_in_brief(case.design)}" if case.design else "there is no design"
    status = case.optimum.status
    objective = case.problem.question.objectives[0]
    best = _best(case)
    if best is None:
        return "no design meets the limits and targets" if status == "infeasible" else "no design was found in time"
    who = {"optimal": "the optimum", "compromise": "the best compromise"}.get(status, "the best design found")
    if objective.is_loss:
        gives = f"{who} gives {_in_brief(best)}"
        if before is None:
            return gives
        return f"{gives}, as before" if best.loss == before.loss else f"{gives}, in place of {_in_brief(before)}"
    name = objective.name
    total = float(best.value(objective))
    unit = case.problem.system.resources[name].unit
    needs = f"{who}'s total {labels.get(name, name)} is {amount(float(best.total(name)), unit)}"
    if objective.has_penalty:
        needs += f"; with failure, {amount(total, unit)}"
    old = float(before.value(given.question.objectives[0])) if before else 0
    if old <= 0:
        return needs
    share = total / old - 1
    if not share:
        return f"{needs}, as before"
    return f"{needs}, {abs(share):.{1 if abs(share) < 0.1 else 0}%} {'more' if share > 0 else 'less'}"
