"""A change as a page: what it changes, what the rules say, and what was published."""

from difflib import SequenceMatcher

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from apps.disclosure.archive import files_of
from apps.disclosure.models import Publication
from apps.disclosure.publishing import version_url
from apps.duties.models import Mail
from apps.exchange.indices import changes, columns, methodology, notices
from apps.exchange.indices.access import ANALYSTS, APPROVERS, STAFF_AT_WORK
from apps.exchange.indices.models import Change
from apps.exchange.indices.publications import METHODOLOGY
from apps.exchange.indices.reports import STATE
from apps.exchange.indices.review import Review, review
from apps.exchange.indices.rules.timing import send_to_the_bank_by
from apps.exchange.indices.valuation import Valuer
from apps.exchange.prices.access import READERS
from apps.exchange.prices.schedule import end_of
from apps.tabular.reporting import Column, Row, Type
from apps.tabular.reporting.cells import badge
from apps.tenants.actors import Actor
from apps.tenants.files import download, read_file
from apps.tenants.pages import page

State = Change.State
DIFFERENCE = Column(
    "difference",
    _("What changes"),
    choices={
        "added": pgettext_lazy("security in an index", "Added"),
        "removed": pgettext_lazy("security in an index", "Removed"),
        "changed": _("New quantity"),
    },
    tones={"added": "good", "removed": "bad", "changed": "warn"},
)
LIST_COLUMNS = (
    columns.TICKER,
    columns.NAME,
    Column("issuer", _("Issuer")),
    Column("quantity_before", _("Quantity before"), Type.NUMBER),
    columns.QUANTITY,
    Column("weight_before", _("Weight before, %"), Type.NUMBER, 4),
    columns.WEIGHT,
    DIFFERENCE,
)


def list_rows(found: Review, valuer: Valuer) -> list[Row]:
    faulty = {each.ticker for each in found.breaches}
    rows: list[Row] = []
    for ticker, security in found.securities.items():
        old, new = found.old.quantities.get(ticker), found.new.quantities.get(ticker)
        difference = None if old == new else "added" if old is None else "removed" if new is None else "changed"
        rows.append(
            {
                "ticker": ticker,
                "name": valuer.name(ticker),
                "issuer": security.issuer or None,
                "quantity_before": old,
                "quantity": new,
                "weight_before": found.old.weights.get(ticker),
                "weight": found.new.weights.get(ticker),
                "difference": difference,
                "badge": badge(DIFFERENCE.word(difference), DIFFERENCE.tones[difference]) if difference else "",
                "is_faulty": ticker in faulty,
            }
        )
    return rows


def review_of(change: Change, valuer: Valuer) -> Review:
    """A change that was approved is shown as it stood that day."""
    return review(change, change.disclosed_on or timezone.localdate(), valuer)


def published_of(change: Change) -> list[Publication]:
    if change.number is None:
        return []
    return notices.published(change) if change.index else list(METHODOLOGY.versions(methodology.key_of(change))[:1])


def _text_differences(change: Change) -> list[dict[str, str]]:
    earlier = methodology.editions().filter(state__in=Change.STANDING, number__lt=change.number or 10**9).first()
    if change.index or earlier is None:
        return []
    old, new = ([line for line in each.text.splitlines() if line.strip()] for each in (earlier, change))
    matches = SequenceMatcher(None, old, new, autojunk=False).get_opcodes()
    return [{"old": "\n".join(old[a:b]), "new": "\n".join(new[c:d])} for tag, a, b, c, d in matches if tag != "equal"]


@page(READERS)
def change_page(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    change, valuer = get_object_or_404(Change, pk=pk), Valuer()
    found, is_open, today = review_of(change, valuer), change.state in Change.OPEN, timezone.localdate()
    published = [
        {
            "publication": each,
            "url": version_url(each),
            "files": files_of(each),
            "letters": (letters := Mail.objects.filter(key=notices.mail_key(each))).count(),
            "sent": letters.filter(sent_at__isnull=False).count(),
        }
        for each in published_of(change)
    ]
    is_author, is_owed = changes.identity(actor) in change.authors, not change.index and not change.sent_on
    context = {
        "title": str(change),
        "change": change,
        "state": badge(STATE.word(change.state), STATE.tones[change.state]),
        "review": found if is_open else None,
        "decide_by": found.disclose_by and end_of(found.disclose_by) if is_open else None,
        "columns": LIST_COLUMNS,
        "rows": list_rows(found, valuer),
        "prices_of": found.new.day,
        "differences": _text_differences(change),
        "published": published,
        "send_by": is_owed and change.decision_date and end_of(send_to_the_bank_by(change.decision_date)),
        "can_edit": is_open and actor.may(ANALYSTS),
        "can_decide": change.state == State.SUBMITTED and actor.may(APPROVERS),
        "is_author": is_author,
        "can_withdraw": change.state == State.APPROVED and actor.may(APPROVERS) and (change.effective or today) > today,
        "can_send": actor.may(STAFF_AT_WORK),
    }
    return render(request, "indices/change.html", context)


@page(READERS)
def attached_pdf(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    change = get_object_or_404(Change, pk=pk)
    if not change.pdf:
        raise Http404
    return download(f"methodology-{change.pk}.pdf", read_file(change.pdf))
