"""What the solvers that are programs or read files share: writing the LP file, and running until told to stop."""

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


def write_lp(model: ZeroOneModel, modeller: str | None, path: Path) -> list[str]:
    """Returns the name that each variable has in the file."""
    if modeller:
        return {"pyomo": pyomo_model.write, "pulp": pulp_model.write}[modeller](model, path)
    labels = Labels.numbered(model)
    path.write_text("\n".join(lp_lines(model, labels, ())) + "\n")
    return labels.variable_names()


def find_program(title: str, variable: str, candidates: Iterable[str | None], how_to_install: str) -> str:
    """The one that the environment variable names, or else the first of the candidates that exists."""
    chosen = os.environ.get(variable)
    if found := next(filter(None, map(shutil.which, filter(None, [chosen] if chosen else candidates))), None):
        return str(Path(found).absolute())
    if chosen:
        raise SolverError(
            f"{variable} is {chosen}, which is not a program. Correct it, or unset it and {how_to_install}."
        )
    raise SolverError(f"{title} is not installed: {how_to_install}, or set {variable} to the path of its program.")


@contextmanager
def printed_log(is_wanted: bool) -> Iterator[Path | None]:
    """A file for a library to write its log to, which is printed afterwards. None if no log `is_wanted`."""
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
    """True stands for a flag that takes no value, and False for leaving it out."""
    given = ((dashes + name, value) for name, value in options.items() if value is not False)
    return [word for flag, value in given for word in ([flag] if value is True else [flag, str(value)])]


def run_program(command: list[str], folder: str, seconds: float) -> str | None:
    """Its log, or None if it had to be stopped. Whatever happens, it has ended before its folder is removed."""
    try:
        process = subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
    except OSError as error:
        raise SolverError(f"{command[0]} could not be started: {error}. Install it again.") from None
    patience = Deadline.start(seconds)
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


def run_in_a_thread(work: Callable[[], object], cancel: Callable[[], object], deadline: Deadline) -> None:
    """Raises OutOfTimeError if it overruns the time limit that it has been given."""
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
