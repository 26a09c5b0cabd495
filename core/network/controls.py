"""What the text of controls and rules refers to. EPANET itself judges their grammar."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from ..errors import InputError
from ..text import listing, tr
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


def actions(network: Network) -> dict[str, list[str]]:
    """What the controls and rules that are not disabled do to each link: OPEN, CLOSED, ACTIVE, or a setting."""
    orders = [
        (words[1], words[2])
        for words in map(statement_words, network.texts.get("CONTROLS", []))
        if len(words) > 2 and not words[-1].upper().startswith("DISABLED")
    ]
    first, acting = len(orders), False
    for words in filter(None, map(statement_words, network.texts.get("RULES", []))):
        keyword = words[0].upper()
        if keyword.startswith("RULE"):
            first, acting = len(orders), False
        elif keyword.startswith("DISABLED"):
            del orders[first:]
        elif (acting := acting or keyword.startswith(("THEN", "ELSE"))) and len(words) > 3:
            orders.append((words[2], words[-1]))
    found: dict[str, list[str]] = {}
    for link, word in orders:
        status = next((status for status in ("OPEN", "CLOSED", "ACTIVE") if word.upper().startswith(status)), word)
        found.setdefault(link, []).append(status)
    return found


def controlled_links(network: Network) -> set[str]:
    """The links that a control or rule opens, closes or sets."""
    return set(actions(network))


def without_actions_on(network: Network, links: Collection[str]) -> tuple[Network, list[str]]:
    """The model without what its controls and rules do to these links, and the statements that went.

    A rule keeps its actions on other links.
    """
    controls: list[str] = []
    removed: list[str] = []
    for line in network.texts.get("CONTROLS", []):
        words = statement_words(line)
        (removed if len(words) > 1 and words[1] in links else controls).append(line)
    rules: list[list[str]] = [[]]
    for line in network.texts.get("RULES", []):
        if line.upper().startswith("RULE"):
            rules.append([])
        rules[-1].append(line)
    kept = []
    for rule in rules:
        lines, gone = _rule_without(rule, links)
        kept += lines
        removed += [f"{rule[0]}: {line}" for line in gone]
    texts = {**network.texts, "CONTROLS": controls, "RULES": kept}
    return replace(network, texts={name: lines for name, lines in texts.items() if lines}), removed


def _rule_without(rule: list[str], links: Collection[str]) -> tuple[list[str], list[str]]:
    parts: dict[str, list[str]] = {"RULE": [], "THEN": [], "ELSE": [], "PRIO": []}
    part, gone = "RULE", []
    for line in rule:
        words = statement_words(line)
        keyword = words[0].upper()[:4] if words else ""
        part = "PRIO" if keyword == "DISA" else keyword if keyword in parts else part
        if part not in ("THEN", "ELSE"):
            parts[part].append(line)
        elif len(words) > 2 and words[2] in links:
            gone.append(line)
        elif words:
            parts[part].append(" ".join(["AND" if parts[part] else part, *words[1:]]))
    if not gone:
        return rule, []
    if parts["ELSE"] and not parts["THEN"]:
        # EPANET takes no rule without a THEN.
        raise InputError(
            tr(
                "'{rule}' would be left with only an ELSE once its actions on {links} are replaced. "
                "Split it into two rules.",
                rule=rule[0],
                links=listing(sorted({statement_words(line)[2] for line in gone})),
            )
        )
    return [line for lines in parts.values() for line in lines] if parts["THEN"] else [], gone
