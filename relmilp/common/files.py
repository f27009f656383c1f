"""Writing files whole or not at all, and never over somebody else's."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from relmilp.common.diagnostics import spelt
from relmilp.common.errors import InputError
from relmilp.common.signatures import is_written_by_relmilp

PathLike = str | os.PathLike[str]


def check_destination(path: Path, suffixes: tuple[str, ...], inputs: Iterable[Path], force: bool) -> None:
    """Raises InputError unless the file is new, empty or relmilp's own. With `force`, any but an input will do."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}.", "bad-file")
    with _writing(path):
        folder = _behind_links(path).parent if path.is_symlink() else path.parent
        if not folder.is_dir():
            raise InputError(f"{path}: there is no folder {folder}. Create it, or choose another.", "bad-file")
        if not path.exists():
            return
        if not path.is_file():
            raise InputError(f"{path} is a folder or a device, and no file. Choose another name.", "bad-file")
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{path} is an input, and inputs are never overwritten. Choose another name.", "bad-file")
        if not force and (reason := _reason_to_keep(path)):
            advice = f"Choose another name, or replace it with {spelt(force=True)}."
            raise InputError(f"{path} {reason}, so it is left as it is. {advice}", "file-exists")


def _reason_to_keep(path: Path) -> str:
    status = path.stat()
    if not status.st_mode & stat.S_IWUSR:
        return "is read-only"
    if status.st_size and not is_written_by_relmilp(path):
        return "exists, and is not as relmilp wrote it"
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
    try:
        yield
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{path} cannot be written: {reason}. Close it, or choose another name.", "bad-file") from None
