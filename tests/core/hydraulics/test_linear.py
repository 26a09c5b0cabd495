from dataclasses import replace

import numpy as np
import pytest

from networks import LINE
from waterwright.core.hydraulics.linear import Linearisation, LinearModel
from waterwright.core.hydraulics.solver import Solver
from waterwright.core.network.graph import Graph
from waterwright.core.network.inp_reader import parse_inp

LOOP = LINE + "[JUNCTIONS]\nC 5 4\nD 2 6\n[PIPES]\n3 A C 600 100 120\n4 C B 300 80 120\n5 C D 900 60 120\n"
PUMP = "[RESERVOIRS]\nS 9\n[PUMPS]\nP S B "
ADDITIONS = {
    "pipes": "",
    "darcy": "[OPTIONS]\nHEADLOSS D-W",
    "one-point pump": PUMP + "HEAD c\n[CURVES]\nc 6 50",
    "three-point pump": PUMP + "HEAD c\n[CURVES]\nc 0 70\nc 6 55\nc 12 20",
    "faster pump": PUMP + "HEAD c SPEED 1.3\n[CURVES]\nc 6 35",
    "faster three-point pump": PUMP + "HEAD c SPEED 1.3\n[CURVES]\nc 0 45\nc 6 35\nc 12 20",
    "faster many-point pump": PUMP + "HEAD c SPEED 1.3\n[CURVES]\nc 0 45\nc 3 42\nc 6 35\nc 12 20",
    "power pump": PUMP + "POWER 3",
    "prv": "[VALVES]\nV B D 100 PRV 40",
    "fcv": "[VALVES]\nV B D 100 FCV 3",
    "tcv": "[VALVES]\nV B D 50 TCV 30",
    "emitter": "[EMITTERS]\nB 0.4",
}


def solved(network):
    with Solver(network) as solver:
        return solver.solve()


def nudged(network, cause, step):
    pipes, sources = list(network.pipes), list(network.reservoirs)
    if cause < len(pipes):
        pipes[cause] = replace(pipes[cause], length=pipes[cause].length * (1 + step))
    else:
        sources[0] = replace(sources[0], head=sources[0].head + step)
    return solved(replace(network, pipes=pipes, reservoirs=sources))


@pytest.mark.parametrize("case", ADDITIONS)
def test_effects_equal_finite_differences(case):
    text = LOOP.replace(" 120", " 0.1") if case == "darcy" else LOOP
    network = parse_inp(text + ADDITIONS[case]).precise()
    model = LinearModel(network, Graph(network))
    sizes = np.array([(pipe.diameter, pipe.roughness) for pipe in network.pipes]).T
    linear, pipes = Linearisation(model, solved(network), *sizes), model.pipes
    for cause in [*pipes, len(network.links)]:
        above, below = nudged(network, cause, 0.005), nudged(network, cause, -0.005)
        heads, flows = (above.head - below.head) / 0.01, ((above.flow - below.flow) / 0.01)[pipes]
        forward = linear.effects(np.eye(model.cause_count)[cause])
        for found in (forward[0], linear.of_heads(np.arange(len(heads)))[:, cause]):
            np.testing.assert_allclose(found, heads, rtol=0.01, atol=0.005)
        for found in (forward[1][pipes], linear.of_flows(pipes)[:, cause]):
            np.testing.assert_allclose(found, flows, rtol=0.01, atol=0.005)
