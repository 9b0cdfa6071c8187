"""Columns and checks that the broker's kinds of file share."""

import hashlib
import json
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from apps.brokers import bulk, words
from apps.brokers.book.encoding import PLACES
from apps.brokers.book.market_day import market_day
from apps.brokers.models import Portfolio
from apps.brokers.models.book import Increment
from apps.market.kinds import columns
from apps.tabular import intake
from apps.tenants.phrases import Text
from apps.tenants.wire import to_wire

LARGEST = 10**15
#: How far a sender's clock may run ahead of ours.
CLOCK_DRIFT = timedelta(minutes=1)
A_PORTFOLIO = _("a portfolio that is already loaded")
AN_ASSET = _("a known security or currency; load the instruments first")
SIDE_SYNONYMS = {"b": "buy", "s": "sell", "купля": "buy", "купить": "buy", "продать": "sell"}

PORTFOLIO = intake.Code("portfolio", _("Portfolio"))
ASSET = columns.asset(among=lambda actor: market_day(timezone.localdate()).conditions.assets, unknown=AN_ASSET)
SETTLES = intake.Day("settles", _("Settlement date"), required=False, aliases=("Дата расчетов", "Дата исполнения"))
TIME = intake.Moment("time", _("Time"), required=False, help=_("When it happened; the present, if not given."))
VENUE = intake.Choice(
    "venue",
    _("Venue"),
    required=False,
    default="book",
    choices=words.VENUES,
    synonyms={"стакан": "book", "безадресная": "book", "адресная": "negotiated", "рпс": "negotiated"},
    aliases=("Режим", "Режим торгов"),
)


def side(*codes: str) -> intake.Choice:
    choices = {code: words.SIDES[code] for code in codes}
    return intake.Choice("side", pgettext_lazy("order", "Side"), choices=choices, synonyms=SIDE_SYNONYMS)


def amount(name: str, label: Text, *, above: int = 0, **more: Any) -> intake.Number:
    return intake.Number(name, label, places=PLACES, above=above, below=LARGEST, **more)


def portfolio_ids(batch: intake.Batch) -> np.ndarray:
    """The id of each row's portfolio. Rows of an unknown one are refused and dropped."""
    places, codes = batch.codes("portfolio")
    folded = [code.casefold() for code in codes]
    known = dict(bulk.among(Portfolio.objects.values_list("folded", "pk"), "folded", folded))
    ids = np.array([known.get(code, 0) for code in folded], np.int64)[places]
    batch.refuse(ids == 0, "portfolio", A_PORTFOLIO)
    batch.keep(ids > 0)
    return ids[ids > 0]


def refuse_future(batch: intake.Batch, name: str = "time") -> None:
    times = batch.column(name)
    latest = pa.scalar(timezone.now() + CLOCK_DRIFT, times.type)
    batch.refuse(pc.fill_null(pc.greater(times, latest), False), name, _("a time that has already come"))


def digest(row: dict[str, Any]) -> str:
    """Of what a row says, whatever its letter case or time zone."""
    said = {name: value.timestamp() if name == "time" else to_wire(value) for name, value in row.items() if value}
    return hashlib.sha256(json.dumps(said, sort_keys=True, ensure_ascii=False).casefold().encode()).hexdigest()


def unseen(batch: intake.Batch, model: type[Increment], name: str) -> Sequence[int]:
    """The rows whose number, in column `name`, is new. A number that comes again must say the same."""
    codes = [row[name] for row in batch.rows]
    stored = dict(bulk.among(model.objects.values_list("code", "digest"), "code", codes))
    clashes = [code in stored and stored[code] != digest(row) for code, row in zip(codes, batch.rows, strict=True)]
    batch.refuse(np.array(clashes, bool), name, _("a new number: this one was already sent with other values"))
    return [index for index, code in enumerate(codes) if code not in stored]


def increment(row: dict[str, Any], name: str) -> dict[str, Any]:
    """The fields that every `Increment` has."""
    now = timezone.now()
    time = timezone.localtime(min(row["time"] or now, now))
    return {"code": row[name], "time": time, "quantity": row["quantity"], "digest": digest(row)}
