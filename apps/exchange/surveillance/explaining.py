"""A threshold taken apart, for its own page, for a case and for the workbook of evidence."""

from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity.publications import SPREAD, TICKER
from apps.exchange.liquidity.reports.morning import VOLATILITY
from apps.exchange.liquidity.reports.quarterly import WEIGHT
from apps.exchange.liquidity.wording import sentences
from apps.exchange.surveillance import parameters
from apps.exchange.surveillance.basis import Basis, Limit
from apps.exchange.surveillance.rules.thresholds import Formula
from apps.tabular.reporting import Column, Row, Type
from apps.tenants.phrases import Text, phrase

PARTS = (
    Column("symbol", _("Symbol")),
    Column("value", _("Value"), Type.NUMBER, 4),
    Column("meaning", _("Meaning")),
    Column("clause", _("Clause")),
)
SAMPLE = (TICKER, WEIGHT, VOLATILITY, SPREAD, Column("ratio", "σ/S", Type.NUMBER, 4))


def _about_c(basis: Basis, limit: Limit) -> Text:
    policy = basis.policy
    if policy.formula == Formula.FIXED:
        return parameters.C_FIXED.title
    return phrase(
        _("%(formula)s for %(count)s of the list of %(quarter)s, P = %(share)s (formula unconfirmed)"),
        formula=parameters.C_FORMULA.choices[policy.formula],
        count=len(limit.continuity.sample),
        quarter=basis.quarter,
        share=policy.top_share,
    )


def parts(basis: Basis, limit: Limit) -> list[Row]:
    policy, security, found = basis.policy, limit.security, vars(limit.threshold) if limit.threshold else {}
    index = phrase(_("Volatility of %(index)s, per cent"), index=basis.index or "—")
    lines: list[tuple[str, Decimal | None, Text, str]] = [
        ("S", security.spread, SPREAD.label, "16"),
        ("C", limit.continuity.c, _about_c(basis, limit), "24"),
        ("Z1", policy.z_fall, _("Dispersion factor for a fall"), "25"),
        ("Z2", policy.z_rise, _("Dispersion factor for a rise"), "25"),
        ("β", security.beta, _("Beta, for shares only"), "17"),
        ("σI", basis.index_volatility, index, "17"),
        ("f1", found.get("f1"), _("Correction of a fall for beta, per cent (unit unconfirmed)"), "18"),
        ("f2", found.get("f2"), _("Correction of a rise for beta, per cent"), "19"),
        ("R", policy.addon, _("The regulator's addition, per cent"), "22"),
        ("Z1×C×S + f1 + R", found.get("fall"), sentences([_("Threshold of a fall, per cent"), limit.gap]), "22"),
        ("Z2×C×S + f2 + R", found.get("rise"), _("Threshold of a rise, per cent"), "23"),
    ]
    return [
        {"symbol": symbol, "value": value, "meaning": meaning, "clause": f"§{clause}"}
        for symbol, value, meaning, clause in lines
    ]


def sample(limit: Limit) -> list[Row]:
    return [{**vars(each), "ratio": each.ratio} for each in limit.continuity.sample]
