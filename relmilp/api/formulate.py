"""formulate: the 0-1 model of a problem, whole, for modellers to extend."""

from relmilp.analysis.exported.export import Export, Model
from relmilp.analysis.exported.options import scaled_for_export, table_for_export, with_a_linear_objective
from relmilp.analysis.solving.optimise import optimise
from relmilp.api.problem import Problem, data_of
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.diagnostics import note
from relmilp.common.errors import InputError, require_known
from relmilp.milp.formulations import FORMULATIONS
from relmilp.model.question import UNTIL_OPTIMAL, StoppingCriterion
from relmilp.search.options.boundedness import require_bounded
from relmilp.search.options.option_table import NoDesignError

# Unless failure has a price, the optimum is needed only to scale the model.
_ROUGH_GAP = 1e-3
_SECONDS_FOR_THE_OPTIMUM = 10


def formulate(problem: Problem, formulation: str = "one-of-k", *, time_limit: float | None = None) -> Model:
    """The problem as a 0-1 model, to export or to add constraints to.

    No option is dropped for being dominated or dear, since a constraint that you add could make it the best.

    Args:
        problem: from `load` or `Problem`.
        formulation: "one-of-k", "expansion" or "balas".
        time_limit: seconds. A model that is not whole by then is an InputError.

    Returns:
        A Model. Its `notes` say where a list of options had to be ended, and its `warnings` what may mislead a solver.

    Raises:
        InputError: an argument is wrong, nothing bounds a stage's units, some stage has no option within the limits,
            or the options are too many or too slow to list.
    """
    data = data_of(problem)
    deadline = Deadline.start(time_limit)
    require_known("formulation", formulation, list(FORMULATIONS))
    system = data.system
    question = data.question
    require_bounded(system, question)
    notes = []
    if data.priorities:
        first = question.name_of(data.priorities[0])
        notes.append(note("no-effect", f"The goals are hard limits in this model, and its objective is {first} alone."))
    reference = optimise(
        system,
        question,
        deadline.share(1 / 3).at_most(_SECONDS_FOR_THE_OPTIMUM),
        stopping=UNTIL_OPTIMAL if question.objectives[0].is_priced else StoppingCriterion(_ROUGH_GAP),
    ).best
    question, intercept = with_a_linear_objective(question, reference, notes)
    try:
        table, omissions = table_for_export(system, question, reference, notes, deadline)
    except OutOfTimeError:
        raise InputError(
            "The time limit ended before the model was whole. Raise it, or lower max_units.", "no-model"
        ) from None
    except NoDesignError:
        raise InputError(
            "Some stage or network has no option within the limits, so there is no model. solve explains why.",
            "no-model",
        ) from None
    knapsack, unit = scaled_for_export(system, question, table, reference, notes)
    return Model(Export(data, formulation, table, omissions, knapsack, unit, intercept), notes)
