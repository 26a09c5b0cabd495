"""The parts of calibration.py that run on seeded, simulated surveys."""

import time
from dataclasses import replace

import numpy as np
from simulated import DAY, gauges, logged, model, over_days, pipes_between, run, table, with_roughness, with_valves

from waterwright.core.calibration import CalibrationProblem, Observation, calibrate
from waterwright.core.calibration.unknowns import with_demand_factors, with_loss_coefficients
from waterwright.core.faults import FaultProblem, locate_faults
from waterwright.core.network.model import Demand, Pattern
from waterwright.core.placement import PlacementProblem, place_loggers

NOISE = 0.05  # m
QUARTERS = range(0, DAY, 900)


def by_size(network, count=4):
    order = np.argsort([pipe.diameter for pipe in network.pipes], kind="stable")
    return {network.pipes[i].name: f"G{g}" for g, part in enumerate(np.array_split(order, count)) for i in part}


def intervals(cases=25):
    def rows():
        hours = range(0, DAY, 7200)
        for name, network, loggers, times in (
            ("modena, steady", model("modena"), 30, (0,)),
            ("modena, a day", over_days(model("modena")), 14, hours),
            ("kl, steady", model("kl"), 30, (0,)),
            ("Net2, a day", over_days(model("Net2")), 10, hours),
            ("Net3, a day", over_days(model("net3-survey")), 15, hours),
        ):
            groups = by_size(network)
            for offset in (0.0, 0.05, 0.1):
                held, determined = [], []
                for seed in range(cases):
                    random = np.random.default_rng(seed)
                    truth = dict(zip(sorted(set(groups.values())), random.uniform(85, 140, 4)))
                    planned = gauges(network, loggers, random, times)
                    exact = run(with_roughness(network, [truth[groups[p.name]] for p in network.pipes]), planned)
                    readings = logged(network, planned, exact.computed, random, NOISE, offset, 0.5)
                    found = calibrate(CalibrationProblem(network, readings, groups)).estimates
                    held += [e.low <= truth[e.group] <= e.high for e in found]
                    determined += [e.verdict == "determined" for e in found]
                yield [name, offset, f"{np.mean(held):.0%}", f"{np.mean(determined):.0%}"]

    headers = ["network", "offsets (m)", "hold the truth", "determined"]
    table(f"95% intervals of four groups, in {cases} surveys each", headers, rows())


def districts(cases=1):
    """Each pipe has its own roughness, two valves are throttled, and the second day draws 3% more than the first."""

    def rows():
        for name, valves in (("modena", 80), ("L-TOWN", 100)):
            for seed in range(cases):
                random, plain = np.random.default_rng(seed), over_days(model(name), 2)
                planned = gauges(plain, 14, random, range(0, 2 * DAY, 900))
                network = with_valves(plain, random.choice(len(plain.pipes), valves, replace=False))
                flows = np.abs(run(network, planned[:14]).states[0].flow[-valves:])
                busy = [network.valves[i - valves].name for i in random.choice(np.argsort(-flows)[:20], 2, False)]
                roughness = [0.8 * pipe.roughness * random.lognormal(0, 0.1) for pipe in network.pipes]
                true = with_loss_coefficients(with_roughness(network, roughness), dict(zip(busy, (1e7, 500.0))))
                days = [
                    run(with_demand_factors(true, None, dict.fromkeys(true.patterns, f)), planned) for f in (1.1, 1.13)
                ]
                later = np.array([reading.time >= DAY for reading in planned])
                exact = np.where(later, days[1].computed, days[0].computed)
                readings = logged(network, planned, exact, random, NOISE, 0.1, 0.8)
                first = tuple(reading for reading in readings if reading.time < DAY)
                for also in ((), ("demands", "valves", "offsets")):
                    start = time.process_time()
                    result = calibrate(CalibrationProblem(over_days(network), first, also_fit=also))
                    seconds = time.process_time() - start
                    errors = run(over_days(result.network, 2), planned).computed - [o.value for o in readings]
                    yield [
                        f"{name}, {len(network.links)} links",
                        ", ".join(also),
                        *(f"{v:.3f}" for v in (result.rmse_before, result.rmse, np.mean(errors[later] ** 2) ** 0.5)),
                        f"{' '.join(valve.name for valve in result.throttled_valves)} ({' '.join(busy)})",
                        f"{seconds:.1f}",
                        result.outcome.reason.value,
                    ]

    headers = ["network", "ALSO_FIT", "RMSE before (m)", "after", "next day", "valves found (true)", "seconds", "end"]
    table("A day of 14 loggers, an unknown for each pipe and valve", headers, rows())


def leaking(network, junction, litres):
    """With a steady leak, which is not the emitter that the search assumes."""
    leak = Demand(junction, litres * network.units.flow_per_cfs / 28.317, "steady")
    return replace(network, demands=[*network.demands, leak], patterns={**network.patterns, "steady": Pattern([1.0])})


def shut(network, name):
    return replace(network, pipes=[replace(p, status="CLOSED") if p.name == name else p for p in network.pipes])


def fault_rows(network, loggers, times, kinds, cases, offset=0.0):
    """A kind is "none", "closed", or a leak's size in L/s."""
    ends = {link.name: (link.start_node, link.end_node) for link in network.links}
    first = gauges(network, 1, np.random.default_rng(0))
    litres = np.abs(run(network, first).states[0].flow) * 28.317 / network.units.flow_per_cfs
    busy = [p.name for p, q in zip(network.pipes, litres) if 3 <= q <= 12 and "closed" in kinds]
    for kind in kinds:
        right, within, covered, extra, seconds = 0, 0, 0, 0, []
        for seed in range(cases):
            random = np.random.default_rng(seed)
            planned, exact = gauges(network, loggers, random, times), None
            while exact is None or exact.failure:
                name = str(random.choice(busy if kind == "closed" else [j.name for j in network.junctions]))
                true = (
                    network
                    if kind == "none"
                    else shut(network, name)
                    if kind == "closed"
                    else leaking(network, name, kind)
                )
                exact = run(true, planned)
            start = time.process_time()
            readings = logged(network, planned, exact.computed, random, NOISE, offset)
            suspects = locate_faults(FaultProblem(network, readings)).suspects
            seconds.append(time.process_time() - start)
            word = kind if isinstance(kind, str) else "leak"
            right += (suspects[0].kind if suspects else "none") == word
            extra += len(suspects) > 1
            covered += any((word, name) in suspect.area for suspect in suspects)
            if suspects and suspects[0].kind == word:
                # From one pipe to the next counts as one.
                places = [ends[n] if word == "closed" else (n,) for n in (name, suspects[0].name)]
                within += pipes_between(network, *places) + (word == "closed") <= 3
        shares = [f"{count / cases:.0%}" for count in (right, within, covered, extra)]
        label = kind if isinstance(kind, str) else f"leak of {kind} L/s"
        yield [
            label,
            offset,
            shares[0],
            *(("", "") if kind == "none" else shares[1:3]),
            shares[3],
            f"{max(seconds):.1f}",
        ]


FAULT_HEADERS = [
    "fault",
    "offsets (m)",
    "right kind",
    "and within 3 pipes",
    "in an area",
    "more than one",
    "most seconds",
]


def faults(cases=100):
    rows = (
        row
        for offset in (0.0, 0.1)
        for row in fault_rows(model("modena"), 30, (0,), (4, "closed", "none"), cases, offset)
    )
    table(f"modena, one reading from each of 30 random loggers, {cases} cases each", FAULT_HEADERS, rows)


def leaks(cases=10):
    rows = fault_rows(over_days(model("L-TOWN")), 33, QUARTERS, ("none", 1, 2, 4, 8), cases)
    table(f"L-TOWN, a day of readings from 33 random loggers, {cases} cases each", FAULT_HEADERS, rows)


def mean_width(network, groups, names, seed):
    planned = tuple(Observation(name, "pressure", 0.0) for name in names)
    readings = logged(network, planned, run(network, planned).computed, np.random.default_rng(seed), NOISE, 0.1)
    found = calibrate(CalibrationProblem(network, readings, groups)).estimates
    return np.mean([estimate.high - estimate.low for estimate in found])


def placement(cases=100):
    def rows():
        for name, count in (("modena", 8), ("kl", 12)):
            network, start = model(name), time.process_time()
            groups = by_size(network, 5)
            sites = [site.name for site in place_loggers(PlacementProblem(network, count, groups)).sites]
            seconds, names = time.process_time() - start, [junction.name for junction in network.junctions]
            placed = np.median([mean_width(network, groups, sites, seed) for seed in range(5)])
            drawn = (np.random.default_rng(seed).choice(names, count, False).tolist() for seed in range(cases))
            others = np.array([mean_width(network, groups, some, seed) for seed, some in enumerate(drawn)])
            yield [
                name,
                count,
                f"{placed:.1f}",
                f"{np.median(others):.1f}",
                f"{np.mean(placed < others):.0%}",
                f"{seconds:.1f}",
            ]

    headers = ["network", "loggers", "placed", "median at random", "narrower than", "seconds"]
    table(f"Mean width of five groups' intervals (C), against {cases} random placements", headers, rows())


PARTS = {part.__name__: part for part in (intervals, districts, faults, leaks, placement)}
