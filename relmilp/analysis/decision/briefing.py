"""Briefing: the results of all the searches behind a report, which share one time limit."""

import math
from dataclasses import dataclass

from relmilp.analysis.comparison import traded_by_default
from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.decision.curve import Curve, curve_of
from relmilp.analysis.decision.proposal import Decision, decision_of
from relmilp.analysis.decision.surplus import Surplus, has_stock_to_judge, surplus_of
from relmilp.analysis.equal_apportionment import EqualApportionment, by_equal_apportionment
from relmilp.analysis.sensitivity import Sensitivity, study_sensitivity
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.errors import InputError
from relmilp.model.annual_cost import annual_cost_of

_CURVE_SECONDS = 60
_SURPLUS_SECONDS = 20
_SENSITIVITY_SECONDS = 40
_APPORTIONMENT_SECONDS = 10
_SECONDS_TO_WRITE = 1.0


@dataclass(frozen=True)
class UsualRule:
    """Equal apportionment, applied to the optimum's question: the least of `resource` that keeps within `loss`."""

    resource: str
    loss: float
    #: None if no such design exists, or if the search failed.
    best: EqualApportionment | None
    #: Why the search failed, as a sentence. Empty if it did not.
    failure: str = ""


@dataclass(frozen=True)
class Briefing:
    """All that a report shows. An analysis that does not apply to the result is None."""

    conclusion: Conclusion
    decision: Decision
    curve: Curve
    surplus: Surplus | None
    sensitivity: Sensitivity | None
    usual_rule: UsualRule | None


def briefing_on(conclusion: Conclusion, deadline: Deadline) -> Briefing:
    """Run the searches for a report. Those for the first page come first, and one that gets no time says so."""
    decision = decision_of(conclusion)
    deadline = deadline.later(-_SECONDS_TO_WRITE)
    curve = curve_of(decision, deadline.share(0.5).at_most(_CURVE_SECONDS))
    if decision.is_extended:
        return Briefing(conclusion, decision, curve, None, None, None)
    surplus = None
    if has_stock_to_judge(decision):
        surplus = surplus_of(decision, deadline.share(0.4).at_most(_SURPLUS_SECONDS))
    sensitivity = study_sensitivity(decision.problem, conclusion, deadline.share(0.8).at_most(_SENSITIVITY_SECONDS))
    usual_rule = _usual_rule(conclusion, deadline.at_most(_APPORTIONMENT_SECONDS))
    return Briefing(conclusion, decision, curve, surplus, sensitivity, usual_rule)


def _usual_rule(optimum: Conclusion, deadline: Deadline) -> UsualRule | None:
    """Apply equal apportionment, or return None unless this is the optimum of a series with a resource to save."""
    system = optimum.problem.system
    question = optimum.problem.question
    traded = traded_by_default(optimum.problem, with_implied=True)
    if optimum.status != "optimal" or not traded:
        return None
    if system.structure.networks or system.parts.stage_count < 2 or system.parts.has_site_targets:
        return None
    objective = question.objectives[0]
    # With a penalty, the optimum may go well past its target.
    has_a_penalty = objective.has_penalty or annual_cost_of(system) is not None
    aims_at_the_target = not objective.is_loss and not has_a_penalty and math.isfinite(question.max_loss)
    loss = question.max_loss if aims_at_the_target else optimum.placed.loss
    if not loss:
        return None
    resource = traded[0]
    try:
        return UsualRule(resource, loss, by_equal_apportionment(system, question, resource, loss, deadline))
    except InputError as error:
        return UsualRule(resource, loss, None, f"It has no answer here. {error}")
    except OutOfTimeError:
        return UsualRule(resource, loss, None, "There was no time to apply it.")
