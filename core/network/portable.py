"""Restates a model so that EPANET 2.0, 2.2 and 2.3 read it alike, where that changes none of its results."""

from __future__ import annotations

from dataclasses import replace

from ..text import clock
from .controls import statement_words
from .model import Network

#: Starts a comment in [OPTIONS] that holds an option which changes nothing, and which an older EPANET refuses.
IDLE_OPTION = "NOT_IN_EFFECT"
#: The comment on an option that is written out although the model leaves it to EPANET's default.
BY_DEFAULT = "BY_DEFAULT"
#: For an option that is not stated, the desktop takes its user's own default, and these two are often changed.
DEFAULTS = {"UNITS": "GPM", "HEADLOSS": "H-W"}
#: EPANET's rule and quality steps are by default this many to a hydraulic step, rounded down to whole seconds.
STEPS_IN_HYDRAULIC_STEP = 10


def portable(network: Network) -> Network:
    """The model to write for others. It is for `format_inp` alone, since some of its options are comments."""
    idle = idle_options(network)
    defaults = {keyword: f"{value} ;{BY_DEFAULT}" for keyword, value in DEFAULTS.items()}
    stated = {**defaults, **network.settings.get("OPTIONS", {})}
    options = {f";{IDLE_OPTION} {keyword}" if keyword in idle else keyword: value for keyword, value in stated.items()}
    # The desktop takes AM and PM only for the time of day.
    times = {
        keyword: clock(network.time(keyword))
        if keyword != "START CLOCKTIME" and value.upper().endswith((" AM", " PM"))
        else value
        for keyword, value in network.settings.get("TIMES", {}).items()
    }
    # Older EPANETs have no [LEAKAGE], and follow the power of a pump that has a curve too.
    pipes = [
        replace(pipe, leak_area=None, leak_expansion=None)
        if {pipe.leak_area, pipe.leak_expansion} in ({0}, {0, None})
        else pipe
        for pipe in network.pipes
    ]
    pumps = [replace(pump, power=None) if pump.head_curve else pump for pump in network.pumps]
    settings = {**network.settings, "OPTIONS": options, "TIMES": times}
    return replace(without_disabled(network), pipes=pipes, pumps=pumps, settings=settings)


def idle_options(network: Network) -> set[str]:
    """The options that came after EPANET 2.0 and do nothing in this model."""
    idle = {keyword for keyword in ("HEADERROR", "FLOWCHANGE") if float(network.option(keyword, "0")) == 0}
    if network.option("DEMAND MODEL") != "PDA":
        idle |= {"DEMAND MODEL", "MINIMUM PRESSURE", "REQUIRED PRESSURE", "PRESSURE EXPONENT"}
    if network.option("BACKFLOW ALLOWED") != "NO" or not any(junction.emitter for junction in network.junctions):
        idle.add("BACKFLOW ALLOWED")
    return idle


def hydraulic_step(network: Network) -> int:
    """In seconds, as EPANET shortens it to the pattern and report steps."""
    pattern = network.time("PATTERN TIMESTEP") or 3600
    return min(network.time("HYDRAULIC TIMESTEP") or 3600, pattern, network.time("REPORT TIMESTEP", 3600) or pattern)


def with_usable_steps(network: Network) -> Network:
    """Gives a second to the steps that EPANET would round to none: it divides by the one, and loops on the other."""
    if hydraulic_step(network) >= STEPS_IN_HYDRAULIC_STEP:
        return network
    lacking = [keyword for keyword in ("RULE TIMESTEP", "QUALITY TIMESTEP") if not network.time(keyword)]
    return network.with_settings("TIMES", dict.fromkeys(lacking, clock(1)))


def commented(line: str) -> str:
    return line if line.startswith(";") else f";{line}"


def without_disabled(network: Network) -> Network:
    """Disabled controls and rules become comments. Older EPANETs obey the former and refuse the latter."""
    controls = [commented(line) if is_disabled_control(line) else line for line in network.texts.get("CONTROLS", [])]
    rules: list[list[str]] = [[]]
    for line in network.texts.get("RULES", []):
        if _starts_with(line, "RULE"):
            rules.append([])
        rules[-1].append(line)
    lines: list[str] = []
    for rule in rules:
        # A rule is disabled by a line of its own.
        lines += map(commented, rule) if any(_starts_with(line, "DISABLED") for line in rule) else rule
    return replace(network, texts={**network.texts, "CONTROLS": controls, "RULES": lines})


def is_disabled_control(line: str) -> bool:
    """EPANET looks at the last word, of which a whole control has at least six before it."""
    words = statement_words(line)
    return len(words) > 6 and words[-1].upper().startswith("DISABLED")


def _starts_with(line: str, keyword: str) -> bool:
    return "".join(statement_words(line)[:1]).upper().startswith(keyword)
