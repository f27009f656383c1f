"""Spares with a life distribution: as reliable as standby, but the installed units are already paid for."""

from relmilp.model.measures import MISSION_RELIABILITY
from relmilp.model.stages.spares import Spares
from relmilp.model.stages.wearing_standby import WearingStandby


class WearingSpares(Spares, WearingStandby):
    """Spares for a mission, with a Weibull or gamma life: cold standby in which only the spares use resources."""

    chosen_by = "spares with a life distribution"
    measures = (MISSION_RELIABILITY,)


MODEL = WearingSpares()
