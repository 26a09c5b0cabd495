"""Finds the pipes whose length field was left behind when their line was split or moved."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ...core.network.elements import Pipe
from ...core.network.findings import Finding, warning
from ...core.network.units import Quantity, Units
from ...core.text import fixed, listing, tr

#: A length within this share of its line's agrees with it: slope, rounding and projection explain that much.
AGREES = 0.05
#: A length disagrees clearly beyond both this share and these metres.
_CLEAR_SHARE, _CLEAR_METRES = 0.2, 5.0
#: Where a model's lengths are within this share of their lines, they were measured, and the next two are clear.
_EXACT, _MOVED_SHARE, _MOVED_METRES = 1e-4, 0.01, 1.0
#: A drawing is to scale if this share of its pipes agree. Any other is a schematic, whose lines mean nothing.
_TO_SCALE = 2 / 3

Drawn = tuple[Pipe, float]


def stale_lengths(pipes: list[Drawn], units: Units, from_model: bool) -> Iterator[Finding]:
    """At most one caution. `pipes` have a length of their own, and come with that of their line.

    The lengths of a layer made `from_model` were often never the drawing's, so there a length must also bear the mark
    of a split, or have the many digits of one that was measured.
    """
    split = {id(pipe) for pipe in _pieces(pipes)}
    whole = [(pipe, line) for pipe, line in pipes if id(pipe) not in split]
    agreeing = sum(math.isclose(pipe.length, line, rel_tol=AGREES) for pipe, line in whole)
    if agreeing < _TO_SCALE * len(whole) or (from_model and not whole and not _all_measured(pipes)):
        return
    exact = sum(math.isclose(pipe.length, line, rel_tol=_EXACT) for pipe, line in whole)
    is_exact = from_model and exact >= _TO_SCALE * len(whole)
    share, metres = (_MOVED_SHARE, _MOVED_METRES) if is_exact else (_CLEAR_SHARE, _CLEAR_METRES)
    least = metres / units.metres_per_length
    stale = [
        (pipe, line)
        for pipe, line in pipes
        if id(pipe) in split
        or (
            not math.isclose(pipe.length, line, rel_tol=share, abs_tol=least)
            and (not from_model or _was_measured(pipe))
        )
    ]
    if stale:
        (pipe, line), unit = stale[0], units.label(Quantity.LENGTH)
        problem = tr(
            "Its length field says {given} {unit}, which was used, but its line is {drawn} {unit} long.",
            given=fixed(pipe.length, 1),
            drawn=fixed(line, 1),
            unit=unit,
        )
        if stale[1:]:
            problem += " " + tr("Likewise: {others}.", others=listing((other.name for other, _ in stale[1:]), 30))
        yield warning(
            "stale length", pipe, problem, tr("If it was split or moved, clear the field to measure it anew.")
        )


def _was_measured(pipe: Pipe) -> bool:
    return abs(pipe.length - round(pipe.length, 6)) > 1e-9


def _all_measured(pipes: list[Drawn]) -> bool:
    return all(_was_measured(pipe) for pipe, _ in pipes)


def _pieces(pipes: list[Drawn]) -> Iterator[Pipe]:
    """Pipes that touch, have one length, and add up to it."""
    short = [(pipe, line) for pipe, line in pipes if line < pipe.length]
    at: dict[tuple[float, str], list[Drawn]] = {}
    for pipe, line in short:
        for node in (pipe.start_node, pipe.end_node):
            at.setdefault((pipe.length, node), []).append((pipe, line))
    seen: set[int] = set()
    for first in short:
        waiting, group = [first], []
        while waiting:
            pipe, line = waiting.pop()
            if id(pipe) not in seen:
                seen.add(id(pipe))
                group.append((pipe, line))
                waiting += [*at.pop((pipe.length, pipe.start_node), ()), *at.pop((pipe.length, pipe.end_node), ())]
        if len(group) > 1 and math.isclose(sum(line for _, line in group), first[0].length, rel_tol=AGREES):
            yield from (pipe for pipe, _ in group)
