"""Exchange with WNTR's `WaterNetworkModel`, and a second opinion from WNTR's own solver."""

from __future__ import annotations

import tempfile
import threading
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .errors import InputError, MissingPackageError
from .hydraulics.solver import Solver
from .network.controls import references
from .network.inp_reader import read_inp
from .network.inp_writer import write_inp
from .network.model import Network
from .network.units import Quantity
from .packages import require
from .search import Progress
from .text import clipped, clock, fixed, tr


class CrossCheck(NamedTuple):
    """`difference` is the greatest one in head, in the model's unit; None if WNTR gave no result."""

    difference: float | None
    verdict: str


def to_wntr(network: Network) -> Any:
    """A `wntr.network.WaterNetworkModel`, which holds everything in SI units."""
    if network.units.pressure not in ("", "METERS" if network.units.si else "PSI") and _sets_pressures(network):
        raise InputError(
            tr("WNTR can't read this model: {cause}", cause=tr("it takes pressures only in m, or in psi for US units."))
        )
    # WNTR needs the units to be named, and takes times only as H:MM.
    times = {
        key: clock(network.time(key))
        for key in network.settings.get("TIMES", {})
        if key not in ("STATISTIC", "START CLOCKTIME")
    }
    hours, seconds = divmod(network.time("START CLOCKTIME") % 86400, 43200)
    times["START CLOCKTIME"] = f"{clock(seconds + 43200 * (seconds < 3600))} {'PM' if hours else 'AM'}"
    options = {"UNITS": network.units.flow, **network.settings.get("OPTIONS", {})}
    plain = network.with_settings("TIMES", times)
    plain.settings["OPTIONS"] = options
    wntr = require("wntr")
    with tempfile.TemporaryDirectory(prefix="waterwright-") as folder:
        write_inp(plain, Path(folder, "model.inp"))
        try:
            return wntr.network.WaterNetworkModel(str(Path(folder, "model.inp")))
        except Exception as error:  # WNTR raises errors of every kind.
            raise InputError(
                tr("WNTR can't read this model: {cause}", cause=clipped(str(error.__cause__ or error), 200))
            ) from error


def from_wntr(model: Any) -> Network:
    """In the flow units of the model's options, and to the digits that WNTR writes."""
    with tempfile.TemporaryDirectory(prefix="waterwright-") as folder:
        require("wntr").network.write_inpfile(model, str(Path(folder, "wntr.inp")))
        network = read_inp(Path(folder, "wntr.inp"))
    network.source = "WNTR"
    return network


def cross_check(network: Network, progress: Progress | None = None) -> CrossCheck:
    """Compares the heads at all junctions at every time that both solvers report."""
    progress = progress or Progress()
    if obstacle := _obstacle(network):
        return CrossCheck(None, tr("WNTR's solver can't run this model: {cause}", cause=obstacle))
    answer: Future[Any] = Future()
    # WNTR can't be interrupted, so it gets a thread that a cancelled run can walk away from.
    threading.Thread(target=_solve, args=(network, answer), daemon=True).start()
    while not wait([answer], 0.1).done:
        progress.check()
    if (error := answer.exception()) is not None:
        known = isinstance(error, (InputError, MissingPackageError))
        return CrossCheck(
            None,
            str(error) if known else tr("WNTR's solver can't run this model: {cause}", cause=clipped(str(error), 200)),
        )
    names = [junction.name for junction in network.junctions]
    heads, worst = answer.result()[names] / network.units.metres_per_length, (0.0, 0, 0)
    with Solver(network) as solver:
        for state in solver.run():
            progress.check()
            if state.time in heads.index:
                gaps = np.abs(heads.loc[state.time].to_numpy(float) - state.head[: len(names)])
                worst = max(worst, (float(gaps.max()), int(gaps.argmax()), state.time))
    text = tr("WNTR's own solver differs from EPANET by at most {gap} {unit} of head, at junction '{name}' at {time}.")
    return CrossCheck(
        worst[0],
        text.format(
            gap=fixed(worst[0], 4),
            unit=network.units.label(Quantity.LENGTH),
            name=names[worst[1]],
            time=clock(worst[2]),
        ),
    )


def _obstacle(network: Network) -> str:
    """What WNTR's solver lacks, and would in part pass over without a word."""
    if network.units.headloss != "H-W":
        return tr("it has only the Hazen-Williams formula.")
    if any(junction.emitter for junction in network.junctions) or any(
        pipe.leak_area or pipe.leak_expansion for pipe in network.pipes
    ):
        return tr("it has neither EPANET's emitters nor its leakage.")
    if any(valve.type in ("GPV", "PBV", "PCV") for valve in network.valves):
        return tr("it has no GPV, PBV or PCV.")
    if not network.units.si and network.units.specific_gravity != 1 and _sets_pressures(network):
        return tr("it converts psi without the specific gravity.")
    return ""


def _sets_pressures(network: Network) -> bool:
    """Whether any of the model's values is in its pressure unit."""
    junctions = {junction.name for junction in network.junctions}
    return (
        network.option("DEMAND MODEL") == "PDA"
        or any(valve.type in ("PRV", "PSV", "PBV") for valve in network.valves)
        or any(junction.emitter for junction in network.junctions)
        or any(reference.is_node and reference.name in junctions for reference in references(network))
        or any("PRESSURE" in line.upper() for line in network.texts.get("RULES", []))
    )


def _solve(network: Network, answer: Future[Any]) -> None:
    try:
        answer.set_result(
            require("wntr").sim.WNTRSimulator(to_wntr(network)).run_sim(convergence_error=True).node["head"]
        )
    except Exception as error:
        answer.set_exception(error)
