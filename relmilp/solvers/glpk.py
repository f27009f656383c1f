"""GLPK's program, glpsol. It has no option for its tolerances on whole numbers and on the objective."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from relmilp.common.errors import SolverError
from relmilp.milp.labels import in_column_order
from relmilp.milp.zero_one import UNFINISHED, Answer, Effort, ZeroOneModel
from relmilp.solvers.core_solver import OptionalSolver
from relmilp.solvers.running import GRACE_SECONDS, as_flags, find_program, lp_file, run_program

_NO_TIME_LIMIT = 1e6


def _find_glpsol() -> str:
    how = "install its glpsol (apt install glpk-utils, brew install glpk, or conda install glpk)"
    return find_program("GLPK", "RELMILP_GLPSOL", ["glpsol"], how)


def solve_file(
    path: Path, seconds: float, flags: Sequence[str] = (), prints_log: bool = False
) -> tuple[str, dict[str, float]] | None:
    """Solve an LP or MPS file with glpsol. Returns its status and the values by name, or None if it was stopped.

    The status is a letter: o for optimal, f for feasible, n for infeasible.
    """
    form = "--lp" if path.suffix == ".lp" else "--freemps"
    command = [_find_glpsol(), form, path.name, "--wglp", "names.txt", "--write", "solution.txt", "--mipgap", "0"]
    if seconds < _NO_TIME_LIMIT:
        # glpsol takes whole seconds only.
        command += ["--tmlim", str(max(int(seconds), 1))]
    log = run_program([*command, *flags], str(path.parent), seconds + GRACE_SECONDS)
    if log is None:
        return None
    if prints_log:
        print(log)
    try:
        names, solution = (path.with_name(name).read_text() for name in ("names.txt", "solution.txt"))
    except OSError:
        raise SolverError(f'GLPK gave no answer ("{log.strip()[-300:]}"). Try solver "highs".') from None
    name_of = dict(re.findall(r"(?m)^n j (\d+) (\S+)", names))
    status = re.search(r"(?m)^s \w+ \d+ \d+ (\w)", solution)
    values = {name_of[column]: float(value) for column, value in re.findall(r"(?m)^j (\d+) (\S+)$", solution)}
    return status[1] if status else "", values


class Glpk(OptionalSolver):
    """GLPK, run as the program glpsol. Its tolerances cannot be set, so its designs are used but not its proofs."""

    name = "glpk"
    has_known_tolerances = False
    # Its claims are never trusted, so no option can loosen a proof.
    harmless_options = ".*"

    def require_installed(self) -> None:
        _find_glpsol()

    def solve(self, model: ZeroOneModel, effort: Effort, modeller: str | None) -> Answer:
        with lp_file(model, modeller) as (path, names):
            try:
                solved = solve_file(path, effort.deadline.remaining, as_flags(effort.options, "--"), effort.log)
            except SolverError:
                # Ctrl-C in a terminal reaches the program too.
                if not effort.deadline.expired:
                    raise
                solved = None
        if solved is None:
            return UNFINISHED
        status, by_name = solved
        values = in_column_order(by_name, names) if status in ("o", "f") else None
        return Answer(values, -math.inf, finished=status in ("o", "n"))


SOLVER = Glpk()
