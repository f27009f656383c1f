"""The backtest: plan on the earlier periods of a history, replay the later ones, and compare promise with outcome."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relmilp.analysis.solving.driver import solve_problem
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import Diagnostic, caution, note
from relmilp.common.errors import InputError
from relmilp.model.demand.history import FEWEST_ORDERS, FEWEST_PERIODS
from relmilp.model.demand.replay import Replay
from relmilp.model.measures import FILL_RATE, MEASURES
from relmilp.model.question import StoppingCriterion
from relmilp.model.stages.stocked import mean_lead_time, order_quantities
from relmilp.model.system import Design
from relmilp.model.verification import stage_losses
from relmilp.reading.other_measures import under_other_measures
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.read_problem import read_with_history
from relmilp.solvers import DEFAULT_ROUTE

PROMISE_BROKEN = "promise-broken"
PLAN = "plan"
TODAY = "today's stock"
# A replay cannot tell apart plans that are this close.
_GAP = 1e-4
# A promise is broken if the fill rate is short by two standard errors, taken as no less and no more than these.
_ALLOWED_MISS = (0.025, 0.1)
# Another measure has no standard error. Its shortfall may be this many times that promised, as 92.5% is for 95%.
_ALLOWED_RATIO = 1.5


@dataclass(frozen=True)
class Replayed:
    """What one design promised under one measure, and what it achieved against the real demand."""

    design: str
    measure: str
    promised: float
    achieved: float
    #: The standard error of the fill rate achieved. None under another measure.
    standard_error: float | None
    spares: int
    #: The total that all the spares use, owned or not, of each resource of the question that is not a formula.
    held: dict[str, float]

    @property
    def breaks_its_promise(self) -> bool:
        """Whether the design fell short of its promise by more than chance explains."""
        if not MEASURES[self.measure].is_a_share:
            return self.achieved > _ALLOWED_RATIO * self.promised
        shortfall = 1 - self.promised
        # Near 100%, a miss of a point or two is many times the shortfall that was promised.
        least = min(_ALLOWED_MISS[0], shortfall)
        if self.standard_error is None:
            allowed = max((_ALLOWED_RATIO - 1) * shortfall, least)
        else:
            allowed = float(np.clip(2 * self.standard_error, least, _ALLOWED_MISS[1]))
        return self.promised - self.achieved > allowed

    @property
    def loss(self) -> float:
        """What was achieved, as a loss."""
        return float(MEASURES[self.measure].loss_of(np.array(self.achieved), np.array(1 - self.achieved)))

    def to_dict(self) -> dict[str, Any]:
        """The row for JSON or a DataFrame, with a key `held_NAME` for each resource."""
        figures = {name: value for name, value in vars(self).items() if name != "held"}
        return figures | {f"held_{name}": total for name, total in self.held.items()}


@dataclass(frozen=True)
class Backtest:
    """The outcome of a backtest: the periods used, and what each design promised and achieved."""

    #: In words: the periods that were planned on, and those that were replayed.
    planned: str
    replayed: str
    #: "calibrated" or "plain".
    estimate: str
    #: For each design, its fill rate, and then the problem's own measure if that is another.
    rows: list[Replayed]
    diagnostics: list[Diagnostic]

    @property
    def broken(self) -> Replayed | None:
        """The plan's row under the problem's own measure, if it missed its promise."""
        of_the_plan = [row for row in self.rows if row.design == PLAN]
        return of_the_plan[-1] if of_the_plan and of_the_plan[-1].breaks_its_promise else None

    def to_dict(self) -> dict[str, Any]:
        """The periods, the estimate and the rows, ready for JSON."""
        rows = [row.to_dict() for row in self.rows]
        return {"planned": self.planned, "replayed": self.replayed, "estimate": self.estimate, "rows": rows}


def run_backtest(problem: ProblemData, hold_out: int | None, deadline: Deadline) -> Backtest:
    """Plan on all but the last `hold_out` periods, and replay those. They do not reach the estimate of demand either.

    Raises:
        InputError: there is no history, `hold_out` leaves too little of it, or there is nothing to replay.
    """
    history = problem.history
    if not history:
        raise InputError('A backtest needs a history. Give one, as [history] columns = "JAN24:DEC25".', "bad-argument")
    hold_out = history.usual_hold_out if hold_out is None else hold_out
    planned = len(history) - hold_out
    if hold_out < 1 or planned < 2 or not history.used[:, planned:].any():
        text = f"The history has {history.span()}, and {hold_out} are held out."
        raise InputError(f"{text} Leave 2 or more to plan on, and some demand to replay.", "bad-argument")
    # The history is what happened, at the rates that there were.
    keys = replace(problem.keys, rate_factor=1.0)
    earlier = read_with_history(problem.records, keys, history.first(planned))
    parts = earlier.system.parts
    designs, diagnostics = _designs(earlier, deadline)
    lead_periods = mean_lead_time(parts)[None, :, None] / history.period.hours
    replay = Replay(history.used[None], hold_out, lead_periods, order_quantities(parts))
    rows = [row for name, design in designs.items() for row in _replayed(earlier, name, design, replay)]

    if not history.can_check_a_plan(hold_out):
        needs = f"{FEWEST_PERIODS} periods, with {FEWEST_ORDERS} orders in those replayed"
        diagnostics.append(note("backtest", f"The history is too short to check a plan, which needs {needs}."))
    if problem.keys.rate_factor != 1:
        text = "The backtest leaves out rate_factor, since the history was recorded at the old rates."
        diagnostics.append(note("backtest", text))
    if problem.has_stock:
        text = "Today's stock was chosen after the periods replayed, which flatters it"
        if _keeps_the_stock(earlier):
            diagnostics.append(note("backtest", f"{text}, and the plan that adds to it."))
        else:
            diagnostics.append(note("backtest", f"{text}. The plan starts from empty shelves."))
    estimate = "calibrated" if history.is_calibrated else "plain"
    spans = history.span(0, planned), history.span(planned)
    return Backtest(*spans, estimate, rows, diagnostics)


def _keeps_the_stock(problem: ProblemData) -> bool:
    """Whether the plan keeps today's stock. It does under a limit, which is on what is bought beyond that stock."""
    return bool(problem.question.limits)


def _designs(earlier: ProblemData, deadline: Deadline) -> tuple[dict[str, Design], list[Diagnostic]]:
    """The designs to replay, which are the plan and today's stock, and notes on a plan that is missing or unproved."""
    parts = earlier.system.parts
    today = {TODAY: Design(np.arange(len(parts)), parts.quantity + parts.stock)} if earlier.has_stock else {}
    if today and not _keeps_the_stock(earlier):
        earlier = read_with_history(earlier.records, earlier.keys, earlier.history, counts_stock=False)
    try:
        solution = solve_problem(
            earlier, DEFAULT_ROUTE, StoppingCriterion(_GAP), deadline, advise=False, falls_back=True
        )
    except InputError as error:
        if not today:
            raise
        return today, [note("backtest", f"There is no plan to replay. {error}")]
    if solution.found.best is None:
        text = f"There is no plan to replay: with the earlier periods alone, the status is {solution.status}."
        return today, [note("backtest", text)]
    notes = []
    if not solution.found.proved and deadline.expired:
        notes.append(note("backtest", "The time limit ended the search for the plan that is replayed."))
    return {PLAN: solution.found.best.design, **today}, notes


def _replayed(earlier: ProblemData, name: str, design: Design, replay: Replay) -> list[Replayed]:
    """The design's rows: one for the fill rate, and one for the problem's own measure if that is another."""
    system = earlier.system
    spares = design.counts - system.parts.quantity
    outcome = replay.of(spares)
    resources = map(system.resources.__getitem__, earlier.question.resources)
    linear = [
        resource for resource in resources if not (resource.curves or resource.is_constraint or resource.counts_spares)
    ]
    held = {resource.name: float(resource.in_user_units(resource.rate) @ spares) for resource in linear}
    others = [] if system.measure is FILL_RATE else under_other_measures(earlier)
    rows = []
    for measured in (*(other for other in others if other.measure is FILL_RATE), system):
        measure = measured.measure
        losses = stage_losses(measured.parts, design)
        promised = measure.value(measured.loss(losses))
        achieved = measure.value(outcome.system_losses(measured, losses)[0])
        error = outcome.standard_error if measure is FILL_RATE else None
        rows.append(Replayed(name, measure.name, promised, achieved, error, int(spares.sum()), held))
    return rows


def check_of_a_plan(problem: ProblemData, deadline: Deadline) -> tuple[Backtest | None, list[Diagnostic]]:
    """Run the backtest that goes with every plan from a history. Returns it, if it could run, and its notes."""
    history = problem.history
    if history is None:
        return None, []
    if not history.can_check_a_plan(history.usual_hold_out):
        return None, [note("backtest", "The history is too short to check this plan against.")]
    if deadline.expired:
        text = "There was no time to check this plan against the history. Run relmilp backtest to do so."
        return None, [note("backtest", text)]
    backtest = run_backtest(problem, None, deadline)
    return backtest, [*broken_promise(backtest), *backtest.diagnostics]


def broken_promise(backtest: Backtest) -> list[Diagnostic]:
    """A warning, if the plan missed its promise in the problem's own measure."""
    row = backtest.broken
    if not row:
        return []
    measure = MEASURES[row.measure]
    miss = f"a promise of {measure.rounded(row.promised)} {measure.noun} came to {measure.rounded(row.achieved)}."
    if backtest.estimate == "calibrated":
        advice = "Expect a similar miss. If demand has changed, plan from the later periods alone."
    else:
        advice = "The plain estimate usually promises too much."
    return [caution(PROMISE_BROKEN, f"planned on {backtest.planned}, {miss} {advice}")]
