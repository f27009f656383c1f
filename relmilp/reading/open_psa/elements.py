"""A model's XML files as elements that know their lines, with each <include> replaced by what it names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from relmilp.common.errors import InputError
from relmilp.reading.formats.grid import read_bytes

#: For all of a model's files together.
MOST_BYTES = 20_000_000
MOST_FILES = 200
#: Elements inside each other.
MOST_DEPTH = 100
ROOTS = ("opsa-mef", "open-psa")
# They describe a model to its readers, and change no figure.
_DOCUMENTATION = ("label", "attributes")
_EXCEL_XML = b"office:spreadsheet"
_ENTITY = re.compile(rb"&(?!#|(amp|lt|gt|quot|apos);)")


@dataclass(eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    path: Path
    line: int
    children: list["Element"] = field(default_factory=list)

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}"

    def error(self, text: str, code: str = "bad-model") -> InputError:
        """`text` follows the element's name."""
        return InputError(f"{self.place}: <{self.tag}> {text}", code)

    def attribute(self, name: str) -> str:
        if not (value := self.attributes.get(name, "")):
            raise self.error(f'has no {name}. Add {name}="...".')
        return value

    def require(self, *known: str, children: int | None = None) -> None:
        """Raises InputError unless it has only the `known` attributes, and just so many children."""
        for name in self.attributes:
            if name not in known and not name.startswith(("xmlns", "xsi:")):
                raise self.error(f'has the attribute "{name}", which is not supported there. Remove it.', "unsupported")
        if children is not None and len(self.children) != children:
            raise self.error(f"takes {children} elements inside it, and has {len(self.children)}. Correct it.")


def is_a_model(path: Path) -> bool:
    """Whether the file is to be read as Open-PSA, and not as a table."""
    if path.suffix.lower() not in (".xml", ".opsa", ".psa", ".mef"):
        return False
    # Without its zeros, UTF-16 shows the same signs.
    start = read_bytes(path)[:1000].replace(b"\0", b"")
    return bool(re.match(rb"[\s\x80-\xff]*<", start)) and _EXCEL_XML not in start


class Files:
    """Reads the files of one model."""

    def __init__(self) -> None:
        self.paths: list[Path] = []
        self._bytes = 0

    def contents(self, path: Path) -> list[Element]:
        """What stands inside the file's <opsa-mef>."""
        root = self._root(path, (), 0)
        if root.tag not in ROOTS:
            raise root.error("does not start an Open-PSA model, as <opsa-mef> does. Export the tree in that format.")
        root.require("name")
        return root.children

    def _root(self, path: Path, including: Sequence[Path], depth: int) -> Element:
        data = read_bytes(path)
        self.paths.append(path.absolute())
        self._bytes += len(data)
        if self._bytes > MOST_BYTES or len(self.paths) > MOST_FILES:
            limit = f"the limit of {MOST_BYTES // 10**6} MB in {MOST_FILES} files"
            raise InputError(f"{path} takes the model past {limit}. Export the one fault tree alone.", "too-large")
        root = _Parser(data, path, depth).parse()
        self._include(root, (*including, path.resolve()), depth + 1)
        return root

    def _include(self, parent: Element, including: Sequence[Path], depth: int) -> None:
        children = []
        for child in parent.children:
            if child.tag != "include":
                self._include(child, including, depth + 1)
                children.append(child)
                continue
            child.require("file", children=0)
            path = child.path.parent / child.attribute("file").replace("\\", "/")
            if not path.is_file():
                raise child.error(f"names {path}, and there is no such file. Check its name and folder.", "bad-file")
            if path.resolve() in including:
                raise child.error(f"names {path}, which is being included already. Take it out.")
            root = self._root(path, including, depth)
            children += root.children if root.tag in ROOTS else [root]
        parent.children = children


class _Parser:
    """No entity is expanded and no document type is fetched, so a file can neither swell nor read another."""

    def __init__(self, data: bytes, path: Path, depth: int) -> None:
        self._data = data
        self._path = path
        self._depth = depth
        self._open = [Element("", {}, path, 0)]
        self._expat = expat.ParserCreate()
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = lambda _: self._open.pop()
        self._expat.CharacterDataHandler = self._text
        self._expat.StartDoctypeDeclHandler = self._doctype

    def parse(self) -> Element:
        try:
            self._expat.Parse(self._data, True)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise InputError(f"{self._path} is not valid XML: {error}. Export it again in UTF-8.", "bad-file") from None
        return self._open[0].children[0]

    @property
    def _is_in_documentation(self) -> bool:
        return any(element.tag in _DOCUMENTATION for element in self._open[2:])

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        stripped = {name: value.strip() for name, value in attributes.items()}
        element = Element(tag, stripped, self._path, self._expat.CurrentLineNumber)
        if self._depth + len(self._open) > MOST_DEPTH:
            text = f"lies deeper than the limit of {MOST_DEPTH} elements. Make the inner formulas gates of their own."
            raise element.error(text, "too-large")
        if self._is_in_documentation and tag != "attribute" and {"name", "value"} & attributes.keys():
            raise element.error("stands inside a remark, where it would not count. Move it out, or delete it.")
        if tag not in _DOCUMENTATION or len(self._open) == 1:
            self._open[-1].children.append(element)
        self._open.append(element)

    def _text(self, text: str) -> None:
        if text.strip() and not self._is_in_documentation:
            advice = 'Write a number as <float value="..."/>, and a remark as a <label>.'
            raise self._open[-1].error(f'holds the text "{text.strip()[:40]}", which has no meaning there. {advice}')

    def _doctype(self, _name: str, system: str | None, _public: str | None, has_declarations: bool) -> None:
        # Where another file could declare an entity, the parser would pass over it in silence.
        if not has_declarations and not (system and _ENTITY.search(self._data.replace(b"\0", b""))):
            return
        place = f"{self._path}, line {self._expat.CurrentLineNumber}"
        text = f"{place}: <!DOCTYPE> and <!ENTITY> declarations are not read, and entities are not expanded."
        raise InputError(f'{text} Write the text out, or use <include file="..."/>.', "unsupported")
