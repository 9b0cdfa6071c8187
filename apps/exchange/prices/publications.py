from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from django.utils.translation import gettext_lazy as _

from apps.disclosure.models import Publication
from apps.disclosure.publishing import PublicationKind
from apps.disclosure.site import PublicLink
from apps.exchange.prices import columns
from apps.exchange.prices.models import DailyPrice
from apps.market.reading import Market
from apps.tenants.actors import Actor
from apps.tenants.phrases import Text
from apps.tenants.scope import org_url

LINKED_TICKER = replace(columns.TICKER, link=lambda row: org_url("public-security", ticker=row["ticker"]))
UNITS = _(
    "Prices are in the security's currency, and a bond's in per cent of its face value. Trade value is in roubles."
)

PRICES = PublicationKind(
    "prices",
    _("Prices by day"),
    _("Price methodology, §§3-7"),
    retention_years=5,
    columns=(
        replace(columns.DATE, on_page=False),
        LINKED_TICKER,
        columns.NAME,
        replace(columns.CURRENCY, on_page=False),
        *columns.FIGURES,
    ),
    help=_("Opening, closing, settlement, weighted average and market prices of each trading day."),
    order=10,
)
PublicLink(_("Securities"), "public-securities", order=11, help=_("Find a security, and see its chart and its prices."))
PublicLink(
    _("Current prices"), "public-current-prices", order=12, help=_("Calculated every minute of the main session.")
)


def publish_day(actor: Actor, day: date, prices: Iterable[DailyPrice], market: Market, reason: Text) -> Publication:
    """A security that has never had a price is left out, so that listing it does not correct the archive."""
    rows = [
        {**columns.figures(price), "name": listed.name, "currency": listed.currency}
        for price in prices
        if price.close is not None or price.vwap is not None or price.market_price is not None
        for listed in [market.instruments[price.ticker]]
    ]
    return PRICES.publish(actor, day.isoformat(), day, rows, text=[UNITS], reason=reason)
