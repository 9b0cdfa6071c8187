"""A day's trades as the tests take them, and as they are kept for evidence."""

import hashlib
from collections.abc import Collection
from datetime import date
from fractions import Fraction
from functools import cached_property

import pyarrow as pa

from apps.exchange.liquidity.parties import Directory, counted_trades
from apps.exchange.prices import parquet
from apps.exchange.prices.tape.tables import array, ticker_runs
from apps.exchange.surveillance.models import Finding
from apps.exchange.surveillance.rules.deviations import Comparison, Trades
from apps.exchange.surveillance.rules.thresholds import Threshold
from apps.tenants.files import save_file
from apps.tenants.numbers import round_half_up

PLACES = 12


class Tape:
    def __init__(self, day: date, tickers: Collection[str]) -> None:
        self.day, self.directory = day, Directory()
        self._table = counted_trades(day, "time", "trade", "price", "quantity", tickers=list(tickers))
        self._runs = ticker_runs(self._table)
        self._parties = self.directory.parties(self._table)
        self._kept: dict[str, tuple[str, str]] = {}

    def rows(self, ticker: str) -> pa.Table:
        return self._table[self._runs.get(ticker, slice(0, 0))]

    def trades(self, ticker: str) -> Trades:
        run, rows = self._runs.get(ticker, slice(0, 0)), self.rows(ticker)
        return Trades(
            array(rows["price"]), array(rows["quantity"]), self._parties.buyer[run], self._parties.seller[run]
        )

    @cached_property
    def _stored(self) -> dict[str, str]:
        return dict(Finding.objects.filter(day=self.day).values_list("trades_digest", "trades_file"))

    def keep(self, finding: Finding) -> None:
        """Give a finding a copy of its security's trades. Findings about the same trades share one file."""
        if finding.ticker not in self._kept:
            rows = self.rows(finding.ticker)
            # A dictionary holds the codes of the whole day, which are no part of this evidence.
            plain = [column.cast(getattr(column.type, "value_type", column.type)) for column in rows.columns]
            content = parquet.encode(pa.table(plain, names=rows.column_names).combine_chunks())
            digest = hashlib.sha256(content).hexdigest()
            self._kept[finding.ticker] = digest, self._stored.get(digest) or save_file("evidence", ".parquet", content)
        finding.trades_digest, finding.trades_file = self._kept[finding.ticker]


def judge(finding: Finding, comparison: Comparison, threshold: Threshold | None) -> Finding:
    """Fill in the figures. The verdict is taken on the exact ones; only what is stored is rounded."""
    figures: dict[str, Fraction] = {**vars(comparison), "deviation": comparison.deviation}
    for name, figure in figures.items():
        setattr(finding, name, round_half_up(figure, PLACES))
    if threshold:
        finding.threshold = round_half_up(threshold.against(comparison.deviation), PLACES)
        finding.is_significant = threshold.is_exceeded_by(comparison.deviation)
    return finding
