"""The history of loads."""

from django.db.models import QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake import loading
from apps.tabular.intake.kind import KINDS
from apps.tabular.models import Load
from apps.tabular.reporting import Column, Link, QueryRows, Report, Row, Type
from apps.tenants.actors import who
from apps.tenants.models import JobRun
from apps.tenants.navigation import DATA, MenuItem
from apps.tenants.roles import STAFF
from apps.tenants.scope import org_url

STATES = {**dict(Load.State.choices), "running": _("Running"), "failed": _("Failed")}
TONES = {"draft": "warn", "queued": "muted", "running": "muted", "done": "good", "refused": "bad", "failed": "bad"}
WAITING = ("queued", "running")

WHEN = Column("started_at", _("Time"), Type.TIME, link=lambda row: org_url("load", pk=row["id"]))
FILES = Column("name", _("Files"), cell=lambda row: gettext("no file") if row["name"] == loading.ROWS else row["name"])
STATE = Column("state", _("State"), choices=STATES, tones=TONES)
ROWS = Column("rows", _("Rows"), Type.COUNT)
BRIEF_COLUMNS = (WHEN, FILES, STATE, ROWS)
COLUMNS = (
    Column("id", _("Number"), Type.COUNT, on_page=False),
    WHEN,
    Column("kind", _("Code"), on_page=False),
    Column("title", _("Data")),
    FILES,
    STATE,
    ROWS,
    Column("added", _("New"), Type.COUNT),
    Column("changed", _("Changed"), Type.COUNT),
    Column("unchanged", _("Already stored"), Type.COUNT, on_page=False),
    Column("errors", _("Errors"), Type.COUNT),
    Column("loaded_by", _("Who"), spell=who),
    Column("channel", _("How"), choices=dict(Load.Channel.choices)),
    Column("progress", _("Progress, %"), Type.COUNT, on_page=False),
    Column("message", _("Message"), on_page=False),
    Column("remarks", _("Remarks"), on_page=False),
    Column("finished_at", _("Finished at"), Type.TIME, on_page=False),
)


def loads() -> QuerySet[Load]:
    return Load.objects.filter(kind__in=list(KINDS)).select_related("run").order_by("-pk")


def row(load: Load) -> Row:
    """Until a worker has finished with a load, its job's run says how it stands."""
    facts = {**vars(load), "title": KINDS[load.kind].title, "progress": 100 if load.is_finished else 0}
    if load.state == Load.State.QUEUED and (run := load.run):
        facts |= {"progress": run.progress, "message": run.message}
        if run.state in (JobRun.State.RUNNING, JobRun.State.FAILED):
            facts["state"] = run.state
    return {**facts, "word": STATES[facts["state"]], "tone": TONES[facts["state"]]}


MenuItem(_("Load data"), "files", STAFF, DATA, 10)
Report(
    "loads",
    _("History of loads"),
    STAFF,
    COLUMNS,
    lambda actor, options: QueryRows(loads(), row, titled={"kind": KINDS}),
    section=DATA,
    order=15,
    empty=_("Nothing has been loaded yet."),
    links=[Link(_("Load data"), "files", STAFF)],
)
