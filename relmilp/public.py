"""Where each public name comes from. The package imports this when one is first used."""

from relmilp.api.backtest import backtest
from relmilp.api.compare_formulations import compare_formulations
from relmilp.api.cross_check import CrossCheck, cross_check
from relmilp.api.cut_sets import cut_sets
from relmilp.api.evaluate import evaluate
from relmilp.api.formulate import Model, formulate
from relmilp.api.frontier import frontier
from relmilp.api.load import load
from relmilp.api.plot_frontier import plot_frontier
from relmilp.api.problem import Problem
from relmilp.api.rank import rank
from relmilp.api.result import Result
from relmilp.api.save import save
from relmilp.api.sensitivity import sensitivity
from relmilp.api.solution import Solution
from relmilp.api.solve import solve
from relmilp.api.surplus import surplus
from relmilp.common.diagnostics import Diagnostic, Remedy
from relmilp.common.errors import InputError, SolverError
from relmilp.model.typed import Block, Part, Site, k_of_n, parallel, series
from relmilp.solvers.lemke_spielberg.search import Enumeration, implicit_enumeration

__all__ = [
    "Block",
    "CrossCheck",
    "Diagnostic",
    "Enumeration",
    "InputError",
    "Model",
    "Part",
    "Problem",
    "Remedy",
    "Result",
    "Site",
    "Solution",
    "SolverError",
    "backtest",
    "compare_formulations",
    "cross_check",
    "cut_sets",
    "evaluate",
    "formulate",
    "frontier",
    "implicit_enumeration",
    "k_of_n",
    "load",
    "parallel",
    "plot_frontier",
    "rank",
    "save",
    "sensitivity",
    "series",
    "solve",
    "surplus",
]
