"""An independent search for the `check` command, which relies only on the problem and on verification.

It derives no bound on units, builds no option table and uses no multipliers, so a fault in any of those cannot hide.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations_with_replacement, islice
from typing import Any

import numpy as np

from relmilp.common.arrays import Floats, Ints, owners, starts_of
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.common.tolerances import LOOSE_ROUNDING, TINY
from relmilp.model.coupling import Count
from relmilp.model.formulas.curves import MOST_UNITS
from relmilp.model.formulas.evaluation import WORKING
from relmilp.model.mixes import hazard_of_mix
from relmilp.model.parts import Parts
from relmilp.model.question import MEASURE_GOAL, STAGE_TARGET, Question
from relmilp.model.system import Design, System
from relmilp.model.verification import Verified, verify

#: One way to build a stage: rows of the parts table, each with its units.
Build = tuple[tuple[int, int], ...]

MOST_DESIGNS = 200_000
_MOST_BUILDS = 300
_MOST_PICKS = 2_000_000
_MOST_STAGES_CHANGED = 200
_MOST_VERIFIED = 2000
_MOST_ROUNDS = 200
_STEPS = (-3, -2, -1, 1, 2, 3, 8, 30)


@dataclass(frozen=True)
class DirectResult:
    """The best design that the direct search found. If the search was exhaustive, no design is better.

    The design meets every limit that is not a ranked goal.
    """

    best: Verified | None
    is_exhaustive: bool


def direct_search(
    system: System, question: Question, priorities: tuple[str, ...], start: Verified | None, deadline: Deadline
) -> DirectResult:
    """Search for the best design by brute force if there are few designs, and otherwise by local search.

    The local search starts from the best of `start` and all the designs with few units.
    """
    search = _Search(system, question, priorities, deadline)
    builds, are_all_builds = _smallest_builds(system.parts)
    tried_all = search.try_every_combination(builds) if builds else False
    if tried_all and are_all_builds:
        return DirectResult(search.best_if_feasible(), is_exhaustive=True)
    if start is not None:
        search.offer(start.design)
    search.descend()
    return DirectResult(search.best_if_feasible(), is_exhaustive=False)


def _is_allowed(parts: Parts, build: Build) -> bool:
    """Whether the user's bounds and the parts' rules allow a stage to be built this way."""
    n = sum(count for _, count in build)
    is_within_bounds = all(parts.allowed[row] and parts.lowest[row] <= n <= parts.highest[row] for row, _ in build)
    row = build[0][0]
    can_work = n >= parts.quantity[row] or n == 0 or parts.is_fixed[row]
    is_skipped = parts.lowest[row] < n < parts.next_size[row]
    return bool(is_within_bounds and can_work and not is_skipped and n <= MOST_UNITS)


def _builds_by_size(parts: Parts, stage: int) -> Iterator[Build]:
    """Yield every way to build the stage, fewest units first. Unless the user bounds the units, it never ends."""
    rows = parts.names.rows_of(stage).tolist()
    size = 0
    while sizes := [max(size, int(parts.lowest[row])) for row in rows if size <= parts.highest[row]]:
        size = min(sizes)
        allowed = [row for row in rows if _is_allowed(parts, ((row, size),))]
        for row in allowed:
            yield ((row, size),)
        mixable = [row for row in allowed if parts.mixes[row]]
        if len(mixable) > 1:
            for units in combinations_with_replacement(mixable, size):
                if len(set(units)) > 1:
                    yield tuple((row, units.count(row)) for row in sorted(set(units)))
        size += 1


def _smallest_builds(parts: Parts) -> tuple[list[list[Build]], bool]:
    """Return each stage's smallest builds, few enough to try every combination, and whether those are all its builds.

    A long parts list gets no builds.
    """
    if parts.stage_count > _MOST_STAGES_CHANGED:
        return [], False
    builds = [list(islice(_builds_by_size(parts, stage), _MOST_BUILDS + 1)) for stage in range(parts.stage_count)]
    most = min(MOST_DESIGNS, _MOST_PICKS // parts.stage_count)
    reach = next(
        n for n in range(_MOST_BUILDS, 0, -1) if math.prod(min(len(of_stage), n) for of_stage in builds) <= most
    )
    return [of_stage[:reach] for of_stage in builds], all(len(of_stage) <= reach for of_stage in builds)


def _nearby_builds(parts: Parts, build: Build) -> list[Build]:
    """Return a build's neighbours: more or fewer units, another part, or one unit of a mix swapped for another."""
    counts = dict(build)
    size = sum(count for _, count in build)
    rows = parts.names.rows_of(parts.stage[build[0][0]]).tolist()
    sizes = {0, 2 * size, *(size + step for step in (0, *_STEPS))}
    nearby: list[Build] = [((row, n),) for row in rows for n in sorted({*sizes, int(parts.lowest[row])})]
    if parts.mixes[build[0][0]]:
        mixable = [row for row in rows if parts.mixes[row]]
        for added in (None, *mixable):
            for removed in (None, *counts):
                changed = {row: counts.get(row, 0) + (row == added) - (row == removed) for row in mixable}
                nearby.append(tuple((row, count) for row, count in changed.items() if count > 0))
    return [
        neighbour
        for neighbour in dict.fromkeys(nearby)
        if neighbour and neighbour != build and _is_allowed(parts, neighbour)
    ]


class _Candidates:
    """Some builds for each stage, with their figures in floats. A design picks one in each stage.

    The floats only screen designs, and generously. Verification decides.
    """

    def __init__(self, system: System, question: Question, builds: list[list[Build]]) -> None:
        self._system = system
        self._builds = [build for of_stage in builds for build in of_stage]
        self.start = starts_of(np.array([len(of_stage) for of_stage in builds]))
        owner = owners(starts_of(np.array([len(build) for build in self._builds])))
        rows, counts = np.array([pair for build in self._builds for pair in build]).T
        self._units = np.bincount(owner, counts).astype(np.int64)
        is_mix = np.bincount(owner) > 1
        sizes = self._units[owner]
        self._losses = np.zeros(len(self._builds))
        self._losses[~is_mix] = system.parts.loss(rows[~is_mix[owner]], counts[~is_mix[owner]])
        for index in np.flatnonzero(is_mix).tolist():
            self._losses[index] = hazard_of_mix(system.parts, *np.array(self._builds[index]).T)
        shares = np.where(sizes > 0, counts / np.maximum(sizes, 1), 1)
        self._use: dict[str, Any] = {
            name: np.bincount(owner, shares * system.resources[name].use(rows, sizes, strict=False))
            for name in question.resources
        }

    def design(self, picks: Ints) -> Design:
        return Design(*np.array([pair for pick in picks.tolist() for pair in self._builds[pick]]).T)

    def losses(self, picks: Ints) -> Floats:
        """Return the system loss of each design (a column of `picks`), or NaN if one of its builds is not possible."""
        losses = self._losses[picks]
        structure = self._system.structure
        networks = (network.loss(losses[network.stages]) for network in structure.networks)
        total = np.minimum(sum(networks, losses[structure.plain].sum(axis=0)), self._system.measure.worst)
        return np.where(np.isfinite(losses).all(axis=0), total, np.nan)

    def stage_losses(self, picks: Ints) -> Floats:
        return self._losses[picks]

    def _counted(self, count: Count, picks: Ints) -> Ints:
        first, after = self.start[count.stage : count.stage + 2]
        counted = np.array([count.among(*np.array(build).T) for build in self._builds[first:after]])
        return np.asarray(counted[picks[count.stage] - first])

    def totals(self, name: str, picks: Ints) -> tuple[Floats, Floats]:
        """Return each design's total of a resource, in the user's units, and a bound on its rounding error."""
        resource = self._system.resources[name]
        coupled = [term.values(lambda count: self._counted(count, picks)) for term in resource.couplings]
        constant = np.full(picks.shape[1], float(resource.constant))
        terms = np.vstack([resource.in_user_units(self._use[name][picks]), *coupled, constant])
        return terms.sum(axis=0), LOOSE_ROUNDING * np.abs(terms).sum(axis=0)


class _Search:
    """Keeps the best design that it is offered.

    Designs are ordered by a score: how far they miss the hard limits, then each ranked goal, then the objectives.
    """

    def __init__(self, system: System, question: Question, priorities: tuple[str, ...], deadline: Deadline) -> None:
        self._system = system
        self._question = question
        self._priorities = priorities
        self._deadline = deadline
        self._hard = [goal for goal in (MEASURE_GOAL, STAGE_TARGET, *question.limits) if goal not in priorities]
        self._best: Verified | None = None
        self._best_score: list[float] = []
        self._random = np.random.default_rng(0)

    def best_if_feasible(self) -> Verified | None:
        """Return the best design so far, if it meets the hard limits."""
        return self._best if self._best and not self._best_score[0] else None

    def offer(self, design: Design) -> None:
        """Verify a design, and keep it if it has the best score so far."""
        try:
            verified = verify(self._system, design)
        except InputError:
            return  # A formula need not be defined out here.
        if not np.isfinite(verified.stage_losses).all():
            return
        totals = {name: (np.array([float(verified.total(name))]), np.zeros(1)) for name in self._question.resources}
        score = self._least_scores(np.array([verified.loss]), verified.stage_losses[:, None], totals)[:, 0].tolist()
        missed = verified.violations(self._question)
        for place, goals in enumerate([self._hard, *([goal] for goal in self._priorities)]):
            # Floats can overlook a miss by a hair, or see one that is not there.
            score[place] = max(score[place], TINY) if missed.keys() & set(goals) else 0.0
        if self._best is None or self._exact_score(verified, score) < self._exact_score(self._best, self._best_score):
            self._best = verified
            self._best_score = score

    def _exact_score(self, design: Verified, score: list[float]) -> list[Decimal | float]:
        """Return the score with each resource objective as an exact decimal."""
        objectives = self._question.objectives
        values = [
            WORKING.multiply(objective.sign, design.total(objective.name))
            if objective.is_exact
            else design.value(objective)
            for objective in objectives
        ]
        return [*score[: -len(objectives)], *values]

    def try_every_combination(self, builds: list[list[Build]]) -> bool:
        """Try all combinations of these builds. Return False if time ran out, or too many were close to a tie."""
        # NumPy allows only a few dozen dimensions, so stages with one build are left out of the grid.
        varying = [stage for stage, of_stage in enumerate(builds) if len(of_stage) > 1]
        picks = np.indices([len(builds[stage]) for stage in varying] or [1])
        choices = np.zeros((len(builds), picks[0].size), np.int64)
        choices[varying or [0]] = picks.reshape(len(picks), -1)
        return self._verify_the_promising(builds, choices, are_misses_wanted=False)

    def descend(self) -> None:
        """Change one, two or three stages at a time, for as long as that gives a better design."""
        parts = self._system.parts
        if self._best is None:
            smallest = [next(_builds_by_size(parts, stage)) for stage in range(parts.stage_count)]
            self.offer(Design(*np.array([pair for build in smallest for pair in build]).T))
        for _ in range(_MOST_ROUNDS):
            if self._best is None or self._deadline.expired:
                return
            before = self._best
            builds: list[list[Build]] = [[()] for _ in range(parts.stage_count)]
            for row, count in zip(before.design.rows.tolist(), before.design.counts.tolist(), strict=True):
                builds[parts.stage[row]][0] += ((row, count),)
            for stage in self._random.permutation(parts.stage_count)[:_MOST_STAGES_CHANGED].tolist():
                builds[stage] += _nearby_builds(parts, builds[stage][0])
            self._verify_the_promising(
                builds,
                self._neighbouring_designs(np.array([len(of_stage) for of_stage in builds])),
                are_misses_wanted=True,
            )
            if self._best is before:
                return

    def _neighbouring_designs(self, sizes: Ints) -> Ints:
        """Return designs (columns) as each stage's build index: every single change, then random pairs and triples."""
        stage = np.repeat(np.arange(len(sizes)), sizes - 1)
        build = 1 + np.arange(len(stage)) - starts_of(sizes - 1)[stage]
        count = min(max(_MOST_PICKS // len(sizes), 1), 5 * len(stage) ** 2, MOST_DESIGNS // 4)
        choices = np.zeros((len(sizes), count), np.int64)
        if not count:
            return choices
        designs = np.arange(count)
        for first_design in (0, len(stage), (count + len(stage)) // 2):
            changed = designs[first_design:]
            move = self._random.integers(len(stage), size=len(changed)) if first_design else changed % len(stage)
            choices[stage[move], changed] = build[move]
        return choices

    def _verify_the_promising(self, builds: list[list[Build]], choices: Ints, are_misses_wanted: bool) -> bool:
        """Verify designs in order of their best possible score. Return True once none that is left could be better."""
        try:
            with np.errstate(all="ignore"):
                candidates = _Candidates(self._system, self._question, builds)
                picks = choices + candidates.start[:-1, None]
                totals = {name: candidates.totals(name, picks) for name in self._question.resources}
                scores = self._least_scores(candidates.losses(picks), candidates.stage_losses(picks), totals)
        except InputError:
            return False  # A function of the user's fails on one of these builds.
        wanted = np.flatnonzero(np.isfinite(scores).all(axis=0) & (are_misses_wanted | (scores[0] == 0)))
        for verified, index in enumerate(wanted[np.lexsort(scores[::-1, wanted])].tolist()):
            if self._best is not None and scores[:, index].tolist() >= self._best_score:
                return True
            if verified == _MOST_VERIFIED or self._deadline.expired:
                return False
            self.offer(candidates.design(picks[:, index]))
        return True

    def _least_scores(self, losses: Floats, stage_losses: Floats, totals: dict[str, tuple[Floats, Floats]]) -> Floats:
        """Return a lower bound on each design's score (a column), valid except for near ties in reliability."""
        question = self._question
        stage_max_loss = self._system.parts.stage_max_loss
        misses = {
            MEASURE_GOAL: _relative_excess(losses, question.max_loss or TINY),
            STAGE_TARGET: _relative_excess(stage_losses, stage_max_loss[:, None]).sum(axis=0),
        }
        for name, limit in question.limits.items():
            total, margin = totals[name]
            beyond = [sign * (total - float(bound)) - margin for sign, bound in limit.sides]
            size = max(abs(float(bound)) for _, bound in limit.sides) or 1.0
            misses[name] = np.maximum(np.max(beyond, axis=0), 0) / size
        no_miss = np.zeros(len(losses))
        values = []
        for objective in question.objectives:
            if objective.is_loss:
                values.append(losses)
            else:
                total, margin = totals[objective.name]
                values.append(objective.sign * total - margin)
        if penalty := question.objectives[0].shortfall_cost:
            values[0] = values[0] + penalty * self._system.measure.shortfall(losses)
        ranked = [misses.get(goal, no_miss) for goal in self._priorities]
        return np.array([sum((misses[goal] for goal in self._hard), no_miss), *ranked, *values])


def _relative_excess(losses: Floats, max_loss: Floats | float) -> Floats:
    return np.maximum(losses * (1 - LOOSE_ROUNDING) / max_loss - 1, 0)
