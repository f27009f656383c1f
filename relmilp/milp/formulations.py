"""The formulations, by name."""

from relmilp.milp.balas import Balas
from relmilp.milp.expansion import Expansion
from relmilp.milp.one_of_k import OneOfK
from relmilp.milp.zero_one import Encoding

FORMULATIONS: dict[str, type[Encoding]] = {"one-of-k": OneOfK, "expansion": Expansion, "balas": Balas}
