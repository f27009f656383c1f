"""Matplotlib pictures of a result and of a frontier."""

from typing import TYPE_CHECKING

import numpy as np

from relmilp.analysis.result_fields import OBJECTIVE, ResultFields, conclusion_of
from relmilp.common.errors import InputError, require_count, require_known
from relmilp.model.measures import MEASURES, MISSION_RELIABILITY
from relmilp.output.labels import figure_keys, with_unit

if TYPE_CHECKING:
    import pandas
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

BLUE = "#1f5fa8"
ORANGE = "#d95f02"
_GREEN = "#1b7f3b"
GREY = "#666666"


def _axes(ax: "Axes | None", height: float) -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(7, height), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_risks(result: ResultFields, ax: "Axes | None", top: int) -> "Axes":
    """Draw bars for the `top` stages with the largest shares of the risk, or in a network their criticality."""
    require_count("top", top)
    rows = conclusion_of(result).stage_rows
    if not rows:
        raise InputError(f"A result that is {result.status} has no design to plot.")
    stages = sorted(rows, key=lambda stage: -stage.risk_share)[:top]
    ax = _axes(ax, 1 + 0.28 * len(stages))
    shares = [(stage.criticality or 0) if result.is_network else stage.risk_share for stage in stages]
    bars = ax.barh(range(len(stages)), [100 * share for share in shares], color=BLUE)
    names = [stage.stage if len(stage.stage) <= 40 else stage.stage[:39] + "…" for stage in stages]
    # A name with two dollar signs in it is not mathematics.
    ax.set_yticks(range(len(stages)), names, parse_math=False)
    ax.bar_label(bars, fmt="%.1f%%", padding=3)
    ax.set_ylim(len(stages) - 0.5, -0.5)
    ax.margins(x=0.1)
    ax.set_xlabel(
        "criticality: the risk that goes if the stage never fails (%)" if result.is_network else "share of the risk (%)"
    )
    return ax


def plot_curve(
    frontier: "pandas.DataFrame",
    marked: ResultFields | None,
    ax: "Axes | None",
    resource: str | None,
    label: str = "",
    shows_the_limit: bool = True,
) -> "Axes":
    """Draw a frontier's shortfall against one resource, under any `label`, with the `marked` result's design on it."""
    attrs = getattr(frontier, "attrs", {})
    measure = MEASURES[attrs.get("measure") or (marked.measure if marked else MISSION_RELIABILITY.name)]
    value_key, shortfall_key = figure_keys(measure, attrs.get("resource_units", ()))
    if shortfall_key not in getattr(frontier, "columns", ()) or not len(frontier):
        raise InputError("There is no frontier to plot. Pass a DataFrame with rows, from frontier().")
    if marked and marked.measure != measure.name:
        raise InputError(f"The frontier is of {measure.name}, and the result of {marked.measure}. Use one measure.")
    traded = list(frontier.columns[: list(frontier.columns).index(value_key)])
    resource = resource or traded[0]
    require_known("resource", resource, traded)
    ax = _axes(ax, 4)
    units = frontier.attrs.get("resource_units", {})
    x = frontier[resource]
    y = frontier[shortfall_key]
    if others := [name for name in traded if name != resource]:
        dots = ax.scatter(x, y, c=frontier[others[0]], s=9, label="nondominated designs")
        ax.figure.colorbar(dots, ax=ax).set_label(with_unit(others[0], units.get(others[0])), parse_math=False)
    else:
        # Between two nondominated designs nothing improves; between two samples, something may.
        style = "default" if frontier.attrs.get("sampled") else "steps-post"
        ax.plot(
            x,
            y,
            drawstyle=style,
            marker="o" if len(x) <= 150 else "",
            markersize=3,
            color=BLUE,
            label="nondominated designs",
        )
    if marked:
        _mark(ax, marked, resource, shows_the_limit)
    ax.set_yscale("log" if (y > 0).all() else "linear")
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.set_xlabel(with_unit(label or resource, units.get(resource)), parse_math=False)
    definition = f"\n1 - {measure.label(attrs.get('batches', False))}" if measure.formula else ""
    ax.set_ylabel(measure.shortfall_noun + definition)
    ax.grid(alpha=0.25)
    handles = ax.get_legend_handles_labels()[0]
    if OBJECTIVE in frontier.columns[len(traded) :] and not others:
        handles += _plot_total(ax, frontier, resource, frontier[shortfall_key].tolist(), marked)
        # With two curves, no corner is free.
        ax.legend(handles=handles, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    else:
        ax.legend(handles=handles, frameon=False)
    return ax


def _mark(ax: "Axes", result: ResultFields, resource: str, shows_the_limit: bool) -> None:
    """Draw a result's target, its limit on the resource, and its design."""
    if result.max_shortfall:
        ax.axhline(result.max_shortfall, color=GREY, linestyle="--", linewidth=1, label="target")
    limit = result.limits.get(resource)
    if shows_the_limit and limit and limit["max"] is not None:
        ax.axvline(limit["max"], color=GREY, linestyle=":", linewidth=1, label="limit")
    use = result.use.get(resource)
    if result.shortfall is not None and use is not None:
        ax.plot(use, result.shortfall, "*", markersize=15, color=ORANGE, label="this design", gid="design")


def _plot_total(
    ax: "Axes", frontier: "pandas.DataFrame", resource: str, shortfalls: list[float], marked: ResultFields | None
) -> list["Artist"]:
    """The resource plus the price of failure, on an axis of its own. Returns what was drawn.

    The least total is marked, among the designs that meet any target of the `marked` result.
    """
    most = marked.max_shortfall if marked and marked.max_shortfall else np.inf
    points = list(zip(frontier[resource], frontier[OBJECTIVE], np.less_equal(shortfalls, most), strict=True))
    # A sample of the frontier may have stepped over the optimum.
    if marked and marked.shortfall_cost and marked.status == "optimal" and marked.minimize == resource:
        points = sorted([*points, (marked.use[resource], marked.objective, True)])
    amounts, totals, meets_the_target = np.array(points).T
    is_held_back = meets_the_target.any() and not meets_the_target[totals.argmin()]
    least = np.where(meets_the_target, totals, np.inf).argmin() if is_held_back else totals.argmin()
    unit = frontier.attrs.get("resource_units", {}).get(resource)

    right = ax.twinx()
    right.spines["top"].set_visible(False)
    drawn = right.plot(amounts, totals, color=_GREEN, label="total, with the price of failure")
    label = f"least total {'that meets the target' if is_held_back else 'shown'}, {totals[least]:,.6g}"
    drawn += right.plot(amounts[least], totals[least], "v", markersize=9, color=_GREEN, label=label, gid="least-total")
    # With no spares the total can be thousands of times its least, which would flatten the rest.
    highest = min(totals.max(), max(2 * totals[least], totals[-1]))
    if (span := highest - totals.min()) > 0:
        right.set_ylim(totals.min() - 0.1 * span, highest + 0.1 * span)
    right.yaxis.set_major_formatter("{x:,.10g}")
    right.set_ylabel(with_unit("total", unit), color=_GREEN, parse_math=False)
    return list(drawn)
