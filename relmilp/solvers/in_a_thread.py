"""Running a solver's library so that Python still hears Ctrl-C and the clock."""

import threading
from collections.abc import Callable

from relmilp.clock import Clock, OutOfTimeError
from relmilp.solvers.programs import GRACE_SECONDS

_SECONDS_TO_STOP = 1.0


def run_in_a_thread(work: Callable[[], object], cancel: Callable[[], object], clock: Clock) -> None:
    """Raises OutOfTimeError if it overruns the time limit that it has been given."""
    stopped = threading.Event()

    def watched() -> None:
        try:
            work()
        finally:
            stopped.set()

    try:
        clock.later(GRACE_SECONDS).wait_for(watched)
    except OutOfTimeError:
        cancel()
        raise
    except KeyboardInterrupt:
        cancel()
        stopped.wait(_SECONDS_TO_STOP)
        raise
