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
from relmilp.engine.comparison import traded_by_default
from relmilp.errors import InputError
from relmilp.figures import amount
from relmilp.inputs.statement import Statement
from relmilp.results.frontier_frame import frontier_frame
from relmilp.results.html import render
from relmilp.results.plots import plot_curve, plot_risks
from relmilp.results.result import Result, problem_of
from relmilp.results.wording import Summary, other_notes
from relmilp.version import __version__

_CURVE_POINTS = 30
_CURVE_SECONDS = 60
_SECONDS_TO_DRAW = 0.5
_RISK_WITH_NO_DESIGN = 1e-4
_RISKS = 10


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


def _curve(problem: Statement, summary: Summary, clock: Clock) -> tuple[str, str]:
    """The curve runs past the design, to a hundredth of its risk, to show what more would buy."""
    traded = traded_by_default(problem)[:1]
    if not traded:
        return "", "There is no resource to trade against reliability."
    too_slow = "", "There was no time to prove the trade-off curve, so it is left out. relmilp frontier can compute it."
    if clock.remaining < _SECONDS_TO_DRAW:
        return too_slow
    question = problem.question.without(*traded)
    risk = summary["unreliability"] or summary["max_unreliability"] or _RISK_WITH_NO_DESIGN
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


def _assumptions(problem: Statement) -> list[str]:
    parts, keys = problem.system.parts, problem.keys
    lines = [f"The mission lasts {amount(problem.mission)} h."] if problem.mission else []
    form = next((form for form in ("paths", "edges", "blocks") if form in (keys["structure"] or {})), None)
    lines.append(
        f"The structure is given by its {form}: {str(keys['structure'][form])[:1500]}"
        if form
        else "The system needs every stage."
    )
    lines.append("Stages fail independently of each other, and nothing is repaired or resupplied.")
    counts: Counter[str] = Counter()
    for index, model in enumerate(parts.models):
        for text, rows in model.assumptions(parts).items():
            counts[text] += int((rows & (parts.model_of_row == index)).sum())
    lines += [f"{count:,} of {len(parts):,} rows {text}." for text, count in counts.items() if count]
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
