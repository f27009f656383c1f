"""Printing, and progress. Text is never read as markup, so names appear as they are."""

import json
import os
import shutil
import signal
import sys
import textwrap
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from relmilp.analysis.conclusion import Result
from relmilp.api.problem import Problem
from relmilp.common.deadline import HALT, Deadline
from relmilp.output.screen import WHOLE, Screen

_NARROWEST = 40
_ROWS = 16
_SECONDS_TO_PRINT = 0.2
_COLOURS = {"optimal": "green", "feasible|compromise": "yellow", "infeasible|unknown|violated": "red"}


def _is_a_terminal(stream: TextIO | None) -> bool:
    """A stream that was closed before the start is None."""
    return stream is not None and stream.isatty()


def has_a_user() -> bool:
    """Whether a question can be put, and answered."""
    return _is_a_terminal(sys.stdin) and _is_a_terminal(sys.stderr)


def screen(all_rows: bool = False) -> Screen:
    if not _is_a_terminal(sys.stdout):
        return WHOLE
    return Screen(max(shutil.get_terminal_size().columns, _NARROWEST), None if all_rows else _ROWS)


def show(text: str) -> None:
    if not _is_a_terminal(sys.stdout):
        print(text)
        return
    from rich.console import Console
    from rich.text import Text

    fitted = screen()
    styled = Text("\n".join(piece for line in text.split("\n") for piece in fitted.wrapped(line)))
    styled.highlight_regex(r"\A.*|(?m:^(Resource|Stage|Route|Rank|Change)  .*)", "bold")
    styled.highlight_regex(r"(?m)^Warning: .*(\n  .*)*", "yellow")
    for statuses, colour in _COLOURS.items():
        styled.highlight_regex(rf"(?m)^Status +({statuses})\b", f"bold {colour}")
    Console().print(styled, soft_wrap=True)


@contextmanager
def after_printing(print_it: Callable[[], None]) -> Iterator[None]:
    """The block runs even if standard output is full or closed, so that the answer still reaches its files."""
    try:
        print_it()
    except OSError:
        yield
        raise
    yield


@contextmanager
def flushing() -> Iterator[None]:
    """Raises OSError if what was printed cannot be delivered. Python would find that out too late to say it plainly."""
    try:
        yield
    finally:
        try:
            print(end="", flush=True)
        except OSError:
            # Python flushes once more as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise


def show_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def show_json_list(items: Iterable[object]) -> None:
    texts = [textwrap.indent(json.dumps(item, indent=2, allow_nan=False), "  ") for item in items]
    print("[\n" + ",\n".join(texts) + "\n]" if texts else "[]")


def while_in_time(results: Sequence[Result], deadline: Deadline) -> Iterator[Result]:
    """Printing thousands of designs takes longer than finding them."""
    for place, result in enumerate(results):
        if place and deadline.later(_SECONDS_TO_PRINT).expired:
            print(f"The time limit ended the list after {place:,} of {len(results):,} designs.", file=sys.stderr)
            return
        yield result


@contextmanager
def progress(doing: str) -> Iterator[Callable[[str], None] | None]:
    """A line on standard error, if that is a terminal, which is gone when the work is."""
    if not _is_a_terminal(sys.stderr):
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        task = display.add_task(doing)
        yield lambda state: display.update(task, description=f"{doing}: {state}")


@contextmanager
def ending_at_ctrl_c() -> Iterator[threading.Event]:
    """The first Ctrl-C ends the search as a time limit would, and sets the event. A second one stops at once."""
    interrupted = threading.Event()
    if threading.current_thread() is not threading.main_thread() or not callable(signal.getsignal(signal.SIGINT)):
        yield interrupted
        return

    def halt(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        interrupted.set()
        HALT.set()

    usual = signal.signal(signal.SIGINT, halt)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, usual)
        HALT.clear()


def show_warnings(problem: Problem) -> None:
    """On standard error, for output that has no place for them."""
    for text in problem.warnings:
        print(text, file=sys.stderr)
