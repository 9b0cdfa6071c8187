from collections import defaultdict
from datetime import date
from decimal import Decimal

from django.db.models import Min
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.funds import stored
from apps.funds.access import RULE_SETTERS
from apps.funds.checks.staleness import recheck
from apps.funds.kinds.common import FUND, fund_ids
from apps.funds.models import CoverVersion
from apps.funds.rules.drafting import joining
from apps.funds.rules.facts import Cover, CoverItem
from apps.market.kinds import columns
from apps.market.reading import Market
from apps.tabular import intake
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.locks import lock_journals
from apps.tenants.phrases import phrase

Quantities = dict[str, Decimal]


def _added_up(batch: intake.Batch) -> dict[tuple[str, str], dict[date, Quantities]]:
    given: dict[tuple[str, str], dict[date, Quantities]] = defaultdict(dict)
    for row in batch.rows:
        quantities = given[row["fund"], row["underlying"]].setdefault(row["date"], defaultdict(Decimal))
        quantities[row["asset"]] += row["quantity"]
    return given


def _skip_registered(batch: intake.Batch) -> None:
    """An export has the covers that registers made. Repeating one changes nothing."""
    given, repeated = _added_up(batch), set()
    drawn = CoverVersion.objects.exclude(register=None).filter(date__in={row["date"] for row in batch.rows})
    for fund, underlying, day, text in drawn.values_list("fund__code", "underlying", "date", "cover"):
        if given[fund, underlying].get(day) == {item.asset: item.quantity for item in stored.load(text, Cover).items}:
            repeated.add((fund, underlying, day))
    wanted = [(row["fund"], row["underlying"], row["date"]) not in repeated for row in batch.rows]
    if not all(wanted):
        batch.remark(phrase(_("Rows skipped because they repeat a register: %(count)s."), count=wanted.count(False)))
        batch.keep(wanted)


def _check(actor: Actor, batch: intake.Batch) -> None:
    _skip_registered(batch)
    contracts, today = Market().contracts, timezone.localdate()
    expected = _("the asset at the bottom of the contracts, not a contract")
    batch.refuse([row["underlying"] in contracts for row in batch.rows], "underlying", expected)
    batch.refuse([row["date"] > today for row in batch.rows], "date", _("a day that has come"))
    drawn = CoverVersion.objects.exclude(register=None).values_list("fund__code", "underlying").annotate(Min("date"))
    first = {(fund, underlying): day for fund, underlying, day in drawn}
    late = [first.get((row["fund"], row["underlying"]), date.max) <= row["date"] for row in batch.rows]
    batch.refuse(late, "date", _("a day before this cover's first register; change it in the editor"))


def _store(actor: Actor, batch: intake.Batch) -> intake.Stored:
    lock_journals()
    ids, given = fund_ids(), _added_up(batch)
    known: dict[tuple[int, str], dict[date, CoverVersion]] = defaultdict(dict)
    for each in CoverVersion.objects.filter(register=None, fund__in={ids[fund] for fund, _name in given}):
        known[each.fund_id, each.underlying][each.date] = each

    done, new, changed_from = intake.Stored(), list[CoverVersion](), defaultdict(set)
    for (fund, underlying), dated in given.items():
        versions, earlier = known[ids[fund], underlying], dict[str, CoverItem]()
        # Each version is gone through, since an item's joining day depends on those before it.
        for day in sorted({*versions, *dated}):
            version = versions.get(day)
            old = stored.load(version.cover, Cover).items if version else ()
            quantities = dated[day] if day in dated else {item.asset: item.quantity for item in old}
            earlier = {
                name: joining(name, number, earlier.get(name), day)
                for name, number in sorted(quantities.items())
                if number
            }
            cover, size = Cover(underlying, tuple(earlier.values())), len(dated.get(day, ()))
            if version and cover.items == old:
                done += intake.Stored(unchanged=size)
                continue
            changed_from[day].add(ids[fund])
            if version is None:
                new.append(CoverVersion(fund_id=ids[fund], underlying=underlying, date=day, cover=stored.dump(cover)))
                done += intake.Stored(added=size)
            else:
                version.cover = stored.dump(cover)
                version.save()
                subject = f"{fund} {underlying} {day}"
                audit.record(actor, "cover.replaced", subject, before={"items": old}, after={"items": cover.items})
                done += intake.Stored(changed=size)
    CoverVersion.objects.bulk_create(new)
    for day, funds in changed_from.items():
        recheck(day, funds)
    return done


intake.FileKind(
    name="covers",
    order=28,
    title=_("Earlier covers"),
    help=_(
        "Covers drawn up before the portal took over. The rows of one fund, underlying and date are the whole cover "
        "from that date. They are checked on each check date, not now."
    ),
    access=RULE_SETTERS,
    check=_check,
    store=_store,
    fields=(
        FUND,
        intake.Day("date", _("Date")),
        columns.asset("underlying", _("Underlying")),
        columns.asset(),
        intake.Number("quantity", _("Quantity"), least=0),
    ),
    example=({"fund": "F1", "date": "2024-10-01", "underlying": "AAA", "asset": "AAA", "quantity": 1000},),
)
