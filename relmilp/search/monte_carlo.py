"""Random search, as a baseline: draw every stage's option at random, and keep the best draw that fits."""

from decimal import Decimal

import numpy as np

from relmilp.arrays import Floats, Ints
from relmilp.clock import Clock, OutOfTimeError
from relmilp.options.bounds import UnitRanges, narrow
from relmilp.options.capacities import capacities, hazard_capacity
from relmilp.options.table import NoDesignError, Options
from relmilp.problem.floats import on_floats
from relmilp.problem.problem import System
from relmilp.problem.question import Objective, Question
from relmilp.search.optimise import Finding, Judge
from relmilp.search.preparation import first_scale, prepare

ROUNDS, DRAWS = 30, 100


def random_search(system: System, question: Question, seed: int, clock: Clock) -> Finding:
    note = f"Monte Carlo baseline, {ROUNDS * DRAWS:,} random draws with seed {seed}: it proves nothing."

    def achievable(trial: System) -> Decimal | float | None:
        best = random_search(trial, question, seed, clock).best
        return None if best is None else best.value(question.objectives[0])

    # The draws are few, so none is spent on a number of units that cannot fit.
    narrow(system, question, ranges := UnitRanges.given(system.parts))
    try:
        options = prepare(
            system.with_bounds(ranges.first, ranges.last),
            question,
            first_scale(question),
            clock,
            achievable,
            prune=False,
        ).options
    except (NoDesignError, OutOfTimeError):
        return Finding(None, False, note=note)
    generator, judge = np.random.default_rng(seed), Judge(system, options)
    best: tuple[list[float], Ints] | None = None
    for _ in range(ROUNDS):
        draws = generator.integers(options.start[:-1, None], options.start[1:, None], (len(options.start) - 1, DRAWS))
        fits = _totals(system, options, draws, Objective()) <= hazard_capacity(question)
        for capacity in capacities(system.resources, question):
            fits &= _totals(system, options, draws, Objective(capacity.name, capacity.sign)) <= capacity.room_in(
                options
            )
        values = np.array([_totals(system, options, draws, objective) for objective in question.objectives]).T.tolist()
        for index in np.flatnonzero(fits):
            if (best is None or values[index] < best[0]) and judge.acceptor(question)(draws[:, index]):
                best = values[index], draws[:, index]
        if clock.expired:
            break
    return Finding(judge.verified(best[1]) if best else None, False, note=note)


def _totals(system: System, options: Options, draws: Ints, objective: Objective) -> Floats:
    amounts = options.cost(objective)[draws]
    if objective.is_hazard:
        networks = (network.hazard(amounts[network.stages]) for network in system.structure.networks)
        return sum(networks, amounts[system.structure.plain].sum(axis=0))
    terms = (
        on_floats(coupling.formula, {str(stage): options.units[draws[stage]] * 1.0 for stage in coupling.stages})
        for coupling in system.resources[objective.name].couplings
    )
    return sum((objective.sign * term for term in terms), amounts.sum(axis=0))
