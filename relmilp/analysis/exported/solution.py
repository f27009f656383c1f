"""Solving a model that its user has extended, with a status that claims no more than was proved."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relmilp.analysis.conclusion import Conclusion
from relmilp.analysis.exported.embedding import Embedded, Parent
from relmilp.analysis.exported.export import Export
from relmilp.analysis.exported.extension_search import ExtendedSolution, ExtensionSearch
from relmilp.analysis.exported.omissions import stages_in_doubt
from relmilp.analysis.exported.options_and_scaling import needs_a_tangent
from relmilp.analysis.result_fields import ResultFields
from relmilp.analysis.solving.driver import Status, notes_on_early_stop
from relmilp.analysis.solving.optimise import optimise
from relmilp.common.arrays import Ints
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import Diagnostic, note
from relmilp.common.errors import InputError, listing
from relmilp.common.garbage import without_garbage_collection
from relmilp.common.tolerances import PROMISE
from relmilp.milp.extended.extension import Extension, builds_on_the_objective, find_additions
from relmilp.milp.extended.user_model import UserModel
from relmilp.model.question import StoppingCriterion
from relmilp.model.verification import Verified
from relmilp.search.options.verifier import Verifier, relative_gap, search_cost
from relmilp.solvers import DEFAULT_ROUTE
from relmilp.solvers.contract import Route

# A gap this small counts as a proof. The rest of the promised tolerance is left for the solver's own.
_PROVED = PROMISE / 10
_ANY_DESIGN = StoppingCriterion(gap=0.5)


class _Member(NamedTuple):
    """One of a model's systems, and where its stages and its options lie among those of all."""

    system: Embedded
    verifier: Verifier
    stages: slice
    first_option: int

    def choice_in(self, choice: Ints) -> Ints:
        """Its own options, out of a choice for all the model's stages."""
        return choice[self.stages] - self.first_option


def solve_extended(
    parent: Parent, route: Route, may_use_own_search: bool, gap: float, deadline: Deadline
) -> list[Conclusion]:
    """Solve a user's Pyomo or PuLP model, and put the solution into its variables.

    Returns a conclusion for each of its systems. All have the status, the gap and the objective of the whole.
    """
    members = _members_of(parent)
    with without_garbage_collection():
        user_model = parent.read()
        extension = find_additions(user_model, [system.as_exported for system in parent.systems])
    uses_a_tangent = _check_the_objective(parent, user_model, extension)
    route = replace(route, formulation=parent.systems[0].export.formulation)

    def accept(choice: Ints) -> bool:
        return all(
            member.verifier.acceptor(member.system.export.problem.question)(member.choice_in(choice))
            for member in members
        )

    search = ExtensionSearch(extension, route, accept, gap, deadline)
    search.run(may_use_own_search)
    solution = search.incumbent
    user_model.load(_values_of(members, solution) if solution else None)
    designs = [member.verifier.verified(member.choice_in(solution.choice)) if solution else None for member in members]

    doubts = _doubts_of_all(members, designs, extension, search.size, deadline)
    if solution and uses_a_tangent:
        text = "The objective is only a tangent to the price of failure, so another design may have a lower total."
        doubts.append(text)
    proved_gap = None
    if solution and not doubts and math.isfinite(search.bound):
        proved_gap = max(solution.value - search.bound, 0) / search.size
    owner = extension.owner
    owners_design = None if owner is None else designs[owner]
    if owner is not None and owners_design and (proved_gap is None or proved_gap > _PROVED):
        gaps = (proved_gap, _gap_to_the_problems_optimum(parent.systems[owner].export, owners_design, deadline))
        proved_gap = min((known for known in gaps if known is not None), default=None)

    if solution:
        is_proved = proved_gap is not None and proved_gap <= _PROVED
    else:
        is_proved = search.bound == math.inf and not doubts
    is_proved &= not route.solver.loosened_by
    if is_proved:
        notes = [note("search", _proof(route, search, is_by_the_search=not doubts and search.bound > -math.inf))]
        notes += [] if solution else _about_systems_with_no_design(parent, deadline)
    else:
        notes = [note("search", text) for text in (*doubts, search.trouble, route.solver.caveat) if text]
        notes += notes_on_early_stop(deadline)
        notes = notes or [note("search", "The search ended with a bound that is not close enough for a proof.")]
    reported_gap = 0.0 if is_proved and solution else proved_gap
    objective = bound = None
    if solution:
        sign = extension.user_sign or 1
        objective = sign * solution.value
        bound = None if reported_gap is None else objective - sign * reported_gap * search.size
    conclusions = [
        Conclusion(
            member.system.export.problem,
            _status(design, is_proved),
            design,
            reported_gap,
            notes,
            DEFAULT_ROUTE.label if search.is_by_own_search else route.label,
            search.model_size,
            is_extended=True,
            user_objective=objective,
            user_bound=bound,
        )
        for member, design in zip(members, designs, strict=True)
    ]
    return conclusions if owner is None or solution is None else _with_the_objective_of(owner, conclusions)


def _with_the_objective_of(owner: int, conclusions: list[Conclusion]) -> list[Conclusion]:
    """The conclusions with the objective of one system's problem. It is scaled in the model, so it is worked out."""
    of_the_owner = replace(conclusions[owner], user_objective=None, user_bound=None)
    figures = ResultFields(of_the_owner)
    others = [replace(other, user_objective=figures.objective, user_bound=figures.bound) for other in conclusions]
    return [of_the_owner if place == owner else other for place, other in enumerate(others)]


def _doubts_of_all(
    members: list[_Member], designs: list[Verified | None], extension: Extension, size: float, deadline: Deadline
) -> list[str]:
    """The `_doubts` of each system, with its name if there are several."""
    doubts = []
    for place, (member, design) in enumerate(zip(members, designs, strict=True)):
        export = member.system.export
        alone = extension.of_one_system(place, member.first_option, export.knapsack.start)
        for text in _doubts(export, alone, size, design, deadline):
            doubts.append(f'In "{member.system.name}": {text}' if len(members) > 1 else text)
    return doubts


def _members_of(parent: Parent) -> list[_Member]:
    members = []
    first_stage = first_option = 0
    for system in parent.systems:
        export = system.export
        stages = slice(first_stage, first_stage + export.knapsack.stage_count)
        members.append(_Member(system, Verifier(export.problem.system, export.table), stages, first_option))
        first_stage = stages.stop
        first_option += len(export.knapsack.cost)
    return members


def _values_of(members: list[_Member], solution: ExtendedSolution) -> list[float]:
    """The value of each of the model's variables: first the systems', and then the user's."""
    encoded = (member.system.export.model.encoding.encode(member.choice_in(solution.choice)) for member in members)
    return list(np.concatenate([*encoded, solution.extras]).tolist())


def _check_the_objective(parent: Parent, user_model: UserModel, extension: Extension) -> bool:
    """Whether the objective has a tangent in place of a penalty. Raises InputError if it adds to a scaled one."""
    uses_a_tangent = False
    first_variable = 0
    for place, system in enumerate(parent.systems):
        export = system.export
        is_built_on = system.origin.has_objective and builds_on_the_objective(user_model, export.model, first_variable)
        if is_built_on and extension.user_sign and export.unit != 1:
            text = f"The objective builds on relmilp's own, which is scaled: one unit of it equals {export.unit:g}."
            advice = "Write the whole objective from use[...] or hazard, in your own units."
            raise InputError(f"{text} {advice}", "unsupported")
        uses_a_tangent |= (is_built_on or place == extension.owner) and needs_a_tangent(export.problem.question)
        first_variable += len(export.model.cost)
    return uses_a_tangent


def _doubts(export: Export, extension: Extension, size: float, best: Verified | None, deadline: Deadline) -> list[str]:
    """The reasons, if any, why a design that the exported model lacks might give a better solution."""
    system = export.problem.system
    question = export.problem.question
    doubts = []
    if export.omissions.is_reduced:
        doubts.append("The model has only some of the mixes or tied designs. Lower max_units, so that it has them all.")
    stages = stages_in_doubt(system, question, export.table, export.omissions, extension, best, size, deadline)
    if stages:
        names = listing(system.parts.names.stages[stage] for stage in stages)
        doubts.append(
            f"Your additions may need more units of {names} than the model has. Set max_units to include more."
        )
    return doubts


def _about_systems_with_no_design(parent: Parent, deadline: Deadline) -> list[Diagnostic]:
    """A note for each system that is infeasible even without the rest of the model."""
    notes = []
    for system in parent.systems:
        problem = system.export.problem
        found = optimise(problem.system, problem.question, deadline, stopping=_ANY_DESIGN)
        if found.best is None and found.proved:
            text = f'"{system.name}" has no design even by itself. Solve its problem to see why.'
            notes.append(note("search", text))
    return notes


def _status(best: Verified | None, is_proved: bool) -> Status:
    if best:
        return "optimal" if is_proved else "feasible"
    return "infeasible" if is_proved else "unknown"


def _gap_to_the_problems_optimum(export: Export, best: Verified, deadline: Deadline) -> float | None:
    """The design's gap to the optimum without the user's rows. Rows only rule designs out, so that is a bound."""
    system = export.problem.system
    objective = export.problem.question.objectives[0]
    found = optimise(system, export.problem.question, deadline)
    if found.best is None or not found.proved:
        return None
    return relative_gap(system, objective, best, search_cost(system, objective, found.best))


def _proof(route: Route, search: ExtensionSearch, is_by_the_search: bool) -> str:
    if not is_by_the_search:
        return "No design is better even without your additions, and that is the proof."
    if search.is_by_own_search:
        return "With your additions, the proof is relmilp's own, as for a plain problem."
    confirmed = f"{search.confirmer.name} confirmed it without presolve"
    return f"With your additions, the proof rests on {route.solver.name}; {confirmed}."
