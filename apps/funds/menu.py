"""The home pages of managers and depositaries, and the menu's entries that are not lists."""

from collections.abc import Callable
from typing import Any

from django.db.models import Count, Max, Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.funds import models
from apps.funds.access import CONTROL, DEPOSITARY_READERS, LINK_READERS, LINKERS, LOADERS, READERS, RULE_SETTERS
from apps.funds.breaches.reports import open_on
from apps.funds.depositary import reports as depositary
from apps.funds.registers import reports as registers
from apps.market.reading import Market
from apps.tenants.actors import Actor
from apps.tenants.navigation import MenuItem, Panel, SetupStep
from apps.tenants.phrases import Text
from apps.tenants.roles import Access
from apps.tenants.scope import org_url

SHOWN = 10

MenuItem(_("Try a trade"), "try-trades", READERS, CONTROL, 14)
MenuItem(_("Try a repo"), "try-repo", READERS, CONTROL, 16)


def _manager(actor: Actor) -> dict[str, Any]:
    day = models.FundDay.objects.aggregate(last=Max("date"))["last"]
    funds = models.FundDay.objects.filter(date=day).aggregate(
        checked=Count("pk"), lacking=Count("pk", Q(unknowns__gt=0))
    )
    found = open_on(timezone.localdate()).aggregate(
        breaches=Count("pk", Q(is_warning=False)), warnings=Count("pk", Q(is_warning=True))
    )
    return {
        "day": day,
        **funds,
        **found,
        "columns": registers.COLUMNS,
        "objections": registers.register_rows(registers.needing_attention())[:SHOWN],
        "unregulated": models.Exposure.objects.filter(date=day).exists() and not models.Regulation.objects.exists(),
    }


def _depositary(actor: Actor) -> dict[str, Any]:
    waiting = depositary.inbox_rows(depositary.inbox().filter(decision=None).reverse())
    return {"columns": depositary.INBOX_COLUMNS[:-3], "count": len(waiting), "waiting": waiting[:SHOWN]}


def _invitations(actor: Actor) -> dict[str, Any]:
    return {"links": models.Link.objects.filter(state=models.Link.State.ASKED).select_related("partner")}


Panel("funds/manager_panel.html", _manager, READERS, 20)
Panel("funds/depositary_panel.html", _depositary, DEPOSITARY_READERS, 20)
Panel("funds/invitations_panel.html", _invitations, LINK_READERS, 10)


def _step(order: int, title: Text, route: str, is_done: Callable[[], bool], access: Access) -> None:
    SetupStep(title, lambda: org_url(route), is_done, access, order)


def _has_depositary() -> bool:
    linked = models.Link.objects.filter(state=models.Link.State.ACTIVE).exists()
    return linked or models.Fund.objects.exclude(depositary_email="").exists()


_step(40, _("Load the derivative contracts"), "upload-contracts", lambda: bool(Market().contracts), LOADERS)
_step(
    42,
    _("Describe their specifications"),
    "report-specifications",
    lambda: models.Specification.objects.exists(),
    RULE_SETTERS,
)
_step(44, _("Add the funds"), "upload-funds", lambda: models.Fund.objects.exists(), RULE_SETTERS)
_step(46, _("Enter each fund's limits"), "upload-limits", lambda: models.Limit.objects.exists(), RULE_SETTERS)
_step(48, _("Load a day's holdings"), "upload-holdings", lambda: models.Holdings.objects.exists(), LOADERS)
_step(50, _("See the day's checks"), "job-fund-checks", lambda: models.FundDay.objects.exists(), LOADERS)
_step(52, _("Link a manager with its depositary"), "report-links", _has_depositary, LINKERS)
_step(
    54,
    _("Record the risk-management regulation"),
    "record-regulation",
    lambda: models.Regulation.objects.exists(),
    RULE_SETTERS,
)
