"""The way of a change: drafted by an analyst, approved by someone else, and open to withdrawal until its date."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.duties import outbox
from apps.duties.deadlines import open_duties
from apps.exchange.indices import followers, methodology, notices
from apps.exchange.indices.access import ANALYSTS, APPROVERS
from apps.exchange.indices.duties import DECIDE, FINAL_NOTICE
from apps.exchange.indices.models import Base, Change, Index
from apps.exchange.indices.review import Review, review
from apps.exchange.indices.states import move
from apps.exchange.indices.valuation import Valuer
from apps.exchange.indices.wording import for_programs, joined, said
from apps.exchange.prices.schedule import end_of
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.locks import lock_journals
from apps.tenants.models import Membership
from apps.tenants.numbers import round_half_up
from apps.tenants.phrases import Text
from apps.tenants.roles import Role

State = Change.State
EDITED_MEANWHILE = _("The draft was edited after you opened it. Open it again.")
CONTENT = ("effective", "ground", "summary", "quantities", "text", "pdf")


@dataclass(frozen=True)
class Decision:
    """The board's decision on a list or the head's on the methodology, and the head's order that sets the date."""

    decision_number: str
    decision_date: date
    order_number: str
    order_date: date


class Unlawful(Refusal):
    code = "rules_broken"

    def __init__(self, found: Review) -> None:
        texts = found.breach_texts
        if {each.code for each in found.breaches} & {"past", "settled", "notice", "quarter"}:
            texts.append(said(_("The earliest lawful date is %(day)s."), day=found.earliest))
        super().__init__(joined(texts, "\n"))
        self.details = for_programs(found.breaches)


def identity(actor: Actor) -> str:
    """An API key acts for the person who issued it."""
    return f"user:{actor.user.pk}" if actor.user else f"name:{actor.name}"


def whole_quantities(valuer: Valuer, listed: Base | Change, day: date) -> dict[str, int]:
    return {ticker: max(int(round_half_up(q, 0)), 1) for ticker, q in valuer.quantities(listed, day).items()}


def _take(change: Change, *states: str, revision: int | None = None) -> None:
    lock_journals()
    change.refresh_from_db()
    if change.state not in states:
        raise Refusal(_("This cannot be done to a change in the state “%(state)s”."), state=State(change.state).label)
    if revision is not None and revision != change.revision:
        raise Refusal(EDITED_MEANWHILE)


def _decision_duties(change: Change) -> list[str]:
    duties = open_duties().filter(kind=DECIDE.name, key__startswith=f"{change.pk}:")
    return list(duties.values_list("key", flat=True))


def _letter(change: Change, to: list[str], subject: Text, *lines: Text) -> None:
    key = f"index-change:{change.pk}:{change.revision}:{change.state}"
    outbox.send(key, to, subject, joined([subject, *lines, outbox.absolute_url(change.url)], "\n\n"))


@transaction.atomic
def start(actor: Actor, index: Index | None, today: date | None = None) -> Change:
    """A draft that starts from the last approved list or edition, dated as early as is lawful."""
    actor.require(ANALYSTS)
    today = today or timezone.localdate()
    change = Change(index=index, as_of=today, authors={identity(actor): actor.name})
    change.effective = review(change, today).earliest
    if index is None:
        change.text, change.pdf = methodology.latest_content()
    elif base := index.base_on(change.effective):
        change.quantities = whole_quantities(Valuer(), base, today)
    change.save()
    audit.record(actor, "index_change.started", change.label)
    return change


@transaction.atomic
def edit(
    actor: Actor, change: Change, values: Mapping[str, Any], revision: int | None = None, today: date | None = None
) -> None:
    """A draft may break any rule. Editing one that awaits approval takes it back."""
    actor.require(ANALYSTS)
    _take(change, *Change.OPEN, revision=revision)
    if not (edited := [name for name in CONTENT if name in values and values[name] != getattr(change, name)]):
        return
    before = audit.snapshot(change, *edited, "state")
    for name in edited:
        setattr(change, name, values[name])
    if "quantities" in edited:
        change.as_of = today or timezone.localdate()
    change.authors[identity(actor)] = actor.name
    change.state, change.revision = State.DRAFT, change.revision + 1
    change.save()
    DECIDE.lapse(*_decision_duties(change))
    audit.record(
        actor, "index_change.edited", change.label, before=before, after=audit.snapshot(change, *edited, "state")
    )


def _lawful(change: Change, today: date) -> Review:
    found = review(change, today)
    if found.breaches:
        raise Unlawful(found)
    return found


@transaction.atomic
def submit(actor: Actor, change: Change, today: date | None = None) -> None:
    actor.require(ANALYSTS)
    _take(change, State.DRAFT)
    by = _lawful(change, today or timezone.localdate()).disclose_by
    assert by
    change.authors[identity(actor)] = actor.name
    change.remark = ""
    move(actor, change, State.SUBMITTED)
    named = change.index.code if change.index else methodology.TITLE
    DECIDE.open(f"{change.pk}:{change.revision}", end_of(by), f"{named}, {change.effective:%d.%m.%Y}", change.url)
    subject = said(_("For approval by %(day)s: %(change)s"), day=by, change=change)
    _letter(change, outbox.addresses_of(Role.APPROVER), subject)


@transaction.atomic
def send_back(actor: Actor, change: Change, remark: str) -> None:
    actor.require(APPROVERS)
    _take(change, State.SUBMITTED)
    DECIDE.complete(*_decision_duties(change))
    change.remark, change.revision = remark, change.revision + 1
    move(actor, change, State.DRAFT, remark=remark)
    authors = Membership.objects.filter(user__email__in=list(change.authors.values()), user__is_active=True)
    subject = said(_("Returned to its author: %(change)s"), change=change)
    _letter(change, list(authors.values_list("user__email", flat=True)), subject, remark)


@transaction.atomic
def discard(actor: Actor, change: Change) -> None:
    actor.require(ANALYSTS)
    _take(change, *Change.OPEN)
    DECIDE.lapse(*_decision_duties(change))
    move(actor, change, State.DISCARDED)


@transaction.atomic
def approve(
    actor: Actor, change: Change, decision: Decision, revision: int | None = None, today: date | None = None
) -> None:
    """Approval is disclosure, so the rules are tried again as of today."""
    actor.require(APPROVERS)
    _take(change, State.SUBMITTED, revision=revision)
    today = today or timezone.localdate()
    if identity(actor) in change.authors:
        raise Refusal(_("You worked on this draft, so a different person must approve it."))
    if max(decision.decision_date, decision.order_date) > today:
        raise Refusal(_("The decision and the order cannot be dated later than today."))
    found = _lawful(change, today)
    vars(change).update(asdict(decision), approved_by=actor.name, disclosed_on=today, is_first=found.is_first)
    change.number = change.siblings.filter(number__isnull=False).count() + 1
    DECIDE.complete(*_decision_duties(change))
    move(actor, change, State.APPROVED, **asdict(decision), **audit.snapshot(change, "effective", "ground", "summary"))
    if change.index:
        _adopt_list(actor, change, change.index, found)
    else:
        methodology.adopt(actor, change)


def _adopt_list(actor: Actor, change: Change, index: Index, found: Review) -> None:
    assert change.effective
    Base.objects.create(
        index=index, effective=change.effective, quantities=change.quantities, as_of=change.as_of, change=change
    )
    if change.is_first:
        index.first_date = change.effective
        index.save()
        followers.list_as_instrument(index)
    notices.announce(actor, change, found.new)
    FINAL_NOTICE.open(
        str(change.pk), end_of(change.effective), f"{index.code}, {change.effective:%d.%m.%Y}", change.url
    )


@transaction.atomic
def withdraw(actor: Actor, change: Change, reason: str) -> None:
    actor.require(APPROVERS)
    _take(change, State.APPROVED)
    today = timezone.localdate()
    assert change.effective
    if change.effective <= today:
        raise Refusal(_("The effective date has come. Only another change can undo this one."))
    if change.is_first and change.siblings.filter(state__in=Change.STANDING).exists():
        raise Refusal(_("Later changes rest on this one. Withdraw them first."))
    change.remark, change.withdrawn_on = reason, today
    move(actor, change, State.WITHDRAWN, reason=reason)
    if change.index is None:
        methodology.publish(actor, change)
        return
    Base.objects.filter(change=change).delete()
    if change.is_first:
        Index.objects.filter(pk=change.index.pk).update(first_date=None)
    FINAL_NOTICE.lapse(str(change.pk))
    notices.announce_withdrawal(actor, change)
