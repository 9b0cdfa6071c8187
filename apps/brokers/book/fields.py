"""Columns and checks that the broker's kinds of file share."""

from collections.abc import Sequence
from datetime import datetime, timedelta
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
from apps.brokers.changes import terms_changed
from apps.brokers.models import Portfolio
from apps.brokers.models.book import Increment
from apps.market.kinds import columns, storing
from apps.tabular import intake
from apps.tenants.actors import Actor
from apps.tenants.models import Owned
from apps.tenants.phrases import Text

LARGEST = 10**15
#: How far a sender's clock may run ahead of ours.
CLOCK_DRIFT = timedelta(minutes=1)
LOOKUPS = {"portfolio": "portfolio__code", "order": "order__code"}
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


def _same(sent: Any, stored: Any) -> bool:
    if isinstance(sent, datetime):  # An exported list gives times to the second.
        return sent.replace(microsecond=0) == stored.replace(microsecond=0)
    return sent.casefold() == stored.casefold() if isinstance(sent, str) else sent == stored


def unseen(batch: intake.Batch, model: type[Increment], name: str) -> Sequence[int]:
    """The rows whose number, in column `name`, is new. One that comes again may not contradict what is stored."""
    paths = {
        each: LOOKUPS.get(each, each) for each in batch.written if each != name and each in batch.table.column_names
    }
    found = bulk.among(model.objects.values("code", *paths.values()), "code", [row[name] for row in batch.rows])
    stored = {row["code"]: row for row in found}
    for index, row in enumerate(batch.rows):
        if (known := stored.get(row[name])) and not all(
            row[each] is None or _same(row[each], known[path]) for each, path in paths.items()
        ):
            batch.refuse(index, name, _("a new number: this one was already sent with other values"))
    return [index for index, row in enumerate(batch.rows) if row[name] not in stored]


def increment(row: dict[str, Any], name: str, *more: str) -> dict[str, Any]:
    """The fields that every `Increment` has, and those named."""
    said = {each: row[each] for each in ("quantity", "settles", *more)}
    return {**said, "code": row[name], "time": timezone.localtime(row["time"])}


def merge_terms(actor: Actor, kind: str, model: type[Owned], key: Sequence[str], rows: Sequence[Any]) -> intake.Stored:
    """Adds or corrects rows that the whole book's figures or deadlines depend on."""
    return storing.merge(actor, f"{kind}.corrected", kind, model, key, rows, lambda changed: terms_changed())
