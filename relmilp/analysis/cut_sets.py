"""The likeliest minimal cut sets of a design: the smallest groups of stages whose failure fails the system."""

import math
from dataclasses import dataclass

import numpy as np

from relmilp.analysis.conclusion import Conclusion
from relmilp.common.errors import InputError, require_count
from relmilp.model.measures import Product
from relmilp.model.system import System
from relmilp.search.networks.cut_sets import likeliest_network_cuts

MOST_CUT_SETS = 10_000


@dataclass(frozen=True)
class CutSet:
    """A minimal cut set: its stages, their number, and the chance that they all fail."""

    stages: tuple[str, ...]
    order: int
    probability: float


def require_cut_sets(system: System, top: int) -> None:
    """Raise InputError if `top` is out of range, or the system's measure has no cut sets."""
    require_count("top", top)
    if top > MOST_CUT_SETS:
        raise InputError(f"top is {top:,}, past the limit of {MOST_CUT_SETS:,} cut sets. Ask for fewer.", "too-large")
    if not isinstance(system.measure, Product):
        text = f"Cut sets need a measure that is the chance of working, and {system.measure.name} is not."
        raise InputError(f"{text} Use reliability or availability.", "unsupported")


def likeliest_cut_sets(conclusion: Conclusion, top: int) -> list[CutSet]:
    """The design's `top` likeliest minimal cut sets, the likeliest first. Those that cannot fail are left out."""
    system = conclusion.problem.system
    require_cut_sets(system, top)
    chances = -np.expm1(-conclusion.placed.stage_losses)

    # Plain stages and networks are in series, so a minimal cut set lies within just one of them.
    plain = np.flatnonzero(system.structure.plain & (chances > 0))
    cuts = [[stage] for stage in plain[np.argsort(-chances[plain], kind="stable")[:top]].tolist()]
    for network in system.structure.networks:
        with np.errstate(divide="ignore"):
            strengths = -np.log(chances[network.stages])
        cuts += likeliest_network_cuts(network, strengths, top)

    names = system.parts.names.stages
    cut_sets = [
        CutSet(tuple(names[stage] for stage in cut), len(cut), math.prod(sorted(chances[cut].tolist())))
        for cut in sorted(cuts)
    ]
    return sorted(cut_sets, key=lambda cut: (-cut.probability, cut.order))[:top]
