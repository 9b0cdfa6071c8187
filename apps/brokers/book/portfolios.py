"""The `portfolios` file: clients, their portfolios and the terms of their contracts."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.utils.translation import gettext_lazy as _

from apps.brokers import bulk, words
from apps.brokers.access import LOADERS
from apps.brokers.book import fields
from apps.brokers.book.states import Revision
from apps.brokers.models import Client, ListEntry, Portfolio, RiskRate
from apps.brokers.models.book import Coded
from apps.tabular import intake
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.phrases import phrase

CLIENT_FACTS = ("name", "email", "person", "category")
TERMS = ("liquid_list", "use_sets", "count_fees", "clearing_house", "closing_excess", "early_closing", "hourly_access")
#: An empty cell of these clears the value; of the others, it says nothing.
CLEARABLE = ("name", "email", "liquid_list", "clearing_house")
Facts = dict[str, Any]


class Address(intake.String):
    def clean(self, text: str) -> str | None:
        address = super().clean(text.lower())
        try:
            validate_email(address)
        except ValidationError:
            raise intake.Unfit(_("an email address")) from None
        return address


def _given(batch: intake.Batch, row: Facts, names: Sequence[str]) -> Facts:
    said = {name: row[name] for name in names if row[name] is not None}
    return {name: "" for name in names if name in CLEARABLE and batch.has(name)} | said


def _stored(model: type[Coded], codes: Sequence[str], *names: str) -> dict[str, Facts]:
    rows = bulk.among(
        model.objects.values("pk", "code", "folded", *names), "folded", {code.casefold() for code in codes}
    )
    return {row["folded"]: row for row in rows}


def _clients(batch: intake.Batch) -> dict[str, Facts]:
    """What the file says of each client. Rows that disagree are refused."""
    found: dict[str, Facts] = {}
    for index, row in enumerate(batch.rows):
        facts = found.setdefault(row["client"].casefold(), {"code": row["client"]})
        for name, value in _given(batch, row, CLIENT_FACTS).items():
            if value and facts.get(name) and facts[name] != value:
                batch.refuse(index, name, _("the same value in every row of this client"))
            facts[name] = facts.get(name) or value
    return found


def _check(actor: Actor, batch: intake.Batch) -> None:
    lists = ListEntry.objects.values_list("list", flat=True).distinct()
    batch.match("liquid_list", lists, _("a liquid list that is already loaded"))
    houses = RiskRate.objects.values_list("source", flat=True).distinct()
    batch.match("clearing_house", houses, _("a source of the risk rates that are already loaded"))
    said, unproven = _clients(batch), set()
    clients = _stored(Client, list(said), "person", "category")
    portfolios = _stored(Portfolio, [row["portfolio"] for row in batch.rows], "client__folded")
    for index, row in enumerate(batch.rows):
        key = row["client"].casefold()
        if (known := portfolios.get(row["portfolio"].casefold())) and known["client__folded"] != key:
            batch.refuse(index, "client", _("the client whom this portfolio already belongs to"))
        facts = {**clients.get(key, {}), **said[key]}
        if facts.get("person") == "individual" and facts.get("category") == "special":
            batch.refuse(index, "category", _("standard or elevated: an individual cannot have special risk (§30)"))
        is_new = facts.get("category") != clients.get(key, {}).get("category")
        if facts.get("person") != "company" and facts.get("category") == "elevated" and is_new:
            unproven.add(key)
    if unproven:
        text = _("Individuals given elevated risk without a check in the portal: %(count)s. Keep their evidence (§32).")
        batch.remark(phrase(text, count=len(unproven)))


def _save(
    actor: Actor, model: type[Coded], names: Sequence[str], said: dict[str, Facts]
) -> tuple[list[str], list[int]]:
    """Adds and corrects rows. Returns the folded codes of the new, and the ids of the changed."""
    stored = _stored(model, list(said), *names)
    defaults = {name: model._meta.get_field(name).get_default() for name in names}  # type: ignore[union-attr]
    added, changed, before, after = [], [], {}, {}
    for key, facts in said.items():
        if key not in stored:
            values = (facts.get(name, default) for name, default in defaults.items())
            added.append((key, facts["code"], *(str(each) if isinstance(each, Decimal) else each for each in values)))
        elif news := {name: facts[name] for name in names if name in facts and facts[name] != stored[key][name]}:
            model.objects.filter(pk=stored[key]["pk"]).update(**news)
            changed.append(stored[key]["pk"])
            before[facts["code"]], after[facts["code"]] = {name: stored[key][name] for name in news}, news
    bulk.insert(model, ("folded", "code", *names), added)
    if changed:
        audit.record(actor, f"{model._meta.model_name}.changed", ", ".join(list(after)[:5]), before=before, after=after)
    return [row[0] for row in added], changed


def _store(actor: Actor, batch: intake.Batch) -> intake.Stored:
    revision, restated, added, changed = Revision(), set(), 0, set()
    for part in bulk.parts(_clients(batch).items()):
        for _key, facts in part:
            if facts.get("category") == "special":
                facts["person"] = "company"
        _new, altered = _save(actor, Client, CLIENT_FACTS, dict(part))
        changed |= set(Portfolio.objects.filter(client__in=altered).values_list("pk", flat=True))
    for rows in bulk.parts(batch.rows):
        clients = _stored(Client, [row["client"] for row in rows])
        said = {
            row["portfolio"].casefold(): {
                "code": row["portfolio"],
                "client_id": clients[row["client"].casefold()]["pk"],
                **_given(batch, row, TERMS),
            }
            for row in rows
        }
        new, altered = _save(actor, Portfolio, ("client_id", *TERMS), said)
        restated |= set(Portfolio.objects.filter(folded__in=bulk.listed(new)).values_list("pk", flat=True))
        added, changed = added + len(new), changed | set(altered)
    revision.restate_contracts(restated | changed)
    corrected = min(len(changed), len(batch) - added)
    return intake.Stored(added, corrected, len(batch) - added - corrected)


intake.FileKind(
    name="portfolios",
    title=_("Portfolios"),
    help=_("Clients, their portfolios and contract terms. A column that is left out keeps its stored values."),
    access=LOADERS,
    key=("portfolio",),
    by_row=True,
    check=_check,
    store=_store,
    fields=(
        fields.PORTFOLIO,
        intake.Code("client", _("Client")),
        intake.Choice(
            "person",
            _("Kind of person"),
            required=False,
            choices=words.PERSONS,
            synonyms={"фл": "individual", "физлицо": "individual", "юл": "company", "юрлицо": "company"},
            aliases=("Лицо", "Тип клиента"),
        ),
        intake.Choice(
            "category",
            _("Risk category"),
            required=False,
            choices=words.CATEGORIES,
            synonyms={"кнур": "entry", "ксур": "standard", "кпур": "elevated", "коур": "special"},
            aliases=("Категория", "Категория клиента", "Уровень риска"),
        ),
        intake.String("name", _("Client's name"), required=False, aliases=("ФИО",)),
        Address("email", _("Email"), required=False, help=_("For notices, and the login to the client's cabinet.")),
        intake.Code("liquid_list", _("Liquid list"), required=False, help=_("Empty for the general list.")),
        intake.Flag("use_sets", _("Net within sets"), required=False, help=_("Yes by default; appendix 1 §15.")),
        intake.Flag("count_fees", _("Deduct fees"), required=False, help=_("Yes by default; appendix 1 §§6, 8.")),
        intake.Code(
            "clearing_house", _("Clearing house"), required=False, help=_("Empty for the largest rate; appendix 1 §17.")
        ),
        intake.Number(
            "closing_excess",
            _("Excess after closing"),
            required=False,
            places=2,
            least=0,
            below=fields.LARGEST,
            help=_("Roubles by which the value must exceed the initial margin; §16."),
        ),
        intake.Flag(
            "early_closing", _("Closing above the minimum margin"), required=False, help=_("No by default; §19.")
        ),
        intake.Flag(
            "hourly_access", _("Hourly access instead of notices"), required=False, help=_("No by default; §22.")
        ),
    ),
    example=(
        {"portfolio": "P1", "client": "C1", "person": "individual", "category": "standard", "email": "c1@example.org"},
    ),
)
