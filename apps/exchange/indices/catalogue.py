"""Adding and correcting indices, the bases that were approved elsewhere, and the trading members."""

from collections.abc import Mapping
from datetime import date
from itertools import count
from typing import Any

from django.db import transaction
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _

from apps.exchange.indices import followers
from apps.exchange.indices.access import LOADERS
from apps.exchange.indices.models import Base, Index, TradingMember
from apps.exchange.indices.results import recalculate_since
from apps.market.models import Instrument
from apps.market.reading import Market
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.locks import lock_journals

START = ("first_date", "first_value", "first_prices")
TERMS = ("name", "kind", *START)


def by_ticker() -> dict[str, Index]:
    return {index.ticker: index for index in Index.objects.all()}


def find(code: str) -> Index:
    if index := by_ticker().get(code.strip().upper()):
        return index
    raise Refusal(_("There is no index “%(code)s”."), code=code)


def taken_tickers() -> set[str]:
    """An index goes into market data under its code, which so cannot be anything else's."""
    market = Market()
    others = (ticker for ticker, each in market.instruments.items() if each.kind != Instrument.Kind.INDEX)
    return {*others, *market.contracts, *market.currencies}


def _free_slug(code: str) -> str:
    stem, used = slugify(code)[:64] or "index", set(Index.objects.values_list("slug", flat=True))
    return next(slug for number in count(1) if (slug := f"{stem}-{number}" if number > 1 else stem) not in used)


@transaction.atomic
def add_index(actor: Actor, code: str, terms: Mapping[str, Any]) -> Index:
    actor.require(LOADERS)
    lock_journals()
    if code.upper() in by_ticker() or code.upper() in taken_tickers():
        raise Refusal(_("The code “%(code)s” already belongs to an index or an instrument."), code=code)
    index = Index.objects.create(code=code, slug=_free_slug(code), **terms)
    audit.record(actor, "index.added", code, after=terms)
    return index


def correct_index(actor: Actor, index: Index, terms: Mapping[str, Any]) -> bool:
    """Whether anything was different."""
    if not (after := {name: value for name, value in terms.items() if getattr(index, name) != value}):
        return False
    audit.record(actor, "index.corrected", index.code, before=audit.snapshot(index, *after), after=after)
    if after.keys() & set(START):
        recalculate_since(min(filter(None, (index.first_date, terms["first_date"]))))
    vars(index).update(after)
    index.save()
    followers.list_as_instrument(index)
    return True


def loaded_base(index: Index, effective: date) -> Base | None:
    return index.bases.filter(effective=effective, change=None).first()


def keep_base(actor: Actor, index: Index, effective: date, quantities: dict[str, int]) -> None:
    base = loaded_base(index, effective) or Base(index=index, effective=effective, as_of=effective, quantities={})
    audit.record(actor, "index.base_loaded", base, before=base.quantities or None, after=quantities)
    base.quantities = quantities
    base.save()
    _base_changed(index, effective)
    followers.list_as_instrument(index)


def _base_changed(index: Index, effective: date) -> None:
    # With its first base an index gets days, from its first date on.
    is_only = not index.bases.exclude(effective=effective).exists()
    recalculate_since(min(effective, index.first_date or effective) if is_only else effective)


@transaction.atomic
def remove_base(actor: Actor, base: Base, reason: str) -> None:
    """For a base that was loaded under a wrong date or index."""
    actor.require(LOADERS)
    lock_journals()
    if base.change_id:
        raise Refusal(_("This base was approved in the portal. Withdraw its change, or make another."))
    if base == base.index.bases.first() and base.index.bases.filter(change__isnull=False).exists():
        raise Refusal(_("Changes approved in the portal rest on this base. Load a corrected one with the same date."))
    audit.record(actor, "index.base_removed", base, before=base.quantities, after={"reason": reason})
    base.delete()
    _base_changed(base.index, base.effective)


@transaction.atomic
def remove_member(actor: Actor, member: TradingMember) -> None:
    actor.require(LOADERS)
    audit.record(actor, "trading_member.removed", member.email, before={"name": member.name})
    member.delete()
