"""Evaluating a design that the user gives: its figures are recomputed, and nothing is searched for."""

import numpy as np

from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.site_stock import owning, spares_of
from relmilp.common.diagnostics import Diagnostic, caution, note
from relmilp.common.errors import InputError, listing
from relmilp.model.sites import SITE_TARGET
from relmilp.model.stages.multi_site import placed
from relmilp.model.system import Design
from relmilp.model.verification import verify
from relmilp.reading.problem_data import ProblemData

#: The method of a result that was only recomputed.
EVALUATION = "evaluation"


def evaluated(problem: ProblemData, design: Design) -> Conclusion:
    """Recompute a design, and call it "feasible" or "violated". Raises InputError if it cannot work at all."""
    parts = problem.system.parts
    units = design.stage_units(parts)[parts.stage[design.rows]]
    left_out = (units == 0) & ~problem.system.structure.plain[parts.stage[design.rows]]
    short = (units < parts.quantity[design.rows]) & (units != parts.lowest[design.rows]) & ~left_out
    if short.any():
        raise InputError(
            f"{parts.place(design.rows[short][0])} needs {parts.quantity[design.rows[short][0]]} working, and the "
            f"design gives it {units[short][0]}. Count the installed units as well as the spares.",
            "bad-design",
        )
    # Only a placement can be judged by the sites' targets.
    verified = verify(problem.system, placed(parts, design) if parts.has_site_targets else design)
    if np.isinf(verified.stage_losses).any():
        stage = parts.names.stages[int(verified.stage_losses.argmax())]
        raise InputError(
            f'Stage "{stage}": with that many units, the chances of its failure modes sum to 1 or more. '
            "Give it another number of units.",
            "bad-design",
        )
    beyond = np.maximum(units - parts.highest[design.rows], parts.lowest[design.rows] - units)
    stages = np.unique(parts.stage[design.rows[(beyond > 0) | ~parts.allowed[design.rows]]])
    notes = []
    if len(stages):
        notes.append(f"Outside the bounds on units: {listing(parts.names.stages[s] for s in stages)}.")
    if verified.stage_misses:
        notes.append(f"Short of their stage_target: {listing(parts.names.stages[s] for s in verified.stage_misses)}.")
    if verified.site_misses:
        notes.append(f"Short of their {SITE_TARGET}: {listing(verified.site_misses)}.")
    return Conclusion(
        problem,
        "violated" if notes or verified.violations(problem.question) else "feasible",
        verified,
        None,
        [note("design-misses", text) for text in notes],
        EVALUATION,
    )


def evaluated_as_stock(problem: ProblemData, today: Design) -> tuple[Conclusion, list[Diagnostic]]:
    """Recompute today's spares at each site, with a warning if they are fewer than the table's `stock`."""
    parts = problem.system.parts
    spares = spares_of(parts, today)
    is_fewer = (spares < parts.stock) & np.isin(np.arange(len(parts)), today.rows)
    if not is_fewer.any():
        return evaluated(problem, today), []
    notes = []
    is_missing = is_fewer & (spares < parts.stock - problem.on_order)
    if is_missing.any():
        names = listing(parts.names.parts[row] for row in np.flatnonzero(is_missing))
        text = f'the sites hold less of {names} than the stock in "{problem.facts.stock_header}". The rest is left out.'
        notes.append(caution("stock-not-placed", text))
    return evaluated(owning(problem, np.where(is_fewer, spares, parts.stock)), today), notes
