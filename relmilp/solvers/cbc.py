"""The CBC program, run on a file that Pyomo, PuLP or this package has written.

The modellers' own wrappers leave CBC running after Ctrl-C, fail on a space in the temporary
folder's path, or report a fractional point as a solution; so all three routes run the program from here.
"""

import math
import re
from collections.abc import Mapping
from pathlib import Path

from relmilp.common.errors import InputError, SolverError
from relmilp.common.tolerances import SOLVER_GAP
from relmilp.milp.labels import in_column_order
from relmilp.milp.zero_one import UNFINISHED, Answer, Effort, ZeroOneModel
from relmilp.solvers.core_solver import ZeroOneSolver
from relmilp.solvers.running import GRACE_SECONDS, as_flags, find_program, lp_file, run_program

_NO_TIME_LIMIT = 1e8
_REFUSAL = re.compile(r"(?i)((no|short) match for|unrecognized parameter|.*valid (range|options)).*")


def find_cbc() -> str:
    """The path of the CBC program: RELMILP_CBC if set, or else PuLP's copy or the one on the PATH."""
    import pulp

    bundled = getattr(getattr(pulp, "PULP_CBC_CMD", None), "pulp_cbc_path", None)
    candidates = [bundled, pulp.COIN_CMD().path, "cbc"]
    return find_program("CBC", "RELMILP_CBC", candidates, 'install relmilp\'s cbc extra (pip install "pulp[cbc]")')


def _command(path: Path, effort: Effort, seconds: float) -> list[str]:
    command = [find_cbc(), path.name, "-ratioGap", "0", "-allowableGap", repr(effort.gap), "-increment", "0"]
    if seconds < _NO_TIME_LIMIT:
        command += ["-timeMode", "elapsed", "-seconds", f"{max(seconds, 0.01):.3f}"]
    if not effort.presolve:
        command += ["-preprocess", "off", "-presolve", "off", "-cuts", "off"]
    return [*command, *as_flags(effort.options, "-"), "-solve", "-solution", "solution.txt"]


def _read_solution(path: Path) -> tuple[str, list[str]]:
    """The verdict on the first line of CBC's solution file, and the other lines. Both are empty with no file."""
    lines = path.read_text().splitlines() if path.exists() else []
    return (lines[0], lines[1:]) if lines else ("", [])


def _values_by_name(lines: list[str]) -> dict[str, float]:
    rows = (line.replace("**", "").split() for line in lines)
    return {fields[1]: float(fields[2]) for fields in rows if len(fields) > 2}


def _solve(model: ZeroOneModel, effort: Effort, modeller: str | None) -> Answer:
    with lp_file(model, modeller) as (path, names):
        seconds = effort.deadline.remaining
        log = run_program(_command(path, effort, seconds), str(path.parent), seconds + GRACE_SECONDS)
        if log is None:
            return UNFINISHED
        if effort.log:
            print(log)
        refusal = _REFUSAL.search(log) if effort.options else None
        if refusal:
            text = f'CBC refuses one of the solver_options: "{refusal[0].strip()}".'
            raise InputError(f"{text} Check its name and value.")
        # CBC exits with 0 after most errors, so the file is the evidence.
        verdict, lines = _read_solution(path.with_name("solution.txt"))

    # Stopped in preprocessing, CBC may wrongly say "infeasible" or "Optimal".
    in_time = not effort.deadline.expired and "Stopped on time" not in log + verdict
    if in_time and re.match("(Integer i|I)nfeasible", verdict):
        return Answer(None, math.inf, finished=True)
    values = in_column_order(_values_by_name(lines), names)
    if in_time and verdict.startswith("Optimal"):
        # The values have about eight digits, and only the verdict's last word has the objective in full.
        return Answer(values, float(verdict.split()[-1]) - effort.gap, finished=True)
    has_a_limit = seconds < _NO_TIME_LIMIT or bool(effort.options)
    if not in_time or (has_a_limit and verdict.startswith("Stopped")):
        claims_a_solution = verdict.startswith(("Optimal", "Stopped")) and "no integer" not in verdict
        if claims_a_solution and model.is_solution(values):
            return Answer(values, -math.inf, finished=False)
        return UNFINISHED
    said = verdict or log.strip()[-300:]
    raise SolverError(f'CBC gave no usable answer ("{said}"). Try solver "highs".')


class Cbc(ZeroOneSolver):
    """COIN-OR CBC, run as a program on an LP file."""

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
        return _solve(model, effort, modeller)


SOLVER = Cbc()
