import base64
import re
from xml.etree import ElementTree

import pytest

from networks import EVERYTHING, LINE, SIZES, small_network
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.network.inp_writer import write_inp
from waterwright.core.reports.simulation import simulation_report
from waterwright.core.reports.sizing import sizing_report
from waterwright.core.search import Search
from waterwright.core.simulation import simulate
from waterwright.core.sizing import Limits, Size, SizingProblem, size_pipes


def chart_texts(html):
    charts = [ElementTree.fromstring(base64.b64decode(data)) for data in re.findall(r'base64,([^"]+)', html)]
    return {text.strip() for chart in charts for text in chart.itertext()}


def test_names_stay_text_in_a_designs_report():
    network = parse_inp(LINE.replace("A ", "<script> ").replace("B ", "$x$ "), "<script>.inp")
    result = size_pipes(SizingProblem(network, (Size(150, 10, material="<script>"),), Limits(20)))
    html = sizing_report(result, {"NETWORK": "<script>"})
    assert "<script" not in html and "http" not in html
    assert {"<script>", "$x$"} <= chart_texts(html)
    assert "9,000.00" in html


def test_names_stay_text_in_a_simulations_report():
    text = re.sub(r"\bU\b", "<script>", re.sub(r"\bT\b", "$x$", EVERYTHING))
    html = simulation_report(simulate(parse_inp(text)), {})
    assert "<script" not in html
    assert {"<script>", "$x$"} <= chart_texts(html)


def test_the_resilience_index_is_wntrs(tmp_path):
    wntr = pytest.importorskip("wntr")
    result = size_pipes(SizingProblem(small_network(1, 2, 6, sources=2), SIZES, Limits(25)), Search("gradient"))
    write_inp(result.network, tmp_path / "design.inp")
    model = wntr.network.WaterNetworkModel(str(tmp_path / "design.inp"))
    run = wntr.sim.WNTRSimulator(model).run_sim()
    nodes = [run.node[name] for name in ("head", "pressure", "demand")]
    expected = wntr.metrics.todini_index(*nodes, run.link["flowrate"], model, 25).iloc[0]
    assert result.resilience == pytest.approx(expected, abs=1e-3)
    assert f"index is {result.resilience:.3f}" in sizing_report(result, {})
