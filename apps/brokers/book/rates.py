"""The files of risk rates: the clearing houses', the broker's own, and a portfolio's."""

from typing import Any

import numpy as np
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.brokers.access import LOADERS
from apps.brokers.book import fields
from apps.brokers.book.market_day import market_day
from apps.brokers.book.states import Revision
from apps.brokers.models import BrokerRate, PortfolioRate, RiskRate
from apps.brokers.rules.assets import ROUBLE
from apps.market.kinds import columns
from apps.tabular import intake
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.phrases import Text, phrase

DATE = intake.Day("date", _("Date"))
SHARE_LIST_SOURCE = "MOEX"
HIGHEST_RISE = 10
OWN_RATES = ("down", "up", "minimum_down", "minimum_up")


def _rate(name: str, label: Text, **more: Any) -> intake.Number:
    most = 1 if name.endswith("down") else HIGHEST_RISE
    return intake.Number(name, label, places=12, least=0, most=most, fraction=True, **more)


def _rates(**more: Any) -> tuple[intake.Number, intake.Number]:
    hint = _("A fraction: 0.15 is 15 %. Leave both rates empty to withdraw them.")
    return (
        _rate("down", _("Rate for a fall"), blank=True, aliases=("Ставка падения", "Ставка лонг"), help=hint, **more),
        _rate("up", _("Rate for a rise"), blank=True, aliases=("Ставка роста", "Ставка шорт"), **more),
    )


OWN_FIELDS = (
    fields.ASSET,
    *_rates(),
    _rate(
        "minimum_down",
        _("Minimum rate for a fall"),
        required=False,
        help=_("If not given, the minimum rates follow from the initial ones."),
    ),
    _rate("minimum_up", _("Minimum rate for a rise"), required=False),
)


def _check_pairs(batch: intake.Batch, *pairs: tuple[str, str]) -> None:
    for index, row in enumerate(batch.rows):
        if row["asset"] == ROUBLE and (row["down"] or row["up"]):
            batch.refuse(index, "asset", _("an asset other than the rouble, whose rates are zero"))
        for down, up in pairs:
            if (row[down] is None) != (row[up] is None):
                batch.refuse(index, down if row[down] is None else up, _("both rates, or neither"))


def _check_published(actor: Actor, batch: intake.Batch) -> None:
    assets = market_day(timezone.localdate()).conditions.assets
    if batch.has("discount"):  # An exchange lists every share, and a broker knows only those that it deals in.
        known = np.array([row["asset"] in assets for row in batch.rows])
        if known.any() and not known.all():
            text = _("Rows skipped because the security is not among the instruments: %(count)s.")
            batch.remark(phrase(text, count=int((~known).sum())))
            batch.keep(known)
    batch.match("asset", assets, fields.AN_ASSET)
    _check_pairs(batch, ("down", "up"))
    if withdrawn := sorted({row["asset"] for row in batch.rows if row["down"] is None and row["discount"] is None}):
        text = _("No rate is given for %(assets)s, which withdraws it. A security with no rate counts as zero.")
        batch.remark(phrase(text, assets=", ".join(withdrawn[:20]) + "…" * (len(withdrawn) > 20)))


def _store_published(actor: Actor, batch: intake.Batch) -> intake.Stored:
    rows = []
    for row in batch.rows:
        facts = {name: row[name] for name in ("date", "asset", "down", "up", "days")} | {"source": row["source"] or ""}
        if batch.has("discount") and not batch.has("down"):
            rate = None if row["discount"] is None else row["discount"] / 100
            facts |= {"down": rate, "up": rate, "source": row["source"] or SHARE_LIST_SOURCE}
        rows.append(facts)
    return fields.merge_terms(actor, "risk-rates", RiskRate, ("date", "asset", "source"), rows)


intake.FileKind(
    name="risk-rates",
    title=_("Clearing rates"),
    help=_("Risk rates as clearing houses publish them. The Moscow Exchange's share list is read as it is."),
    access=LOADERS,
    key=("date", "source", "asset"),
    by_row=True,
    check=_check_published,
    store=_store_published,
    fields=(
        DATE,
        columns.asset(among=None, published=("SECID",)),
        *_rates(unless="discount"),
        intake.Integer(
            "days",
            _("Horizon, days"),
            required=False,
            default=2,
            least=1,
            most=365,
            aliases=("Дней", "Горизонт", "Период"),
            help=_("2 if not given."),
        ),
        intake.Code("source", _("Clearing house"), required=False, upper=True, aliases=("Источник",)),
        intake.Number(
            "discount",
            "DISCOUNT1",
            required=False,
            hidden=True,
            published=("DISCOUNT1",),
            percent=True,
            least=0,
            most=100,
        ),
    ),
    example=({"date": "2024-10-01", "asset": "AAA", "down": "0.15", "up": "0.17", "days": 2, "source": "CCP"},),
)


def _check_own(actor: Actor, batch: intake.Batch) -> None:
    _check_pairs(batch, ("down", "up"), ("minimum_down", "minimum_up"))
    for index, row in enumerate(batch.rows):
        for side in ("down", "up"):
            if (minimum := row[f"minimum_{side}"]) is not None and (row[side] is None or minimum > row[side]):
                batch.refuse(index, f"minimum_{side}", _("a minimum rate not above the initial one"))


def _store_own(actor: Actor, batch: intake.Batch) -> intake.Stored:
    rows = [{name: row[name] for name in ("date", "asset", *OWN_RATES)} for row in batch.rows]
    return fields.merge_terms(actor, "broker-rates", BrokerRate, ("date", "asset"), rows)


intake.FileKind(
    name="broker-rates",
    title=_("Broker's own rates"),
    help=_("Initial rates for all portfolios. A currency's apply as given; a security's only where they are higher."),
    access=LOADERS,
    key=("date", "asset"),
    by_row=True,
    check=_check_own,
    store=_store_own,
    fields=(DATE, *OWN_FIELDS),
    example=({"date": "2024-10-01", "asset": "USD", "down": "0.25", "up": "0.3"},),
)


def _check_higher(actor: Actor, batch: intake.Batch) -> None:
    fields.portfolio_ids(batch)
    _check_own(actor, batch)


def _store_higher(actor: Actor, batch: intake.Batch) -> intake.Stored:
    revision, changed, added, before, after = Revision(), [], 0, {}, {}
    for owner, row in zip(fields.portfolio_ids(batch).tolist(), batch.rows, strict=True):
        stored = PortfolioRate.objects.filter(portfolio=owner, asset=row["asset"])
        was = stored.values(*OWN_RATES).first()
        rates = None if row["down"] is None else {name: row[name] for name in OWN_RATES}
        if rates != was:
            stored.delete()
            if rates:
                PortfolioRate.objects.create(portfolio_id=owner, asset=row["asset"], **rates)
            subject = f"{row['portfolio']} {row['asset']}"
            before[subject], after[subject], added = was, rates, added + (was is None)
            changed.append(owner)
    if changed:
        revision.restate_contracts(set(changed))
        audit.record(actor, "portfolio-rates.changed", ", ".join(list(after)[:5]), before=before, after=after)
    return intake.Stored(added, len(changed) - added, len(batch) - len(changed))


intake.FileKind(
    name="portfolio-rates",
    title=_("Higher rates for a portfolio"),
    help=_("Initial rates for one portfolio. Each applies at once, and only while it is higher than the usual rate."),
    access=LOADERS,
    key=("portfolio", "asset"),
    by_row=True,
    check=_check_higher,
    store=_store_higher,
    fields=(fields.PORTFOLIO, *OWN_FIELDS),
    example=({"portfolio": "P1", "asset": "AAA", "down": "0.5", "up": "0.6"},),
)
