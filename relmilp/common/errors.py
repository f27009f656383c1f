"""The two errors that users see, and help in wording them."""

import difflib
from collections.abc import Iterable, Sequence

from relmilp.common.diagnostics import Diagnostic, Remedy, diagnostic


class InputError(ValueError):
    """The problem, a file or an argument is wrong. The message names the place and the remedy.

    Attributes:
        diagnostics: the same as data, with one `Diagnostic` for each cause.
    """

    def __init__(
        self,
        message: str = "",
        code: str = "bad-argument",
        *remedies: Remedy,
        column: str | None = None,
        rows: Iterable[int] = (),
        diagnostics: Sequence[Diagnostic] = (),
    ) -> None:
        only = diagnostic("error", code, message, *remedies, column=column, rows=rows)
        super().__init__(only.message)
        self.diagnostics = list(diagnostics) or [only]


class SolverError(RuntimeError):
    """A solver is missing, failed, or gave an answer that did not survive verification."""


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that is most like `word`, ignoring case. None if none is as similar as `cutoff`, from 0 to 1."""
    by_lower_case = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def listing(names: Iterable[object], most: int = 8) -> str:
    """The names in quotes, separated by commas. Past the first `most`, the rest are counted: "and 3 more"."""
    quoted = [f'"{name}"' for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence of advice for an unknown name: the nearest of the `known` names, or else a list to choose from."""
    names = list(known)
    if match := nearest(str(word), names):
        return f'Did you mean "{match}"?'
    return f"Choose from {listing(names, 20)}." if names else "There are none to choose from."


def require_known(what: str, word: object, known: Sequence[str]) -> None:
    """Raise InputError, with a suggestion, unless `word` is among the `known` names for `what`."""
    if word not in known:
        raise InputError(f'Unknown {what} "{word}". {suggestion(word, known)}', "unknown-name")


def require_count(what: str, value: object, least: int = 1) -> None:
    """Raise InputError unless `value` is a whole number of at least `least`. `what` names it in the message."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise InputError(f"{what} is {value!r}. Give a whole number, {least} or more.")
