"""A backtest as a line of a result, and as a table."""

from relmilp.analysis.backtest import Backtest, Replayed
from relmilp.common.figures import amount
from relmilp.model.measures import MEASURES
from relmilp.output.labels import capitalised


def promised(row: Replayed) -> str:
    return MEASURES[row.measure].rounded(row.promised)


def achieved(row: Replayed) -> str:
    """With two standard errors, where they are known."""
    error = f" ± {2 * row.standard_error:.1%}" if row.standard_error else ""
    return MEASURES[row.measure].rounded(row.achieved) + error


def headline_facts(backtest: Backtest) -> list[tuple[str, str]]:
    """A line for each design, in the problem's own measure, which is its last row."""
    facts = [("Backtest", f"planned on {backtest.planned}, replayed on {backtest.replayed}")]
    for design, row in {row.design: row for row in backtest.rows}.items():
        figures = f"promised {promised(row)}, achieved {achieved(row)}"
        facts.append((f"Backtest, {design}", f"{MEASURES[row.measure].noun} {figures}"))
    return facts


def setting(backtest: Backtest) -> list[tuple[str, str]]:
    estimate = f"calibrated on those alone: every ratio times {backtest.factor:g}" if backtest.factor else "plain"
    return [("Planned on", backtest.planned), ("Estimate", estimate), ("Replayed on", backtest.replayed)]


def table(backtest: Backtest, units: dict[str, str]) -> list[list[str]]:
    """`units` are those of the resources."""
    held = list(backtest.rows[0].held) if backtest.rows else []
    lines = [["Design", "Measure", "Promised", "Achieved", "Spares", *(capitalised(f"{name} held") for name in held)]]
    for row in backtest.rows:
        figures = [promised(row), achieved(row), f"{row.spares:,}"]
        totals = (amount(round(row.held[name], 2), units[name]) for name in held)
        lines.append([row.design, MEASURES[row.measure].noun, *figures, *totals])
    return lines
