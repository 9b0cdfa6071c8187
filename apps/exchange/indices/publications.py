"""What the exchange discloses about its indices (section “Periods and disclosure”): for two years at least."""

from django.utils.translation import gettext_lazy as _

from apps.disclosure.publishing import PublicationKind
from apps.disclosure.site import PublicLink
from apps.exchange.indices import columns
from apps.exchange.indices.models import IndexDay
from apps.exchange.indices.records import Record
from apps.exchange.indices.rules import value
from apps.exchange.indices.valuation import Valuer
from apps.exchange.indices.wording import PERIODS, said
from apps.tabular.reporting import Column, Row, Type
from apps.tabular.reporting.exports import as_csv
from apps.tenants.actors import Actor

YEARS = 2

PublicLink(
    _("Indices"), "public-indices", order=30, help=_("Values, charts, constituents, notices and the methodology.")
)

VALUES = PublicationKind(
    "index-values",
    _("Index values and weights"),
    PERIODS,
    YEARS,
    columns.CONSTITUENT,
    help=_("Each index's values of a day, with its constituents, their quantities and their weights at the close."),
    order=None,
)
NOTICES = PublicationKind(
    "index-notices",
    _("Notices of index changes"),
    _("Index methodology, appendix 1"),
    YEARS,
    # A legal form: its words are the appendix's own, in Russian for every reader.
    (
        Column("number", "№", Type.COUNT),
        Column("name", "Наименование ценной бумаги"),
        Column("ticker", "Торговый код ценной бумаги"),
        Column("quantity", "Количество ценных бумаг, шт.", Type.NUMBER),
        Column("weight", "Доля в индексе", Type.NUMBER, 4),
    ),
    help=_("An advance notice comes out when a change is approved, and a final one when it takes effect."),
    order=None,
    template="indices/notice.html",
)
METHODOLOGY = PublicationKind(
    "index-methodology",
    _("Index methodology"),
    PERIODS,
    YEARS,
    help=_("Every edition, with the date from which it applies."),
    order=None,
)


def day_key(row: IndexDay) -> str:
    return f"{row.index.slug}-{row.date}"


def constituents(record: Record, valuer: Valuer) -> list[Row]:
    weights = {} if value.lacks(record.holdings) else value.weights(record.holdings)
    return [
        {**vars(each), "name": valuer.name(each.ticker), "weight": weights.get(each.ticker)} for each in record.holdings
    ]


def publish_day(actor: Actor, row: IndexDay, record: Record, valuer: Valuer) -> None:
    figures = (columns.DATE, columns.OPEN, columns.CLOSE, columns.HIGH, columns.LOW, columns.MEAN, columns.FACTOR)
    minutes = [{"time": time, "value": each} for time, each in record.minutes]
    VALUES.publish(
        actor,
        day_key(row),
        row.date,
        constituents(record, valuer),
        subject=said("%(index)s, %(day)s", index=row.index.code, day=row.date),
        facts=[(columns.INDEX, row.index.code), *((column, getattr(row, column.name)) for column in figures)],
        text=[row.gap] if row.gap else [],
        attachments={"minutes.csv": as_csv([columns.TIME, columns.VALUE], minutes)} if minutes else {},
        reason=row.reason,
    )
