from datetime import date

from apps.market.models import Instrument
from apps.market.reading import Market


def targets_on(market: Market, day: date) -> list[str]:
    """What coefficients are taken against: the indices, and what lies at the bottom of the contracts still traded."""
    contracts = market.contracts
    named = {each.underlying for each in contracts.values() if each.last_day >= day}
    underlyings = {contracts[name].underlying if name in contracts else name for name in named}
    indices = {ticker for ticker, each in market.instruments.items() if each.kind == Instrument.Kind.INDEX}
    return sorted(indices | underlyings)
