"""Each figure's one name and label, for pages, the API, Excel and publications."""

from collections.abc import Callable
from dataclasses import replace

from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from apps.exchange.indices.calculation import FACTOR_PLACES
from apps.exchange.indices.models import Index
from apps.tabular.reporting import Column, Row, Type


def explained(name: str) -> Callable[[Row], str | None]:
    """The address under `name` in a row, if the row has one."""
    return lambda row: row.get(name)


INDEX = Column("index", _("Index"), link=explained("index_url"))
DATE = Column("date", _("Date"), Type.DATE)
TIME = Column("time", _("Time"), Type.TIME)
OPEN = Column("open", _("Opening value"), Type.NUMBER, link=explained("open_url"))
CLOSE = Column("close", _("Closing value"), Type.NUMBER, link=explained("url"))
VALUE = Column("value", _("Index value"), Type.NUMBER, link=explained("url"))
CHANGE = Column("change", _("Change, %"), Type.NUMBER, 4, help=_("From the previous closing value"))
HIGH = Column("high", pgettext_lazy("index value", "High"), Type.NUMBER)
LOW = Column("low", pgettext_lazy("index value", "Low"), Type.NUMBER)
MEAN = Column("mean", _("Daily mean"), Type.NUMBER, help=_("Of the current values"))
FACTOR = Column("factor", _("Correction coefficient"), Type.NUMBER, FACTOR_PLACES)
NOTE = Column("note", _("Note"), cell=lambda row: row.get("note") or "")

TICKER = Column("ticker", _("Ticker"))
NAME = Column("name", _("Name"))
QUANTITY = Column("quantity", _("Quantity"), Type.NUMBER, help=_("The number outstanding"))
PRICE = Column("price", _("Price"), Type.NUMBER, help=_("A bond's is per cent of its face value"))
WEIGHT = Column("weight", _("Weight, %"), Type.NUMBER, 4)

DAY = (INDEX, DATE, OPEN, CLOSE, CHANGE, HIGH, LOW, MEAN, FACTOR, Column("version", _("Version"), Type.COUNT), NOTE)
MINUTE = (INDEX, TIME, VALUE, CHANGE)
CONSTITUENT = (TICKER, NAME, QUANTITY, PRICE, WEIGHT)
WEIGHTS = (
    INDEX,
    replace(DATE, on_page=False),
    TICKER,
    NAME,
    WEIGHT,
    QUANTITY,
    PRICE,
    Column("prices_of", _("At the close of"), Type.DATE),
)
OVERVIEW = (
    INDEX,
    Column("slug", _("Short name in addresses"), on_page=False),
    VALUE,
    CHANGE,
    DATE,
    replace(TIME, cell=lambda row: f"{timezone.localtime(row['time']):%H:%M}" if row.get("time") else ""),
    Column("name", _("Name"), link=explained("index_url")),
    Column("kind", _("Kind"), choices=dict(Index.Kind.choices)),
    replace(OPEN, on_page=False),
    replace(FACTOR, on_page=False),
    Column("first_date", _("First date"), Type.DATE, on_page=False),
    Column("first_value", _("First value"), Type.NUMBER, on_page=False),
    Column("first_prices", _("First prices"), choices=dict(Index.FirstPrices.choices), on_page=False),
    NOTE,
)
CONTRIBUTION = (
    TICKER,
    QUANTITY,
    PRICE,
    Column("face", _("Face value"), Type.NUMBER),
    Column("accrued", _("Accrued interest"), Type.NUMBER),
    Column("rate", _("Exchange rate"), Type.NUMBER),
    Column("capitalisation", _("Capitalisation, roubles"), Type.NUMBER, 2, help="Q × P"),
    WEIGHT,
    Column("points", _("Points of the index"), Type.NUMBER, 4),
    Column("move", _("Contribution to the change, points"), Type.NUMBER, 4, help=_("From the previous closing value")),
)
