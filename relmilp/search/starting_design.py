"""A quick heuristic for a design that meets the limits, to show if a search ends with nothing better.

It is Everett's Lagrange multiplier method on a sample of the options. Given a multiplier on the loss, each stage takes
the option with the least priced total. A higher multiplier gives a larger and safer design, so the multiplier is
bisected: up while the design falls short of the target, and down while it is over a limit. Only verification accepts a
design.

Everett, "Generalized Lagrange Multiplier Method for Solving Problems of Optimum Allocation of Resources".
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, segment_argmin, segment_max, segment_min, spread
from relmilp.common.bisection import bisect_multiplier
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.common.hazards import CERTAIN_FAILURE
from relmilp.common.tolerances import TINY
from relmilp.model.question import Objective, Question
from relmilp.model.system import System
from relmilp.model.verification import Verified, verify
from relmilp.search.knapsack.core import restrict
from relmilp.search.knapsack.greedy import greedy_design
from relmilp.search.knapsack.knapsack import as_knapsack
from relmilp.search.knapsack.lagrangian import price_options
from relmilp.search.options.build import admissible, sampled_options
from relmilp.search.options.capacities import capacities, loss_capacity
from relmilp.search.options.option_table import NoDesignError, Options
from relmilp.search.options.scope import Scope
from relmilp.search.options.verifier import search_cost

# The size of the sample: in all, and the fewest and the most for each row.
_SAMPLE = 40_000
_FEWEST_FOR_A_ROW = 5
_MOST_FOR_A_ROW = 64
# The logarithm of the multiplier lies within this of 0.
_LARGEST_LOG_MULTIPLIER = 600
_HALVINGS = 20
_REWEIGHINGS = 3
# Keeps a stage that no longer seems to matter from losing all its units.
_LEAST_IMPORTANCE = 1e-12
_SHARE_OF_THE_TIME = 0.2
_EXTRA_SECONDS = 0.5


def starting_design(scope: Scope, deadline: Deadline) -> Verified | None:
    """Return the best of a few quickly found designs that meet the question. None does not prove infeasibility.

    Once it has a design, it uses only a small share of the time left, plus a moment that may overrun the `deadline`.
    """
    system = scope.system
    question = scope.question
    time_allowed = Deadline.unstoppable().at_most(_SHARE_OF_THE_TIME * deadline.remaining + _EXTRA_SECONDS)
    per_row = min(max(_SAMPLE // len(system.parts), _FEWEST_FOR_A_ROW), _MOST_FOR_A_ROW)
    designs = []
    # A formula that is undefined somewhere in the sample is for the search to report.
    with suppress(NoDesignError, InputError):
        options = admissible(system, sampled_options(system, question, scope.ranges, per_row))
        for choice in _candidates(system, question, options):
            design = verify(system, options.design(choice))
            if not design.violations(question):
                designs.append(design)
            if designs and time_allowed.expired:
                break
    return min(designs, key=lambda design: search_cost(system, question.objectives[0], design), default=None)


def _candidates(system: System, question: Question, options: Options) -> Iterator[Ints]:
    """Yield promising choices: the greedy one, and then Everett's for each way of measuring the outlay."""
    greedy = _greedy_as_a_series(question, options)
    if greedy is not None:
        yield greedy
        if not system.structure.networks and not any(system.resources[name].ties for name in question.resources):
            return
    for outlay in _outlays(question, options):
        if system.structure.networks:
            on_path = _cheapest_path(system, options, outlay)
            yield _everett_choice(system, question, options, outlay, options.loss * on_path[options.stage])
        importance = np.ones(system.parts.stage_count)
        for _ in range(_REWEIGHINGS if system.structure.networks else 1):
            choice = _everett_choice(system, question, options, outlay, options.loss * importance[options.stage])
            yield choice
            if system.structure.networks:
                if_works, if_fails = system.structure.conditional_unreliability(options.loss[choice])
                # The geometric mean damps the swing between parallel stages, each of which makes the other idle.
                importance = np.sqrt(importance * np.maximum(if_fails - if_works, _LEAST_IMPORTANCE))


def _greedy_as_a_series(question: Question, options: Options) -> Ints | None:
    """Return the greedy design with all stages taken in series. A network is never less reliable than that."""
    knapsack = as_knapsack(options, question)
    core = restrict(knapsack, None, knapsack.ceiling, dominance=False)
    if core is None:
        return None
    if not core.knapsack.stage_count:
        return core.settled
    choice = greedy_design(core.knapsack, price_options(core.knapsack, Deadline.unstoppable()))
    return None if choice is None else core.expand(choice)


def _cheapest_path(system: System, options: Options, outlay: Floats) -> Flags:
    """Flag the stages of the cheapest path, which is enough for a design. This helps most where stages are optional."""
    of_working = segment_min(np.where(options.loss < CERTAIN_FAILURE, outlay, np.inf), options.start)
    extra = np.minimum(of_working - segment_min(outlay, options.start), 1e100) + TINY
    on_path = system.structure.plain.copy()
    for network in system.structure.networks:
        on_path[network.cheapest_path(extra[network.stages])] = True
    return on_path


def _outlays(question: Question, options: Options) -> Iterator[Floats]:
    """Yield ways to put each option's resources into one number: the objective, its shares of the limits, its units."""
    objective = question.objectives[0]
    if not objective.is_loss:
        yield _normalised(options, options.cost(objective))
    shares = []
    for capacity in capacities(options.resources, question):
        use = options.cost(Objective(*capacity.signed_resource))
        least = segment_min(use, options.start)
        slack = capacity.amount - least.sum()
        if capacity.sign > 0 and slack > 0:
            shares.append((use - spread(least, options.start)) / slack)
    if shares:
        yield np.sum(shares, axis=0)
    yield _normalised(options, options.units.astype(np.float64))


def _normalised(options: Options, amounts: Floats) -> Floats:
    """Return the options' amounts divided by the largest total that a design could have."""
    return amounts / (float(segment_max(np.abs(amounts), options.start).sum()) + TINY)


def _everett_choice(system: System, question: Question, options: Options, outlay: Floats, loss: Floats) -> Ints:
    """Bisect on the multiplier of `loss`. Return the last choice that met the question, or else the last one tried."""
    limits = capacities(system.resources, question)
    tried = []
    feasible = []

    def is_high_enough(multiplier: float) -> bool:
        choice = segment_argmin(outlay + multiplier * loss, options.start)
        column = choice[:, None]
        broken_signs = {
            limit.sign
            for limit in limits
            if not options.totals(system, column, Objective(*limit.signed_resource))[0] <= limit.room_in(options)
        }
        is_too_large = 1 in broken_signs
        is_too_small = -1 in broken_signs or options.totals(system, column, Objective())[0] > loss_capacity(question)
        tried.append(choice)
        if is_too_large or is_too_small:
            return is_too_large
        feasible.append(choice)
        # From a feasible design, look for a safer one if the loss is minimised, and otherwise for a cheaper one.
        return not question.objectives[0].is_loss

    bisect_multiplier(is_high_enough, _LARGEST_LOG_MULTIPLIER, _HALVINGS)
    return feasible[-1] if feasible else tried[-1]
