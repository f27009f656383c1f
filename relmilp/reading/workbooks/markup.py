"""XML read by local names alone, so that Strict and Transitional files, with their different namespaces, read alike."""

from collections.abc import Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element


@lru_cache(maxsize=1024)
def local(name: str) -> str:
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {local(name): value for name, value in element.attrib.items()}


def descendants(element: Element, *path: str) -> Iterator[Element]:
    """The elements called path[0] at any depth, or their children along the rest of the path."""
    found = [inner for inner in element.iter() if local(inner.tag) == path[0]]
    for name in path[1:]:
        found = [child for parent in found for child in parent if local(child.tag) == name]
    return iter(found)


def is_true(flag: str | None) -> bool:
    return flag in ("1", "true")
