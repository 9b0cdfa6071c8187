"""Market data as the organisation sees it, in the columns of the files that load it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from apps.market import kinds, models  # noqa: F401 (importing `kinds` declares them)
from apps.market.reading import Market
from apps.tabular.intake.kind import KINDS, FileKind
from apps.tabular.intake.links import correction_url, filled_in, links_to
from apps.tabular.reporting import Column, Report, Row, Type
from apps.tenants.forms import DayForm, PeriodForm
from apps.tenants.models import Owned
from apps.tenants.navigation import Section
from apps.tenants.phrases import Text
from apps.tenants.roles import STAFF

MARKET = Section(_("Market data"), 85, folded=True)
CALENDAR = KINDS["calendar"]
DATE = Column("date", _("Date"), Type.DATE)
TICKER = Column("ticker", _("Ticker"))
SOURCE = Column("source", _("Source"), choices={"own": _("Our own"), "exchange": _("Followed exchange")})


def _number(name: str, label: Text) -> Column:
    return Column(name, label, Type.NUMBER)


def list_of(kind: FileKind) -> str:
    """The name of the report that lists a kind's rows. `prices` is taken by the exchange's own."""
    return "last-prices" if kind.name == "prices" else kind.name


def _removal(kind: FileKind) -> Column:
    def link(row: Row) -> str | None:
        is_loaded = row["source"] == "own" and row.get("origin") != models.Origin.PUBLISHED
        return filled_in(f"remove-{kind.name}", row, *kind.key) if is_loaded else None

    return Column.button(pgettext_lazy("a row", "Remove"), link, kind.access)


def _declare(
    name: str,
    columns: list[Column],
    find: Callable[[Market, dict[str, Any]], Iterable[Owned]],
    **more: Any,
) -> None:
    def rows(actor: Any, options: dict[str, Any]) -> list[Row]:
        own, editable = actor.organisation.pk, actor.may(kind.access)
        found = find(Market(), options)
        return [
            {**vars(row), "source": "own" if row.organisation_id == own else "exchange", "editable": editable}
            for row in found
        ]

    kind = KINDS[name]
    code = next(column for column in columns if column.name in ("ticker", "currency"))
    linked = replace(
        code,
        link=lambda row: correction_url(kind, row) if row["editable"] else None,
        help=_("Follow a code to correct its row."),
    )
    shown = [*(linked if column is code else column for column in columns), SOURCE, _removal(kind)]
    if "form" in more:
        more["empty"] = _("Nothing is loaded for this choice. Upload a file under “Data”, or choose another date.")
    Report(list_of(kind), kind.title, STAFF, shown, rows, section=MARKET, links=links_to(kind), **more)


class LatestHistory(PeriodForm):
    def default_period(self) -> tuple[date, date]:
        latest = Market().layers(models.DailyPrice, lambda rows: rows.order_by("-date")[:1])
        day = max((row.date for row in latest), default=timezone.localdate())
        return day, day


class LatestCorrelations(DayForm):
    def default_day(self) -> date:
        latest = Market().layers(models.Correlation, lambda rows: rows.order_by("-date")[:1])
        return max((row.date for row in latest), default=timezone.localdate())


class ComingQuarter(PeriodForm):
    def default_period(self) -> tuple[date, date]:
        today = timezone.localdate()
        return today - timedelta(days=7), today + timedelta(days=92)


def _end_of(day: date) -> datetime:
    return timezone.make_aware(datetime.combine(day, time.max))


_declare(
    "instruments",
    [
        TICKER,
        Column("kind", _("Kind"), choices=dict(models.Instrument.Kind.choices)),
        Column("name", _("Name")),
        Column("issuer", _("Issuer")),
        Column("isin", "ISIN"),
        Column("currency", _("Currency")),
        Column("decimals", _("Decimals"), Type.COUNT, on_page=False),
        Column("lot", _("Lot"), Type.COUNT),
        _number("face", _("Face value")),
        Column("government", _("Government"), Type.FLAG, on_page=False),
        Column("rating", _("Rating")),
        Column("index_of", _("Index of"), choices=dict(models.Instrument.Kind.choices), on_page=False),
    ],
    lambda market, options: market.instruments.values(),
)
_declare(
    "history",
    [
        DATE,
        TICKER,
        _number("close", _("Closing price")),
        _number("open", _("Opening price")),
        _number("vwap", _("Weighted average price")),
        _number("bid", _("Best bid")),
        _number("ask", _("Best ask")),
        Column("trades", _("Trades"), Type.COUNT),
        _number("value", _("Trade value")),
    ],
    lambda market, options: sorted(
        (row for days in market.daily_prices(options["from"], options["to"]).values() for row in days.values()),
        key=lambda row: (row.date, row.ticker),
    ),
    form=LatestHistory,
)
_declare(
    "prices",
    [
        Column("time", _("Time"), Type.TIME),
        TICKER,
        _number("last", _("Last price")),
        _number("current", _("Current price")),
    ],
    lambda market, options: _by_key(market.last_prices(_end_of(options["date"]))),
    form=DayForm,
)
_declare(
    "fx",
    [DATE, Column("currency", _("Currency")), _number("rate", _("Exchange rate"))],
    lambda market, options: _by_key(market.latest(models.FxRate, "currency", "date", date__lte=options["date"])),
    form=DayForm,
)
_declare(
    "accrued",
    [DATE, TICKER, _number("accrued", _("Accrued interest")), _number("face", _("Face value"))],
    lambda market, options: _by_key(market.latest(models.Accrued, "ticker", "date", date__lte=options["date"])),
    form=DayForm,
)
_declare(
    "splits",
    [DATE, TICKER, _number("ratio", _("New securities for one old"))],
    lambda market, options: _by_key({(row.date, row.ticker): row for row in market.layers(models.Split, list)}),
)
_declare(
    "correlations",
    [
        DATE,
        TICKER,
        Column("against", _("Against")),
        _number("correlation", _("Correlation")),
        _number("beta", _("Beta")),
    ],
    lambda market, options: (
        days[options["date"]] for days in _by_key(market.correlations(options["date"], options["date"]))
    ),
    form=LatestCorrelations,
)
_declare(
    "contracts",
    [
        TICKER,
        Column("kind", _("Kind"), choices=dict(models.Contract.Kind.choices)),
        Column("spec", _("Specification")),
        Column("underlying", _("Underlying")),
        _number("lot", _("Lot")),
        Column("last_day", _("Last trading day"), Type.DATE),
        _number("strike", _("Strike")),
    ],
    lambda market, options: _by_key(market.contracts),
)
_declare(
    "deltas",
    [DATE, TICKER, _number("delta", _("Delta"))],
    lambda market, options: _by_key(market.deltas(options["date"])),
    form=DayForm,
)


def _by_key(found: dict[Any, Any]) -> list[Any]:
    return [found[key] for key in sorted(found)]


def _calendar(actor: Any, options: dict[str, Any]) -> list[Row]:
    calendar, first = Market().calendar, options["from"]
    days = (first + timedelta(days=number) for number in range((options["to"] - first).days + 1))
    own = set(models.CalendarDay.objects.values_list("date", flat=True))
    return [
        {
            "date": day,
            "working": calendar.is_working(day),
            "trading": calendar.is_trading(day),
            "known": calendar.is_known(day.year),
            "source": "own" if day in own else None,
        }
        for day in days
    ]


Report(
    "calendar",
    _("Working and trading days"),
    STAFF,
    [
        DATE,
        Column("working", _("Working day"), Type.FLAG),
        Column("trading", _("Trading day"), Type.FLAG),
        Column("known", _("The year's calendar is known"), Type.FLAG),
        _removal(CALENDAR),
    ],
    _calendar,
    form=ComingQuarter,
    links=links_to(CALENDAR),
    section=MARKET,
)
