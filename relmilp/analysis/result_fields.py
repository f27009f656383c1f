"""Summary: all that the text, the notebook, the report, the plots and the workbook show of a result."""

from dataclasses import dataclass

from relmilp.analysis.backtest import Backtest
from relmilp.analysis.money import Breakdown
from relmilp.analysis.restocking import Transfer
from relmilp.analysis.site_rows import Restocking, SiteRow
from relmilp.analysis.solving.driver import Status
from relmilp.analysis.stage_rows import StageRow
from relmilp.model.measures import Measure
from relmilp.reading.as_understood import ColumnReading, QuestionFacts


@dataclass(frozen=True)
class LimitUse:
    """A limit's bounds, and how far the design is inside the nearer one."""

    min: float | None
    max: float | None
    slack: float | None


@dataclass(frozen=True)
class Summary:
    """docs/reference/results.md describes each field. With no design, its figures are None or empty."""

    name: str
    status: Status
    method: str
    gap: float | None
    warnings: list[str]
    notes: list[str]

    # The question.
    question: QuestionFacts
    columns: list[ColumnReading]
    measure: Measure
    minimize: str | None
    shortfall_cost: float | None
    target: float | None
    max_shortfall: float | None
    limits: dict[str, LimitUse]
    resource_units: dict[str, str]
    summed: list[str]
    has_alternatives: bool
    is_network: bool

    # The design.
    value: float | None
    shortfall: float | None
    objective: float | None
    breakdown: Breakdown
    implied_shortfall_cost: float | None
    measures: dict[str, float]
    shortfalls: dict[str, float]
    downtime_hours_a_year: float | None
    use: dict[str, float | None]
    violations: dict[str, float]
    stages: list[StageRow]
    sites: list[SiteRow]
    plan: Restocking | None
    #: What to buy and to move, from today's stock by site to the plan or to this design.
    transfers: list[Transfer]
    backtest: Backtest | None
    # These two are not in the JSON.
    has_own_objective: bool
    #: Those of `measures` that mean something here.
    shown_measures: list[str]
