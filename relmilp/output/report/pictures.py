"""The report's pictures, as SVG."""

import io
import math
import re
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from relmilp.analysis.decision.curve import Curve
from relmilp.analysis.decision.proposal import Decision
from relmilp.analysis.frontier import Frontier
from relmilp.analysis.result_fields import ResultFields, conclusion_of
from relmilp.common.formatting import CURRENCIES
from relmilp.model.verification import Verified
from relmilp.output.design_lists import frontier_frame
from relmilp.output.labels import capitalised, label_in_a_sentence
from relmilp.output.plots import BLUE, GREY, ORANGE, plot_curve, plot_risks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RISKS = 10
_MOST_NINES_SPELT_OUT = 4


def _svg(draw: Callable[[Any], object], width: float, height: float) -> str:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # The browser draws the text, so glyphs that Matplotlib's font lacks are no loss.
    with rc_context({"svg.fonttype": "none", "font.size": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure(figsize=(width, height), layout="constrained")
        text = io.StringIO()
        draw(figure.subplots())
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return re.sub(r"^.*?(?=<svg)", "", text.getvalue(), flags=re.DOTALL)


def risks_picture(result: ResultFields) -> str:
    """Bars of the ten largest risks, as SVG. Empty with no design."""
    bars = min(len(conclusion_of(result).stage_rows), _RISKS)
    return _svg(lambda ax: plot_risks(result, ax, _RISKS), 7, 0.8 + 0.22 * bars) if bars else ""


def total_picture(decision: Decision, curve: Curve, result: ResultFields) -> str:
    """The total with its penalty along the curve, which falls and rises again, as SVG. Empty with no penalty."""
    objective = decision.problem.question.objectives[0]
    if not objective.has_penalty or not curve.points or decision.is_by_site:
        return ""
    frontier = Frontier(
        measure=decision.measure,
        objective=objective,
        batches=decision.problem.system.parts.batches,
        units={objective.name: decision.unit(objective.name)},
        totals={objective.name: np.array([float(point.total(objective.name)) for point in curve.points])},
        losses=np.array([point.loss for point in curve.points]),
        designs=[{}] * len(curve.points),
        proved=None,
        finished=True,
        up_to=None,
        sampled=curve.is_sampled,
    )
    label = f"total {label_in_a_sentence(decision.problem, objective.name)}"
    frame = frontier_frame(frontier)
    return _svg(lambda ax: plot_curve(frame, result, ax, None, label, shows_the_limit=False), 7, 2.9)


def curve_picture(decision: Decision, curve: Curve, stops: list[Verified]) -> str:
    """The curve round the proposal as SVG, with better designs higher up. Empty if the curve has no points.

    Each of the slider's `stops` has a ring, `stop-0` and so on, which the page shows in its turn.
    """
    return _svg(_CurvePlot(decision, curve, stops).draw, 4.6, 2.7) if curve.points else ""


class _CurvePlot:
    def __init__(self, decision: Decision, curve: Curve, stops: list[Verified]) -> None:
        assert decision.traded is not None
        self._decision = decision
        self._curve = curve
        self._stops = stops
        self._traded = decision.traded
        # A logarithmic scale has no place for a design that cannot fail.
        shortfalls = (decision.target, *(stop.shortfall for stop in stops))
        self._in_place_of_0 = min(filter(None, shortfalls), default=1) / 10

    def _height(self, shortfall: float) -> float:
        return (shortfall or self._in_place_of_0) if self._curve.is_in_nines else 100 * (1 - shortfall)

    def _place(self, design: Verified) -> tuple[float, float]:
        return float(design.total(self._traded)), self._height(design.shortfall)

    def draw(self, ax: "Axes") -> None:
        decision = self._decision
        on_the_line = self._stops if decision.status == "optimal" else self._curve.points
        across, up = zip(*map(self._place, on_the_line), strict=True)
        # Between two nondominated designs nothing improves; between two samples, something may.
        style = "default" if self._curve.is_sampled else "steps-post"
        ax.plot(across, up, drawstyle=style, marker="o", markersize=3, color=BLUE)
        if decision.today:
            label = decision.today.title
            ax.plot(*self._place(decision.today.design), "s", markersize=7, color="black", label=label, gid="today")
        if decision.proposed:
            label = "This design" if decision.is_given else "Proposed"
            ax.plot(*self._place(decision.proposed), "*", markersize=14, color=ORANGE, label=label, gid="design")
        for index, stop in enumerate(self._stops):
            ax.plot(*self._place(stop), "o", markersize=12, fillstyle="none", color="black", gid=f"stop-{index}")
        self._draw_what_was_asked(ax)
        self._draw_the_axes(ax)
        if ax.get_legend_handles_labels()[0]:
            ax.legend(frameon=False, loc="best")

    def _draw_what_was_asked(self, ax: "Axes") -> None:
        question = self._decision.problem.question
        if math.isfinite(question.max_loss):
            height = self._height(question.measure.shortfall(question.max_loss))
            ax.axhline(height, color=GREY, linestyle="--", linewidth=1, label="Target", gid="target")
        limit = question.limits.get(self._traded)
        if limit and limit.high is not None:
            ax.axvline(float(limit.high), color=GREY, linestyle=":", linewidth=1, label="Limit")

    def _draw_the_axes(self, ax: "Axes") -> None:
        from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

        decision = self._decision
        measure = decision.measure
        unit = decision.unit(self._traded)
        sign = unit if unit and unit in CURRENCIES else ""
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.25)
        ax.xaxis.set_major_locator(MaxNLocator(4))
        ax.xaxis.set_major_formatter(lambda value, _: f"{sign}{value:,.10g}")
        in_brackets = f" ({unit})" if unit and not sign else ""
        ax.set_xlabel(capitalised(label_in_a_sentence(decision.problem, self._traded)) + in_brackets, parse_math=False)
        ax.set_ylabel(capitalised(measure.noun if measure.is_a_share else f"{measure.noun}, fewer is higher"))
        if not self._curve.is_in_nines:
            ax.yaxis.set_major_formatter("{x:g}%")
            ax.set_yticks([tick for tick in ax.get_yticks() if ax.get_ylim()[0] <= tick <= min(100, ax.get_ylim()[1])])
            return
        ax.set_yscale("log")
        ax.invert_yaxis()
        ax.yaxis.set_major_locator(LogLocator(numticks=7))
        ax.yaxis.set_minor_locator(NullLocator())
        ax.yaxis.set_major_formatter(_in_nines if measure.is_a_share else "{x:,g}")


def _in_nines(shortfall: float, _position: float) -> str:
    nines = -math.log10(shortfall)
    return f"{100 * (1 - shortfall):.6g}%" if round(nines) <= _MOST_NINES_SPELT_OUT else f"{nines:.3g} nines"
