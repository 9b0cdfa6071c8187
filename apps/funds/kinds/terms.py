import re
from datetime import time

from django.utils.translation import gettext_lazy as _

from apps.funds.access import RULE_SETTERS
from apps.funds.models import IssuerEvent, SecurityTerms, Specification
from apps.market.kinds import columns, storing
from apps.tabular import intake
from apps.tenants.actors import Actor

TIMES = ("average_price_by", "index_mean_by", "delta_by")


class ClockTime(intake.String):
    expected = _("a time such as 20:00")

    def clean(self, text: str) -> str | None:
        if not text:
            return None
        match = re.fullmatch(r"([01]?[0-9]|2[0-3])[:.]([0-5][0-9])(:[0-5][0-9])?", text)
        if not match:
            raise intake.Unfit(self.expected)
        return f"{match[1]:0>2}:{match[2]}{match[3] or ''}"


def _store_specifications(actor: Actor, batch: intake.Batch) -> intake.Stored:
    rows = [
        row | {name: time.fromisoformat(row[name]) for name in TIMES if row.get(name)}
        for row in storing.given(batch, Specification)
    ]
    return storing.upsert(actor, "specifications", Specification, ("spec",), rows)


storing.declare(
    "specifications",
    Specification,
    ("spec",),
    order=25,
    title=_("Contract specifications"),
    help=_(
        "What §1.9 asks about each specification. Leave a time empty if the exchange does not disclose that figure."
    ),
    access=RULE_SETTERS,
    store=_store_specifications,
    fields=(
        intake.Code("spec", _("Specification"), max_length=100, upper=True),
        intake.Flag("on_exchange", _("Traded on an exchange")),
        intake.Flag("published", _("The specification is published")),
        ClockTime("average_price_by", _("Average price is disclosed by"), required=False),
        ClockTime("index_mean_by", _("The index's mean is disclosed by"), required=False),
        ClockTime("delta_by", _("Deltas are disclosed by"), required=False),
        intake.Flag("method_published", _("The method for deltas is published"), required=False),
        intake.Flag("deliverable", _("Can be settled by delivery"), required=False, help=_("No, if left out.")),
    ),
    example=(
        {"spec": "AAA-F", "on_exchange": "yes", "published": "yes", "average_price_by": "19:30"},
        {"spec": "AAA-O", "on_exchange": "yes", "published": "yes", "delta_by": "21:00", "method_published": "yes"},
    ),
)

storing.declare(
    "security-terms",
    SecurityTerms,
    ("ticker",),
    order=26,
    title=_("Terms of securities"),
    help=_("What a register says about a security, and whether a government bond is barred from liquid assets."),
    access=RULE_SETTERS,
    fields=(
        columns.ticker(),
        intake.String("type", _("Category (type)"), required=False, aliases=("Категория", "Тип")),
        intake.String("issue", _("Issue number"), required=False, aliases=("Регистрационный номер",)),
        intake.String("tranche", _("Tranche"), required=False),
        intake.String("series", _("Series"), required=False),
        intake.Flag("restricted", _("Unlisted or restricted"), required=False),
    ),
    example=({"ticker": "AAA", "type": "обыкновенная", "issue": "1-01-00000-A"},),
)


def _check_events(actor: Actor, batch: intake.Batch) -> None:
    early = [bool(row["ended"]) and row["ended"] < row["date"] for row in batch.rows]
    batch.refuse(early, "ended", _("a day not before it began"))


storing.declare(
    "issuer-events",
    IssuerEvent,
    ("ticker", "event", "date"),
    order=27,
    title=_("Issuers' disclosures"),
    help=_("Events that bar a repo in a security. For an overdue payment, give the day on which it fell due."),
    access=RULE_SETTERS,
    check=_check_events,
    fields=(
        columns.ticker(),
        intake.Choice("event", _("Event"), choices=dict(IssuerEvent.Event.choices)),
        intake.Day("date", _("Date")),
        intake.Day("ended", _("Ended on"), required=False),
    ),
    example=({"ticker": "AAA", "event": "reorganisation", "date": "2024-09-02", "ended": "2024-09-30"},),
)
