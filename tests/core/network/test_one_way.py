import pytest

from networks import LINE
from waterwright.core.network.checks import check_network
from waterwright.core.network.inp_reader import parse_inp

BEYOND = LINE + "[JUNCTIONS]\nC 0 0\nD 0 2\n[PIPES]\n9 C D 100 100 100\n[CURVES]\nc 5 20\n"
LINKS = {
    "PRV": "[VALVES]\nX {} 100 PRV 20\n",
    "PSV": "[VALVES]\nX {} 100 PSV 20\n",
    "FCV": "[VALVES]\nX {} 100 FCV 20\n",
    "check valve": "[PIPES]\nX {} 10 100 100 0 CV\n",
    "pump": "[PUMPS]\nX {} HEAD c\n",
}


def named(text):
    return [(finding.element.name, finding.problem) for finding in check_network(parse_inp(text))]


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_a_link_that_faces_the_only_source_is_named_with_its_customers(link):
    ((name, problem),) = named(BEYOND + link.format("C B") + "[PIPES]\nbypass B D 10 100 100 0 CLOSED\n")
    assert name == "X"
    assert problem.endswith(": D.")
    assert not named(BEYOND + link.format("B C"))


@pytest.mark.parametrize(
    "more",
    [
        "[PIPES]\nbypass A D 10 100 100\n",
        "[TANKS]\nT 70 1 0 2 5\n[PIPES]\n8 T D 10 100 100\n",
        "[DEMANDS]\nC -5\n",
        "[DEMANDS]\nD 0\n",
        "[STATUS]\nX OPEN\n",
        "[CONTROLS]\nLINK X OPEN AT TIME 0\n",
    ],
)
def test_it_is_not_named_where_no_customer_goes_dry(more):
    assert not named(BEYOND + LINKS["PRV"].format("C B") + more)
