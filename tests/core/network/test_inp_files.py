import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from old_epanets import old_heads

from networks import EVERYTHING, LINE, reference
from support import NETWORKS, needs_shared
from waterwright.core.errors import InputError, WaterwrightError
from waterwright.core.files import decode
from waterwright.core.hydraulics.solver import Solver
from waterwright.core.network.checks import require_sound
from waterwright.core.network.inp_reader import parse_inp, read_inp
from waterwright.core.network.inp_writer import format_inp
from waterwright.core.simulation import simulate

VALID = sorted(path for path in NETWORKS.glob("valid/*") if path.stat().st_size < 1e6)


def assert_same_heads(original, network, until=np.inf):
    with reference(original) as before, reference(network) as after:
        expected, found = before.history(until=until), after.history(until=until)
    assert list(found) == list(expected)
    np.testing.assert_allclose(list(found.values()), list(expected.values()), atol=1e-4)


def test_every_section_survives_unrounded():
    network = parse_inp(EVERYTHING)
    text = format_inp(network)
    assert parse_inp(text) == network
    assert set(EVERYTHING.lower().split()) - set(text.lower().split()) == set()
    assert_same_heads(EVERYTHING.encode(), network)


@pytest.mark.parametrize(
    "more",
    [
        "[PIPES]\n3 R B",
        "[DEMANDS]\nA 1\nA 2",
        "[STATUS]\n2 Open\n[PIPES]\n3 R B 100 100 100\n[STATUS]\n3 Closed",
        "[PATTERNS]\n1 2 3\n[TIMES]\nDURATION 2",
        "[OPTIONS]\nDemand Model PDA\nRequired Pressure 80\nMinimum Pressure 5",
        "[OPTIONS]\nPressure KPA\n[JUNCTIONS]\nC 0 1\n[VALVES]\nV B C 100 PRV 200",
        "[TANKS]\nT 55\n[PIPES]\n3 T B 100 100 100",
        "[RESERVOIRS]\nS 9\n[PUMPS]\nP S B HEAD c SPEED 1.2\n[CURVES]\nc 5 60\n[STATUS]\nP Open",
        "[RESERVOIRS]\nS 9\n[PUMPS]\nP S B HEAD c\n[CURVES]\nc 5 60\n[STATUS]\nP 0.9",
        "[RESERVOIRS]\nS 9\n[PUMPS]\nP S B POWER 3",
    ],
)
def test_short_and_rare_forms_mean_what_they_do_to_epanet(more):
    text = f"{LINE}{more}\n"
    assert_same_heads(text.encode(), parse_inp(text))


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_no_number_is_rounded(value):
    network = parse_inp(LINE)
    network.junctions[0] = replace(network.junctions[0], elevation=value, position=(value, -value))
    assert parse_inp(format_inp(network)) == network


@needs_shared
@pytest.mark.parametrize("path", VALID, ids=lambda path: path.name)
def test_public_networks_keep_their_heads(path):
    network = read_inp(path)
    require_sound(network)
    assert parse_inp(format_inp(network)) == network
    assert_same_heads(path.read_bytes(), network, until=4 * 3600)


@needs_shared
@pytest.mark.parametrize("path", sorted(NETWORKS.glob("rejected/*")), ids=lambda path: path.name)
def test_networks_that_2_3_rejects_are_solved_as_by_2_2_or_get_a_line_or_element(path, tmp_path):
    copy = shutil.copyfile(path, tmp_path / path.name)
    if old_heads(copy, 2.2):
        simulation = simulate(read_inp(path))
        order = np.argsort([node.name for node in simulation.network.nodes])
        np.testing.assert_allclose(simulation.state.head[order], old_heads(copy, 2.2)[0], atol=0.01)
        return
    with pytest.raises(WaterwrightError, match=r"line \d+|(junction|pipe|pump|tank) '"):
        simulate(read_inp(path))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_any_usual_encoding_is_read(tmp_path, encoding, line_end):
    path = tmp_path / "rede 水.inp"
    path.write_bytes(EVERYTHING.replace("\n", line_end).encode(encoding))
    network = read_inp(path)
    assert network == parse_inp(EVERYTHING)
    assert bool(network.notes) == (encoding == "cp1252")


def test_every_bad_line_is_reported_at_once():
    with pytest.raises(InputError, match=r"(?s)line 2.*comma.*line 8.*'wide' is not a number"):
        parse_inp(LINE.replace("A 10", "A 10,5").replace("400 100", "400 wide"))


def solve_or_refuse(data):
    try:
        network = parse_inp(decode(data, "model.inp", []))
        require_sound(network)
        with Solver(network) as solver:
            state = solver.solve()
    except WaterwrightError as error:
        assert str(error)
    else:
        assert not state.sound or np.isfinite(state.head).all()


@given(st.sampled_from([b"", b"[JUNCTIONS]\n", LINE.encode()]), st.binary())
def test_any_bytes_give_a_result_or_a_message(start, data):
    solve_or_refuse(start + data)


@pytest.mark.parametrize("line", ["PRIORITY", "priority ;2", "PRIORITYX"])
def test_a_priority_without_its_number_is_refused_before_it_can_crash_epanet(line):
    with pytest.raises(WaterwrightError, match="can't read"):
        require_sound(parse_inp(EVERYTHING.replace("PRIORITY 2", line)))


WORDS = ["", "0", "-1", "1e308", "1e-300", "nan", "*", '"', ";", "[", "\n", "A", "R", "T", "P", "1:2:3:4", "é" * 40]


@settings(max_examples=300)
@given(st.randoms(use_true_random=True))
def test_a_damaged_model_gives_a_result_or_a_message(random):
    lines = [line.split() for line in EVERYTHING.splitlines()]
    for words in random.sample(lines, random.randint(1, 2)):
        words[random.randrange(len(words))] = random.choice(WORDS)
    solve_or_refuse("\n".join(map(" ".join, lines)).encode())
