"""Checks on the demand for stocked parts: its batches, the fleet that it serves, and the keys that scale it."""

import numpy as np

from relmilp.common.diagnostics import ask, caution, note, remedy
from relmilp.common.errors import listing
from relmilp.common.formatting import counted
from relmilp.model.measures import AVAILABILITY, FILL_RATE
from relmilp.model.stages.stocked import order_quantities
from relmilp.reading.checks.registry import Findings, check
from relmilp.reading.parts.columns import DEMAND
from relmilp.reading.problem_data import ProblemData


@check
def batches_unsaid(problem: ProblemData) -> Findings:
    """Ask whether lumpy demand comes in batches, which changes the fill rate. Note `batches` if no demand is lumpy."""
    keys = problem.keys
    is_lumpy = (problem.listed.values["variance_to_mean"] > 1).any() or problem.listed.forecast
    if is_lumpy and keys.measure is FILL_RATE and keys.batches is None and not problem.listed.batches:
        text = "demand is lumpy: a variance_to_mean is above 1. Does it come in batches, or one unit at a time?"
        text += " With batches, more units have to wait."
        choices = remedy("In batches", batches=True), remedy("One at a time", batches=False)
        yield ask("batches-unsaid", text, *choices)
    elif keys.batches and not is_lumpy:
        yield note("no-effect", "batches has no effect: no row has a variance_to_mean above 1.")


def is_availability_meaningless(problem: ProblemData) -> bool:
    """Whether some part has a demand but no fleet is given, so that shortages cannot be spread over systems."""
    return problem.keys.fleet is None and bool(problem.listed.failure.given[DEMAND].any())


@check
def availability_without_a_fleet(problem: ProblemData) -> Findings:
    """Ask for the fleet size if availability is to be worked out from a demand."""
    if problem.keys.measure is AVAILABILITY and is_availability_meaningless(problem):
        text = "availability needs the number of systems that the demand serves. Give it as fleet."
        one_system = remedy("Plan for one system", fleet=1)
        yield ask("no-fleet", text, one_system, remedy("Plan for a fill rate", measure=FILL_RATE.name))


@check
def no_demand(problem: ProblemData) -> Findings:
    """Warn of parts that get no stock because their demand is 0."""
    parts = problem.system.parts
    has_a_minimum = parts.lowest > parts.quantity + parts.stock
    rows = np.flatnonzero(parts.failure.given[DEMAND] & (parts.demand == 0) & ~has_a_minimum)
    if rows.size:
        names = listing(parts.names.parts[row] for row in rows)
        text = f"the demand is 0 for {counted(len(rows), 'part')}, so no stock is planned for {names}."
        advice = "To hold an insurance spare, give the part a small demand or a min_units."
        column = next((column.header for column in problem.table.named(DEMAND)), None)
        yield caution("no-demand", f"{text} {advice}", column=column, rows=parts.row_numbers[rows])


@check
def key_without_effect(problem: ProblemData) -> Findings:
    """Warn if the key `usage` or `demand_per` applies to no row."""
    table = problem.table
    given = problem.listed.failure.given
    has_a_rate = given["mtbf"] | given["failure_rate"] | given["failures"] | given["weibull_scale"]
    takes_usage = (has_a_rate | table.given("life_limit")) & ~table.given("duty_cycle")
    if problem.keys.usage and not takes_usage.any():
        yield caution(
            "key-without-effect", "usage has no effect: it applies only to rows with a rate and no duty_cycle."
        )
    if problem.keys.demand_per == "system" and not given[DEMAND].any():
        yield caution("key-without-effect", "demand_per has no effect: no row has a demand.")


@check
def stock_below_a_lot(problem: ProblemData) -> Findings:
    """Note the parts whose stock on hand is less than one order quantity, and so counts as none."""
    parts = problem.system.parts
    rows = np.flatnonzero((parts.stock > 0) & (parts.stock < order_quantities(parts)))
    if rows.size:
        names = listing(parts.names.parts[row] for row in rows)
        text = f"The stock of {names} is less than one lot. Unless it is raised to a whole lot, it counts as none,"
        text += " since it runs out and is not reordered."
        yield note("stock-below-a-lot", text, rows=parts.row_numbers[rows])
