"""Writing output files safely: whole or not at all, and never over a file that relmilp did not write.

Each file that relmilp writes carries a mark, so that it can be replaced later without asking.
"""

import codecs
import csv
import io
import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from relmilp.common.diagnostics import key_text
from relmilp.common.errors import InputError

#: A workbook's archive has this for its comment. A spreadsheet drops it on saving, so an edited workbook is the user's.
WORKBOOK_MARK = b"Written by relmilp"
#: The sheets of a result's workbook, in order. Only the design is ever read back.
ORDER_SHEET = "Order list"
DESIGN_SHEET = "Design"
SUMMARY_SHEET = "Summary"
PROBLEM_FILE_MARK = "# Written by relmilp"

_START_OF_A_TEXT = {
    ".toml": PROBLEM_FILE_MARK,
    ".html": r'(?s)<!DOCTYPE html>.{0,100}<meta name="generator" content="relmilp">',
    ".json": r'\{\s*"generator": "relmilp"',
    ".lp": r"\\ relmilp, ",
    ".mps": r"\* relmilp, ",
}
# Enough for a header with a column for each of many stages.
_BYTES_READ = 2_000_000
PathLike = str | os.PathLike[str]


def is_written_by_relmilp(path: Path) -> bool:
    """Whether a file still has relmilp's mark. It must exist, and have one of the suffixes that relmilp writes."""
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        if suffix == ".xlsx":
            file.seek(max(path.stat().st_size - len(WORKBOOK_MARK), 0))
            return file.read() == WORKBOOK_MARK
        start = file.read(_BYTES_READ)
    text = start.decode("utf-8", "replace")
    if suffix != ".csv":
        return bool(re.match(_START_OF_A_TEXT[suffix], text))
    return any(_has_a_marked_header(text, separator) for separator in ",;")


def marked_header(headers: list[str], separator: str) -> str:
    """A CSV file's header line, with relmilp's mark: quotes round the last header that does not need them.

    A CSV reader ignores the quotes. A spreadsheet drops them on saving, so an edited file counts as the user's.
    """
    is_bare = [not re.search(f'["\r\n{separator}]', header) for header in headers]
    if any(is_bare):
        last_bare = max(index for index, bare in enumerate(is_bare) if bare)
        is_bare[last_bare] = False
    cells = [header if bare else _in_quotes(header) for header, bare in zip(headers, is_bare, strict=True)]
    # The character at the start tells Excel that this is UTF-8.
    return codecs.BOM_UTF8.decode() + separator.join(cells) + "\r\n"


def _has_a_marked_header(text: str, separator: str) -> bool:
    try:
        headers = next(csv.reader(io.StringIO(text[1:], newline=""), delimiter=separator), [])
    except csv.Error:
        return False
    line = marked_header(headers, separator)
    # Some programs put every header in quotes.
    return text.startswith(line) and line[1:-2] != separator.join(map(_in_quotes, headers))


def _in_quotes(header: str) -> str:
    return '"' + header.replace('"', '""') + '"'


def check_destination(path: Path, suffixes: tuple[str, ...], inputs: Iterable[Path], force: bool) -> None:
    """Raise InputError unless `path` is safe to write: new, empty or written by relmilp, with one of the `suffixes`.

    With `force`, any file may be replaced except one of the `inputs`.
    """
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}.", "bad-file")
    with _writing(path):
        folder = _behind_links(path).parent if path.is_symlink() else path.parent
        if not folder.is_dir():
            raise InputError(f"{path}: there is no folder {folder}. Create it, or choose another.", "bad-file")
        if not path.exists():
            return
        if not path.is_file():
            raise InputError(f"{path} is a folder or a device, not a file. Choose another name.", "bad-file")
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{path} is an input, and inputs are never overwritten. Choose another name.", "bad-file")
        reason = "" if force else _reason_to_keep(path)
        if reason:
            advice = f"Choose another name, or replace it with {key_text(force=True)}."
            raise InputError(f"{path} {reason}, so it was not overwritten. {advice}", "file-exists")


def _reason_to_keep(path: Path) -> str:
    """Why an existing file must not be overwritten, in words for a message. "" if it may be."""
    status = path.stat()
    if not status.st_mode & stat.S_IWUSR:
        return "is read-only"
    if status.st_size and not is_written_by_relmilp(path):
        return "exists, and was written or edited outside relmilp"
    return ""


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch file that takes the place of `path`, or of what that links to, only if the block succeeds."""
    target = _behind_links(path)
    scratch = target.with_name(f".relmilp-{os.urandom(4).hex()}{path.suffix}")
    try:
        with _writing(path):
            old = target.stat() if target.exists() else None
            if old:
                # The old file may be private, so the new one is too while it is written.
                scratch.touch(0o600)
            yield scratch
            if old:
                _give_the_same_rights(scratch, old)
            scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


def _give_the_same_rights(path: Path, old: os.stat_result) -> None:
    """Give a file the permissions of the `old` one, and its owner and group as far as that is allowed."""
    if hasattr(os, "chown"):
        # Only the superuser may give a file away, but any member of a group may give it to that.
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(path, owner, group)
    path.chmod(stat.S_IMODE(old.st_mode))


def _behind_links(path: Path) -> Path:
    return Path(os.path.realpath(path))


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    """Turn an OSError in the block into an InputError that says why `path` cannot be written."""
    try:
        yield
    except OSError as error:
        reason = error.strerror or error
        advice = "Close it if it is open, or choose another name."
        raise InputError(f"{path} cannot be written: {reason}. {advice}", "bad-file") from None
