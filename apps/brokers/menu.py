from collections.abc import Callable
from functools import partial

from django.utils.translation import gettext_lazy as _

from apps.brokers.access import CABINET, CLIENTS, LOADERS, OFFICERS, READERS, RISK
from apps.brokers.book import states
from apps.brokers.models import ListEntry, Portfolio, Revaluation, RiskRate
from apps.brokers.monitoring.reports import overview
from apps.brokers.notices.disclosure import disclosure_url
from apps.market.models import LastPrice
from apps.market.reading import Market
from apps.tenants.navigation import MenuItem, Panel, SetupStep
from apps.tenants.phrases import Text
from apps.tenants.scope import org_url

MenuItem(_("My portfolios"), "cabinet", CLIENTS, CABINET, 10)
MenuItem(_("Check an order"), "check-order", READERS, RISK, 40)
MenuItem(_("Risk disclosure"), "publish-risk-disclosure", LOADERS, RISK, 70)

Panel("brokers/panel.html", lambda actor: overview(), READERS, order=10)

STEPS: list[tuple[Text, str, Callable[[], bool]]] = [
    (
        _("Load last prices, or follow an exchange"),
        "upload-prices",
        lambda: any(Market().layers(LastPrice, lambda rows: [rows.exists()])),
    ),
    (_("Load the clearing house's risk rates"), "upload-risk-rates", RiskRate.objects.exists),
    (_("Load the liquid list"), "upload-liquid-list", ListEntry.objects.exists),
    (_("Load clients and portfolios"), "upload-portfolios", Portfolio.objects.exists),
    (_("Load positions"), "upload-positions", lambda: states.current().exclude(positions="").exists()),
    (
        _("Publish the risk disclosure and name the responsible officer"),
        "publish-risk-disclosure",
        lambda: bool(disclosure_url()),
    ),
]
for order, (title, route, is_done) in enumerate(STEPS, start=20):
    SetupStep(title, partial(org_url, route), is_done, LOADERS, order)
SetupStep(_("Revalue the book"), partial(org_url, "job-margin"), Revaluation.objects.exists, OFFICERS, 30)
