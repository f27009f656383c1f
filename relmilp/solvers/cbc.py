"""The CBC program, run on a file that Pyomo, PuLP or this package has written.

The modellers' own wrappers leave CBC running after Ctrl-C, fail on a space in the temporary
folder's path, or report a fractional point as a solution; so all three routes share this one.
"""

import math
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from relmilp.clock import Clock
from relmilp.errors import SolverError
from relmilp.milp import pulp_model, pyomo_model
from relmilp.milp.answer import UNFINISHED, Answer, Effort
from relmilp.milp.file_formats import lp_lines
from relmilp.milp.labels import Labels
from relmilp.milp.zero_one import ZeroOneModel
from relmilp.solvers.by_cores import ZeroOneSolver

PATH_VARIABLE = "RELMILP_CBC"
_GRACE_SECONDS = 0.3


def find_cbc() -> str:
    if chosen := os.environ.get(PATH_VARIABLE):
        if found := shutil.which(chosen):
            return str(Path(found).absolute())
        raise SolverError(
            f"{PATH_VARIABLE} is {chosen}, which is not a program. Correct it, or unset it and "
            'install CBC with: pip install "pulp[cbc]"'
        )
    import pulp

    candidates = [getattr(getattr(pulp, "PULP_CBC_CMD", None), "pulp_cbc_path", None), pulp.COIN_CMD().path, "cbc"]
    if found := next(filter(None, map(shutil.which, filter(None, candidates))), None):
        return str(Path(found).absolute())
    raise SolverError(
        f'CBC is not installed. Install relmilp\'s cbc extra, or run pip install "pulp[cbc]", '
        f"or set {PATH_VARIABLE} to the path of a cbc program."
    )


def _write(model: ZeroOneModel, path: Path) -> list[str]:
    labels = Labels.numbered(model)
    path.write_text("\n".join(lp_lines(model, labels, ())) + "\n")
    return labels.variable_names()


def solve_file(write: Callable[[Path], list[str]], model: ZeroOneModel, effort: Effort) -> Answer:
    """`write` makes an LP file, and returns the name that each variable has in it."""
    with tempfile.TemporaryDirectory(prefix="relmilp-") as folder:
        names = write(Path(folder, "model.lp"))
        seconds = effort.clock.remaining
        command = [find_cbc(), "model.lp", "-ratioGap", "0", "-allowableGap", repr(effort.gap), "-increment", "0"]
        command += ["-timeMode", "elapsed", "-seconds", f"{max(seconds, 0.01):.3f}"] if seconds < 1e8 else []
        command += [] if effort.presolve else ["-preprocess", "off", "-presolve", "off", "-cuts", "off"]
        log = _run([*command, "-solve", "-solution", "solution.txt"], folder, seconds + _GRACE_SECONDS)
        if log is None:
            return UNFINISHED
        solution = Path(folder, "solution.txt")
        # CBC exits with 0 after most errors, so the file is the evidence.
        verdict, *lines = (solution.read_text().splitlines() if solution.exists() else []) or [""]

    # Stopped in preprocessing, CBC may say "infeasible" or "Optimal" with no right to.
    in_time = not effort.clock.expired and "Stopped on time" not in log + verdict
    if in_time and re.match("(Integer i|I)nfeasible", verdict):
        return Answer(None, math.inf, finished=True)
    found = {fields[1]: float(fields[2]) for line in lines if len(fields := line.replace("**", "").split()) > 2}
    values = np.array([found.get(name, 0.0) for name in names])
    is_solution = verdict.startswith(("Optimal", "Stopped")) and model.is_solution(values)
    if in_time and verdict.startswith("Optimal"):
        return Answer(values, float(model.cost @ np.rint(values)) - effort.gap, finished=True)
    if not in_time or (seconds < 1e8 and verdict.startswith("Stopped")):
        return Answer(values, -math.inf, finished=False) if is_solution and "no integer" not in verdict else UNFINISHED
    said = verdict or log.strip()[-300:]
    raise SolverError(f'CBC gave no usable answer ("{said}"). Try solver "highs".')


def _run(command: list[str], folder: str, seconds: float) -> str | None:
    """CBC's log, or None if it had to be stopped. Whatever happens, it has ended before its folder is removed."""
    try:
        process = subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
    except OSError as error:
        raise SolverError(f"CBC could not be started: {error}. Check {PATH_VARIABLE}.") from None
    patience = Clock.start(seconds)
    with process:
        try:
            # In short waits, because a signal that another thread receives does not end a long one.
            while not patience.expired:
                with suppress(subprocess.TimeoutExpired):
                    return process.communicate(timeout=0.1)[0].decode(errors="replace")
            return None
        finally:
            process.kill()
            process.wait()


class Cbc(ZeroOneSolver):
    name = "cbc"
    modellers = ("pyomo", "pulp")

    def require_installed(self) -> None:
        find_cbc()

    def solve(self, model: ZeroOneModel, effort: Effort, modeller: str | None) -> Answer:
        write = {None: _write, "pyomo": pyomo_model.write, "pulp": pulp_model.write}[modeller]
        return solve_file(partial(write, model), model, effort)


SOLVER = Cbc()
