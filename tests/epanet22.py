"""The EPANET 2.2 that WNTR ships, with the functions of `epanet.toolkit`, so that one checker drives both."""

import ctypes
from functools import cache

from wntr.epanet.toolkit import ENepanet

_INT, _LONG, _DOUBLE, _NAME = ctypes.c_int, ctypes.c_long, ctypes.c_double, ctypes.c_char * 64
#: What each function returns through its last arguments, from epanet2_2.h.
_RESULTS = {
    **dict.fromkeys(
        ("getcount", "getnodeindex", "getlinkindex", "getnodetype", "getlinktype", "getnumdemands"), (_INT,)
    ),
    **dict.fromkeys(("getnodevalue", "getlinkvalue", "getoption"), (_DOUBLE,)),
    **dict.fromkeys(("runH", "nextH", "gettimeparam"), (_LONG,)),
    **dict.fromkeys(("getnodeid", "getlinkid"), (_NAME,)),
    "getcontrol": (_INT, _INT, _DOUBLE, _INT, _DOUBLE),
    "getrule": (_INT, _INT, _INT, _DOUBLE),
    "getthenaction": (_INT, _INT, _DOUBLE),
    "getelseaction": (_INT, _INT, _DOUBLE),
    "getdemandmodel": (_INT, _DOUBLE, _DOUBLE, _DOUBLE),
}


class Epanet22Error(Exception):
    pass


@cache
def _library():
    return ENepanet(version=2.2).ENlib


def _argument(value):
    """A parameter that C declares as a double must be given as a float."""
    if isinstance(value, str):
        return value.encode()
    return _DOUBLE(value) if isinstance(value, float) else _LONG(value) if isinstance(value, int) else value


def _call(name, *arguments, results=()):
    found = [kind() for kind in results]
    code = getattr(_library(), f"EN_{name}")(*map(_argument, arguments), *map(ctypes.byref, found))
    if code >= 100:
        raise Epanet22Error(f"EN_{name} gave error {code}")
    values = [result.value.decode() if isinstance(result.value, bytes) else result.value for result in found]
    return values[0] if len(values) == 1 else values


class _Toolkit:
    def __getattr__(self, name):
        return lambda *arguments: _call(name, *arguments, results=_RESULTS.get(name, ()))

    def getversion(self):
        return _call("getversion", results=(_INT,))

    def createproject(self):
        return ctypes.c_void_p(_call("createproject", results=(ctypes.c_void_p,)))

    def setlinktype(self, project, link, kind, action):
        _call("setlinktype", project, ctypes.byref(_INT(link)), kind, action)


EPANET_22 = _Toolkit()
