"""formulate: the whole 0-1 model of a problem, for modellers to extend."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from relmilp.analysis.evaluation import evaluated
from relmilp.analysis.exported.embedding import (
    add_system,
    has_added_systems,
    is_pulp,
    is_pyomo,
    new_pulp_problem,
    new_pyomo_model,
)
from relmilp.analysis.exported.export import Export, export_of
from relmilp.analysis.exported.relaxation import relaxation_bound
from relmilp.api.problem import Problem, data_of
from relmilp.api.protocols import Expressions, PulpProblem, PyomoModel
from relmilp.api.result import Result
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import Diagnostic, texts
from relmilp.common.errors import InputError, require_known
from relmilp.common.files import PathLike, atomic, check_destination
from relmilp.milp import pulp_model, pyomo_model
from relmilp.milp.file_formats import WRITERS
from relmilp.milp.formulations import FORMULATIONS
from relmilp.output.options_frame import options_frame

if TYPE_CHECKING:
    import pandas


class Model:
    """A 0-1 model of a problem. It always minimises, and has no objective constant.

    Models come from `formulate`; the constructor is not for users.

    Attributes:
        formulation: "one-of-k", "expansion" or "balas".
        notes: where a list of options had to be ended, and the like.
        warnings: the notes on numbers so far apart that a solver may go wrong.
        diagnostics: both as data.
    """

    def __init__(self, export: Export, diagnostics: list[Diagnostic]) -> None:
        self.formulation = export.formulation
        self.diagnostics = diagnostics
        self.notes = texts(diagnostics)
        self.warnings = texts(diagnostics, "warning")
        self._export = export
        self._problem = export.problem
        self._model = export.model

    @property
    def binaries(self) -> int:
        """The number of binary variables."""
        return int(self._model.binary.sum())

    @property
    def rows(self) -> int:
        """The number of constraints."""
        return len(self._model.rows.rhs)

    @property
    def options(self) -> "pandas.DataFrame":
        """A row for each way to build a stage: its `stage`, its `option`, its `loss`, and its use of each resource."""
        return options_frame(self._export)

    @cached_property
    def lp_bound(self) -> float | None:
        """The optimum of the linear relaxation, in the units of `Result.objective`.

        None if it has no solution, or if the losses are too many powers of ten apart for the solver to find it.
        """
        return relaxation_bound(self._export, Deadline())

    def add_to(self, parent: PyomoModel | PulpProblem, name: str) -> Expressions:
        """Add the system to a model of your own, with its limits and its target, but with no objective.

        Any number of systems may share one model. Give that to `solve`, which scales it and verifies each design.

        Args:
            parent: a Pyomo ConcreteModel or block, or a PuLP LpProblem.
            name: the system's name in `Solution.results`. In Pyomo it becomes a block of that name.

        Returns:
            The expressions `units[stage]`, `spares[stage]`, `to_buy[stage]`, `part_units[stage, part]`,
            `uses[stage, part]`, `use[resource]` and `hazard`.

        Raises:
            InputError: `parent` is not such a model, or the name is taken.
        """
        return cast(Expressions, add_system(self._export, parent, name))

    def to_pyomo(self) -> Any:
        """A new ConcreteModel, with the expressions `units[stage]`, `spares[stage]`, `to_buy[stage]`,
        `part_units[stage, part]`, `uses[stage, part]`, `use[resource]` and `hazard`. Add to it, and `solve` it.
        """
        return new_pyomo_model(self._export)

    def to_pulp(self) -> Any:
        """A new LpProblem, with the expressions `units[stage]`, `spares[stage]`, `to_buy[stage]`,
        `part_units[stage, part]`, `uses[stage, part]`, `use[resource]` and `hazard`. Add to it, and `solve` it.
        """
        return new_pulp_problem(self._export)

    def write(self, path: PathLike, *, force: bool = False) -> None:
        """Write to `path`, an .lp or .mps file. It needs `force` to replace one that relmilp did not write.

        `variables`, `objective_value` and `decode` map a solver's output back.

        Raises:
            InputError: the path has another ending, holds another file, or cannot be written.
        """
        path = Path(path)
        check_destination(path, tuple(WRITERS), self._problem.inputs, force)
        remarks = [f"relmilp, {self.formulation} formulation", ascii(self.objective_formula)[1:-1][:200]]
        with atomic(path) as scratch, scratch.open("w", encoding="ascii", newline="\n") as file:
            file.writelines(
                f"{line}\n" for line in WRITERS[path.suffix.lower()](self._model, self._export.labels, remarks)
            )

    @property
    def variables(self) -> dict[str, dict[str, Hashable]]:
        """What each variable means, by its name in a file or the PuLP model: its stage, and its option or bit."""
        named = zip(self._export.labels.variable_names(), self._export.labels.keys, strict=True)
        return {
            name: {"stage": stage, "bit" if family == "bit" else "option": key} for name, (family, stage, key) in named
        }

    @property
    def objective_formula(self) -> str:
        """The formula that `objective_value` applies, as text."""
        scale, offset = self._export.objective_line
        first = self._problem.question.objectives[0]
        line = f"{scale!r} * objective + {offset!r}"
        if not first.is_loss:
            return f"{'total' if first.has_penalty else first.name} = {line}"
        measure = self._problem.system.measure
        return f"{measure.shortfall_header} = {measure.shortfall_formula.format(line)}"

    def objective_value(self, objective: float) -> float:
        """The unreliability or other shortfall, or the minimised total, that a solver's `objective` stands for."""
        return self._export.objective_value(objective)

    def decode(self, solved: PyomoModel | PulpProblem | Mapping[str, float | None]) -> Result:
        """Recompute the design in `solved`: a Pyomo or PuLP model, or a dict of values by name.

        The status is "feasible" or "violated": whether it is the best is for your solver to say, or for `solve`.

        Raises:
            InputError: the model is not solved, or its values are fractional or break your own constraints.
        """
        started = Deadline()
        if has_added_systems(solved):
            raise InputError("decode does not take a system from add_to. Give the whole model to solve.", "bad-design")
        broken = None
        names = self._export.labels.variable_names()
        if is_pyomo(solved):
            try:
                values = pyomo_model.values_of(solved, self._export.labels)
                broken = pyomo_model.broken_constraint(solved)
            except (KeyError, TypeError):
                raise InputError(
                    "That Pyomo model has other variables. Decode one from this model's to_pyomo().", "bad-design"
                ) from None
        else:
            if is_pulp(solved):
                broken = pulp_model.broken_constraint(solved)
                solved = pulp_model.values_of(solved)
            if not isinstance(solved, Mapping):
                raise InputError(
                    "decode takes a solved Pyomo or PuLP model, or a dict of values by variable name.", "bad-design"
                )
            # Solvers leave zeros out of their solution files.
            unsolved = solved and all(solved.get(name) is None for name in names)
            values = np.array([np.nan if unsolved else solved.get(name) or 0.0 for name in names])
        if broken or not self._model.is_solution(values):
            reason = (
                f'break the constraint "{broken}"'
                if broken
                else "are missing, fractional, or not one option in each stage"
            )
            raise InputError(
                f"The model holds no solution: its values {reason}. Solve it, and check the solver's status.",
                "bad-design",
            )
        design = self._export.table.design(self._model.encoding.decode(values))
        return Result(evaluated(self._problem, design), started.elapsed)

    def __repr__(self) -> str:
        return f"<Model {self.formulation}: {self.binaries:,} binaries, {self.rows:,} rows>"


def formulate(problem: Problem, formulation: str = "one-of-k", *, time_limit: float | None = None) -> Model:
    """The problem as a 0-1 model, to export or to add constraints to.

    No option is dropped for being dominated or dear, since a constraint that you add could make it the best.

    Args:
        problem: from `load` or `Problem`.
        formulation: "one-of-k", "expansion" or "balas".
        time_limit: seconds. A model that is not complete by then is an InputError.

    Returns:
        A Model. Its `notes` say where a list of options had to be ended, and its `warnings` what may mislead a solver.

    Raises:
        InputError: an argument is wrong, nothing bounds a stage's units, some stage has no option within the limits,
            or the options are too many or too slow to list.
    """
    data = data_of(problem)
    deadline = Deadline.start(time_limit)
    require_known("formulation", formulation, list(FORMULATIONS))
    return Model(*export_of(data, formulation, deadline))
