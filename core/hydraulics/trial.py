"""What only EPANET can tell of a model: whether it opens, and whether its first step solves."""

from __future__ import annotations

from ..errors import EpanetError
from ..network.findings import Finding, error, warning
from ..network.model import Network
from ..text import tr
from .solver import Solver
from .state import Condition
from .troubles import describe_state


def trial_findings(network: Network) -> list[Finding]:
    """For a network in which `check_network` finds no error."""
    try:
        with Solver(network) as solver:
            state = solver.solve()
    except EpanetError as refusal:
        return [error("refused", None, str(refusal), "")]
    if state.condition is Condition.BALANCED:
        return []
    problem = tr("In this run {what}.", what=describe_state(network, state))
    return [warning("hydraulics", None, problem, tr("Simulate it to see where."))]
