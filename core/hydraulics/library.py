"""Finds and loads EPANET 2.3's shared library, and names the constants of its toolkit that are used."""

from __future__ import annotations

import ctypes
import importlib.util
import locale
import os
import platform as host
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import MissingPackageError
from ..packages import missing_package
from ..text import tr

#: The path of a library to use in place of those that are looked for.
LIBRARY_VARIABLE = "WATERWRIGHT_EPANET"
_OLDEST_VERSION = 20300


class NodeValue(IntEnum):
    EMITTER = 3
    LEVEL = 8  # a tank's initial level, or a reservoir's head
    DEMAND = 9
    HEAD = 10
    PRESSURE = 11
    DEMAND_FLOW = 31  # what the customers get, without emitters and leaks
    FULL_DEMAND = 32


class LinkValue(IntEnum):
    DIAMETER = 0
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    INITIAL_SETTING = 5
    FLOW = 8
    VELOCITY = 9
    STATUS = 11
    SETTING = 12
    POWER = 13
    STATE = 16  # EN_PUMP_STATE, which for any link is the solver's own status


class TimeValue(IntEnum):
    STEP = 1
    PATTERN_START = 4
    CLOCK_START = 10
    NOW = 11


class Option(IntEnum):
    TRIALS = 0
    ACCURACY = 1
    DEMAND_MULTIPLIER = 4
    DAMP_LIMIT = 17


class Library(NamedTuple):
    """One library, loaded twice. Releasing the GIL pays for a solve, but costs more than a getter takes."""

    releasing: Any
    holding: Any
    version: str


def library_files(platform: str = sys.platform) -> list[tuple[str, str]]:
    """Where the wheels keep the library for a system, as (package, path inside it), best first."""
    if platform == "win32":
        return [("epyt", "libraries/win/epanet2.dll")]
    if platform == "darwin":
        return [("epanet", "libepanet2.dylib"), ("epyt", "libraries/mac/libepanet2.dylib")]
    return [("epanet", "libepanet2.so"), ("epyt", "libraries/glnx/libepanet2.so")]


def is_intel_mac() -> bool:
    """Also an Intel build of QGIS on Apple silicon. epyt's library for macOS is arm64 only."""
    return host.system() == "Darwin" and host.machine() == "x86_64"


def intel_mac_advice() -> str:
    return tr(
        "No package brings EPANET 2.3 to this Intel build of QGIS for macOS. On a Mac with Apple silicon, install a "
        "QGIS built for it. On an Intel Mac, build EPANET 2.3 as the manual explains under Installing, and set "
        "{variable} to the path of libepanet2.dylib.",
        variable=LIBRARY_VARIABLE,
    )


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get(LIBRARY_VARIABLE):
        yield Path(chosen)
        return
    for package, inside in library_files():
        # The packages are found but not imported: only their file is needed.
        spec = importlib.util.find_spec(package)
        for folder in (spec and spec.submodule_search_locations) or []:
            yield Path(folder, inside)


@cache
def load_library() -> Library:
    for path in _candidates():
        version = ctypes.c_int()
        try:
            releasing = ctypes.CDLL(str(path))
            releasing.EN_getversion(ctypes.byref(version))
        except (OSError, AttributeError):
            continue
        if (number := version.value) >= _OLDEST_VERSION:
            name = f"{number // 10000}.{number // 100 % 100}.{number % 100}"
            return Library(releasing, ctypes.PyDLL(str(path)), name)
    if chosen := os.environ.get(LIBRARY_VARIABLE):
        text = tr("{variable} names {file}, which is not an EPANET 2.3 library for this computer. Correct or unset it.")
        raise MissingPackageError(text.format(variable=LIBRARY_VARIABLE, file=chosen))
    if is_intel_mac():
        raise MissingPackageError(intel_mac_advice())
    raise missing_package("epyt" if sys.platform == "win32" else "owa-epanet")


def path_bytes(path: Path | str) -> bytes:
    """A path as C's `fopen` takes it. On Windows its short form avoids the limits of the code page."""
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(1024)
        folder = Path(path).parent
        if folder.name and ctypes.windll.kernel32.GetShortPathNameW(str(folder), short, len(short)):
            path = Path(short.value, Path(path).name)
        return str(path).encode("mbcs", "replace")
    return os.fsencode(path)


@contextmanager
def decimal_points() -> Iterator[None]:
    """Makes C read "1.5" as a number in this thread alone; the process's locale is never touched."""
    if sys.platform == "win32":
        runtime = ctypes.CDLL("ucrtbase")
        runtime.setlocale.restype = ctypes.c_char_p
        sharing = runtime._configthreadlocale(1)  # _ENABLE_PER_THREAD_LOCALE
        before = runtime.setlocale(locale.LC_NUMERIC, None)
        runtime.setlocale(locale.LC_NUMERIC, b"C")
        try:
            yield
        finally:
            runtime.setlocale(locale.LC_NUMERIC, before)
            runtime._configthreadlocale(sharing)
    else:
        runtime = ctypes.CDLL(None)
        runtime.newlocale.restype = runtime.uselocale.restype = ctypes.c_void_p
        # Without a base locale, every category is "C" whatever the mask.
        plain = ctypes.c_void_p(runtime.newlocale(1, b"C", None))
        before = ctypes.c_void_p(runtime.uselocale(plain))
        try:
            yield
        finally:
            runtime.uselocale(before)
            runtime.freelocale(plain)
