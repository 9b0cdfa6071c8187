"""The journal of notices (§§24-25), and one notice with the figures behind it."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

from django import forms
from django.db.models import Case, CharField, OuterRef, QuerySet, Subquery, Value, When
from django.db.models.functions import Cast, Coalesce, Concat
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from apps.brokers import columns
from apps.brokers.access import READERS, RISK
from apps.brokers.book.market_day import moment
from apps.brokers.models import Notice
from apps.brokers.notices.journal import MAIL_KEY
from apps.duties.models import Mail
from apps.tabular.reporting import Column, QueryRows, Report, Type
from apps.tabular.reporting.cells import show
from apps.tenants.actors import Actor
from apps.tenants.forms import DateField
from apps.tenants.scope import org_url

MAIL_STATES = {
    "sent": pgettext_lazy("notice's mail", "Sent"),
    "queued": pgettext_lazy("notice's mail", "Queued"),
    "unsent": pgettext_lazy("notice's mail", "Unsent, will be retried"),
    "no-address": pgettext_lazy("notice's mail", "No address"),
}
NUMBER = Column("number", pgettext_lazy("notice", "No."), Type.COUNT, link=lambda row: org_url("notice", pk=row["id"]))
SENT = Column("sent", _("Sent at"), Type.TIME)
AROSE = Column("arose", _("Fell short at"), Type.TIME)
JOURNAL = (
    NUMBER,
    columns.PORTFOLIO,
    columns.VALUE,
    columns.INITIAL,
    columns.MINIMUM,
    replace(SENT, cell=lambda row: columns.lines(show(row["sent"]), not row["in_time"] and columns.late())),
    AROSE,
    Column("in_time", _("Sent in time"), Type.FLAG, help=_("13-71 §20"), on_page=False),
    columns.coded("mail", _("By mail"), MAIL_STATES, good="sent", muted="queued", bad="unsent", warn="no-address"),
)


def journal_rows(notices: QuerySet[Notice]) -> QueryRows:
    state = Case(
        When(sent_at__isnull=False, then=Value("sent")), When(error="", then=Value("queued")), default=Value("unsent")
    )
    letters = Mail.objects.filter(key=Concat(Value(MAIL_KEY), Cast(OuterRef("number"), CharField())))
    mail = Coalesce(Subquery(letters.annotate(delivery=state).values("delivery")[:1]), Value("no-address"))
    return QueryRows(
        notices.annotate(mail=mail),
        lambda each: {**vars(each), "portfolio": each.code},
        {"portfolio": "code", "mail": "mail"},
    )


class JournalForm(forms.Form):
    vars()["from"] = DateField(label=_("From"), required=False)
    to = DateField(label=_("To"), required=False)
    date = DateField(label=_("Date"), required=False, widget=forms.HiddenInput)


def _journal(actor: Actor, options: dict[str, Any]) -> QueryRows:
    notices = Notice.objects.order_by("-number")
    if first := options["from"] or options["date"]:
        notices = notices.filter(sent__gte=moment(first))
    if last := options["to"] or options["date"]:
        notices = notices.filter(sent__lt=moment(last + timedelta(days=1)))
    return journal_rows(notices)


Report(
    "notices",
    _("Journal of notices"),
    READERS,
    JOURNAL,
    _journal,
    JournalForm,
    section=RISK,
    order=30,
    help=_("One notice for each fall below the initial margin. Entries cannot be changed or deleted (13-71 §§23-25)."),
    empty=_("No notice has been sent."),
)
