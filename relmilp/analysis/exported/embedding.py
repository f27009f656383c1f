"""Putting exported systems into Pyomo and PuLP models, and finding them there again."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from relmilp.analysis.exported.export import Export
from relmilp.common.errors import InputError, listing
from relmilp.common.garbage import without_garbage_collection
from relmilp.milp import pulp_model, pyomo_model
from relmilp.milp.extended.extension import ExportedSystem
from relmilp.milp.extended.read_pulp import read_pulp
from relmilp.milp.extended.read_pyomo import read_pyomo
from relmilp.milp.extended.user_model import UserModel, Variable
from relmilp.milp.labels import ascii_name

_LONGEST_NAME_IN_A_PREFIX = 12
_PREFIX = re.compile(r"relmilp\d+_")


@dataclass(frozen=True, eq=False)
class Origin:
    """The mark on a model that says which export is in it. A clone shares the mark, and a pickle loses its export."""

    export: Export | None = None
    has_objective: bool = False
    #: The name that `add_to` was given.
    name: str = ""
    #: In PuLP, what the names of its variables start with.
    prefix: str = ""

    @cached_property
    def families(self) -> set[str]:
        """The names of the export's families of variables, such as "choose"."""
        return {family for family, _, _ in self.export.labels.keys} if self.export else set()

    def __deepcopy__(self, _memo: object) -> "Origin":
        return self

    def __reduce__(self) -> tuple[object, ...]:
        # A problem may hold functions, which do not pickle.
        return Origin, ()


class Embedded(NamedTuple):
    """One system inside a user's model. `holder` is its Pyomo block, or the PuLP problem."""

    name: str
    export: Export
    origin: Origin
    holder: Any

    @property
    def as_exported(self) -> ExportedSystem:
        """What reading the model back has to know of this system."""
        export = self.export
        knapsack = replace(export.unscaled, cost=export.knapsack.cost)
        totals = list(export.labels.use.values())
        return ExportedSystem(export.model, knapsack, export.constant / export.unit, self.origin.has_objective, totals)


class Parent(NamedTuple):
    """A user's whole model, and the systems in it."""

    model: Any
    systems: list[Embedded]
    #: The place of the system that the user passed to `solve`. None if they passed a model of their own.
    asked: int | None

    def read(self) -> UserModel:
        """The model as it is now, in plain numbers. Raises InputError unless it is linear, with each system whole."""
        if is_pyomo(self.model):
            user_model = read_pyomo(self.model, [(system.holder, system.export.labels) for system in self.systems])
        elif self.model.objective is None and not self.systems[0].origin.has_objective:
            raise InputError("The model has no objective. Give it one with setObjective.", "unsupported")
        else:
            named = ((system.origin.prefix, system.export.labels.variable_names()) for system in self.systems)
            user_model = read_pulp(self.model, [prefix + name for prefix, names in named for name in names])
        count = sum(len(system.export.model.cost) for system in self.systems)
        if strays := [str(variable.name) for variable in user_model.variables[count:] if _is_of_a_system(variable)]:
            text = f"The variables {listing(strays, 2)} belong to a system that is deactivated, or is in another model."
            raise InputError(f"{text} Use the expressions that add_to gave for this model.", "unsupported")
        return user_model


def _is_of_a_system(variable: Variable) -> bool:
    """Whether relmilp made the variable. Without the rows of its system it would mean nothing."""
    if not hasattr(variable.handle, "parent_block"):
        return bool(_PREFIX.match(str(variable.name)))
    family = variable.handle.parent_component().local_name
    origin: Origin | None = getattr(variable.handle.parent_block(), "_relmilp", None)
    return origin is not None and family in origin.families


def is_pyomo(built: object) -> bool:
    """Whether the object is a Pyomo model or block."""
    return hasattr(built, "component_data_objects")


def is_pulp(built: object) -> bool:
    """Whether the object is a PuLP problem."""
    return hasattr(built, "writeLP")


def has_added_systems(built: Any) -> bool:
    """Whether the object is a system from `add_to`, or a PuLP problem whose first system is one."""
    origin = getattr(built, "_relmilp", None)
    first = origin[0] if isinstance(origin, tuple) else origin
    return bool(first and first.export and not first.has_objective)


@without_garbage_collection()
def new_pyomo_model(export: Export) -> Any:
    """A Pyomo model of the export alone, with its objective."""
    built = pyomo_model.build(export.model, export.labels)
    built._relmilp = Origin(export, has_objective=True)
    return built


@without_garbage_collection()
def new_pulp_problem(export: Export) -> Any:
    """A PuLP problem of the export alone, with its objective."""
    built = pulp_model.build(export.model, export.labels)
    built._relmilp = (Origin(export, has_objective=True, name=export.problem.name),)
    return built


@without_garbage_collection()
def add_system(export: Export, parent: Any, name: str) -> Any:
    """Add the export to a Pyomo or PuLP model, with no objective, and return its expressions."""
    if not isinstance(name, str) or not name:
        raise InputError(f'The name of a system is {name!r}. Give text, such as "north".', "bad-argument")
    if is_pyomo(parent):
        block = pyomo_model.add_to(parent, name, export.model, export.labels)
        block._relmilp = Origin(export, name=name)
        return block
    if not is_pulp(parent):
        text = f"add_to takes a Pyomo model or block, or a PuLP problem, not {type(parent).__name__}."
        raise InputError(text, "bad-argument")
    origins: tuple[Origin, ...] = getattr(parent, "_relmilp", ())
    if name in (origin.name for origin in origins):
        raise InputError(f'The model already has a system called "{name}". Choose another name.', "bad-argument")
    # The number keeps apart two names that are alike in ASCII.
    prefix = f"relmilp{len(origins) + 1}_{ascii_name(name)[:_LONGEST_NAME_IN_A_PREFIX]}_"
    system = pulp_model.add_to(parent, prefix, export.model, export.labels)
    parent._relmilp = (*origins, Origin(export, name=name, prefix=prefix))
    system._relmilp_place = parent, len(origins)
    return system


def parent_of(given: Any) -> Parent | None:
    """The whole model that an argument of `solve` is, or is in. None if it is nothing of Pyomo's or PuLP's.

    Raises InputError for a model with no system in it.
    """
    if is_pyomo(given):
        model = pyomo_model.whole_model(given)
        blocks = [block for block in model.block_data_objects(active=True) if hasattr(block, "_relmilp")]
        # Pyomo quotes a name such as "Line (A)". Only a nested block needs its path, to keep it apart.
        names = [(block.parent_block() is model and block._relmilp.name) or block.name for block in blocks]
        marked = [(name, block._relmilp, block) for name, block in zip(names, blocks, strict=True)]
        asked = next((place for place, block in enumerate(blocks) if block is given), None)
        if asked is None and hasattr(given, "_relmilp"):
            raise InputError(f'The block "{given.name}" is deactivated. Activate it, or solve another.', "unsupported")
    elif is_pulp(given) or hasattr(given, "_relmilp_place"):
        model, asked = getattr(given, "_relmilp_place", (given, None))
        marked = [(origin.name, origin, model) for origin in getattr(model, "_relmilp", ())]
        if asked is None and marked and marked[0][1].has_objective:
            asked = 0
    else:
        return None
    if not marked or any(origin.export is None for _, origin, _ in marked):
        raise InputError(
            "That model has no system from add_to(), to_pyomo() or to_pulp(), or is a copy that has lost its origin. "
            "Make a new one."
        )
    return Parent(model, [Embedded(name, origin.export, origin, holder) for name, origin, holder in marked], asked)
