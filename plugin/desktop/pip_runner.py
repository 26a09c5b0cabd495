"""Runs pip with QGIS's own Python, and says why it failed."""

from __future__ import annotations

import os
import re
import sys
import sysconfig
from pathlib import Path

from qgis.PyQt.QtCore import QProcess

from ...core.errors import MissingPackageError
from ...core.search import Progress
from ...core.text import clipped, tr

_PYTHON = f"python{sys.version_info.major}.{sys.version_info.minor}"
#: pip's own words and Python's error numbers, which are the same in every language.
_NO_CONNECTION = re.compile(r"connection broken by|ConnectionPool\(|Could not fetch URL|(Connection|Proxy|SSL)Error")
_NO_PERMISSION = re.compile(r"\[Errno (1|13|30)\]|\[WinError (5|1260)\]")


class NoWheelError(MissingPackageError):
    """pip works, but this package has no build for this computer. Another package might."""


def interpreter(platform: str = sys.platform) -> str:
    """The Python that QGIS runs. Inside QGIS, `sys.executable` can be another one, or QGIS itself."""
    prefix, beside_qgis = Path(sys.base_prefix), Path(sys.executable).parent
    places = [prefix / "python.exe", prefix / "bin" / _PYTHON, beside_qgis / "bin" / _PYTHON, beside_qgis / _PYTHON]
    if platform == "darwin":
        # From QGIS 3.44.5 the bundle's python3.x starts only with PYTHONHOME, which the `python` beside it sets.
        folders = (beside_qgis, prefix.parent / "MacOS")
        places[:0] = [folder / "python" for folder in folders if folder.name == "MacOS" and (folder / _PYTHON).exists()]
    return str(next((place for place in places if place.is_file() and os.access(place, os.X_OK)), _PYTHON))


def pip_install(pin: str, target: Path, wheels: str, progress: Progress) -> None:
    """The package alone, from a wheel. `wheels` is a folder to take it from, without a network."""
    options = ["--no-deps", "--only-binary", ":all:", "--disable-pip-version-check", "--no-input", "--no-compile"]
    source = ["--no-index", "--find-links", wheels] if wheels else []
    process, python = QProcess(), interpreter()
    process.setProcessChannelMode(QProcess.ProcessChannelMode.MergedChannels)
    process.setStandardInputFile(QProcess.nullDevice())
    process.start(python, ["-m", "pip", "install", *options, "--target", str(target), *source, pin])
    if not process.waitForStarted(-1):
        text = tr("QGIS's Python ({python}) would not start: {cause}. Repair QGIS's installation.")
        raise MissingPackageError(text.format(python=python, cause=process.errorString()))
    try:
        while process.state() != QProcess.ProcessState.NotRunning:
            progress.check()
            process.waitForFinished(100)
    finally:
        process.kill()
        process.waitForFinished()
    if process.exitCode() or process.exitStatus() != QProcess.ExitStatus.NormalExit:
        raise _failure(bytes(process.readAll()).decode("utf-8", "replace"), wheels)


def _failure(log: str, wheels: str) -> MissingPackageError:
    said = clipped((log.strip().splitlines() or ["pip"])[-1], 300).rstrip(".")
    if "No module named pip" in log:
        text = tr("QGIS's Python has no pip. Install python3-pip as you installed QGIS (with apt or OSGeo4W).")
    elif _NO_PERMISSION.search(said):
        text = tr("pip was denied access: {cause}. Get permission for that place, or ask who manages this computer.")
    # Without a connection pip also ends by saying that it found no version, so this comes first.
    elif not wheels and _NO_CONNECTION.search(log):
        text = tr(
            "pip could not reach the package index. Check the connection and any proxy, or give a folder of wheels as "
            "the manual explains."
        )
    elif "No matching distribution" in log:
        text = (
            tr("{folder} has no wheel of it for {python} on {system}. Download that one as the manual explains.")
            if wheels
            else tr("It has no wheel for {python} on {system}. Use a QGIS with another version of Python.")
        )
        return NoWheelError(text.format(folder=wheels, python=_PYTHON, system=sysconfig.get_platform()))
    else:
        text = tr("pip said: {cause}.")
    return MissingPackageError(text.format(cause=said))
