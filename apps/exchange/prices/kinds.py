"""The files and API batches that make the tape."""

from django.utils.translation import gettext_lazy as _

from apps.exchange.prices import columns, pending
from apps.exchange.prices.access import OPERATORS
from apps.exchange.prices.rules.tape import PLACES
from apps.exchange.prices.tape import files, store, tables
from apps.market.kinds.columns import keep_boards
from apps.market.reading import Market
from apps.tabular import intake
from apps.tabular.reporting import Column
from apps.tenants.actors import Actor
from apps.tenants.phrases import phrase

TIME = intake.Moment("time", columns.TIME.label, help=_("On the exchange's clock, unless it carries an offset."))
TICKER = intake.Code("ticker", columns.TICKER.label, upper=True)
BOARD = intake.Code("board", columns.BOARD.label, required=False, upper=True)
PARTY_HEADERS = {
    "buyer": ("Код покупателя", "Клиент покупателя"),
    "seller": ("Код продавца", "Клиент продавца"),
    "buyer_member": ("Участник покупателя", "Участник-покупатель", "Брокер покупателя"),
    "seller_member": ("Участник продавца", "Участник-продавец", "Брокер продавца"),
}
MODE_WORDS = {
    "безадресная": "book",
    "основной": "book",
    "размещение": "one_sided",
    "адресная": "negotiated",
    "РПС": "negotiated",
    "переговорная": "negotiated",
}


def _keep_securities(actor: Actor, batch: intake.Batch) -> Market:
    """Other boards go first: their securities need not be known."""
    keep_boards(actor, batch)
    market = Market()
    securities = (ticker for ticker, each in market.instruments.items() if each.is_security)
    batch.match("ticker", securities, _("the ticker of a security from the instruments; load them first"))
    return market


def _check_trades(actor: Actor, batch: intake.Batch) -> None:
    market = _keep_securities(actor, batch)
    if len(batch):
        if batch.has("cancelled"):
            unnamed = tables.array(batch.column("cancelled")) & tables.array(batch.column("trade").is_null())
            batch.refuse(unnamed, "trade", _("the number of the trade to cancel"))
        files.count_securities(batch, market)
        files.refuse_clashing_numbers(batch)
        files.remark_on_surprises(batch, market)


def _store_trades(actor: Actor, batch: intake.Batch) -> intake.Stored:
    trades, cancelled = files.trades_of(batch), None
    if batch.has("cancelled"):
        flags = tables.array(batch.column("cancelled"))
        trades, cancelled = trades.filter(~flags), trades.filter(flags)
    tally = store.add_trades(trades, cancelled)
    if tally.beside_numberless:
        batch.remark(
            _("These securities also have trades without numbers at these times. Check that none is there twice.")
        )
    return _stored(batch, tally)


def _check_quotes(actor: Actor, batch: intake.Batch) -> None:
    _keep_securities(actor, batch)
    files.skip_other_books(batch)
    bid, ask = batch.scaled("bid"), batch.scaled("ask")
    if crossed := int(((bid > ask) & (ask > 0)).sum()):
        batch.remark(phrase(_("Quotes whose bid is above their ask: %(count)s. Check the columns."), count=crossed))


def _store_quotes(actor: Actor, batch: intake.Batch) -> intake.Stored:
    tally, calendar = store.add_quotes(files.quotes_of(batch)), Market().calendar
    if days_off := [day for day in tally.days if not calendar.is_trading(day)]:
        text = _("Quotes on a non-trading day, such as %(day)s, count only once trades or the calendar open that day.")
        batch.remark(phrase(text, day=min(days_off)))
    return _stored(batch, tally)


def _stored(batch: intake.Batch, tally: store.Tally) -> intake.Stored:
    if tally.withdrawn:
        batch.remark(
            phrase(_("Stored rows that were corrected, replaced or cancelled: %(count)s."), count=tally.withdrawn)
        )
    if tally.days and (closed := pending.last_closed_day()) and min(tally.days) <= closed:
        batch.remark(_("Closed days that this affects will be recalculated and published again."))
    added = max(tally.written - tally.withdrawn, 0)
    return intake.Stored(added, min(tally.withdrawn, len(batch) - added), tally.unchanged)


def _side(column: Column) -> intake.Number:
    help = _("The best anonymous order; empty if there is none.")
    return intake.Number(column.name, column.label, blank=True, places=PLACES, above=0, help=help)


TRADES = intake.FileKind(
    name="trades",
    title=_("Trades of the exchange"),
    help=_(
        "A trade with a number corrects the one with that number on its day. "
        "A file without numbers replaces its securities' trades over the time that it spans."
    ),
    access=OPERATORS,
    bulk=True,
    fields=(
        files.TradeNumber("trade", columns.TRADE.label, required=False, upper=True),
        TIME,
        TICKER,
        intake.Number(
            "price", columns.PRICE.label, places=PLACES, above=0, help=_("For a bond, per cent of face value.")
        ),
        intake.Integer(
            "quantity",
            columns.QUANTITY.label,
            above=0,
            most=files.LARGEST_QUANTITY,
            unless="lots",
            help=_("In securities, not lots."),
        ),
        intake.Integer(
            "lots",
            _("Quantity in lots"),
            required=False,
            hidden=True,
            above=0,
            aliases=("Лоты", "Лотов", "Кол-во лотов", "Количество лотов", "Кол-во, лотов", "Количество, лотов"),
        ),
        intake.Number("value", columns.VALUE.label, required=False, hidden=True, aliases=("Объем",)),
        intake.Choice(
            "mode",
            columns.MODE.label,
            required=False,
            choices=columns.MODES,
            synonyms=MODE_WORDS,
            aliases=("Режим", "Вид сделки", "Тип сделки"),
            help=_("If it is empty, the board's mode or the auction hours decide."),
        ),
        BOARD,
        *(
            files.PartyCode(c.name, c.label, required=False, upper=True, aliases=PARTY_HEADERS[c.name])
            for c in columns.PARTIES
        ),
        intake.Flag(
            "cancelled",
            _("Trade is cancelled"),
            required=False,
            aliases=("Отменена", "Аннулирована"),
            help=_("“yes” takes the trade with this number off the tape."),
        ),
    ),
    example=(
        {
            "trade": "1001",
            "time": "2024-11-01 10:00:05",
            "ticker": "AAA",
            "price": "250.10",
            "quantity": "100",
            "mode": "book",
        },
        {
            "trade": "1002",
            "time": "2024-11-01 10:00:41",
            "ticker": "AAA",
            "price": "250.25",
            "quantity": "40",
            "mode": "negotiated",
        },
    ),
    check=_check_trades,
    store=_store_trades,
)

QUOTES = intake.FileKind(
    name="quotes",
    title=_("Best bids and asks"),
    help=_("A row each time the best anonymous orders change. It replaces what is stored for that security and time."),
    access=OPERATORS,
    bulk=True,
    fields=(TIME, TICKER, _side(columns.BID), _side(columns.ASK), BOARD),
    example=(
        {"time": "2024-11-01 10:00:00", "ticker": "AAA", "bid": "250.05", "ask": "250.20"},
        {"time": "2024-11-01 10:03:12", "ticker": "AAA", "bid": "250.10", "ask": ""},
    ),
    check=_check_quotes,
    store=_store_quotes,
)
