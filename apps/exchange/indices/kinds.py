from collections import Counter
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.files import File
from django.core.validators import validate_email
from django.utils.translation import gettext_lazy as _

from apps.exchange.indices import catalogue, wording
from apps.exchange.indices.access import ANALYSTS, LOADERS
from apps.exchange.indices.models import Index, TradingMember
from apps.exchange.indices.parameters import LEAST_VOLUME
from apps.exchange.indices.review import candidates
from apps.exchange.indices.rules import composition
from apps.exchange.indices.wording import said
from apps.market.kinds import columns
from apps.market.kinds.instruments import KIND_WORDS
from apps.market.reading import Market
from apps.tabular import intake
from apps.tabular.intake import limits, loading, reading
from apps.tabular.intake.formats.archives import Source
from apps.tabular.intake.problems import printable
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.locks import lock_journals
from apps.tenants.phrases import phrase

MOST_QUANTITY = 10**18
#: The editor has a field for each.
MOST_SECURITIES = 900
TICKER_HEADERS = ("Торговый код ценной бумаги",)
QUANTITY_HEADERS = ("Количество ценных бумаг", "Количество в обращении", "Объём эмиссии")


def _check_indices(actor: Actor, batch: intake.Batch) -> None:
    known, taken = catalogue.by_ticker(), catalogue.taken_tickers()
    for place, row in enumerate(batch.rows):
        index = known.get(row["index"].upper())
        if row["index"].upper() in taken:
            batch.refuse(place, "index", _("a code that no security, contract or currency has"))
        if index and index.kind != row["kind"] and index.bases.exists():
            batch.refuse(place, "kind", phrase(_("%(value)s, as the index already has a base"), value=index.kind))
        if index and index.bases.filter(change__isnull=False).exists():
            for name in catalogue.START:
                if row[name] != getattr(index, name):
                    expected = _("%(value)s, as a notice of this index has been published")
                    batch.refuse(place, name, said(expected, value=getattr(index, name)))


def _store_indices(actor: Actor, batch: intake.Batch) -> intake.Stored:
    lock_journals()
    known, tally = catalogue.by_ticker(), Counter[str]()
    for row in batch.rows:
        terms = {name: row[name] for name in catalogue.TERMS}
        if index := known.get(row["index"].upper()):
            tally["changed" if catalogue.correct_index(actor, index, terms) else "unchanged"] += 1
        else:
            catalogue.add_index(actor, row["index"], terms)
            tally["added"] += 1
    return intake.Stored(**tally)


intake.FileKind(
    name="indices",
    title=_("Indices"),
    help=_(
        "Indices that the portal takes over from elsewhere. Load their bases next. A new index is made in the editor."
    ),
    access=LOADERS,
    key=("index",),
    by_row=True,
    check=_check_indices,
    store=_store_indices,
    fields=(
        intake.Code("index", _("Index"), aliases=("Код", "Code")),
        intake.String("name", _("Name")),
        intake.Choice(
            "kind",
            _("Kind"),
            choices=dict(Index.Kind.choices),
            synonyms={word: kind for word, kind in KIND_WORDS.items() if kind in Index.Kind.values},
        ),
        intake.Day("first_date", _("First date"), aliases=("Начальная дата", "Дата начала", "Дата начала расчёта")),
        intake.Number(
            "first_value",
            _("First value"),
            least=Decimal("0.01"),
            most=10**9,
            aliases=("Начальное значение", "Первое значение", "Базовое значение"),
        ),
        intake.Choice(
            "first_prices",
            _("First prices"),
            choices=dict(Index.FirstPrices.choices),
            synonyms={"средневзвешенные": "vwap", "средневзвешенная": "vwap", "закрытия": "close", "закрытие": "close"},
            aliases=("Начальные цены", "Первые цены"),
            help=_("Which prices of the first date the first value stands for."),
        ),
    ),
    example=(
        {
            "index": "MAIN",
            "name": "Пример, индекс",
            "kind": "share",
            "first_date": "2024-10-01",
            "first_value": 100,
            "first_prices": "vwap",
        },
    ),
)


def _bases_in(batch: intake.Batch) -> dict[tuple[str, date], dict[str, int]]:
    bases: dict[tuple[str, date], dict[str, int]] = {}
    for row in batch.rows:
        bases.setdefault((row["index"].upper(), row["effective"]), {})[row["ticker"]] = row["quantity"]
    return dict(sorted(bases.items()))


def _is_stored(index: Index, effective: date, quantities: dict[str, int]) -> bool:
    return any(base.quantities == quantities for base in index.bases.filter(effective=effective))


def _check_bases(actor: Actor, batch: intake.Batch) -> None:
    known, market, faults = catalogue.by_ticker(), Market(), []
    bases = _bases_in(batch)
    for (ticker, effective), quantities in bases.items():
        index = known[ticker]
        if _is_stored(index, effective, quantities):
            continue
        securities = list(candidates(market, quantities, effective).values())
        found = composition.breaches(index.kind, securities, LEAST_VOLUME[index.kind].on(effective))
        texts = [wording.finding(each) for each in found]
        approved = index.bases.filter(change__isnull=False).select_related("change").first()
        if index.first_date is None or (
            approved and approved.change and (approved.change.is_first or approved.effective <= effective)
        ):
            texts.append(
                _("The portal keeps this index by that date: make the change in the editor, and have it approved.")
            )
        faults += [
            said(_("%(index)s, base of %(day)s: %(fault)s"), index=index.code, day=effective, fault=text)
            for text in texts
        ]
    if faults:
        raise Refusal(wording.joined([*faults[:50], *["…"] * (len(faults) > 50)], "\n"))
    for ticker in {ticker for ticker, _effective in bases}:
        first = known[ticker].first_date
        if first and not known[ticker].base_on(first) and all(day > first for own, day in bases if own == ticker):
            text = _("%(index)s will have no value until a base dated on or before its first date, %(day)s, is loaded.")
            batch.remark(said(text, index=known[ticker].code, day=first))


def _store_bases(actor: Actor, batch: intake.Batch) -> intake.Stored:
    lock_journals()
    known, tally = catalogue.by_ticker(), Counter[str]()
    for (ticker, effective), quantities in _bases_in(batch).items():
        index = known[ticker]
        if _is_stored(index, effective, quantities):
            tally["unchanged"] += len(quantities)
        else:
            tally["changed" if catalogue.loaded_base(index, effective) else "added"] += len(quantities)
            catalogue.keep_base(actor, index, effective, quantities)
    return intake.Stored(**tally)


intake.FileKind(
    name="index-bases",
    title=_("Index bases"),
    help=_(
        "Whole bases that were approved before the portal took the index over. The rows of one index and date replace "
        "that base. The rules of composition apply, and those of timing do not."
    ),
    access=LOADERS,
    key=("index", "effective", "ticker"),
    check=_check_bases,
    store=_store_bases,
    fields=(
        intake.Code(
            "index",
            _("Index"),
            among=lambda actor: Index.objects.values_list("code", flat=True),
            unknown=_("the code of an index; load the indices first"),
        ),
        intake.Day("effective", _("Effective date"), aliases=("Дата", "Date", "Действует с", "Дата начала действия")),
        columns.ticker(aliases=TICKER_HEADERS),
        intake.Integer(
            "quantity",
            _("Quantity"),
            above=0,
            most=MOST_QUANTITY,
            aliases=QUANTITY_HEADERS,
            help=_("The number outstanding on that date, after any split of that day."),
        ),
    ),
    example=tuple(
        {"index": "MAIN", "effective": "2024-10-01", "ticker": t, "quantity": 1_000_000} for t in ("AAA", "BBB")
    ),
)


def _check_list(actor: Actor, batch: intake.Batch) -> None:
    # A notice has lines of text under its table.
    batch.keep([row["ticker"] is not None or row["quantity"] is not None for row in batch.rows])
    batch.refuse([row["ticker"] is None for row in batch.rows], "ticker", columns.A_TICKER)
    batch.refuse([row["quantity"] is None for row in batch.rows], "quantity", _("the number of securities outstanding"))


DRAFT_LIST = intake.FileKind(
    name="index-list",
    title=_("Index list"),
    access=ANALYSTS,
    listed=False,
    key=("ticker",),
    check=_check_list,
    store=lambda actor, batch: None,
    fields=(
        columns.ticker(blank=True, aliases=TICKER_HEADERS),
        intake.Integer("quantity", _("Quantity"), blank=True, above=0, most=MOST_QUANTITY, aliases=QUANTITY_HEADERS),
    ),
)


def read_list(actor: Actor, upload: File) -> dict[str, int]:
    """A file of tickers and quantities, for the editor."""
    name, quantities = printable(upload.name or "file"), dict[str, int]()
    with reading.naming(name):
        limits.check_size(upload.size, limits.DOCUMENT_BYTES)
    for batch in reading.batches(DRAFT_LIST, Source(name, upload.read()), intake.Options(), loading.zone_of(actor)):
        reading.check(actor, DRAFT_LIST, batch)
        batch.raise_refusals()
        quantities |= {row["ticker"]: row["quantity"] for row in batch.rows}
    if not quantities:
        raise Refusal(_("%(file)s: There are no rows to load."), file=name)
    return quantities


def _check_members(actor: Actor, batch: intake.Batch) -> None:
    for place, row in enumerate(batch.rows):
        try:
            validate_email(row["email"])
        except ValidationError:
            batch.refuse(place, "email", _("one email address"))


def _store_members(actor: Actor, batch: intake.Batch) -> intake.Stored:
    lock_journals()
    known, tally = dict(TradingMember.objects.values_list("email", "name")), Counter[str]()
    for row in batch.rows:
        email, name = row["email"].lower(), row["name"]
        tally["added" if email not in known else "unchanged" if known[email] == name else "changed"] += 1
        if known.get(email) != name:
            TradingMember.objects.update_or_create(email=email, defaults={"name": name})
            audit.record(actor, "trading_member.saved", email, after={"name": name})
    return intake.Stored(**tally)


intake.FileKind(
    name="trading-members",
    title=_("Trading members"),
    help=_("The addresses that notices of index changes are mailed to. A member may have several rows."),
    access=LOADERS,
    key=("email",),
    by_row=True,
    check=_check_members,
    store=_store_members,
    fields=(
        intake.String("name", _("Name"), aliases=("Участник", "Участник торгов", "Member")),
        intake.Code("email", _("Email"), max_length=254, aliases=("Почта", "Эл. почта", "Электронная почта", "Адрес")),
    ),
    example=({"name": "ООО «Пример»", "email": "notices@member.example"},),
)
