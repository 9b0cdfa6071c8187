from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import urlencode

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.brokers.access import OFFICERS
from apps.brokers.models import Portfolio
from apps.brokers.monitoring import revaluation
from apps.brokers.monitoring.forms import MomentForm
from apps.brokers.parameters import REVALUE_EVERY
from apps.tabular.reporting.cells import show
from apps.tenants.actors import UNATTENDED
from apps.tenants.models import JobRun
from apps.tenants.phrases import Text, lazily, phrase
from apps.tenants.scope import org_url
from apps.tenants.work import Job, Run


def _revalue(run: Run) -> Text:
    done = revaluation.revalue(run.options["at"], unattended=run.record.requested_by in UNATTENDED)
    text = _(
        "Revalued at %(at)s. Covered: %(ok)s; below the initial margin: %(notice)s; to close: %(close)s; "
        "in deficit: %(deficit)s; not calculated: %(unknown)s."
    )
    return phrase(text, at=lazily(lambda: show(done.at)), **done.counts)


def _revaluation_due(now: datetime) -> list[dict[str, Any]]:
    last = revaluation.latest()
    is_old = last is None or now - last.at >= timedelta(minutes=REVALUE_EVERY.required_on(timezone.localdate(now)))
    return [{}] if is_old and Portfolio.objects.exists() else []


def _result_url(options: Mapping[str, Any]) -> str:
    return org_url("report-margin") + (f"?{urlencode(options)}" if options else "")


MARGIN = Job(
    "margin",
    _("Revalue the book"),
    OFFICERS,
    _revalue,
    MomentForm,
    due=_revaluation_due,
    queue="urgent",
    routine=True,
    help=_("Values every portfolio, opens and ends margin calls, and issues notices. It also runs by itself."),
    result_url=_result_url,
)


def _thin_out(run: Run) -> Text:
    revaluation.thin_out()
    return ""


def _thinning_due(now: datetime) -> list[dict[str, Any]]:
    recent = JobRun.objects.filter(job="thin-revaluations", state="done", finished_at__gt=now - timedelta(hours=12))
    return [{}] if not recent.exists() and revaluation.latest(now - revaluation.ALL_KEPT_FOR) else []


Job("thin-revaluations", _("Thin out old revaluations"), OFFICERS, _thin_out, due=_thinning_due, routine=True)
