from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from epanet import toolkit

from networks import EVERYTHING, LINE, reference, small_network
from waterwright.core.hydraulics.headloss import PipeLaw
from waterwright.core.hydraulics.solver import Solver
from waterwright.core.hydraulics.state import Condition
from waterwright.core.network.inp_reader import parse_inp


def solved(network):
    with Solver(network) as solver:
        return solver.solve()


def test_a_run_equals_the_toolkits():
    network = parse_inp(EVERYTHING)
    order = np.argsort([node.name for node in network.nodes])
    # The toolkit (2.3.5) divides a power in kW by its 0.7457 kW to the horsepower once too often.
    corrected = EVERYTHING.replace("POWER 2 ", f"POWER {2 * 0.7457} ")
    with Solver(network) as solver, reference(corrected.encode()) as epanet:
        found, expected = {state.time: state.head[order] for state in solver.run()}, epanet.history()
    assert list(found) == list(expected)
    np.testing.assert_allclose(list(found.values()), list(expected.values()), atol=1e-6)


@pytest.mark.parametrize("unbalanced", ["STOP", "CONTINUE", "CONTINUE 10"])
@pytest.mark.parametrize("multiplier", ["1", "20"])
def test_running_out_of_trials_is_never_sound(unbalanced, multiplier):
    options = {"TRIALS": "1", "UNBALANCED": unbalanced, "DEMAND MULTIPLIER": multiplier}
    assert not solved(small_network(0, 2).with_settings("OPTIONS", options)).sound


@pytest.mark.parametrize("pipe", ["2 A B 400 100 120 0 Closed", "2 B A 400 100 120 0 CV"])
def test_demand_that_is_cut_off_is_never_sound(pipe):
    text = LINE.replace("2 A B 400 100 120", pipe)
    state = solved(parse_inp(text))
    assert (state.sound, state.condition, state.cut_off) == (False, Condition.DISCONNECTED, (1,))
    assert solved(parse_inp(text.replace("B 12 3", "B 12 0"))).sound


def test_demand_beyond_a_flow_control_valves_setting_is_never_sound():
    text = LINE + "[JUNCTIONS]\nC 0 5\n[VALVES]\nV B C 100 FCV "
    assert not solved(parse_inp(text + "4.9")).sound
    assert solved(parse_inp(text + "5.1")).sound


def test_changed_diameters_solve_as_in_the_toolkit_on_any_thread():
    network = small_network(1, 6, 20, minor_loss=3)
    designs = np.random.default_rng(0).choice([100.0, 150.0, 200.0], (100, len(network.pipes)))

    def heads(_):
        with Solver(network) as solver:
            found = []
            for design in designs:
                solver.set_diameters(np.arange(len(design)), design)
                found.append(solver.solve().head)
            return np.array(found)

    alone = heads(0)
    with ThreadPoolExecutor(2) as threads:
        assert all(np.array_equal(alone, together) for together in threads.map(heads, range(4)))
    with reference(network) as epanet:
        np.testing.assert_allclose(alone[-1], epanet.solve(designs[-1]).of_nodes(toolkit.HEAD), atol=1e-4)


@pytest.mark.parametrize("formula", ["H-W", "D-W", "C-M"])
@pytest.mark.parametrize("us", [False, True])
@pytest.mark.parametrize("minor_loss", [0, 8])
@pytest.mark.parametrize("multiplier", ["1", "0.03"])
def test_the_pipe_law_is_epanets(formula, us, minor_loss, multiplier):
    network = small_network(2, 0, 6, formula, us, minor_loss=minor_loss)
    network = network.with_settings("OPTIONS", {"DEMAND MULTIPLIER": multiplier})
    with reference(network) as epanet:
        flow, loss = np.abs(epanet.solve().of_links(toolkit.FLOW)), epanet.of_links(toolkit.HEADLOSS)
    law, pipes = PipeLaw(network), np.arange(6)
    sizes = np.array([(pipe.diameter, pipe.roughness) for pipe in network.pipes]).T
    np.testing.assert_allclose(law.headloss(pipes, flow, *sizes), loss, rtol=1e-4)
    np.testing.assert_allclose(law.flow_for(pipes, loss, *sizes), flow, rtol=1e-4)


@pytest.mark.parametrize("pressure", ["METERS", "FEET", "PSI", "KPA", "BAR"])
@pytest.mark.parametrize("us", [False, True])
def test_pressure_units_are_epanets(pressure, us):
    network = small_network(0, us=us).with_settings("OPTIONS", {"PRESSURE": pressure, "SPECIFIC GRAVITY": "0.9"})
    state = solved(network)
    height = state.head - network.elevations()
    np.testing.assert_allclose(height * network.units.pressure_per_head, state.pressure, atol=1e-6)
