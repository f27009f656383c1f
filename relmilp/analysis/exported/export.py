"""Export: a problem as a whole 0-1 model, and the record that ties a user's Pyomo or PuLP model to it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from relmilp.analysis.exported.labels import model_labels
from relmilp.analysis.exported.omissions import Omissions
from relmilp.analysis.exported.options_and_scaling import scaled_for_export, table_for_export, with_a_linear_objective
from relmilp.analysis.solving.optimise import optimise
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.diagnostics import Diagnostic, note
from relmilp.common.errors import InputError
from relmilp.milp.formulations import FORMULATIONS
from relmilp.milp.labels import Labels
from relmilp.milp.zero_one import ZeroOneModel
from relmilp.model.question import UNTIL_OPTIMAL, StoppingCriterion
from relmilp.reading.problem_data import ProblemData
from relmilp.search.knapsack.knapsack import Knapsack
from relmilp.search.options.boundedness import require_bounded
from relmilp.search.options.option_table import NoDesignError, OptionTable

_DEAREST_CONTINUOUS = 1e8
# Unless failure has a price, the optimum is needed only to scale the model.
_ROUGH_GAP = 1e-3
_SECONDS_FOR_THE_OPTIMUM = 10


@dataclass(frozen=True, eq=False)
class Export:
    """A problem as a scaled knapsack, one unit of whose cost is `unit` of the objective."""

    problem: ProblemData
    formulation: str
    table: OptionTable
    omissions: Omissions
    knapsack: Knapsack
    unit: float
    #: The intercept of the tangent that takes the place of a penalty, or 0.
    intercept: float

    @property
    def constant(self) -> float:
        """The part of the objective that the knapsack's cost leaves out, in the user's units."""
        first = self.problem.question.objectives[0]
        of_the_formula = 0.0 if first.is_loss else float(self.problem.system.resources[first.name].constant)
        return first.sign * of_the_formula + self.intercept

    @cached_property
    def model(self) -> ZeroOneModel:
        """The 0-1 model of the knapsack, in the chosen formulation."""
        # Where no stage has a choice, the expansion would have no variable, and no reader takes an empty model.
        has_a_choice = len(self.knapsack.cost) > self.knapsack.stage_count
        model = ZeroOneModel.of(self.knapsack, FORMULATIONS[self.formulation if has_a_choice else "one-of-k"])
        # A continuous weight may stray by the solver's tolerance. Times a huge cost, that would swamp the optimum.
        model.binary[model.cost > _DEAREST_CONTINUOUS] = True
        return model

    @cached_property
    def labels(self) -> Labels:
        """The names of the model's variables and rows, and its expressions in the user's terms."""
        return model_labels(self.problem, self.table, self.model, self.knapsack.signed_resources)


def export_of(problem: ProblemData, formulation: str, deadline: Deadline) -> tuple[Export, list[Diagnostic]]:
    """The problem as a whole 0-1 model, with notes on where its lists of options end and on its scaling."""
    system = problem.system
    question = problem.question
    require_bounded(system, question)
    notes = []
    if problem.priorities:
        first = question.name_of(problem.priorities[0])
        notes.append(note("no-effect", f"The goals are hard limits in this model, and its objective is {first} alone."))
    reference = optimise(
        system,
        question,
        deadline.share(1 / 3).at_most(_SECONDS_FOR_THE_OPTIMUM),
        stopping=UNTIL_OPTIMAL if question.objectives[0].has_penalty else StoppingCriterion(_ROUGH_GAP),
    ).best
    question, intercept = with_a_linear_objective(question, reference, notes)
    try:
        table, omissions = table_for_export(system, question, reference, notes, deadline)
    except OutOfTimeError:
        raise InputError(
            "The time limit ended before the model was complete. Raise it, or lower max_units.", "no-model"
        ) from None
    except NoDesignError:
        raise InputError(
            "Some stage or network has no option within the limits, so there is no model. Run solve to see why.",
            "no-model",
        ) from None
    knapsack, unit = scaled_for_export(system, question, table, reference, notes)
    return Export(problem, formulation, table, omissions, knapsack, unit, intercept), notes


def marked(built: Any, export: Export) -> Any:
    """The Pyomo or PuLP model, with a record of the export that it came from, which `export_behind` reads."""
    built._relmilp = _Origin(export)
    return built


class _Origin:
    """What a Pyomo or PuLP model came from. A clone shares it, and a pickle loses it: a problem may hold functions."""

    def __init__(self, export: Export | None = None) -> None:
        self.export = export

    def __deepcopy__(self, _memo: object) -> "_Origin":
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return _Origin, ()


def is_pyomo(built: Any) -> bool:
    """Whether the object is a Pyomo model or block."""
    return hasattr(built, "component_data_objects")


def export_behind(built: Any) -> Export | None:
    """The export that a Pyomo or PuLP model came from, or None if the object is neither.

    Raises InputError for a model that relmilp did not build.
    """
    if not (is_pyomo(built) or hasattr(built, "writeLP")):
        return None
    export: Export | None = getattr(built, "_relmilp", _Origin()).export
    if export:
        return export
    if blocks := systems_beside(built):
        raise InputError(f'Give solve the block "{blocks[0]}". It is solved with all the rest of your model.')
    raise InputError(
        "That model is not from to_pyomo() or to_pulp(), or is a copy that has lost its origin. Make a new one."
    )


def systems_beside(built: Any) -> list[str]:
    """The names of the other blocks from `to_pyomo` in the model that this one belongs to."""
    blocks = built.model().block_data_objects(active=True) if is_pyomo(built) else ()
    return [block.name for block in blocks if block is not built and hasattr(block, "_relmilp")]
