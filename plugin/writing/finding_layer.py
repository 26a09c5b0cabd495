"""Findings as points that users can zoom to."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...core.network.elements import Link, Node, Point
from ...core.network.findings import Finding
from ...core.network.layout import with_positions
from ...core.network.schema import Field
from ...core.sheets import NAME, TYPE, Sheet, middle
from ..reading.layer_reader import MappedNetwork

FINDING_FIELDS = (
    Field("severity", "Severity", str, choices=("error", "warning")),
    Field("check", "Check", str),
    TYPE,
    NAME,
    Field("problem", "Problem", str),
    Field("remedy", "Remedy", str),
    Field("origin", "Found in", str),
)


def finding_sheet(mapped: MappedNetwork, findings: Sequence[Finding]) -> Sheet:
    """A finding about the whole model has no point."""
    network = mapped.network
    at = {node.name: node.position for node in with_positions(network).nodes} if network.nodes else {}

    def place(finding: Finding) -> list[Point]:
        if finding.position:
            return [finding.position]
        element = finding.element
        if isinstance(element, Node):
            return [element.position or at[element.name]]  # type: ignore[list-item]
        if not isinstance(element, Link):
            return []
        ends = [at.get(element.start_node), at.get(element.end_node)]
        line = mapped.drawn.get(id(element)) or [point for point in (ends[0], *element.vertices, ends[1]) if point]
        if line and finding.code == "loose end":  # the drawn end that is farther from its nodes
            return [
                max((line[0], line[-1]), key=lambda tip: min((math.dist(tip, end) for end in ends if end), default=0))
            ]
        return [middle(line)] if line else []

    rows = [
        (
            "error" if finding.is_error else "warning",
            finding.code,
            *(getattr(finding.element, name, None) for name in ("kind", "name")),
            finding.problem,
            finding.remedy,
            getattr(finding.element, "origin", None),
        )
        for finding in findings
    ]
    sheet = Sheet.of_rows(network.units, FINDING_FIELDS, rows)
    sheet.shapes = [place(finding) for finding in findings]
    return sheet
