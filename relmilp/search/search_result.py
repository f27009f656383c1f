"""The result of a search for one design."""

from dataclasses import dataclass, replace

from relmilp.model.verification import Verified


@dataclass(frozen=True)
class SearchResult:
    """The best design that a search found, and whether it is proved optimal.

    `proved` with no design means that the problem is infeasible.
    """

    best: Verified | None
    proved: bool
    gap: float | None = None
    note: str = ""
    model_size: tuple[int, int] = (0, 0)

    def unproved(self) -> "SearchResult":
        """Return the same result with no claim of a proof or a gap."""
        return replace(self, proved=False, gap=None)
