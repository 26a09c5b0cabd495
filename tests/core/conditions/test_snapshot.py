import pytest
from closing import model_of
from epanet import toolkit

from networks import reference
from waterwright.core.conditions.snapshot import snapshot

DAY = """[JUNCTIONS]\nA 0 5 DAY\nB 0 5\nC 0 5 DAY\nD 0 1\n[DEMANDS]\nB 2 DAY\nB 3\n[RESERVOIRS]\nR 20 TIDE
[TANKS]\nT 60 3 0 4 8\n[PIPES]\nP1 A T 500 150 130\nP2 B C 500 100 130\nP3 B C 500 100 130\nP4 D C 90 100 130 0 CV
[PUMPS]\nPUMP R A HEAD H PATTERN SPEED\n[VALVES]\nV A B 100 PRV 40\nW A D 100 TCV 9000\n[CURVES]\nH 30 50
[PATTERNS]\nDAY 1 0.5 2 1.5\nTIDE 1 1.1\nSPEED 1 1 0 0.9 1.1\n[OPTIONS]\nDEMAND MULTIPLIER 1.2\n[TIMES]\nDURATION 7
[CONTROLS]\nLINK V 30 AT TIME 1\nLINK V OPEN AT TIME 3\nLINK V 35 AT TIME 5\nLINK W 500 AT TIME 2
LINK V CLOSED AT TIME 6
[RULES]\nRULE 1\nIF SYSTEM TIME >= 2\nTHEN PIPE P3 STATUS IS CLOSED\n"""


@pytest.mark.parametrize("hour", range(8))
def test_a_snapshot_solves_to_the_heads_of_the_run(hour):
    network = model_of(DAY)
    with reference(network) as run, reference(snapshot(network, 3600 * hour)) as moment:
        assert moment.history(toolkit.HEAD)[0] == pytest.approx(run.history(toolkit.HEAD)[3600 * hour], abs=2e-3)
