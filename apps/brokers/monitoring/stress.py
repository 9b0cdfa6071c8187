"""Stress tests: the last revaluation at other prices. Nothing is stored."""

import re
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django import forms
from django.utils.translation import gettext_lazy as _

from apps.brokers import columns
from apps.brokers.access import READERS, RISK
from apps.brokers.models import Revaluation
from apps.brokers.monitoring import results, revaluation
from apps.brokers.monitoring.reports import NOT_REVALUED, require_revalued
from apps.brokers.rules import fast, stress
from apps.brokers.rules.assets import ROUBLE
from apps.brokers.rules.margin import KOPECK, Status
from apps.tabular.reporting import ArrowRows, Column, Report, Row, Type
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.forms import DecimalField

Options = dict[str, Any]
LOSS = columns.money("loss", _("Broker's loss"), help=_("The debt that the assets would not repay, roubles"))
SUMMARY = (
    columns.STATUS,
    Column("before", _("Portfolios now"), Type.COUNT),
    Column("after", _("After the shock"), Type.COUNT),
    LOSS,
)


def _change(**more: Any) -> DecimalField:
    return DecimalField(min_value=Decimal(-100), max_value=Decimal(1000), required=False, **more)


class ShockForm(forms.Form):
    market = _change(label=_("All securities, %"))
    currencies = _change(label=_("All currencies, %"))
    assets = forms.CharField(
        label=_("Single assets, %"),
        required=False,
        max_length=2000,
        widget=forms.TextInput(attrs={"placeholder": "AAA=-30; USD=15"}),
    )

    def clean_assets(self) -> str:
        _named(self.cleaned_data["assets"])
        return self.cleaned_data["assets"]


def _named(text: str) -> dict[str, Decimal]:
    changes = {}
    for part in filter(None, re.split(r"[;\s]+|,(?![0-9]+(?:[;,\s%]|$))", re.sub(r"\s*=\s*", "=", text))):
        code, _sign, change = part.upper().partition("=")
        if not code or not change.rstrip("%"):
            raise forms.ValidationError(_("Write each as a code and a change, such as AAA=-30."))
        changes[code] = _change().clean(change.rstrip("%"))
    return changes


@lru_cache(maxsize=1)
def _tested(token: UUID, market: Decimal, currencies: Decimal, assets: str) -> tuple[pa.Table, list[Row]]:
    before = results.recalled(Revaluation.objects.get(token=token))
    moment, shock = before.moment, stress.Shock(market, currencies, _named(assets))
    if unknown := sorted(shock.assets.keys() - (moment.conditions.assets.keys() - {ROUBLE})):
        raise Refusal(_("“%(code)s” is not a known security or currency."), code=unknown[0])
    prices = stress.shocked(moment.prices, moment.conditions, shock)
    quotes = {code: replace(quote, price=prices[code]) for code, quote in moment.quotes.items()}
    after = replace(before, moment=replace(moment, quotes=quotes))
    losses, was, will_be = stress.losses(after.valuation), before.counts(), after.counts()
    summary: list[Row] = []
    for place, status in enumerate(fast.STATUSES):
        lost = losses[(after.valuation.status == place) & (losses > 0)].tolist()
        loss = None if place == fast.UNKNOWN else sum(lost) * KOPECK
        summary.append({"status": status.value, "before": was[status], "after": will_be[status], "loss": loss})
    status_before = results.words_of(before.valuation.status, [each.value for each in fast.STATUSES])
    table = after.table(
        before=status_before, loss=pa.array(losses, mask=np.equal(after.valuation.status, fast.UNKNOWN))
    )
    return results.with_ratios(table.filter(pc.not_equal(table["status"], "ok"))), summary


def _has_shock(options: Options) -> bool:
    return options["market"] is not None or options["currencies"] is not None or bool(options["assets"])


def _require_test(options: Options) -> None:
    """An empty answer would say that everyone stays covered."""
    require_revalued({"at": None})
    if not _has_shock(options):
        raise Refusal(_("Give a change of all securities, of all currencies or of single assets."))


def _test(options: Options) -> tuple[pa.Table, list[Row]] | None:
    last, zero = revaluation.latest(), Decimal(0)
    if last is None or not _has_shock(options):
        return None
    return _tested(last.token, options["market"] or zero, options["currencies"] or zero, options["assets"])


def _rows(actor: Actor, options: Options) -> ArrowRows | list[Row]:
    def convert(part: pa.Table) -> list[Row]:
        return [
            row | columns.figures_row(results.figures_of(row)) | {"loss": row["loss"] and row["loss"] * KOPECK}
            for row in part.to_pylist()
        ]

    return ArrowRows(tested[0], convert) if (tested := _test(options)) else []


def _summary(actor: Actor, options: Options) -> list[Row]:
    return tested[1] if (tested := _test(options)) else []


def _context(actor: Actor, options: Options) -> dict[str, Any]:
    summary = _summary(actor, options)
    if _has_shock(options) and not summary:
        raise Refusal(NOT_REVALUED)
    return {
        "summary_columns": SUMMARY,
        "summary": summary,
        "loss": sum(row["loss"] or 0 for row in summary),
        "unknown": sum(row["after"] for row in summary if row["status"] == Status.UNKNOWN),
    }


Report(
    "margin-stress",
    _("Stress test"),
    READERS,
    [
        columns.PORTFOLIO,
        replace(columns.CATEGORY, on_page=False),
        replace(columns.STATUS, name="before", label=_("Status now")),
        replace(columns.STATUS, label=_("After the shock")),
        *columns.FIGURES[:3],
        *(replace(column, on_page=False) for column in columns.FIGURES[3:]),
        LOSS,
    ],
    _rows,
    ShockForm,
    section=RISK,
    order=60,
    help=_("Who would not be covered if the last revaluation's prices moved. A named asset moves by its own change."),
    empty=_("Enter a change, such as -20 for all securities. Portfolios that stay covered are not listed."),
    template="brokers/stress.html",
    context=_context,
    require=_require_test,
)
Report(
    "margin-stress-summary",
    _("Stress test totals"),
    READERS,
    SUMMARY,
    _summary,
    ShockForm,
    empty=_("Enter a change, such as -20 for all securities."),
    require=_require_test,
)
