"""Uploaded files: which are taken, and under what name."""

import re
from pathlib import Path

from werkzeug.datastructures import FileStorage

from relmilp.app.choices import Choices
from relmilp.common.errors import InputError

MOST_MEGABYTES = 50
#: Only tables. A problem file or a fault tree can name other files, and an upload must not make the app read any.
SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv", ".txt")
_LONGEST_NAME = 200


def _safe_name(sent: str) -> str:
    """An uploaded file's name, with any folder and unsafe characters removed. Raises InputError if it is not a table.

    The name is otherwise kept, since the problem file will use it.
    """
    without_folder = re.split(r"[/\\]", sent)[-1]
    name = re.sub(r'[:*?"<>|\x00-\x1f\x7f]', "_", without_folder).strip().lstrip(".~")
    if not name:
        raise InputError("No file was chosen. Choose one, or drop it on the page.", "bad-file")
    if Path(name).suffix.lower() not in SUFFIXES:
        text = f'"{name}" is not a table. Choose a file that ends in {", ".join(SUFFIXES)}.'
        raise InputError(f"{text} A problem file or a fault tree needs the command line.", "bad-file")
    if len(name.encode()) > _LONGEST_NAME:
        raise InputError(f"The file's name is longer than {_LONGEST_NAME} bytes. Shorten it.", "bad-file")
    return name


def contents_of(sent: FileStorage | None) -> dict[str, bytes]:
    """An uploaded file's bytes, under a name that is safe to save it by. Raises InputError if it is not a table."""
    name = _safe_name(sent.filename or "" if sent else "")
    assert sent is not None
    return {name: sent.read()}


def first_choices(name: str) -> Choices:
    """The choices for a file that has just been opened, in which everything is left to be inferred."""
    return Choices({"name": Path(name).stem, "parts": name})
