"""One deadline, shared by every step of a search."""

import atexit
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TypeVar

from relmilp.common.errors import InputError

Value = TypeVar("Value")
# A signal that another thread receives does not end a long wait, so waits are short.
_SHORT_WAIT = 0.05
_WORKER = "relmilp worker"
#: While this is set, every deadline has run out. The command line sets it at Ctrl-C, and the app at Stop.
HALT = threading.Event()


class OutOfTimeError(Exception):
    """Raised when the deadline passes during a step that has no partial result to give."""


@dataclass(frozen=True)
class Deadline:
    """When a search must stop, by `time.monotonic`, and the listener that is told of its progress."""

    ends_at: float = math.inf
    listener: Callable[[str], None] | None = None
    ends_at_ctrl_c: bool = True
    started_at: float = field(default_factory=time.perf_counter, compare=False)

    @staticmethod
    def unstoppable() -> "Deadline":
        """A deadline that never expires, even at Ctrl-C, for a brief step that is needed after time has run out."""
        return Deadline(ends_at_ctrl_c=False)

    @staticmethod
    def start(time_limit: float | None, listener: Callable[[str], None] | None = None) -> "Deadline":
        """A deadline `time_limit` seconds from now, or with no limit for None. Raises InputError for a bad limit."""
        if time_limit is None:
            return Deadline(listener=listener)
        if isinstance(time_limit, bool) or not isinstance(time_limit, Real) or not time_limit >= 0:
            raise InputError(f"The time limit is {time_limit!r}. Give a number of seconds, 0 or more.")
        return Deadline(time.monotonic() + time_limit, listener)

    @property
    def is_set(self) -> bool:
        """Whether there is a time limit at all."""
        return math.isfinite(self.ends_at)

    @property
    def elapsed(self) -> float:
        """The seconds since the deadline was made."""
        return time.perf_counter() - self.started_at

    @property
    def remaining(self) -> float:
        """The seconds that are left: 0 once the deadline has expired, and infinite with no limit."""
        return 0.0 if self.expired else max(0.0, self.ends_at - time.monotonic())

    @property
    def as_time_limit(self) -> float | None:
        """The seconds that are left, as a `time_limit` argument: None if there is no limit."""
        return self.remaining if self.is_set else None

    @property
    def expired(self) -> bool:
        """Whether time has run out, or the user has asked to stop."""
        return time.monotonic() >= self.ends_at or (self.ends_at_ctrl_c and HALT.is_set())

    def check(self) -> None:
        """Raise OutOfTimeError if the deadline has expired."""
        if self.expired:
            raise OutOfTimeError

    def at_most(self, seconds: float) -> "Deadline":
        """This deadline, or one `seconds` from now if that is sooner."""
        return replace(self, ends_at=min(self.ends_at, time.monotonic() + seconds))

    def share(self, fraction: float) -> "Deadline":
        """A deadline after this `fraction` of the remaining time, for a step that must leave the rest to others."""
        return self.at_most(fraction * self.remaining)

    def later(self, seconds: float) -> "Deadline":
        """This deadline, extended by `seconds`."""
        return replace(self, ends_at=self.ends_at + seconds)

    def wait_for(self, work: Callable[[], Value]) -> Value:
        """Run `work`, which cannot be interrupted, in a thread. Raises OutOfTimeError if the deadline comes first."""
        outcome: Future[Value] = Future()

        def run() -> None:
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)

        worker = threading.Thread(target=run, name=_WORKER, daemon=True)
        worker.start()
        while not wait([outcome], _SHORT_WAIT).done:
            self.check()
        worker.join()
        return outcome.result()

    def say(self, progress: str) -> None:
        """Pass a line of progress to the listener, if there is one."""
        if self.listener:
            self.listener(progress)


def is_work_left_running() -> bool:
    """Whether a thread that `Deadline.wait_for` gave up on is still running."""
    return any(thread.name == _WORKER for thread in threading.enumerate())


@atexit.register
def _wait_for_work_left_running() -> None:
    """Wait for abandoned threads at exit, since a library call that returns after shutdown aborts the process."""
    for thread in threading.enumerate():
        if thread.name == _WORKER:
            thread.join()
