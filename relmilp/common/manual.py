"""The manual's page of diagnostics, which is also the list of their codes."""

import posixpath
import re
from functools import cache
from pathlib import Path

from relmilp.common.errors import require_known

# A wheel has its own copy.
_PLACES = (Path(__file__).parents[1] / "warnings.md", Path(__file__).parents[2] / "docs" / "reference" / "warnings.md")


@cache
def codes() -> dict[str, str]:
    """Every diagnostic code, with the text of its section in the manual."""
    page = next(path for path in _PLACES if path.exists()).read_text(encoding="utf-8")
    return {code: text.strip() for code, text in re.findall(r"(?ms)^### (\S+)\n(.*?)(?=^#|\Z)", page)}


def explanation(code: str) -> str:
    """The manual's explanation of a diagnostic code, as plain text. Raises InputError for an unknown code."""
    require_known("code", code, list(codes()))

    def with_its_path(link: re.Match[str]) -> str:
        return f"{link[1]} ({posixpath.normpath(f'docs/reference/{link[2]}')})"

    return f"{code}\n\n" + re.sub(r"\[([^\]]+)\]\(([\w./-]+\.md)[^)]*\)", with_its_path, codes()[code])
