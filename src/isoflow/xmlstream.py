"""Streaming through large XML files, without entities and without the network."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import cast

from lxml import etree

from isoflow.errors import FileError
from isoflow.files import COPY_AGAIN, open_input

Element = etree._Element
Chunks = Iterator[bytes]
CHUNK_BYTES = 1 << 20


def stream_elements(
    path: Path, *names: str, prefilter: Callable[[Chunks], Chunks] = iter
) -> Iterator[Element]:
    """Yield each complete element of these names, in any namespace, and then free it.

    `prefilter` may take out bytes that are not worth parsing.
    """
    parser = etree.XMLPullParser(
        tag=[f"{{*}}{name}" for name in names],
        resolve_entities=False,
        no_network=True,
        remove_blank_text=True,
        huge_tree=True,  # one profile spectrum can exceed libxml2's 10 MB for a text node
    )
    with open_input(path) as stream:
        try:
            for chunk in prefilter(iter(lambda: stream.read(CHUNK_BYTES), b"")):
                parser.feed(chunk)
                for _, element in cast(Iterator[tuple[str, Element]], parser.read_events()):
                    yield element
                    element.clear()
            parser.close()
        except etree.XMLSyntaxError as error:
            # Positions are left out: after a prefilter they are not those of the file.
            cause = f"its XML is cut off or damaged ({error.msg.split(', line')[0].strip()})"
            raise FileError(path, cause, COPY_AGAIN) from None


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]
