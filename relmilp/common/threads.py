"""Threads for libraries: one for work on many small matrices, and one with a deep stack for work that recurses."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

Value = TypeVar("Value")
_MEGABYTE = 2**20
# A signal that another thread receives does not end a long wait.
_SHORT_WAIT = 0.05
_LOCK = threading.Lock()
_LIMIT = ExitStack()
_users = 0


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def on_one_thread() -> Iterator[None]:
    """Limit BLAS to one thread within a `with` block or a decorated function.

    More threads gain nothing on small matrices, and on a busy machine they wait for each other. The limit holds for the
    whole process, so the first caller to enter sets it, and the last to leave lifts it.
    """
    global _users
    with _LOCK:
        if not _users:
            _LIMIT.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _LOCK:
            _users -= 1
            if not _users:
                _LIMIT.close()


def on_a_deep_stack(work: Callable[[threading.Event], Value], stack_bytes: int) -> Value:
    """Run `work` in a thread with a stack of this size, and return its result.

    `work` is given an event that is set when it should stop, as at Ctrl-C.
    """
    is_abandoned = threading.Event()
    with ThreadPoolExecutor(1) as executor:
        try:
            # The size holds for every new thread of the process, so it is put back at once.
            with _LOCK:
                usual = threading.stack_size(math.ceil(stack_bytes / _MEGABYTE) * _MEGABYTE)
                try:
                    outcome = executor.submit(work, is_abandoned)
                finally:
                    threading.stack_size(usual)
            while not outcome.done():
                wait([outcome], _SHORT_WAIT)
        finally:
            is_abandoned.set()
    return outcome.result()
