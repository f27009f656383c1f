"""Spares carried for a mission with no resupply: the model of `standby.py`, with only the spares using resources.

This is the spares problem of Kumar, "Optimization of System Reliability of Life Support Systems Using an Integer
Programming". One stock serves a whole fleet.
"""

from relmilp.model.measures import MISSION_RELIABILITY
from relmilp.model.stages.standby import Standby


class Spares(Standby):
    """Spares carried for a mission with no resupply: standby redundancy in which only the spares use resources."""

    redundancy = "spares"
    chosen_by = 'redundancy "spares"'
    gist = "failed units are replaced from stock"
    measures = (MISSION_RELIABILITY,)
    shares_stock = True
    description = "are spares: a failed unit is replaced at once from stock. Resources count the spares only"


MODEL = Spares()
