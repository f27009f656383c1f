"""A point of the curve that the user has chosen in place of the proposal, as an answer in its own right."""

import math
from dataclasses import replace

from relmilp.analysis.backtest import PROMISE_BROKEN
from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.decision.proposal import decision_of
from relmilp.analysis.restocking_plan import with_transfers
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import note
from relmilp.model.question import Limit, Objective
from relmilp.model.verification import Verified
from relmilp.reading.problem_data import ProblemData

_CHOSEN = "This point of the curve was chosen in place of the first proposal. What it uses now stands as the limit."


def conclusion_at(proposal: Conclusion, point: Verified, deadline: Deadline) -> Conclusion:
    """The conclusion for a point of a proposal's curve. Its question is the best measure for what the point uses.

    The curve has proved that no design does better for as little, so the point is optimal for that question.
    """
    decision = decision_of(proposal)
    traded = decision.traded
    assert traded is not None

    def asked_anew(problem: ProblemData) -> ProblemData:
        limits = {**problem.question.limits, traded: Limit(None, point.total(traded))}
        question = replace(problem.question, objectives=(Objective(), Objective(traded)), limits=limits)
        return replace(problem, question=replace(question, max_loss=math.inf), is_goal_implied=False)

    problem = asked_anew(decision.problem)
    if problem.today:
        problem = replace(problem, today=(problem.today[0], asked_anew(problem.today[1])))
    notes = [*(item for item in proposal.notes if item.code == PROMISE_BROKEN), note("comparison", _CHOSEN)]
    conclusion = Conclusion(problem, "optimal", point, 0.0, notes, "a point of the frontier")
    conclusion = with_transfers(conclusion, problem, deadline) if problem.today else conclusion
    return replace(conclusion, first_question=decision.problem.question)
