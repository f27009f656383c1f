"""Reading a problem's table again under each other measure, so that a result can report those too."""

from contextlib import suppress
from weakref import WeakKeyDictionary

import numpy as np

from relmilp.common.errors import InputError
from relmilp.model.measures import MEASURES, MISSION_RELIABILITY, Measure
from relmilp.model.question import STAGE_TARGET
from relmilp.model.stages import multi_site, redundancies_under
from relmilp.model.stages.fixed_shortfall import SHORTFALL
from relmilp.model.system import System
from relmilp.reading.input_summary import is_in_man_hours, reason_against_hours
from relmilp.reading.parts.columns import DEMAND, column_under_another_measure, unread_under
from relmilp.reading.parts.pools import Pools
from relmilp.reading.parts.read_parts import read_parts
from relmilp.reading.parts.row_selection import as_parts_table
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.table.table import Table

# The table is read again for each measure, which a ranking must not do for each of its designs.
_OTHER_MEASURES: WeakKeyDictionary[Table, list[System]] = WeakKeyDictionary()


def under_other_measures(problem: ProblemData) -> list[System]:
    """The same system under every other measure that its data allow, with no resources and no targets."""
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
    if parts.given[SHORTFALL.name].any():
        return False  # That figure is for the problem's own measure alone.
    if parts.sites:
        return measure in multi_site.MODEL.measures
    if measure.is_long_run:
        columns = (*table.columns, *table.defaults)
        long_run_columns = unread_under(MISSION_RELIABILITY)
        has_data = any(
            column_under_another_measure(column) or (column.spec and column.name in long_run_columns)
            for column in columns
        )
    else:
        has_a_mission = bool(problem.keys.mission or table.given("mission").any())
        # A mission measure would silently ignore a demand.
        has_data = has_a_mission and not parts.failure.given[DEMAND].any()
    return has_data and bool(np.isin(parts.redundancy, list(redundancies_under(measure))).all())


def _read_under(problem: ProblemData, measure: Measure) -> System:
    keys = problem.keys.with_checked(measure=measure)
    table = as_parts_table(problem.table.sheet, keys)
    # A target in one measure may be out of range in another.
    for column in table.named(STAGE_TARGET):
        table.reassign(column, None)
    table.defaults = [column for column in table.defaults if column.name != STAGE_TARGET]
    failure = problem.listed.failure
    redundancy = problem.listed.redundancy
    listed, is_pooled = read_parts(table, keys, problem.history, redundancy, failure.age_factor, problem.listed.sites)
    pools = Pools(table, listed, is_pooled)
    parts, _ = pools.merged(pools.with_totals(), {}, {})
    table.raise_errors()
    newly_read = (column for column in table.named("lead_time", "mttr") if not problem.table.named(column.name))
    if any(reason_against_hours(table, column) or is_in_man_hours(column) for column in newly_read):
        raise InputError("The unit of a lead time or a repair time is in doubt, so this measure is left out.")
    return System(parts, {}, problem.system.structure)
