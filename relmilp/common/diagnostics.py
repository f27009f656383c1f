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
    """One way to settle a diagnostic.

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
        remedies: the ways to settle it, likeliest first. Empty where the file itself must change.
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
        """All of it, ready for JSON."""
        remedies = [{"label": remedy.label, "keys": remedy.keys} for remedy in self.remedies]
        return vars(self) | {"rows": list(self.rows), "remedies": remedies}


def remedy(label: str, **keys: Any) -> Remedy:
    return Remedy(label, keys)


def confirmation(code: str, column: str | None = None, label: str = "Take it as it stands") -> Remedy:
    """The remedy that accepts things as they were read."""
    return remedy(label, confirm=[f"{code}:{column}" if column else code])


def diagnostic(
    severity: Severity, code: str, text: str, *remedies: Remedy, column: str | None = None, rows: Iterable[int] = ()
) -> Diagnostic:
    """`text` says what was found. The remedies are put into words after it, each with its flags."""
    return Diagnostic(code, severity, text + _advice(remedies), None, column, tuple(map(int, rows)), remedies)


def finding_of(item: Diagnostic) -> str:
    """Its message, without the words for its remedies."""
    return item.message.removesuffix(_advice(item.remedies))


def without_flags(item: Diagnostic) -> str:
    """Its finding as a sentence, for a reader who has no command line."""
    text = re.sub(r" \((--|\w+=)[^()]*\)", "", finding_of(item))
    # These follow a word such as "Warning: ", and any other may start with a file's name.
    return text[:1].upper() + text[1:] if item.severity in ("question", "warning") else text


def _advice(remedies: Sequence[Remedy]) -> str:
    if not remedies:
        return ""
    first, *others = map(_in_words, remedies)
    return " " + ", or ".join([first, *(other[0].lower() + other[1:] for other in others)]) + "."


def note(code: str, text: str, *remedies: Remedy, column: str | None = None, rows: Iterable[int] = ()) -> Diagnostic:
    return diagnostic("note", code, text, *remedies, column=column, rows=rows)


def ask(code: str, text: str, *remedies: Remedy, column: str | None = None, rows: Iterable[int] = ()) -> Diagnostic:
    """A question: a reading that is in doubt, and could change the answer. The `remedies` are its answers."""
    return diagnostic("question", code, text, *remedies, column=column, rows=rows)


def doubt(code: str, text: str, *remedies: Remedy, column: str | None = None, rows: Iterable[int] = ()) -> Diagnostic:
    """A question whose last answer is to take things as they stand."""
    return ask(code, text, *remedies, confirmation(code, column), column=column, rows=rows)


def warning(code: str, text: str, *remedies: Remedy, column: str | None = None, rows: Iterable[int] = ()) -> Diagnostic:
    """Advice on an answer that is right for what was asked, but limited."""
    return diagnostic("warning", code, text, *remedies, column=column, rows=rows)


def caution(code: str, text: str, *remedies: Remedy, column: str | None = None, rows: Iterable[int] = ()) -> Diagnostic:
    """A warning whose last remedy is to confirm it."""
    return warning(code, text, *remedies, confirmation(code, column), column=column, rows=rows)


def texts(diagnostics: Iterable[Diagnostic], severity: Severity | None = None) -> list[str]:
    """As `notes` and `warnings` show them: all, or those of one severity."""
    return [str(item) for item in diagnostics if severity in (None, item.severity)]


@contextmanager
def on_the_command_line() -> Iterator[None]:
    """Meanwhile, messages name flags, and not keys."""
    global _is_on_the_command_line
    before, _is_on_the_command_line = _is_on_the_command_line, True
    try:
        yield
    finally:
        _is_on_the_command_line = before


def spelt(**keys: Any) -> str:
    """How this user would give these keys: as flags, or as the arguments of a call."""
    if _is_on_the_command_line:
        return " ".join(flag for key, value in keys.items() for flag in as_flags(key, value))
    return ", ".join(f"{key}={_as_python(value)}" for key, value in keys.items())


def flag_or(flag: str, otherwise: str) -> str:
    """For a flag that is no key's own."""
    return flag if _is_on_the_command_line else otherwise


def _as_python(value: object) -> str:
    return str(value) if isinstance(value, bool) else json.dumps(value, ensure_ascii=False, default=str)


def _in_words(remedy: Remedy) -> str:
    keys = spelt(**remedy.keys)
    return f"{remedy.label} ({keys})" if len(keys) <= _LONGEST_FLAGS else remedy.label


def in_sheet(diagnostic: Diagnostic, name: str | None) -> Diagnostic:
    """A copy that names its sheet, if it has a place in one."""
    has_a_place = diagnostic.column or diagnostic.rows
    return replace(diagnostic, sheet=name) if has_a_place and not diagnostic.sheet else diagnostic
