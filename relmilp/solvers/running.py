"""Running an outside solver, as a program or a library: its LP file, its log, its time limit and Ctrl-C."""

import os
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.errors import SolverError
from relmilp.milp import pulp_model, pyomo_model
from relmilp.milp.file_formats import lp_lines
from relmilp.milp.labels import Labels
from relmilp.milp.zero_one import ZeroOneModel

#: How long past its time limit a solver may take to hand over what it has.
GRACE_SECONDS = 0.3
_SECONDS_TO_STOP = 1.0


@contextmanager
def lp_file(model: ZeroOneModel, modeller: str | None) -> Iterator[tuple[Path, list[str]]]:
    """Write the model as an LP file in a temporary folder. Yields its path, and each variable's name in the file.

    The file is written by the `modeller`, "pyomo" or "pulp", or with None by relmilp itself.
    """
    with tempfile.TemporaryDirectory(prefix="relmilp-") as folder:
        path = Path(folder, "model.lp")
        if modeller == "pyomo":
            names = pyomo_model.write(model, path)
        elif modeller == "pulp":
            names = pulp_model.write(model, path)
        else:
            labels = Labels.numbered(model)
            path.write_text("\n".join(lp_lines(model, labels, ())) + "\n")
            names = labels.variable_names()
        yield path, names


def find_program(title: str, variable: str, candidates: Iterable[str | None], how_to_install: str) -> str:
    """The path of a solver's program: the one in the environment `variable`, or the first of `candidates` found."""
    chosen = os.environ.get(variable)
    for candidate in [chosen] if chosen else candidates:
        path = shutil.which(candidate) if candidate else None
        if path:
            return str(Path(path).absolute())
    if chosen:
        raise SolverError(
            f"{variable} is {chosen}, which is not a program. Correct it, or unset it and {how_to_install}."
        )
    raise SolverError(f"{title} is not installed: {how_to_install}, or set {variable} to the path of its program.")


@contextmanager
def printed_log(is_wanted: bool) -> Iterator[Path | None]:
    """Yield a file for a solver library's log, and print that file afterwards. Yields None unless `is_wanted`."""
    if not is_wanted:
        yield None
        return
    with tempfile.TemporaryDirectory(prefix="relmilp-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "solver.log")
        path.touch()
        try:
            yield path
        finally:
            print(path.read_text(errors="replace"))


def as_flags(options: Mapping[str, Any], dashes: str) -> list[str]:
    """Solver options as command-line arguments. True gives a flag with no value, and False leaves the flag out."""
    arguments = []
    for name, value in options.items():
        if value is True:
            arguments.append(dashes + name)
        elif value is not False:
            arguments += [dashes + name, str(value)]
    return arguments


def run_program(command: list[str], folder: str, seconds: float) -> str | None:
    """Run a program in `folder` and return its output, or None if it had to be stopped after `seconds`.

    Whatever happens, the process has ended on return, so that its folder can be removed.
    """
    try:
        process = subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
    except OSError as error:
        raise SolverError(f"{command[0]} could not be started: {error}. Install it again.") from None
    deadline = Deadline.start(seconds)
    with process:
        try:
            # In short waits, because a signal that another thread receives does not end a long one.
            while not deadline.expired:
                with suppress(subprocess.TimeoutExpired):
                    return process.communicate(timeout=0.1)[0].decode(errors="replace")
            return None
        finally:
            process.kill()
            process.wait()


def run_in_a_thread(work: Callable[[], object], cancel: Callable[[], object], deadline: Deadline) -> None:
    """Run a solver library's `work` in a thread, so that Ctrl-C and the deadline can still `cancel` it.

    Raises OutOfTimeError if the work overruns the deadline.
    """
    stopped = threading.Event()

    def watched() -> None:
        try:
            work()
        finally:
            stopped.set()

    try:
        deadline.later(GRACE_SECONDS).wait_for(watched)
    except OutOfTimeError:
        cancel()
        raise
    except KeyboardInterrupt:
        cancel()
        stopped.wait(_SECONDS_TO_STOP)
        raise
