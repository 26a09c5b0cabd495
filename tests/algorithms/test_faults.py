"""What must hold when things go wrong around a run, or many runs share a process."""

import gc
import os
import resource
import signal
import subprocess
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from gis import CATALOG, LEAST_COST, SERIES, algorithm, new_context, plain, refusal, run, series, series_layers, values
from qgis.core import QgsProcessingFeedback, QgsProperty

from support import ROOT, TOWN
from waterwright.core.network.inp_reader import read_inp
from waterwright.core.search import Search
from waterwright.core.simulation import simulate
from waterwright.core.sizing import Limits, SizingProblem, read_catalog, size_pipes
from waterwright.core.tables.table import read_table


def test_a_process_killed_mid_run_leaves_the_earlier_file_whole(tmp_path):
    (tmp_path / "model.inp").write_text("earlier")
    layers = [f"{name.upper()}={TOWN / name}.geojson" for name in ("junctions", "reservoirs", "pipes")]
    command = [ROOT / "scripts" / "run", "sizepipes", *layers, f"CATALOG={TOWN / 'catalog.csv'}", "MIN_PRESSURE=10"]
    with subprocess.Popen(
        [*command, "OUTPUT_INP=model.inp"],
        cwd=tmp_path,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        assert any("Best cost" in line for line in process.stderr)
        os.killpg(process.pid, signal.SIGKILL)
    assert (tmp_path / "model.inp").read_text() == "earlier"


@pytest.mark.parametrize("output, file", [("OUTPUT_REPORT", "report.html"), ("OUTPUT_LINKS", "links.gpkg")])
def test_a_disk_that_fills_leaves_the_earlier_file_whole(tmp_path, output, file):
    parameters, target = series(tmp_path), tmp_path / "out" / file
    run("sizepipes", **parameters, **{output: target})
    earlier, limits = target.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, limits[1]))
    try:
        message = refusal("sizepipes", **parameters, **{output: target})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert file in message
    assert target.read_bytes() == earlier and list(target.parent.iterdir()) == [target]


def test_two_analyses_at_once_give_the_answers_that_they_give_alone(tmp_path):
    (tmp_path / "loop.inp").write_text(SERIES + "[PIPES]\nP3 R B 2500 200 130")
    (tmp_path / "catalog.csv").write_text(CATALOG)
    loop, town = read_inp(tmp_path / "loop.inp"), read_inp(TOWN / "pumped.inp")
    problem = SizingProblem(loop, read_catalog(read_table(tmp_path / "catalog.csv"), loop.units), Limits(30))

    def design():
        result = size_pipes(problem, Search())
        return result.network, result.outcome.reason, [cost for _, cost in result.history]

    def days():
        return [simulate(town).course.tolist() for _ in range(20)]

    with ThreadPoolExecutor(2) as pool:
        together = [pool.submit(design), pool.submit(days)]
    assert [future.result() for future in together] == [design(), days()]


def test_many_runs_leak_neither_memory_nor_files_nor_threads(tmp_path, monkeypatch):
    parameters, scratch = series(tmp_path), tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))

    def after(count):
        for _ in range(count):
            assert run("sizepipes", **parameters, OUTPUT_INP=tmp_path / "out.inp")["TOTAL_COST"] == LEAST_COST
        gc.collect()
        megabytes = int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6
        return megabytes, len(os.listdir("/proc/self/fd")), threading.active_count()

    before, later = after(20), after(200)
    assert later[0] - before[0] < 20
    assert later[1] <= before[1] and later[2] <= before[2] and not list(scratch.iterdir())


def test_awkward_names_stay_text_or_are_refused_by_name(tmp_path):
    parameters = series(tmp_path)
    parameters["NETWORK"].write_text(SERIES.replace("P1", "<script>").replace("P2", "=1+1").replace("B ", "a'b "))
    outputs = {"OUTPUT_REPORT": tmp_path / "report.html", "OUTPUT_INP": tmp_path / "out.inp", "OUTPUT_LINKS": "memory:"}
    results = run("sizepipes", **parameters, **outputs)
    assert values(results["OUTPUT_LINKS"], "end_node") == {"<script>": "A", "=1+1": "a'b"}
    assert [pipe.name for pipe in read_inp(tmp_path / "out.inp").pipes] == ["<script>", "=1+1"]
    assert "<script>" not in (tmp_path / "report.html").read_text("utf-8")
    layers = series_layers()
    layers["PIPES"].dataProvider().changeAttributeValues({1: {0: "a;b"}})
    assert "pipe 'a;b'" in refusal("simulate", **layers)


def test_a_bad_row_of_a_batch_does_not_stop_the_rest(tmp_path):
    """As the batch dialog does it: one algorithm and one feedback for all rows, and a context for each."""
    good, sizing, feedback = series(tmp_path), algorithm("sizepipes"), QgsProcessingFeedback()
    rows = [good, {**good, "NETWORK": tmp_path / "absent.inp"}, {**good, "MIN_PRESSURE": 500}, good]
    outcomes = [
        sizing.run(plain({**row, "OUTPUT_INP": tmp_path / f"row{place}.inp"}), new_context(), feedback)
        for place, row in enumerate(rows)
    ]
    assert [results["TOTAL_COST"] if ok else None for results, ok in outcomes] == [LEAST_COST, None, None, LEAST_COST]
    assert sorted(file.name for file in tmp_path.glob("row*")) == ["row0.inp", "row3.inp"]
    assert "absent.inp" in feedback.textLog() and "Traceback" not in feedback.textLog()


def test_an_output_named_by_an_expression_is_guarded_like_any_other(tmp_path):
    def expression(file):
        return QgsProperty.fromExpression(f"'{tmp_path}/' || '{file}'")

    parameters = series(tmp_path)
    assert "would overwrite the input" in refusal("sizepipes", **parameters, OUTPUT_LINKS=expression("catalog.csv"))
    assert parameters["CATALOG"].read_text() == CATALOG
    run("sizepipes", **parameters, OUTPUT_LINKS=expression("links.gpkg"))
    assert values(tmp_path / "links.gpkg", "diameter") == {"P1": 150, "P2": 100}
