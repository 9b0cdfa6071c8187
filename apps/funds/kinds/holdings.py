from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal, localcontext

from django.db.models import F
from django.utils.translation import gettext_lazy as _

from apps.funds import stored, wording
from apps.funds.access import LOADERS
from apps.funds.checks.schedule import update_open_duties
from apps.funds.kinds.common import FUND, fund_ids
from apps.funds.models import Holdings
from apps.funds.rules.facts import MONEY_ACCOUNTS, Holding
from apps.market.kinds import columns
from apps.market.models import Instrument
from apps.market.reading import Market
from apps.tabular import intake
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.locks import lock_journals

Days = dict[tuple[str, date], dict[tuple[str, str, str], Decimal]]


def _added_up(batch: intake.Batch) -> Days:
    days: Days = defaultdict(lambda: defaultdict(Decimal))
    with localcontext(prec=60):
        for row in batch.rows:
            days[row["fund"], row["date"]][row["asset"], row["account"], row["rating"] or ""] += row["quantity"]
    return days


def _check(actor: Actor, batch: intake.Batch) -> None:
    market, days = Market(), _added_up(batch)
    faults = defaultdict(list)
    for index, row in enumerate(batch.rows):
        asset, account, instrument = row["asset"], row["account"], market.instruments.get(row["asset"])
        total = days[row["fund"], row["date"]][asset, account, row["rating"] or ""]
        if instrument and instrument.kind == Instrument.Kind.INDEX:
            faults["index"].append(index)
        elif asset in market.contracts:
            if account != "derivatives":
                faults["contract"].append(index)
            elif total % 1:
                faults["fraction"].append(index)
        elif account != "payable" and account not in (("securities",) if instrument else MONEY_ACCOUNTS):
            faults["security" if instrument else "money"].append(index)
        elif account == "payable" and total > 0:
            faults["payable"].append(index)
        elif account in ("securities", "deposit") and total < 0:
            faults["negative"].append(index)
    for fault, column, expected in (
        ("index", "asset", _("something that can be held, which an index cannot")),
        ("contract", "account", _("“derivatives” for a contract")),
        ("security", "account", _("“securities” or “payable” for a security or a commodity")),
        ("money", "account", _("“bank”, “deposit”, “broker” or “payable” for money")),
        ("fraction", "quantity", _("a whole number of contracts")),
        ("payable", "quantity", _("a negative quantity for what is owed")),
        ("negative", "quantity", _("rows that add up to zero or more; what is owed goes under “payable”")),
    ):
        batch.refuse(faults[fault], column, expected)


def _store(actor: Actor, batch: intake.Batch) -> intake.Stored:
    lock_journals()
    ids, days = fund_ids(), _added_up(batch)
    sizes = Counter((row["fund"], row["date"]) for row in batch.rows)
    rows = Holdings.objects.filter(date__in={day for _fund, day in days}, fund__in={ids[fund] for fund, _day in days})
    known = {(row.fund_id, row.date): row for row in rows}
    new, done = [], intake.Stored()
    for (fund, day), sums in days.items():
        lines = [Holding(asset, total, *where) for (asset, *where), total in sorted(sums.items()) if total]
        old = known.get((ids[fund], day))
        if old is None:
            new.append(Holdings(fund_id=ids[fund], date=day, lines=stored.dump(lines)))
            done += intake.Stored(added=sizes[fund, day])
        elif (before := stored.load(old.lines, list[Holding])) == lines:
            done += intake.Stored(unchanged=sizes[fund, day])
        else:
            Holdings.objects.filter(pk=old.pk).update(lines=stored.dump(lines), revision=F("revision") + 1)
            gone, come = sorted(set(before) - set(lines)), sorted(set(lines) - set(before))
            audit.record(actor, "holdings.replaced", f"{fund} {day}", before={"lines": gone}, after={"lines": come})
            done += intake.Stored(changed=sizes[fund, day])
    Holdings.objects.bulk_create(new, batch_size=200)
    update_open_duties()
    return done


intake.FileKind(
    name="holdings",
    order=21,
    title=_("Holdings"),
    help=_("What each fund had at the end of a day. Rows add up, and replace all of that fund's day."),
    access=LOADERS,
    check=_check,
    store=_store,
    fields=(
        intake.Day("date", _("Date")),
        FUND,
        columns.asset(),
        intake.Number("quantity", _("Quantity"), help=_("Negative for contracts sold and for what is owed.")),
        intake.Choice(
            "account",
            _("Account"),
            choices=wording.ACCOUNTS,
            aliases=("Счёт", "Вид счёта"),
            synonyms={
                "ценные бумаги": "securities",
                "срочные контракты": "derivatives",
                "банк": "bank",
                "вклад": "deposit",
                "депозит": "deposit",
                "брокер": "broker",
                "обязательства": "payable",
            },
        ),
        intake.String(
            "rating", _("Rating"), required=False, max_length=64, help=_("Of a deposit's bank, or of a bond.")
        ),
    ),
    example=(
        {"date": "2024-10-01", "fund": "F1", "asset": "AAA", "quantity": 5000, "account": "securities"},
        {"date": "2024-10-01", "fund": "F1", "asset": "AAA-3", "quantity": -10, "account": "derivatives"},
        {
            "date": "2024-10-01",
            "fund": "F1",
            "asset": "RUB",
            "quantity": 900000,
            "account": "deposit",
            "rating": "BBB-",
        },
    ),
)
