"""Drawing up a cover's register (§§2.15-2.17)."""

from collections.abc import Mapping
from decimal import Decimal

from django.db import transaction
from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.funds import stored, wording
from apps.funds.access import WORKERS
from apps.funds.checks.staleness import recheck
from apps.funds.duties import SEND_REGISTER, end_of
from apps.funds.inputs.live import Live, live
from apps.funds.models import CoverVersion, Dispatch, Fund, Register
from apps.funds.models.covers import Verdict
from apps.funds.registers import document, files
from apps.funds.rules import register as rules
from apps.funds.rules.drafting import Drafter
from apps.funds.rules.facts import ROUBLE, SECURITY_KINDS, Cover
from apps.market.reading import Market
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.files import save_file
from apps.tenants.locks import lock_journals
from apps.tenants.phrases import lazily, phrase

Quantities = Mapping[str, Decimal]


def drafter_for(fund: Fund, underlying: str, items: Quantities, planned: Quantities) -> tuple[Drafter, Live]:
    now = live(fund, timezone.localdate(), Market(), [underlying, *items, *planned], drafting=underlying)
    market = now.pricing.market
    if underlying not in market.assets or underlying == ROUBLE:
        raise Refusal(_("A cover is for the security, index, currency or commodity at the bottom of the contracts."))
    for ticker, quantity in (*planned.items(), *items.items()):
        if ticker in market.contracts and quantity % 1:
            raise Refusal(_("%(asset)s: contracts are traded in whole numbers."), asset=ticker)
    if others := [ticker for ticker in planned if ticker not in market.contracts]:
        raise Refusal(_("%(asset)s is not a contract."), asset=others[0])
    return Drafter(underlying, now.book, now.pricing, planned), now


@transaction.atomic
def draw_up(actor: Actor, fund: Fund, underlying: str, items: Quantities, planned: Quantities, reason: str) -> Register:
    """Makes the cover these items from today. `planned` contracts are listed as covered before they are traded."""
    actor.require(WORKERS)
    # Drafting under the lock keeps two covers from taking one asset, and lets the document carry its number.
    lock_journals()
    drafter, now = drafter_for(fund, underlying, items, planned)
    draft, market = drafter.draft(items), now.pricing.market
    if draft.refusals:
        raise Refusal(lazily(lambda: "\n".join(wording.sentences(draft.refusals))))
    contents = rules.contents(draft, market)
    last = Register.objects.filter(fund=fund, underlying=underlying).order_by("number").last()
    _refuse_if_unfit(contents, last, reason, has_cover=bool(drafter.current or draft.cover.lines))

    drawn = document.Document(
        number=(Register.objects.aggregate(last=Max("number"))["last"] or 0) + 1,
        version=last.version + 1 if last else 1,
        manager=actor.organisation.name,
        fund=fund.code,
        fund_name=fund.name,
        fund_kind=fund.kind,
        underlying=market.assets[underlying],
        drawn_at=timezone.localtime().replace(microsecond=0),
        drawn_by=actor.name,
        reason=reason,
        holdings_date=now.holdings_date,
        planned=dict(planned),
        contents=contents,
        qualified=fund.qualified,
        commodities=fund.commodities,
    )
    text = stored.dump(drawn)
    register = Register(fund=fund, underlying=underlying, version=drawn.version, drawn_at=drawn.drawn_at, document=text)
    register.pdf = save_file("registers", ".pdf", files.as_pdf(text))
    register.xlsx = save_file("registers", ".xlsx", files.as_xlsx(text))
    Register.append([register])
    shorts = draft.position.shorts if draft.position else {}
    cover = Cover(underlying, tuple(line.item for line in draft.cover.lines), shorts)
    CoverVersion.objects.create(
        fund=fund, underlying=underlying, date=market.day, cover=stored.dump(cover), register=register
    )
    recheck(market.day, [fund.pk])

    name = str(register)
    SEND_REGISTER.open(str(register.number), end_of(rules.send_by(market.day)), name, register.url, actor.user)
    before, after = ({item.asset: item.quantity for item in each} for each in (drafter.current.values(), cover.items))
    audit.record(actor, "register.drawn", name, before=before, after=after)
    news = phrase(_("Register drawn up: %(which)s"), which=name)
    audit.emit("register.drawn", news, url=register.url, number=register.number, fund=fund.code, underlying=underlying)
    return register


def _refuse_if_unfit(contents: rules.Contents, last: Register | None, reason: str, has_cover: bool) -> None:
    if not has_cover and last is None:
        raise Refusal(_("Put something into the cover first."))
    listed = (entry.asset for entry in contents.entries if not entry.contract)
    if unnamed := [asset.ticker for asset in listed if asset.kind in SECURITY_KINDS and not asset.issuer]:
        text = _("A register names each security's issuer (§2.15(1)). Add it to the instruments: %(tickers)s.")
        raise Refusal(text, tickers=", ".join(unnamed))
    if last is None:
        return
    objected = Dispatch.objects.filter(register=last, verdict=Verdict.OBJECTED).exists()
    if not objected and not rules.differences(document.read(last.document).contents, contents):
        raise Refusal(_("Nothing has changed since register no. %(number)s."), number=last.number)
    if not reason:
        raise Refusal(_("Give the reason for the change."))
