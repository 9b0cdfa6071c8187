from typing import Any

import pyarrow as pa
from django.utils.translation import gettext_lazy as _
from stdnum import isin

from apps.market.kinds import columns, storing
from apps.market.models import Instrument
from apps.market.reading import Market
from apps.tabular import intake
from apps.tenants.actors import Actor
from apps.tenants.phrases import Text, phrase

Kind = Instrument.Kind
MOST_DECIMALS = 8
KEY = ("ticker",)

KIND_WORDS = {
    word: kind.value
    for kind, words in {
        Kind.SHARE: "shares, stock, акция, акции, ао, ап, "
        "акция обыкновенная, акции обыкновенные, акция привилегированная, акции привилегированные",
        Kind.BOND: "bonds, облигация, облигации",
        Kind.RECEIPT: "receipts, расписка, депозитарная расписка, депозитарные расписки, др",
        Kind.UNIT: "units, etf, пай, паи, инвестиционный пай, ПИФ",
        Kind.INDEX: "индекс",
        Kind.COMMODITY: "товар",
    }.items()
    for word in words.split(", ")
}
# ISS's SECTYPE. F, a mortgage participation certificate, is the nearest to a fund's unit.
ISS_KINDS = {
    code: kind.value
    for codes, kind in (("12", Kind.SHARE), ("345678C", Kind.BOND), ("D", Kind.RECEIPT), ("9ABEFJ", Kind.UNIT))
    for code in codes
}
ISS_FEDERAL_BOND = "3"

ISS_CURRENCY = columns.currency("currencyid", "CURRENCYID", required=False, hidden=True)
ISS_FACE_CURRENCY = columns.currency("faceunit", "FACEUNIT", required=False, hidden=True)
DECIMALS = intake.Integer(
    "decimals",
    _("Decimals"),
    required=False,
    least=0,
    most=MOST_DECIMALS,
    aliases=("Точность", "Точность цены", "Знаков после запятой", "Число знаков"),
    help=_("Of a published price; 2 if not given."),
)
FACE = intake.Number(
    "face",
    _("Face value"),
    required=False,
    least=0,
    aliases=("Номинал", "Номинальная стоимость", "FACEVALUE"),
    help=_("A bond's price is per cent of it."),
)


def iss_currency(row: dict[str, Any], kind: str) -> str | None:
    return (row["faceunit"] if kind == Kind.BOND else None) or row["currencyid"]


def _remark_on(batch: intake.Batch, text: Text, tickers: list[str]) -> None:
    if tickers:
        batch.remark(phrase(text, tickers=", ".join(tickers[:10]) + ("…" if len(tickers) > 10 else "")))


def _check(actor: Actor, batch: intake.Batch) -> None:
    columns.keep_boards(actor, batch)
    columns.keep_main_board(batch, KEY)
    if batch.has("sectype"):
        kinds = [row["kind"] or ISS_KINDS.get(row["sectype"]) for row in batch.rows]
        batch.refuse([kind is None for kind in kinds], "sectype", _("the type of a share, bond, receipt or unit"))
        batch.replace("kind", pa.array(kinds, pa.string()).dictionary_encode())
    market = Market()
    taken = {*market.contracts, *market.currencies}
    batch.refuse(
        [row["ticker"] in taken for row in batch.rows], "ticker", _("a ticker that no contract or currency has")
    )
    mistyped = [row["ticker"] for row in batch.rows if row["isin"] and not isin.is_valid(row["isin"])]
    _remark_on(batch, _("The ISIN looks mistyped for: %(tickers)s."), mistyped)
    faces = {ticker for ticker, known in market.instruments.items() if known.face and not batch.has("face")}
    bonds = (row for row in batch.rows if row["kind"] == Kind.BOND)
    faceless = [row["ticker"] for row in bonds if not row["face"] and row["ticker"] not in faces]
    _remark_on(batch, _("These bonds cannot be valued until they have a face value: %(tickers)s."), faceless)


def _store(actor: Actor, batch: intake.Batch) -> intake.Stored:
    known = Market().instruments
    names = [field.name for field in INSTRUMENTS.shown_fields]
    facts = []
    for row, said in zip(batch.rows, storing.given(batch, Instrument), strict=True):
        # An own row hides the followed exchange's, so it starts from what that one says.
        earlier = known.get(row["ticker"])
        fact = {name: getattr(earlier, name) for name in names if earlier} | said | {"kind": row["kind"]}
        fact["face"] = fact.get("face") or None
        if batch.publisher == "iss":
            fact["issuer"] = fact.get("issuer") or row["ticker"]
            if not row["currency"] and (currency := iss_currency(row, row["kind"])):
                fact["currency"] = currency
            if row["sectype"] == ISS_FEDERAL_BOND and row["government"] is None:
                fact["government"] = True
        facts.append(fact)
    return storing.upsert(actor, "instruments", Instrument, KEY, facts)


INSTRUMENTS = storing.declare(
    "instruments",
    Instrument,
    KEY,
    title=_("Instruments"),
    help=_("Securities, indices and commodities. Load these first. ISS's list of securities is read as it is."),
    order=10,
    check=_check,
    store=_store,
    fields=(
        intake.Code("ticker", columns.TICKER, upper=True),
        intake.Choice(
            "kind",
            _("Kind"),
            choices=dict(Kind.choices),
            synonyms=KIND_WORDS,
            unless="sectype",
            aliases=("Вид бумаги", "Тип бумаги", "Тип инструмента", "Вид инструмента", "TYPENAME"),
        ),
        intake.String(
            "name", _("Name"), required=False, max_length=300, published=("SECNAME",), aliases=("SHORTNAME",)
        ),
        intake.String("issuer", _("Issuer"), required=False, max_length=300, aliases=("Эмитент", "EMITENTNAME")),
        intake.Code("isin", "ISIN", required=False, upper=True, max_length=12),
        columns.currency(required=False, help=_("Of the price; for a bond, of its face value. RUB if not given.")),
        DECIMALS,
        intake.Integer("lot", _("Lot"), required=False, above=0, aliases=("Лот", "Размер лота", "LOTSIZE")),
        FACE,
        intake.Flag("government", _("Government"), required=False, aliases=("Государственная", "Гос.")),
        intake.String("rating", _("Rating"), required=False, max_length=32),
        intake.Choice(
            "index_of",
            _("Index of"),
            required=False,
            choices=dict(Kind.choices),
            synonyms=KIND_WORDS,
            help=_("For an index: the kind of security that it is made of."),
        ),
        intake.Code("sectype", "SECTYPE", required=False, hidden=True, upper=True),
        ISS_CURRENCY,
        ISS_FACE_CURRENCY,
        columns.BOARD,
    ),
    example=(
        {"ticker": "AAA", "kind": "share", "name": "Пример, акция", "issuer": "ПАО «Пример»", "decimals": 2, "lot": 10},
        {"ticker": "BOND1", "kind": "bond", "name": "Пример, облигация", "issuer": "ПАО «Пример»", "face": 1000},
        {"ticker": "MAIN", "kind": "index", "name": "Пример, индекс", "index_of": "share"},
    ),
)
