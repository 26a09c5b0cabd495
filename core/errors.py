"""Failures whose message is written for the user."""


class WaterwrightError(Exception):
    """Says what is wrong, where, and what to do about it."""


class InputError(WaterwrightError):
    """A file, layer, table or parameter can't be used."""


class InfeasibleError(WaterwrightError):
    """No candidate met the limits."""


class EpanetError(WaterwrightError):
    """EPANET refused the model or could not solve it. `code` is its error number."""

    def __init__(self, message: str, code: int = 0) -> None:
        super().__init__(message)
        self.code = code


class MissingPackageError(WaterwrightError):
    """A Python package that this work needs is not installed."""
