"""Errors, questions, warnings and notes as data: a stable code, a place, and remedies that a program can apply."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Literal

from relmilp.common.flags import as_flags

Severity = Literal["error", "question", "warning", "note"]

_LONGEST_FLAGS = 300
# The whole process has one kind of user, whichever thread writes the message.
_is_on_the_command_line = False


@dataclass(frozen=True)
class Remedy:
    """One way to resolve a diagnostic.

    Attributes:
        label: what it does, in words that fit on a button.
        keys: problem keys that end the diagnostic, once they are merged into the problem's own.
    """

    label: str
    keys: dict[str, Any]


@dataclass(frozen=True)
class Diagnostic:
    """An error, a question, a warning or a note: one for each cause, however many rows share it.

    Attributes:
        code: stable, such as "rate-without-unit". `relmilp explain CODE` prints its page of the manual.
        severity: "error"; "question", for a reading that is in doubt, which stops the run too; "warning", where the
            answer is right but limited; or "note".
        message: what was found, and the remedies in words.
        sheet: the workbook's sheet, if the cause lies in one.
        column: the header of the column, if it lies in one.
        rows: the numbers of the rows, as an editor shows them.
        remedies: the ways to resolve it, likeliest first. Empty where the file itself must change.
    """

    code: str
    severity: Severity
    message: str
    sheet: str | None = None
    column: str | None = None
    rows: tuple[int, ...] = ()
    remedies: tuple[Remedy, ...] = ()

    def __str__(self) -> str:
        if self.severity in ("question", "warning"):
            return f"{self.severity.title()}: {self.message} [{self.code}]"
        return self.message

    def to_dict(self) -> dict[str, Any]:
        """The diagnostic as a dict of plain values, ready for JSON."""
        remedies = [{"label": remedy.label, "keys": remedy.keys} for remedy in self.remedies]
        return vars(self) | {"rows": list(self.rows), "remedies": remedies}


def remedy(label: str, **keys: Any) -> Remedy:
    """A Remedy with this label, which sets these problem keys."""
    return Remedy(label, keys)


def confirmation(code: str, column: str | None = None, label: str = "Take it as it stands") -> Remedy:
    """The remedy that accepts the input as it was read, by adding this code to `confirm`."""
    return remedy(label, confirm=[f"{code}:{column}" if column else code])


def diagnostic(
    severity: Severity, code: str, text: str, *remedies: Remedy, column: str | None = None, rows: Iterable[int] = ()
) -> Diagnostic:
    """Make a Diagnostic whose message is `text`, followed by each remedy in words with its keys or flags."""
    return Diagnostic(code, severity, text + _advice(remedies), None, column, tuple(map(int, rows)), remedies)


def finding_of(item: Diagnostic) -> str:
    """A diagnostic's message without the remedies at its end."""
    return item.message.removesuffix(_advice(item.remedies))


def without_flags(item: Diagnostic) -> str:
    """A diagnostic's finding as a sentence with no flags or keys in it, for the app and for prompts."""
    text = re.sub(r" \((--|\w+=)[^()]*\)", "", finding_of(item))
    # These follow a word such as "Warning: ", while an error or a note may start with a file's name.
    return text[:1].upper() + text[1:] if item.severity in ("question", "warning") else text


def _advice(remedies: Sequence[Remedy]) -> str:
    if not remedies:
        return ""
    first, *others = map(_in_words, remedies)
    choices = [first, *(choice[0].lower() + choice[1:] for choice in others)]
    return f" {', or '.join(choices)}."


def note(code: str, text: str, *remedies: Remedy, column: str | None = None, rows: Iterable[int] = ()) -> Diagnostic:
    """A note, which says how the input was read and needs no action."""
    return diagnostic("note", code, text, *remedies, column=column, rows=rows)


def ask(code: str, text: str, *remedies: Remedy, column: str | None = None, rows: Iterable[int] = ()) -> Diagnostic:
    """A question, which stops the run because a doubtful reading could change the answer. The `remedies` answer it."""
    return diagnostic("question", code, text, *remedies, column=column, rows=rows)


def doubt(code: str, text: str, *remedies: Remedy, column: str | None = None, rows: Iterable[int] = ()) -> Diagnostic:
    """A question with one more answer at the end: to accept the input as it was read."""
    return ask(code, text, *remedies, confirmation(code, column), column=column, rows=rows)


def warning(code: str, text: str, *remedies: Remedy, column: str | None = None, rows: Iterable[int] = ()) -> Diagnostic:
    """A warning, for an answer that is right for what was asked but has a limitation."""
    return diagnostic("warning", code, text, *remedies, column=column, rows=rows)


def caution(code: str, text: str, *remedies: Remedy, column: str | None = None, rows: Iterable[int] = ()) -> Diagnostic:
    """A warning with one more remedy at the end: to confirm it, which silences it."""
    return warning(code, text, *remedies, confirmation(code, column), column=column, rows=rows)


def texts(diagnostics: Iterable[Diagnostic], severity: Severity | None = None) -> list[str]:
    """The diagnostics as lines of text: all of them, or those of one severity."""
    return [str(item) for item in diagnostics if severity in (None, item.severity)]


@contextmanager
def on_the_command_line() -> Iterator[None]:
    """Within this context, messages name flags such as --mission in place of Python keywords."""
    global _is_on_the_command_line
    before = _is_on_the_command_line
    _is_on_the_command_line = True
    try:
        yield
    finally:
        _is_on_the_command_line = before


def key_text(**keys: Any) -> str:
    """These keys as the user would type them: as flags on the command line, and otherwise as Python keywords."""
    if _is_on_the_command_line:
        return " ".join(flag for key, value in keys.items() for flag in as_flags(key, value))
    return ", ".join(f"{key}={_as_python(value)}" for key, value in keys.items())


def flag_or(flag: str, otherwise: str) -> str:
    """The text `flag` on the command line, and `otherwise` in Python. It is for flags that `key_text` cannot derive."""
    return flag if _is_on_the_command_line else otherwise


def _as_python(value: object) -> str:
    return str(value) if isinstance(value, bool) else json.dumps(value, ensure_ascii=False, default=str)


def _in_words(remedy: Remedy) -> str:
    keys = key_text(**remedy.keys)
    return f"{remedy.label} ({keys})" if len(keys) <= _LONGEST_FLAGS else remedy.label


def in_sheet(diagnostic: Diagnostic, name: str | None) -> Diagnostic:
    """The diagnostic with this sheet's name added, if it points to a column or to rows and names no sheet yet."""
    has_a_place = diagnostic.column or diagnostic.rows
    return replace(diagnostic, sheet=name) if has_a_place and not diagnostic.sheet else diagnostic
