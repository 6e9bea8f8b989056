"""Streaming through large XML files, without entities and without the network."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, cast

from lxml import etree

from isoflow.core.errors import FileError
from isoflow.core.files import CHUNK_BYTES, COPY_AGAIN, MB, open_input

Element = etree._Element
Chunks = Iterator[bytes]

# What may lie between the ends of two wanted elements. All of it is held in memory.
MAX_STRETCH_BYTES = 256 * MB
MAX_STRETCH_TAGS = 4_000_000
PROLOG_STEP_BYTES = 1024  # searched for a DOCTYPE at a time, until the root element starts


def stream_elements(
    path: Path, *names: str, prefilter: Callable[[Chunks], Chunks] = iter
) -> Iterator[Element]:
    """Yield each complete element of these names, in any namespace, and then free it.

    `prefilter` may take out bytes that are not worth parsing.
    """
    return parse_elements(path, prefilter(read_chunks(path)), *names)


def read_chunks(path: Path) -> Chunks:
    """The file's unpacked bytes, in pieces of CHUNK_BYTES."""
    with open_input(path) as stream:
        yield from iter(lambda: stream.read(CHUNK_BYTES), b"")


def parse_elements(path: Path, chunks: Chunks, *names: str) -> Iterator[Element]:
    """As `stream_elements`, for a document that is stored in some other way within `path`."""
    parser = etree.XMLPullParser(
        tag=[f"{{*}}{name}" for name in names],
        # None can be declared without a DOCTYPE, and False would let undeclared ones pass.
        resolve_entities="internal",  # type: ignore[arg-type]
        no_network=True,
        remove_blank_text=True,
        remove_comments=True,  # or one would cut short the text around it
        remove_pis=True,
        huge_tree=True,  # one profile spectrum can exceed libxml2's 10 MB for a text node
    )
    stretch_bytes = stretch_tags = 0
    try:
        for chunk in _without_doctype(path, chunks):
            parser.feed(chunk)
            element = None
            for _, element in cast(Iterator[tuple[str, Element]], parser.read_events()):
                yield element
                element.clear()
            stretch_bytes = stretch_bytes + len(chunk) if element is None else 0
            stretch_tags = stretch_tags + chunk.count(b"<") if element is None else 0
            if stretch_bytes > MAX_STRETCH_BYTES or stretch_tags > MAX_STRETCH_TAGS:
                cause = (
                    f"its XML goes on past the limit of {MAX_STRETCH_BYTES // MB} MB or "
                    f"{MAX_STRETCH_TAGS:,} tags without completing a <{names[0]}>"
                )
                raise FileError(path, cause, "Check that it is the right file, or export it again")
        parser.close()
    except etree.XMLSyntaxError as error:
        # Positions are left out: after a prefilter they are not those of the file.
        cause = f"its XML is cut off or damaged ({error.msg.split(', line')[0].strip()})"
        raise FileError(path, cause, COPY_AGAIN) from None


def local_name(element: Element) -> str:
    """The element's tag without its namespace."""
    return element.tag.rpartition("}")[2]


def child(element: Element, name: str) -> Element | None:
    """The first child of this name in any namespace, several times faster than `find`."""
    return next(element.iterchildren(f"{{*}}{name}"), None)


class _Prolog:
    """A parser's target that stops at a DOCTYPE, before any of its declarations is read."""

    def __init__(self, path: Path) -> None:
        self.path, self.is_over = path, False

    def doctype(self, *_: str | None) -> None:
        cause = "it has a DOCTYPE, which can declare entities; isoflow resolves none"
        raise FileError(self.path, cause, "Export it again, or remove the DOCTYPE")

    def start(self, *_: object) -> None:
        self.is_over = True

    def close(self) -> None:
        pass


def _without_doctype(path: Path, chunks: Chunks) -> Chunks:
    prolog = _Prolog(path)
    parser = etree.XMLParser(target=cast(Any, prolog), resolve_entities=False, no_network=True)
    for chunk in chunks:
        for start in range(0, len(chunk), PROLOG_STEP_BYTES):
            if prolog.is_over:
                break
            parser.feed(chunk[start : start + PROLOG_STEP_BYTES])
        yield chunk
