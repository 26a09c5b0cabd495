"""The packages that QGIS lacks, installed into a folder of the plugin's own in the user's profile.

This module needs nothing but QGIS and the standard library, so that it works whatever is missing.
"""

from __future__ import annotations

import importlib
import importlib.util
import os
import shutil
import sys
import sysconfig
import tempfile
import typing
from pathlib import Path

from qgis.core import QgsApplication

from ...core.errors import InputError, MissingPackageError
from ...core.files import drafted
from ...core.hydraulics.library import LIBRARY_VARIABLE, intel_mac_advice, is_intel_mac, load_library
from ...core.packages import require_highs
from ...core.search import Progress
from ...core.text import tr
from .pip_runner import NoWheelError, pip_install

HIGHS, OWA_EPANET, EPYT = "highspy==1.16.1", "owa-epanet==2.3.5", "epyt==2.3.5.3"
XLSX_WRITER = "xlsxwriter==3.3.6"
#: highspy imports it before Python 3.11.
TYPING = "typing_extensions==4.15.0"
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
    """Puts what was installed first on the path: it is there only because the host's own is missing or useless."""
    for folder in map(_folder_of, (HIGHS, TYPING, OWA_EPANET, EPYT, XLSX_WRITER)):
        if folder.is_dir() and str(folder) not in sys.path:
            sys.path.insert(0, str(folder))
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
    """For each thing that is missing or does not work, the packages that would bring it, best first."""
    found: list[tuple[str, ...]] = []
    try:
        require_highs()
    except MissingPackageError:
        found += [(TYPING,), (HIGHS,)] if _lacks_typing() else [(HIGHS,)]
    try:
        load_library()
    except MissingPackageError:
        # owa-epanet has no wheels for Windows, nor for every Python; epyt's one wheel serves all but Intel Macs.
        found.append((EPYT,) if platform == "win32" else (OWA_EPANET,) if is_intel_mac() else (OWA_EPANET, EPYT))
    if importlib.util.find_spec("xlsxwriter") is None:
        found.append((XLSX_WRITER,))
    return found


def _lacks_typing() -> bool:
    try:
        return not hasattr(typing, "Self") and not hasattr(importlib.import_module("typing_extensions"), "Self")
    except ImportError:
        return True


def install(progress: Progress, wheels: str = "") -> list[str]:
    """Installs what is missing, and returns it. `wheels` is a folder to take the files from, without a network."""
    if os.environ.get(LIBRARY_VARIABLE):
        load_library()  # No package would be used in its place, so a wrong one is the thing to report.
    # One package can mend another, so each is looked at again when its turn comes.
    installed = [_install_any(choices, wheels, progress) for choices in missing() if choices in missing()]
    if missing():
        text = tr("Installed {packages}. Restart QGIS, which has another copy loaded.", packages=", ".join(installed))
        raise MissingPackageError(text)
    return installed


def _install_any(choices: tuple[str, ...], wheels: str, progress: Progress) -> str:
    for pin in choices:
        progress.say(tr("Installing {package}", package=pin))
        try:
            _install_one(pin, wheels, progress)
        except NoWheelError as error:
            cause = intel_mac_advice() if pin == OWA_EPANET and is_intel_mac() else str(error)
            continue
        except (MissingPackageError, InputError) as error:
            cause = str(error)
            break
        activate()
        if choices not in missing() or _needs_restart(pin):
            return pin
        # A wheel can install and yet hold a library that this system can't load.
        shutil.rmtree(_folder_of(pin), ignore_errors=True)
        cause = tr("{package} does not work on this computer.", package=pin)
    raise MissingPackageError(tr("{package} could not be installed: {cause}", package=pin, cause=cause))


def _needs_restart(pin: str) -> bool:
    """Python keeps a module that it has imported, even a part of a package that then failed."""
    names = ["highspy", "highspy._core"] if pin == HIGHS else []
    if pin in (HIGHS, TYPING) and _lacks_typing():
        names.append("typing_extensions")
    files = [getattr(sys.modules.get(name), "__file__", None) for name in names]
    return any(file and packages_folder() not in Path(file).parents for file in files)


def _install_one(pin: str, wheels: str, progress: Progress) -> None:
    with drafted(_folder_of(pin)) as draft, tempfile.TemporaryDirectory(prefix="waterwright-") as folder:
        pip_install(pin, Path(folder), wheels, progress)
        # Copied, not moved: on Windows, pip's files keep the permissions of its private temporary folder.
        draft.mkdir()
        for file in sorted(Path(folder).rglob("*")):
            copy = draft / file.relative_to(folder)
            if file.is_dir():
                copy.mkdir()
            else:
                shutil.copyfile(file, copy)
        shutil.rmtree(_folder_of(pin), ignore_errors=True)
        draft.rename(_folder_of(pin))
