"""A system as it is written in Python: `Part`, `Site`, and the blocks of a structure.

These only hold what the user gave. `Problem` checks it, by the same rules as a table from a file.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from datetime import timedelta
from typing import TYPE_CHECKING, Literal, Required, TypedDict

from relmilp.common.errors import InputError, require_count
from relmilp.common.files import PathLike

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

#: A number of hours, a timedelta, or a number with its unit, such as "2 y".
Time = float | str | timedelta
#: A number for each hour, or a number with its unit, such as "120 FIT" or "0.5/y".
Rate = float | str
#: A fraction, or a percentage with its sign, such as "99.9%".
Share = float | str
#: From a stage's number of units to a figure for the whole stage.
OfUnits = Callable[[int], float]


@dataclass(frozen=True, repr=False)
class Part:
    """One part of a system: a row of the parts table, with a field for each of its columns.

    Give one source of failure data, such as `reliability`, `mtbf`, `failure_rate`, `demand` or `life`. A time is in
    hours and a rate is per hour, unless it is text with a unit, such as "2 y". A field that is left as None takes the
    problem's `defaults`, and otherwise the meaning of a blank cell.

    Attributes:
        name: the part's name. It is a stage of its own, unless `stage` makes it one of several alternatives. Fixed
            options, which have `units`, are alternatives if they have the same name.
        resources: what one unit uses, such as {"mass": 4, "cost": "$120"}. A formula in n, or a function of n, gives
            the whole stage's use.
        life: one unit's life distribution, in hours: a frozen SciPy exponential, Weibull or gamma, or a fit of one
            from surpyval or reliability. An active part takes any object with a survival function `sf`.
    """

    name: str
    _: KW_ONLY
    resources: Mapping[str, float | str | OfUnits] = field(default_factory=dict, hash=False)
    life: object = None

    stage: str | None = None
    redundancy: Literal["active", "standby", "spares", "modes"] | None = None
    quantity: int | None = None
    min_units: int | None = None
    max_units: int | None = None
    max_spares: int | None = None
    stage_target: Share | None = None

    # How it fails.
    reliability: Share | OfUnits | None = None
    unreliability: Share | OfUnits | None = None
    mtbf: Time | None = None
    failure_rate: Rate | None = None
    failures: int | None = None
    hours: Time | None = None
    mission: Time | None = None
    duty_cycle: Share | None = None
    k_factor: float | None = None
    error_factor: float | None = None
    common_cause: Share | None = None
    fails_if_all: Sequence[float] | float | None = field(default=None, hash=False)
    fails_if_any: Sequence[float] | float | None = field(default=None, hash=False)

    # Wear-out.
    weibull_shape: float | None = None
    weibull_scale: Time | None = None
    gamma_shape: float | None = None
    age: Time | None = None
    life_limit: Time | None = None

    # Standby.
    switch: Share | None = None
    dormant: Share | None = None
    dormant_rate: Rate | None = None

    # Repair and resupply. Nobody counts a demand by the hour, so it needs its unit, as in "12/y".
    mttr: Time | None = None
    crews: int | None = None
    availability: Share | None = None
    lead_time: Time | None = None
    demand: str | None = None
    demand_sd: str | None = None
    variance_to_mean: float | None = None
    stock: int | None = None
    on_order: int | None = None
    order_quantity: int | None = None
    priced_per: int | None = None
    scrap: Share | None = None
    replacement_time: Time | None = None
    local_repair: Share | None = None
    nrts: Share | None = None
    local_repair_time: Time | None = None

    # A whole stage, with a figure of the user's own.
    units: int | None = None
    shortfall: Share | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.resources, Mapping):
            raise InputError(f'resources is {self.resources!r}. Give a dict, such as {{"mass": 4}}.', "bad-key")
        # A copy, so that later changes to the caller's dict do not reach a frozen object.
        object.__setattr__(self, "resources", dict(self.resources))

    def __repr__(self) -> str:
        return _short_repr(self)


@dataclass(frozen=True, repr=False)
class Site:
    """A depot, a hub or a base: a row of the table of sites, with a field for each of its columns.

    Attributes:
        name: the site's name.
    """

    name: str
    _: KW_ONLY
    supplied_by: str | None = None
    ship_time: Time | None = None
    fleet: int | None = None
    usage: str | None = None
    rate_factor: float | None = None
    site_target: Share | None = None

    def __repr__(self) -> str:
        return _short_repr(self)


def given_fields(row: "DataclassInstance") -> dict[str, object]:
    """The fields of a Part or a Site that are not None, by name."""
    return {name: value for name, value in vars(row).items() if value is not None}


def _short_repr(row: Part | Site) -> str:
    given = given_fields(row)
    names = [declared.name for declared in fields(row)[1:] if given.get(declared.name, {}) != {}]
    return f"{type(row).__name__}({', '.join([repr(row.name), *(f'{name}={given[name]!r}' for name in names)])})"


@dataclass(frozen=True, repr=False)
class Block:
    """A block of a reliability block diagram, from `series`, `parallel` or `k_of_n`. It is a problem's `structure`.

    Attributes:
        k: how many of the `blocks` must work.
        blocks: the names of stages, and other blocks.
    """

    k: int
    blocks: "tuple[str | Block, ...]"

    def __post_init__(self) -> None:
        for block in self.blocks:
            if not isinstance(block, str | Block):
                text = f"A block is made of stages' names and other blocks, not {type(block).__name__}."
                raise InputError(f'{text} Give each as an argument, as in series("a", "b").', "bad-structure")
        if not self.blocks:
            raise InputError('A block needs at least one stage, as in series("a", "b").', "bad-structure")

    def __repr__(self) -> str:
        # This is also how a problem file writes it, as the key `blocks`.
        inner = ", ".join(repr(str(block) if isinstance(block, str) else block) for block in self.blocks)
        if self.k == len(self.blocks):
            return f"series({inner})"
        return f"parallel({inner})" if self.k == 1 else f"k_of_n({self.k}, {inner})"


def series(*blocks: str | Block) -> Block:
    """A block that works while all its `blocks` do. Each is a stage's name, or another block."""
    return Block(len(blocks), blocks)


def parallel(*blocks: str | Block) -> Block:
    """A block that works while any one of its `blocks` does. Each is a stage's name, or another block."""
    return Block(1, blocks)


def k_of_n(k: int, *blocks: str | Block) -> Block:
    """A block that works while at least `k` of its `blocks` do. Each is a stage's name, or another block."""
    require_count("k", k)
    return Block(int(k), blocks)


class StructureKeys(TypedDict, total=False):
    """A network or a fault tree, as the table [structure] of a problem file."""

    blocks: str
    paths: Sequence[Sequence[str]]
    edges: Sequence[Sequence[str]]
    source: str
    sink: str
    gates: Mapping[str, Mapping[str, int | Sequence[str]]]
    top: str
    open_psa: PathLike | Sequence[PathLike]


class ConstraintKeys(TypedDict, total=False):
    """A limit on a formula across stages, as an entry of [[constraints]] in a problem file."""

    name: str
    formula: Required[str]
    min: float
    max: float
