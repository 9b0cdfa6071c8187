"""Funds' books as they stood on a day."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import TypeVar

from django.db.models import OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce

from apps.funds import models, stored
from apps.funds.inputs.series import in_todays_number
from apps.funds.rules import facts
from apps.funds.rules.facts import Book, Cover, CoverItem, Holding
from apps.market.reading import Market

Funds = Collection[models.Fund] | QuerySet[models.Fund]
Line = TypeVar("Line", Holding, CoverItem)


def lines_of(holdings: models.Holdings) -> tuple[Holding, ...]:
    return stored.load(holdings.lines, tuple[Holding, ...])


def after_splits(lines: tuple[Line, ...], dated: date, day: date, market: Market) -> tuple[Line, ...]:
    """Quantities stated on `dated`, in the securities that `day`'s prices are for."""
    if dated == day or not market.splits:
        return lines
    return tuple(
        each._replace(quantity=in_todays_number(each.quantity, each.asset, dated, day, market)) for each in lines
    )


def versions_on(day: date) -> QuerySet[models.CoverVersion]:
    """The version of each cover that is in force."""
    by_then = models.CoverVersion.objects.filter(date__lte=day)
    same = by_then.filter(fund=OuterRef("fund"), underlying=OuterRef("underlying"))
    return by_then.filter(pk=Subquery(same.order_by("-date", "-pk").values("pk")[:1]))


def covers_on(day: date, funds: Funds, market: Market) -> dict[int, list[Cover]]:
    covers = defaultdict(list)
    versions = versions_on(day).filter(fund__in=funds).order_by("underlying")
    for fund, dated, text in versions.values_list("fund", "date", "cover"):
        if (cover := stored.load(text, Cover)).items:
            covers[fund].append(cover._replace(items=after_splits(cover.items, dated, day, market)))
    return covers


def limits_on(day: date, funds: Funds) -> dict[int, list[facts.Limit]]:
    members = defaultdict(set)
    for group, asset in models.GroupMember.objects.values_list("group", "asset"):
        members[group].add(asset)
    rows = models.Limit.objects.filter(fund__in=funds, since__lte=day).order_by("since")
    latest = {
        (fund, subject, own): (scope, share)
        for fund, subject, own, scope, share in rows.values_list("fund", "subject", "own", "scope", "max_share")
    }
    limits = defaultdict(list)
    for (fund, subject, own), (scope, share) in sorted(latest.items()):
        if share is not None:
            grouped = frozenset(members[subject] if scope == "group" else ())
            limits[fund].append(facts.Limit(scope, subject, share, own, grouped))
    return limits


def repos_on(day: date, funds: Funds) -> dict[int, list[facts.Repo]]:
    """Holdings are as of the day's end, so a repo is open from the day it is made until the day before it ends."""
    rows = models.Repo.objects.filter(fund__in=funds, made__lte=day).alias(end=Coalesce("closed", "second_leg"))
    repos = defaultdict(list)
    for row in rows.filter(end__gt=day).order_by("number"):
        repos[row.fund_id].append(facts.Repo(**{name: getattr(row, name) for name in facts.Repo.__annotations__}))
    return repos


def books_on(
    day: date, held: Sequence[models.Holdings], market: Market, covers: Mapping[int, list[Cover]] | None = None
) -> dict[int, Book]:
    """By fund: those holdings under the limits and covers of `day`, with the repos that the holdings reflect."""
    funds = [each.fund for each in held]
    limits = limits_on(day, funds)
    covers = covers_on(day, funds, market) if covers is None else covers
    repos = {dated: repos_on(dated, funds) for dated in {each.date for each in held}}
    return {
        each.fund_id: Book(
            after_splits(lines_of(each), each.date, day, market),
            each.fund.kind,
            each.fund.qualified,
            each.fund.daily_nav,
            each.fund.commodities,
            tuple(limits[each.fund_id]),
            tuple(covers.get(each.fund_id, ())),
            tuple(
                replace(repo, quantity=in_todays_number(repo.quantity, repo.asset, repo.made, day, market))
                for repo in repos[each.date][each.fund_id]
            ),
        )
        for each in held
    }


def named_in(book: Book) -> set[str]:
    """Every asset and contract that a book speaks of."""
    return {
        *(held.asset for held in book.holdings),
        *(cover.underlying for cover in book.covers),
        *(item.asset for cover in book.covers for item in cover.items),
        *(name for repo in book.repos for name in (repo.asset, repo.currency)),
    }


def strangers(book: Book, market: facts.MarketDay) -> list[str]:
    """What the market data no longer describes, as when the manager has left the exchange that it followed."""
    unknown = {name for name in named_in(book) if name not in market.assets and name not in market.contracts}
    for held in book.holdings:
        if held.asset not in (market.contracts if held.account == "derivatives" else market.assets):
            unknown.add(held.asset)
    return sorted(unknown)
