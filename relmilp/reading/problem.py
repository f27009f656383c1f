"""ProblemData: a problem, checked, in the form that the package works on."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import Diagnostic, note, spelt
from relmilp.common.errors import InputError
from relmilp.model.demand.calibration import calibrated
from relmilp.model.demand.history import DemandHistory
from relmilp.model.measures import MEASURES, MISSION_RELIABILITY, Measure
from relmilp.model.parts import Parts
from relmilp.model.question import RELIABILITY, STAGE_TARGET, Limit, Objective, Question
from relmilp.model.resource import Resource
from relmilp.model.stages import multi_site, redundancies_under
from relmilp.model.stages.annual_cost import ANNUAL_COST
from relmilp.model.structure.written import WrittenStructure
from relmilp.model.system import Design, System
from relmilp.notation.column_spec import Column
from relmilp.reading.as_understood import (
    ColumnReading,
    QuestionFacts,
    column_readings,
    is_in_man_hours,
    question_facts,
    reason_against_hours,
)
from relmilp.reading.evident import evident_pool
from relmilp.reading.keys import ProblemKeys, read_limit, read_max_loss, require_consistent
from relmilp.reading.open_psa.events_as_parts import table_with_events
from relmilp.reading.open_psa.names import joined_to_the_model
from relmilp.reading.parts.columns import DEMAND, ON_ORDER, POOL, STOCK, idle_under, of_another_measure
from relmilp.reading.parts.history import planning_for, read_history
from relmilp.reading.parts.parts import read_parts, spares_rows
from relmilp.reading.parts.pools import APART, Pools
from relmilp.reading.parts.resources import SPARES, SPARES_IF_TAKEN, ResourceFinder, spare_count
from relmilp.reading.parts.rows import as_parts_table, table_of_parts
from relmilp.reading.question.constraints import read_constraint
from relmilp.reading.question.money import AnnualCostReader, read_shortfall_cost, with_the_budget_as_a_limit
from relmilp.reading.question.structure import read_structure
from relmilp.reading.question.structure_keys import read_written_structure
from relmilp.reading.records.gather import Records
from relmilp.reading.sites.sites import read_sites, require_what_site_targets_support
from relmilp.reading.table.sheet import Sheet
from relmilp.reading.table.table import Table


@dataclass(frozen=True, eq=False)
class ProblemData:
    """What a Problem holds: the system, the question, and how the input was read."""

    name: str
    system: System
    question: Question
    keys: ProblemKeys
    #: As read, with the rows that `table` skips.
    records: Records
    table: Table
    history: DemandHistory | None
    written_structure: WrittenStructure | None
    #: The parts and the resources before pooling, with a row for each of the table's.
    listed: Parts
    listed_resources: Mapping[str, Resource]
    #: For each row of the table, its row of the system's parts. The rows of a pool have the same one.
    part_of_row: Ints
    #: For each row of the system's parts, the units of its stock that are on order.
    on_order: Ints
    #: The resource columns that the question and the formulas are made of.
    decisive: list[Column]
    #: The user gave a target alone, so the number of spares is minimised.
    is_goal_implied: bool
    #: The name of the limit that the key `budget` gave, or empty.
    budgeted: str
    diagnostics: list[Diagnostic]
    inputs: tuple[Path, ...]
    #: Where the workbook has today's stock at each site: that, and the problem as it is without it.
    today: "tuple[Design, ProblemData] | None" = None

    @property
    def sheet(self) -> Sheet:
        return self.records.sheet

    @property
    def events_without_a_row(self) -> list[str]:
        return list(self.table.sheet.additions.rows.values())

    @property
    def priorities(self) -> tuple[str, ...]:
        return self.keys.ranked_goals

    @property
    def has_stock(self) -> bool:
        return bool(self.table.origins(STOCK, ON_ORDER) or self.today)

    @property
    def has_lots(self) -> bool:
        return bool(self.table.origins("order_quantity"))

    @property
    def buys_other_than_spares(self) -> bool:
        """Whether the units to buy can differ from one system's spares."""
        parts = self.system.parts
        return bool(self.has_stock or parts.fleet > 1 or parts.scheduled.any())

    @cached_property
    def facts(self) -> QuestionFacts:
        return question_facts(self.table, self.listed, self.keys, self.history)

    @cached_property
    def columns(self) -> list[ColumnReading]:
        return column_readings(self.table, self.listed)


def read_problem(records: Records, keys: ProblemKeys) -> ProblemData:
    """With the plain estimate of any history.

    Raises InputError for anything that has no meaning. What is valid and doubtful is for `checks` to find.
    """
    require_consistent(keys)
    return read_with_history(records, keys, None)


def with_calibration(problem: ProblemData, deadline: Deadline) -> ProblemData:
    """A trial needs the lead times and the prices, so a problem is read with the plain estimate first."""
    if not (problem.history and problem.keys.history and problem.keys.history.is_calibrated):
        return problem
    history = calibrated(problem.history, planning_for(problem.system, problem.question), deadline)
    if history is problem.history:
        return problem
    other = read_with_history(problem.records, problem.keys, history)
    return replace(
        problem, system=other.system, listed=other.listed, listed_resources=other.listed_resources, history=history
    )


def read_with_history(
    records: Records,
    keys: ProblemKeys,
    history: DemandHistory | None,
    age_factor: float = 1.0,
    counts_stock: bool = True,
) -> ProblemData:
    """The problem with this `history` or, given None, with any that the keys ask for, plainly estimated.

    `age_factor` is what each hour of a unit's age counts for. Unless it `counts_stock`, the shelves are empty.
    """
    sheet = records.sheet
    measure = keys.measure
    if keys.structure is not None and not measure.suits_networks:
        text = f'measure "{measure.name}" is not supported with a network. Use "availability", or no [structure].'
        raise InputError(text, "unsupported")
    max_loss = read_max_loss(measure, keys.target, keys.max_unreliability)

    model = records.model
    written = None if keys.structure is None else read_written_structure(keys.structure, model.tree if model else None)
    if model and written:
        written = joined_to_the_model(written, model)
        table = table_with_events(sheet, keys, model, written)
    else:
        table = table_of_parts(sheet, keys)
    if keys.pool is None and (pool := evident_pool(table, keys, records, spares_rows(table, keys))):
        keys = replace(keys, pool=pool)
        table.diagnostics.append(note("pooled", f'Rows with the same "{pool}" are one part, with one stock.', APART))
        if not (column := table.headed(pool, "pool")).spec:
            table.reassign(column, POOL)
    if keys.history and not history:
        history = read_history(table, keys, records.ledger)
    sites = None
    if records.sites:
        sites, usage, about_sites = read_sites(records.sites, keys, table)
        table.diagnostics += about_sites
        keys = replace(keys, fleet=int(sites.fleet.sum()), usage=usage)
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
        limits[name] = read_limit(
            {side: bound for side, bound in constraint.items() if side != "formula"}, f'constraint "{name}"'
        )
    goals = keys.ranked_goals or (() if keys.minimize is None else (keys.minimize,))
    if is_goal_implied := not goals and not limits and _is_a_target_alone(parts, max_loss):
        goals = (SPARES_IF_TAKEN if SPARES in resources else SPARES,)
        resources[goals[0]] = spare_count(goals[0], parts)
    objectives = _objectives(goals, limits if keys.priorities else {})
    if price := read_shortfall_cost(keys, resources):
        objectives = (Objective(goals[0], shortfall_cost=price),)
    if parts.has_site_targets:
        require_what_site_targets_support(
            keys, parts, [resources[name] for name in (*goals, *limits) if name in resources], limits
        )
    structure = read_structure(written, parts.names)
    if structure.networks and parts.fleet > 1:
        text = "fleet is for systems that need every stage, and is not supported with a network. Remove one."
        raise InputError(text, "unsupported")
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
        part_of_row=pools.part_of_row,
        on_order=pools.on_order(totalled, keys.pool) * counts_stock,
        decisive=finder.decisive,
        is_goal_implied=is_goal_implied,
        budgeted=budgeted,
        diagnostics=[*([_implied_goal()] if is_goal_implied else []), *table.diagnostics, *table.marks.notes()],
        inputs=records.paths,
    )


def _implied_goal() -> Diagnostic:
    text = "Only a target was given, so the number of spares is minimised."
    return note("goal-implied", f"{text} {spelt(minimize='NAME')} names another goal.")


def _read_resources(
    table: Table, keys: ProblemKeys, finder: ResourceFinder, pools: Pools, totalled: Parts
) -> tuple[Parts, dict[str, Resource], dict[str, Resource]]:
    """The parts with one row for each pool; and the resources, before and after pooling."""
    wanted = _wanted_resources(keys)
    annual = AnnualCostReader(keys.annual_cost, finder, table) if keys.annual_cost else None
    if annual and (finder.key_of(ANNUAL_COST) or ANNUAL_COST in keys.resources):
        text = f"[{ANNUAL_COST}] makes a resource of that name, and a column or a formula has it too. Rename that."
        raise InputError(text, "bad-key")
    if annual:
        wanted.pop(ANNUAL_COST, None)
    listed = finder.find(wanted)
    if annual and annual.prices and annual.prices.header not in [own.header for own in listed.values()]:
        listed[annual.prices.name] = annual.prices
    parts, resources = pools.merged(totalled, listed, wanted)
    if annual:
        resources = {ANNUAL_COST: annual.resource(totalled, pools, parts), **resources}
    return parts, listed, resources


def _objectives(goals: tuple[str, ...], ranked_limits: Mapping[str, Limit]) -> tuple[Objective, ...]:
    """Among ranked goals, more is better of one that has only a min. The measure breaks the last ties."""
    signs = {name: -1 for name, limit in ranked_limits.items() if limit.high is None}
    return tuple(Objective(name, signs.get(name, 1)) for name in dict.fromkeys([*goals, RELIABILITY]))


def _wanted_resources(keys: ProblemKeys) -> dict[str, str]:
    """The resources that the question uses, each with the place where it does."""
    measure = keys.measure
    if keys.minimize in (RELIABILITY, "unreliability", measure.name, measure.shortfall_header):
        raise InputError(f"minimize names a resource. Leave it out for the {measure.best}.", "bad-key")
    if RELIABILITY in keys.limits or measure.name in keys.limits:
        example = "a least" if measure.is_a_share else "the most"
        raise InputError(
            f"[limits] is for resources. Set {example} {measure.noun} with target = 0.999, say.", "bad-key"
        )
    wanted = {} if keys.minimize is None else {keys.minimize: "minimize"}
    wanted |= {goal: "priorities" for goal in keys.ranked_goals if goal != RELIABILITY}
    wanted = {name: place for name, place in wanted.items() if name not in keys.constraints}
    return wanted | dict.fromkeys(keys.limits, "[limits]")


def _is_a_target_alone(parts: Parts, max_loss: float) -> bool:
    """Without a goal, such a question would have no answer: more units are always better."""
    is_endless = np.isinf(parts.highest) & ~parts.has_a_best_size(np.arange(len(parts)))
    return (math.isfinite(max_loss) or parts.has_stage_targets or parts.has_site_targets) and bool(is_endless.any())


def with_spare_count(problem: ProblemData) -> ProblemData:
    """The same problem, with the resource `spares` if it has none of that name."""
    system = problem.system
    resources = {SPARES: spare_count(SPARES, system.parts), **system.resources}
    return replace(problem, system=replace(system, resources=resources))


# The table is read again for each measure, which a ranking must not do for each of its designs.
_OTHER_MEASURES: WeakKeyDictionary[Table, list[System]] = WeakKeyDictionary()


def under_other_measures(problem: ProblemData) -> list[System]:
    """The same hardware under every other measure that its data allow, with no resources and no targets."""
    if problem.table not in _OTHER_MEASURES:
        systems = _OTHER_MEASURES[problem.table] = []
        for measure in MEASURES.values():
            with suppress(InputError):
                if measure != problem.system.measure and _has_data_for(problem, measure):
                    systems.append(_read_under(problem, measure))
    return _OTHER_MEASURES[problem.table]


def _has_data_for(problem: ProblemData, measure: Measure) -> bool:
    table = problem.table
    parts = problem.system.parts
    if problem.keys.structure is not None and not measure.suits_networks:
        return False
    if parts.sites:
        return measure in multi_site.MODEL.measures
    if measure.is_long_run:
        columns = (*table.columns, *table.defaults)
        has_data = any(of_another_measure(c) or (c.spec and c.name in idle_under(MISSION_RELIABILITY)) for c in columns)
    else:
        # A demand would be passed over in silence.
        has_data = bool(
            (problem.keys.mission or table.given("mission").any()) and not parts.failure.given[DEMAND].any()
        )
    return has_data and bool(np.isin(parts.redundancy, list(redundancies_under(measure))).all())


def _read_under(problem: ProblemData, measure: Measure) -> System:
    keys = replace(problem.keys, measure=measure)
    table = as_parts_table(problem.table.sheet, keys)
    # A target in one measure may be out of range in another.
    for column in table.named(STAGE_TARGET):
        table.reassign(column, None)
    table.defaults = [column for column in table.defaults if column.name != STAGE_TARGET]
    failure = problem.listed.failure
    redundancy = problem.listed.redundancy
    pools = Pools(
        table, *read_parts(table, keys, problem.history, redundancy, failure.age_factor, problem.listed.sites)
    )
    parts, _ = pools.merged(pools.with_totals(), {}, {})
    table.raise_errors()
    newly_read = (column for column in table.named("lead_time", "mttr") if not problem.table.named(column.name))
    if any(reason_against_hours(table, column) or is_in_man_hours(column) for column in newly_read):
        raise InputError("A unit would be assumed with no question.")
    return System(parts, {}, problem.system.structure)
