"""Reading a problem: from its tables and keys to a System and a Question, held in a ProblemData."""

from dataclasses import replace

import numpy as np

from relmilp.common.diagnostics import Diagnostic, key_text, note
from relmilp.common.errors import InputError
from relmilp.model.annual_cost import ANNUAL_COST
from relmilp.model.demand.history import DemandHistory
from relmilp.model.parts import Parts
from relmilp.model.question import Objective, Question
from relmilp.model.resource import Resource
from relmilp.model.system import System
from relmilp.reading.keys.combining import require_consistent
from relmilp.reading.keys.inferred import evident_pool
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.keys.values import read_limit, read_max_loss
from relmilp.reading.open_psa.events_as_parts import table_with_events
from relmilp.reading.open_psa.name_checks import with_model_common_causes
from relmilp.reading.parts.columns import POOL
from relmilp.reading.parts.history import read_history
from relmilp.reading.parts.pools import STOCK_SEPARATELY, Pools
from relmilp.reading.parts.read_parts import read_parts, spares_rows
from relmilp.reading.parts.resources import SPARES, SPARES_IF_TAKEN, ResourceFinder, spare_count
from relmilp.reading.parts.row_selection import table_of_parts
from relmilp.reading.parts.typed_rows import require_the_mission_of_the_lives
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.question.constraints import read_constraint
from relmilp.reading.question.goals import has_a_target_and_no_bound, ranked_objectives, wanted_resources
from relmilp.reading.question.money import AnnualCostReader, read_shortfall_cost, with_the_budget_as_a_limit
from relmilp.reading.question.structure import read_structure
from relmilp.reading.question.structure_keys import read_written_structure
from relmilp.reading.records.all_tables import Records
from relmilp.reading.sites.read_sites import read_sites, require_what_site_targets_support
from relmilp.reading.table.table import Table


def read_problem(records: Records, keys: ProblemKeys) -> ProblemData:
    """Build the system and the question from the tables and the keys.

    Raises InputError for input that has no meaning. Input that is valid but doubtful is left for `checks` to find.
    """
    require_consistent(keys)
    require_the_mission_of_the_lives(records.parts_as_read, keys)
    return read_with_history(records, keys, None)


def read_with_history(
    records: Records,
    keys: ProblemKeys,
    history: DemandHistory | None,
    age_factor: float = 1.0,
    counts_stock: bool = True,
) -> ProblemData:
    """Read the problem with this demand `history`. Given None, read any history that the keys ask for.

    `age_factor` multiplies each unit's age. If `counts_stock` is false, no spares are owned or on order.
    """
    sheet = records.sheet
    measure = keys.measure
    if keys.structure is not None and not measure.suits_networks:
        text = f'measure "{measure.name}" is not supported with a network. Use "availability", or remove [structure].'
        raise InputError(text, "unsupported")
    max_loss = read_max_loss(measure, keys.target, keys.max_unreliability)

    model = records.model
    written = None if keys.structure is None else read_written_structure(keys.structure, model.tree if model else None)
    if model and written:
        written = with_model_common_causes(written, model)
        table = table_with_events(sheet, keys, model, written)
    else:
        table = table_of_parts(sheet, keys)
    if keys.pool is None:
        keys = _with_the_evident_pool(keys, table, records)
    if keys.history and not history:
        history = read_history(table, keys, records.ledger)
    sites = None
    if records.sites:
        sites, usage, about_sites = read_sites(records.sites, keys, table)
        table.diagnostics += about_sites
        keys = keys.with_checked(fleet=int(sites.fleet.sum()), usage=usage)
    listed, is_pooled = read_parts(table, keys, history, age_factor=age_factor, sites=sites)
    pools = Pools(table, listed, is_pooled)
    totalled = pools.with_stock(pools.with_totals(), keys.pool) if counts_stock else pools.with_totals()
    finder = ResourceFinder(table, totalled, keys)
    keys, budgeted = with_the_budget_as_a_limit(keys, finder, table)
    parts, listed_resources, resources = _read_resources(table, keys, finder, pools, totalled)
    table.raise_errors()

    limits = {name: read_limit(limit, f"[limits] {name}", resources[name].unit) for name, limit in keys.limits.items()}
    for name, constraint in keys.constraints.items():
        if name in resources or name == measure.name:
            raise InputError(f'"{name}" names both a constraint and a resource. Rename the constraint.', "bad-key")
        resources[name] = read_constraint(name, constraint["formula"], parts)
        bounds = {side: bound for side, bound in constraint.items() if side != "formula"}
        limits[name] = read_limit(bounds, f'constraint "{name}"')
    goals = keys.ranked_goals or (() if keys.minimize is None else (keys.minimize,))
    is_goal_implied = not goals and not limits and has_a_target_and_no_bound(parts, max_loss)
    if is_goal_implied:
        goals = (SPARES_IF_TAKEN if SPARES in resources else SPARES,)
        resources[goals[0]] = spare_count(goals[0], parts)
    objectives = ranked_objectives(goals, limits if keys.priorities else {})
    if penalty := read_shortfall_cost(keys, resources):
        objectives = (Objective(goals[0], shortfall_cost=penalty),)
    if parts.has_site_targets:
        asked = [resources[name] for name in (*goals, *limits) if name in resources]
        require_what_site_targets_support(keys, parts, asked, limits)
    structure = read_structure(written, parts.names)
    if structure.networks and parts.fleet > 1:
        text = "fleet is for systems that need every stage, and is not supported with a network."
        raise InputError(f"{text} Remove fleet or [structure].", "unsupported")
    on_order = pools.on_order(totalled, keys.pool)
    return ProblemData(
        name=keys.name or (sheet.path.stem if sheet.path else "System"),
        system=System(parts, resources, structure),
        question=Question(measure, objectives, limits, max_loss),
        keys=keys,
        records=records,
        table=table,
        history=history,
        written_structure=written,
        listed=listed,
        listed_resources=listed_resources,
        amounts=finder.understood,
        part_of_row=pools.part_of_row,
        on_order=on_order if counts_stock else np.zeros_like(on_order),
        decisive=finder.decisive,
        is_goal_implied=is_goal_implied,
        budgeted=budgeted,
        diagnostics=[
            *([_note_on_the_implied_goal()] if is_goal_implied else []),
            *table.diagnostics,
            *table.marks.notes(),
        ],
        inputs=records.paths,
    )


def _with_the_evident_pool(keys: ProblemKeys, table: Table, records: Records) -> ProblemKeys:
    """The keys with `pool` set, if spares rows repeat a part number. The table then gets a note."""
    pool = evident_pool(table, keys, records, spares_rows(table, keys))
    if not pool:
        return keys
    table.diagnostics.append(
        note("pooled", f'Rows with the same "{pool}" are one part, with one stock.', STOCK_SEPARATELY)
    )
    column = table.headed(pool, "pool")
    if not column.spec:
        table.reassign(column, POOL)
    return keys.with_checked(pool=pool)


def _note_on_the_implied_goal() -> Diagnostic:
    text = "Only a target was given, so the number of spares is minimised."
    return note("goal-implied", f"{text} For another goal, give {key_text(minimize='NAME')}.")


def _read_resources(
    table: Table, keys: ProblemKeys, finder: ResourceFinder, pools: Pools, totalled: Parts
) -> tuple[Parts, dict[str, Resource], dict[str, Resource]]:
    """The parts with one row for each pool, the resources before pooling, and the resources after it."""
    wanted = wanted_resources(keys)
    annual = AnnualCostReader(keys.annual_cost, finder, table) if keys.annual_cost else None
    if annual and (finder.key_of(ANNUAL_COST) or ANNUAL_COST in keys.resources):
        text = f'[{ANNUAL_COST}] makes the resource "{ANNUAL_COST}", but a column or a formula already has that name.'
        raise InputError(f"{text} Rename the column or the formula.", "bad-key")
    if annual:
        wanted.pop(ANNUAL_COST, None)
    listed = finder.find(wanted)
    if annual and annual.prices and annual.prices.header not in [resource.header for resource in listed.values()]:
        listed[annual.prices.name] = annual.prices
    parts, resources = pools.merged(totalled, listed, wanted)
    if annual:
        resources = {ANNUAL_COST: annual.resource(totalled, pools, parts), **resources}
    return parts, listed, resources


def with_spare_count(problem: ProblemData) -> ProblemData:
    """The same problem, with the resource `spares` if it has none of that name."""
    system = problem.system
    resources = {SPARES: spare_count(SPARES, system.parts), **system.resources}
    return replace(problem, system=replace(system, resources=resources))
