"""The report that sets designs with and without boosters side by side."""

from __future__ import annotations

from collections.abc import Mapping

from ..boosters import BoosterResult
from ..network.units import Quantity
from ..sizing.result import SizingResult
from ..text import fixed, listing, tr
from .common import closing, network_summary, verdict
from .page import Page
from .sizing import details, summary


def booster_report(result: BoosterResult, settings: Mapping[str, str]) -> str:
    best = result.recommended
    page = Page(tr("Pipes and boosters"), network_summary((result.without or best).problem.network))
    verdict(page, best, tr("The design meets every limit."))
    if not best.problem.boosters:
        page.paragraph(tr("Recommended: no booster. None of those tried pays."))
    else:
        saving = tr("It saves {amount}.", amount=fixed(result.saving)) if result.saving is not None else ""
        page.paragraph(f"{tr('Recommended: {what}.', what=_title(best))} {saving}")
    summary(page, best)
    alternatives = [*filter(None, [result.without]), *result.boosted]
    columns = [_figures(alternative, result.without) for alternative in alternatives]
    page.heading(tr("Alternatives"))
    page.table(["", *map(_title, alternatives)], ([name, *(column[name] for column in columns)] for name in columns[0]))
    page.paragraph(
        tr("Candidate sites: {count}. The sections below describe the recommended design.", count=result.site_count),
        "remark",
    )
    details(page, best)
    return closing(page, best, settings)


def _title(result: SizingResult) -> str:
    pipes = [booster.pipe for booster in result.problem.boosters]
    return tr("booster on {pipes}", pipes=listing(pipes)) if pipes else tr("no booster")


def _figures(result: SizingResult, without: SizingResult | None) -> dict[str, str]:
    costs, units, junctions = result.verdict, result.space.units, result.own_junctions

    def heads(boosters: bool) -> str:
        return "; ".join(fixed(duty.head) for duty in result.duties if duty.is_booster == boosters) or "–"

    return {
        tr("Pipes"): fixed(costs.pipe_cost),
        tr("Energy, present cost"): fixed(costs.energy_cost),
        tr("Booster stations"): fixed(costs.station_cost),
        tr("Total cost"): fixed(costs.cost),
        tr("Saving"): fixed(without.total_cost - costs.cost) if without else "–",
        units.titled(tr("Head of the source pumps"), Quantity.LENGTH): heads(False),
        units.titled(tr("Head of the boosters"), Quantity.LENGTH): heads(True),
        units.titled(tr("Least pressure"), Quantity.PRESSURE): fixed(
            result.extreme(Quantity.PRESSURE, False).value[junctions].min()
        ),
        units.titled(tr("Mean pressure"), Quantity.PRESSURE): fixed(result.base_state.pressure[junctions].mean()),
        units.titled(tr("Greatest pressure"), Quantity.PRESSURE): fixed(
            result.extreme(Quantity.PRESSURE, True).value[junctions].max()
        ),
    }
