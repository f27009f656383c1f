"""Notes to the user, and the warnings among them."""

from collections.abc import Iterable


class WarningNote(str):
    """A note about something that could make the answer wrong."""


def warning(text: str) -> WarningNote:
    """`text` says what was assumed, and which flag or edit settles it."""
    return WarningNote(f"Warning: {text}")


def warnings_among(notes: Iterable[str]) -> list[str]:
    return [str(note) for note in notes if isinstance(note, WarningNote)]
