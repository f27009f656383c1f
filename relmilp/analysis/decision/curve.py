"""The curve round a proposal: proved designs from the cheapest to well past it, which show what money buys."""

from dataclasses import dataclass

from relmilp.analysis.decision.proposal import Decision
from relmilp.analysis.frontier import PAST_THE_DESIGN
from relmilp.analysis.solving.trade_off import trade_off
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.model.verification import Verified, verify

_POINTS = 30
_FEWEST_POINTS = 3
_RISK_WITH_NO_DESIGN = 1e-4
# A scale in per cent has no room to show more than the next nine.
_PAST_THE_DESIGN_IN_PER_CENT = 10
_LEAST_SHORTFALL_IN_PER_CENT = 0.005
_TOO_SLOW = "There was no time to prove the trade-off curve, so it is left out."


@dataclass(frozen=True)
class Curve:
    """Some points of the frontier of the measure against one resource."""

    #: The proved nondominated designs, in order of the traded resource.
    points: tuple[Verified, ...] = ()
    #: Why there are no points, as a sentence.
    why_none: str = ""
    is_sampled: bool = False
    #: Whether its scale counts nines, and not per cent.
    is_in_nines: bool = False


def curve_of(decision: Decision, deadline: Deadline) -> Curve:
    """Find up to 30 proved designs along the frontier, as far as a tenth or a hundredth of the proposal's shortfall."""
    problem = decision.problem
    measure = decision.measure
    traded = decision.traded
    if traded is None:
        return Curve(why_none=f"There is no resource to trade against {measure.noun}.")
    if decision.is_extended:
        return Curve(why_none="There is no curve, since other designs would ignore your additions to the model.")
    if deadline.expired:
        return Curve(why_none=_TOO_SLOW)
    question = problem.question.without(traded)
    risk = _shortfall_of_interest(decision)
    is_in_nines = risk < _LEAST_SHORTFALL_IN_PER_CENT or not measure.is_a_share
    end = measure.loss_at(risk / (PAST_THE_DESIGN if is_in_nines else _PAST_THE_DESIGN_IN_PER_CENT))
    try:
        front, _ = trade_off(problem.system, question, [traded], _POINTS, end, deadline)
    except InputError as error:
        return Curve(why_none=f"There is no curve. {error}")

    proved = front.proved or [True] * len(front.designs)
    points = [
        verify(problem.system, design) for design, is_proved in zip(front.designs, proved, strict=True) if is_proved
    ]
    if not front.finished and len(points) < _FEWEST_POINTS:
        return Curve(why_none=_TOO_SLOW)
    if not points:
        return Curve(why_none=f"There is no curve: even with no limit on {traded}, no design meets the other limits.")
    points.sort(key=lambda point: point.total(traded))
    return Curve(tuple(points), is_sampled=front.sampled, is_in_nines=is_in_nines)


def _shortfall_of_interest(decision: Decision) -> float:
    """The shortfall that the curve has to reach: the proposal's or the target's, whichever is less."""
    proposed = decision.proposed.shortfall if decision.proposed else None
    return min(filter(None, (proposed, decision.target)), default=_RISK_WITH_NO_DESIGN)


def stops_of(decision: Decision, curve: Curve) -> list[Verified]:
    """The designs that the report's slider stops at: the proposal, and the points of the curve that differ from it."""
    proposed = decision.proposed
    traded = decision.traded
    if proposed is None:
        return list(curve.points)
    if traded is None:
        return [proposed]
    is_optimal = decision.status == "optimal"
    others = [
        point
        for point in curve.points
        if point.total(traded) != proposed.total(traded) or not (is_optimal or point.loss == proposed.loss)
    ]
    return sorted([proposed, *others], key=lambda stop: stop.total(traded))
