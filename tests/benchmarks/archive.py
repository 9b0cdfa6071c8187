"""The demo, with its exchange grown to 300 securities and five years of closed days and publications."""

import random
from datetime import datetime, time, timedelta

from django.db import connection, transaction
from django.utils import timezone

from apps.disclosure.publishing import PUBLICATION_KINDS, content_of
from apps.duties.deadlines import DUTY_KINDS
from apps.duties.models import Duty
from apps.exchange.prices.jobs import CLOSE_DAY
from apps.exchange.prices.models import Calculation, DailyPrice
from apps.market import models as market
from apps.market.reading import Market
from apps.tabular.intake.loading import load_rows
from apps.tenants.demonstration import build_demo
from apps.tenants.files import read_file
from apps.tenants.work import JOBS, run_now

SECURITIES, ILLIQUID, YEARS = 300, 150, 5
#: The added securities have this many really calculated days: enough for the morning file.
CALCULATED_DAYS = 32


def build():
    with transaction.atomic():
        demo = build_demo()
    with demo.acting("exchange") as actor:
        _add_securities(actor, demo.today)
        with transaction.atomic():
            _add_earlier_days(actor, demo.today)
            _add_lists(actor)
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")
    return demo


def _add_securities(actor, today):
    chance = random.Random(1)
    listed = sum(each.is_security for each in Market().instruments.values())
    tickers = [f"S{number:03}" for number in range(SECURITIES - listed)]
    days = sorted(Calculation.objects.filter(is_latest=True).values_list("day", flat=True))[-CALCULATED_DAYS:]
    load_rows(actor, "instruments", [{"ticker": t, "kind": "share", "name": f"Вымышленная {t}"} for t in tickers])
    history = [
        {"date": day, "ticker": ticker, "close": price, "vwap": price, "bid": price - 1, "ask": price + 1}
        for day in days
        for ticker in tickers
        for price in [chance.randint(980, 1020)]
    ]
    load_rows(actor, "history", history)
    run_now(CLOSE_DAY, {"from": days[0], "to": days[-1]})
    run_now(JOBS["spread-beta"], {"date": today})


def _copy(rows, **changes):
    """The rows again, with some columns changed."""
    fields = [field for field in rows.model._meta.fields if not field.primary_key]
    quote = connection.ops.quote_name
    chosen, arguments = rows.values("pk").query.sql_with_params()
    table, columns = quote(rows.model._meta.db_table), ", ".join(quote(field.column) for field in fields)
    values = ", ".join("%s" if field.column in changes else quote(field.column) for field in fields)
    given = [field.get_db_prep_save(changes[field.column], connection) for field in fields if field.column in changes]
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {table} ({columns}) SELECT {values} FROM {table} WHERE id IN ({chosen})", [*given, *arguments]
        )


def _republisher(actor, name, model_day):
    """Publishes one day's content under other dates. Its workbook is attached as it is, which saves minutes."""
    kind = PUBLICATION_KINDS[name]
    latest = kind.latest(model_day.isoformat())
    content, book = content_of(latest), read_file(latest.files.get(name__endswith=".xlsx").file)
    assert len(content.rows) == SECURITIES
    return lambda day: kind.publish(actor, day.isoformat(), day, content.rows, attachments={"copy.xlsx": book})


def _add_earlier_days(actor, today):
    closed = Calculation.objects.filter(is_latest=True).order_by("day")
    first, last = closed.first().day, closed.last()
    prices, morning = _republisher(actor, "prices", last.day), _republisher(actor, "spread-beta", today)
    published = market.DailyPrice.objects.filter(origin=market.Origin.PUBLISHED, date=last.day)
    days = Market().calendar.trading_days(last.day - timedelta(days=366 * YEARS), last.day)
    for day in sorted({*days} - {*PUBLICATION_KINDS["spread-beta"].current().values_list("date", flat=True)}):
        morning(day)
    for day in (day for day in days if day < first):
        _copy(Calculation.objects.filter(pk=last.pk), day=day, publication_id=prices(day).pk)
        _copy(DailyPrice.objects.filter(calculation=last), day=day, calculation_id=closed.get(day=day).pk)
        _copy(published, date=day)
        evening = timezone.make_aware(datetime.combine(day, time(20)))
        Duty.objects.bulk_create(
            Duty(kind=kind, key=f"archive:{day}", due_at=evening, warn_at=evening, done_at=evening)
            for kind in ("close-day", "spread-beta", "coefficients", "surveillance")
            if kind in DUTY_KINDS
        )


def _add_lists(actor):
    kind = PUBLICATION_KINDS["illiquid-list"]
    latest = kind.current().first()
    sample = content_of(latest).rows[0]
    rows = [{**sample, "ticker": f"S{number:03}"} for number in range(ILLIQUID)]
    kind.publish(actor, latest.key, latest.date, rows, subject=latest.subject)
    for quarters in range(1, 4 * YEARS):
        day = latest.date - timedelta(days=91.31 * quarters + 45)
        quarter = f"{day.year}Q{(day.month + 2) // 3}"
        kind.publish(actor, quarter, day, rows, subject=quarter)
