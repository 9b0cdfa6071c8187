"""Current prices during the session (§2.2). Each minute starts from the whole tape, so late trades are taken in."""

from datetime import datetime
from decimal import Decimal

from apps.exchange.prices import calculation, followers, minutes, schedule, signals
from apps.exchange.prices.inputs import Inputs, gather
from apps.exchange.prices.models import Calculation, LivePrices, has_begun
from apps.exchange.prices.rules import daily
from apps.exchange.prices.rules.current import NO_PRICE, Series
from apps.exchange.prices.rules.tape import Mode, Tape, unscaled
from apps.market.reading import Market
from apps.tenants.files import discard_file
from apps.tenants.locks import in_turn
from apps.tenants.scope import current_organisation

# A page that has just found a minute's row must still find its file.
MINUTES_KEPT = 3


def minute_to_calculate(now: datetime) -> datetime | None:
    """The latest whole minute of today's session, unless the day is closed or there is nothing to price."""
    day = now.date()
    ended = [
        each for each in schedule.session_on(day).minutes().tolist() if each <= schedule.since_midnight(now.time())
    ]
    if not ended or Calculation.objects.filter(day__gte=day).exists():
        return None
    if has_begun() and Market().calendar.is_trading(day):
        return schedule.moment(day, ended[-1])
    return None


def is_due(now: datetime) -> bool:
    at = minute_to_calculate(now)
    return at is not None and not LivePrices.objects.filter(time__gte=at).exists()


def calculate(at: datetime) -> None:
    day, until = at.date(), schedule.since_midnight(at.time())
    inputs = gather(Market(), day)
    tapes = calculation.read_tapes(inputs)
    prices = {}
    for ticker, security in inputs.securities.items():
        tape, start = (
            tapes.get(ticker, calculation.NO_TAPE),
            daily.Start(security.decimals, None, security.previous_close),
        )
        prices[ticker] = tape, daily.minute_prices(tape, start, inputs.trading.session, until)
    opening = {ticker: _opening_price(inputs, ticker, *own) for ticker, own in prices.items()}
    minutes_file = minutes.save(inputs, {ticker: series for ticker, (_tape, series) in prices.items()})
    live = LivePrices(day=day, time=at, inputs_file=inputs.save(), minutes_file=minutes_file)
    with in_turn():
        if Calculation.objects.filter(day=day).exists():
            return
        live.save()
        followers.hand_over_minute(inputs, until, prices)
        _forget_earlier_minutes()
        if not LivePrices.objects.filter(day=day).exclude(pk=live.pk).exists():
            followers.forget_old_minutes(day)
        signals.minute_calculated.send(None, organisation=current_organisation(), day=day, time=at, opening=opening)


def _opening_price(inputs: Inputs, ticker: str, tape: Tape, series: Series) -> Decimal | None:
    """§3, as far as the session has gone."""
    decimals = inputs.securities[ticker].decimals
    first = next((price for price in series.price if price != NO_PRICE), None)
    price = daily.auction_or_current(tape.auction(Mode.OPENING_AUCTION, inputs.trading.session), first, decimals)
    return None if price is None else unscaled(price, decimals)


def _forget_earlier_minutes() -> None:
    for old in LivePrices.objects.order_by("-pk")[MINUTES_KEPT:]:
        old.delete()
        for name in (old.inputs_file, old.minutes_file):
            discard_file(name)
