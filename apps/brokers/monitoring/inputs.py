"""The terms and prices of a moment, and storing them so that an old figure can explain itself."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property, lru_cache

import msgspec
from django.utils import timezone

from apps.brokers.book.market_day import Quote, Quotes, market_day, prices_of
from apps.brokers.models import Inputs, Terms
from apps.brokers.rules.assets import Conditions

FORMAT = 1


@dataclass(frozen=True)
class Moment:
    at: datetime
    conditions: Conditions
    quotes: Quotes

    @cached_property
    def prices(self) -> dict[str, Decimal]:
        return prices_of(self.quotes)


def gather(codes: Collection[str], at: datetime) -> Moment:
    today = market_day(timezone.localdate(at))
    return Moment(at, today.conditions, today.quotes(codes, at))


def store(moment: Moment) -> Inputs:
    content = msgspec.json.encode((FORMAT, moment.conditions), order="deterministic")
    digest = hashlib.sha256(content).hexdigest()
    known = Terms.objects.filter(digest=digest).values_list("pk", flat=True).first()
    terms = known or Terms.objects.create(digest=digest, content=content.decode()).pk
    quotes = msgspec.json.encode((FORMAT, moment.quotes)).decode()
    return Inputs.objects.create(at=moment.at, terms_id=terms, quotes=quotes)


@lru_cache(maxsize=32)
def _conditions(digest: str) -> Conditions:
    content = Terms.objects.values_list("content", flat=True).get(digest=digest)
    return msgspec.json.decode(content, type=tuple[int, Conditions])[1]


def recall(inputs_id: int) -> Moment:
    return recall_all([inputs_id])[inputs_id]


def recall_all(ids: Collection[int]) -> dict[int, Moment]:
    rows = Inputs.objects.filter(pk__in=ids).values_list("pk", "at", "terms__digest", "quotes")
    return {
        pk: Moment(at, _conditions(digest), msgspec.json.decode(quotes, type=tuple[int, dict[str, Quote]])[1])
        for pk, at, digest, quotes in rows
    }
