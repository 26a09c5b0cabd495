"""Runs a file in the EPANET 2.0 and 2.2 that WNTR ships, through the functions that both have."""

import ctypes
import os
import re
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from networks import reference

VERSIONS = (2.0, 2.2)
_HEAD = 10
_DAY = 24 * 3600
#: Larger models are not tried after each run: they take seconds.
_MOST_BYTES = 100_000


@cache
def _library(version):
    from wntr.epanet.toolkit import ENepanet  # It takes seconds, and most tests write no model.

    return ENepanet(version=version).ENlib


def old_heads(path, version, until=4 * 3600):
    """{time: heads in the order of the nodes' names}, or None if the file is refused."""
    epanet = _library(version)
    count, time, step, head = ctypes.c_int(), ctypes.c_long(), ctypes.c_long(1), ctypes.c_float()

    def name(node):
        text = ctypes.create_string_buffer(64)
        epanet.ENgetnodeid(node, text)
        return text.value

    def head_at(node):
        epanet.ENgetnodevalue(node, _HEAD, ctypes.byref(head))
        return head.value

    try:
        if epanet.ENopen(os.fsencode(path), os.fsencode(f"{path}.rpt"), b"") >= 100 or epanet.ENopenH() >= 100:
            return None
        epanet.ENgetcount(0, ctypes.byref(count))
        nodes, found = sorted(range(1, count.value + 1), key=name), {}
        epanet.ENinitH(10)
        while step.value and time.value < until and epanet.ENrunH(ctypes.byref(time)) < 100:
            found[time.value] = [head_at(node) for node in nodes]
            epanet.ENnextH(ctypes.byref(step))
        epanet.ENcloseH()
        return found
    finally:
        epanet.ENclose()


def new_heads(text, until=4 * 3600):
    with reference(text if isinstance(text, bytes) else text.encode()) as solved:
        return solved.history(until=until)


def _same(heads, others):
    """Older versions give single precision. The head of a customer who is cut off is vast, and means nothing."""
    return np.allclose(np.maximum(heads, -1e4), np.maximum(others, -1e4), rtol=1e-6, atol=0.01)


def agreeing(path, expected, versions=VERSIONS):
    """The versions that open the file and give these heads on each hour."""
    # Versions time a tank's filling a few seconds apart, so it may fall on either side of an hour.
    unsure = {round(time / 3600) * 3600 for time in expected if 0 < min(time % 3600, -time % 3600) < 10}
    hours = [time for time in expected if time % 3600 == 0 and (time == 0 or time not in unsure)]

    def agrees(found):
        return found and all(time in found and _same(found[time], expected[time]) for time in hours)

    return {version for version in versions if agrees(old_heads(path, version, max(1, *hours)))}


def assert_alike_or_warned(path, log):
    """Each older version gives the heads of 2.3 over the first day, unless the run's log warns of that version."""
    if re.search(r"EPANET 2\.0 [a-z ]+ 2\.2", log) or Path(path).stat().st_size > _MOST_BYTES:
        return
    versions, model = {2.2} if "EPANET 2.0" in log else {*VERSIONS}, Path(path).read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "model.inp")).write_bytes(model)
        # 2.3.5 converts kW twice, so there the older versions can only be held to each other.
        expected = old_heads(copy, 2.2, _DAY) if b" POWER " in model else new_heads(model, _DAY)
        found = agreeing(copy, expected, versions) if expected else set()
    assert found == versions, f"EPANET {versions - found} refuses {path} or gives other heads, and nothing warns of it."
