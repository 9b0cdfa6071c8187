"""Checking an order against a portfolio's positions and open orders, and accepting it."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.brokers import words
from apps.brokers.access import OFFICERS
from apps.brokers.book import encoding, states
from apps.brokers.book.market_day import MarketDay, market_day, prices_of
from apps.brokers.models import Order, Portfolio
from apps.brokers.monitoring.explanation import why_not
from apps.brokers.rules import adjusted, orders
from apps.brokers.rules.adjusted import Exemption, Side
from apps.brokers.rules.assets import ROUBLE
from apps.brokers.rules.margin import NotCalculated
from apps.brokers.rules.orders import Decision, Ground
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.locks import lock_until_commit

#: What an order says. Sent again under the same number, it must say the same.
TERMS = ("portfolio_id", "side", "asset", "quantity", "price", "venue", "exemption")
Facts = Mapping[str, Any]


def _as_rule(order: Facts, today: MarketDay) -> adjusted.Order:
    side = Side(order["side"])
    return adjusted.Order(
        side,
        order["asset"],
        order["quantity"] - order.get("filled", 0),
        order["price"],
        order["venue"] == "book",
        order["settles"] or (None if side is Side.WITHDRAW else today.settles),
        Exemption(order["exemption"]) if order["exemption"] else None,
        order["waiting"],
    )


def _check(order: Facts, at: datetime) -> tuple[Decision, list[str]]:
    """The decision, and the stale prices that it rests on. Raises `NotCalculated` if a price is missing."""
    today, owner = market_day(timezone.localdate(at)), order["portfolio_id"]
    if order["asset"] not in today.conditions.assets:
        raise Refusal(_("“%(code)s” is not a known security or currency."), code=order["asset"])
    if order["asset"] == ROUBLE and order["side"] != Side.WITHDRAW:
        raise Refusal(_("Roubles can be withdrawn, but not bought or sold."))
    # Orders are read first: a fill that commits between the two queries is then counted twice, never missed.
    rows = Order.objects.filter(portfolio=owner, state="open").values(*TERMS, "code", "filled", "settles", "waiting")
    others = [_as_rule(row, today) for row in rows if row["code"] != order.get("code")]
    contract, positions = states.current().values_list("contract", "positions").get(portfolio=owner)
    account = orders.Account(encoding.read_entries(positions), encoding.read_contract(contract), others)
    new = _as_rule(order, today)
    quotes = today.quotes({new.asset, *(each.asset for each in others), *(each.asset for each in account.entries)}, at)
    tape = orders.Tape()
    if new.side is Side.SELL and new.price is not None and (quote := quotes.get(new.asset)):
        tape = orders.Tape(today.previous_close(new.asset), quote.current, quote.price)
    decision = orders.check(new, account, today.conditions, prices_of(quotes), tape, today.day)
    return decision, sorted(code for code, quote in quotes.items() if quote.stale and code in decision.priced)


def _worded(decision: Decision, stale: Sequence[str] = ()) -> dict[str, Any]:
    clause, reason = words.GROUNDS[decision.ground]
    return {
        "decision": "accept" if decision.accepted else "reject",
        "ground": decision.ground.value,
        "clause": clause,
        "reason": reason,
        "value": decision.value,
        "adjusted": decision.adjusted,
        "largest": decision.largest,
        "stale": ", ".join(stale) or None,
    }


def answer(order: Facts, at: datetime | None = None) -> dict[str, Any]:
    """Try one order alone on top of the open ones. An order that cannot be checked is rejected."""
    try:
        return _worded(*_check(order, at or timezone.now()))
    except NotCalculated as failure:
        found = {"decision": "reject", "ground": "not-calculated", "clause": "", "reason": why_not(failure.gaps)}
        return {**found, "value": None, "adjusted": None, "largest": Decimal(0), "stale": None}


def lock_portfolios(*ids: int) -> None:
    """Whoever changes a portfolio's open orders takes turns, so two orders cannot spend the same margin."""
    list(Portfolio.objects.filter(pk__in=ids).order_by("pk").select_for_update(no_key=True).values_list("pk"))


@transaction.atomic
def accept(actor: Actor, order: Facts) -> dict[str, Any]:
    """Check and, if it passes, reserve. Sent again, it gets its first acceptance."""
    actor.require(OFFICERS)
    lock_until_commit(f"order:{order['code']}")
    lock_portfolios(order["portfolio_id"])
    stored = Order.objects.filter(code=order["code"]).first()
    terms = (*TERMS, "settles") if order["settles"] else TERMS
    if stored and any(getattr(stored, name) != order[name] for name in terms):
        raise Refusal(_("Order %(code)s is already known, with other terms."), code=order["code"])
    if stored and not (stored.state == "open" and stored.waiting and not order["waiting"]):
        if stored.state == "cancelled" or not stored.ground:
            raise Refusal(_("Order %(code)s was cancelled, or loaded as already accepted."), code=order["code"])
        first = _worded(Decision(Ground(stored.ground), stored.value, stored.adjusted, stored.largest))
        return {**first, "stale": stored.stale or None}
    found = answer(order)
    if found["decision"] == "accept":
        facts = {name: order[name] for name in (*TERMS, "code", "waiting", "settles")}
        facts |= {name: found[name] for name in ("ground", "value", "adjusted", "largest")}
        facts["stale"] = found["stale"] or ""
        Order(pk=stored.pk if stored else None, **facts).save()
    said = {name: order[name] for name in TERMS}
    said |= {name: found[name] for name in ("ground", "value", "adjusted", "stale")}
    audit.record(actor, f"order.{found['decision']}ed", order["code"], after=said)
    return found


@transaction.atomic
def cancel(actor: Actor, code: str) -> None:
    """Release what is left of an order. Cancelling it again changes nothing."""
    actor.require(OFFICERS)
    order = Order.objects.filter(code=code).first()
    if order is None:
        raise Refusal(_("There is no order %(code)s."), code=code)
    lock_portfolios(order.portfolio_id)
    if Order.objects.filter(pk=order.pk, state="open").update(state="cancelled"):
        audit.record(actor, "order.cancelled", code, before={"state": "open"}, after={"state": "cancelled"})
