"""Opening and closing breaches and warnings from the checks, with their deadlines, duties and news."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.duties import outbox
from apps.duties.deadlines import DutyKind
from apps.funds import stored, wording
from apps.funds.duties import ACT, CURE, end_of
from apps.funds.models import Breach, Fund, FundDay
from apps.funds.parameters import ACTION_DAYS, CURE_DAYS
from apps.funds.rules import cure
from apps.funds.rules.episodes import Episode, Findings, episodes
from apps.market.rules.calendar import Calendar
from apps.tabular.reporting.cells import show
from apps.tenants.models import Event, Membership, User
from apps.tenants.phrases import Text, lazily, phrase
from apps.tenants.roles import Role
from apps.tenants.scope import org_url
from apps.tenants.wire import to_wire

LINES_IN_A_LETTER = 50


class Deadlines:
    def __init__(self, calendar: Calendar) -> None:
        self.calendar, self.cure_days, self.action_days = calendar, CURE_DAYS.timeline(), ACTION_DAYS.timeline()

    def set(self, breach: Breach) -> None:
        found, later = breach.found, self.calendar.add_working_days
        if breach.is_warning:
            breach.cure_by, breach.cure_clause = later(found, self.action_days(found) or 0), "3.2"
        else:
            breach.cure_by, breach.cure_clause = cure.deadline(
                _episode(breach), found, self.cure_days(found) or 0, later
            )


def duty_kind(breach: Breach) -> DutyKind:
    return ACT if breach.is_warning else CURE


def keep_duty(breach: Breach) -> None:
    """Brings its duty into line. A warning that passes before anyone acts is no longer owed an action."""
    kind, key = duty_kind(breach), breach.duty_key
    kind.open(key, end_of(breach.cure_by), str(breach), breach.url, breach.owner)
    if breach.is_warning and breach.action:
        kind.complete(key)
    elif breach.withdrawn or (breach.closed and breach.is_warning):
        kind.lapse(key)
    elif breach.closed:
        kind.complete(key, at=min(timezone.now(), end_of(breach.closed)))


def follow_findings(day: date, funds: Sequence[Fund], calendar: Calendar) -> None:
    """Works out the funds' breaches again from `day` on, so that days may be checked in any order, and again."""
    days = defaultdict(list)
    checked = FundDay.objects.filter(fund__in=funds, date__gte=day).order_by("date")
    for fund_id, dated, text in checked.values_list("fund", "date", "findings"):
        days[fund_id].append((dated, stored.load(text, Findings)))
    known: dict[int, dict[tuple[str, str, bool], list[Breach]]] = defaultdict(lambda: defaultdict(list))
    standing = Breach.objects.filter(Q(closed=None) | Q(closed__gte=day), fund__in=funds, withdrawn=False)
    for breach in standing.select_related("fund", "owner").order_by("opened"):
        known[breach.fund_id][breach.clause, breach.subject, breach.is_warning].append(breach)

    deadlines, owner = Deadlines(calendar), _default_owner()
    new: list[Breach] = []
    news: list[Event] = []
    for fund in funds:
        keys = {*known[fund.pk], *(each.key for _day, findings in days[fund.pk] for each in findings.found)}
        for key in sorted(keys):
            rows = known[fund.pk][key]
            carried = _episode(rows[0]).before(day) if rows and rows[0].opened < day else None
            for episode in episodes(key, carried, days[fund.pk]):
                if same := next((row for row in rows if episode.overlaps(_episode(row))), None):
                    rows.remove(same)
                    news += _update(same, episode, deadlines)
                else:
                    clause, subject, is_warning = key
                    about = {"clause": clause, "subject": subject, "is_warning": is_warning, **episode._asdict()}
                    new.append(Breach(fund=fund, owner=owner, **about))
                    deadlines.set(new[-1])
            news += map(_withdraw, rows)
    _open(new, news)


def _episode(breach: Breach) -> Episode:
    return Episode(*(getattr(breach, name) for name in Episode._fields))


def _default_owner() -> User | None:
    members = Membership.objects.filter(user__is_active=True).select_related("user").order_by("pk")
    return next((member.user for member in members if Role.RISK_OFFICER in member.roles), None)


def _update(breach: Breach, episode: Episode, deadlines: Deadlines) -> list[Event]:
    was, due = _episode(breach), (breach.cure_by, breach.cure_clause)
    for name, value in episode._asdict().items():
        setattr(breach, name, value)
    deadlines.set(breach)
    if (was, due) == (episode, (breach.cure_by, breach.cure_clause)):
        return []
    breach.reopenings += bool(was.closed and not episode.closed)
    breach.save()
    keep_duty(breach)
    if bool(was.closed) == bool(episode.closed):
        return []
    return [_event(breach, "closed" if episode.closed else "opened")]


def _withdraw(breach: Breach) -> Event:
    breach.withdrawn = True
    breach.save()
    keep_duty(breach)
    return _event(breach, "withdrawn")


def _open(new: list[Breach], news: list[Event]) -> None:
    Breach.objects.bulk_create(new)
    for kind in (CURE, ACT):
        kind.open_many(
            kind.draft(each.duty_key, end_of(each.cure_by), str(each), each.url, each.owner)
            for each in new
            if duty_kind(each) is kind
        )
    for breach in new:
        news.append(_event(breach, "opened"))
        if breach.closed:
            keep_duty(breach)
            news.append(_event(breach, "closed"))
    if still_open := [each for each in new if not each.closed]:
        subject = phrase(_("New breaches and warnings in the funds: %(count)s"), count=len(still_open))
        to = outbox.addresses_of(Role.RISK_OFFICER)
        outbox.send(f"breaches:{still_open[0].pk}", to, subject, lazily(lambda: _letter(still_open)))
    if news:
        Event.append(news)


def _letter(breaches: list[Breach]) -> str:
    lines = [
        f"{each} — {wording.CHECKS[each.clause]} — " + _("due %(time)s") % {"time": show(each.cure_by)}
        for each in breaches[:LINES_IN_A_LETTER]
    ]
    return "\n".join([*lines, "", outbox.absolute_url(org_url("home"))])


NEWS: dict[str, Text] = {
    "breach.opened": _("Breach found: %(which)s"),
    "breach.closed": _("Breach cured: %(which)s"),
    "breach.withdrawn": _("Breach withdrawn after a recheck: %(which)s"),
    "warning.opened": _("Warning: %(which)s"),
    "warning.closed": _("The warning has passed: %(which)s"),
    "warning.withdrawn": _("Warning withdrawn after a recheck: %(which)s"),
}


def _event(breach: Breach, what: str) -> Event:
    type = f"{'warning' if breach.is_warning else 'breach'}.{what}"
    names = ("clause", "subject", "found", "cure_by", "closed")
    data = {"id": breach.pk, "fund": breach.fund.code, **{name: getattr(breach, name) for name in names}}
    return Event(type=type, text=phrase(NEWS[type], which=str(breach)), url=breach.url, data=to_wire(data))
