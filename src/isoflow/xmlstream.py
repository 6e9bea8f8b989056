"""Streaming through large XML files, without entities and without the network."""

from collections.abc import Iterator
from pathlib import Path

from lxml import etree

from isoflow.errors import FileError
from isoflow.files import COPY_AGAIN, open_input

Element = etree._Element


def stream_elements(path: Path, *names: str) -> Iterator[Element]:
    """Yield each complete element of these names, in any namespace, and then free it."""
    with open_input(path) as stream:
        events = etree.iterparse(
            stream,
            tag=[f"{{*}}{name}" for name in names],
            resolve_entities=False,
            no_network=True,
            huge_tree=True,  # one profile spectrum can exceed libxml2's 10 MB for a text node
        )
        try:
            for _, element in events:
                yield element
                element.clear()
        except etree.XMLSyntaxError as error:
            cause = f"its XML is cut off or damaged ({error.msg})"
            raise FileError(path, cause, COPY_AGAIN) from None


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]
