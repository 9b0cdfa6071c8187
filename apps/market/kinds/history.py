from collections.abc import Sequence
from typing import Any

import pyarrow.compute as pc
from django.utils.translation import gettext_lazy as _

from apps.market.changes import note_traded_days
from apps.market.kinds import columns, instruments, storing
from apps.market.models import ROUBLE, DailyPrice, Instrument
from apps.market.reading import Market
from apps.tabular import intake
from apps.tenants.actors import Actor
from apps.tenants.phrases import Text, phrase

KEY = ("date", "ticker")
DATE = intake.Day("date", _("Date"), blank=True, aliases=("TRADEDATE", "PREVDATE"))
OTHER_PRICES = ("open", "vwap", "bid", "ask")
ISS_INDEX_BOARDS = {"SNDX", "RTSI", "INAV", "MMIX"}


def _check(actor: Actor, batch: intake.Batch) -> None:
    columns.keep_boards(actor, batch)
    columns.skip(batch, [row["date"] is None for row in batch.rows], "date", DATE.expected)
    columns.skip_unpriced(batch, "close")
    columns.keep_main_board(batch, KEY)
    for name in filter(batch.has, OTHER_PRICES):  # exports write 0 where there was no price
        batch.replace(name, pc.if_else(pc.equal(pc.sign(batch.column(name)), 0), None, batch.column(name)))
    known = columns.assets(Market())
    if batch.publisher != "iss":
        batch.match("ticker", known, columns.AN_ASSET)
    elif new := {row["ticker"] for row in batch.rows} - known:
        batch.remark(phrase(_("New instruments, each its own issuer: %(count)s."), count=len(new)))


def _instrument(batch: intake.Batch, rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """What an ISS file's rows say about a ticker that is not known yet."""
    last = max(rows, key=lambda row: row["date"])
    kind = Instrument.Kind.SHARE
    if batch.has("accint"):
        kind = Instrument.Kind.BOND
    elif batch.has("divisor") or last["board"] in ISS_INDEX_BOARDS:
        kind = Instrument.Kind.INDEX
    places = (-row[name].as_tuple().exponent for row in rows for name in ("close", "open") if row[name])
    return {
        "ticker": last["ticker"],
        "kind": kind,
        "name": last["shortname"] or "",
        "issuer": last["ticker"],
        "currency": instruments.iss_currency(last, kind) or ROUBLE,
        "decimals": min(max(2, *places), instruments.MOST_DECIMALS) if last["decimals"] is None else last["decimals"],
        "face": last["facevalue"] or None,
    }


def _store(actor: Actor, batch: intake.Batch) -> intake.Stored:
    known = columns.assets(Market())
    unknown: dict[str, list[dict[str, Any]]] = {}
    for row in batch.rows:
        if row["ticker"] not in known:
            unknown.setdefault(row["ticker"], []).append(row)
    new = [_instrument(batch, rows) for rows in unknown.values()]
    storing.upsert(actor, "instruments", Instrument, instruments.KEY, new)
    note_traded_days(row["date"] for row in batch.rows)
    return storing.upsert(actor, "history", DailyPrice, KEY, storing.given(batch, DailyPrice))


def _figure(name: str, label: Text, *aliases: str, **more: Any) -> intake.Number:
    return intake.Number(name, label, required=False, least=0, aliases=aliases, **more)


storing.declare(
    "history",
    DailyPrice,
    KEY,
    title=_("Price history"),
    help=_("Daily results, kept as they are loaded. ISS's history is read as it is, and adds its instruments."),
    check=_check,
    store=_store,
    fields=(
        DATE,
        intake.Code("ticker", columns.TICKER, upper=True),
        intake.Number(
            "close",
            _("Closing price"),
            blank=True,
            least=0,
            published=("LEGALCLOSEPRICE", "CLOSE", "PREVLEGALCLOSEPRICE"),
            aliases=("Цена закрытия", "Закрытие"),
        ),
        _figure("open", _("Opening price"), "Цена открытия", "Открытие"),
        _figure(
            "vwap",
            _("Weighted average price"),
            *("Средневзвешенная цена", "Средневзвешенная", "Ср. взв. цена", "WAPRICE", "PREVWAPRICE"),
            help=_("For an index, its daily mean."),
        ),
        _figure("bid", _("Best bid")),
        _figure("ask", _("Best ask")),
        intake.Integer(
            "trades",
            _("Trades"),
            required=False,
            least=0,
            aliases=("Сделки", "Сделок", "Число сделок", "Количество сделок", "NUMTRADES"),
        ),
        _figure("value", _("Trade value"), "Оборот", "Объём сделок", "Объём торгов"),
        columns.BOARD,
        intake.String("shortname", "SHORTNAME", required=False, hidden=True, max_length=300),
        intake.Integer("decimals", "DECIMALS", required=False, hidden=True, least=0, most=instruments.MOST_DECIMALS),
        _figure("facevalue", "FACEVALUE", hidden=True),
        intake.String("accint", "ACCINT", required=False, hidden=True, aliases=("ACCRUEDINT",)),
        intake.String("divisor", "DIVISOR", required=False, hidden=True),
        instruments.ISS_CURRENCY,
        instruments.ISS_FACE_CURRENCY,
    ),
    example=(
        {"date": "2024-10-01", "ticker": "AAA", "close": "101.5", "vwap": "101.27", "trades": 12, "value": "607620"},
        {"date": "2024-10-01", "ticker": "MAIN", "close": "2660.34"},
    ),
)
