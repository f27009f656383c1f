"""A promise and its backtest, in words and tables."""

from relmilp.analysis.backtest import Backtest, Replayed
from relmilp.analysis.promise import Promise
from relmilp.common.formatting import amount
from relmilp.model.measures import MEASURES
from relmilp.output.labels import capitalised


def likely_range(promise: Promise) -> str:
    """What a year is likely to come to, such as "91.2% to 98.0%"."""
    fields = promise.fields
    return f"{promise.best.measure.rounded(fields.low)} to {promise.best.measure.rounded(fields.high)}"


def _promised(row: Replayed) -> str:
    return MEASURES[row.measure].rounded(row.promised)


def _achieved(row: Replayed) -> str:
    """The figure that was achieved, with two standard errors where they are known."""
    error = f" ± {2 * row.standard_error:.1%}" if row.standard_error else ""
    return MEASURES[row.measure].rounded(row.achieved) + error


def backtest_facts(backtest: Backtest) -> list[tuple[str, str]]:
    """The headline's lines for a backtest: its periods, and what each design promised and achieved."""
    facts = [("Backtest", f"planned on {backtest.planned}, replayed on {backtest.replayed}")]
    for row in _in_the_problems_measure(backtest):
        figures = f"promised {_promised(row)}, achieved {_achieved(row)}"
        facts.append((f"Backtest, {row.design}", f"{MEASURES[row.measure].noun} {figures}"))
    return facts


def backtest_setting(backtest: Backtest) -> list[tuple[str, str]]:
    """The lines above a backtest's table: the periods planned on, the estimate, and the periods replayed."""
    estimate = f"{backtest.estimate}, from those alone"
    return [("Planned on", backtest.planned), ("Estimate", estimate), ("Replayed on", backtest.replayed)]


def backtest_table(backtest: Backtest, units: dict[str, str]) -> list[list[str]]:
    """The table with a row for each design and measure. `units` has the unit of each resource."""
    held = list(backtest.rows[0].held) if backtest.rows else []
    lines = [["Design", "Measure", "Promised", "Achieved", "Spares", *(capitalised(f"{name} held") for name in held)]]
    for row in backtest.rows:
        figures = [_promised(row), _achieved(row), f"{row.spares:,}"]
        totals = (amount(round(row.held[name], 2), units[name]) for name in held)
        lines.append([row.design, MEASURES[row.measure].noun, *figures, *totals])
    return lines


def promise_table(backtest: Backtest) -> list[list[str]]:
    """The report's short table of what each design promised and achieved, in the problem's own measure."""
    rows = ([capitalised(row.design), _promised(row), _achieved(row)] for row in _in_the_problems_measure(backtest))
    return [["", "Promised", "Achieved"], *rows]


def _in_the_problems_measure(backtest: Backtest) -> list[Replayed]:
    """Each design's last row, which is the one under the problem's own measure."""
    return list({row.design: row for row in backtest.rows}.values())
