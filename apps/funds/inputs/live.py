"""One fund as it stands now, for trying a trade or drafting a cover."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext_lazy as _

from apps.funds import wording
from apps.funds.inputs import books
from apps.funds.inputs.market import market_on
from apps.funds.models import Fund, Holdings
from apps.funds.rules.facts import Book, Cover, CoverItem
from apps.funds.rules.figures import ONE, Reason
from apps.funds.rules.valuation import Pricing
from apps.market.reading import Market
from apps.tenants.errors import Refusal
from apps.tenants.phrases import lazily


@dataclass(frozen=True)
class Live:
    book: Book
    pricing: Pricing
    holdings_date: date


def live(fund: Fund, day: date, market: Market, also: Collection[str] = (), drafting: str = "") -> Live:
    """The latest holdings by `day`, with prices for `also` too. `drafting` is the underlying of a cover to draft."""
    held = Holdings.objects.filter(fund=fund, date__lte=day).select_related("fund").order_by("date").last()
    if held is None:
        raise Refusal(_("Load the holdings of %(fund)s first."), fund=fund.code)
    book = books.books_on(day, [held], market)[fund.pk]
    names = books.named_in(book) | set(also)
    covers = list(book.covers)
    if drafting:
        covers.append(Cover(drafting, tuple(CoverItem(name, ONE, day) for name in names)))
    today = market_on(day, market, covers, names, since=held.date)
    lost = [name for name in also if name not in today.assets and name not in today.contracts]
    if unknown := [*books.strangers(book, today), *lost]:
        raise Refusal(lazily(lambda: wording.told(Reason("unknown_asset", name) for name in unknown)))
    return Live(book, Pricing(today), held.date)
