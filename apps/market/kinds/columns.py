"""Columns that name instruments, currencies and boards, for any app's kinds of file."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.market.models import ROUBLE
from apps.market.parameters import BOARDS
from apps.market.reading import Market
from apps.tabular import intake
from apps.tenants.actors import Actor
from apps.tenants.phrases import Text, phrase

# The ISO 4217 codes that the Bank of Russia sets rates for. They are currencies even before a rate is loaded.
CURRENCIES = frozenset(
    "AED AMD AUD AZN BDT BGN BHD BOB BRL BYN CAD CHF CNY CUP CZK DKK DZD EGP ETB EUR GBP GEL HKD HUF IDR INR IRR JPY "  # noqa: SIM905
    "KGS KRW KZT MDL MMK MNT NGN NOK NZD OMR PLN QAR RON RSD SAR SEK SGD THB TJS TMT TRY UAH USD UZS VND "
    "XDR ZAR".split()
)
ROUBLE_SYNONYMS = dict.fromkeys(("SUR", "RUR", "РУБ", "РУБ.", "РУБЛЬ", "РУБЛИ", "₽"), ROUBLE)

TICKER, ASSET, CURRENCY = _("Ticker"), _("Asset"), _("Currency")
A_TICKER = _("a ticker from the instruments; load them first")
AN_ASSET = _("a known instrument, contract or currency; load it first")
A_CURRENCY = _("a currency's three-letter code, such as USD")
BOARD = intake.Code("board", _("Board"), required=False, hidden=True, upper=True)


def assets(market: Market) -> set[str]:
    return {*market.instruments, *market.contracts, *market.currencies, *CURRENCIES}


def ticker(name: str = "ticker", label: Text = TICKER, **more: Any) -> intake.Code:
    """An instrument that the organisation knows."""
    known = {"among": lambda actor: Market().instruments, "unknown": A_TICKER}
    return intake.Code(name, label, **{"upper": True, **known, **more})


def asset(name: str = "asset", label: Text = ASSET, **more: Any) -> intake.Code:
    """An instrument, a contract or a currency."""
    known = {"among": lambda actor: assets(Market()), "unknown": AN_ASSET}
    return intake.Code(name, label, **{"upper": True, "synonyms": ROUBLE_SYNONYMS, **known, **more})


class Currency(intake.Code):
    expected = A_CURRENCY

    def clean(self, text: str) -> str | None:
        code = super().clean(text)
        if code and not (len(code) == 3 and code.isascii() and code.isalpha()):
            raise intake.Unfit(A_CURRENCY)
        return code


def currency(name: str = "currency", label: Text = CURRENCY, **more: Any) -> intake.Code:
    return Currency(name, label, **{"upper": True, "synonyms": ROUBLE_SYNONYMS, **more})


def _days(batch: intake.Batch) -> pa.Array:
    for name in ("date", "time"):
        if name in batch.table.column_names:
            return batch.column(name).cast(pa.date32())
    return pa.repeat(timezone.localdate(), len(batch))


def keep_boards(actor: Actor, batch: intake.Batch) -> None:
    """Drops the rows of boards that the `boards` setting leaves out on the row's day. A row with no board stays."""
    if not batch.has("board"):
        return
    boards_on, days = BOARDS.timeline(), _days(batch)
    places, names = batch.codes("board")
    by_setting: dict[tuple[str, ...], list[date]] = {}
    for day in pc.unique(days).drop_null().to_pylist():
        by_setting.setdefault(boards_on(day) or (), []).append(day)
    skipped = np.zeros(len(batch), bool)
    for boards, its_days in by_setting.items():
        if boards:
            left_out = np.array([*(name.upper() not in boards for name in names), False])[places]
            skipped |= left_out & pc.is_in(days, pa.array(its_days)).to_numpy(zero_copy_only=False)
    if skipped.any():
        text = _("Rows skipped because the setting “boards” leaves out %(boards)s: %(count)s.")
        found = ", ".join(sorted(names[place] for place in np.unique(places[skipped])))
        batch.remark(phrase(text, boards=found, count=int(skipped.sum())))
        batch.keep(~skipped)


def keep_main_board(batch: intake.Batch, key: Sequence[str]) -> None:
    """Of a security's rows on several boards, keeps one board's.

    It is the first that the `boards` setting names, else a main (TQ) board, else the one with the largest value.
    """
    if not batch.has("board"):
        return
    boards_on = BOARDS.timeline()

    def rank(row: dict[str, Any], day: date) -> tuple[Any, ...]:
        board, named = row["board"] or "", boards_on(day) or ()
        in_roubles = row.get("currencyid") in (None, ROUBLE)
        order = named.index(board) if board in named else len(named)
        return order, not board.startswith("TQ"), not in_roubles, -(row.get("value") or 0), board

    keys = [tuple(row[name] for name in key) for row in batch.rows]
    ranks = [rank(row, day) for row, day in zip(batch.rows, _days(batch).to_pylist(), strict=True)]
    best: dict[tuple[Any, ...], tuple[Any, ...]] = {}
    for each, its_rank in zip(keys, ranks, strict=True):
        best[each] = min(best.get(each, its_rank), its_rank)
    wanted = [best[each][-1] == its_rank[-1] for each, its_rank in zip(keys, ranks, strict=True)]
    if not all(wanted):
        text = _("Rows skipped because the same security has a row on its main board: %(count)s.")
        batch.remark(phrase(text, count=wanted.count(False)))
        batch.keep(wanted)


def skip(batch: intake.Batch, empty: Sequence[bool], name: str, expected: Text) -> None:
    """ISS lists a security that has no figure; in anyone else's file that is an error."""
    if batch.publisher != "iss":
        batch.refuse(empty, name, expected)
    elif any(empty):
        text = _("Rows skipped because “%(column)s” is empty: %(count)s.")
        batch.remark(phrase(text, column=batch.written[name].header, count=sum(empty)))
    batch.keep([not each for each in empty])


def skip_unpriced(batch: intake.Batch, name: str) -> None:
    skip(batch, [not row[name] for row in batch.rows], name, _("a price above 0"))
