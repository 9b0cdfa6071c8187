from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.exchange.indices import alerts, columns, methodology, tables
from apps.exchange.indices.access import ANALYSTS, LOADERS
from apps.exchange.indices.models import Base, Change, Index, TradingMember
from apps.exchange.indices.reports import CHANGE_COLUMNS, change_row
from apps.exchange.prices.access import OPERATORS, READERS
from apps.tenants.actors import Actor
from apps.tenants.navigation import Panel, SetupStep
from apps.tenants.scope import org_url


def _alerts(actor: Actor) -> dict[str, Any]:
    found = [{"text": alerts.describe(alert), "pk": alert.pk} for alert in alerts.unanswered()[:20]]
    return {"alerts": found, "can_answer": actor.may(OPERATORS)}


def _indices(actor: Actor) -> dict[str, Any]:
    under_way = Change.objects.filter(state__in=[*Change.OPEN, Change.State.APPROVED]).select_related("index")
    return {
        "columns": columns.OVERVIEW,
        "rows": tables.overview_rows(Index.objects.all(), ""),
        "change_columns": CHANGE_COLUMNS[:4],
        "changes": [change_row(change) for change in under_way.order_by("effective", "pk")[:10]],
    }


Panel("indices/alerts_panel.html", _alerts, READERS, order=1)
Panel("indices/panel.html", _indices, READERS, order=30)

SetupStep(
    _("Create an index, or load the indices and their bases"),
    lambda: org_url("report-indices"),
    lambda: Base.objects.exists(),
    LOADERS,
    order=60,
)
SetupStep(
    _("List the trading members, who get notices of index changes"),
    lambda: org_url("report-trading-members"),
    lambda: TradingMember.objects.exists(),
    LOADERS,
    order=61,
)
SetupStep(
    _("Publish the index methodology"),
    lambda: org_url("report-index-methodology"),
    lambda: methodology.editions().exists(),
    ANALYSTS,
    order=62,
)
