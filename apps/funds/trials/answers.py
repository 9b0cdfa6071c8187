"""A trial's answer, for the page and the API alike."""

from collections.abc import Sequence
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.funds import columns, wording
from apps.funds.checks.reports import less
from apps.funds.checks.results import kopecks
from apps.funds.columns import money
from apps.funds.inputs.live import Live
from apps.funds.rules.figures import Check, exactly
from apps.funds.rules.pretrade import Answer, Effect
from apps.tabular.reporting import Column
from apps.tabular.reporting.columns import values_of
from apps.tabular.reporting.listing import row_shape
from apps.tenants.api import schema

VERDICTS = {
    "accept": _("The deal is within the rules."),
    "reject": _("The deal is refused."),
    "unknown": _("The deal cannot be cleared, as data is missing."),
}
OUTCOMES = {
    "refuses": _("Refuses"),
    "unknown": _("Unknown"),
    "warns": _("Warns"),
    "passes": _("Allows"),
    "unchanged": _("Not affected"),
}
EFFECT_COLUMNS = (
    *columns.which_check(),
    money("value_before", _("Value before")),
    money("limit_before", _("Limit before")),
    Column("status_before", _("Status before"), on_page=False),
    money("value", _("Value after")),
    money("limit", _("Limit after")),
    money("headroom", _("Headroom after"), on_page=False),
    Column("status", _("Status after"), choices=wording.STATUSES, tones=wording.TONES),
    Column(
        "outcome",
        _("Effect"),
        choices=OUTCOMES,
        tones={"refuses": "bad", "unknown": "warn", "warns": "warn", "passes": "good", "unchanged": "muted"},
    ),
    columns.REASON,
)
RETURNS = {
    "verdict": {**schema.TEXT, "enum": list(VERDICTS)},
    "clauses": schema.list_of(schema.TEXT),
    "reasons": schema.list_of(schema.TEXT),
    "largest": schema.list_of(schema.object_of(asset=schema.TEXT, quantity=schema.optional(schema.DECIMAL))),
    "holdings_date": schema.DATE,
    "checks": schema.list_of(row_shape(EFFECT_COLUMNS)),
    "covers": schema.list_of(schema.object_of(underlying=schema.TEXT, url=schema.TEXT)),
}


def _figures(check: Check | None, suffix: str = "") -> dict[str, Any]:
    if check is None:
        return {}
    value = kopecks(check.value) if check.bound else None
    return {f"value{suffix}": value, f"limit{suffix}": kopecks(check.limit), f"status{suffix}": check.status}


def _effect_row(effect: Effect) -> dict[str, Any]:
    check = effect.after or effect.before
    assert check
    row = {"status": "ok", **_figures(effect.before, "_before"), **_figures(effect.after)}
    row |= {"clause": check.clause, "check": wording.CHECKS[check.clause], "subject": check.subject}
    row |= {"outcome": effect.outcome, "headroom": less(row.get("limit"), row.get("value"))}
    return values_of(EFFECT_COLUMNS, {**row, "reason": wording.told(effect.after.reasons if effect.after else ())})


@exactly
def answer_data(answer: Answer, assets: Sequence[str], now: Live) -> dict[str, Any]:
    trial = answer.trial
    effects = sorted(trial.effects, key=lambda effect: list(OUTCOMES).index(effect.outcome))
    clauses, reasons = [], wording.sentences(trial.obstacles)
    for effect in effects:
        if (check := effect.after) and effect.outcome in ("refuses", "unknown", "warns"):
            name = f"§{check.clause} {wording.CHECKS[check.clause]}"
            about = ", ".join(filter(None, [name, str(wording.subject_name(check.subject))]))
            reasons.append(": ".join(filter(None, [about, wording.told(check.reasons)])))
            if effect.outcome == "refuses":
                clauses += [reason.clause for reason in check.reasons if check.clause == "4.1"] or [check.clause]
    largest = answer.largest or [None] * len(assets)
    return {
        "verdict": trial.verdict,
        "clauses": list(dict.fromkeys(clauses)),
        "reasons": reasons,
        "largest": [{"asset": asset, "quantity": most} for asset, most in zip(assets, largest, strict=True)],
        "holdings_date": now.holdings_date,
        "checks": [_effect_row(effect) for effect in effects],
    }
