"""Spares: as reliable as standby, but the installed units are already paid for."""

import numpy as np

from relmilp.arrays import Flags, Ints
from relmilp.stages.standby import Standby
from relmilp.system.parts import Parts


class Spares(Standby):
    redundancy = "spares"
    chosen_by = 'redundancy "spares"'
    gist = "failed units are replaced from stock"
    shares_stock = True
    description = "are spares: a failed unit is replaced at once from stock. Resources count the spares only"

    def counts_only_spares(self, parts: Parts, rows: Ints) -> Flags:
        return np.ones(len(rows), np.bool_)


MODEL = Spares()
