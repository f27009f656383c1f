"""Briefing: the results of all the searches behind a report, which share one time limit."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from relmilp.analysis.comparison import traded_by_default
from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.cut_sets import CutSet, likeliest_cut_sets
from relmilp.analysis.decision.curve import Curve, curve_of, stops_of
from relmilp.analysis.decision.proposal import Decision, decision_of
from relmilp.analysis.decision.surplus import Surplus, surplus_if_any
from relmilp.analysis.equal_apportionment import EqualApportionment, by_equal_apportionment
from relmilp.analysis.sensitivity import Sensitivity, study_sensitivity
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.errors import InputError
from relmilp.model.annual_cost import annual_cost_of
from relmilp.model.verification import Verified

_CURVE_SECONDS = 60
_SENSITIVITY_SECONDS = 40
_APPORTIONMENT_SECONDS = 10
_SECONDS_TO_WRITE = 1.0
_CUT_SETS = 5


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
    #: The likeliest, for a network or a fault tree.
    cut_sets: list[CutSet]
    #: These two are for the appendix.
    sensitivity: Sensitivity | None = None
    usual_rule: UsualRule | None = None

    @cached_property
    def stops(self) -> list[Verified]:
        """The designs that the slider stops at."""
        return stops_of(self.decision, self.curve)


def first_page_briefing(conclusion: Conclusion, deadline: Deadline) -> Briefing:
    """Run the searches for a report's first page. One that gets no time says so."""
    decision = decision_of(conclusion)
    curve = curve_of(decision, deadline.share(0.5).at_most(_CURVE_SECONDS))
    surplus = surplus_if_any(decision, deadline.share(0.4))
    has_cut_sets = conclusion.best and conclusion.problem.system.structure.networks
    return Briefing(
        conclusion, decision, curve, surplus, likeliest_cut_sets(conclusion, _CUT_SETS) if has_cut_sets else []
    )


def briefing_on(conclusion: Conclusion, deadline: Deadline) -> Briefing:
    """Run the searches for a whole report. Those for the first page come first."""
    deadline = deadline.later(-_SECONDS_TO_WRITE)
    briefing = first_page_briefing(conclusion, deadline)
    decision = briefing.decision
    if decision.is_extended:
        return briefing
    sensitivity = study_sensitivity(decision.problem, conclusion, deadline.share(0.8).at_most(_SENSITIVITY_SECONDS))
    usual_rule = _usual_rule(conclusion, deadline.at_most(_APPORTIONMENT_SECONDS))
    return replace(briefing, sensitivity=sensitivity, usual_rule=usual_rule)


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
