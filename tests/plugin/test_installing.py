"""Installing packages on the computers that users have: real pip, with their Pythons and indexes imitated."""

import os
import platform
import socketserver
import sys
import threading
import zipfile

import pytest

from waterwright.core import packages
from waterwright.core.errors import MissingPackageError
from waterwright.core.hydraulics import library
from waterwright.core.search import Progress
from waterwright.plugin.desktop import dependencies, pip_runner

PYTHON = f"python{sys.version_info.major}.{sys.version_info.minor}"
REAL_PYTHON = sys.executable


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return str(path)


def wheel(folder, pin, files):
    name, version = pin.split("==")
    stem = f"{name.replace('-', '_')}-{version}"
    about = {
        "METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n",
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "RECORD": "",
    }
    with zipfile.ZipFile(folder / f"{stem}-py3-none-any.whl", "w") as archive:
        for file, text in {**files, **{f"{stem}.dist-info/{file}": text for file, text in about.items()}}.items():
            archive.writestr(file, text)


def pip_failure(folder, wheels=""):
    with pytest.raises(MissingPackageError) as caught:
        pip_runner.pip_install("sample==1", folder / "target", str(wheels), Progress())
    return str(caught.value)


@pytest.fixture(autouse=True)
def computer(tmp_path, monkeypatch):
    """A private profile, a pip that knows no index, and imports that are forgotten afterwards."""
    for name in [name for name in os.environ if name.startswith("PIP_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setattr(dependencies, "packages_folder", lambda: tmp_path / "profile")
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    packages.require_highs.cache_clear()
    library.load_library.cache_clear()


@pytest.fixture
def hosts_highspy(tmp_path, monkeypatch):
    """Gives the host a highspy of some version and text, in place of the real one."""
    real = packages.require_highs()
    ours = {name: module for name, module in sys.modules.items() if name.partition(".")[0] == "highspy"}
    # Compiled code can't be loaded twice, so the wheel's copy is a front for the real one.
    monkeypatch.setitem(sys.modules, "real_highspy", real)
    wheel(tmp_path, dependencies.HIGHS, {"highspy/__init__.py": "from real_highspy import *"})

    def give(version, text):
        wheel(tmp_path, f"highspy=={version}", {"highspy/__init__.py": text})
        with zipfile.ZipFile(tmp_path / f"highspy-{version}-py3-none-any.whl") as archive:
            archive.extractall(tmp_path / "host")
        sys.path.insert(0, str(tmp_path / "host"))
        for name in ours:
            del sys.modules[name]
        packages.require_highs.cache_clear()

    yield give
    sys.modules.update(ours)


@pytest.mark.parametrize(
    ("version", "text", "cause"),
    [
        ("1.7.2", "class Highs: pass", "1.7.2 is too old"),
        ("1.10.0", "from real_highspy import *", "1.10.0 is too old"),
        ("1.15.0", "raise ValueError('numpy.dtype size changed')", "size changed"),
    ],
)
def test_an_old_or_broken_highspy_is_named_and_ours_takes_over(tmp_path, hosts_highspy, version, text, cause):
    hosts_highspy(version, text)
    with pytest.raises(MissingPackageError, match=cause):
        packages.require_highs()
    assert dependencies.install(Progress(), str(tmp_path)) == [dependencies.HIGHS]
    assert packages.require_highs().__file__.startswith(str(tmp_path / "profile"))


def test_a_useless_highspy_that_is_already_loaded_asks_for_a_restart(tmp_path, hosts_highspy):
    hosts_highspy("1.15.0", "class Highs: pass")
    with pytest.raises(MissingPackageError, match="Restart QGIS"):
        dependencies.install(Progress(), str(tmp_path))
    assert [folder.name for folder in (tmp_path / "profile").iterdir()] == ["highspy-1.16.1"]


def test_on_an_old_python_highspy_gets_its_typing_extensions(tmp_path, hosts_highspy, monkeypatch):
    hosts_highspy("1.15.0", "from typing_extensions import Self\nfrom real_highspy import *")
    wheel(tmp_path, dependencies.TYPING, {"typing_extensions.py": "Self = None"})
    monkeypatch.setattr(dependencies, "typing", object())  # As before Python 3.11, it has no Self.
    monkeypatch.setitem(sys.modules, "typing_extensions", None)
    del sys.modules["typing_extensions"]
    library.load_library()  # These may be in a folder that leaves the path.
    packages.require("xlsxwriter")
    sys.path[:] = [folder for folder in sys.path if not os.path.exists(f"{folder}/typing_extensions.py")]
    assert dependencies.install(Progress(), str(tmp_path)) == [dependencies.TYPING]
    assert dependencies.missing() == []


def test_installed_files_are_made_in_the_profile_and_not_moved_from_pips_private_folder(tmp_path, monkeypatch):
    wheel(tmp_path, "sample==1", {"sample/__init__.py": "VALUE = 1"})
    real = pip_runner.pip_install

    def private(pin, target, *others):
        real(pin, target, *others)
        for path in target.rglob("*"):
            path.chmod(0o700)

    monkeypatch.setattr(dependencies, "pip_install", private)
    dependencies._install_one("sample==1", str(tmp_path), Progress())
    installed = tmp_path / "profile" / "sample-1"
    (tmp_path / "usual").mkdir()
    (tmp_path / "usual" / "file").touch()
    assert (installed / "sample" / "__init__.py").read_text() == "VALUE = 1"
    for path in (installed, *installed.rglob("*")):
        assert path.stat().st_mode == (tmp_path / ("usual" if path.is_dir() else "usual/file")).stat().st_mode


def test_in_the_macos_bundle_the_wrapper_is_called(tmp_path, monkeypatch):
    contents = tmp_path / "QGIS.app" / "Contents"
    script(contents / "MacOS" / PYTHON, "exit 1")
    wrapper = script(contents / "MacOS" / "python", "exit 0")
    monkeypatch.setattr(sys, "executable", str(contents / "MacOS" / "QGIS"))
    monkeypatch.setattr(sys, "base_prefix", str(contents / "Frameworks"))
    assert pip_runner.interpreter("darwin") == wrapper
    os.remove(wrapper)
    assert pip_runner.interpreter("darwin") == str(contents / "MacOS" / PYTHON)


def test_an_intel_mac_without_a_wheel_is_told_how_to_get_epanet(tmp_path, monkeypatch):
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    monkeypatch.setattr(library, "library_files", list)
    library.load_library.cache_clear()
    assert dependencies.missing("darwin") == [(dependencies.OWA_EPANET,)]
    for attempt in (library.load_library, lambda: dependencies.install(Progress(), str(tmp_path))):
        with pytest.raises(MissingPackageError, match=r"Intel.*WATERWRIGHT_EPANET") as caught:
            attempt()
        assert "connection" not in str(caught.value)


def test_a_wrong_library_of_the_users_own_is_named_and_nothing_is_installed(tmp_path, monkeypatch):
    monkeypatch.setenv("WATERWRIGHT_EPANET", str(tmp_path / "absent.so"))
    library.load_library.cache_clear()
    with pytest.raises(MissingPackageError, match=r"absent\.so"):
        dependencies.install(Progress(), str(tmp_path))
    assert not (tmp_path / "profile").exists()


@pytest.mark.parametrize("from_folder", [False, True])
def test_a_missing_wheel_is_not_blamed_on_the_connection(tmp_path, from_folder):
    message = pip_failure(tmp_path, tmp_path if from_folder else "")
    assert "no wheel" in message and PYTHON in message and "connection" not in message


def test_an_index_that_hangs_up_is_blamed_on_the_connection(tmp_path, monkeypatch):
    with socketserver.TCPServer(("127.0.0.1", 0), socketserver.BaseRequestHandler) as server:
        threading.Thread(target=server.serve_forever).start()
        monkeypatch.delenv("PIP_NO_INDEX")
        monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{server.server_address[1]}/")
        monkeypatch.setenv("PIP_RETRIES", "1")
        try:
            assert "Check the connection" in pip_failure(tmp_path)
        finally:
            server.shutdown()


@pytest.mark.parametrize(
    ("body", "advice"),
    [
        (f'exec "{REAL_PYTHON}" -I -S "$@"', "has no pip"),
        (
            "echo 'ERROR: Could not install packages due to an OSError: [WinError 5] Acesso negado'; exit 1",
            "permission",
        ),
        ("echo 'OSError: [Errno 28] No space left on device'; exit 1", "No space left"),
        (None, "would not start"),
    ],
)
def test_other_failures_of_pip_are_told_apart(tmp_path, monkeypatch, body, advice):
    python = script(tmp_path / "python", body) if body else str(tmp_path / "absent")
    monkeypatch.setattr(pip_runner, "interpreter", lambda: python)
    message = pip_failure(tmp_path)
    assert advice in message and "connection" not in message
