"""Approved changes take effect on their dates. The calculation reads bases by date; here the final notice follows."""

from datetime import date
from fractions import Fraction

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.indices import notices
from apps.exchange.indices.calculation import chain_on, previous_day, start_of
from apps.exchange.indices.duties import FINAL_NOTICE
from apps.exchange.indices.models import Change, Index
from apps.exchange.indices.review import Figures
from apps.exchange.indices.rules import value
from apps.exchange.indices.states import move
from apps.exchange.indices.valuation import NotCalculated, Valuer, worth
from apps.exchange.indices.wording import said
from apps.exchange.prices import pending
from apps.tenants.actors import Actor


def waiting(today: date) -> QuerySet[Change]:
    return Change.objects.filter(state=Change.State.APPROVED, effective__lte=today).order_by("effective", "number")


def final_figures(valuer: Valuer, index: Index, change: Change) -> Figures:
    """The coefficient that the index is calculated with, and the weights at the close that it was set by."""
    effective = change.effective
    assert effective
    quantities = valuer.quantities(change, effective)
    if change.is_first:
        holdings = start_of(valuer, index)
        worth(holdings, _("Not calculated"))
        return Figures(quantities, effective, value.weights(holdings), Fraction(1), index.first_value)
    day = valuer.day_before(effective)
    if not valuer.closed or valuer.closed[-1] < day:
        raise NotCalculated(
            said(_("The coefficient needs the closing prices of %(day)s, and that day is not closed."), day=day)
        )
    chain, _links = chain_on(valuer, index, effective, previous_day(index, effective))
    standing = index.base_on(effective)
    assert standing
    holdings, in_force = valuer.at_close(change, day), valuer.at_close(standing, day)
    # Another change with the same date may have replaced this one's list.
    own = chain.rebased(value.capitalisation(in_force), worth(holdings, _("Not calculated")))
    return Figures(quantities, day, value.weights(holdings), own.factor, own.value(holdings))


def bring_into_effect(actor: Actor, valuer: Valuer, closing: date | None = None) -> None:
    """`closing` is the day that is being closed: the final notices that rest on it are checked again."""
    changes = list(waiting(timezone.localdate()))
    if closing:
        after = valuer.market.calendar.add_trading_days(closing, 1)
        settled = Change.objects.filter(
            state=Change.State.EFFECTIVE, index__isnull=False, effective__range=(closing, after)
        )
        # Days are closed in order, so a later change waits for its own day.
        changes = [change for change in [*settled, *changes] if change.effective and change.effective <= after]
    for change in changes:
        if change.index is None:
            _mark(actor, change)
        elif closing or not (change.is_first or pending.affects(valuer.day_before(change.effective or date.min))):
            _finalise(actor, valuer, change.index, change)


def _finalise(actor: Actor, valuer: Valuer, index: Index, change: Change) -> None:
    try:
        figures = final_figures(valuer, index, change)
    except NotCalculated as why:
        # A first list waits for its first close as a matter of course.
        if not change.is_first or change.effective in valuer.closed:
            FINAL_NOTICE.set_risk(str(change.pk), why.message)
        return
    notices.announce_final(actor, change, figures)
    FINAL_NOTICE.complete(str(change.pk))
    _mark(actor, change)


def _mark(actor: Actor, change: Change) -> None:
    if change.state == Change.State.APPROVED:
        move(actor, change, Change.State.EFFECTIVE)
