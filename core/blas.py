"""Dense algebra that stays fast inside QGIS, and on a busy machine."""

from __future__ import annotations

import ctypes
import importlib
import itertools
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg.blas import dgemm

_LOCK = threading.Lock()
#: For each run in progress, the numbers of threads that the first of them found.
_runs: list[list[int]] = []


def product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """`first @ second`, for large matrices.

    QGIS on Linux loads GSL, whose plain C routines then stand in for those that numpy calls, and are up to a hundred
    times slower. scipy calls the Fortran routine, which GSL lacks.
    """
    if not (first.size and second.size) or second.ndim == 1:
        return first @ second
    # Fortran reads a matrix as its transpose, so in this order neither is copied.
    (a, turn_a), (b, turn_b) = ((m, 1) if m.flags.f_contiguous else (m.T, 0) for m in (second, first))
    return dgemm(1.0, a, b, trans_a=turn_a, trans_b=turn_b).T


@cache
def _controls() -> list[tuple[Any, Any]]:
    """The getter and the setter of each OpenBLAS. The wheels of numpy and scipy each bring one, under other names."""
    found = []
    for module, prefix, suffix in itertools.product(
        ("numpy.linalg._umath_linalg", "scipy.linalg._flapack"), ("", "scipy_"), ("", "64_")
    ):
        with suppress(ImportError, OSError, AttributeError):
            library = ctypes.CDLL(importlib.import_module(module).__file__)
            name = f"{prefix}openblas_{{}}_num_threads{suffix}"
            found.append((getattr(library, name.format("get")), getattr(library, name.format("set"))))
    return found


@contextmanager
def one_thread() -> Iterator[None]:
    """OpenBLAS's idle threads spin, which takes the cores from the search.

    threadpoolctl does this, but does not come with QGIS. Where OpenBLAS is not found, nothing changes.
    """
    with _LOCK:
        _runs.append(_runs[0] if _runs else [get() for get, _ in _controls()])
        for _, put in _controls():
            put(1)
    try:
        yield
    finally:
        with _LOCK:
            counts = _runs.pop()
            for (_, put), count in zip(_controls(), () if _runs else counts):
                put(count)
