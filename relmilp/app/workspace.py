"""The problems that are open. Each has an address of its own, so that two tabs never share one."""

import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

from relmilp.app.choices import Choices
from relmilp.app.reading import Files, Reading
from relmilp.app.run import Run
from relmilp.common.diagnostics import Diagnostic

#: When one more is opened, the one that was used longest ago is closed.
MOST_OPEN = 20
_MOST_STEPS_BACK = 100


class Workspace:
    """One open problem: its reading, the steps that can be undone, and its latest solve."""

    def __init__(self, folder: Path, contents: Mapping[str, bytes], choices: Choices) -> None:
        self.folder = folder
        self.reading = self.stored(contents).read(choices)
        self.run: Run | None = None
        #: It grows with every change, so that a page that is out of date can be recognised.
        self.revision = 0
        #: A sentence for the next page to show, once.
        self.notice = ""
        #: The doubts that some page has shown.
        self.seen: list[Diagnostic] = []
        self._earlier: list[tuple[Files, Choices]] = []

    def stored(self, contents: Mapping[str, bytes]) -> Files:
        """Save files by their names, beside any earlier versions."""
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        for name, content in contents.items():
            (folder / name).write_bytes(content)
        return Files(folder, tuple(contents))

    @property
    def is_busy(self) -> bool:
        """Whether a solve is running."""
        return self.run is not None and self.run.is_going

    @property
    def can_undo(self) -> bool:
        """Whether there is an earlier step to go back to."""
        return bool(self._earlier)

    def choose(self, choices: Choices) -> None:
        """Read the same files with these choices. Does nothing if they are those in force."""
        if choices != self.reading.choices:
            self.go_on_to(self.reading.files.read(choices))

    def go_on_to(self, reading: Reading) -> None:
        """Put this reading in force, and keep the old one's files and choices for `undo`."""
        self._earlier = [*self._earlier[-_MOST_STEPS_BACK:], (self.reading.files, self.reading.choices)]
        self.reading = reading
        self.forget_the_answer()

    def undo(self) -> None:
        """Go back to the files and the choices from before the last change, if there was one."""
        if self._earlier:
            files, choices = self._earlier.pop()
            self.reading = files.read(choices)
            self.forget_the_answer()

    def forget_the_answer(self) -> None:
        """Drop the latest solve, and put every page that has been served out of date."""
        self.revision += 1
        self.run = None


class Workspaces:
    """All the open problems by number, the one that was used last at the end."""

    def __init__(self, folder: Path) -> None:
        self.by_number: dict[int, Workspace] = {}
        self._folder = folder
        self._opened = 0

    def open(self, contents: Mapping[str, bytes], choices: Choices) -> int:
        """Open a new problem from these files, and return its number."""
        self._opened += 1
        folder = self._folder / str(self._opened)
        folder.mkdir()
        self.by_number[self._opened] = Workspace(folder, contents, choices)
        if len(self.by_number) > MOST_OPEN:
            oldest = next(number for number, workspace in self.by_number.items() if not workspace.is_busy)
            shutil.rmtree(self.by_number.pop(oldest).folder, ignore_errors=True)
        return self._opened

    def used(self, number: int) -> Workspace | None:
        """The problem with this number, which now counts as the last used. None if it is not open."""
        if number in self.by_number:
            self.by_number[number] = self.by_number.pop(number)
        return self.by_number.get(number)

    @property
    def running(self) -> Run | None:
        """The solve that is going, if any. There is at most one."""
        return next((workspace.run for workspace in self.by_number.values() if workspace.is_busy), None)
