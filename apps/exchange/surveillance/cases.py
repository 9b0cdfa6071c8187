"""A case from its opening to its decision. Mail, events and the audit log name the case, never its persons."""

from collections.abc import Collection, Sequence
from datetime import date

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from apps.duties import outbox
from apps.exchange.liquidity.wording import listed, sentences
from apps.exchange.surveillance.access import REVIEWER_ROLES, REVIEWERS
from apps.exchange.surveillance.models import Case, CaseEntry, Finding
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.locks import lock_until_commit
from apps.tenants.models import Membership, User
from apps.tenants.numbers import round_half_up
from apps.tenants.phrases import Text, lazily, phrase
from apps.tenants.roles import Role
from apps.tenants.scope import org_url

Kind, State = CaseEntry.Kind, Case.State


def url_of(case: Case) -> str:
    return org_url("case", pk=case.pk)


def possible_owners() -> QuerySet[User]:
    members = Membership.objects.filter(user__is_active=True).values_list("user", "roles")
    return User.objects.filter(pk__in=[user for user, roles in members if {*roles} & {*REVIEWER_ROLES}]).order_by(
        "email"
    )


def _note(actor: Actor, case: Case, kind: str, text: Text = "") -> None:
    """Save the case with a line of its history."""
    case.save()
    CaseEntry.objects.create(case=case, actor=actor.name, kind=kind, text=text, finding=case.finding)
    after = {"state": case.state, "decision": case.decision, "owner": case.owner and case.owner.email}
    audit.record(actor, f"case.{kind}", case.pk, after=after)


def _figures(finding: Finding) -> Text:
    deviation, threshold = (listed([round_half_up(each or 0, 4)]) for each in (finding.deviation, finding.threshold))
    text = _("Deviation %(deviation)s, threshold %(threshold)s per cent.")
    return phrase(text, deviation=deviation, threshold=threshold)


def open_case(actor: Actor, finding: Finding) -> Case:
    case = Case(finding=finding)
    _note(actor, case, Kind.OPENED, _figures(finding))
    return case


def announce(day: date, opened: Sequence[Case]) -> None:
    tickers = listed(sorted({case.finding.ticker for case in opened}), 10)
    subject = phrase(_("Significant deviations on %(day)s: %(tickers)s"), day=listed([day]), tickers=tickers)
    url = f"{org_url('report-deviations')}?date={day}"
    body = phrase(
        _("Cases that wait for a decision: %(count)s.\n\n%(link)s"), count=len(opened), link=outbox.absolute_url(url)
    )
    outbox.send(f"cases:{opened[0].entries.latest('pk').pk}", outbox.addresses_of(Role.ANALYST), subject, body)
    audit.emit("cases.opened", subject, url=url, date=day, cases=[case.pk for case in opened])


def reconcile(actor: Actor, day: date, findings: Sequence[Finding], untested: Collection[str]) -> None:
    """Bring the day's cases in line with its latest tests. Nothing is withdrawn for a security left untested."""
    lock_until_commit("cases")
    stored = Case.objects.filter(finding__day=day, finding__request=None).select_related("finding", "owner")
    cases = {(case.finding.ticker, case.finding.clause, case.finding.person): case for case in stored}
    opened = []
    for finding in findings:
        case = cases.pop((finding.ticker, finding.clause, finding.person), None)
        if case is None:
            finding.save()
            opened.append(open_case(actor, finding))
        elif _revise(actor, case, finding):
            opened.append(case)
    for case in cases.values():
        if case.stands and case.finding.ticker not in untested:
            case.stands, case.state = False, State.WITHDRAWN if case.state == State.OPEN else case.state
            _note(actor, case, Kind.WITHDRAWN, _("The day was tested again after its data or settings changed."))
    if opened:
        announce(day, opened)


def _revise(actor: Actor, case: Case, finding: Finding) -> bool:
    """Whether the case is open anew. A decision survives a change of threshold, but not one of the trades."""
    before = case.finding
    same_facts = (before.deviation, before.trades_digest) == (finding.deviation, finding.trades_digest)
    if same_facts and before.threshold == finding.threshold and case.stands:
        return False
    finding.save()
    case.finding, case.stands = finding, True
    _note(actor, case, Kind.RECALCULATED, _figures(finding))
    if case.state == State.OPEN or (case.state == State.CLOSED and same_facts):
        return False
    case.state, case.decision = State.OPEN, ""
    _note(actor, case, Kind.REOPENED, _("The deviation is significant on the changed data."))
    return True


def _for_change(actor: Actor, case: Case) -> None:
    actor.require(REVIEWERS)
    lock_until_commit("cases")
    case.refresh_from_db()


@transaction.atomic
def assign(actor: Actor, case: Case, owner: User | None) -> None:
    _for_change(actor, case)
    if owner and owner not in possible_owners():
        raise Refusal(_("A case's owner must be an analyst or an approver of this exchange."))
    if owner == case.owner:
        return
    case.owner = owner
    _note(actor, case, Kind.ASSIGNED, owner.email if owner else _("No owner"))
    if owner and owner != actor.user:
        subject = phrase(_("Assigned to you: %(case)s"), case=lazily(lambda: str(case)))
        outbox.send(f"case:{case.entries.latest('pk').pk}", [owner.email], subject, outbox.absolute_url(url_of(case)))


@transaction.atomic
def comment(actor: Actor, case: Case, text: str) -> None:
    _for_change(actor, case)
    _note(actor, case, Kind.COMMENTED, text)


@transaction.atomic
def decide(actor: Actor, case: Case, decision: str, grounds: str) -> None:
    _for_change(actor, case)
    if case.state != State.OPEN:
        raise Refusal(_("Only an open case can be decided."))
    case.state, case.decision, case.owner = State.CLOSED, decision, case.owner or actor.user
    _note(actor, case, Kind.DECIDED, sentences([phrase("%(word)s.", word=Case.Decision(decision).label), grounds]))
    text = phrase(_("Decided: %(case)s"), case=lazily(lambda: str(case)))
    audit.emit("case.decided", text, url=url_of(case), case=case.pk, decision=decision)


@transaction.atomic
def reopen(actor: Actor, case: Case, grounds: str) -> None:
    _for_change(actor, case)
    if case.state == State.OPEN:
        raise Refusal(_("This case is open already."))
    case.state, case.decision = State.OPEN, ""
    _note(actor, case, Kind.REOPENED, grounds)
