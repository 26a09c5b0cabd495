"""The parts of calibration.py that run on seeded, simulated surveys."""

import time
from dataclasses import replace
from functools import cache

import numpy as np
from simulated import DAY, calibrated, gauges, logged, model, over_days, pipes_between, run, with_roughness, with_valves
from timed import Part, Row

from waterwright.core.calibration import CalibrationProblem, Observation
from waterwright.core.calibration.unknowns import with_demand_factors, with_loss_coefficients
from waterwright.core.faults import FaultProblem, locate_faults
from waterwright.core.network.model import Demand, Pattern
from waterwright.core.placement import PlacementProblem, place_loggers

NOISE = 0.05  # m
#: The deviations of the loggers' offsets (m), which the surveys take in turn. The first is the default accuracy.
OFFSETS = (0.1, 0.05, 0.0)


def only(cases):
    return cases[0]


def share(values):
    return f"{np.mean(values):.0%}" if len(values) else ""


def by_size(network, count=4):
    order = np.argsort([pipe.diameter for pipe in network.pipes], kind="stable")
    return {network.pipes[i].name: f"G{g}" for g, part in enumerate(np.array_split(order, count)) for i in part}


def intervals(name, loggers, daily, seed):
    network, random = over_days(model(name)) if daily else model(name), np.random.default_rng(seed)
    groups, offset = by_size(network), OFFSETS[seed % len(OFFSETS)]
    truth = dict(zip(sorted(set(groups.values())), random.uniform(85, 140, 4)))
    planned = gauges(network, loggers, random, range(0, DAY, 7200) if daily else (0,))
    exact = run(with_roughness(network, [truth[groups[pipe.name]] for pipe in network.pipes]), planned)
    readings = logged(network, planned, exact.computed, random, NOISE, offset, 0.5)
    found = calibrated(CalibrationProblem(network, readings, groups))[0].estimates
    return [(offset, e.low <= truth[e.group] <= e.high, e.verdict == "determined") for e in found]


def coverage(cases):
    offset, held, determined = np.concatenate(cases).T
    return [len(cases), f"{held.mean():.1%}", *(share(held[offset == one]) for one in OFFSETS), share(determined)]


def district(name, valves, also_fit, seed):
    """Each pipe has its own roughness, two valves are throttled, and the second day draws 3% more than the first."""
    random, plain = np.random.default_rng(seed), over_days(model(name), 2)
    planned = gauges(plain, 14, random, range(0, 2 * DAY, 900))
    network = with_valves(plain, random.choice(len(plain.pipes), valves, replace=False))
    flows = np.abs(run(network, planned[:14]).states[0].flow[-valves:])
    busy = [network.valves[i - valves].name for i in random.choice(np.argsort(-flows)[:20], 2, False)]
    roughness = [0.8 * pipe.roughness * random.lognormal(0, 0.1) for pipe in network.pipes]
    true = with_loss_coefficients(with_roughness(network, roughness), dict(zip(busy, (1e7, 500.0))))
    days = [run(with_demand_factors(true, None, dict.fromkeys(true.patterns, f)), planned) for f in (1.1, 1.13)]
    later = np.array([reading.time >= DAY for reading in planned])
    readings = logged(network, planned, np.where(later, days[1].computed, days[0].computed), random, NOISE, 0.1, 0.8)
    first = tuple(reading for reading in readings if reading.time < DAY)
    result, seconds = calibrated(CalibrationProblem(over_days(network), first, also_fit=also_fit))
    errors = run(over_days(result.network, 2), planned).computed - [o.value for o in readings]
    return [
        len(network.links),
        *(f"{rmse:.3f}" for rmse in (result.rmse_before, result.rmse, np.mean(errors[later] ** 2) ** 0.5)),
        f"{' '.join(valve.name for valve in result.throttled_valves)} ({' '.join(busy)})",
        f"{seconds:.1f}",
        result.outcome.reason.value,
    ]


def with_fault(network, kind, random):
    """A kind is "none", "wrong roughness", "closed", or a leak's size in L/s. Returns the fault's place too."""
    per_litre = network.units.flow_per_cfs / 28.317
    if kind == "none":
        return network, None
    if kind == "wrong roughness":
        return with_roughness(network, [p.roughness * random.lognormal(0, 0.05) for p in network.pipes]), None
    if kind == "closed":
        flows = np.abs(run(network, gauges(network, 1, random)).states[0].flow) / per_litre
        name = str(random.choice([pipe.name for pipe, flow in zip(network.pipes, flows) if 3 <= flow <= 12]))
        pipes = [replace(pipe, status="CLOSED") if pipe.name == name else pipe for pipe in network.pipes]
        return replace(network, pipes=pipes), name
    # A steady leak, which is not the emitter that the search assumes.
    leak = Demand(str(random.choice([junction.name for junction in network.junctions])), kind * per_litre, "steady")
    patterns = {**network.patterns, "steady": Pattern([1.0])}
    return replace(network, demands=[*network.demands, leak], patterns=patterns), leak.junction


def fault(name, loggers, daily, kind, offset, seed):
    network, random = over_days(model(name)) if daily else model(name), np.random.default_rng(seed)
    planned, exact = gauges(network, loggers, random, range(0, DAY, 900) if daily else (0,)), None
    while exact is None or exact.failure:
        true, place = with_fault(network, kind, random)
        exact = run(true, planned)
    readings, start = logged(network, planned, exact.computed, random, NOISE, offset), time.process_time()
    suspects = locate_faults(FaultProblem(network, readings)).suspects
    word = "none" if place is None else "closed" if kind == "closed" else "leak"
    right = (suspects[0].kind if suspects else "none") == word
    figures = {"seconds": time.process_time() - start, "right": right, "more": len(suspects) > 1}
    if place is not None:
        ends = {link.name: (link.start_node, link.end_node) for link in network.links if word == "closed"}
        pair = [ends.get(one, (one,)) for one in (place, suspects[0].name)] if right else None
        # From one pipe to the next counts as one.
        figures["near"] = right and pipes_between(network, *pair) + (word == "closed") <= 3
        figures["area"] = any((word, place) in suspect.area for suspect in suspects)
    return figures


def fault_part(title, survey, rows):
    def summary(cases):
        shares = (share([case[key] for case in cases if key in case]) for key in ("right", "near", "area", "more"))
        return [len(cases), *shares, f"{max(case['seconds'] for case in cases):.1f}"]

    return Part(
        title,
        ["fault", "offsets (m)", "cases", "right kind", "and within 3 pipes", "in an area", "several", "most seconds"],
        [
            Row([kind if isinstance(kind, str) else f"leak of {kind} L/s", offset], fault, (*survey, kind, offset), n)
            for kind, offset, n in rows
        ],
        summary,
    )


def mean_width(name, sites, seed):
    network, planned = model(name), tuple(Observation(site, "pressure", 0.0) for site in sites)
    readings = logged(network, planned, run(network, planned).computed, np.random.default_rng(seed), NOISE, 0.1)
    found = calibrated(CalibrationProblem(network, readings, by_size(network, 5)))[0].estimates
    return np.mean([estimate.high - estimate.low for estimate in found])


@cache
def placed_width(name, count):
    sites = [site.name for site in place_loggers(PlacementProblem(model(name), count, by_size(model(name), 5))).sites]
    return np.median([mean_width(name, sites, seed) for seed in range(5)])


def placement(name, count, seed):
    sites = np.random.default_rng(seed).choice([junction.name for junction in model(name).junctions], count, False)
    return placed_width(name, count), mean_width(name, sites.tolist(), seed)


def against_random(cases):
    placed, others = np.array(cases).T
    return [len(cases), f"{placed[0]:.1f}", f"{np.median(others):.1f}", share(placed < others)]


PARTS = {
    "districts": Part(
        "A day of 14 loggers, an unknown for each pipe and valve",
        ["network", "ALSO_FIT", "links", "RMSE before (m)", "after", "next day", "valves (true)", "seconds", "end"],
        [
            Row([name, ", ".join(also)], district, (name, valves, also), 1)
            for name, valves in (("modena", 80), ("L-TOWN", 100))
            for also in ((), ("demands", "valves", "offsets"))
        ],
        only,
    ),
    "intervals": Part(
        "95% intervals of four groups",
        ["network", "surveys", "hold the truth", *(f"offsets of {offset} m" for offset in OFFSETS), "determined"],
        [
            Row([f"{name}, {'a day' if daily else 'steady'}"], intervals, (name, loggers, daily), cases)
            for name, loggers, daily, cases in (
                ("modena", 30, False, 90),
                ("modena", 14, True, 45),
                ("kl", 30, False, 45),
                ("Net2", 10, True, 45),
                ("net3-survey", 15, True, 24),
            )
        ],
        coverage,
    ),
    "faults": fault_part(
        "modena, one reading from each of 30 random loggers",
        ("modena", 30, False),
        [
            *((kind, offset, n) for offset, n in ((0.0, 100), (0.1, 25)) for kind in (4, "closed", "none")),
            ("wrong roughness", 0.0, 25),
        ],
    ),
    "leaks": fault_part(
        "L-TOWN, a day of readings from 33 random loggers",
        ("L-TOWN", 33, True),
        [(kind, 0.0, 6) for kind in ("none", 1, 2, 4, 8)],
    ),
    "placement": Part(
        "Mean width of five groups' intervals (C), against random placements",
        ["network", "loggers", "placements", "placed", "median at random", "narrower than"],
        [Row([name, count], placement, (name, count), n) for name, count, n in (("modena", 8, 100), ("kl", 12, 40))],
        against_random,
    ),
}
