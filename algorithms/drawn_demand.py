"""The demand of a network that is built from a drawing: from a population, a total or customers."""

from __future__ import annotations

import math
import re
from typing import Callable

from ..core.errors import InputError
from ..core.network.elements import Junction
from ..core.network.findings import warning
from ..core.network.model import Network
from ..core.network.population import PEAK_DAY, PEAK_HOUR, WaterUse
from ..core.network.schema import Field, field_of
from ..core.text import clipped, tr
from ..plugin.compat import ANY_GEOMETRY
from ..plugin.drawing.demands import Supply
from ..plugin.drawing.drawing import Drawing
from ..plugin.reading.expressions import constant
from .form import Form
from .job import Job

POPULATION, PER_CAPITA, TOTAL_DEMAND = "POPULATION", "PER_CAPITA", "TOTAL_DEMAND"
PEAK_DAY_FACTOR, PEAK_HOUR_FACTOR = "PEAK_DAY_FACTOR", "PEAK_HOUR_FACTOR"
CUSTOMERS, CUSTOMER_DEMAND, SPREAD_CUSTOMERS = "CUSTOMERS", "CUSTOMER_DEMAND", "SPREAD_CUSTOMERS"
PEOPLE = Field(
    "population",
    "Population",
    synonyms=("pop", "people", "inhabitants", "populacao", "poblacion", "habitantes", "hab", "moradores"),
)
_DEMAND = field_of(Junction, "demand")
_GROUPED_DIGITS = re.compile(r"\d{1,3}([.,\s]\d{3})+")


def declare_demand(form: Form) -> None:
    form.layer(
        CUSTOMERS,
        tr("Customers or census areas"),
        tr("Each draws from the nearest pipe. The population of a polygon draws along the pipes inside it."),
        [ANY_GEOMETRY],
    )
    form.flag(
        SPREAD_CUSTOMERS,
        tr("Each point stands for the area around it"),
        tr("As the centre of a census area does. It then draws along all the pipes that it is the nearest point to."),
    )
    form.expression(
        POPULATION,
        tr("Population"),
        tr("A total, or a field of the customers. By default, their field 'population'."),
        CUSTOMERS,
    )
    form.number(
        PER_CAPITA,
        tr("Use per person (L or gal a day)"),
        tr("The mean, losses included. Litres go with SI flow units, and US gallons with the others."),
    )
    form.number(PEAK_DAY_FACTOR, tr("Peak day factor (K1)"), tr("It applies only to a population."), PEAK_DAY)
    form.number(PEAK_HOUR_FACTOR, tr("Peak hour factor (K2)"), tr("It applies only to a population."), PEAK_HOUR)
    form.number(
        TOTAL_DEMAND,
        tr("Total demand (flow units), in place of a population"),
        tr("Spread along the pipes' length or, if customers are given, shared among them."),
    )
    form.advanced.expression(
        CUSTOMER_DEMAND,
        tr("Demand of each customer"),
        tr("A field or an expression, in flow units. By default, the field 'demand'."),
        CUSTOMERS,
    )


def refuse_two_demands(job: Job) -> None:
    for other in (TOTAL_DEMAND, CUSTOMER_DEMAND):
        if job.text(POPULATION) and job.given(other):
            raise InputError(
                tr("POPULATION and {other} are both given, and each sets the demand. Clear one of them.", other=other)
            )


def add_demand(job: Job, network: Network, supply: Supply, drawing: Callable[[str], Drawing]) -> None:
    drawn = drawing(CUSTOMERS) if job.given(CUSTOMERS) else None
    by_flow = job.given(TOTAL_DEMAND) or job.given(CUSTOMER_DEMAND)
    factors = (job.number(PEAK_DAY_FACTOR), job.number(PEAK_HOUR_FACTOR))
    counted = job.given(PER_CAPITA) or (drawn and drawn.has(PEOPLE) and not drawn.has(_DEMAND))
    if job.text(POPULATION) or (counted and not by_flow):
        use = WaterUse(network.units, job.optional_number(PER_CAPITA) or 0.0, *factors)
        _from_population(job, network, supply, drawn, use)
        return
    if job.given(PER_CAPITA) or factors != (PEAK_DAY, PEAK_HOUR):
        problem = tr("PER_CAPITA and the peak factors apply only to a population, and were not used.")
        network.cautions.append(warning("unused value", None, problem, tr("Give demands as they are at the peak.")))
    total, expression = job.optional_number(TOTAL_DEMAND), job.text(CUSTOMER_DEMAND)
    if drawn:
        if total is None:
            demands = drawn.needed(_DEMAND, expression, CUSTOMER_DEMAND)
        else:
            demands = _shared(total, drawn, drawn.numbers(_DEMAND, expression))
        if not expression:
            network.cautions += drawn.unused_demands()
        supply.connect(drawn.located(demands), job.flag(SPREAD_CUSTOMERS))
    elif total:
        supply.spread(total)
    else:
        network.notes.append(tr("No demand was given, so no junction has any."))


def _from_population(job: Job, network: Network, supply: Supply, drawn: Drawing | None, use: WaterUse) -> None:
    text = job.text(POPULATION)
    total = _total(job, text) if text else None
    if drawn:
        counts = drawn.needed(PEOPLE, text, POPULATION) if total is None else drawn.numbers(PEOPLE, "")
        if counts and (negative := [row for row, count in enumerate(counts) if count < 0]):
            raise InputError(
                tr("{feature}: its population can't be negative.", feature=drawn.features.origin(negative[0]))
            )
        if total is not None or counts is None:
            counts = _shared(total or 0.0, drawn, counts or drawn.numbers(_DEMAND, ""))
        total = math.fsum(count for _, count in drawn.located(counts))
        customers = drawn.located([use.demand(count) for count in counts])
        if areas := drawn.areas():
            supply.spread_within(areas, customers)
        else:
            supply.connect(customers, job.flag(SPREAD_CUSTOMERS))
    elif total is None:
        raise InputError(tr("POPULATION must be a number of people, unless CUSTOMERS are given. Give one of them."))
    else:
        supply.spread(use.demand(total))
    if doubt := use.doubt():
        network.cautions.append(warning("odd use", None, doubt, tr("Check the unit of PER_CAPITA.")))
    job.inform([use.explained(total)])
    network.texts.setdefault("TITLE", []).append(use.explained(total))


def _total(job: Job, text: str) -> float | None:
    """None if it differs from feature to feature."""
    # To an expression, 35.000 is thirty-five.
    if not _GROUPED_DIGITS.fullmatch(text):
        is_total, value = constant(text, job.expression_context())
        if not is_total:
            return None
        if isinstance(value, str) and value.isdecimal():
            value = int(value)
        if isinstance(value, (int, float)) and 0 <= value < math.inf:
            return value
    raise InputError(tr("POPULATION is '{value}'. Write a number of people with digits alone.", value=clipped(text)))


def _shared(total: float, drawn: Drawing, shares: list[float] | None) -> list[float]:
    """For each feature; alike where there are no shares."""
    shares = shares or [1.0] * len(drawn.features.rows)
    whole = math.fsum(share for _, share in drawn.located(shares))
    if whole <= 0:
        raise InputError(tr("The customers' demands add up to nothing, so the total can't be shared among them."))
    return [total * share / whole for share in shares]
