"""The packages that QGIS lacks, installed into a folder of the plugin's own in the user's profile.

This module needs nothing but QGIS and the standard library, so that it works whatever is missing.
"""

from __future__ import annotations

import importlib
import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsApplication

from ...core.errors import MissingPackageError
from ...core.hydraulics.library import load_library
from ...core.search import Progress
from ...core.text import clipped, tr

HIGHS, OWA_EPANET, EPYT = "highspy==1.16.1", "owa-epanet==2.3.5", "epyt==2.3.5.3"
#: These come with QGIS, and another version of them would break it.
_HOSTS_OWN = ("numpy", "scipy", "matplotlib")


def packages_folder() -> Path:
    """It has a folder for each package, which is there whole or not at all."""
    return Path(
        QgsApplication.qgisSettingsDirPath(),
        "waterwright",
        f"{sys.implementation.cache_tag}-{sysconfig.get_platform()}",
    )


def _folder_of(pin: str) -> Path:
    return packages_folder() / pin.replace("==", "-")


def activate() -> None:
    """Puts what was installed last on the path, so that it never hides a package of the host's."""
    for folder in map(_folder_of, (HIGHS, OWA_EPANET, EPYT)):
        if folder.is_dir() and str(folder) not in sys.path:
            sys.path.append(str(folder))
    importlib.invalidate_caches()


def missing_from_host() -> str:
    """What to do if QGIS came without its usual scientific packages; empty if it has them."""
    if not (names := [name for name in _HOSTS_OWN if importlib.util.find_spec(name) is None]):
        return ""
    text = tr(
        "QGIS's Python lacks {packages}. Install them as you installed QGIS (with apt or OSGeo4W), then restart it."
    )
    return text.format(packages=", ".join(f"python3-{name}" for name in names))


def missing(platform: str = sys.platform) -> list[tuple[str, ...]]:
    """For each thing that is missing, the packages that would bring it, best first."""
    found: list[tuple[str, ...]] = [] if importlib.util.find_spec("highspy") else [(HIGHS,)]
    try:
        load_library()
    except MissingPackageError:
        # owa-epanet has no wheels for Windows, nor for every Python; epyt's one wheel has the library for all.
        found.append((EPYT,) if platform == "win32" else (OWA_EPANET, EPYT))
    return found


def install(progress: Progress, wheels: str = "") -> list[str]:
    """Installs what is missing, and returns it. `wheels` is a folder to take the files from, without a network."""
    installed = []
    for choices in missing():
        for pin in choices:
            progress.say(tr("Installing {package}", package=pin))
            if not (failure := _install_one(pin, wheels, progress) or _withdraw_if_useless(pin, choices)):
                installed.append(pin)
                break
        else:
            text = tr(
                "{package} could not be installed: {cause} Check the connection and that Python has pip (python3-pip), "
                "or give a folder of wheels as the manual explains."
            )
            raise MissingPackageError(text.format(package=choices[0], cause=failure))
    return installed


def _withdraw_if_useless(pin: str, choices: tuple[str, ...]) -> str:
    """A wheel can install and yet hold a library that this system can't load."""
    activate()
    if choices not in missing():
        return ""
    shutil.rmtree(_folder_of(pin), ignore_errors=True)
    return tr("{package} does not work on this computer.", package=pin)


def _install_one(pin: str, wheels: str, progress: Progress) -> str:
    """Why it failed; empty if it did not."""
    source = ["--no-index", "--find-links", wheels] if wheels else []
    try:
        packages_folder().mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="unfinished-", dir=packages_folder()) as folder:
            draft = Path(folder, "package")
            options = [
                "--no-deps",
                "--only-binary",
                ":all:",
                "--disable-pip-version-check",
                "--no-input",
                "--target",
                str(draft),
            ]
            if failure := _run(
                [_interpreter(), "-m", "pip", "install", *options, *source, pin], Path(folder, "log"), progress
            ):
                return failure
            shutil.rmtree(_folder_of(pin), ignore_errors=True)
            draft.rename(_folder_of(pin))
    except OSError as error:
        return f"{error.strerror or error}."
    return ""


def _run(command: list[str], log: Path, progress: Progress) -> str:
    with log.open("wb") as output:
        windowless = getattr(subprocess, "CREATE_NO_WINDOW", 0)
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, creationflags=windowless
        )
        try:
            while process.poll() is None:
                progress.check()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.1)
        finally:
            process.kill()
            process.wait()
    lines = log.read_text("utf-8", "replace").strip().splitlines() or ["pip"]
    return clipped(lines[-1], 300).rstrip(".") + "." if process.returncode else ""


def _interpreter() -> str:
    """The Python that QGIS runs. Inside QGIS, `sys.executable` can be another one, or QGIS itself."""
    version = f"python{sys.version_info.major}.{sys.version_info.minor}"
    prefix, beside_qgis = Path(sys.base_prefix), Path(sys.executable).parent
    places = (prefix / "python.exe", prefix / "bin" / version, beside_qgis / "bin" / version, beside_qgis / version)
    return str(next((place for place in places if os.access(place, os.X_OK)), version))
