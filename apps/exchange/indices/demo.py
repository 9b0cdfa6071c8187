"""The demo's share and bond indices, each with one change that took effect and one that is pending."""

from datetime import date, datetime, time, timedelta

from django.db import transaction
from django.utils import timezone

from apps.exchange.indices import changes, effect, methodology
from apps.exchange.indices.duties import DECIDE, FINAL_NOTICE
from apps.exchange.indices.models import Change, Index
from apps.exchange.indices.rules.timing import NOTICE
from apps.exchange.indices.valuation import Valuer
from apps.exchange.prices import closing
from apps.exchange.prices.fiction.listing import SECURITIES
from apps.exchange.prices.fiction.past import published_on_time
from apps.exchange.prices.jobs import CLOSE_DAY
from apps.market.reading import Market
from apps.tabular.intake.loading import load_rows
from apps.tenants.dated import change_settings
from apps.tenants.demonstration import Demo, demo_step
from apps.tenants.locks import exclusively
from apps.tenants.roles import Role

SHARES, BONDS = "DemoShares", "DemoBonds"
#: Enough for the last days to have correlations with these indices.
TRADING_DAYS = 32
#: How many trading days ago the past changes were disclosed and took effect.
DISCLOSED, EFFECTIVE = 7, 5
INDICES = ((SHARES, "Демо-индекс акций", "share"), (BONDS, "Демо-индекс облигаций", "bond"))


def _quantity(ticker: str) -> int:
    """Issues of different sizes, so that the weights differ."""
    security = next(each for each in SECURITIES if each.ticker == ticker)
    roubles = (30e9 if security.kind == "share" else 2e9) * (ord("N") - ord(ticker[-1]))
    return int(round(roubles / security.price / security.unit_value, -4))


def _draft(demo: Demo, code: str | None, today: date, listed: dict[str, int | None], **terms: object) -> Change:
    with demo.acting("exchange", Role.ANALYST) as analyst:
        change = changes.start(analyst, Index.objects.get(code=code) if code else None, today)
        quantities = {ticker: number for ticker, number in {**change.quantities, **listed}.items() if number}
        changes.edit(analyst, change, {"quantities": quantities, **terms}, today=today)
        changes.submit(analyst, change, today)
    return change


def _approve(demo: Demo, change: Change, today: date) -> None:
    with demo.acting("exchange", Role.APPROVER) as approver:
        changes.approve(
            approver, change, changes.Decision(f"Демо-{change.pk}", today, f"Демо-{change.pk}/п", today), today=today
        )


def _morning_of(day: date) -> datetime:
    return timezone.make_aware(datetime.combine(day, time(8, 30)))


@demo_step(12)
def take_the_indices_over(demo: Demo) -> None:
    with demo.acting("exchange") as actor, transaction.atomic():
        first = Market().calendar.add_trading_days(demo.today, -TRADING_DAYS)
        start = {"first_date": first, "first_value": 100, "first_prices": "vwap"}
        load_rows(
            actor, "indices", [{"index": code, "name": name, "kind": kind, **start} for code, name, kind in INDICES]
        )
        listed = [
            (code, prefix + letter) for code, prefix in ((SHARES, "DEM"), (BONDS, "BND")) for letter in "ABCDEFGHIJK"
        ]
        load_rows(
            actor,
            "index-bases",
            [{"index": c, "effective": first, "ticker": t, "quantity": _quantity(t)} for c, t in listed],
        )
        members = [{"name": f"Демо-участник M0{n}", "email": f"m0{n}@members.demo.example"} for n in (1, 2, 3)]
        load_rows(actor, "trading-members", members)
        settings = {"index_share_volume": "1500000", "index_bond_volume": "500000", "index_volume_months": "1"}
        change_settings(
            actor, {**settings, "index_halt_fall": f"5; 10; {BONDS}:2", "index_halt_rise": f"10; {BONDS}:2"}
        )


@demo_step(13)
def make_the_past_changes(demo: Demo) -> None:
    """The days are closed only as far as the day of approval, so that the notices show what was known then."""
    with demo.acting("exchange") as actor, exclusively(CLOSE_DAY.lock_name, wait=True), published_on_time():
        day, effective = (Market().calendar.add_trading_days(demo.today, -back) for back in (DISCLOSED, EFFECTIVE))
        closing.close_days(actor, day - timedelta(days=1))
        past = (
            (
                SHARES,
                "DEMB",
                1.5,
                Change.Ground.ADDITIONAL_ISSUE,
                "Размещен дополнительный выпуск акций DEMB (вымышленное событие).",
            ),
            (BONDS, "BNDC", 0.6, Change.Ground.BUY_BACK, "Эмитент выкупил часть облигаций BNDC (вымышленное событие)."),
        )
        for code, ticker, times, ground, summary in past:
            listed: dict[str, int | None] = {ticker: round(_quantity(ticker) * times)}
            change = _draft(demo, code, day, listed, effective=effective, ground=ground, summary=summary)
            # A duty's first completion stands, so these keep their made-up times and not the real clock's.
            DECIDE.complete(f"{change.pk}:{change.revision}", at=_morning_of(day))
            _approve(demo, change, day)
            FINAL_NOTICE.complete(str(change.pk), at=_morning_of(effective))


@demo_step(20)
def leave_changes_pending(demo: Demo) -> None:
    with demo.acting("exchange") as actor, transaction.atomic():
        edition = _draft(demo, None, demo.today, {}, summary="Первая редакция (вымышленная).")
        _approve(demo, edition, demo.today)
        methodology.record_sending(actor, edition, demo.today, "Демо-исх-1")
        effect.bring_into_effect(actor, Valuer())

        summary = "Плановый пересмотр списка (вымышленный)."
        shares = _draft(demo, SHARES, demo.today, {"DEMK": None, "DEML": _quantity("DEML")}, summary=summary)
        _approve(demo, shares, demo.today)
        # This one is left for the visitor to approve, with a week to spare.
        later = demo.today + NOTICE + timedelta(days=7)
        _draft(demo, BONDS, demo.today, {"BNDL": _quantity("BNDL")}, summary=summary, effective=later)
