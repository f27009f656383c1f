"""One self-contained page for a design review."""

import io
import math
import platform
import re
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

from relmilp.clock import Clock
from relmilp.errors import InputError
from relmilp.problem.parts import Kind
from relmilp.problem.problem import Checked
from relmilp.results.html import render
from relmilp.results.plots import plot_curve, plot_risks
from relmilp.results.result import Result, problem_of
from relmilp.results.wording import Summary, amount, other_notes
from relmilp.search.comparison import traded_by_default
from relmilp.search.frontier import frontier_frame
from relmilp.version import __version__

_CURVE_POINTS = 30
_CURVE_SECONDS = 60
_SECONDS_TO_DRAW = 0.5
_RISKS = 10
_KINDS = {
    Kind.ACTIVE: "active: all units run, and at least the quantity must work. Resources count every unit",
    Kind.STANDBY: "standby: waiting units take over from failed ones. Resources count every unit",
    Kind.SPARES: "spares: a failed unit is replaced at once from stock. Resources count the spares only",
    Kind.MODES: "failure modes: some fail the stage if any unit has them, others only if all do",
}


def write_report(result: Result, path: Path, clock: Clock) -> None:
    problem, summary = problem_of(result), result.to_dict()
    risks = (
        _svg(lambda ax: plot_risks(summary, ax, _RISKS), 0.8 + 0.26 * min(len(summary["stages"]), _RISKS))
        if summary["stages"]
        else ""
    )
    curve, curve_caption = _curve(problem, summary, clock.at_most(_CURVE_SECONDS))
    columns = [[c["header"] or "(no header)", c["column"] or "not used", c["unit"] or ""] for c in summary["columns"]]
    libraries = [f"{name} {version(name)}" for name in ("highspy", "numpy", "scipy", "pyomo", "pulp")]
    page = render(
        "report.html",
        summary,
        curve=curve,
        curve_caption=curve_caption,
        risks=risks,
        findings=[note for note in other_notes(summary) if note not in problem.notes],
        assumptions=_assumptions(problem),
        inputs=[source.name for source in problem.inputs],
        input_notes=[note for note in other_notes(summary) if note in problem.notes],
        columns=[["Header", "Read as", "Unit"], *columns],
        versions=[f"relmilp {__version__}", f"Python {platform.python_version()}", *libraries],
        today=date.today().isoformat(),
    )
    path.write_text(page, encoding="utf-8")


def _svg(draw: Callable[[Any], object], height: float) -> str:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # The browser draws the text, so glyphs that Matplotlib's font lacks are no loss.
    with rc_context({"svg.fonttype": "none", "font.size": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure, text = Figure(figsize=(7, height), layout="constrained"), io.StringIO()
        draw(figure.subplots())
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return re.sub(r"^.*?(?=<svg)", "", text.getvalue(), flags=re.DOTALL)


def _curve(problem: Checked, summary: Summary, clock: Clock) -> tuple[str, str]:
    """The curve runs past the design, to a hundredth of its risk, to show what more would buy."""
    traded = traded_by_default(problem)[:1]
    if not traded:
        return "", "There is no resource to trade against reliability."
    too_slow = "", "There was no time to prove the trade-off curve, so it is left out. relmilp frontier can compute it."
    if clock.remaining < _SECONDS_TO_DRAW:
        return too_slow
    question = problem.question.without(*traded)
    risk = summary["unreliability"] or summary["max_unreliability"] or 1e-4
    try:
        end = -math.log1p(-risk / 100)
        frame = frontier_frame(
            replace(problem, question=question), traded, _CURVE_POINTS, end, clock.later(-_SECONDS_TO_DRAW)
        )
        frame = frame[frame["proved"]]
        if not frame.attrs["finished"] and len(frame) < 3:
            return too_slow
        picture = _svg(lambda ax: plot_curve(frame, summary, ax, None), 3.3)
    except InputError as error:
        return "", f"There is no curve. {error}"
    which = (
        f"{len(frame)} of the efficient designs" if frame.attrs["sampled"] else "Every efficient design in this range"
    )
    others = ", within the other limits" if question.limits else ""
    return picture, f"{which}: each is the most reliable for its {traded[0]}{others}."


def _assumptions(problem: Checked) -> list[str]:
    parts, keys = problem.system.parts, problem.keys
    lines = [f"The mission lasts {amount(problem.mission)} h."] if problem.mission else []
    form = next((form for form in ("paths", "edges", "blocks") if form in (keys["structure"] or {})), None)
    lines.append(
        f"The structure is given by its {form}: {str(keys['structure'][form])[:1500]}"
        if form
        else "The system needs every stage."
    )
    lines.append("Stages fail independently of each other, and nothing is repaired or resupplied.")
    kinds = Counter(parts.kind[~parts.finished].tolist())
    lines += [f"{count:,} of {len(parts):,} rows are {_KINDS[Kind(kind)]}." for kind, count in sorted(kinds.items())]
    waits = (parts.kind == Kind.STANDBY) | (parts.kind == Kind.SPARES)
    by_rate = (
        parts.failure.given["mtbf"] | parts.failure.given["failure_rate"] | (waits & ~parts.finished & ~parts.custom)
    )
    features = {
        "are finished options, taken as given": parts.finished,
        "have a constant failure rate, known exactly": by_rate & (parts.failure.shape == math.inf),
        "have a constant but uncertain failure rate, gamma distributed": parts.failure.shape < math.inf,
        "have a switch-over that can fail": parts.switch < 1,
        "have units that can fail while they wait": (parts.dormant > 0) & (parts.kind != Kind.ACTIVE),
        "have a common cause that fails all their units": parts.common_cause > 0,
        "carry scheduled replacements on top of their units": parts.scheduled > 0,
        "may be mixed with the other parts of their stage": parts.mixes,
    }
    lines += [f"{rows.sum():,} of {len(parts):,} rows {text}." for text, rows in features.items() if rows.any()]
    if keys["defaults"]:
        lines.append(f"Defaults: {', '.join(f'{key} = {value}' for key, value in keys['defaults'].items())}.")
    lines += [
        f"{name} = {formula}, summed over the stages."
        for name, formula in (keys["resources"] or {}).items()
        if isinstance(formula, str)
    ]
    lines += [
        f"Constraint {c.get('name', number)}: {c['formula']}" for number, c in enumerate(keys["constraints"] or (), 1)
    ]
    if problem.priorities:
        lines.append(f"Goals, most important first: {', '.join(problem.priorities)}.")
    return lines
