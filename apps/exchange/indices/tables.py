"""The rows of the indices' lists. `site` is the prefix of route names: "" for staff, "public-" for visitors."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from django.db.models import Max, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.indices import publications
from apps.exchange.indices.models import Base, Index, IndexDay
from apps.exchange.indices.records import Record
from apps.exchange.indices.review import indicative
from apps.exchange.indices.rules import halts
from apps.exchange.indices.valuation import Valuer
from apps.exchange.indices.wording import said
from apps.exchange.prices import pending
from apps.tabular.reporting import QueryRows, Row
from apps.tenants import forms
from apps.tenants.phrases import Text
from apps.tenants.scope import org_url

PUBLIC = "public-"


def current_days() -> QuerySet[IndexDay]:
    """The latest version of each day, the session in progress included."""
    return IndexDay.objects.filter(is_latest=True).select_related("index")


def closed_days() -> QuerySet[IndexDay]:
    return current_days().filter(version__gt=IndexDay.LIVE)


def disclosed() -> QuerySet[Index]:
    return Index.objects.filter(pk__in=Base.objects.values("index"))


def last_date(days: QuerySet[IndexDay]) -> date:
    return days.aggregate(last=Max("date"))["last"] or timezone.localdate()


class LastDay(forms.DayForm):
    def default_day(self) -> date:
        return last_date(current_days())


class LastClosedDay(forms.DayForm):
    def default_day(self) -> date:
        return last_date(closed_days())


class LastYears(forms.PeriodForm):
    def default_period(self) -> tuple[date, date]:
        last = last_date(closed_days())
        return last - timedelta(days=366 * publications.YEARS), last


def change_of(value: Decimal | None, row: IndexDay) -> Fraction | None:
    return halts.move(value, row.previous_close) if value is not None and row.previous_close else None


def value_url(row: IndexDay, site: str) -> str:
    return org_url(f"{site}index-value", slug=row.index.slug, day=row.date.isoformat())


def _about(index: Index, site: str) -> Row:
    return {"index": index.code, "index_url": org_url(f"{site}index", slug=index.slug)}


def day_row(row: IndexDay, site: str) -> Row:
    url = value_url(row, site)
    figures = {"value": row.last, "change": change_of(row.last, row), "note": row.gap or None}
    return {**vars(row), **_about(row.index, site), **figures, "url": url, "open_url": f"{url}?at=open"}


def day_rows(days: QuerySet[IndexDay], site: str) -> QueryRows:
    return QueryRows(days.defer("record"), lambda row: day_row(row, site), {"index": "index__code"})


def minute_rows(days: Iterable[IndexDay], site: str) -> Iterator[Row]:
    for row in days:
        about, url = _about(row.index, site), value_url(row, site)
        for time, value in Record.of(row).minutes:
            at = f"{url}?at={timezone.localtime(time):%H:%M}"
            yield {**about, "time": time, "value": value, "change": change_of(value, row), "url": at}


def staleness(day: date = date.max) -> list[Text]:
    """A warning if values up to this day await recalculation."""
    if pending.affects(min(day, last_date(closed_days()))):
        return [_("Data of closed days has changed. These values are about to be recalculated.")]
    return []


def overview_rows(indices: Iterable[Index], site: str) -> list[Row]:
    rows: list[Row] = []
    for index in indices:
        latest = current_days().filter(index=index).defer("record").order_by("date").last()
        figures = day_row(latest, site) if latest else {"note": _not_started(index)}
        terms = {
            name: getattr(index, name) for name in ("slug", "name", "kind", "first_date", "first_value", "first_prices")
        }
        rows.append({**figures, **_about(index, site), **terms})
    return rows


def _not_started(index: Index) -> object:
    if not index.bases.exists():
        return _("It has no approved list yet.")
    return said(_("It is calculated from %(day)s, as the days are closed."), day=index.first_date)


def constituent_rows(indices: Iterable[Index], day: date, site: str) -> list[Row]:
    """The list in force on any date. Weights are that day's close's, or else those at the last close before it."""
    valuer, rows = Valuer(), list[Row]()
    for index in indices:
        base, closed = index.base_on(day), closed_days().filter(index=index, date=day).first()
        if closed:
            own, priced = publications.constituents(Record.of(closed), valuer), closed.date
        elif base and index.first_date and index.first_date <= day:
            figures = indicative(valuer, index, base, day, day)
            priced = figures.day or day
            prices = {ticker: row.close for ticker, row in valuer.prices(priced).items()}
            own = [
                {
                    "ticker": t,
                    "name": valuer.name(t),
                    "quantity": q,
                    "price": prices.get(t),
                    "weight": figures.weights.get(t),
                }
                for t, q in figures.quantities.items()
            ]
        else:
            continue
        about = {**_about(index, site), "date": day, "prices_of": priced}
        rows += [{**about, **each} for each in own]
    return rows
