"""In the demo only: the manager's back office, which sends each day's holdings and revalues them when prices jump."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.funds.access import LOADERS
from apps.funds.models import Holdings
from apps.market.reading import Market
from apps.tabular.intake.loading import load_rows
from apps.tabular.reporting import REPORTS
from apps.tenants.phrases import Text
from apps.tenants.scope import current_organisation
from apps.tenants.work import Job, Run

JUMP = Decimal("0.05")


def _last_day() -> date | None:
    return Holdings.objects.aggregate(last=Max("date"))["last"]


def _days_without_holdings(today: date) -> list[date]:
    last = _last_day()
    return Market().calendar.trading_days(last + timedelta(1), today) if last else []


def _new_valuations(now: datetime) -> list[dict[str, Any]]:
    """Today's last prices as the manager's own closes, if any has jumped from the one that is in use."""
    market = Market()
    ticks = market.last_prices(now, market.instruments)
    live = {ticker: tick.last for ticker, tick in ticks.items() if timezone.localdate(tick.time) == now.date()}
    used = {ticker: row.close for ticker, row in market.latest_closes(now.date(), live).items() if row.close}
    jumped = any(abs(live[ticker] / close - 1) > JUMP for ticker, close in used.items())
    return [{"date": now.date(), "ticker": ticker, "close": last} for ticker, last in live.items()] if jumped else []


def _feed(run: Run) -> Text:
    now = timezone.localtime()
    if valuations := _new_valuations(now):
        load_rows(run.actor, "history", valuations)
    if days := _days_without_holdings(now.date()):
        held = list(REPORTS["holdings"].rows(run.actor, {"date": _last_day(), "fund": ""}))
        columns = ("fund", "asset", "quantity", "account")
        deltas = [{"ticker": ticker, "delta": row.delta} for ticker, row in Market().deltas(now.date()).items()]
        load_rows(run.actor, "deltas", [{**row, "date": day} for day in days for row in deltas])
        lines = [{name: row[name] for name in columns} for row in held]
        load_rows(run.actor, "holdings", [{**line, "date": day} for day in days for line in lines])
    return ""


def _is_due(now: datetime) -> list[dict[str, Any]]:
    is_due = current_organisation().is_demo and (_days_without_holdings(now.date()) or _new_valuations(now))
    return [{}] if is_due else []


FEED = Job("demo-holdings", _("Make up the demo's holdings"), LOADERS, _feed, due=_is_due, routine=True)
