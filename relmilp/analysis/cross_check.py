"""The CrossCheck."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypedDict

from relmilp.model.measures import MEASURES, MISSION_RELIABILITY
from relmilp.output.screen import WHOLE, Screen
from relmilp.output.text import bullets, page

if TYPE_CHECKING:
    import pandas


class RouteReport(TypedDict):
    """What one route came to. Users get it as a plain dict."""

    route: str
    solver: str
    formulation: str | None
    modeller: str | None
    reduce: bool
    binaries: int
    rows: int
    seconds: float
    status: str | None
    objective: float | None
    unreliability: float | None
    shortfall: float | None
    verdict: str
    note: str


@dataclass(frozen=True)
class CrossCheck:
    """What `cross_check` found. `print` shows it as a table.

    Attributes:
        name: the problem's.
        objective: "unreliability" or another measure's shortfall, or the resource that is minimised.
        routes: a dict for each route, that is, each solver with a formulation and a modeller. It has `route`,
            `solver`, `formulation`, `modeller`, `reduce`, `binaries`, `rows`, `seconds`, `status`, `objective`,
            `unreliability`, `shortfall`, `note`, and a `verdict`: "agrees", "disagrees", "failed", "not finished" or
            "not run". Where the direct search cannot try every design, its verdict is "nothing better" or
            "found better".
        warnings: the problem's.
        measure: the problem's.
    """

    name: str
    objective: str
    routes: list[RouteReport]
    warnings: list[str] = field(default_factory=list)
    measure: str = MISSION_RELIABILITY.name

    @property
    def agree(self) -> bool | None:
        """False if a route is wrong or failed. None if fewer than two finished, which compares nothing."""
        verdicts = [route["verdict"] for route in self.routes]
        if "disagrees" in verdicts or "failed" in verdicts:
            return False
        return True if verdicts.count("agrees") > 1 else None

    def to_dict(self) -> dict[str, Any]:
        """All of it, ready for JSON."""
        return {
            "name": self.name,
            "warnings": list(self.warnings),
            "agree": self.agree,
            "measure": self.measure,
            "objective": self.objective,
            "routes": [dict(r) for r in self.routes],
        }

    def to_frame(self) -> "pandas.DataFrame":
        """One row for each route."""
        import pandas

        frame = pandas.DataFrame(self.routes)
        return frame if MEASURES[self.measure].is_reliability else frame.drop(columns="unreliability")

    def __str__(self) -> str:
        return check_text(self, WHOLE)


def check_text(check: CrossCheck, screen: Screen) -> str:
    table = [["Route", "Binaries", "Rows", "Seconds", "Status", check.objective.capitalize(), "Verdict"]]
    for route in check.routes:
        sizes = [f"{size:,}" if size else "-" for size in (route["binaries"], route["rows"])]
        objective = "-" if route["objective"] is None else f"{route['objective']:.10g}"
        table.append(
            [route["route"], *sizes, f"{route['seconds']:.2f}", route["status"] or "-", objective, route["verdict"]]
        )
    agreeing = sum(route["verdict"] == "agrees" for route in check.routes)
    verdict = {
        True: f"All {agreeing} routes that finished agree.",
        False: "The routes DO NOT agree. Trust the best design, which is verified, and no claim that beats it.",
        None: "Too few routes finished to compare. Raise the time limit.",
    }[check.agree]
    notes = bullets(list(dict.fromkeys(route["note"] for route in check.routes if route["note"])))
    return page(
        check.name,
        [],
        check.warnings,
        screen.aligned(table, optional=("Rows", "Binaries", "Seconds")),
        [*notes, verdict],
    )
