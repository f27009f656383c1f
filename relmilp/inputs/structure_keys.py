"""Checking [structure], and cutting its diagram into plain stages and networks."""

from collections.abc import Mapping

import numpy as np

from relmilp.errors import InputError, listing, require_known
from relmilp.inputs.structure_forms import from_blocks, from_edges, from_paths
from relmilp.notes import warning
from relmilp.structure.layout import Structure
from relmilp.system.names import Names, as_name

_FORMS = ("paths", "edges", "blocks")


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
