"""Matches a design to its catalogue, and hands it to the audit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..audit.brief import Brief, DesignBrief
from ..audit.case import Case, sentence
from ..audit.limits import TankLimits
from ..audit.verdict import audit
from ..conditions.model import Conditions
from ..network.checks import screen
from ..network.findings import Finding, error, warning
from ..outages import available_fire_flows, close_each_pipe
from ..pricelists.names import Product, product_names
from ..search import Progress
from ..sizing.catalog import Size, check_catalog
from ..text import listing, short, tr
from .devices import boosters, lifts
from .matching import Match, doubts, match_pipes
from .problem import CheckProblem
from .records import UNBUILT
from .result import CheckResult


def check_design(problem: CheckProblem, progress: Progress | None = None) -> CheckResult:
    """A broken limit is among the result's `violations`. Only a design that can't be solved at all is refused."""
    progress = progress or Progress()
    notes = check_catalog(problem.catalog, problem.network.units)
    matches = match_pipes(problem)
    result = _audited(problem, matches, [match.bearing(0.0) for match in matches], notes)
    progress.check()
    # Where a pipe's class is not known, its pressure decides it.
    sizes = [match.bearing(pressure) for match, pressure in zip(matches, result.audit.pipe_pressure.tolist())]
    if sizes != result.sizes:
        result = _audited(problem, matches, sizes, notes)
    _add_reserves(result, progress)
    return result


def _add_reserves(result: CheckResult, progress: Progress) -> None:
    problem, case = result.problem, result.case
    if problem.closures:
        progress.say(tr("Closing each pipe in turn."))
        result.closures = close_each_pipe(result.network, case.pressure_bounds(case.base.loading)[0], progress)
    if problem.fire_flows:
        progress.say(tr("Finding the fire flow of each junction."))
        least = case.pressure_bounds(replace(case.base.loading, min_pressure=problem.pressure_in_a_fire))[0]
        result.fire_flows = available_fire_flows(result.network, least, problem.pressure_in_a_fire, progress)


def _audited(
    problem: CheckProblem, matches: Sequence[Match], sizes: list[Size | None], notes: list[str]
) -> CheckResult:
    network = replace(problem.network, pipes=[match.laid(size) for match, size in zip(matches, sizes)])
    # These speak of bores that are now the catalogue's.
    mended = ("stale bore", "assumed bore") if all(sizes) else ("stale bore",)
    network.cautions = [caution for caution in network.cautions if caution.code not in mended]
    remarks, cautions = screen(network)
    conditions = Conditions(network, full_demand=True).reachable()
    bought = {pipe.name: size for pipe, size in zip(network.pipes, sizes) if size}
    design = DesignBrief(
        pumped_sources=tuple(lifts(problem)),
        boosters=tuple(pump.name for pump in boosters(problem)),
        max_velocities={name: size.max_velocity for name, size in bought.items() if size.max_velocity},
        ratings={name: size.pressure_rating for name, size in bought.items() if size.pressure_rating},
        lifts=lifts(problem),
        nominal_sizes={name: size.nominal for name, size in bought.items()},
        fixed=frozenset(pipe.name for pipe in network.pipes) - set(bought),
    )
    brief = Brief(
        conditions,
        problem.limits,
        TankLimits(),
        problem.scenarios,
        design,
        (*cautions, *doubts(matches), *_unpriced(problem, design), *problem.limits.doubts()),
        tuple(_assumptions(problem, matches, sizes)),
    )
    verdict = audit(conditions.model, brief)
    if not any(state.sound for state in verdict.replays[0].states):
        raise verdict.refusal(tr("The design can't be checked, because it can't be solved:"))
    broken = (*verdict.breaches, *_too_small(problem, matches, sizes))
    verdict.breaches = [replace(f, is_error=True, problem=_as_sentence(f.problem)) for f in broken]
    case = Case(verdict.network, brief, verdict.replays)
    result = CheckResult(problem, verdict, case, sizes, [match.decision for match in matches])
    result.tell([*(problem.standard.remarks(verdict) if problem.standard else ()), *remarks, *notes])
    return result


def _as_sentence(text: str) -> str:
    return sentence(text.removesuffix("."))


def _too_small(problem: CheckProblem, matches: Sequence[Match], sizes: Sequence[Size | None]) -> Iterator[Finding]:
    for match, size in zip(matches, sizes):
        if size and size.nominal < (problem.min_diameter or 0.0) - 1e-6:
            text = tr("Pipe '{name}' has a nominal diameter of {value}, below the minimum of {bound}.")
            figures = {"value": short(size.nominal), "bound": short(problem.min_diameter or 0.0)}
            yield error("diameter", match.pipe, text.format(name=match.pipe.name, **figures), tr("Enlarge it."))


def _unpriced(problem: CheckProblem, design: DesignBrief) -> Iterator[Finding]:
    if names := [*design.pumped_sources, *design.boosters]:
        if problem.economics:
            yield from problem.economics.doubts()
        else:
            text = tr("The cost leaves out the energy of {names}.", names=listing(names))
            yield warning("not priced", None, text, tr("Give ENERGY_PRICE, and the economics that it was sized with."))
    if design.boosters and not problem.prices.booster_fixed_cost + problem.prices.booster_cost_per_kw:
        text = tr("The cost leaves out the stations of {names}.", names=listing(design.boosters))
        yield warning("not priced", None, text, tr("Give BOOSTER_FIXED_COST or BOOSTER_COST_PER_KW."))


def _assumptions(problem: CheckProblem, matches: Sequence[Match], sizes: Sequence[Size | None]) -> Iterator[str]:
    if problem.standard:
        yield problem.standard.disclaimer
        used = {**vars(problem.limits), "min_diameter": problem.min_diameter}
        yield from problem.standard.departures(used, problem.network.units)
    pairs = [(match, size) for match, size in zip(matches, sizes) if size]
    names = product_names((Product.of(size) for size in problem.catalog), problem.network.units)
    if edited := [
        f"{match.pipe.name} → {names[Product.of(size)]}" for match, size in pairs if match.remark == "edited"
    ]:
        text = tr("These pipes were edited, and were solved and priced as the catalogue's: {pipes}.")
        yield text.format(pipes=listing(edited, 30, "; "))
    named = {match.pipe.name for match in matches} if problem.pipe_names is None else set(problem.pipe_names)
    named -= set(problem.existing)
    if paid := [match.pipe.name for match, _ in pairs if match.pipe.name not in named]:
        text = tr(
            "These pipes are existing or were not chosen, but were priced, since the design lays them new: {names}. "
            "A pipe whose decision is 'kept' costs nothing."
        )
        yield text.format(names=listing(paid))
    if unsure := [match.pipe.name for match, _ in pairs if len(match.sizes) > 1]:
        text = tr("Several rows of the catalogue fit these pipes, and the cheapest strong enough was taken: {names}.")
        yield text.format(names=listing(unsure))
    if rough := [m.pipe.name for m, size in pairs if size.roughness and size.roughness != m.laid(size).roughness]:
        yield tr(
            "These pipes were solved with their own roughness, not the catalogue's: {names}.", names=listing(rough)
        )
    unrated = [
        m.pipe.name for m, size in zip(matches, sizes) if m.decision != UNBUILT and not (size and size.pressure_rating)
    ]
    if unrated and any(size.pressure_rating for _, size in pairs):
        yield tr("These pipes have no known rating, so it was not checked: {names}.", names=listing(unrated))
    if unbuilt := [match.pipe.name for match in matches if match.decision == UNBUILT]:
        yield tr("These pipes were taken as not built, and cost nothing: {names}.", names=listing(unbuilt))
