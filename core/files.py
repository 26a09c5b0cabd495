"""Reading text in any usual encoding, and writing files so that a failure damages nothing."""

from __future__ import annotations

import codecs
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError
from .text import fixed, tr

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = "Windows-1252"


def read_text(path: Path, most_bytes: int, notes: list[str], encoding: str = "") -> str:
    """The text of a file. An encoding that had to be assumed is added to `notes`."""
    try:
        if not path.is_file():
            raise InputError(tr("{file} is not a file. Check its path.", file=path))
        if path.stat().st_size > most_bytes:
            raise InputError(
                tr(
                    "{file} is larger than the limit of {limit} MB. Check that it is the right file.",
                    file=path.name,
                    limit=fixed(most_bytes / 1e6, 0),
                )
            )
        data = path.read_bytes()
    except OSError as error:
        raise InputError(tr("Can't read {file}: {cause}.", file=path, cause=error.strerror)) from error
    return decode(data, path.name, notes, encoding)


def decode(data: bytes, source: str, notes: list[str], encoding: str = "") -> str:
    """Text with plain line ends, and without the padding that old programs leave at the end."""
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise InputError(
                tr("{file} can't be read as {encoding}. Save it as UTF-8.", file=source, encoding=encoding)
            ) from error
        text = _decode_legacy(data)
        notes.append(
            tr(
                "{file} is not UTF-8 and was read as {encoding}. If names look wrong, save it as UTF-8.",
                file=source,
                encoding=_LEGACY,
            )
        )
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\0\x1a \t\r\n"))


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero in every other byte.
    start = data[:200]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return ""


def _decode_legacy(data: bytes) -> str:
    # The five bytes that the code page leaves undefined keep their values, so names stay distinct.
    table = {byte: bytes([byte]).decode(_LEGACY, "ignore") or chr(byte) for byte in range(0x80, 0xA0)}
    return data.decode("latin-1").translate(table)


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """A path to write in place of `target`. What is written beside it moves in only on success."""
    try:
        target = target.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".waterwright-", dir=target.parent) as folder:
            yield Path(folder, target.name)
            for written in Path(folder).iterdir():
                os.replace(written, target.with_name(written.name))
    except OSError as error:
        raise InputError(
            tr(
                "Can't write {file}: {cause}. Close it if it is open elsewhere, or choose another place.",
                file=target,
                cause=error.strerror or error,
            )
        ) from error


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, replacing any earlier file in one step."""
    with staged(path) as draft:
        draft.write_bytes(text.encode("utf-8", "replace"))
