"""When a fund may make a repo, and what it must keep until the second leg (§§1.2, 4.1, 4.2)."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from apps.funds.rules.facts import Book, MarketDay, Repo
from apps.funds.rules.figures import ONE, ZERO, Bound, Check, Reason, Term, total
from apps.funds.rules.valuation import Pricing

LONGEST_TERM = 30  # days, §4.1(5)
OVERDUE_DAYS = 7  # §4.1(7)
QUALIFIED_KEEPS = Decimal("0.8")  # §4.2
UNIT_FUNDS = frozenset({"closed", "open", "interval"})
ABOUT_THE_ISSUER = frozenset({"reorganisation", "bankruptcy"})


def outside_the_rules(repo: Repo, book: Book) -> bool:
    """§1.2."""
    return book.kind == "military" or (repo.redemption and repo.side == "sell" and book.kind in UNIT_FUNDS)


def faults(repo: Repo, market: MarketDay) -> Iterator[Reason]:
    """§4.1, as things stood on the day it was made. Subclause 4 is checked daily, by `keeping_checks`."""
    if not repo.on_exchange:
        yield Reason("repo_off_exchange", clause="4.1(1)")
    if repo.side == "buy" and repo.first_sum >= repo.second_sum:
        yield Reason("first_sum_not_less", clause="4.1(2)")
    if repo.side == "sell" and repo.first_sum <= repo.second_sum:
        yield Reason("first_sum_not_more", clause="4.1(3)")
    if (term := (repo.second_leg - repo.made).days) > LONGEST_TERM:
        yield Reason("repo_too_long", value=term, clause="4.1(5)")

    issuer = market.assets[repo.asset].issuer.casefold()
    for event in market.events:
        same_issuer = issuer and event.issuer.casefold() == issuer
        concerns = event.ticker == repo.asset or (event.event in ABOUT_THE_ISSUER and same_issuer)
        if not concerns or event.day > repo.made or (event.ended and event.ended <= repo.made):
            continue
        if event.event != "overdue":
            yield Reason(event.event, repo.asset, clause="4.1(8)" if event.event == "bankruptcy" else "4.1(6)")
        elif (overdue := (repo.made - event.day).days) >= OVERDUE_DAYS:
            yield Reason("overdue", repo.asset, overdue, "4.1(7)")


def repo_checks(book: Book, pricing: Pricing) -> Iterator[Check]:
    repos = [repo for repo in book.repos if not outside_the_rules(repo, book)]
    if not book.qualified:  # §4.2
        for repo in repos:
            found = tuple(faults(repo, pricing.market))
            yield Check("4.1", repo.number, "breach" if found else "ok", reasons=found)
    yield from keeping_checks(repos, book, pricing)


def keeping_checks(repos: list[Repo], book: Book, pricing: Pricing) -> Iterator[Check]:
    """§§4.1(4), 4.2: the fund keeps what it received under all its open repos together; a qualified one, 80 %."""
    received = defaultdict(list)
    for repo in repos:
        asset, quantity = (repo.asset, repo.quantity) if repo.side == "buy" else (repo.currency, repo.first_sum)
        received[asset].append(quantity)
    clause, share = ("4.2", QUALIFIED_KEEPS) if book.qualified else ("4.1(4)", ONE)
    for asset, quantities in sorted(received.items()):
        price = pricing.price(asset)
        held = sum((each.quantity for each in book.holdings if each.asset == asset and each.account != "payable"), ZERO)
        lacking = sum(quantities) * share - held
        terms = tuple(Term(asset, "repo", quantity, price, share) for quantity in quantities)
        # Quantities decide, so a missing price leaves the roubles blank but not the verdict.
        reasons = (Reason("keeps_too_little", asset, lacking, clause),) if lacking > 0 else ()
        bound = Bound("holding", price.times(held))
        yield Check(clause, asset, "breach" if reasons else "ok", total(terms), bound, terms, reasons)
