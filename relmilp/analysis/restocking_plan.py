"""The restocking plan: from today's stock at each site, the best design that keeps it, and what to buy and move."""

from dataclasses import replace

from relmilp.analysis.conclusion import Conclusion, Plan, solved
from relmilp.analysis.evaluation import EVALUATION, evaluated, evaluated_as_stock
from relmilp.analysis.site_stock import Restocking, owning, site_rows, spares_of, transfers
from relmilp.common.arrays import Ints
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import Diagnostic, note
from relmilp.common.errors import InputError, listing
from relmilp.common.formatting import counted
from relmilp.common.tolerances import PROVED_GAP
from relmilp.model.parts import Parts
from relmilp.model.question import UNTIL_OPTIMAL
from relmilp.model.system import Design
from relmilp.model.verification import verify
from relmilp.reading.problem_data import ProblemData
from relmilp.solvers import DEFAULT_ROUTE


def _owning_today(problem: ProblemData, today: Design) -> ProblemData:
    """The problem that a plan answers: today's spares and those on order are owned, in place of its own stock."""
    return owning(problem, spares_of(problem.system.parts, today) + problem.on_order)


def plan_from(
    problem: ProblemData, today: Design, deadline: Deadline, optimum: Conclusion | None = None
) -> tuple[Plan | None, list[Diagnostic]]:
    """Plan from today's spares at each site. Returns the plan, or None, with notes on it or on why there is none.

    The best design that keeps those spares is searched for, unless it is given as `optimum`.
    """
    system = problem.system
    parts = system.parts
    on_order = problem.on_order
    notes = []
    try:
        owned = _owning_today(problem, today)
    except InputError as error:
        return None, [note("comparison", f"There is no plan. {error}")]
    staying = _with_the_orders(today, on_order, parts)
    moved = evaluated(owned, Design(staying.rows, staying.counts))
    try:
        optimum = optimum or solved(owned, DEFAULT_ROUTE, UNTIL_OPTIMAL, deadline, advise=False)
    except InputError as error:
        if error.diagnostics[0].code != "unbounded":
            return None, [note("comparison", f"There is no plan. {error}")]
        notes.append(note("comparison", "The plan only moves spares. Give a target or a limit for one that buys."))
        optimum = moved
    if parts.has_site_targets:
        optimum = _better_of(evaluated(owned, staying), optimum)
    if optimum.best is None:
        reason = "the problem is infeasible" if optimum.status == "infeasible" else "the search found no design"
        return None, [note("comparison", f"There is no plan: with today's stock kept, {reason}.")]
    if problem.question.limits:
        notes.append(note("comparison", "In the plan, the limits are on what is bought beyond today's stock."))

    if problem.facts.stock_header and (spares_of(parts, today) > parts.stock - on_order).any():
        text = f'The sites hold more than the stock in "{problem.facts.stock_header}". The plan takes it all as owned.'
        notes.append(note("comparison", text))
    if on_order.any():
        text = f"The plan counts {counted(int(on_order.sum()), 'unit')} on order, and today's figures do not."
        notes.append(note("comparison", text))

    plan = optimum.placed
    if parts.has_site_targets and plan.loss > (1 + PROVED_GAP) * verify(system, today).loss:
        text = f"The plan meets the sites' targets at the cost of the whole fleet's {system.measure.noun}."
        notes.append(note("comparison", f"{text} To prevent that, give the fleet a target, or every site one."))
    is_given_up = (plan.design.rows != today.rows) & (spares_of(parts, today)[today.rows] > 0)
    if given_up := [parts.names.parts[row] for row in today.rows[is_given_up]]:
        text = f"The plan changes to another alternative, and has no use for your spares of {listing(given_up)}."
        notes.append(note("comparison", f"{text} It counts no cost for changing the installed units."))
    restocking = Restocking(
        status=optimum.status,
        gap=optimum.gap,
        value=system.measure.value(plan.loss),
        shortfall=plan.shortfall,
        value_by_moving_alone=system.measure.value(moved.placed.loss),
        use=optimum.use,
        sites=site_rows(system, plan.design),
        transfers=list(transfers(parts, today, on_order, plan.design)),
    )
    return Plan(optimum, restocking), notes


def with_transfers(optimum: Conclusion, problem: ProblemData, deadline: Deadline) -> Conclusion:
    """The `optimum` of a problem that has today's stock by site, with the purchases and moves that reach it."""
    assert problem.today is not None
    design, plain = problem.today
    plain = replace(plain, inputs=problem.inputs, diagnostics=problem.diagnostics)
    today, _ = evaluated_as_stock(plain, design)
    plan, _ = plan_from(plain, design, deadline, optimum)
    if plan is None:
        return optimum
    return replace(plan.best, today=replace(today, is_stock_by_site=True, plan=plan))


def _with_the_orders(today: Design, on_order: Ints, parts: Parts) -> Design:
    """Today's placement, with the units on order at the top site."""
    assert parts.sites is not None
    assert today.placement is not None
    placement = today.placement.copy()
    placement[:, parts.sites.top] += on_order[today.rows]
    return Design(today.rows, today.counts + on_order[today.rows], placement)


def _better_of(staying: Conclusion, searched: Conclusion) -> Conclusion:
    """The better of leaving the stock where it is and the searched design, since that search is not exact."""
    if staying.status != "feasible":
        return searched
    problem = staying.problem
    objective = problem.question.objectives[0]
    design = staying.placed
    has_rival = searched.status in ("optimal", "feasible")
    if has_rival:
        rival = searched.placed
        if (rival.value(objective), rival.loss) < (design.value(objective), design.loss):
            return searched
    # No design buys less than nothing. Otherwise, the bound on the rival holds for a better design too.
    if not objective.is_loss and design.value(objective) == 0:
        return Conclusion(problem, "optimal", design, 0.0, [], EVALUATION)
    return Conclusion(problem, searched.status, design, searched.gap, [], EVALUATION) if has_rival else staying
