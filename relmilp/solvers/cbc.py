"""The CBC program, run on a file that Pyomo, PuLP or this package has written.

The modellers' own wrappers leave CBC running after Ctrl-C, fail on a space in the temporary
folder's path, or report a fractional point as a solution; so all three routes share this one.
"""

import math
import re
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from relmilp.common.errors import InputError, SolverError
from relmilp.common.tolerances import SOLVER_GAP
from relmilp.milp.zero_one import UNFINISHED, Answer, Effort, ZeroOneModel
from relmilp.solvers.by_cores import ZeroOneSolver
from relmilp.solvers.running import GRACE_SECONDS, as_flags, find_program, run_program, write_lp

_REFUSAL = re.compile(r"(?i)((no|short) match for|unrecognized parameter|.*valid (range|options)).*")


def find_cbc() -> str:
    import pulp

    candidates = [getattr(getattr(pulp, "PULP_CBC_CMD", None), "pulp_cbc_path", None), pulp.COIN_CMD().path, "cbc"]
    return find_program("CBC", "RELMILP_CBC", candidates, 'install relmilp\'s cbc extra (pip install "pulp[cbc]")')


def solve_file(write: Callable[[Path], list[str]], model: ZeroOneModel, effort: Effort) -> Answer:
    """`write` makes an LP file, and returns the name that each variable has in it."""
    with tempfile.TemporaryDirectory(prefix="relmilp-") as folder:
        names = write(Path(folder, "model.lp"))
        seconds = effort.deadline.remaining
        command = [find_cbc(), "model.lp", "-ratioGap", "0", "-allowableGap", repr(effort.gap), "-increment", "0"]
        command += ["-timeMode", "elapsed", "-seconds", f"{max(seconds, 0.01):.3f}"] if seconds < 1e8 else []
        command += [] if effort.presolve else ["-preprocess", "off", "-presolve", "off", "-cuts", "off"]
        command += as_flags(effort.options, "-")
        log = run_program([*command, "-solve", "-solution", "solution.txt"], folder, seconds + GRACE_SECONDS)
        if log is None:
            return UNFINISHED
        if effort.log:
            print(log)
        if effort.options and (refusal := _REFUSAL.search(log)):
            text = f'CBC refuses one of the solver_options: "{refusal[0].strip()}".'
            raise InputError(f"{text} Check its name and value.")
        solution = Path(folder, "solution.txt")
        # CBC exits with 0 after most errors, so the file is the evidence.
        verdict, *lines = (solution.read_text().splitlines() if solution.exists() else []) or [""]

    # Stopped in preprocessing, CBC may say "infeasible" or "Optimal" with no right to.
    in_time = not effort.deadline.expired and "Stopped on time" not in log + verdict
    if in_time and re.match("(Integer i|I)nfeasible", verdict):
        return Answer(None, math.inf, finished=True)
    found = {fields[1]: float(fields[2]) for line in lines if len(fields := line.replace("**", "").split()) > 2}
    values = np.array([found.get(name, 0.0) for name in names])
    is_solution = verdict.startswith(("Optimal", "Stopped")) and model.is_solution(values)
    if in_time and verdict.startswith("Optimal"):
        # The values have about eight digits, and only the verdict's last word has the objective in full.
        return Answer(values, float(verdict.split()[-1]) - effort.gap, finished=True)
    if not in_time or ((seconds < 1e8 or effort.options) and verdict.startswith("Stopped")):
        return Answer(values, -math.inf, finished=False) if is_solution and "no integer" not in verdict else UNFINISHED
    said = verdict or log.strip()[-300:]
    raise SolverError(f'CBC gave no usable answer ("{said}"). Try solver "highs".')


class Cbc(ZeroOneSolver):
    name = "cbc"
    modellers = ("pyomo", "pulp")
    takes_a_users_model = True
    needs_a_second_opinion = True
    harmless_options = (
        r"threads|random\w*seed|presolve|preprocess|\w*cuts(onoff)?|heur\w*|log(level)?|sec(onds)?|maxn(odes)?"
    )
    tolerances: Mapping[str, float] = {"ratiogap": 0, "ratio": 0, "allowablegap": SOLVER_GAP, "increment": 0}

    def require_installed(self) -> None:
        find_cbc()

    def solve(self, model: ZeroOneModel, effort: Effort, modeller: str | None) -> Answer:
        return solve_file(partial(write_lp, model, modeller), model, effort)


SOLVER = Cbc()
