"""Checks on stocked parts: what their demand is taken to be."""

import numpy as np

from relmilp.common.diagnostics import ask, caution, note, remedy
from relmilp.common.errors import listing
from relmilp.common.figures import counted
from relmilp.model.measures import AVAILABILITY, FILL_RATE
from relmilp.model.stages.stocked import order_quantities
from relmilp.reading.checks.registry import Found, check
from relmilp.reading.parts.columns import DEMAND
from relmilp.reading.problem import ProblemData


@check
def batches_unsaid(problem: ProblemData) -> Found:
    keys = problem.keys
    is_lumpy = (problem.listed.values["variance_to_mean"] > 1).any()
    if is_lumpy and keys.measure is FILL_RATE and keys.batches is None and not problem.listed.batches:
        text = "demand is lumpy. Does it come in batches, so that more units wait, or one unit at a time?"
        choices = remedy("In batches", batches=True), remedy("One at a time", batches=False)
        yield ask("batches-unsaid", text, *choices)
    elif keys.batches and not is_lumpy:
        yield note("no-effect", "batches has no effect: no row has a variance_to_mean above 1.")


def is_availability_meaningless(problem: ProblemData) -> bool:
    """A store's demand says nothing of how many systems its shortages are spread over."""
    return problem.keys.fleet is None and bool(problem.listed.failure.given[DEMAND].any())


@check
def availability_without_a_fleet(problem: ProblemData) -> Found:
    if problem.keys.measure is AVAILABILITY and is_availability_meaningless(problem):
        text = "availability needs the number of systems that the demand serves. Give it as fleet."
        one = remedy("Say that it is one", fleet=1)
        yield ask("no-fleet", text, one, remedy("Plan for a fill rate", measure=FILL_RATE.name))


@check
def no_demand(problem: ProblemData) -> Found:
    parts = problem.system.parts
    has_a_minimum = parts.lowest > parts.quantity + parts.stock
    if (rows := np.flatnonzero(parts.failure.given[DEMAND] & (parts.demand == 0) & ~has_a_minimum)).size:
        names = listing(parts.names.parts[row] for row in rows)
        text = f"the demand is 0 for {counted(len(rows), 'part')}, so none of them is stocked: {names}."
        advice = "Give an insurance spare a small demand, or a min_units."
        column = next((column.header for column in problem.table.named(DEMAND)), None)
        yield caution("no-demand", f"{text} {advice}", column=column, rows=parts.row_numbers[rows])


@check
def key_without_effect(problem: ProblemData) -> Found:
    parts = problem.listed
    by_demand = parts.failure.given[DEMAND]
    by_time = np.any(
        [parts.failure.given[name] for name in ("mtbf", "failure_rate", "failures", "weibull_scale")], axis=0
    )
    if (
        problem.keys.usage
        and not ((by_time | problem.table.given("life_limit")) & ~problem.table.given("duty_cycle")).any()
    ):
        yield caution("key-without-effect", "usage has no effect: no row has a rate and no duty_cycle of its own.")
    if problem.keys.demand_per == "system" and not by_demand.any():
        yield caution("key-without-effect", "demand_per has no effect: no row has a demand.")


@check
def stock_below_a_lot(problem: ProblemData) -> Found:
    parts = problem.system.parts
    if (rows := np.flatnonzero((parts.stock > 0) & (parts.stock < order_quantities(parts)))).size:
        names = listing(parts.names.parts[row] for row in rows)
        text = f"The stock of {names} is less than one lot. Unless it is raised to one, it counts as none"
        yield note(
            "stock-below-a-lot", f"{text}, since it runs out and is not reordered.", rows=parts.row_numbers[rows]
        )
