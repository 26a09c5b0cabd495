from dataclasses import replace

import pytest

from networks import LINE
from waterwright.core.errors import InputError
from waterwright.core.network.checks import check_network, require_sound, screen
from waterwright.core.network.inp_reader import parse_inp


def test_a_sound_network_has_no_findings():
    assert check_network(parse_inp(LINE)) == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LINE.replace("[RESERVOIRS]\n", ""), "no source"),
        (LINE + "[JUNCTIONS]\nC 0 1\nD 0 1\n[PIPES]\n3 C D 9 99 99", "'C'.*cut off.*D"),
        (LINE + "[RESERVOIRS]\nA 50", "reservoir 'A'.*same name as junction 'A'"),
        (LINE + "[PIPES]\n2 R B 9 99 99", "pipe '2'.*same name"),
        (LINE + "[PIPES]\n3 B Z 9 99 99", "'Z', which is no node"),
        (LINE + "[PIPES]\n3 B R 0 99 99", "pipe '3'.*length is 0"),
        (LINE + "[CONTROLS]\nLINK gone CLOSED AT TIME 1", "names 'gone'"),
        (LINE + "[CONTROLS]\nLINK 1 CLOSED IF NODE gone ABOVE 1", "names 'gone'"),
        (LINE + "[RULES]\nRULE 1\nIF TANK gone LEVEL > 1\nTHEN PIPE 1 STATUS IS OPEN", "names 'gone'"),
        (LINE + "[VALVES]\nV A B 100 GPV c\n[CURVES]\nc 5 1", "valve 'V'.*single point"),
        (LINE.replace("A 10 5", "A 10 5 gone"), "pattern 'gone'"),
    ],
    ids=lambda value: value[-24:],
)
def test_an_error_names_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        require_sound(parse_inp(text))


@pytest.mark.parametrize("name", ["", "two words", "a;b", "[x", "é" * 16])
def test_names_that_epanet_cannot_take_are_refused(name):
    network = parse_inp(LINE)
    network.pipes[0] = replace(network.pipes[0], name=name)
    assert [finding.code for finding in check_network(network)] == ["bad name"]


def test_a_diameter_in_inches_is_doubted_unless_it_is_to_be_sized():
    network = parse_inp(LINE.replace("400 100", "400 4"))
    assert "inches" in require_sound(network)[0]
    assert require_sound(network, {"2"}) == []


@pytest.mark.parametrize(("second", "cautions"), [("W C D", ["valves in series"]), ("W B D", [])])
def test_a_prv_fed_straight_from_another_is_a_caution(second, cautions):
    """EPANET 2.3 accepts it, and may leave the second valve's flow out of the first's."""
    text = LINE + f"[JUNCTIONS]\nC 0 1\nD 0 1\n[VALVES]\nV B C 100 PRV 20\n{second} 100 PRV 10"
    assert [finding.code for finding in screen(parse_inp(text))[1]] == cautions
