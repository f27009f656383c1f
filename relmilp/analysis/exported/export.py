"""Export: a problem as a whole 0-1 model, with all that is needed to read a solution back."""

from dataclasses import dataclass
from functools import cached_property

from relmilp.analysis.exported.labels import model_labels
from relmilp.analysis.exported.omissions import Omissions
from relmilp.analysis.exported.options_and_scaling import (
    scaled_for_export,
    table_for_export,
    with_a_linear_objective,
    with_every_limit,
)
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
    #: With every limit as a row, before any scaling and after it.
    unscaled: Knapsack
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

    @property
    def objective_line(self) -> tuple[float, float]:
        """The scale and the offset that turn the model's objective into the loss, or the minimised total."""
        sign = self.problem.question.objectives[0].sign
        return sign * self.unit, sign * (self.unit * self.model.constant + self.constant)

    def objective_value(self, objective: float) -> float:
        """The shortfall, or the minimised total, that a value of the model's objective stands for."""
        scale, offset = self.objective_line
        value = scale * objective + offset
        return self.problem.system.measure.shortfall(value) if self.problem.question.objectives[0].is_loss else value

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
    unscaled = with_every_limit(system, question, table)
    knapsack, unit = scaled_for_export(system, question, unscaled, reference, notes)
    return Export(problem, formulation, table, omissions, unscaled, knapsack, unit, intercept), notes
