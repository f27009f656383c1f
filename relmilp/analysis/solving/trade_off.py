"""The Pareto front of the loss against some resources.

It is listed all at once by `knapsack/pareto_set.py` where that is possible. Otherwise points are found one by one: by
Lagrange multipliers, in the same file, or by the epsilon-constraint method, which solves with one criterion limited.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice, pairwise, takewhile

import numpy as np

from relmilp.analysis.solving.optimise import optimise, optimise_with_fallback
from relmilp.analysis.solving.site_targets.search import refuse_site_targets
from relmilp.common.arrays import Floats, Ints, nondominated
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.diagnostics import key_text
from relmilp.common.errors import InputError
from relmilp.model.question import MEASURE_GOAL, Objective, Question
from relmilp.model.system import Design, System
from relmilp.model.verification import Verified
from relmilp.search.knapsack.n_best import TooManyDesignsError
from relmilp.search.knapsack.pareto_set import ParetoSet, Point, supported_choices
from relmilp.search.networks.blocks import BlockTooLargeError, blocks_as_stages, tied_groups
from relmilp.search.networks.portfolio import has_a_mesh
from relmilp.search.options.bound_tightening import narrow
from relmilp.search.options.boundedness import require_bounded
from relmilp.search.options.build import build_options
from relmilp.search.options.option_table import OptionTable
from relmilp.search.options.scope import scale_of, useful_ranges
from relmilp.search.options.unit_ranges import ENDLESS, UnitRanges
from relmilp.search.search_result import SearchResult

MAX_WORK = 30_000_000
_POINTS_IN_A_HURRY = 20
# Generously, what it takes to name and print a point.
_SECONDS_A_POINT = 1e-4
_SECONDS_A_STAGE = 5e-6
_QUICK_WORK = 300_000
_DEFAULT_LAST_SHORTFALL = 1e-6
# Points found by multipliers are spread well enough if no gap is more than this many times the mean.
_WIDEST_GAP = 4


@dataclass(frozen=True)
class Points:
    """Points on a Pareto front: each one's design, its loss, and its totals of the traded resources."""

    losses: Floats
    totals: Floats  # one row for each traded resource
    designs: list[Design]
    sampled: bool = False
    #: Whether each is proved nondominated. None if all are.
    proved: list[bool] | None = None
    #: False if the time limit left out points that were asked for.
    finished: bool = True


def trade_off(
    system: System, asked: Question, traded: list[str], points: int | None, end: float | None, deadline: Deadline
) -> tuple[Points, float | None]:
    """Return the Pareto front of the loss against the `traded` resources, and the loss at which it stops.

    `points` asks for only that many points. `end` is the loss at which to stop. If it is None and the curve would never
    end, the target or a default is used and returned.
    """
    question = asked.without(MEASURE_GOAL).asking(*map(Objective, traded), Objective())
    refuse_site_targets(system, "A frontier")
    require_bounded(system, question)
    ranges = UnitRanges.given(system.parts)
    narrow(system, question, ranges)
    if end is None and ranges.longer_than(ENDLESS).size:
        end = asked.max_loss if math.isfinite(asked.max_loss) else system.measure.loss_at(_DEFAULT_LAST_SHORTFALL)
    return _find_points(system, question, traded, points, end, deadline), end


def _last_point(
    system: System, question: Question, end: float | None, deadline: Deadline
) -> tuple[SearchResult, float | None]:
    """Return the design at the reliable end of the curve, and the loss below which designs count as equal."""
    if end is not None:
        cheapest = optimise_with_fallback(system, replace(question, max_loss=end), deadline)
        if cheapest.best or not cheapest.proved:
            return cheapest, end
    safest = optimise_with_fallback(system, question.asking(Objective(), *question.objectives[:-1]), deadline)
    if safest.best and end is not None and np.isinf(system.parts.highest).any() and not question.limits:
        # The reliability levels off short of the end, so stop where little is left to gain.
        end = safest.best.loss * 1.001
        cheapest = optimise_with_fallback(system, replace(question, max_loss=end), deadline)
        return cheapest if cheapest.best else safest, end
    return safest, end


def _find_points(
    system: System, question: Question, traded: list[str], points: int | None, end: float | None, deadline: Deadline
) -> Points:
    """Return the whole front, or `points` of it, by the quickest method that is able to."""
    last_result, end = _last_point(system, question, end, deadline.share(1 / 3))
    last = last_result.best
    if last is None:
        return Points(np.zeros(0), np.zeros((len(traded), 0)), [], finished=last_result.proved)
    if not last_result.proved:
        some = _epsilon_constraint_points(system, question, traded, points or _POINTS_IN_A_HURRY, last_result, deadline)
        return replace(some, finished=False)
    has_no_other_limit = len(question.signed_resources) == 1
    if len(traded) == 1:
        question = question.no_worse_than(Objective(traded[0]), last.total(traded[0]))
    ranges = useful_ranges(_up_to_last_point(system, question, traded, last), question, scale_of(last.loss))
    endless = ranges.longer_than(ENDLESS)
    if endless.size:
        raise InputError(
            f"{system.parts.place(endless[0])}: nothing bounds its units on this frontier. Set max_units.", "unbounded"
        )
    try:
        table, choices = _list_whole_front(system, question, traded, ranges, points, end, deadline.share(2 / 3))
    except OutOfTimeError:
        some = _epsilon_constraint_points(system, question, traded, points or _POINTS_IN_A_HURRY, last_result, deadline)
        return replace(some, finished=some.finished and points is not None)
    if table is None or choices is None:
        if points is None:
            raise InputError(
                "The whole frontier is too large to list (docs/guides/decisions.md gives the limits). "
                f"Ask for only some of its points, such as with {key_text(points=50)}.",
                "too-large",
            )
        supported = None
        if table and has_no_other_limit:
            supported = _supported_points(system, question, table, points, last, deadline)
        return supported or _epsilon_constraint_points(system, question, traded, points, last_result, deadline)
    affordable = max(int(min(deadline.remaining, 1e9) / (_SECONDS_A_POINT + choices.shape[1] * _SECONDS_A_STAGE)), 2)
    if affordable < min(len(choices), points or math.inf):
        return replace(_points_from_choices(system, table, traded, choices, affordable), finished=False)
    return _points_from_choices(system, table, traded, choices, points)


def _list_whole_front(
    system: System,
    question: Question,
    traded: list[str],
    ranges: UnitRanges,
    points: int | None,
    end: float | None,
    deadline: Deadline,
) -> tuple[OptionTable | None, Ints | None]:
    """Return the option table and every nondominated choice from it. Either is None if it would take too much work."""
    table = None
    with suppress(TooManyDesignsError, BlockTooLargeError):
        options = build_options(system, question, ranges, True, deadline)
        is_long = points is not None and len(options.loss) > _QUICK_WORK / 100
        if (is_long and tied_groups(system, question)) or (points is not None and has_a_mesh(system, question)):
            return None, None
        table = blocks_as_stages(system, question, options, deadline)
        if not is_long:
            most_work = MAX_WORK if points is None else _QUICK_WORK
            return table, ParetoSet(table, question, traded, deadline).choices(end or 0.0, most_work)
    return table, None


def _up_to_last_point(system: System, question: Question, traded: list[str], last: Verified) -> System:
    """Return the system with its units capped at what the last point's resources could buy.

    No design counts as more reliable than the last, so one that uses more of every traded resource is dominated.
    """
    most = system.parts.lowest.astype(np.float64)
    for name in traded:
        ranges = UnitRanges.given(system.parts)
        narrow(system, question.no_worse_than(Objective(name), last.total(name)), ranges)
        most = np.maximum(most, ranges.last)
    return system.with_bounds(system.parts.lowest, most)


def _points_from_choices(
    system: System, table: OptionTable, traded: list[str], choices: Ints, points: int | None
) -> Points:
    """Return the choices as points in order of the first resource, thinned evenly to `points` if that is given."""
    resources = [system.resources[name] for name in traded]
    totals = np.empty((len(traded), len(choices)))
    for row, resource in enumerate(resources):
        totals[row] = resource.in_user_units(table.use[resource.name][choices].sum(axis=1)) + float(resource.constant)
    losses = table.loss[choices].sum(axis=1)
    order = np.lexsort([losses, *totals[::-1]])
    if points is not None and points < len(order):
        along = totals[0, order]
        near = np.searchsorted(along, np.linspace(along[-1], along[0], points)[::-1])
        near[-1] = len(order) - 1
        # Pushed apart where the curve has fewer points than the even spacing asks for.
        skipped = np.minimum(np.maximum.accumulate(near - np.arange(points)), len(order) - points)
        order = order[skipped + np.arange(points)]
    return Points(losses[order], totals[:, order], [table.design(choices[i]) for i in order], len(order) < len(choices))


def _supported_points(
    system: System, question: Question, table: OptionTable, points: int, last: Verified, deadline: Deadline
) -> Points | None:
    """Return the two ends and points on the convex hull between them, or None if those are too few or too uneven."""
    first = optimise_with_fallback(system, question, deadline.share(1 / 3))
    if points < 3 or first.best is None or not first.proved:
        return None
    resource = system.resources[question.objectives[0].name]
    ends = [
        Point(resource.in_ticks(float(end.total(resource.name) - resource.constant)), end.summed_loss)
        for end in (first.best, last)
    ]
    supported = supported_choices(table, resource.name, ends[0], ends[1], system.measure.worst)
    choices = list(islice(takewhile(lambda _: not deadline.expired, supported), points - 2))
    if len(choices) < points - 2:
        return None
    inner = _points_from_choices(system, table, [resource.name], np.array(choices), None)
    totals = np.array([float(first.best.total(resource.name)), *inner.totals[0], float(last.total(resource.name))])
    # Nothing lies between the cheapest design and the first that has any chance.
    gaps = np.diff(totals[1:] if first.best.loss >= system.measure.worst else totals)
    if gaps.max() > _WIDEST_GAP * gaps.mean():
        return None
    losses = np.array([first.best.loss, *inner.losses, last.loss])
    return Points(losses, totals[None], [first.best.design, *inner.designs, last.design], sampled=True)


def _epsilon_constraint_points(
    system: System, question: Question, traded: list[str], points: int, last: SearchResult, deadline: Deadline
) -> Points:
    """Return one point for each of some budgets: the most reliable design, with ties broken by the least resources."""
    swept = Objective(traded[0])
    most_reliable = question.asking(Objective(), *question.objectives[:-1])
    by_total: dict[Decimal, SearchResult] = {}

    def add(point: SearchResult) -> None:
        if point.best:
            total = point.best.total(swept.name)
            if total not in by_total or not by_total[total].proved:
                by_total[total] = point

    def next_deadline() -> Deadline:
        """Return one point's share of the time. A few proved points are preferred to many unproved ones."""
        return deadline.share(1 / min(max(points - len(by_total), 1), 5))

    add(last)
    if points > 1:
        add(optimise_with_fallback(system, question, next_deadline()))
    low = min(by_total)
    high = max(by_total)
    budgets: list[Decimal] = [low + (high - low) * i / (points - 1) for i in range(1, points - 1)]
    # Sorted by the lowest set bit of their position, they cover the whole range early, should time run out.
    budgets = [budgets[i] for i in sorted(range(len(budgets)), key=lambda i: (i + 1) & -(i + 1))]
    tried = [low, high]
    for _ in range(3 * points):
        if len(by_total) >= points or low == high or deadline.expired:
            break
        if budgets:
            budget = budgets.pop()
        else:
            # Two budgets can buy the same design. Then the middle of the widest untried interval supplies another.
            below, above = max(pairwise(sorted(tried)), key=lambda pair: pair[1] - pair[0])
            budget = (below + above) / 2
        tried.append(budget)
        deadline.say(f"point {len(by_total) + 1} of {points}")
        add(optimise(system, most_reliable.no_worse_than(swept, budget), next_deadline()))
    designs = [point.best for point in by_total.values() if point.best]
    losses = np.array([design.loss for design in designs])
    totals = np.array([[float(design.total(name)) for design in designs] for name in traded])
    proved = np.array([point.proved for point in by_total.values()])
    kept = np.union1d(np.flatnonzero(proved), nondominated(np.vstack([losses, totals])))
    is_finished = bool(proved.all()) and (len(by_total) >= points or not deadline.expired)
    kept_designs = [designs[index].design for index in kept]
    return Points(losses[kept], totals[:, kept], kept_designs, True, proved[kept].tolist(), is_finished)
