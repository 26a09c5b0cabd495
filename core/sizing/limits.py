"""`Limits` belongs to the audit, and is public under this name too."""

from ..audit.limits import Limits

__all__ = ["Limits"]
