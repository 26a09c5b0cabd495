"""Reading text in any usual encoding, and writing files so that a failure damages nothing."""

from __future__ import annotations

import codecs
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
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
_SHAPEFILE_PARTS = (".shx", ".dbf", ".cpg", ".prj", ".qpj", ".qix", ".sbn", ".sbx")
_SQLITE_LOGS = ("-wal", "-shm", "-journal")


class FileInUseError(InputError):
    """The system would not let a file be replaced. Nothing was changed, so it can be tried again."""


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


def companions(file: Path) -> list[Path]:
    """The files that belong to this one, and would be taken for parts of any that replaces it."""
    if file.suffix.lower() == ".shp":
        return [file.with_suffix(part) for part in _SHAPEFILE_PARTS]
    if file.suffix.lower() in (".gpkg", ".sqlite"):
        return [file.with_name(file.name + log) for log in _SQLITE_LOGS]
    return []


def check_replaceable(files: Iterable[Path]) -> None:
    """Windows won't rename an open file, not even to its own name, which changes nothing."""
    for file in files:
        try:
            if file.is_file():
                os.rename(file, file)
        except OSError as error:
            raise FileInUseError(_cannot_write(file, error)) from error


def _new_folder(parent: Path) -> Path:
    """Not by `tempfile`: on Windows its folders are private, and so are the files that are moved out of them."""
    folder = parent / f".waterwright-{uuid.uuid4().hex[:8]}"
    folder.mkdir(parents=True)
    return folder


@contextmanager
def drafted(target: Path) -> Iterator[Path]:
    """A path to write in place of `target`, in a passing folder beside it that has the same permissions."""
    try:
        folder = _new_folder(target.parent)
        try:
            yield folder / target.name
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise InputError(_cannot_write(target, error)) from error


def move_in(drafts: Sequence[Path]) -> None:
    """Puts all that was written in the folders of these drafts in place of the earlier files, or else none of it."""
    arriving = [(file, draft.parent.with_name(file.name)) for draft in drafts for file in draft.parent.iterdir()]
    leaving = [target for _, target in arriving]
    leaving += [file for draft in drafts for file in companions(draft.parent.with_name(draft.name))]
    shelves: dict[Path, Path] = {}
    moved: list[tuple[Path, Path]] = []
    try:
        # A lone file is replaced in one step.
        for target in leaving if len(leaving) > 1 else ():
            if target.is_file():
                if target.parent not in shelves:
                    shelves[target.parent] = _new_folder(target.parent)
                os.replace(target, shelves[target.parent] / target.name)
                moved.append((target, shelves[target.parent] / target.name))
        for file, target in arriving:
            os.replace(file, target)
            moved.append((file, target))
    except OSError as error:
        _move_back(moved, shelves.values())
        _remove(shelves.values())
        raise FileInUseError(_cannot_write(target, error)) from error
    _remove(shelves.values())


def _move_back(moved: list[tuple[Path, Path]], shelves: Iterable[Path]) -> None:
    try:
        for origin, place in reversed(moved):
            if place.exists():  # Two outputs may have shared a style file.
                os.replace(place, origin)
    except OSError as error:
        text = tr("The earlier files could not all be put back. Take them from {folder}.")
        raise InputError(f"{_cannot_write(place, error)} {text.format(folder=', '.join(map(str, shelves)))}") from error


def _remove(folders: Iterable[Path]) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)


def _cannot_write(file: Path, error: OSError) -> str:
    return tr(
        "Can't write {file}: {cause}. Close it if it is open elsewhere, or choose another place.",
        file=file,
        cause=error.strerror or error,
    )


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """A path to write in place of `target`. What is written beside it moves in only on success."""
    with drafted(target.resolve()) as draft:
        yield draft
        move_in([draft])


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, replacing any earlier file in one step."""
    with staged(path) as draft:
        draft.write_bytes(text.encode("utf-8", "replace"))
