"""The parameters that sizing and checking share: the catalogue, the limits, the loadings and the economics."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsApplication

from ..core.audit.limits import Limits
from ..core.audit.result import Result
from ..core.errors import InputError
from ..core.network.model import Network
from ..core.network.units import Quantity
from ..core.sizing import Economics, Loading, Size, fire_flows, read_catalog, read_scenarios
from ..core.standards import Standard, find_standards, read_standard
from ..core.tables.common import read_node_limits
from ..core.text import listing, short, tr
from .form import Form
from .job import Job

CATALOG, STANDARD, NODE_LIMITS, DEMAND_ONLY = "CATALOG", "STANDARD", "NODE_LIMITS", "DEMAND_NODES_ONLY"
MIN_PRESSURE, MAX_PRESSURE, MAX_STATIC_PRESSURE = "MIN_PRESSURE", "MAX_PRESSURE", "MAX_STATIC_PRESSURE"
MIN_VELOCITY, MAX_VELOCITY, MAX_UNIT_HEADLOSS = "MIN_VELOCITY", "MAX_VELOCITY", "MAX_UNIT_HEADLOSS"
MIN_DIAMETER, SCENARIOS = "MIN_DIAMETER", "SCENARIOS"
FIRE_NODES, FIRE_FLOW, FIRE_MIN_PRESSURE = "FIRE_NODES", "FIRE_FLOW", "FIRE_MIN_PRESSURE"
ENERGY_PRICE, EFFICIENCY, HOURS_PER_DAY, YEARS = "ENERGY_PRICE", "EFFICIENCY", "HOURS_PER_DAY", "YEARS"
INTEREST_RATE, ENERGY_PRICE_GROWTH = "INTEREST_RATE", "ENERGY_PRICE_GROWTH"
COUNT_OWN_PUMPS, TELESCOPIC = "COUNT_OWN_PUMPS", "TELESCOPIC"
MIN_RESILIENCE = "MIN_RESILIENCE"
_NO_STANDARD = "none"


@dataclass(frozen=True)
class Criteria:
    catalog: tuple[Size, ...]
    limits: Limits
    standard: Standard | None
    min_diameter: float | None

    def sizes_allowed(self, network: Network) -> tuple[Size, ...]:
        """The catalogue without the sizes under the minimum, which the network's notes then name."""
        least = self.min_diameter or 0.0
        small = [size for size in self.catalog if size.diameter and size.nominal < least - 1e-6]
        allowed = tuple(size for size in self.catalog if size not in small)
        bound = f"{short(least)} {network.units.label(Quantity.DIAMETER)}"
        if small and not any(size.diameter for size in allowed):
            raise InputError(tr("The catalogue has no size of {bound} or more. Lower MIN_DIAMETER.", bound=bound))
        if small:
            sizes = listing(dict.fromkeys(short(size.nominal) for size in small), separator="; ")
            network.notes.append(
                tr("These sizes are under {bound}, and were not used: {sizes}.", bound=bound, sizes=sizes)
            )
        return allowed


def _standards() -> dict[str, Path]:
    return find_standards(Path(QgsApplication.qgisSettingsDirPath(), "waterwright", "standards"))


def declare_criteria(form: Form, needs_catalog: bool = True) -> None:
    form.table(
        CATALOG,
        tr("Pipe catalogue"),
        tr("A layer or a CSV, XLSX or ODS file: a price list, or just diameter (internal) and unit_cost."),
        required=needs_catalog,
    )
    form.choice(
        STANDARD,
        tr("Design standard"),
        tr("It fills the limits that are left empty. Confirm its values against the standard's own text."),
        [_NO_STANDARD, *_standards()],
    )
    form.number(
        MIN_PRESSURE,
        tr("Minimum pressure (in the model's unit)"),
        tr("At every junction, at every time. The unit is m or psi, unless the model sets kPa, bar or ft.")
        + " "
        + tr("It is required unless a standard gives it."),
    )
    form.number(
        MAX_STATIC_PRESSURE,
        tr("Maximum static pressure (in the model's unit)"),
        tr("With no demand, tanks full, PRVs regulating, and pumps at their shut-off head."),
    )
    form.number(MAX_UNIT_HEADLOSS, tr("Greatest headloss (m/km or ft/kft)"), tr("In every pipe, at every time."))
    form.number(MAX_VELOCITY, tr("Maximum velocity (m/s or ft/s)"), tr("In every pipe, at every time."))
    form.flag(
        TELESCOPIC,
        tr("No pipe larger than the one that feeds it"),
        tr("By nominal size, with the flows of the peak. It is known as a telescopic design."),
    )
    _declare_more_limits(form.advanced)


def _declare_more_limits(form: Form) -> None:
    form.number(
        MAX_PRESSURE,
        tr("Maximum pressure (in the model's unit)"),
        tr("Under the model's demands. A static pressure above it is a caution."),
    )
    form.flag(
        DEMAND_ONLY,
        tr("Pressure limits only at junctions with demand"),
        tr("Leaves out junctions such as a pump's inlet."),
    )
    form.table(
        NODE_LIMITS,
        tr("Limits by junction"),
        tr("A table with name, and min_pressure or max_pressure. It overrides the general limits."),
    )
    form.number(
        MIN_VELOCITY,
        tr("Minimum velocity (m/s or ft/s)"),
        tr("To be reached at least once. Pipes that can't reach it are listed."),
    )
    form.number(MIN_DIAMETER, tr("Minimum nominal diameter (mm or in)"), tr("Of every new pipe."))


def declare_resilience(form: Form) -> None:
    tip = tr("From 0 to 1, by Prasad and Park's index. 'Trade cost against resilience' shows what each value costs.")
    form.advanced.number(MIN_RESILIENCE, tr("Minimum resilience"), tip)
    form.returns("RESILIENCE", tr("Resilience"))


def resilience_of(result: Result) -> float | None:
    return result.audit.resilience if math.isfinite(result.audit.resilience) else None


def declare_loadings(form: Form) -> None:
    tip = tr("A table with scenario, and any of demand_multiplier, node, extra_demand, min_pressure and closed_pipe.")
    form.table(SCENARIOS, tr("Scenarios"), tip)
    form.text(FIRE_NODES, tr("Junctions with a fire, one at a time"), tr("Separated by commas, or * for all."))
    form.number(FIRE_FLOW, tr("Fire flow (flow units)"), tr("Drawn on top of the peak demand."))
    form.number(
        FIRE_MIN_PRESSURE,
        tr("Minimum pressure during a fire (in the model's unit)"),
        tr("By default, the general minimum."),
    )
    form.duration()


def declare_economics(form: Form) -> None:
    """All but the price of a kWh."""
    usual = Economics(1.0)
    form.flag(
        COUNT_OWN_PUMPS,
        tr("Count the energy of the model's own pumps"),
        tr("Narrow pipes make them work harder. It needs the price of a kWh."),
    )
    form.number(
        EFFICIENCY,
        tr("Efficiency of the pumps (%)"),
        tr("Of pump and motor together: 75, not 0.75."),
        usual.efficiency,
    )
    form.number(HOURS_PER_DAY, tr("Hours of pumping a day"), tr("At the model's flow."), usual.hours_per_day)
    form.number(YEARS, tr("Life of the scheme (years)"), tr("The years for which energy is counted."), usual.years)
    form.number(
        INTEREST_RATE, tr("Interest rate (% a year)"), tr("It discounts future energy bills."), usual.interest_rate
    )
    form.number(
        ENERGY_PRICE_GROWTH,
        tr("Growth of the energy price (% a year)"),
        tr("In the same terms as the interest rate, real or nominal."),
        usual.energy_price_growth,
    )


def _read_standard(job: Job, network: Network) -> Standard | None:
    if (name := job.choice(STANDARD)) == _NO_STANDARD:
        return None
    return read_standard(_standards().get(name, Path(f"{name}.ini")), network.units)


def read_criteria(job: Job, network: Network) -> Criteria:
    standard = _read_standard(job, network)

    def limit(name: str) -> float | None:
        return job.number(name) if job.given(name) else getattr(standard, name.lower(), None)

    if (least := limit(MIN_PRESSURE)) is None:
        raise InputError(tr("MIN_PRESSURE is required. Give it a value, or choose a STANDARD that has one."))
    limits = Limits(
        least,
        limit(MAX_PRESSURE),
        limit(MIN_VELOCITY),
        limit(MAX_VELOCITY),
        limit(MAX_UNIT_HEADLOSS),
        by_node=job.table(NODE_LIMITS, lambda table: read_node_limits(table, network), {}),
        demand_only=job.flag(DEMAND_ONLY),
        max_static_pressure=limit(MAX_STATIC_PRESSURE),
        telescopic=job.flag(TELESCOPIC),
        min_resilience=_read_resilience(job),
    )
    catalog = job.table(CATALOG, lambda table: read_catalog(table, network.units), ())
    return Criteria(catalog, limits, standard, limit(MIN_DIAMETER))


def _read_resilience(job: Job) -> float | None:
    if job.algorithm.parameterDefinition(MIN_RESILIENCE):
        return job.optional_number(MIN_RESILIENCE)
    if job.parameters.get(MIN_RESILIENCE):
        raise InputError(tr("This algorithm has no MIN_RESILIENCE. Give its model to 'Size pipes', which has."))
    return None


def tell_standard(job: Job, result: Result) -> None:
    """Adds to a sized design what its standard has to say."""
    if standard := _read_standard(job, result.audit.network):
        notes = [*result.notes, *standard.remarks(result.audit)]
        names = (MIN_PRESSURE, MAX_PRESSURE, MAX_STATIC_PRESSURE, MIN_VELOCITY, MAX_VELOCITY, MAX_UNIT_HEADLOSS)
        given = {name.lower(): job.number(name) for name in (*names, MIN_DIAMETER) if job.given(name)}
        departures = standard.departures(given, result.audit.network.units)
        result.audit.assumptions += [standard.disclaimer, *departures]
        result.tell(notes)


def read_loadings(job: Job, network: Network) -> tuple[Loading, ...]:
    return (*job.table(SCENARIOS, lambda table: read_scenarios(table, network), ()), *_fires(job, network))


def _fires(job: Job, network: Network) -> tuple[Loading, ...]:
    names = job.names(FIRE_NODES)
    if not names and job.given(FIRE_FLOW):
        raise InputError(tr("A fire flow is given, but no junction for it. Name some in FIRE_NODES."))
    nodes = [junction.name for junction in network.junctions] if names == ("*",) else names
    return (
        fire_flows(network, nodes, job.optional_number(FIRE_FLOW) or 0.0, job.optional_number(FIRE_MIN_PRESSURE))
        if names
        else ()
    )


def read_economics(job: Job) -> Economics | None:
    rest = map(job.number, (EFFICIENCY, HOURS_PER_DAY, YEARS, INTEREST_RATE, ENERGY_PRICE_GROWTH))
    return Economics(job.number(ENERGY_PRICE), *rest) if job.given(ENERGY_PRICE) else None
