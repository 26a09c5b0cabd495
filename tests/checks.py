"""Designs to check, without QGIS."""

from waterwright.core.audit.limits import Limits
from waterwright.core.checking import CheckProblem, check_design
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.sizing import Size

#: As `gis.SERIES`, sized, with P2 drawn against the flow. P1 loses 9.55 m and P2 19.06 m; at rest both have 50 m.
SIZED = """[JUNCTIONS]
A 50 10
B 50 10
[RESERVOIRS]
R 100
[PIPES]
P2 B A 1000 100 130
P1 R A 1000 150 130
[OPTIONS]
UNITS LPS
"""
#: Two classes share a bore.
CLASSES = tuple(
    Size(bore, price, roughness, nominal_diameter=int(code[1:]), pressure_rating=rating, code=code, pipe_class=code[0])
    for code, bore, roughness, rating, price in (
        ("A110", 100, 130, 60, 10),
        ("B110", 100, 130, 100, 13),
        ("W110", 104, 130, 40, 99),
        ("A160", 150, 130, 60, 20),
        ("B160", 150, 130, 100, 26),
        ("A225", 200, 140, 60, 40),
        ("B225", 190, 140, 100, 52),
    )
)
TWENTY = Limits(20)


def checked(model=SIZED, catalog=CLASSES, limits=TWENTY, **more):
    return check_design(CheckProblem(parse_inp(model) if isinstance(model, str) else model, catalog, limits, **more))
