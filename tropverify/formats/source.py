"""A file's name and bytes, and its text however it was encoded."""

import codecs
import gzip
import io
import os
import re
import zlib
from pathlib import Path
from typing import NamedTuple

from tropverify.errors import InputError
from tropverify.limits import MAX_FILE_BYTES

PathLike = str | os.PathLike[str]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_PLAIN = str.maketrans(
    {chr(code + 0xFEE0): chr(code) for code in range(33, 127)}  # the full-width forms
    | dict.fromkeys("−–‐‑‒﹣", "-")
    | {"⋅": "0"}  # Julia's structural zero
    | dict.fromkeys("\xa0\u2007\u2009\u202f\u3000\f", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a", "")
)


class Source(NamedTuple):
    """Readers take bytes and not paths, so that a worker needs no disk."""

    name: str
    data: bytes

    @classmethod
    def read(cls, path: PathLike) -> "Source":
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the name of a file, not a {type(path).__name__}")
        name = os.fspath(path)
        try:
            if Path(path).stat().st_size > MAX_FILE_BYTES:
                raise InputError(f"{name}: the file is past the limit of {MAX_FILE_BYTES} bytes")
            with open(path, "rb") as file:
                return cls(name, _bounded(file, name))
        except OSError as error:
            raise InputError(f"{name}: cannot be read: {error.strerror}") from None

    def unpacked(self) -> "Source":
        if not self.data.startswith(b"\x1f\x8b"):
            return self
        try:
            return Source(
                self.name, _bounded(gzip.GzipFile(fileobj=io.BytesIO(self.data)), self.name)
            )
        except (OSError, EOFError, zlib.error):
            raise self.error("the gzip file is truncated or damaged") from None

    def text(self) -> str:
        """With plain newlines, minus signs and spaces."""
        try:
            text = self.data.decode(_encoding(self.data))
        except UnicodeDecodeError:
            if _encoding(self.data) != "utf-8":
                raise self.error("the UTF-16 or UTF-32 text is truncated or damaged") from None
            # Numbers are ASCII in every legacy code page, so a wrong guess spoils only words.
            text = self.data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        if "\0" in text:
            raise self.error("this is neither text nor a binary format that tropverify reads")
        # A no-break space within a number parts thousands, and must not pass for a separator.
        text = re.sub(r"(?<![\d.,])(\d{1,3})[\xa0\u202f](?=\d{3}(?!\d))", r"\1_", text)
        return re.sub(r"\r+\n?", "\n", text.translate(_PLAIN))

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {cause}")


def _bounded(file: io.BufferedIOBase, name: str) -> bytes:
    pieces, size = [], 0
    while piece := file.read(2**24):
        pieces.append(piece)
        size += len(piece)
        if size > MAX_FILE_BYTES:
            raise InputError(f"{name}: the content is past the limit of {MAX_FILE_BYTES} bytes")
    return b"".join(pieces)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2], data[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and not low.count(0):
            return encoding
    return "utf-8"
