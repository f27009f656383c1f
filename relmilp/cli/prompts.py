"""Open questions on the command line: asked one by one in a terminal, and otherwise left to stop the run."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

from relmilp.cli import terminal
from relmilp.common.diagnostics import Diagnostic, Remedy, key_text, without_flags
from relmilp.common.errors import InputError
from relmilp.reading.keys.combining import merged, override

Answer = TypeVar("Answer")


def with_answers(attempt: Callable[[dict[str, Any]], Answer], keys: dict[str, Any], as_json: bool = False) -> Answer:
    """Call `attempt` with these keys.

    In a terminal, ask each question that it raises, and try again with the answer.
    """
    answers: dict[str, Any] = {}
    while True:
        try:
            return attempt(override(keys, answers | merged(keys, answers)))
        except InputError as error:
            questions = [item for item in error.diagnostics if item.severity == "question"]
            if questions and as_json:
                errors = [item.to_dict() for item in error.diagnostics if item not in questions]
                terminal.show_json({"questions": [item.to_dict() for item in questions], "errors": errors})
            # An error may have its answers too, as an ambiguous date has.
            questions = questions or [item for item in error.diagnostics if item.remedies]
            if as_json or not questions or not terminal.has_a_user():
                raise
            chosen = _ask(questions[0], len(questions))
            if chosen is None:
                raise
            answers |= merged(answers, chosen.keys)
            # One answer may resolve several questions, so only reading again shows whether it was the last.
            print(f"The answers so far, as flags: {key_text(**answers)}\n", file=sys.stderr)


def _ask(question: Diagnostic, open_questions: int) -> Remedy | None:
    """Show a question, and return the answer that the user chooses. None if the user stops."""
    lines = [f"Question ({open_questions:,} open): {without_flags(question)}"]
    lines += [f"  {number}. {remedy.label}" for number, remedy in enumerate(question.remedies, 1)]
    screen = terminal.screen()
    print(*(piece for line in lines for piece in screen.wrapped(line)), sep="\n", file=sys.stderr)
    by_number = {str(number): remedy for number, remedy in enumerate(question.remedies, 1)}
    while True:
        print("Type a number, or just press Enter to stop: ", end="", file=sys.stderr, flush=True)
        typed = sys.stdin.readline().strip()
        if not typed or typed in by_number:
            return by_number.get(typed)
