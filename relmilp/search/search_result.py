"""What a search for one design comes to."""

from dataclasses import dataclass, replace

from relmilp.model.verification import Verified


@dataclass(frozen=True)
class SearchResult:
    """Proved with no design means infeasible."""

    best: Verified | None
    proved: bool
    gap: float | None = None
    note: str = ""
    model_size: tuple[int, int] = (0, 0)

    def unproved(self) -> "SearchResult":
        return replace(self, proved=False, gap=None)
