"""A model with its scheduled pumps set free, and with a schedule written into it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..network.controls import without_actions_on
from ..network.model import Network
from ..text import clock, exact, tr
from .pricing import pattern_from_start, pattern_name
from .problem import SchedulingProblem


def freed_model(problem: SchedulingProblem, priced: Network, speeds: dict[str, float]) -> tuple[Network, list[str]]:
    """The model with nothing left to work the scheduled pumps, and a list of what was taken away."""
    names = {pump.name for pump in problem.pumps}
    model, removed = without_actions_on(priced, names)
    removed += [
        tr("pattern '{pattern}' of pump '{name}'", pattern=pump.pattern, name=pump.name)
        for pump in problem.pumps
        if pump.pattern
    ]
    pumps = [
        replace(pump, pattern="", status="OPEN", speed=speeds[pump.name]) if pump.name in names else pump
        for pump in model.pumps
    ]
    return replace(model, pumps=pumps), removed


def scheduled_model(problem: SchedulingProblem, freed: Network, schedule: np.ndarray) -> Network:
    """`schedule` says whether each pump runs in each period. It goes into patterns named p_<pump>."""
    speeds = {pump.name: pump.speed for pump in freed.pumps}
    return _patterned_model(problem, freed, schedule * [speeds[pump.name] for pump in problem.pumps])


def timed_model(problem: SchedulingProblem, freed: Network, settings: np.ndarray) -> Network:
    """`settings` has each pump's speed, or zero, in each minute. Free switching is written as time controls."""
    if problem.switching == "periods":
        return _patterned_model(problem, freed, settings[:: problem.period // 60])
    controls, repeated = list(freed.texts.get("CONTROLS", [])), np.vstack([settings, settings[:1]])
    for pump, speeds in zip(problem.pumps, repeated.T):
        for minute in np.flatnonzero(np.diff(speeds, prepend=-1.0)).tolist():
            action = {0.0: "CLOSED", 1.0: "OPEN"}.get(speeds[minute]) or exact(speeds[minute])
            time, remark = epanet_time(60 * minute), clock(60 * minute)
            controls.append(f"LINK {pump.name} {action} AT TIME {time}" + f" ;{remark}" * (time != remark))
    return replace(freed, texts={**freed.texts, "CONTROLS": controls})


def epanet_time(seconds: int) -> str:
    """EPANET turns H:MM into hours and then cuts those to whole seconds, which makes some times a second early."""
    hours, minutes = divmod(seconds // 60, 60)
    return clock(seconds) if int(3600.0 * (hours + minutes / 60.0)) == seconds else f"{(seconds + 0.01) / 3600:.6f}"


def _patterned_model(problem: SchedulingProblem, freed: Network, settings: np.ndarray) -> Network:
    states = dict(zip((pump.name for pump in problem.pumps), settings.T))
    model = replace(freed, patterns=dict(freed.patterns), pumps=list(freed.pumps))
    for place, pump in enumerate(freed.pumps):
        if pump.name in states:
            name = pattern_name(model, f"p_{pump.name}", pump.name)
            speeds = np.repeat(states[pump.name], problem.period // model.time("PATTERN TIMESTEP"))
            model.patterns[name] = pattern_from_start(model, speeds.tolist())
            model.pumps[place] = replace(pump, pattern=name)
    return model
