"""The basis of a design, as its memorandum states it: the data, the criteria and the method."""

from __future__ import annotations

from collections.abc import Iterable

from ..checking.result import CheckResult
from ..conditions.loading import Loading
from ..hydraulics.library import load_library
from ..network.schema import fields_of
from ..network.units import Quantity, Units
from ..standards import Standard
from ..text import clock, fixed, listing, short, tr
from .page import Page


def data_section(page: Page, result: CheckResult) -> None:
    network, state, amount = result.network, result.state, result.case.amount
    units, junctions = network.units, network.junctions
    pipes = [pipe for pipe, built in zip(network.pipes, result.built) if built]
    existing = sum(
        pipe.length for pipe, size, built in zip(network.pipes, result.sizes, result.built) if built and not size
    )

    def span(values: Iterable[float], quantity: Quantity) -> tuple[str, str]:
        ordered = sorted(values)
        return " – ".join(dict.fromkeys(map(short, ordered[:1] + ordered[-1:]))), units.label(quantity)

    facts = {
        tr("Junctions"): fixed(len(junctions), 0),
        tr("Pipes"): f"{fixed(len(pipes), 0)}; {amount(sum(pipe.length for pipe in pipes), Quantity.LENGTH)}",
        tr("Existing pipes"): amount(existing, Quantity.LENGTH) if existing else "",
        tr("Pumps"): listing(pump.name for pump in network.pumps),
        tr("Valves"): listing(f"{valve.name} ({valve.type})" for valve in network.valves),
        tr("Ground"): " ".join(span((round(node.elevation, 2) for node in junctions), Quantity.LENGTH)),
        tr("Demand"): amount(state.demand[: len(junctions)].sum(), Quantity.FLOW)
        + f" ({clock(state.time)})" * (len(result.case.base.states) > 1),
        tr("Roughness"): "{} ({})".format(*span((pipe.roughness for pipe in pipes), Quantity.ROUGHNESS)),
        tr("CRS of the model"): result.problem.network.crs,
    }
    page.heading(tr("Data"))
    for line in network.texts.get("TITLE", [])[:20]:
        page.paragraph(line)
    page.table([tr("Network"), ""], ((name, value) for name, value in facts.items() if value), (0, 1))
    headers = [
        tr("Source"),
        units.titled(tr("Head"), Quantity.LENGTH),
        units.titled(tr("Flow supplied"), Quantity.FLOW),
    ]
    sources = list(zip(network.nodes, state.head, state.demand))[len(junctions) :]
    page.table(headers, ([node.name, fixed(head), fixed(-inflow)] for node, head, inflow in sources))


def criteria_section(page: Page, result: CheckResult) -> None:
    problem, units = result.problem, result.network.units
    limits, standard = problem.limits, problem.standard
    page.heading(tr("Criteria"))
    if standard:
        page.paragraph(standard.disclaimer, "warning")
    values = {**vars(limits), "min_diameter": problem.min_diameter}
    values["advised_velocity"] = None if limits.min_velocity else getattr(standard, "advised_velocity", None)
    rows = []
    for field in fields_of(Standard):
        if (value := values.get(field.name)) is not None:
            theirs = getattr(standard, field.name, None)
            origin = standard.title if standard and theirs == value else tr("Set for this design")
            if theirs not in (None, value):
                origin += f" ({tr('Standard')}: {short(round(theirs, 2))})"
            rows.append([tr(field.title), f"{short(round(value, 2))} {units.label(field.quantity)}", origin])
    if limits.telescopic:
        rows.append([tr("No pipe larger than the one that feeds it"), "", tr("Set for this design")])
    page.table([tr("Criterion"), tr("Limit"), tr("Origin")], rows, (0, 2))
    if limits.by_node:
        page.paragraph(tr("{count} junctions have limits of their own.", count=len(limits.by_node)), "remark")
    if limits.demand_only:
        page.paragraph(tr("The general pressure limits hold only at junctions with demand."), "remark")
    if standard and standard.peak_day_factor and standard.peak_hour_factor:
        text = tr(
            "Where there are no local records, the standard's peak factors are K1 = {day} and K2 = {hour}. The "
            "model's demands are taken as they are, so they must include these."
        )
        page.paragraph(text.format(day=short(standard.peak_day_factor), hour=short(standard.peak_hour_factor)))
    if problem.scenarios:
        _scenarios(page, problem.scenarios, units)


def _scenarios(page: Page, scenarios: Iterable[Loading], units: Units) -> None:
    headers = [
        tr("Scenario"),
        tr("Demand multiplier"),
        units.titled(tr("Extra demand"), Quantity.FLOW),
        tr("Closed pipe"),
        units.titled(tr("Minimum pressure"), Quantity.PRESSURE),
    ]
    rows = [
        [
            loading.name,
            short(loading.demand_multiplier),
            listing((f"{node}: {short(flow)}" for node, flow in loading.extra_demand.items()), separator="; "),
            listing(sorted(loading.closed_pipes)),
            "" if loading.min_pressure is None else short(loading.min_pressure),
        ]
        for loading in scenarios
    ]
    page.table(headers, rows, (0, 2, 3), folded=tr("Scenarios") * (len(rows) > 20))


def method_section(page: Page, result: CheckResult) -> None:
    network = result.network
    # EPANET's own coefficients, in SI units.
    formulas = {
        "H-W": f"Hazen-Williams, h = {short(10.667)} · L · (Q / C)^{short(1.852)} / D^{short(4.871)}",
        "D-W": "Darcy-Weisbach, h = f · (L / D) · V² / 2g (f: Swamee-Jain)",
        "C-M": f"Chezy-Manning, h = {short(10.2)} · n² · L · Q² / D^{short(5.33)}",
    }
    page.heading(tr("Method"))
    text = tr(
        "The network was solved in EPANET {version} by the global gradient method (Todini and Pilati), with every "
        "demand drawn in full at its junction, to a relative accuracy of {accuracy} in the flows. Headloss follows "
        "{formula}, in m and m³/s, where D is the internal diameter."
    )
    accuracy = fixed(float(network.option("ACCURACY", "0.001")), 5).rstrip("0")
    page.paragraph(
        text.format(version=load_library().version, accuracy=accuracy, formula=formulas[network.units.headloss])
    )
    page.paragraph(
        tr(
            "Pressures are measured from the junctions' elevations. Static pressure is that with no demand, tanks "
            "full, PRVs regulating, and pumps at their shut-off head. A pipe's rating is compared with the greatest "
            "pressure at its ends, static included. Surges were not analysed."
        )
    )
