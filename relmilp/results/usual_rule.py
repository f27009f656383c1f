"""In words, what the optimum saves against equal confidence for each part."""

import math

from relmilp.clock import Clock
from relmilp.engine.comparison import traded_by_default
from relmilp.engine.equal_confidence import by_equal_confidence, equal_share
from relmilp.errors import InputError
from relmilp.figures import amount, counted
from relmilp.results.result import Result, problem_of, verified_design
from relmilp.results.wording import Labels


def against_the_usual_rule(result: Result, labels: Labels, clock: Clock) -> str:
    """Empty where the rule has no meaning: in a network, for one stage, or with nothing to save."""
    problem = problem_of(result)
    system, question, traded = problem.system, problem.question, traded_by_default(problem, with_implied=True)[:1]
    if result.status != "optimal" or not traded or system.structure.networks or system.parts.stage_count < 2:
        return ""
    best, name = verified_design(result), traded[0]
    has_a_target = not question.objectives[0].is_hazard and math.isfinite(question.max_hazard)
    hazard = question.max_hazard if has_a_target else best.hazard
    if not hazard:
        return ""
    measure, stages = system.measure, counted(system.parts.stage_count, "stage")
    rule = (
        f"The usual rule gives each of the {stages} the same {measure.noun if measure.is_long_run else 'confidence'}, "
        f"{measure.in_full(equal_share(system.parts, hazard))}, to reach {measure.in_brief(hazard)}."
    )
    try:
        found = by_equal_confidence(system, question, name, hazard, clock)
    except InputError as error:
        return f"{rule} It has no answer here. {error}"
    if not found.proved or found.best is None:
        reason = "No design within the bounds and limits does so" if found.proved else "There was no time to apply it"
        return f"{rule} {reason}."
    theirs, ours, unit = found.best.total(name), best.total(name), system.resources[name].unit
    gives = measure.in_brief(found.best.hazard)
    needs = f"Its total {labels.get(name, name)} is {amount(float(theirs), unit)}; in whole units it gives {gives}."
    if theirs <= ours:
        return f"{rule} {needs} The optimum uses no less."
    return f"{rule} {needs} The optimum saves {amount(float(theirs - ours), unit)}, or {(theirs - ours) / theirs:.1%}."
