"""In words, what the optimum saves against equal apportionment: the same target for every stage."""

import math

from relmilp.analysis.comparison import traded_by_default
from relmilp.analysis.conclusion import Result, problem_of, verified_design
from relmilp.analysis.equal_apportionment import by_equal_apportionment
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.errors import InputError
from relmilp.common.figures import amount, counted
from relmilp.model.stages.annual_cost import annual_cost_of
from relmilp.output.headline import Labels


def against_equal_apportionment(result: Result, labels: Labels, deadline: Deadline) -> str:
    """Empty where the rule has no meaning: in a network, for one stage, with sites' targets or nothing to save."""
    problem = problem_of(result)
    system = problem.system
    question = problem.question
    traded = traded_by_default(problem, with_implied=True)[:1]
    if result.status != "optimal" or not traded or system.structure.networks or system.parts.stage_count < 2:
        return ""
    if system.parts.has_site_targets:
        return ""
    best = verified_design(result)
    name = traded[0]
    # Where failure has a price, the optimum may go well past its target.
    is_priced = question.objectives[0].is_priced or annual_cost_of(system) is not None
    has_a_target = not question.objectives[0].is_loss and not is_priced and math.isfinite(question.max_loss)
    loss = question.max_loss if has_a_target else best.loss
    if not loss:
        return ""
    measure = system.measure
    stages = counted(system.parts.stage_count, "stage")
    noun = measure.level_noun
    rule = f"The usual rule, equal apportionment, sets each of the {stages} the same target for its {noun}."
    try:
        found = by_equal_apportionment(system, question, name, loss, deadline)
    except InputError as error:
        return f"{rule} It has no answer here. {error}"
    except OutOfTimeError:
        return f"{rule} There was no time to apply it."
    if found is None:
        return f"{rule} No such design within the bounds and limits reaches {measure.in_brief(loss, digits=5)}."
    theirs = found.design.total(name)
    ours = best.total(name)
    unit = system.resources[name].unit
    needs = (
        f"The cheapest such design that reaches {measure.in_brief(loss, digits=5)} "
        f"sets it at {measure.in_full(found.level)}, and gives {measure.in_brief(found.design.loss)}. "
        f"Its total {labels.get(name, name)} is {amount(float(theirs), unit)}."
    )
    if theirs <= ours:
        return f"{rule} {needs} The optimum uses no less."
    return f"{rule} {needs} The optimum saves {amount(float(theirs - ours), unit)}, or {(theirs - ours) / theirs:.1%}."
