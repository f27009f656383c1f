"""How many of each part should a system carry? relmilp answers with a design that is proved best.

It solves the redundancy allocation problem, and the allocation of spares, exactly.

    >>> import relmilp as rm
    >>> pump = rm.Part("pump", reliability=0.9, resources={"mass": 4})
    >>> valve = rm.Part("valve", reliability=0.95, resources={"mass": 1})
    >>> rm.solve(rm.Problem([pump, valve], limits={"mass": 11})).design
    {'pump': {'pump': 2}, 'valve': {'valve': 3}}

Make a `Problem` from `Part` objects, or `load` one. Then `solve` it, `evaluate` a design of your own, `rank` the best
few, trace the `frontier`, test its `sensitivity`, `backtest` it on a history, or `cross_check` the answer. `cut_sets`
lists the likeliest ways to fail, `surplus` the stock that could go, and `save` writes a table, a report or the problem.

`formulate` gives a 0-1 model to put inside a Pyomo or PuLP model of your own, and `compare_formulations` sets the three
ways to write it side by side.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from relmilp.version import __version__ as __version__

if TYPE_CHECKING:
    from relmilp.public import *  # noqa: F403
else:
    # The names load at first use, so that the command line is in charge of Ctrl-C before the slow imports begin.

    def __getattr__(name: str) -> object:
        public = import_module("relmilp.public")
        if name in ("__all__", *public.__all__):
            return getattr(public, name)
        if name in globals():
            return globals()[name]  # A subpackage, which the import has just added.
        raise AttributeError(f"module 'relmilp' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*globals(), *import_module("relmilp.public").__all__]
