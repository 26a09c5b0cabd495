"""The encoding of a written INP file. Desktop EPANET reads the ANSI code page of Windows."""

from __future__ import annotations

import codecs

from ..errors import InputError
from ..text import clipped, listing, tr
from .model import Network

_ASCII = "".join(map(chr, range(32, 127))) + "\n"


def require_encodable(network: Network, encoding: str) -> None:
    """Raises `InputError` unless EPANET can read the encoding, and the encoding holds every name."""
    try:
        usable = _ASCII.encode(encoding, "replace") == _ASCII.encode()
    except (LookupError, ValueError):
        usable = False
    if not usable:
        raise InputError(
            tr(
                "OUTPUT_ENCODING: '{encoding}' is no encoding that EPANET reads. Give UTF-8, or a code page such as "
                "cp1252.",
                encoding=clipped(encoding),
            )
        )
    names = [*(element.name for element in (*network.nodes, *network.links)), *network.patterns, *network.curves]
    if lost := [name for name in dict.fromkeys(names) if not _holds(encoding, name)]:
        raise InputError(
            tr(
                "OUTPUT_ENCODING: {encoding} can't hold these names: {names}. Rename them, or choose another "
                "encoding, such as UTF-8.",
                encoding=encoding,
                names=listing(map(clipped, lost)),
            )
        )


def encoding_warnings(text: str, encoding: str) -> list[str]:
    """For the text of a model that `require_encodable` has passed."""
    if text.isascii():
        return []
    letters, codec = sorted(letter for letter in set(text) if not letter.isascii()), codecs.lookup(encoding).name
    if codec == "utf-8":
        return [
            tr(
                "The written model is in UTF-8, and desktop EPANET will garble these characters in its names or "
                "text: {letters}. Its results stay the same. For that program, set OUTPUT_ENCODING to your Windows "
                "code page: cp1252 in Brazil and Western Europe.",
                letters=listing(letters, 10, " "),
            )
        ]
    found = []
    if lost := [letter for letter in letters if not _holds(encoding, letter)]:
        found.append(
            tr(
                "{encoding} lacks these characters of the model's comments or text, which were written as '?': "
                "{letters}.",
                encoding=encoding,
                letters=listing(lost, 10, " "),
            )
        )
    if codec != "cp1252" and lost != letters:
        found.append(tr("To read the written model here again, set ENCODING to {encoding}.", encoding=encoding))
    return found


def _holds(encoding: str, text: str) -> bool:
    """Windows' own codec writes a like letter for one that it lacks, so the text is read back."""
    return text.isascii() or text.encode(encoding, "replace").decode(encoding, "replace") == text
