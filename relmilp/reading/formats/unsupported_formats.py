"""Recognises files that relmilp cannot read, such as PDF or gzip, so that the error can say what they are."""

import re
from pathlib import Path

from relmilp.common.errors import InputError

_SAVE_IT = "Save its table as xlsx or CSV."
_CONVERT_IT = "Convert it to Open-PSA, or write its gates under [structure]."
_FORMATS = (
    (rb"\A\x1f\x8b", "compressed with gzip", "Unpack it first."),
    (rb"\A%PDF-", "a PDF file", _SAVE_IT),
    (rb"(?i)\A[\s\x80-\xff]*<(!doctype html|html|table|head|body|meta|style)\b", "a web page, in HTML", _SAVE_IT),
    (rb'(?m)^\s*toplevel\s+"?[^\n,;]+;', "a fault tree in the Galileo format", _CONVERT_IT),
    (rb"(?m)^(Event|Gate|Model): ?[\w-]+\r?\n- ", "a fault tree in the PFTA format", _CONVERT_IT),
)
_BYTES_LOOKED_AT = 100_000


def refuse_unsupported_formats(data: bytes, path: Path) -> None:
    """Raise InputError, with advice, if the data is in a known format that relmilp does not read."""
    for pattern, what, advice in _FORMATS:
        if re.search(pattern, data[:_BYTES_LOOKED_AT]):
            raise InputError(f"{path} is {what}, which relmilp does not read. {advice}", "bad-file")
