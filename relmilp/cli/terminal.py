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

from relmilp.api.problem import Problem
from relmilp.api.result import Result
from relmilp.common.deadline import HALT, Deadline
from relmilp.output.screen import WHOLE, Screen

_NARROWEST = 40
_ROWS = 16
_SECONDS_TO_PRINT = 0.2
_COLOURS = {"optimal": "green", "feasible|compromise": "yellow", "infeasible|unknown|violated": "red"}


def _is_a_terminal(stream: TextIO | None) -> bool:
    """Whether the stream is a terminal. One that was closed before the start is None."""
    return stream is not None and stream.isatty()


def has_a_user() -> bool:
    """Whether someone is at a terminal, who can be asked a question and answer it."""
    return _is_a_terminal(sys.stdin) and _is_a_terminal(sys.stderr)


def screen(all_rows: bool = False) -> Screen:
    """The room for text on standard output: that of the terminal, or no limit for a pipe or a file."""
    if not _is_a_terminal(sys.stdout):
        return WHOLE
    return Screen(max(shutil.get_terminal_size().columns, _NARROWEST), None if all_rows else _ROWS)


def show(text: str) -> None:
    """Print text. In a terminal it is wrapped, and its headers, warnings and status are highlighted."""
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
    """Print, and then run the block even if printing failed, so that the answer still reaches its files."""
    try:
        print_it()
    except OSError:
        yield
        raise
    yield


@contextmanager
def flushing() -> Iterator[None]:
    """Flush standard output after the block, and raise OSError if that fails. At exit that would come too late."""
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
    """Print the data as JSON."""
    print(json.dumps(data, indent=2, allow_nan=False))


def show_json_list(items: Iterable[object]) -> None:
    """Print the items as a JSON list, converting each one as it comes."""
    texts = [textwrap.indent(json.dumps(item, indent=2, allow_nan=False), "  ") for item in items]
    print("[\n" + ",\n".join(texts) + "\n]" if texts else "[]")


def while_in_time(results: Sequence[Result], deadline: Deadline) -> Iterator[Result]:
    """Yield the results until the deadline, since printing thousands of designs takes longer than finding them."""
    for place, result in enumerate(results):
        if place and deadline.later(_SECONDS_TO_PRINT).expired:
            print(f"The time limit ended the list after {place:,} of {len(results):,} designs.", file=sys.stderr)
            return
        yield result


@contextmanager
def progress(doing: str) -> Iterator[Callable[[str], None] | None]:
    """Show a line of progress on standard error during the block, if that is a terminal. Yields its updater."""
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
    """Print the problem's warnings on standard error, for output that has no place for them."""
    for text in problem.warnings:
        print(text, file=sys.stderr)
