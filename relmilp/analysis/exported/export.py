"""The Model that `formulate` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from relmilp.analysis.conclusion import Result
from relmilp.analysis.evaluation import evaluated
from relmilp.analysis.exported.labels import model_labels
from relmilp.analysis.exported.omissions import Omissions
from relmilp.common.diagnostics import Diagnostic, texts
from relmilp.common.errors import InputError
from relmilp.common.files import PathLike, atomic, check_destination
from relmilp.milp import pulp_model, pyomo_model
from relmilp.milp.file_formats import WRITERS
from relmilp.milp.formulations import FORMULATIONS
from relmilp.milp.labels import Labels
from relmilp.milp.zero_one import ZeroOneModel
from relmilp.reading.problem import ProblemData
from relmilp.search.knapsack.knapsack import Knapsack
from relmilp.search.options.option_table import OptionTable

_DEAREST_CONTINUOUS = 1e8


@dataclass(frozen=True, eq=False)
class Export:
    """A problem as a scaled knapsack, one unit of whose cost is `unit` of the objective."""

    problem: ProblemData
    formulation: str
    table: OptionTable
    omissions: Omissions
    knapsack: Knapsack
    unit: float
    #: Of the tangent to a price of failure.
    intercept: float

    @property
    def constant(self) -> float:
        """What is minimised has this besides the knapsack's cost, in the user's units."""
        first = self.problem.question.objectives[0]
        of_the_formula = 0.0 if first.is_loss else float(self.problem.system.resources[first.name].constant)
        return first.sign * of_the_formula + self.intercept

    @cached_property
    def model(self) -> ZeroOneModel:
        # Where no stage has a choice, the expansion would have no variable, and no reader takes an empty model.
        has_a_choice = len(self.knapsack.cost) > self.knapsack.stage_count
        model = ZeroOneModel.of(self.knapsack, FORMULATIONS[self.formulation if has_a_choice else "one-of-k"])
        # A continuous weight may stray by the solver's tolerance. Times a huge cost, that would swamp the optimum.
        model.binary[model.cost > _DEAREST_CONTINUOUS] = True
        return model

    @cached_property
    def labels(self) -> Labels:
        return model_labels(self.problem, self.table, self.model, self.knapsack.signed_resources)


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

    def to_pyomo(self) -> Any:
        """A new ConcreteModel, with the expressions `units[stage]`, `spares[stage]`, `to_buy[stage]`,
        `part_units[stage, part]`, `uses[stage, part]`, `use[resource]` and `hazard`. Add to it, and `solve` it.
        """
        return self._marked(pyomo_model.build(self._model, self._export.labels))

    def to_pulp(self) -> Any:
        """A new LpProblem, with the expressions `units[stage]`, `spares[stage]`, `to_buy[stage]`,
        `part_units[stage, part]`, `uses[stage, part]`, `use[resource]` and `hazard`. Add to it, and `solve` it.
        """
        return self._marked(pulp_model.build(self._model, self._export.labels))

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
    def variables(self) -> dict[str, dict[str, Any]]:
        """For each name in a file or the PuLP model, in column order: its stage, and its option or bit."""
        named = zip(self._export.labels.variable_names(), self._export.labels.keys, strict=True)
        return {
            name: {"stage": stage, "bit" if family == "bit" else "option": key} for name, (family, stage, key) in named
        }

    @property
    def objective_formula(self) -> str:
        """`objective_value` in words."""
        scale, offset = self._objective_line()
        first = self._problem.question.objectives[0]
        line = f"{scale!r} * objective + {offset!r}"
        if not first.is_loss:
            return f"{'total' if first.is_priced else first.name} = {line}"
        measure = self._problem.system.measure
        return f"{measure.shortfall_header} = {measure.shortfall_formula.format(line)}"

    def objective_value(self, objective: float) -> float:
        """The unreliability or other shortfall, or the minimised total, that a solver's `objective` stands for."""
        scale, offset = self._objective_line()
        value = scale * objective + offset
        return self._problem.system.measure.shortfall(value) if self._problem.question.objectives[0].is_loss else value

    def decode(self, solved: Any) -> Result:
        """Recompute the design in `solved`: a Pyomo or PuLP model, or a dict of values by name.

        The status is "feasible" or "violated": whether it is the best is for your solver to say, or for `solve`.

        Raises:
            InputError: the model is not solved, or its values are fractional or break your own constraints.
        """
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
            if hasattr(solved, "writeLP"):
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
        return evaluated(self._problem, self._export.table.design(self._model.encoding.decode(values)))

    def __repr__(self) -> str:
        return f"<Model {self.formulation}: {self.binaries:,} binaries, {self.rows:,} rows>"

    def _objective_line(self) -> tuple[float, float]:
        export = self._export
        sign = self._problem.question.objectives[0].sign
        return sign * export.unit, sign * (export.unit * self._model.constant + export.constant)

    def _marked(self, built: Any) -> Any:
        built._relmilp = _Origin(self._export)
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
    return hasattr(built, "component_data_objects")


def export_behind(built: Any) -> Export | None:
    """None for anything but a Pyomo or PuLP model. Raises InputError for one that is not from a Model."""
    if not (is_pyomo(built) or hasattr(built, "writeLP")):
        return None
    export: Export | None = getattr(built, "_relmilp", _Origin()).export
    if export is None and (blocks := systems_beside(built)):
        raise InputError(f'Give solve the block "{blocks[0]}". It is solved with all the rest of your model.')
    if export is None:
        raise InputError(
            "That model is not from to_pyomo() or to_pulp(), or is a copy that has lost its origin. Make a new one."
        )
    return export


def systems_beside(built: Any) -> list[str]:
    """The names of the other blocks from `to_pyomo` in the model that this one belongs to."""
    blocks = built.model().block_data_objects(active=True) if is_pyomo(built) else ()
    return [block.name for block in blocks if block is not built and hasattr(block, "_relmilp")]
