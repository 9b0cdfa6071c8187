"""Choosing the exchange whose published data an organisation calculates with."""

from django.db import transaction
from django.utils.translation import gettext_lazy as _

from apps.market.changes import Change, announce
from apps.market.models import Following
from apps.market.reading import Market
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.models import Organisation
from apps.tenants.roles import Access, Kind, Role

FOLLOWERS = Access(frozenset((kind, Role.ADMINISTRATOR) for kind in Kind if kind != Kind.EXCHANGE))


@transaction.atomic
def follow(actor: Actor, exchange: Organisation | None) -> None:
    actor.require(FOLLOWERS)
    if exchange and exchange.kind != Kind.EXCHANGE:
        raise Refusal(_("“%(slug)s” is not an exchange."), slug=exchange.slug)
    before = Market().exchange
    if before == exchange:
        return
    Following.objects.all().delete()
    if exchange:
        Following.objects.create(exchange=exchange)
    slugs = [{"exchange": each and each.slug} for each in (before, exchange)]
    audit.record(actor, "exchange.followed", exchange or "", before=slugs[0], after=slugs[1])
    announce(Change("following"))
