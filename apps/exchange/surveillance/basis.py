"""Everything that a day's thresholds are made of: the list in force, the morning figures and the settings."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity import quarterly, results
from apps.exchange.liquidity.models import Morning, Ranking
from apps.exchange.liquidity.rules import quarters
from apps.exchange.liquidity.wording import listed
from apps.exchange.surveillance.models import Review
from apps.exchange.surveillance.parameters import policy_on
from apps.exchange.surveillance.rules import thresholds
from apps.exchange.surveillance.rules.thresholds import Continuity, Gap, Listed, Policy, Threshold
from apps.market.reading import Market
from apps.tenants.errors import Refusal
from apps.tenants.phrases import Text, phrase

NO_LIST = _("No list of illiquid securities is in force on %(day)s.")
GAPS: dict[Gap, Text] = {
    Gap.NO_SPREAD: _("There is no threshold: the security has no spread for this day."),
    Gap.NO_C: _("There is no threshold: no listed security has both a spread and a volatility to take C from."),
    Gap.NO_BETA: _("There is no threshold: the share has no beta for this day."),
}


@dataclass(frozen=True)
class Limit:
    security: Listed
    continuity: Continuity
    threshold: Threshold | None
    #: Why there is no threshold.
    gap: Text


@dataclass(frozen=True)
class Basis:
    quarter: str
    policy: Policy
    index: str
    index_volatility: Decimal | None
    listed: list[Listed]

    def limits(self) -> dict[str, Limit]:
        kinds = {each.kind for each in self.listed}
        factors = {kind: thresholds.continuity(self.listed, kind, self.policy) for kind in kinds}

        def limit(security: Listed) -> Limit:
            factor = factors[security.kind]
            found = thresholds.threshold(security, factor.c, self.index_volatility, self.policy)
            if isinstance(found, Gap):
                return Limit(security, factor, None, GAPS[found])
            return Limit(security, factor, found, "")

        return {each.ticker: limit(each) for each in self.listed}


def of(ranking: Ranking, morning: Morning, policy: Policy) -> Basis:
    figures = {row.ticker: (row.spread, row.volatility, row.beta) for row in morning.figures.all()}
    listed = [
        Listed(each.ticker, each.kind, each.weight, *figures.get(each.ticker, ()))
        for each in ranking.standings.filter(illiquid=True).order_by("ticker")
    ]
    return Basis(str(ranking.quarter), policy, morning.index, morning.index_volatility, listed)


def current(day: date) -> Basis:
    """From what is stored now, so also for a day that is still being traded."""
    policy, ranking = policy_on(day), quarterly.in_force(day)
    if ranking is None:
        raise Refusal(NO_LIST, day=listed([day]))
    morning = results.done(Morning).filter(day=day).first()
    if morning is None:
        raise Refusal(_("Spread and beta are not calculated for %(day)s."), day=listed([day]))
    return of(ranking, morning, policy)


def as_tested(day: date) -> Basis | None:
    """What the day's tests used; until they have run, what they would use. None if no list is in force."""
    review = results.done(Review).filter(day=day).exclude(basis_file="").first()
    if review:
        return results.read_inputs(review.basis_file, Basis)
    return current(day) if quarterly.in_force(day) else None


def about_list(basis: Basis, day: date) -> Text:
    due = str(quarters.governing(day, Market().calendar))
    text = _("The list for %(due)s should be in force but is not calculated, so that for %(used)s was used.")
    return phrase(text, due=due, used=basis.quarter) if due > basis.quarter else ""
