"""How the stages make up the system: plain stages and networks, all in series."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from relmilp.arrays import Flags, Floats
from relmilp.errors import InputError, listing, require_known
from relmilp.notes import warning
from relmilp.problem.diagram import Diagram
from relmilp.problem.failure import CERTAIN_FAILURE
from relmilp.problem.names import Names, as_name
from relmilp.problem.structure_forms import from_blocks, from_edges, from_paths

_FORMS = ("paths", "edges", "blocks")


@dataclass(frozen=True, eq=False)
class Structure:
    plain: Flags  # the stages whose failure alone fails the system, and that are in no network
    networks: tuple[Diagram, ...] = ()

    def hazard(self, stage_hazards: Floats) -> float:
        networks = [network.hazard(stage_hazards[network.stages, None])[0] for network in self.networks]
        return min(math.fsum([stage_hazards[self.plain].sum(), *networks]), CERTAIN_FAILURE)

    def conditional_unreliability(self, stage_hazards: Floats) -> tuple[Floats, Floats]:
        """For each stage, the system's unreliability if that stage is sure to work, and sure to fail."""
        shares = np.where(self.plain, stage_hazards, 0.0)
        for network in self.networks:
            shares[network.stages[0]] = network.hazard(stage_hazards[network.stages, None])[0]
        # Sums from both ends, because the total less one share cancels when that share is most of it.
        padded = np.concatenate([[0], shares, [0]])
        others = np.cumsum(padded)[:-2] + np.cumsum(padded[::-1])[::-1][2:]
        if_works, if_fails = others.copy(), np.full(len(shares), np.inf)
        for network in self.networks:
            for hazards, certain in ((if_works, 0.0), (if_fails, np.inf)):
                cases = np.tile(stage_hazards[network.stages, None], len(network.stages))
                np.fill_diagonal(cases, certain)
                hazards[network.stages] = others[network.stages[0]] + network.hazard(cases)
        return -np.expm1(-if_works), -np.expm1(-if_fails)


def read_structure(settings: Mapping[str, object] | None, names: Names, notes: list[str]) -> Structure:
    plain = np.ones(len(names.stages), dtype=np.bool_)
    if settings is None:
        return Structure(plain)
    for key in settings:
        require_known("key in [structure]", key, (*_FORMS, "source", "sink"))
    if sum(form in settings for form in _FORMS) != 1:
        raise InputError("[structure] needs exactly one of paths, edges and blocks.")
    if "edges" in settings:
        source, sink = as_name(settings.get("source", "in")), as_name(settings.get("sink", "out"))
        diagram = from_edges(settings["edges"], source, sink, names)
    elif len(settings) > 1:
        raise InputError("[structure]: source and sink go with edges only. Remove them.")
    else:
        diagram = (
            from_paths(settings["paths"], names) if "paths" in settings else from_blocks(settings["blocks"], names)
        )

    if unused := sorted(set(range(len(plain))) - set(diagram.stages)):
        raise InputError(
            f"[structure] never uses {listing(names.stages[stage] for stage in unused)}. "
            "Put each in the structure, or take it out of the parts table."
        )
    if idle := [layer.stage for layer in diagram.layers if np.array_equal(layer.if_fails, layer.if_works)]:
        stages = listing(names.stages[stage] for stage in idle)
        notes.append(warning(f"in this structure it never matters whether {stages} works. Check [structure]."))
    networks = tuple(factor for factor in diagram.series_factors() if not factor.is_plain_stage)
    for network in networks:
        plain[network.stages] = False
    return Structure(plain, networks)
