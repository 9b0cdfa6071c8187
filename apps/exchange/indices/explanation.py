"""A value worked out again from its own stored inputs, with each constituent's part in it."""

import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.indices.calculation import minute_prices
from apps.exchange.indices.columns import CONTRIBUTION
from apps.exchange.indices.models import IndexDay
from apps.exchange.indices.records import Record
from apps.exchange.indices.rules import value
from apps.exchange.indices.rules.value import Holding, Lack
from apps.exchange.prices import reading
from apps.exchange.prices.reading import Minutes
from apps.tabular.reporting import Column, Row
from apps.tenants.errors import Refusal
from apps.tenants.scope import current_organisation


class Moment(forms.Form):
    at = forms.RegexField(
        re.compile(r"^(open|close|[0-2][0-9]:[0-5][0-9])$"),
        label=_("Moment"),
        required=False,
        help_text=_("open, close or a minute such as 12:30. By default, the day's latest value."),
        error_messages={"invalid": _("Expected open, close or a minute such as 12:30.")},
    )


class Which(Moment):
    version = forms.IntegerField(label=_("Version"), required=False, min_value=1, max_value=10**6)


@dataclass
class Explanation:
    day: IndexDay
    record: Record
    #: "open", "close" or a minute.
    at: str
    holdings: list[Holding]

    @classmethod
    def of(cls, day: IndexDay, at: str = "") -> "Explanation":
        record = Record.of(day)
        clock = [f"{timezone.localtime(time):%H:%M}" for time, _value in record.minutes]
        at = at or (clock[-1] if day.is_live and clock else "open" if day.is_live else "close")
        if at == "open":
            return cls(day, record, at, value.repriced(record.holdings, record.opening))
        if at == "close" and not day.is_live:
            return cls(day, record, at, record.holdings)
        minutes = (
            reading.minutes(current_organisation(), day.date) if day.is_live else Minutes(day.date, day.minutes_file)
        )
        if at not in clock or minutes is None:
            raise Refusal(_("The index has no value for “%(at)s” on this day."), at=at)
        prices = {ticker: own[clock.index(at)] for ticker, own in minute_prices(minutes, record).items()}
        return cls(day, record, at, value.repriced(record.holdings, prices))

    @property
    def lacks(self) -> dict[str, Lack]:
        return value.lacks(self.holdings)

    @cached_property
    def capitalisation(self) -> Fraction | None:
        return None if self.lacks or not self.holdings else value.capitalisation(self.holdings)

    @property
    def figure(self) -> Decimal | None:
        return self.record.chain.value(self.holdings) if self.record.chain else None

    @property
    def columns(self) -> list[Column]:
        """Without those that say nothing about this list."""
        idle = set() if any(each.is_bond for each in self.holdings) else {"face", "accrued"}
        idle |= {"rate"} if all(each.rate == 1 for each in self.holdings) else set()
        return [column for column in CONTRIBUTION if column.name not in idle]

    @property
    def rows(self) -> list[Row]:
        chain, total = self.record.chain, self.capitalisation
        before = {each.ticker: each.worth for each in self.record.before if not each.lack}
        rows: list[Row] = []
        for each in self.holdings:
            row = dict(vars(each))
            if not each.lack:
                row["capitalisation"] = each.worth
            if chain and total:
                row |= {"weight": 100 * each.worth / total, "points": chain.points(each.worth)}
                if each.ticker in before:
                    row["move"] = chain.points(each.worth - before[each.ticker])
            rows.append(row)
        return rows
