"""Opens a network as an EPANET project, and turns EPANET's refusals into messages."""

from __future__ import annotations

import ctypes
import os
import re
import tempfile
import threading
from pathlib import Path

from ..errors import EpanetError
from ..network.inp_writer import format_inp
from ..network.model import Network
from ..text import bullets, clipped, tr
from . import known_bugs
from .library import NodeValue, decimal_points, load_library, path_bytes

#: Codes above this are errors; those below are warnings.
FIRST_ERROR = 100
#: EPANET's parser uses C's `strtok`, which all threads share.
_PARSER = threading.Lock()


def open_project(network: Network) -> ctypes.c_void_p:
    """A project with its hydraulic solver open. No file of it stays on the disk."""
    return _open_as_written(known_bugs.avoided(network, _first_head))


def _first_head(network: Network) -> float:
    epanet, project, head = load_library().holding, _open_as_written(network), ctypes.c_double()
    try:
        epanet.EN_initH(project, 0)
        epanet.EN_runH(project, ctypes.byref(ctypes.c_long()))
        epanet.EN_getnodevalue(project, 1, NodeValue.HEAD, ctypes.byref(head))
    finally:
        close_project(project)
    return head.value


def _open_as_written(network: Network) -> ctypes.c_void_p:
    try:
        with tempfile.TemporaryDirectory(prefix="waterwright-") as folder:
            model, report = Path(folder, "model.inp"), Path(folder, "model.rpt")
            model.write_bytes(format_inp(network, for_solver=True).encode("utf-8", "replace"))
            project, code = _open(model, os.devnull)
            if code < FIRST_ERROR:
                return project
            close_project(project)
            close_project(_open(model, report)[0])
            details = report.read_text("utf-8", "replace") if report.exists() else ""
    except OSError as error:
        raise EpanetError(
            tr("Can't write to the temporary folder: {cause}. Make room there.", cause=error.strerror)
        ) from error
    heading = tr("EPANET refuses {file}. Correct this:", file=network.source)
    raise EpanetError(bullets(heading, _causes(details) or [error_text(code)]), code)


def _open(model: Path, report: Path | str) -> tuple[ctypes.c_void_p, int]:
    epanet = load_library().releasing
    project = ctypes.c_void_p()
    with _PARSER, decimal_points():
        epanet.EN_createproject(ctypes.byref(project))
        code = epanet.EN_open(project, path_bytes(model), path_bytes(report), b"")
        if code < FIRST_ERROR:
            epanet.EN_setreport(project, ctypes.create_string_buffer(b"MESSAGES NO", 64))
            code = epanet.EN_openH(project)
    return project, code


def close_project(project: ctypes.c_void_p) -> None:
    epanet = load_library().holding
    epanet.EN_closeH(project)
    epanet.EN_close(project)
    epanet.EN_deleteproject(project)


def error_text(code: int) -> str:
    text = ctypes.create_string_buffer(256)
    load_library().holding.EN_geterror(code, text, len(text) - 1)
    return text.value.decode("ascii", "replace")


def _causes(report: str) -> list[str]:
    """Each error in EPANET's report, with the line of input that it quotes."""
    causes = []
    lines = [" ".join(line.split()) for line in report.splitlines()]
    for line, following in zip(lines, [*lines[1:], ""]):
        found = re.match(r"(?:Input )?Error (\d+): (.*)", line)
        if found and found[1] not in ("110", "200", "233"):  # These only sum up the others.
            causes.append(f"{found[2]} {clipped(following, 120)}" if line.endswith(":") else found[2])
    return causes
