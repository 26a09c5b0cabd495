"""Late imports of the packages that QGIS does not bring, so that the plugin loads without them."""

from __future__ import annotations

import importlib
import importlib.util
import re
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from .errors import MissingPackageError
from .text import clipped, tr

#: The first whose callbacks can interrupt a search.
_OLDEST_HIGHS = (1, 11)


def missing_package(name: str) -> MissingPackageError:
    return MissingPackageError(
        tr(
            "The Python package '{name}' is missing. Run 'Install missing packages' in the Processing Toolbox or, for "
            "wntr and outside QGIS, install it with pip.",
            name=name,
        )
    )


def require(name: str) -> Any:
    """Import a module, or say how to get it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise missing_package(name.partition(".")[0]) from error


@cache
def require_highs() -> Any:
    """highspy, once it has shown that it can do what is asked of it."""
    if (spec := importlib.util.find_spec("highspy")) is None or spec.origin is None:
        raise missing_package("highspy")
    # An old one is never imported: its compiled part can't be unloaded to make way for another.
    for package in metadata.distributions(name="highspy", path=[str(Path(spec.origin).parents[1])]):
        if tuple(map(int, re.findall(r"\d+", package.version)[:2])) < _OLDEST_HIGHS:
            raise _unusable_highs(tr("version {version} is too old", version=package.version))
    numpy = require("numpy")
    try:
        highspy = importlib.import_module("highspy")
        highs, none, one = highspy.Highs(), numpy.zeros(0, dtype=numpy.int32), numpy.ones(1)
        highs.setOptionValue("output_flag", False)
        highs.addCols(1, one, one, one, 0, none, none, numpy.zeros(0))
        highs.cbMipInterrupt.clear()
    except Exception as error:  # A build for another numpy or Python can fail in any way.
        raise _unusable_highs(clipped(str(error), 200).rstrip(".")) from error
    return highspy


def _unusable_highs(cause: str) -> MissingPackageError:
    return MissingPackageError(
        tr(
            "The Python package 'highspy' does not work here: {cause}. Run 'Install missing packages' in the "
            "Processing Toolbox or, outside QGIS, upgrade it with pip.",
            cause=cause,
        )
    )
