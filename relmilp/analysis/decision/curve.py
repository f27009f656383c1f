"""The report's curve: exact designs from the cheapest to well past the proposal, to show what money buys."""

import math
from dataclasses import dataclass

from relmilp.analysis.decision.proposal import Decision
from relmilp.analysis.frontier import PAST_THE_DESIGN
from relmilp.analysis.trade_off import trade_off
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.model.stages.annual_cost import ANNUAL_COST
from relmilp.model.verification import Verified, verify

_POINTS = 30
_FEWEST_POINTS = 3
_RISK_WITH_NO_DESIGN = 1e-4
# A scale in per cent has no room to show more than the next nine.
_PAST_THE_DESIGN_IN_PER_CENT = 10
_LEAST_SHORTFALL_IN_PER_CENT = 0.005
_TOO_SLOW = "There was no time to prove the trade-off curve, so it is left out. relmilp frontier can compute it."


@dataclass(frozen=True)
class Curve:
    """With no `points`, the `caption` says why."""

    caption: str
    #: Proved nondominated, in order of the traded resource.
    points: tuple[Verified, ...] = ()
    is_sampled: bool = False
    #: Whether its scale counts nines, and not per cent.
    is_in_nines: bool = False


def curve_of(decision: Decision, deadline: Deadline) -> Curve:
    problem = decision.problem
    measure = decision.measure
    if (traded := decision.traded) is None:
        return Curve(f"There is no resource to trade against {measure.noun}.")
    if decision.is_extended:
        return Curve("There is no curve, since other designs would not heed your additions to the model.")
    if deadline.expired:
        return Curve(_TOO_SLOW)
    question = problem.question.without(traded)
    risk = _shortfall_of_interest(decision)
    is_in_nines = risk < _LEAST_SHORTFALL_IN_PER_CENT or not measure.is_a_share
    end = measure.loss_at(risk / (PAST_THE_DESIGN if is_in_nines else _PAST_THE_DESIGN_IN_PER_CENT))
    try:
        found, _ = trade_off(problem.system, question, [traded], _POINTS, end, deadline)
    except InputError as error:
        return Curve(f"There is no curve. {error}")

    proved = found.proved or [True] * len(found.designs)
    points = [
        verify(problem.system, design) for design, is_proved in zip(found.designs, proved, strict=True) if is_proved
    ]
    if not found.finished and len(points) < _FEWEST_POINTS:
        return Curve(_TOO_SLOW)
    if not points:
        return Curve(f"There is no curve: whatever the {decision.label(traded)}, no design meets the other limits.")

    caption = f"Each point is a design with the {measure.best} for its {decision.label(traded)}"
    caption += ", within the other limits" * bool(question.limits)
    caption += ", with each part at its own target" * problem.system.parts.has_stage_targets
    caption += ". There are more between them." if found.sampled else "."
    if problem.system.parts.stock.any() and traded != ANNUAL_COST:
        caption += " It counts what is bought beyond today's stock."
    points.sort(key=lambda point: point.total(traded))
    return Curve(caption, tuple(points), found.sampled, is_in_nines)


def _shortfall_of_interest(decision: Decision) -> float:
    """The proposal's or, if that is less, the target's."""
    max_loss = decision.problem.question.max_loss
    shortfalls = [decision.proposed.shortfall] if decision.proposed else []
    shortfalls += [decision.measure.shortfall(max_loss)] if math.isfinite(max_loss) else []
    return min(filter(None, shortfalls), default=_RISK_WITH_NO_DESIGN)


def stops_of(decision: Decision, curve: Curve) -> list[Verified]:
    """Where the slider stops: at the proposal, and at each point of the curve that is not the same in its figures."""
    proposed = decision.proposed
    traded = decision.traded
    if proposed is None or traded is None:
        return list(curve.points)
    is_optimal = decision.status == "optimal"
    others = [
        point
        for point in curve.points
        if point.total(traded) != proposed.total(traded) or not (is_optimal or point.loss == proposed.loss)
    ]
    return sorted([proposed, *others], key=lambda stop: stop.total(traded))
