"""Design standards, as data files: `read_standard(find_standards()["NBR 12218"], network.units)`."""

from .standard import Standard, find_standards, read_standard

__all__ = ["Standard", "find_standards", "read_standard"]
