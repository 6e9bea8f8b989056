"""Text as people's editors save it, and as spreadsheets must be given it."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from isoflow.core.errors import FileError
from isoflow.core.files import open_input

MB = 1_000_000
UTF8 = "utf-8-sig"
SAVE_AS_UTF8 = "Save it as UTF-8 text, which Excel calls CSV UTF-8"
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\x1a]")
# How Western text uses the upper half of Windows-1252: a sign alone, an accented letter in a
# Latin word, or two small ones after a plain letter. Other code pages break these habits.
WESTERN = re.compile(
    r"([€…\u2018\u2019“”–—™\xa0§©«®°±²³µ·»×à]|(?<=[A-Za-z])([À-ÿœ]|[ß-ÿ]{2})|[À-ÿœ](?=[A-Za-z]))"
    r"(?![^\x00-\x7f])"
)
FORMULA = re.compile(r"'*(\s*[=+@-]|[\t\r\n])")


def read_limited(path: Path, max_mb: int) -> bytes:
    """The file's bytes, unpacked. Reading stops at the limit."""
    chunks = []
    with open_input(path) as stream:
        while chunk := stream.read(MB):
            chunks.append(chunk)
            if len(chunks) > max_mb:
                cause = f"it holds more than {max_mb:,} MB, the limit for this kind of file"
                raise FileError(path, cause, "Check that it is the right file, or cut it down")
    return b"".join(chunks)


def decode(path: Path, raw: bytes, *, any_code_page: bool = False) -> str:
    """Text with Unix line ends. `any_code_page` is for files where only the ASCII matters."""
    encoding = encoding_of(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != UTF8:
            cause = f"it is not text, or is {encoding.upper()} that is cut off"
            raise FileError(path, cause, "Check that it is the right file, and whole") from None
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        if not any_code_page and "\0" not in text:
            _check_western(path, text)
    if (position := text.find("\0")) >= 0:
        cause = f"it is not plain text: line {_line_at(text, position)} holds a NUL character"
        raise FileError(path, cause, "Check that it is the right file, and whole")
    return visible(text)


def visible(text: str) -> str:
    return INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n")


def lines(text: str) -> Iterator[str]:
    """The lines with their ends, without making a second copy of a large text."""
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def folded(name: str) -> str:
    """A name as it is compared, ignoring case, Unicode forms, extra spaces and final full stops."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def guard_formula(text: str) -> str:
    """The text, after an apostrophe if a spreadsheet would otherwise run it as a formula."""
    return f"'{text}" if FORMULA.match(text) else text


def unguard_formula(text: str) -> str:
    """The text without the apostrophe that `guard_formula` may have put before it."""
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def encoding_of(raw: bytes) -> str:
    """The Unicode codec for a file that starts with these bytes. It drops any byte-order mark."""
    for mark, encoding in MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    head = raw[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return UTF8


def _check_western(path: Path, text: str) -> None:
    for run in re.finditer(r"[^\x00-\x7f]+", text):
        if not WESTERN.match(text, run.start()):
            line = _line_at(text, run.start())
            cause = f"line {line} is not UTF-8, and its code page cannot be told from its text"
            raise FileError(path, cause, SAVE_AS_UTF8)


def _line_at(text: str, position: int) -> int:
    return visible(text[:position]).count("\n") + 1
