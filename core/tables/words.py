"""The words of headers and cells, without case or accents."""

import re
import unicodedata


def plain_text(text: str) -> str:
    """In lower case and without accents."""
    return "".join(char for char in unicodedata.normalize("NFKD", text).casefold() if not unicodedata.combining(char))


def words_of(header: str) -> set[str]:
    return set(re.findall(r"[a-z]+", plain_text(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", header))))
