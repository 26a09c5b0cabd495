import json
import os
import shutil
import signal
import subprocess

import pytest
from gis import LEAST_COST, contents, series

from support import ROOT

SIZE = [ROOT / "scripts" / "run", "sizepipes", "NETWORK=series.inp", "CATALOG=catalog.csv"]


def run_script(command, folder, **environment):
    return subprocess.run(command, cwd=folder, env={**os.environ, **environment}, capture_output=True, text=True)


def test_output_is_only_json_and_paths_are_the_callers_under_a_decimal_comma(tmp_path):
    series(tmp_path)
    subprocess.run(["localedef", "-i", "pt_BR", "-f", "UTF-8", tmp_path / "pt_BR.UTF-8"], check=True)
    locale = {"LOCPATH": str(tmp_path), "LC_ALL": "pt_BR.UTF-8"}
    assert run_script(["locale", "decimal_point"], tmp_path, **locale).stdout == ",\n"
    outputs = ["OUTPUT_INP=new folder/sized.inp", "OUTPUT_LINKS=links.gpkg", "OUTPUT_REPORT=report.html"]
    done = run_script([*SIZE, "MIN_PRESSURE=20.5", *outputs], tmp_path, **locale)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["results"]["TOTAL_COST"] == LEAST_COST
    assert all((tmp_path / output.split("=")[1]).is_file() for output in outputs)


def test_a_read_only_working_directory_is_no_obstacle(tmp_path):
    series(tmp_path)
    # Root ignores permissions, unless it gives up the right to.
    bound = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    before = contents(tmp_path)
    tmp_path.chmod(0o555)
    try:
        if (bound and not shutil.which("setpriv")) or not run_script([*bound, "touch", "probe"], tmp_path).returncode:
            pytest.skip("this user can write to any folder")
        done = run_script([*bound, *SIZE, "MIN_PRESSURE=20"], tmp_path)
    finally:
        tmp_path.chmod(0o755)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["results"]["TOTAL_COST"] == LEAST_COST
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("argument", "cause"), [("MIN_PRESSURE=49", "'B'"), ("20", "KEY=VALUE")])
def test_a_failure_has_a_status_and_gives_its_cause_once(tmp_path, argument, cause):
    series(tmp_path)
    done = run_script([*SIZE, argument], tmp_path)
    assert done.returncode != 0
    assert done.stderr.count(cause) == 1
    assert "Traceback" not in done.stderr
    assert not done.stdout or json.loads(done.stdout)


def test_an_interrupt_cancels_and_still_writes_the_best_design(tmp_path):
    series(tmp_path)
    command = [
        *SIZE,
        "MIN_PRESSURE=20",
        "METHOD=random",
        "ITERATIONS=10000000",
        "TIME_LIMIT=15",
        "OUTPUT_INP=sized.inp",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, text=True, start_new_session=True, **pipes) as process:
        assert any("Best cost" in line for line in process.stderr)
        os.killpg(process.pid, signal.SIGINT)  # as Ctrl+C does
        output, _ = process.communicate()
    assert json.loads(output)["results"]["STOP_REASON"] == "cancelled"
    assert "cancelled" in (tmp_path / "sized.inp").read_text()
