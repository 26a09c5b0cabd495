"""The ZIP, installed as a user would, in a profile that has none of the packages."""

import json
import os
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from gis import LEAST_COST, plain, series

from support import ROOT
from waterwright.core import VERSION
from waterwright.plugin.desktop import dependencies


@pytest.fixture(scope="module")
def archive():
    return Path(subprocess.check_output([sys.executable, ROOT / "scripts" / "package"], text=True).strip())


def test_the_zip_has_the_plugin_and_nothing_else(archive):
    names = zipfile.ZipFile(archive).namelist()
    assert archive.name == f"waterwright-{VERSION}.zip"
    assert f'version = "{VERSION}"' in (ROOT / "pyproject.toml").read_text("utf-8")
    assert {
        f"waterwright/{name}" for name in ("metadata.txt", "LICENSE", "i18n/pt_BR.mo", "core/sizing/solve.py")
    } <= set(names)
    assert "waterwright/core/pricelists/data/pvc.csv" in names
    assert "waterwright/core/standards/data/NBR 12218.ini" in names
    assert [name for name in names if "tests/" in name or name.endswith((".pyc", ".so", ".dll"))] == []


def test_the_zip_is_as_the_plugin_site_wants_it(archive):
    with zipfile.ZipFile(archive) as opened:
        assert "supportsQt6" not in opened.read("waterwright/metadata.txt").decode()
        for entry in opened.infolist():
            assert "/." not in entry.filename
            assert not entry.external_attr >> 16 & 0o111, f"{entry.filename} is executable"


def test_the_plugin_installs_the_versions_that_the_tests_run_on():
    assert {dependencies.HIGHS, dependencies.OWA_EPANET, dependencies.EPYT, dependencies.XLSX_WRITER} <= set(
        (ROOT / "scripts" / "requirements.txt").read_text().split()
    )


def repack(name, folder, without=()):
    """A wheel of an installed package, so that the test needs no network."""
    package = metadata.distribution(name)
    tag = next(line[5:] for line in package.read_text("WHEEL").splitlines() if line.startswith("Tag: "))
    with zipfile.ZipFile(folder / f"{name.replace('-', '_')}-{package.version}-{tag}.whl", "w") as wheel:
        for file in package.files:
            if ".." not in file.parts and file.suffix not in (".pyc", *without):
                wheel.write(file.locate(), file)


def test_without_its_packages_the_plugin_loads_and_installs_them_whole_or_not_at_all(archive, tmp_path):
    profile, wheels, tools = tmp_path / "profiles" / "default", tmp_path / "wheels", tmp_path / "tools"
    zipfile.ZipFile(archive).extractall(profile / "python" / "plugins")
    for folder in (profile / "QGIS", wheels, tools):
        folder.mkdir()
    (profile / "QGIS" / "QGIS3.ini").write_text("[PythonPlugins]\nwaterwright=true\n")
    (tools / "pip").symlink_to(metadata.distribution("pip").locate_file("pip"))
    environment = {**os.environ, "PYTHONPATH": str(tools), "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path)}

    def process(algorithm, **parameters):
        command = [os.environ["QGIS_PROCESS"], "--json", "run", f"waterwright:{algorithm}", "--"]
        command += [f"{name}={value}" for name, value in plain(parameters).items()]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        return done.stderr if done.returncode else json.loads(done.stdout)["results"]

    assert "Install missing packages" in process("sizepipes", **series(tmp_path))
    assert "highspy==1.16.1 could not be installed" in process("installpackages", WHEELS=wheels)
    assert list((profile / "waterwright").glob("*/*")) == []
    repack("highspy", wheels)
    repack("owa-epanet", wheels, without=[".so"])
    assert "could not be installed" in process("installpackages", WHEELS=wheels)
    assert [folder.name for folder in (profile / "waterwright").glob("*/*")] == ["highspy-1.16.1"]
    pin = dependencies.OWA_EPANET if sys.version_info < (3, 14) else dependencies.EPYT
    repack(pin.partition("==")[0], wheels)
    repack("xlsxwriter", wheels)
    assert process("installpackages", WHEELS=wheels)["INSTALLED"] == f"{pin}, {dependencies.XLSX_WRITER}"
    (tools / "highspy").mkdir()  # The host gains a broken one, and ours still wins.
    (tools / "highspy" / "__init__.py").write_text("raise ImportError('built for another numpy')")
    assert process("sizepipes", **series(tmp_path))["TOTAL_COST"] == LEAST_COST
    assert not list((profile / "waterwright").rglob("numpy"))
