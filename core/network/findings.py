"""A problem found in a network, with its remedy."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import InputError
from ..text import bullets, clipped, listing, tr
from .elements import Element, Point


@dataclass(frozen=True)
class Finding:
    """An error stops an analysis; a warning is passed on. `code` names the check, for filtering."""

    is_error: bool
    code: str
    element: Element | None
    problem: str
    remedy: str
    #: Its place on the map, where that is more exact than its element.
    position: Point | None = None

    @property
    def where(self) -> str:
        if self.element is None:
            return ""
        return describe(self.element) + (f" ({self.element.origin})" if self.element.origin else "")

    def __str__(self) -> str:
        return f"{self.where}{': ' if self.element else ''}{self.problem} {self.remedy}"


def error(code: str, element: Element | None, problem: str, remedy: str) -> Finding:
    return Finding(True, code, element, problem, remedy)


def warning(code: str, element: Element | None, problem: str, remedy: str) -> Finding:
    return Finding(False, code, element, problem, remedy)


def describe(element: Element) -> str:
    """An element as messages name it: "pipe '12'"."""
    patterns = {
        "junction": tr("junction '{name}'"),
        "reservoir": tr("reservoir '{name}'"),
        "tank": tr("tank '{name}'"),
        "pipe": tr("pipe '{name}'"),
        "pump": tr("pump '{name}'"),
        "valve": tr("valve '{name}'"),
    }
    return patterns[element.kind].format(name=clipped(element.name))


def raise_errors(findings: Iterable[Finding], source: str) -> list[str]:
    """Raises `InputError` with the errors, if any. Returns the warnings, those of one kind together."""
    found = list(findings)
    if errors := [str(finding) for finding in found if finding.is_error]:
        raise InputError(bullets(tr("{file} can't be used as it is:", file=source), errors, 20))
    kinds: dict[str, list[Finding]] = {}
    for finding in found:
        kinds.setdefault(finding.code, []).append(finding)
    return [
        str(first) + (" " + tr("Likewise: {others}.", others=listing((f.where for f in rest), 5)) if rest else "")
        for first, *rest in kinds.values()
    ]
