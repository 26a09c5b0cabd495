"""Runs a file in the EPANET 2.0 and 2.2 that WNTR ships, through the functions that both have."""

import ctypes
import os
from functools import cache

import pytest
from wntr.epanet.toolkit import ENepanet

from networks import reference

VERSIONS = (2.0, 2.2)
_HEAD = 10


@cache
def _library(version):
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
    with reference(text.encode()) as solved:
        return solved.history(until=until)


def agreeing(path, expected):
    """The versions that open the file and give these heads on each hour."""
    hours = [time for time in expected if time % 3600 == 0]

    def agrees(found):
        return found and all(found.get(time) == pytest.approx(list(expected[time]), abs=0.01) for time in hours)

    return {version for version in VERSIONS if agrees(old_heads(path, version, max(1, *hours)))}
