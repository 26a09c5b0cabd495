"""What the text of controls and rules refers to. EPANET itself judges their grammar."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from .inp_lines import split_words
from .model import Network

_NODE_WORDS = ("NODE", "JUNC", "RESER", "TANK")
_LINK_WORDS = ("LINK", "PIPE", "PUMP", "VALVE")


class Reference(NamedTuple):
    """An element named by a control or rule. `acted_on` tells an action from a condition."""

    statement: str
    is_node: bool
    name: str
    acted_on: bool


def statement_words(line: str) -> list[str]:
    return split_words(line.partition(";")[0])


def references(network: Network) -> Iterator[Reference]:
    for line in network.texts.get("CONTROLS", []):
        words = statement_words(line)
        statement = " ".join(words)
        if len(words) > 1:
            yield Reference(statement, False, words[1], True)
        if len(words) > 5 and not words[4].upper().startswith(("TIME", "CLOCKTIME")):
            yield Reference(statement, True, words[5], False)
    rule, acting = "", False
    for words in filter(None, map(statement_words, network.texts.get("RULES", []))):
        keyword = words[0].upper()
        if keyword.startswith("RULE"):
            rule, acting = " ".join(words), False
        elif len(words) > 2:
            acting = acting or keyword.startswith(("THEN", "ELSE"))
            subject = words[1].upper()
            if subject.startswith(_NODE_WORDS + _LINK_WORDS):
                yield Reference(f"{rule}: {' '.join(words)}", subject.startswith(_NODE_WORDS), words[2], acting)


def controlled_links(network: Network) -> set[str]:
    """The links that a control or rule opens, closes or sets."""
    return {reference.name for reference in references(network) if reference.acted_on}
