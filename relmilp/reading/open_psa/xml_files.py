"""Reads a model's XML files through lxml, within limits on size and depth, and replaces each <include> by its file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from relmilp.common.errors import InputError
from relmilp.reading.formats.grid import read_bytes

# The limits for all of a model's files together.
_MOST_BYTES = 20_000_000
_MOST_FILES = 200
_MOST_DEPTH = 100
_TOO_DEEP = f"lies deeper than the limit of {_MOST_DEPTH} elements. Make the inner formulas gates of their own."
_ROOTS = ("opsa-mef", "open-psa")
# These elements describe a model to its readers, and change no figure.
_REMARKS = ("label", "attributes")
_SCHEMA_ATTRIBUTE = "{http://www.w3.org/2001/XMLSchema-instance}"
_EXCEL_XML = b"office:spreadsheet"
_DOCTYPE_WITH_DECLARATIONS = re.compile(rb"<!DOCTYPE[^<]*\[")


@dataclass(eq=False)
class Element:
    """An XML element, with the file and line that it came from."""

    tag: str
    attributes: dict[str, str]
    path: Path
    #: Where the start tag ends. Past line 65,535, libxml2 gives only an estimate.
    line: int
    children: list["Element"] = field(default_factory=list)

    @property
    def place(self) -> str:
        """The element's file and line, for a message."""
        return f"{self.path}, line {self.line}"

    def error(self, text: str, code: str = "bad-model") -> InputError:
        """Return an error whose message is the element's place and tag, followed by `text`."""
        return InputError(f"{self.place}: <{self.tag}> {text}", code)

    def attribute(self, name: str) -> str:
        """Return an attribute's value, or raise InputError if it is missing or empty."""
        value = self.attributes.get(name, "")
        if not value:
            raise self.error(f'has no {name}. Add {name}="...".')
        return value

    def require(self, *known: str, children: int | None = None) -> None:
        """Raise InputError if the element has an attribute that is not `known`, or the wrong number of `children`."""
        for name in self.attributes:
            if name not in known and not name.startswith(_SCHEMA_ATTRIBUTE):
                raise self.error(f'has the attribute "{name}", which is not supported there. Remove it.', "unsupported")
        if children is not None and len(self.children) != children:
            raise self.error(f"takes {children} elements inside it, but has {len(self.children)}. Correct it.")


def is_a_model(path: Path) -> bool:
    """Whether the file should be read as an Open-PSA model rather than as a table."""
    if path.suffix.lower() not in (".xml", ".opsa", ".psa", ".mef"):
        return False
    # Without its zero bytes, UTF-16 markup looks like ASCII.
    start = read_bytes(path)[:1000].replace(b"\0", b"")
    return bool(re.match(rb"[\s\x80-\xff]*<", start)) and _EXCEL_XML not in start


class Files:
    """Reads the XML files of one model, and records their `paths`."""

    def __init__(self) -> None:
        self.paths: list[Path] = []
        self._bytes = 0

    def contents(self, path: Path) -> list[Element]:
        """Return the elements inside the file's <opsa-mef>, without the remarks."""
        root = self._root(path, (), depth=1)
        if root.tag not in _ROOTS:
            raise root.error("is not the root of an Open-PSA model, which is <opsa-mef>. Export the tree as Open-PSA.")
        root.require("name")
        return root.children

    def _root(self, path: Path, including: Sequence[Path], depth: int) -> Element:
        """Return a file's root element. `including` are the files whose <include> led to it."""
        data = read_bytes(path)
        self.paths.append(path.absolute())
        self._bytes += len(data)
        if self._bytes > _MOST_BYTES or len(self.paths) > _MOST_FILES:
            limit = f"the limit of {_MOST_BYTES // 10**6} MB in {_MOST_FILES} files"
            raise InputError(f"{path} takes the model past {limit}. Export only the fault tree you need.", "too-large")
        return self._convert(_parse(data, path), path, (*including, path.resolve()), depth)

    def _convert(self, node: Any, path: Path, including: Sequence[Path], depth: int) -> Element:
        """Turn an lxml element and all that it contains into an Element."""
        element = _without_children(node, path)
        if depth > _MOST_DEPTH:
            raise element.error(_TOO_DEEP, "too-large")
        _require_no_text(node, element)
        for inner in node:
            if _tag(inner) in _REMARKS:
                _require_no_data(inner, path)
                continue
            child = self._convert(inner, path, including, depth + 1)
            element.children += self._included(child, including, depth + 1) if child.tag == "include" else [child]
        return element

    def _included(self, include: Element, including: Sequence[Path], depth: int) -> list[Element]:
        """Return the elements that replace an <include>."""
        include.require("file", children=0)
        path = include.path.parent / include.attribute("file").replace("\\", "/")
        if not path.is_file():
            raise include.error(f"names {path}, but there is no such file. Check its name and folder.", "bad-file")
        if path.resolve() in including:
            raise include.error(f"names {path}, which is already being included. Remove the <include>.")
        root = self._root(path, including, depth)
        return root.children if root.tag in _ROOTS else [root]


def _parse(data: bytes, path: Path) -> Any:
    """Return lxml's root element. Entities are refused, so that a file can neither swell nor read another."""
    from lxml import etree

    # With the options below, lxml would still expand an entity in an attribute, and ignore a declared default.
    markup = data.replace(b"\0", b"")
    if doctype := _DOCTYPE_WITH_DECLARATIONS.search(markup):
        raise _entity_error(path, markup.count(b"\n", 0, doctype.start()) + 1)
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in error.msg:
            raise InputError(f"{path}, line {error.lineno}: an element {_TOO_DEEP}", "too-large") from None
        raise InputError(f"{path} is not valid XML: {error.msg}. Export it again in UTF-8.", "bad-file") from None
    # If another file could have declared an entity, lxml drops it with only this warning.
    if undeclared := parser.error_log.filter_types([etree.ErrorTypes.WAR_UNDECLARED_ENTITY]):
        raise _entity_error(path, undeclared[0].line)
    return root


def _entity_error(path: Path, line: int) -> InputError:
    text = f"{path}, line {line}: <!DOCTYPE> and <!ENTITY> declarations are not read, and entities are not expanded."
    return InputError(f'{text} Write the text out, or use <include file="..."/>.', "unsupported")


def _tag(node: Any) -> str:
    """Return the tag as the file writes it, so that a default namespace makes no difference."""
    name = node.tag.rpartition("}")[2]
    return f"{node.prefix}:{name}" if node.prefix else str(name)


def _without_children(node: Any, path: Path) -> Element:
    return Element(_tag(node), {name: value.strip() for name, value in node.items()}, path, node.sourceline)


def _require_no_text(node: Any, element: Element) -> None:
    for text in (node.text, *(inner.tail for inner in node)):
        if text and text.strip():
            advice = 'Write a number as <float value="..."/>, and a remark as a <label>.'
            raise element.error(f'contains the text "{text.strip()[:40]}", which has no meaning there. {advice}')


def _require_no_data(remark: Any, path: Path) -> None:
    """Refuse a definition or a number inside a remark, where it would be lost."""
    for node in remark.iterdescendants():
        if _tag(node) != "attribute" and {"name", "value"}.intersection(node.keys()):
            text = "is inside a remark, where it would be ignored. Move it out, or delete it."
            raise _without_children(node, path).error(text)
