"""Failures whose message is written for the user."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


class WaterwrightError(Exception):
    """Says what is wrong, where, and what to do about it."""


class InputError(WaterwrightError):
    """A file, layer, table or parameter can't be used."""


class InfeasibleError(WaterwrightError):
    """No candidate met the limits. `findings` show where, in `network`: the model of the nearest candidate."""

    def __init__(self, message: str, network: Any = None, findings: Sequence[Any] = ()) -> None:
        super().__init__(message)
        self.network, self.findings = network, list(findings)


class EpanetError(WaterwrightError):
    """EPANET refused the model or could not solve it. `code` is its error number."""

    def __init__(self, message: str, code: int = 0) -> None:
        super().__init__(message)
        self.code = code


class MissingPackageError(WaterwrightError):
    """A Python package that this work needs is not installed."""
