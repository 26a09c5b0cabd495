"""Where the tests find their data."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
TOWN = ROOT / "examples" / "town"
#: Public benchmark networks, which are other people's and are kept beside the project.
SHARED = ROOT.parent / "shared"
BENCHMARKS, NETWORKS = SHARED / "benchmarks", SHARED / "networks"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the public networks are not in ../shared")
