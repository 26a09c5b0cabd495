"""The plan and the DXF of a checked design: their parameters, and how they are written."""

from __future__ import annotations

from ..core.checking import CheckResult
from ..core.errors import InputError
from ..core.network.model import Network
from ..core.plan.drawing import Laying, draw_design
from ..core.plan.paging import PAPERS
from ..core.text import clock, tr
from ..plugin.plan.pdf import write_pdf
from ..plugin.plan.plan import Plan, Titles
from ..plugin.plan.site import locate, require_coordinates
from .form import Form
from .job import Job

OUTPUT_PLAN, OUTPUT_DXF = "OUTPUT_PLAN", "OUTPUT_DXF"
PROJECT_TITLE, CLIENT, ENGINEER = "PROJECT_TITLE", "CLIENT", "ENGINEER"
PLAN_PAPER, PLAN_SCALE = "PLAN_PAPER", "PLAN_SCALE"


def declare_plan(form: Form) -> None:
    more, block = form.advanced, tr("For the plan's title block.")
    form.text(PROJECT_TITLE, tr("Project"), block)
    more.text(CLIENT, tr("Client"), block)
    more.text(ENGINEER, tr("Responsible engineer"), f"{block} {tr('Name and registration number.')}")
    more.choice(PLAN_PAPER, tr("Paper of the plan"), tr("Sheets lie in landscape."), list(PAPERS))
    tip = tr("2000 means 1:2000. By default, a round scale at which the labels can be read.")
    more.number(PLAN_SCALE, tr("Scale of the plan"), tip, whole=True)
    tip = tr("The labelled network to scale, on as many sheets as it needs.")
    form.file(OUTPUT_PLAN, tr("Plan"), tip, "PDF (*.pdf)", by_default=False)
    tip = tr("The same drawing in map coordinates, with a layer for each size.")
    form.file(OUTPUT_DXF, tr("Drawing for CAD"), tip, "DXF (*.dxf)", by_default=False)


def _wanted(job: Job) -> bool:
    return job.outputs.wants(OUTPUT_PLAN) or job.outputs.wants(OUTPUT_DXF)


def require_drawable(job: Job, network: Network) -> None:
    """Before any work."""
    if _wanted(job):
        require_coordinates(network)
        if job.given(PLAN_SCALE) and job.whole(PLAN_SCALE) < 1:
            raise InputError(tr("PLAN_SCALE must be 1 or more: 2000 means 1:2000."))


def write_plan(job: Job, result: CheckResult) -> None:
    if not _wanted(job):
        return
    job.progress.say(tr("Drawing the plan"))
    site = locate(result.network, job.mapped.crs, job.context.transformContext())
    drawing = draw_design(site.network, result.state, list(map(Laying, result.sizes, result.built)))
    titles = Titles(job.text(PROJECT_TITLE), job.text(CLIENT), job.text(ENGINEER), _notes(result))
    plan = Plan.of(site, drawing, titles, job.choice(PLAN_PAPER), job.optional_number(PLAN_SCALE), job.progress)
    job.warn(plan.warnings)
    if job.outputs.wants(OUTPUT_DXF):
        job.outputs.draft(OUTPUT_DXF).write_bytes(plan.dxf())
    if job.outputs.wants(OUTPUT_PLAN):
        write_pdf(plan, job.outputs.draft(OUTPUT_PLAN), job.progress)
        scale = plan.scale_text(plan.paging.scale)
        job.inform([tr("Sheets of the plan: {count}. Scale: {scale}.", count=plan.paging.sheet_count, scale=scale)])


def _notes(result: CheckResult) -> list[str]:
    """A plan travels without its report, so it says if the design is in doubt."""
    notes = [tr("Pressures are dynamic, at the design demand.")]
    if result.network.duration:
        text = tr("Pressures are dynamic, at {time}, when they are nearest to their minimum or furthest below it.")
        notes = [text.format(time=clock(result.state.time))]
    if result.violations or not result.audit.sound:
        text = tr("WARNING. Limits broken: {broken}. Cautions: {cautions}. Read the report before using this drawing.")
        notes.insert(0, text.format(broken=len(result.violations), cautions=len(result.audit.cautions)))
    return notes
