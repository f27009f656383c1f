"""Solving a model that its user has extended, with a status that claims no more than was proved."""

import math
from dataclasses import replace
from typing import Any

from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.exported.export import Export, is_pyomo, systems_beside
from relmilp.analysis.exported.extension_search import ExtensionSearch
from relmilp.analysis.exported.omissions import stages_in_doubt
from relmilp.analysis.exported.options_and_scaling import needs_a_tangent
from relmilp.analysis.solving.driver import Status, notes_on_early_stop
from relmilp.analysis.solving.optimise import optimise
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import note
from relmilp.common.errors import InputError, listing
from relmilp.common.tolerances import PROMISE
from relmilp.milp.extended.extension import Extension, builds_on_the_objective, find_additions
from relmilp.milp.extended.read_pulp import read_pulp
from relmilp.milp.extended.read_pyomo import read_pyomo
from relmilp.model.verification import Verified
from relmilp.search.options.verifier import Verifier, relative_gap, search_cost
from relmilp.solvers.contract import Route

# A gap this small counts as a proof. The rest of the promised tolerance is left for the solver's own.
_PROVED = PROMISE / 10


def solve_extended(built: Any, export: Export, route: Route, gap: float, deadline: Deadline) -> Conclusion:
    """Solve a Pyomo or PuLP model that began as this `export`, and put the solution into its variables."""
    problem = export.problem
    read_back = read_pyomo if is_pyomo(built) else read_pulp
    edited = read_back(built, export.labels)
    extension = find_additions(edited, export.model, export.knapsack, export.constant / export.unit)
    has_our_objective = not extension.user_sign or builds_on_the_objective(edited, export.model)
    if extension.user_sign and has_our_objective and export.unit != 1:
        text = f"The objective adds to relmilp's own, which is scaled: one unit of it equals {export.unit:g}."
        raise InputError(f"{text} Write the whole objective from use[...] or hazard, in your own units.", "unsupported")
    route = replace(route, formulation=export.formulation)
    verifier = Verifier(problem.system, export.table)
    search = ExtensionSearch(extension, route, verifier.acceptor(problem.question), gap, deadline)
    search.run()

    solution = search.incumbent
    best = verifier.verified(solution.choice) if solution else None
    edited.load(
        [*export.model.encoding.encode(solution.choice).tolist(), *solution.extras.tolist()] if solution else None
    )
    doubts = _doubts(export, extension, search, best, deadline)
    if others := systems_beside(built):
        doubts.append(f"The blocks {listing(others)} are systems too, and their designs are not verified.")
    if best and has_our_objective and needs_a_tangent(problem.question):
        doubts.append(
            "The objective is only a tangent to the price of failure, so another design may have a lower total."
        )
    proved_gap = None
    if solution and not doubts and math.isfinite(search.bound):
        proved_gap = max(solution.value - search.bound, 0) / search.size
    if best and not extension.user_sign and (proved_gap is None or proved_gap > _PROVED):
        gaps = (proved_gap, _gap_to_the_problems_optimum(export, best, deadline))
        proved_gap = min((known for known in gaps if known is not None), default=None)

    is_proved = proved_gap is not None and proved_gap <= _PROVED if best else search.bound == math.inf and not doubts
    is_proved &= not route.solver.loosened_by
    if is_proved:
        notes = [note("search", _proof(route, search, is_by_the_solver=not doubts and search.bound > -math.inf))]
    else:
        notes = [note("search", text) for text in (*doubts, search.trouble, route.solver.caveat) if text]
        notes += notes_on_early_stop(deadline)
    return Conclusion(
        problem,
        _status(best, is_proved),
        best,
        0.0 if is_proved and best else proved_gap,
        notes,
        route.label,
        search.model_size,
        is_extended=True,
        user_objective=extension.user_sign * solution.value if solution and extension.user_sign else None,
    )


def _status(best: Verified | None, is_proved: bool) -> Status:
    if best:
        return "optimal" if is_proved else "feasible"
    return "infeasible" if is_proved else "unknown"


def _doubts(
    export: Export, extension: Extension, search: ExtensionSearch, best: Verified | None, deadline: Deadline
) -> list[str]:
    """The reasons, if any, why the model's best solution might not be the best design that meets its rows."""
    system = export.problem.system
    question = export.problem.question
    doubts = []
    if export.omissions.is_reduced:
        doubts.append("The model has only some of the mixes or tied designs. Lower max_units, so that it has them all.")
    stages = stages_in_doubt(system, question, export.table, export.omissions, extension, best, search.size, deadline)
    if stages:
        names = listing(system.parts.names.stages[stage] for stage in stages)
        doubts.append(
            f"Your additions may need more units of {names} than the model has. Set max_units to include more."
        )
    return doubts


def _gap_to_the_problems_optimum(export: Export, best: Verified, deadline: Deadline) -> float | None:
    """The design's gap to the optimum without the user's rows. Rows only rule designs out, so that is a bound."""
    system = export.problem.system
    objective = export.problem.question.objectives[0]
    found = optimise(system, export.problem.question, deadline)
    if found.best is None or not found.proved:
        return None
    return relative_gap(system, objective, best, search_cost(system, objective, found.best))


def _proof(route: Route, search: ExtensionSearch, is_by_the_solver: bool) -> str:
    if is_by_the_solver:
        confirmed = f"{search.confirmer.name} confirmed it without presolve"
        return f"With your additions, the proof rests on {route.solver.name}; {confirmed}."
    return "No design is better even without your additions, and that is the proof."
