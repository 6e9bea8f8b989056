"""Parsing each form of spectrum only once: those of a file differ in little but their values.

A spectrum of a known form is taken out before the parser sees it, and is read through the tree
of the first such. Whatever is in any way unusual passes whole.
"""

import re
from collections import defaultdict
from collections.abc import Container, Iterator
from itertools import count
from operator import itemgetter
from typing import NamedTuple, cast

from lxml import etree

from isoflow.tabular.xml_stream import Chunks, Element

# The attributes whose values may differ between the spectra of one template.
LENGTHS = ("defaultArrayLength", "arrayLength", "encodedLength")
VARIABLE = ("value", "id", "index", "spectrumRef", *LENGTHS)
LEVEL_TERM = re.compile(rb'"MS:1000511"[^>]*? value="(\d)"')
PLAIN = re.compile(rb"[ -%'-;=-~]*")  # ASCII that stands for itself in an attribute
MAX_TEMPLATES = 64
MAX_ALIKE = 8  # templates with the same number of pieces, which are tried in turn
MAX_MARKUP_BYTES = 1 << 16
TICKET = "isoflowTicket"


class _Node(etree.ElementBase):
    """An element whose attributes are looked up in the markup that is being read."""

    template: "Template"
    places: dict[str, int]

    def get(self, name: str, default: str | None = None) -> str | None:  # type: ignore[override]
        place = self.places.get(name)
        return default if place is None else self.template.pieces[place].decode()


class Template:
    """One form of spectrum, parsed. `pieces` are its markup without peaks, split at quotes."""

    def __init__(self, pieces: list[bytes]) -> None:
        parser = etree.XMLParser(remove_blank_text=True)
        parser.set_element_class_lookup(etree.ElementDefaultClassLookup(_Node))
        self.element, self.pieces = etree.fromstring(b'"'.join(pieces), parser), pieces
        self._nodes = cast(list[_Node], list(self.element.iter()))  # lxml would drop the proxies
        if [v for node in self._nodes for v in node.values()] != [p.decode() for p in pieces[1::2]]:
            raise ValueError("its quotation marks are not just those of its attributes")
        places, variable = count(1, 2), []
        for node in self._nodes:
            node.template, node.places = self, {str(name): next(places) for name in node.attrib}
            variable += [place for name, place in node.places.items() if name in VARIABLE]
        self._values_of = itemgetter(1, 1, *variable)  # two indices always give a tuple
        self._fixed_of = itemgetter(*(n for n in range(len(pieces)) if n not in variable))
        self._fixed = self._fixed_of(pieces)

    def fits(self, pieces: list[bytes]) -> bool:
        return bool(self._fixed_of(pieces) == self._fixed)

    def has_plain_values(self, pieces: list[bytes]) -> bool:
        return bool(PLAIN.fullmatch(b"".join(self._values_of(pieces))))

    def fill(self, pieces: list[bytes]) -> Element:
        self.pieces = pieces
        return self.element


class TakenSpectrum(NamedTuple):
    template: Template
    pieces: list[bytes]
    binaries: list[bytes]  # the text of each <binary>


class Prefilter:
    """Takes spectra of known forms out of the text, and drops the index and unwanted levels."""

    def __init__(self, levels: Container[int]) -> None:
        self._levels, self._attempts = levels, 0
        self._templates: dict[int, list[Template]] = defaultdict(list)
        self._taken: dict[str | None, TakenSpectrum] = {}
        self._tickets = 0

    def redeem(self, stand_in: Element) -> TakenSpectrum | None:
        """The spectrum that was taken out where the parser has met this empty element, if any."""
        return self._taken.pop(stand_in.get(TICKET), None)

    def __call__(self, chunks: Chunks) -> Chunks:
        for chunk in chunks:
            yield b"".join(self._pieces(chunk))

    def _pieces(self, chunk: bytes) -> Iterator[bytes]:
        done, stop = 0, 0
        while (start := chunk.find(b"<spectrum ", stop)) >= 0:
            if not (found := _split_off_binaries(chunk, start)):
                break
            stop, markup, binaries = found
            if stand_in := self._stand_in(chunk, markup, binaries):
                yield chunk[done:start] + stand_in
                done = stop
        if start < 0 and (first := chunk.find(b"<offset ", stop)) >= 0:
            yield chunk[done:first]
            done = chunk.rfind(b"<offset ")
        yield chunk[done:]

    def _stand_in(self, chunk: bytes, markup: bytes, binaries: list[slice]) -> bytes | None:
        if markup.find(b"<spectrum ", 1) >= 0:  # damage has joined two
            return None
        if (level := LEVEL_TERM.search(markup, 0, 2000)) and int(level[1]) not in self._levels:
            return b"<spectrum/>"
        pieces, texts = markup.split(b'"'), [chunk[span] for span in binaries]
        if any(b"&" in text for text in texts) or not (template := self._template(markup, pieces)):
            return None
        if not template.has_plain_values(pieces):
            return None
        self._tickets += 1
        self._taken[str(self._tickets)] = TakenSpectrum(template, pieces, texts)
        return f'<spectrum {TICKET}="{self._tickets}"/>'.encode()

    def _template(self, markup: bytes, pieces: list[bytes]) -> Template | None:
        alike = self._templates[len(pieces)]
        for template in alike:
            if template.fits(pieces):
                return template
        has_room = self._attempts < MAX_TEMPLATES and len(alike) < MAX_ALIKE
        if not (has_room and len(markup) <= MAX_MARKUP_BYTES and _is_plain(markup)):
            return None
        self._attempts += 1
        try:
            alike.append(Template(pieces))
        except (etree.XMLSyntaxError, ValueError, IndexError):
            return None
        return alike[-1]


def _is_plain(markup: bytes) -> bool:
    return markup.isascii() and not re.search(rb"<[!?]|<binary[\s/]|</binary\s", markup)


def _split_off_binaries(chunk: bytes, start: int) -> tuple[int, bytes, list[slice]] | None:
    """The spectrum's end, its markup and the places of its peaks, unless the chunk ends first."""
    markup: list[bytes] = []
    binaries: list[slice] = []
    while True:
        opening = chunk.find(b"<binary>", start, start + MAX_MARKUP_BYTES)
        if (end := chunk.find(b"</spectrum>", start, opening if opening >= 0 else len(chunk))) >= 0:
            stop = end + len(b"</spectrum>")
            return stop, b"".join([*markup, chunk[start:stop]]), binaries
        first = opening + len(b"<binary>")
        if opening < 0 or (last := chunk.find(b"<", first)) < 0:
            return None
        markup.append(chunk[start:first])
        binaries.append(slice(first, start := last))
