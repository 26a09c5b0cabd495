"""Finds each pipe's row of the catalogue, from its bore and from what its layer says of it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InputError
from ..network.controls import controlled_links
from ..network.elements import Pipe
from ..network.findings import Finding, error, raise_errors, warning
from ..sizing.catalog import Size
from ..text import clipped, listing, short, tr
from .problem import CheckProblem
from .records import (
    DECISION,
    FIXED,
    KEPT,
    PRODUCT_FIELDS,
    SIZED,
    TIE_BREAKERS,
    UNBUILT,
    as_written,
    edits,
    fields_now,
    same,
)

_PRODUCT = tuple(field.name for field in PRODUCT_FIELDS)
#: What a pipe that is given another size keeps if it can, in this order.
_KEPT_FIRST = ("material", "pipe_class", "pressure_rating")
_NOMINAL = "nominal_diameter"
_TWIN = re.compile(r"(.+)_parallel(_?[0-9]+)?")
#: A bore or a rating typed with fewer decimals than the catalogue has is within this share of it.
_ROUNDED = 1e-3


@dataclass(frozen=True)
class Match:
    """`sizes` are the rows that fit a pipe to be bought equally well, the cheapest first."""

    pipe: Pipe
    decision: str
    sizes: tuple[Size, ...] = ()
    #: How it was matched, where that is worth telling: "edited", "nominal", "bore" or "changed".
    remark: str = ""
    takes_roughness: bool = False

    def bearing(self, pressure: float) -> Size | None:
        """The cheapest that is rated for the pressure, or else the strongest."""
        enough = (size for size in self.sizes if not (size.pressure_rating or pressure) < pressure - 1e-3)
        return next(enough, None) or max(self.sizes, key=lambda size: size.pressure_rating or 0.0, default=None)

    def laid(self, size: Size | None) -> Pipe:
        if size is None:
            return self.pipe
        roughness = size.roughness if self.takes_roughness and size.roughness else self.pipe.roughness
        return replace(self.pipe, diameter=size.diameter, roughness=roughness)


def match_pipes(problem: CheckProblem) -> list[Match]:
    """Raises `InputError`, with the pipes' names, if the catalogue lacks a size."""
    network, records = problem.network, problem.records.get("pipes", {})
    catalog = sorted((size for size in problem.catalog if size.diameter), key=lambda size: size.unit_cost)
    chosen, existing = problem.pipe_names and set(problem.pipe_names), set(problem.existing)
    unbuilt, matches, faults, known = never_built(problem), [], [], {}
    for pipe in network.pipes:
        record = records.get(pipe.name, {})
        now, written, edited = fields_now(pipe, record), as_written(record), edits(pipe, record)
        try:
            decision = _decision(now, written, edited)
            if pipe.diameter == 0 and "diameter" in edited and not any(map(edited.get, _PRODUCT)):
                decision = _without_bore(problem, decision if DECISION.name in edited else "")
            if problem.pipe_names is not None and pipe.name not in (chosen or ()):
                decision = decision or ("" if pipe.name in existing or _twin_of(pipe.name) in existing else FIXED)
            usual = KEPT if pipe.name in existing else UNBUILT if pipe.name in unbuilt else SIZED
            decision = decision or usual
            if decision == UNBUILT:
                pipe = replace(pipe, status="CLOSED", diameter=now["diameter"] or catalog[0].diameter)
            elif written.get(DECISION.name) == UNBUILT and "status" not in edited:
                pipe = replace(pipe, status="OPEN")
            if decision != SIZED:
                matches.append(Match(pipe, decision))
                continue
            if (key := repr((now, written))) not in known:
                known[key] = _rows(catalog, now, written, edited)
            sizes, remark = known[key]
            matches.append(Match(pipe, SIZED, sizes, remark, remark == "edited" and "roughness" not in edited))
        except InputError as fault:
            remedy = tr("Correct it or the catalogue or, if it is in the ground already, name it in EXISTING_PIPES.")
            if written:
                text = tr(
                    "Correct it or the catalogue or, if it is in the ground already, set its decision to '{word}'."
                )
                remedy = text.format(word=FIXED if written.get(DECISION.name) == KEPT else KEPT)
            faults.append(error("not in catalogue", pipe, str(fault), remedy))
    raise_errors(faults, network.source)
    return matches


def _without_bore(problem: CheckProblem, decision: str) -> str:
    """The decision for a pipe whose diameter was set to 0, which in a catalogue means "don't build"."""
    if decision != UNBUILT and all(size.diameter for size in problem.catalog):
        raise InputError(tr("Its diameter is 0. To leave it out, set its decision to 'not built'."))
    return UNBUILT


def never_built(problem: CheckProblem) -> set[str]:
    """A model file has no records, and shows a pipe that sizing left out only as closed."""
    pipes, controlled = {pipe.name: pipe for pipe in problem.network.pipes}, controlled_links(problem.network)
    any_optional = any(not size.diameter for size in problem.catalog)
    return {
        name
        for name, pipe in pipes.items()
        if pipe.status == "CLOSED" and name not in controlled and (any_optional or _twin_of(name) in pipes)
    }


def _twin_of(name: str) -> str:
    found = _TWIN.fullmatch(name)
    return found[1] if found else ""


def _decision(now: Mapping[str, Any], written: Mapping[str, Any], edited: Mapping[str, Any]) -> str:
    """Empty where the layer does not say. A pipe that is given another size, or is opened, must be bought."""
    decision = str(now[DECISION.name] or "").strip().lower()
    if decision not in DECISION.choices:
        if decision and written:
            raise InputError(
                tr("'{word}' is not one of {choices}", word=clipped(decision), choices=", ".join(DECISION.choices))
                + "."
            )
        return ""
    resized = any(edited.get(name) for name in ("diameter", *_PRODUCT))
    if DECISION.name not in edited and (resized or (decision == UNBUILT and now["status"] != "CLOSED")):
        return SIZED
    return decision


def _rows(
    catalog: Sequence[Size], now: Mapping[str, Any], written: Mapping[str, Any], edited: Mapping[str, Any]
) -> tuple[tuple[Size, ...], str]:
    """What was edited must hold. The other fields, which may be stale, only choose among the rows that are left."""
    told = {name: now[name] for name in reversed(_PRODUCT) if now[name] and (name in written or not written)}
    if not written:  # A user's own field may hold words that the catalogue never uses.
        told = {name: value for name, value in told.items() if name == _NOMINAL or _having(catalog, {name: value})}
    asked = {name: edited[name] for name in ("diameter", *_PRODUCT) if edited.get(name)}
    if not now["diameter"] and not asked and not {_NOMINAL, "code"} & set(asked := told):
        raise InputError(tr("It has no diameter."))
    if not asked:
        return _rows_by_bore(catalog, now, written, told)
    if not {"diameter", _NOMINAL, "code"} & set(asked):  # Another class, of the same size.
        asked = asked | ({_NOMINAL: written[_NOMINAL]} if written.get(_NOMINAL) else {"diameter": now["diameter"]})
    rows = _having(catalog, asked)
    if "diameter" in asked:  # People type 100 for DN 100, though another class may have that very bore.
        rest = _having(catalog, {name: value for name, value in asked.items() if name != "diameter"})
        rows += [size for size in _having(rest, {_NOMINAL: asked["diameter"]}) if size not in rows]
    if not rows:
        wanted = listing(f"{name} = {_shown(value)}" for name, value in asked.items())
        raise InputError(tr("No row of the catalogue has {wanted}.", wanted=wanted))
    kept = {name: told[name] for name in _KEPT_FIRST if name in told}
    return _nearest(rows, {**kept, "diameter": now["diameter"]}), "edited"


def _rows_by_bore(
    catalog: Sequence[Size], now: Mapping[str, Any], written: Mapping[str, Any], told: Mapping[str, Any]
) -> tuple[tuple[Size, ...], str]:
    bore = now["diameter"]
    rows, named = _having(catalog, {"diameter": bore}), _having(catalog, {_NOMINAL: bore})
    # A catalogue of bare bores can't contradict a nominal size.
    told = {name: value for name, value in told.items() if any(getattr(size, name) for size in catalog)}
    if named and (not rows or (not _having(rows, told) and _having(named, told))):
        return _nearest(named, told), "nominal"
    if not rows:
        nearest = min(catalog, key=lambda size: abs(size.diameter - bore))
        text = tr("Its diameter, {diameter}, is not in the catalogue. The nearest bore is {nearest}.")
        raise InputError(text.format(diameter=short(bore), nearest=short(nearest.diameter)))
    recorded = {field.name: written[field.name] for field in (*PRODUCT_FIELDS, *TIE_BREAKERS) if field.name in written}
    best = _nearest(rows, {"diameter": bore, **told, **recorded, "roughness": now["roughness"]})
    return best, "" if _having(best, told) else "changed" if written else "bore"


def _of(size: Size, name: str) -> Any:
    return size.nominal if name == _NOMINAL else getattr(size, name)


def _fits(value: Any, wanted: Any) -> bool:
    if isinstance(value, (int, float)) and isinstance(wanted, (int, float)):
        return abs(value - wanted) <= _ROUNDED * abs(value)
    return same(_shown(value), _shown(wanted))


def _shown(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, (int, float)) else clipped(str(value or ""), 200)


def _having(sizes: Sequence[Size], wanted: Mapping[str, Any]) -> list[Size]:
    return [size for size in sizes if all(_fits(_of(size, name), value) for name, value in wanted.items())]


def _nearest(sizes: Sequence[Size], wishes: Mapping[str, Any]) -> tuple[Size, ...]:
    """Each wish in turn narrows the rows, unless none would be left."""
    for name, value in wishes.items():
        exact = [size for size in sizes if getattr(size, name) == value]
        sizes = exact or _having(sizes, {name: value}) or sizes
    return tuple(sorted(sizes, key=lambda size: size.unit_cost))


def doubts(matches: Sequence[Match]) -> list[Finding]:
    """One caution for each way in which the catalogue and the pipes disagree."""
    texts = {
        "nominal": (
            tr("These pipes have a nominal size as diameter, and were solved with the catalogue's bore: {names}."),
            tr("If that diameter is their bore, add it to the catalogue."),
        ),
        "bore": (
            tr("The nominal size or class of these pipes is not that of their bore, and the bore was used: {names}."),
            tr("To choose a pipe by its nominal diameter, clear its diameter."),
        ),
        "changed": (
            tr("The catalogue no longer has the product of these pipes, so another of that bore was priced: {names}."),
            tr("Check that it is the catalogue that they were sized with."),
        ),
    }
    found = []
    for remark, (text, remedy) in texts.items():
        if pipes := [match.pipe for match in matches if match.remark == remark]:
            found.append(warning("catalogue", pipes[0], text.format(names=listing(p.name for p in pipes)), remedy))
    return found
