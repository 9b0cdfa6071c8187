"""An index and the explanation of a value, as staff and as the public see them."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.http import urlencode
from django.utils.translation import gettext as _

from apps.disclosure.archive import files_of
from apps.disclosure.site import public_page
from apps.exchange.indices import alerts, columns, notices, publications, tables, wording
from apps.exchange.indices.access import ANALYSTS, LOADERS
from apps.exchange.indices.explanation import Explanation, Which
from apps.exchange.indices.models import Change, Index, IndexDay
from apps.exchange.indices.parameters import HALT_FALL, HALT_RISE
from apps.exchange.indices.records import Record
from apps.exchange.indices.reports import CHANGE_COLUMNS, change_row
from apps.exchange.indices.tables import PUBLIC
from apps.exchange.prices.access import READERS
from apps.tabular.reporting import Row
from apps.tabular.reporting.cells import show
from apps.tabular.reporting.charts import Chart, Series
from apps.tabular.reporting.listing import Listing
from apps.tabular.reporting.views import listing_file
from apps.tenants.actors import Actor
from apps.tenants.forms import cleaned
from apps.tenants.pages import is_fragment, page
from apps.tenants.scope import org_url

Context = dict[str, Any]


def _session(request: HttpRequest, index: Index, site: str) -> Context:
    """The tiles and the chart of the chosen day, by default the latest."""
    chosen = cleaned(tables.LastDay(request.GET))["date"] if request.GET.get("date") else None
    days = tables.current_days().filter(index=index, date__lte=chosen or date.max)
    row = days.order_by("date").last()
    context: Context = {"index": index, "day": row, "chosen": chosen, "refreshes": chosen is None}
    if row:
        minutes = dict(Record.of(row).minutes)
        series = [Series(index.code, minutes)]
        if minutes and row.previous_close:
            series.append(Series(_("Previous closing value"), dict.fromkeys(minutes, row.previous_close), "dashed"))
        chart = Chart(_("Current values, %(day)s") % {"day": show(row.date)}, series) if minutes else None
        context |= {"figures": tables.day_row(row, site), "chart": chart}
    return context


def _index_page(request: HttpRequest, index: Index, site: str, **more: Any) -> HttpResponse:
    context = _session(request, index, site)
    if is_fragment(request):
        return render(request, "indices/session.html", context)
    closes = tables.closed_days().filter(index=index).values_list("date", "close")
    day = context["chosen"] or max(filter(None, [timezone.localdate(), index.first_date]))
    rows: list[Row] = sorted(tables.constituent_rows([index], day, site), key=lambda row: -(row["weight"] or 0))
    context |= {
        "title": index.name,
        "history": Chart(_("Closing values"), [Series(index.code, dict(closes))]),
        "constituents": rows,
        "constituent_columns": columns.CONSTITUENT,
        "constituents_day": day,
        **more,
    }
    return render(request, f"indices/{site.replace('-', '_')}index.html", context)


@page(READERS)
def index_page(request: HttpRequest, actor: Actor, slug: str) -> HttpResponse:
    index = get_object_or_404(Index, slug=slug)
    today = IndexDay(index=index, date=timezone.localdate())
    return _index_page(
        request,
        index,
        "",
        weights_url=f"{org_url('report-index-weights')}?{urlencode({'index': index.code})}&",
        changes=[change_row(change) for change in index.changes.order_by("-pk")[:20]],
        change_columns=[column for column in CHANGE_COLUMNS if column.name != "subject"],
        bases=index.bases.reverse(),
        falls=alerts.thresholds(HALT_FALL, today),
        rises=alerts.thresholds(HALT_RISE, today),
        warnings=tables.staleness() if index.days.exists() else [],
        can_draft=actor.may(ANALYSTS),
        can_load=actor.may(LOADERS),
    )


@public_page()
def public_index_page(request: HttpRequest, slug: str) -> HttpResponse:
    index = get_object_or_404(tables.disclosed(), slug=slug)
    announced = index.changes.filter(number__isnull=False).order_by("-number")
    found = [each for change in announced[:10] for each in reversed(notices.published(change))]
    return _index_page(
        request,
        index,
        PUBLIC,
        weights_url=org_url("public-index-constituents", slug=slug) + "?",
        notices=[
            {"notice": each, "url": publications.NOTICES.url(each.key), "files": files_of(each)} for each in found
        ],
        coming=announced.filter(state=Change.State.APPROVED).order_by("effective").first(),
    )


def _value_page(request: HttpRequest, index: Index, day: str, site: str) -> HttpResponse:
    which = cleaned(Which(request.GET))
    try:
        versions = list(index.days.filter(date=date.fromisoformat(day)).select_related("index").order_by("-version"))
    except ValueError:
        raise Http404 from None
    row = next(
        (each for each in versions if (each.version == which["version"] if which["version"] else each.is_latest)), None
    )
    if row is None:
        raise Http404
    found = Explanation.of(row, which["at"])
    moment = {"open": _("opening value"), "close": _("closing value")}.get(found.at, found.at)
    title = f"{index.code}, {show(row.date)}: {moment}"
    listing = Listing(request, found.columns, found.rows)
    if format := request.GET.get("format"):
        return listing_file(listing, format, f"{index.slug} {row.date} {found.at}", title)
    if is_fragment(request):
        return render(request, "tabular/listing.html", {"listing": listing, "exports": True})
    chain, figure = found.record.chain, found.figure
    context = {
        "frame": "disclosure/base.html" if site else "base.html",
        "title": title,
        "index": index,
        "index_url": org_url(f"{site}index", slug=index.slug),
        "day": row,
        "found": found,
        "why_not": row.gap if chain is None else wording.not_valued(_("Not calculated"), found.lacks),
        "change": tables.change_of(figure, row),
        "points": figure - row.previous_close if isinstance(figure, Decimal) and row.previous_close else None,
        "links": [{"link": link, "factor": link.factor_before * link.old / link.new} for link in found.record.links],
        "start_columns": [
            column
            for column in found.columns
            if column.name in ("ticker", "quantity", "price", "face", "accrued", "rate")
        ],
        "start": [vars(each) for each in found.record.start],
        "listing": listing,
        "versions": versions,
        "publication_url": None if row.is_live else publications.VALUES.url(publications.day_key(row)),
    }
    return render(request, "indices/value.html", context)


@page(READERS)
def value_page(request: HttpRequest, actor: Actor, slug: str, day: str) -> HttpResponse:
    return _value_page(request, get_object_or_404(Index, slug=slug), day, "")


@public_page()
def public_value_page(request: HttpRequest, slug: str, day: str) -> HttpResponse:
    return _value_page(request, get_object_or_404(tables.disclosed(), slug=slug), day, PUBLIC)
