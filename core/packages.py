"""Late imports of the packages that QGIS does not bring, so that the plugin loads without them."""

from __future__ import annotations

import importlib
from typing import Any

from .errors import MissingPackageError
from .text import tr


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
