"""Pipes that are already in the ground, and may be kept at no cost, replaced, or given a parallel pipe."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..network.controls import controlled_links
from ..network.elements import Pipe
from ..network.naming import unused_name
from ..tables.common import require_names
from ..text import tr
from .problem import SizingProblem


def with_existing(
    problem: SizingProblem, names: Sequence[str], replaced: bool = True, paralleled: bool = True
) -> SizingProblem:
    """Each pipe that may be paralleled gets a twin, `<name>_parallel`, which need not be built.

    A check valve, a closed pipe and one that a control works get none: a twin would bypass them.
    """
    network = problem.network
    pipes = {pipe.name: pipe for pipe in network.pipes}
    require_names(names, pipes, tr("There is no pipe '{name}'."))
    taken, controlled, twins = {link.name for link in network.links}, controlled_links(network), {}
    for pipe in (pipes[name] for name in dict.fromkeys(names) if paralleled):
        if pipe.status == "OPEN" and pipe.name not in controlled:
            name = unused_name(f"{pipe.name}_parallel", taken)
            taken.add(name)
            twin = Pipe(name, start_node=pipe.start_node, end_node=pipe.end_node, vertices=pipe.vertices)
            twins[pipe.name] = replace(
                twin,
                length=pipe.length,
                diameter=pipe.diameter,
                roughness=pipe.roughness,
                minor_loss=pipe.minor_loss,
                street=pipe.street,
            )
    added = frozenset(twin.name for twin in twins.values())
    sized = (problem.sized | set(names) if replaced else problem.sized - set(names)) | added
    return replace(
        problem,
        network=replace(network, pipes=[*network.pipes, *twins.values()]),
        pipe_names=tuple(sorted(sized)),
        existing=frozenset(names if replaced else ()),
        optional=problem.optional | added,
        twins={name: twin.name for name, twin in twins.items()},
    )
